"""A job: one portfolio to value, on one basis and date, into one folder."""

import re
import uuid
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from vitalicia.language import Language, Message, _
from vitalicia.schemas.model import Model
from vitalicia.schemas.reading import ReadOptions

ID_PATTERN = r"[A-Za-z0-9][A-Za-z0-9._-]{0,127}"
JobId = Annotated[str, Field(pattern=f"^{ID_PATTERN}$")]
Place = Annotated[str, Field(min_length=1, max_length=4096)]
Header = Annotated[str, Field(min_length=1, max_length=1024)]
_PERCENTAGE = r"^[0-9]{1,9}(\.[0-9]+)?%$"
Tolerance = Annotated[float, Field(ge=0)] | Annotated[str, Field(pattern=_PERCENTAGE)]


class WorkOrder(Model):
    """Any kind of job that the workers take. Each also declares the fields named below."""

    if TYPE_CHECKING:
        id: str
        valuation_date: date
        out: str
        overwrite: bool
        language: Language

    def places(self) -> dict[str, str | None]:
        """The files and folders that it names, by key."""
        raise NotImplementedError

    def is_same_work(self, other: "WorkOrder") -> bool:
        """Whether the two differ at most in where they write, as a moved folder's job does."""
        where = {"out", "overwrite"}
        return self.model_dump(exclude=where) == other.model_dump(exclude=where)


class JobOptions(Model):
    """What a job and a schedule have in common."""

    chunk_size: Annotated[int, Field(ge=1, strict=True)] | None = Field(
        None, description="The most rows in a chunk; by default, chosen from the portfolio's size."
    )
    reading: ReadOptions = Field(default_factory=ReadOptions)
    cashflows: StrictBool = Field(False, description="Also write cashflows.parquet.")
    process_risk: StrictBool = Field(False, description="Also measure process risk.")
    confidence: Annotated[float, Field(ge=0.5, lt=1)] | None = Field(
        None, description="For the loading against process risk; by default 0.995."
    )
    by: list[Header] = Field(
        default=[], max_length=20, description="Columns to group the totals and cash flows by."
    )
    cashflow_step: Literal["year", "month"] | None = Field(
        None, description="Write cashflows.parquet in these steps; with `cashflows` alone, years."
    )
    reconcile: Header | None = Field(None, description="A column with another system's reserve.")
    reconcile_with: Literal["contractual", "best_estimate"] | None = Field(
        None, description="Which reserve that column holds; by default, the contractual one."
    )
    reconcile_tolerance: Tolerance | None = Field(
        None, description='For each row: an amount, or a share such as "0.5%". By default 0.01.'
    )

    language: Language = Field(
        "en", description="Of the report, the workbook, warnings and reasons."
    )

    @property
    def cash_flow_periods(self) -> int:
        """The periods of cash flow in a year; 0 if no cash flows are wanted."""
        return (
            12 if self.cashflow_step == "month" else int(self.cashflows or bool(self.cashflow_step))
        )

    @field_validator("reconcile_tolerance", mode="before")
    @classmethod
    def _is_a_tolerance(cls, given: object) -> object:
        if given is None or (type(given) in (int, float) and not str(given).startswith("-")):
            return given
        if isinstance(given, str) and re.fullmatch(_PERCENTAGE, given):
            return given
        if isinstance(given, str) and re.fullmatch(r"[0-9]+(\.[0-9]+)?", given):
            return float(given)
        raise ValueError(_("write an amount such as 0.01, or a share such as 0.5%"))

    @model_validator(mode="after")
    def _has_no_idle_key(self) -> Self:
        for key in ("reconcile_with", "reconcile_tolerance"):
            if getattr(self, key) is not None and self.reconcile is None:
                raise _idle(key, "reconcile")
        if self.confidence is not None and not self.process_risk:
            raise _idle("confidence", "process_risk")
        return self


class Job(JobOptions, WorkOrder):
    """A valuation to run. Places are absolute paths or s3://bucket/key."""

    version: Literal[1] = Field(description="The version of this message.")
    id: JobId = Field(description="Chosen by the client. The same id twice is one run.")
    portfolio: Place = Field(description="A Parquet file or folder, a CSV file or a workbook.")
    valuation_date: date
    out: Place = Field(description="The run folder.")
    basis: Place | None = Field(None, description="A basis file; by default, the built-in classes.")
    overwrite: StrictBool = Field(False, description="Replace another run that is in `out`.")
    rerun_of: Place | None = Field(
        None, description="A finished run of the same portfolio and date, whose tariff is kept."
    )
    reprice: StrictBool = Field(False, description="In a rerun, take the new basis's tariff.")
    previous: Place | None = Field(None, description="A finished run to show the movement from.")

    @model_validator(mode="after")
    def _has_no_idle_reprice(self) -> Self:
        if self.reprice and self.rerun_of is None:
            raise ValueError(_("reprice applies only with rerun_of"))
        return self

    def places(self) -> dict[str, str | None]:
        named = self.model_dump(include={"portfolio", "out", "basis", "rerun_of", "previous"})
        return named | {"reading.mapping": self.reading.mapping}


def _idle(key: str, needed: str) -> ValueError:
    text = _("{key} applies only with {needed}", key=key, needed=needed)
    return ValueError(Message(f"{text} (--{needed.replace('_', '-')})", text))


def new_job_id() -> str:
    return uuid.uuid4().hex[:16]

"""A schedule file: portfolios to value every night."""

import re
from datetime import date
from datetime import time as time_of_day
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, StrictBool, WithJsonSchema, field_validator, model_validator

from vitalicia.language import _
from vitalicia.schemas.job import Job, JobOptions, Place
from vitalicia.schemas.model import Model

ScheduleName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")]
Share = Annotated[float, Field(ge=0, strict=True)]
RERUN = "-rerun-"  # between a night's id or folder and the digest of a new basis
RERUN_SUFFIX = f"({RERUN}[0-9a-f]{{8}})?"  # as a pattern, for a night or its rerun
SETTLE_SECONDS = 60
_TIME = r"^\d\d:\d\d(:\d\d)?$"
_DATE = re.compile(r"\{date(?::((?:%[Yymdj]|[^{}%])+))?\}")


class Schedule(JobOptions):
    """In a place, {date} is the valuation date as 2025-12-31, and {date:%Y%m%d} as 20251231."""

    portfolio: Place
    basis: Place | None = None
    out: Place = Field(description="Without {date}, the folder that holds a run for each date.")
    time: Annotated[time_of_day, WithJsonSchema({"type": "string", "pattern": _TIME})] = Field(
        description="When to start, on the clocks of `timezone`."
    )
    timezone: str = Field(description="Such as Europe/Madrid.")
    lag_days: Annotated[int, Field(ge=0, le=31, strict=True)] = Field(
        0, description="Days from the valuation date to the start: 1 values the day before."
    )
    dates: Literal["daily", "weekdays", "month_ends"] = Field(
        "daily", description="Which days are valuation dates."
    )
    start: date | None = Field(
        None, description="The first valuation date; by default, the last one already due."
    )
    rerun_on_change: StrictBool = Field(
        False, description="Rerun the latest run when its basis, tables or curves change."
    )
    enabled: StrictBool = Field(True, description="If false, nothing is started or removed.")
    wait_for: Place | None = Field(
        None,
        description="A file, such as _SUCCESS, that says the portfolio is whole. It is looked "
        "for in a portfolio that is a folder, and beside one that is a file.",
    )
    settle_seconds: Annotated[int, Field(ge=0, le=86_400, strict=True)] | None = Field(
        None,
        description="How long the portfolio must stay unchanged before it is valued; by "
        f"default {SETTLE_SECONDS} for a folder with no `wait_for`, and otherwise 0.",
    )
    retries: Annotated[int, Field(ge=0, le=100, strict=True)] = Field(
        3, description="How often to start again a night that failed for a cause that may pass."
    )
    retry_minutes: Annotated[float, Field(gt=0, le=1440, strict=True)] = Field(
        10, description="The pause before each of those."
    )
    overdue_minutes: Annotated[int, Field(ge=1, le=100_000, strict=True)] = Field(
        60, description="A night that is unfinished this long after it fell due is overdue."
    )
    max_rejected_share: Share = Field(
        0.01, le=1, description="A night that rejects more of its rows than this is in breach."
    )
    max_policies_change: Share = Field(
        0.1, description="Or one whose rows valued rise or fall by more, since the night before."
    )
    max_reserves_change: Share = Field(
        0.1, description="Or one whose contractual or best-estimate reserve does."
    )
    keep_days: Annotated[int, Field(ge=1, le=36_500, strict=True)] | None = Field(
        None, description="Remove nights this much older than the latest; by default, none."
    )
    keep_month_ends: StrictBool = Field(
        True, description="Spare each month's last good night from `keep_days`."
    )

    def job(self, name: str, day: date, previous: str | None = None) -> Job:
        keys = self.model_dump(include=set(JobOptions.model_fields)) | {
            "version": 1,
            "id": run_id(name, day),
            "valuation_date": day,
            "portfolio": _dated(self.portfolio, day),
            "basis": self.basis and _dated(self.basis, day),
            "out": self.folder(day),
            "previous": previous,
        }
        return Job.parse(keys, _("schedule {name}", name=name))

    def folder(self, day: date) -> str:
        out = self.out.rstrip("/")
        return _dated(out, day) if _DATE.search(out) else f"{out}/{day}"

    def marker(self, day: date) -> str | None:
        return self.wait_for and _dated(self.wait_for, day)

    def seconds_to_settle(self, is_folder: bool) -> int:
        if self.settle_seconds is not None:
            return self.settle_seconds
        return SETTLE_SECONDS if is_folder and not self.wait_for else 0

    @field_validator("portfolio", "basis", "out", "wait_for")
    @classmethod
    def _has_known_patterns(cls, place: str | None) -> str | None:
        if place and set(_DATE.sub("", place)) & set("{}"):
            raise ValueError(_("a pattern is {date}, or {date:FORMAT} with %Y, %y, %m, %d and %j"))
        return place

    @field_validator("time", mode="before")
    @classmethod
    def _is_a_local_time(cls, given: object) -> object:
        if not re.match(_TIME, str(given)):
            raise ValueError(_('write it as "02:30", and its zone under timezone'))
        return given

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(
                _("{name!r} is not a time zone such as Europe/Madrid", name=name)
            ) from None
        return name

    @model_validator(mode="after")
    def _has_a_folder_for_each_date(self) -> Self:
        days = [date(2001, 1, 31), date(2002, 1, 31), date(2001, 3, 31)]
        days += [] if self.dates == "month_ends" else [date(2001, 1, 30)]
        if len(set(map(self.folder, days))) < len(days):
            raise ValueError(_("out would be the same folder for two valuation dates"))
        return self

    @model_validator(mode="after")
    def _has_no_idle_retention(self) -> Self:
        if self.keep_days is None and not self.keep_month_ends:
            raise ValueError(_("keep_month_ends applies only with keep_days"))
        if self.keep_days and self.keep_month_ends and self.dates == "month_ends":
            raise ValueError(
                _("keep_days would spare every month end; add keep_month_ends = false")
            )
        return self


class ScheduleFile(Model):
    schedules: dict[ScheduleName, Schedule] = Field(default_factory=dict)


def run_id(name: str, day: date) -> str:
    """A night's id. Every scheduler derives the same one, so the night runs once."""
    return f"{name}-{day}"


def _dated(place: str, day: date) -> str:
    return _DATE.sub(lambda match: day.strftime(match[1] or "%Y-%m-%d"), place)

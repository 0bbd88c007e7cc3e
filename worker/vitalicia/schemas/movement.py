"""movement.json: why both reserves moved from run A to run B; and the job that works it out."""

from datetime import date
from itertools import accumulate, pairwise
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from vitalicia.language import N_, Language, Translated
from vitalicia.schemas.comparison import ComparedRun, Difference
from vitalicia.schemas.in_force import RollForward
from vitalicia.schemas.job import Header, JobId, Place, WorkOrder
from vitalicia.schemas.model import Model

BOTH_RESERVES = ("contractual_reserve", "best_estimate_reserve")
StepName = Literal[
    "opening",
    "exits",
    "time",
    "data",
    "mortality",
    "lapses_and_expenses",
    "interest",
    "other_basis",
    "new_business",
    "closing",
]
STEP_TITLES: Translated[StepName] = Translated(
    {
        "opening": N_("Opening"),
        "exits": N_("Exits"),
        "time": N_("Time"),
        "data": N_("Data"),
        "mortality": N_("Mortality"),
        "lapses_and_expenses": N_("Lapses and expenses"),
        "interest": N_("Interest"),
        "other_basis": N_("Other basis"),
        "new_business": N_("New business"),
        "closing": N_("Closing"),
    }
)
STEPS = tuple(STEP_TITLES)[:-1]  # each has a valuation after it; the last one's is the closing
Fate = Literal["continuing", "all_in_data", "exited", "rejected_in_b", "new", "rejected_in_a"]
FATE_TITLES: Translated[Fate] = Translated(
    {
        "continuing": N_("Continuing or expired"),
        "all_in_data": N_("Continuing, with the whole change in data"),
        "exited": N_("Exited, or no longer listed"),
        "rejected_in_b": N_("Rejected in B only"),
        "new": N_("New"),
        "rejected_in_a": N_("Rejected in A only"),
    }
)
FATES = tuple(FATE_TITLES)
Cause = Literal["death", "lapse", "maturity", "other", "not_given", "not_listed", "rejected"]
CAUSE_TITLES: Translated[Cause] = Translated(
    {
        "death": N_("Deaths"),
        "lapse": N_("Lapses and surrenders"),
        "maturity": N_("Maturities"),
        "other": N_("Other causes"),
        "not_given": N_("Exited, with no cause given"),
        "not_listed": N_("No longer listed"),
        "rejected": N_("Rejected in B only"),
    }
)
CAUSES = tuple(CAUSE_TITLES)  # the first are those of the column `exit_cause`, in its order
Grouping = Literal["product", "risk_class"]
GROUPINGS: tuple[Grouping, ...] = ("product", "risk_class")


class MovementJob(WorkOrder):
    """A movement to work out. Places are absolute paths or s3://bucket/key."""

    version: Literal[1]
    kind: Literal["movement"]
    id: JobId
    run_a: Place
    run_b: Place
    valuation_date: date = Field(description="B's, which the queue's status shows.")
    out: Place
    chunk_size: Annotated[int, Field(ge=1, strict=True)] | None = None
    overwrite: StrictBool = False
    language: Language = "en"
    by: list[Header] = Field(
        default=[], max_length=20, description="Columns of the results to group the steps by."
    )

    def places(self) -> dict[str, str | None]:
        return self.model_dump(include={"run_a", "run_b", "out"})


class Reserves(Model):
    contractual_reserve: float
    best_estimate_reserve: float

    @property
    def amounts(self) -> tuple[float, float]:
        return self.contractual_reserve, self.best_estimate_reserve


class StepAmounts(Reserves):
    """`opening` and `closing` are reserves, and the steps between them changes."""

    step: StepName


class TimeSplit(Model):
    """What A expected of the period, each as its effect on the best estimate."""

    premiums: float
    benefits: float
    expenses: float
    surrenders: float
    interest: float
    restated: float = Field(description="0 unless A is by a version with another method.")
    remainder: float = Field(description="Mostly the effect of having survived.")


class ContractualTimeSplit(Model):
    """What A's first order expected of the period, each as its effect on that reserve."""

    premiums: float = Field(description="No more than the gross premium counts.")
    benefits: float
    expenses: float = Field(description="With the loadings that each premium bears.")
    interest: float
    floors: float = Field(description="The change in what the floors add to the formula.")
    restated: float = Field(description="0 unless A is by a version with another method.")
    remainder: float = Field(description="Mostly the effect of having survived.")


class Exits(Reserves):
    """A part of the `exits` step."""

    cause: Cause
    rows_in_force_a: int


class PolicyCount(Model):
    fate: Fate
    rows: int = Field(description="Whether in force or not.")
    rows_in_force_a: int | None = None
    rows_in_force_b: int | None = None
    opening: Reserves
    closing: Reserves


class GroupMovement(Model):
    """One group's steps. A policy that changes its group takes its reserves along in `data`."""

    name: str
    steps: list[StepAmounts]
    rejected: list[StepAmounts]
    cells: list[str] = Field(default=[], description="One for each of `by_columns`.")
    contractual_time: ContractualTimeSplit | None = None
    best_estimate_time: TimeSplit | None = None
    exits: list[Exits] = Field(default=[])


class Movement(Model):
    format_version: int
    a: ComparedRun
    b: ComparedRun
    differences: list[Difference]
    steps: list[StepAmounts]
    rejected: list[StepAmounts] = Field(
        description="The part of `exits` that B rejected, and of `new_business` that A rejected."
    )
    best_estimate_time: TimeSplit = Field(description="These add up to the `time` step.")
    restated: Reserves = Field(
        description="The part of `time` that comes of valuing A, at its own date, by this version."
    )
    policies: list[PolicyCount]
    by: dict[Grouping, list[GroupMovement]]
    warnings: list[str]
    roll_forward: RollForward | None = None
    contractual_time: ContractualTimeSplit | None = Field(
        None, description="These add up to the `time` step."
    )
    exits: list[Exits] = Field(default=[], description="These add up to the `exits` step.")
    by_columns: list[str] = Field(default=[], description="The columns of `--by`.")
    groups: list[GroupMovement] = Field(default=[], description="The groups of those columns.")


def in_cents(steps: list[StepAmounts]) -> list[StepAmounts]:
    """The steps for print. The reserve after each is rounded, so that they still add up."""
    columns = {}
    for name in BOTH_RESERVES:
        *amounts, closing = (getattr(line, name) for line in steps)
        levels = [round(level, 2) for level in (*accumulate(amounts[:-1]), closing)]
        changes = (round(after - before, 2) for before, after in pairwise(levels))
        columns[name] = [levels[0], *changes, levels[-1]]
    return [
        line.model_copy(update={name: columns[name][place] for name in BOTH_RESERVES})
        for place, line in enumerate(steps)
    ]


def parts_in_cents(group: Movement | GroupMovement, step: str, reserve: str) -> dict[str, float]:
    """The parts of `time` or `exits` for print, which add up to the step as `in_cents` gives it."""
    if step == "time":
        is_contractual = reserve == "contractual_reserve"
        parts = dict((group.contractual_time if is_contractual else group.best_estimate_time) or ())
    else:
        parts = {line.cause: getattr(line, reserve) for line in group.exits}
    parts = {name: round(amount, 2) for name, amount in parts.items()}
    if parts:
        absorbs = "remainder" if step == "time" else max(parts, key=lambda name: abs(parts[name]))
        (whole,) = (getattr(line, reserve) for line in in_cents(group.steps) if line.step == step)
        parts[absorbs] = round(parts[absorbs] + whole - sum(parts.values()), 2)
    return parts

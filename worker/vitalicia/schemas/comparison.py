"""comparison.json: what changed from run A to run B."""

from datetime import date, datetime
from typing import Literal

from pydantic import Field

from vitalicia.language import N_, Translated
from vitalicia.schemas.in_force import InForceTotals, RollForward
from vitalicia.schemas.model import Model
from vitalicia.schemas.summary import Dimension, Totals

# `rejected_in_a` and `rejected_in_b` are in both portfolios, but only one run could value them.
Presence = Literal["continuing", "new", "gone", "rejected_in_a", "rejected_in_b"]
PRESENCE_TITLES: Translated[Presence] = Translated(
    {
        "continuing": N_("Valued in both"),
        "new": N_("Listed in B only"),
        "gone": N_("Listed in A only"),
        "rejected_in_a": N_("Rejected in A only"),
        "rejected_in_b": N_("Rejected in B only"),
    }
)
PRESENCES = tuple(PRESENCE_TITLES)


class ComparedRun(Model):
    folder: str
    job_id: str
    started_at: datetime
    valuation_date: date
    rejected: int
    capital: float | None = Field(description="Life underwriting capital, if it was computed.")
    risk_margin: float | None
    policy_count: float | None = Field(
        None, description="The policies that the valued rows stand for, if that is another number."
    )
    in_force: InForceTotals | None = None


class Difference(Model):
    """One thing that the two runs did not share."""

    key: str = Field(description="A key of the basis file or of the job.")
    subject: str
    a: str
    b: str
    detail: str = Field("", description="How two tables, curves or portfolios differ.")


class Change(Model):
    """The totals of some rows in each run. `change` is B less A, by result column."""

    policies_a: int = Field(description="Rows valued, whether in force or not.")
    policies_b: int
    rows_in_force_a: int | None = None
    rows_in_force_b: int | None = None
    a: Totals
    b: Totals
    change: Totals


class GroupChange(Model):
    """One group's change. In each run a policy counts in the group that it had there."""

    name: str
    total: Change
    by_presence: dict[Presence, Change]
    in_force_a: InForceTotals | None = Field(None, description="If A's summary has them.")
    in_force_b: InForceTotals | None = None


class PolicyChange(Model):
    policy_id: str
    row_b: int
    product: str
    change: Totals
    item: str | None = Field(None, description="If both runs have the column.")


class Comparison(Model):
    format_version: int
    a: ComparedRun
    b: ComparedRun
    differences: list[Difference]
    total: Change
    by_presence: dict[Presence, Change]
    by: dict[Dimension, list[GroupChange]]
    changed_policies: dict[str, int] = Field(
        description="By result column: continuing rows that moved by half a cent or more."
    )
    largest_changes: list[PolicyChange] = Field(
        description="Of continuing policies, by the larger of the changes in their two reserves."
    )
    warnings: list[str]
    program_version: str | None = Field(None, description="Version 1.0.0 did not write it.")
    roll_forward: RollForward | None = None

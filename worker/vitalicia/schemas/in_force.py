"""What is in force in a run, and how that changes from one run to another."""

from pydantic import Field

from vitalicia.language import N_, Translated
from vitalicia.schemas.model import Model

IN_FORCE_TITLES = Translated(
    {
        "policies": N_("Policies in force"),
        "rows": N_("Rows in force"),
        "yearly_premiums": N_("Yearly premiums in force"),
        "single_premiums": N_("Single premiums of policies in force"),
    }
)
PREMIUMS_IN_FORCE = ("yearly_premiums", "single_premiums")


class InForceTotals(Model):
    """The totals of the rows whose status is `in_force`. Versions before 1.2 did not write them."""

    policies: float = Field(
        description="Each `policy_id` once, for the largest `policy_count` of its rows."
    )
    rows: int
    yearly_premiums: float = Field(
        description="Level and natural premiums at this policy year's rate, within their term."
    )
    single_premiums: float = Field(description="Whenever they were paid.")


class RollForward(Model):
    """The counts that lead from the rows in force in A to those in force in B."""

    in_force_a: int
    exits: int = Field(description="In force in A and not in B, unless B rejected the row.")
    exits_by_status: dict[str, int] = Field(description="By the status in B, or `absent`.")
    rejected_in_b: int = Field(description="In force in A, and rejected in B.")
    entries: int = Field(description="In force in B and not in A, unless A rejected the row.")
    entries_by_status: dict[str, int] = Field(description="By the status in A, or `absent`.")
    rejected_in_a: int = Field(description="In force in B, and rejected in A.")
    in_force_b: int

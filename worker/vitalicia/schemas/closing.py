"""What a close adds to summary.json: scenarios, a parallel run and the supervisor's figures."""

from enum import IntEnum

from pydantic import Field

from vitalicia.language import N_
from vitalicia.schemas.in_force import InForceTotals
from vitalicia.schemas.model import Model

# The first year of each. They are named so that a spreadsheet takes none for a date.
YEAR_BANDS = {str(year): year for year in range(1, 31)} | {"31 to 40": 31, "41 to 50": 41}
YEAR_BANDS |= {"51 and later": 51}
LIABILITIES_ALONE = N_(
    "This is the change in the liabilities alone. Assets are not valued, so it is not "
    "the interest-rate capital."
)
WHAT_IS_COMPARED = N_("Only the rows in force here, or with a reserve there, are compared.")
NO_DURATION = N_("No duration is given, because the best estimate is negative or close to 0.")


class Line(IntEnum):
    """The supervisor's lines of business. That of funeral cover is the insurer's choice."""

    with_profit = 0
    unit_linked = 1
    other_life = 2
    health = 3
    funeral = 4


class ScenarioTotal(Model):
    name: str
    best_estimate: float
    change: float = Field(description="From the run's own best estimate.")


class Duration(Model):
    """The best estimate's slope against a parallel shift of its interest rates."""

    years: float | None = Field(
        description="Modified duration; null if the best estimate is under 5% of its outgo."
    )
    change_per_basis_point: float = Field(description="For a rise of 0.01% in every rate.")


class GroupFigures(Model):
    names: list[str] = Field(description="The group's cell in each column of `by`.")
    policies: int = Field(description="Rows valued, whether in force or not.")
    in_force: InForceTotals | None = None
    amounts: dict[str, float]
    flows: dict[str, list[float]] = Field(
        description="Undiscounted, on the best-estimate basis: by item, one for each of `years`."
    )


class SupervisoryFigures(Model):
    """What the supervisor's life templates ask for."""

    by: list[str]
    years: list[str] = Field(description="Empty in a run without cash flows.")
    total: GroupFigures
    groups: list[GroupFigures]


class LineFigures(Model):
    """One line of business. Amounts are gross of reinsurance, unless they are named net."""

    policies: int = Field(description="Rows valued, whether in force or not.")
    amounts: dict[str, float] = Field(description="Health has no `risk_margin`.")
    flows: dict[str, list[float]] = Field(
        description="Undiscounted, by item, one for each of the `supervisory` figures' `years`."
    )


class MinimumCapital(Model):
    """The linear formula of Delegated Regulation (EU) 2015/35, article 251, without funerals."""

    volumes: dict[str, float] = Field(description="Net of reinsurance, and at least 0.")
    factors: dict[str, float]
    total: float


class TemplateFigures(Model):
    """What templates.xlsx holds beside the capital."""

    lines: dict[str, LineFigures] = Field(description="Those in which a row was valued.")
    shares_profits: bool = Field(description="Whether a class in use does.")
    minimum_capital: MinimumCapital


class Agreement(Model):
    """A row is compared if it has a figure, and is in force here or has a reserve there."""

    names: list[str] = Field(description="The group's cell in each column of `by`.")
    compared: int = Field(description="The rows compared.")
    within_tolerance: int = Field(description="Those whose difference is within the tolerance.")
    share_within_tolerance: float | None
    ours: float = Field(description="This run's reserve in the rows compared.")
    theirs: float = Field(description="The other system's reserve in those rows.")
    difference: float = Field(description="Ours less theirs.")
    absolute_differences: float = Field(
        description="The differences, added up without their signs."
    )
    empty_cells: int = Field(description="Rows in force whose cell is empty.")
    unreadable_cells: int = Field(description="Rows valued whose cell is not an amount.")
    ours_not_compared: float = Field(
        description="This run's reserve in the rows with an empty or unreadable cell."
    )
    compared_not_in_force: int | None = Field(
        None, description="Of the compared rows: not in force here, but with a reserve there."
    )
    not_in_force: int | None = Field(
        None, description="Rows not compared: not in force here, and with no reserve there."
    )


class PolicyDifference(Model):
    row: int
    policy_id: str
    product: str
    ours: float
    theirs: float
    difference: float
    item: str | None = Field(None, description="If the portfolio has the column.")


class Reconciliation(Model):
    """A parallel run: one of our reserves against another system's."""

    column: str
    reserve: str = Field(description="The result column that it is compared with.")
    tolerance: float | None = Field(description="An amount for each row.")
    relative_tolerance: float | None = Field(description="Or else a share of the other figure.")
    by: list[str]
    total: Agreement
    groups: list[Agreement]
    rejected_rows: int = Field(description="Rejected rows that have a figure in the column.")
    rejected_amount: float
    left_out_rows: int = Field(0, description="Likewise, of those that the mapping leaves out.")
    left_out_amount: float = 0
    largest_differences: list[PolicyDifference]

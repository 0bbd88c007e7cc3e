"""summary.json: the comparison of the two reserves."""

from datetime import date
from typing import Literal

from pydantic import ConfigDict, Field

from vitalicia.schemas.closing import (
    Duration,
    Reconciliation,
    ScenarioTotal,
    SupervisoryFigures,
    TemplateFigures,
)
from vitalicia.schemas.in_force import InForceTotals
from vitalicia.schemas.model import Model

Dimension = Literal["product", "risk_class", "sex", "age_band", "status"]
Totals = dict[str, float]


class Shortfall(Model):
    """Rows whose best estimate exceeds their contractual reserve by half a cent or more."""

    policies: int
    amount: float


class FloorTotal(Model):
    """The rows in which one floor holds the contractual reserve, and what it adds to them."""

    policies: int
    amount: float


class Group(Model):
    name: str
    policies: int = Field(description="Rows valued, whether in force or not.")
    policy_count: float | None = None
    totals: Totals
    shortfall: Shortfall
    in_force: InForceTotals | None = None


class Combination(Group):
    names: list[str] = Field(description="The group's cell in each column of `grouped_by`.")


class PolicyShortfall(Model):
    row: int
    policy_id: str
    product: str
    contractual_reserve: float
    best_estimate_reserve: float
    amount: float
    item: str | None = Field(None, description="If the portfolio has the column.")


class RejectReason(Model):
    column: str
    reason: str
    rows: int
    first_row: int


class LeftOutReason(Model):
    """The rows that the mapping leaves out for one reason."""

    reason: str
    rows: int


class RepeatedIds(Model):
    """Valued rows whose id, and item if there is one, an earlier valued row has too."""

    rows: int
    examples: list[str]


class RiskMargin(Model):
    """A simplified risk margin: the cost of holding the life underwriting capital alone."""

    amount: float
    cost_of_capital: float
    decay: float
    floor: float
    discounted_capital: list[float] = Field(
        description="By year from the valuation date: the capital held, discounted from year end."
    )


class CombinedRisks(Model):
    """The life risks, and what they come to with their correlations."""

    risks: Totals
    lapse_scenario: Literal["up", "down", "mass"] | None
    diversification: float
    total: float
    lapse_shocks: Totals = Field(default={}, description="Up, down and mass.")
    health: Totals | None = Field(
        None, description="The shocks of care annuities, which are outside the life capital."
    )


class Capital(CombinedRisks):
    """Life underwriting capital after reinsurance: Regulation (EU) 2015/35, article 136."""

    risk_margin: RiskMargin
    not_modelled: list[str]
    gross: CombinedRisks | None = Field(None, description="Before reinsurance, if there is any.")


class TreatyTotal(Model):
    name: str = Field(description="The treaty's name in the basis.")
    policies: int = Field(description="Rows in force that cede a share to it.")
    ceded_reserve: float = Field(
        description="Its share of the contractual reserve, which is 0 on risk premiums."
    )
    recoverable: float = Field(
        description="Its share of the best estimate, before the adjustment for default. It is "
        "negative where the reinsurer expects to receive more than it pays."
    )
    default_probability: float = Field(
        description="The basis's yearly probability PD that the reinsurer defaults."
    )
    default_adjustment: float = Field(
        description="−max(0, 0.5 · PD / (1 − PD) · D), where D is 10,000 times the fall in its "
        "recoverable if every spot rate rises by 0.01%."
    )
    adjusted_recoverable: float = Field(description="The recoverable plus that adjustment.")


class Reinsurance(Model):
    """The treaties, and what they leave of the two reserves. `totals` stay gross."""

    treaties: list[TreatyTotal]
    default_adjustment: float
    adjusted_recoverable: float
    net_contractual_reserve: float
    net_best_estimate: float = Field(description="Less the adjusted recoverable.")


class CollectiveClass(Model):
    """The funeral policies of a class that is valued collectively."""

    name: str
    policies: int = Field(description="Rows in force.")
    negative_reserves: float = Field(description="What the others' reserves are offset by.")
    contractual_reserve: float
    to_add: float = Field(description="What brings a negative total to 0. No total includes it.")


class ProcessRisk(Model):
    """The rows in force on one life with no cover or care, without lapses, as a normal law."""

    policies: int
    policies_left_out: int
    contractual_reserve: float
    expected_value: float
    standard_deviation: float
    probability_sufficient: float
    confidence: float
    loading: float = Field(description="What the expected value must be raised by.")
    loading_share: float | None = Field(description="Of the expected value, if that is positive.")
    skewness: float | None = Field(None, description="Of the total; a normal law has none.")
    effective_policies: float | None = Field(
        None, description="How many equal policies would spread the variance as evenly."
    )


class ChangeSincePrevious(Model):
    """This run's counts and totals less those of an earlier one."""

    model_config = ConfigDict(title="Movement")

    previous: str
    previous_date: date
    policies: int = Field(description="Rows valued.")
    rejected: int
    totals: Totals
    previous_in_force: InForceTotals | None = Field(None, description="The earlier run's own.")


class MeanAccountingRate(Model):
    """The mean rate of all products but unit-linked, weighted by their contractual reserves.

    A negative reserve has no weight, and nor has a `bonus_balance`, which is not discounted.
    """

    rate: float
    reserves: float
    reserves_on_curve: float = Field(description="These count at `curve_rate`.")
    curve_rate: float | None = Field(description="The accounting curve's one-year rate, if used.")


class OneYearCover(Model):
    """The premiums of the cover in force that lasts a year or less."""

    unissued_instalments: float
    gross_unearned_premium: float = Field(description="As if those instalments had been issued.")


class Summary(Model):
    format_version: int
    valuation_date: date
    rows: int = Field(description="Rows read: always `policies` plus `rejected` plus `left_out`.")
    policies: int = Field(description="Rows valued, whether in force or not.")
    policy_count: float | None = Field(None, description="The policies that those rows stand for.")
    rejected: int
    in_force: InForceTotals | None = None
    totals: Totals = Field(description="By result column, over all the rows valued.")
    floors: dict[str, FloorTotal] = Field(default={}, description="By `reserve_floor`.")
    shortfall: Shortfall
    by: dict[str, list[Group]] = Field(
        description="By product, risk_class, sex, age_band, status, and each of `grouped_by`."
    )
    largest_shortfalls: list[PolicyShortfall]
    reject_reasons: list[RejectReason]
    repeated_ids: RepeatedIds
    repriced_policies: int = Field(description="Still paying premiums, and given no `premium`.")
    unread_columns: list[str] = Field(description="Only carried into the results.")
    warnings: list[str]
    limits: list[str]
    capital: Capital | None = None
    process_risk: ProcessRisk | None = None
    movement: ChangeSincePrevious | None = None
    grouped_by: list[str] = Field(default=[], description="The columns that the job's `by` names.")
    combinations: list[Combination] = Field(default=[], description="Of two or more of those.")
    scenarios: list[ScenarioTotal] = Field(default=[])
    duration: Duration | None = Field(None, description="Where the basis has scenarios.")
    outgo_mean_term: float | None = Field(
        None, description="Years to the best estimate's outgo, weighted by its present value."
    )
    reconciliation: Reconciliation | None = None
    supervisory: SupervisoryFigures | None = None
    mean_accounting_rate: MeanAccountingRate | None = None
    one_year_cover: OneYearCover | None = None
    reinsurance: Reinsurance | None = Field(None, description="Where the basis has treaties.")
    bonus_balance: float = Field(0.0, description="Of the rows in force. It is in both reserves.")
    collective: list[CollectiveClass] = Field(default=[])
    templates: TemplateFigures | None = Field(None, description="With solvency and cash flows.")
    left_out: int = Field(0, description="Rows that the mapping leaves out of every figure.")
    left_out_reasons: list[LeftOutReason] = Field(default=[])
    notices: list[str] = Field(
        default=[], description="Those of `warnings` that count policies valued on a default."
    )
    python_wording: dict[str, str] = Field(
        default={}, description="Each warning or reason that names a flag, as Python words it."
    )

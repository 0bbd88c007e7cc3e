"""What the kernel says of each policy."""

from enum import IntEnum

from vitalicia.language import N_
from vitalicia.numerics.compiled import inlined
from vitalicia.numerics.records import Record, field_names
from vitalicia.valuation.contracts.terms.cell_rules import MAX_AMOUNT


class Outcome(Record):
    """One policy's figures, all as floats so that they can be copied as a plain row.

    Amounts are for one policy, and a field that is not set stays 0.
    """

    single_premium: float
    pure_premium: float
    gross_premium: float
    pure_premium_second_order: float
    contract_premium: float
    contractual_reserve: float
    best_estimate_reserve: float
    margin: float
    margin_mortality: float
    margin_interest: float
    margin_other: float
    added_by_floor: float
    yearly_premium: float
    # Of cover for a year or less, whose accounts count the whole year's premium as written.
    unissued_instalments: float
    gross_unearned_premium: float

    discretionary_benefits: float
    time_value: float
    ceded_reserve: float
    reinsurance_recoverable: float
    scr_lapse_mass: float
    net_scr_lapse_mass: float

    # The breakdown of the best estimate, and what a surrender or a death today would cost.
    pv_benefits: float
    pv_expenses: float
    pv_premiums: float
    pv_surrenders: float
    surrender_today: float
    capital_at_risk: float

    # What each reserve expects of a period, and an account's balance at its end.
    period_premiums: float
    period_benefits: float
    period_expenses: float
    period_surrenders: float
    period_interest: float
    period_first_order_premiums: float
    period_first_order_benefits: float
    period_first_order_expenses: float
    period_first_order_interest: float
    closing_balance: float

    best_estimate_without_lapses: float
    present_value_deviation: float
    skewness: float  # of one policy's present value

    fault: float
    status: float
    attained_age: float
    reserve_floor: float
    pays_premiums: float
    lacks_prices: float
    stabilised_growth: float

    # What the valuation used, for an audit trail.
    benefit: float
    premium: float  # the contract premium, never multiplied by the policy count
    reserve_before_floors: float
    tariff_floor: float
    unearned_premium: float
    account_floor: float
    inventory_share: float  # κ
    ceded_share: float
    accounting_rate: float  # NaN on the curve, and for unit-linked
    accounting_expense: float
    expected_rate: float  # NaN on a curve
    expected_expense: float


BREAKDOWN = (
    "pv_benefits",
    "pv_expenses",
    "pv_premiums",
    "pv_surrenders",
    "surrender_today",
    "capital_at_risk",
)
PERIOD = tuple(name for name in field_names(Outcome) if name.startswith("period_"))
PREMIUMS_IN_FORCE = ("yearly_premium", "unissued_instalments", "gross_unearned_premium")
FLOOR_AMOUNT, WITHOUT_LAPSES = "added_by_floor", "best_estimate_without_lapses"


class Fault(IntEnum):
    none = 0
    too_young = 1
    second_too_young = 2
    too_old = 3
    second_too_old = 4
    no_select_rates = 5
    second_no_select_rates = 6
    no_premium = 7
    no_stabilised_growth = 8
    no_current_benefit = 9
    no_current_premium = 10
    too_large = 11


_TOO_YOUNG = N_("the life is younger at issue than the table's first age")
_TOO_OLD = N_("the life is older than the end of the table")
_NOT_SELECT = N_("the select table has no rates for this age at issue")
CAUSES = {
    Fault.too_young: ("birth_date", _TOO_YOUNG),
    Fault.second_too_young: ("birth_date_2", _TOO_YOUNG),
    Fault.too_old: ("birth_date", _TOO_OLD),
    Fault.second_too_old: ("birth_date_2", _TOO_OLD),
    Fault.no_select_rates: ("birth_date", _NOT_SELECT),
    Fault.second_no_select_rates: ("birth_date_2", _NOT_SELECT),
    Fault.no_premium: ("refund", N_("no premium exists: refunds and loadings take all of it")),
    Fault.no_stabilised_growth: (
        "stabilised_after_years",
        N_("no growth keeps the reserve unchanged"),
    ),
    Fault.no_current_benefit: (
        "current_benefit",
        N_("the benefit's growth or profile is now at 0"),
    ),
    Fault.no_current_premium: ("current_premium", N_("the premium's profile is now at 0")),
    Fault.too_large: ("benefit", N_("its values are too large to be held to the cent")),
}


@inlined
def fits(amount: float, policy_count: float) -> bool:
    """Whether an amount can be held to the cent. NaN cannot, so none reaches a total."""
    return abs(amount) * policy_count < MAX_AMOUNT

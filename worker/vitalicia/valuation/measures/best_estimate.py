"""The best estimate: its formula, and present values with lapses and inflation."""

import math
from typing import NamedTuple

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import (
    Lanes,
    counting,
    lanes_over,
    load,
    repeated,
    smaller,
    store,
    total,
    where,
)
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.legs import KINDS
from vitalicia.valuation.measures.premiums import yearly_loading
from vitalicia.valuation.measures.profit_sharing import set_bonuses
from vitalicia.valuation.projection.probabilities import Probabilities
from vitalicia.valuation.projection.values import (
    Amount,
    Flows,
    Values,
    places_of,
    value_of,
    values_of,
)
from vitalicia.valuation.projection.weights import Weights
from vitalicia.valuation.workspace import Persistency, Policy, Workspace, Yearly
from vitalicia.valuation.years import fill_powers


class Costs(NamedTuple):
    """The premium, expenses and commissions that the best estimate applies to its values."""

    premium: float  # P
    yearly_expense: float
    claims_expense: float
    commission: float
    first_year_commission: float
    investment_expense: float


@inlined
def best_estimate_flows(values: Values[Amount], costs: Costs) -> Flows[Amount]:
    """The best estimate, item by item: benefits, expenses and surrenders, less P in full."""
    commissions = costs.premium * (
        costs.commission * values.premiums
        + costs.first_year_commission * values.first_year_premiums
    )
    expenses = costs.yearly_expense * values.expenses + costs.claims_expense * values.benefits
    return Flows(
        costs.premium * values.premiums,
        values.benefits + costs.premium * values.refunds + values.bonuses,
        expenses + commissions + costs.investment_expense * values.invested,
        values.surrenders,
        values.bonuses,
    )


@inlined
def expected_costs(policy: Policy, expense_multiple: float) -> Costs:
    risk_class = policy.risk_class
    expense = yearly_loading(policy) if math.isnan(risk_class.expense) else risk_class.expense
    return Costs(
        policy.work.premium_unit,
        expense * expense_multiple,
        risk_class.claims_expense * expense_multiple,
        risk_class.commission,
        risk_class.first_year_commission,
        risk_class.investment_expense * expense_multiple,
    )


@inlined
def set_yearly(yearly: Yearly, policy: Policy, interest: Interest, inflation: float) -> None:
    """Fill in the inflation of the expenses, and what rests on the base at each anniversary."""
    work, projection = policy.work, policy.work.projection
    _inflate(yearly.inflation, work, inflation)
    if projection.listed[legs.BONUSES]:
        set_bonuses(yearly.bonuses, policy, interest, policy.risk_class.yield_volatility)
    for at in lanes_over(0, projection.years if projection.listed[legs.INVESTMENT_EXPENSES] else 0):
        years_on = counting(projection.first_year + at) - policy.terms.today / 12
        store(yearly.invested, at, load(work.surrender_base, at) * smaller(1.0, years_on))


@compiled
def _inflate(row: Floats, work: Workspace, inflation: float) -> None:
    """Fill a row with the expense at each anniversary, for 1 on the valuation date."""
    projection = work.projection
    to_first = projection.first_year - projection.curve_starts / 12
    first = math.exp(math.log1p(inflation) * to_first) if inflation else 1.0
    fill_powers(row, projection.years, 1 + inflation, first)
    if to_first < 0:  # what is left of this year's expense is due today
        store(row, 0, where(counting(0) < 1, 1.0, load(row, 0)))


@inlined
def share_paid(persistency: Persistency, yearly: Yearly, level: int, kind: int, at: int) -> Lanes:
    """What lapses and inflation multiply one level's values of one kind by, in these years."""
    if kind <= legs.EXPENSES:
        in_force = load(persistency.in_force[level], at)
        return in_force * load(yearly.inflation, at) if kind == legs.EXPENSES else in_force
    if kind == legs.SURRENDERS:
        return load(persistency.surrendered, at)
    paid = load(yearly.bonuses, at) if kind == legs.BONUSES else load(yearly.invested, at)
    return load(persistency.not_yet_lapsed, at) * paid


@inlined
def paid_in(
    work: Workspace, persistency: Persistency, yearly: Yearly, level: int, kind: int, at: int
) -> Lanes:
    """The best estimate's values of one level and kind, with lapses and inflation."""
    if not work.projection.listed[kind]:
        return repeated(0.0)
    values = load(work.by_year.rows[level, kind], at)
    return values * share_paid(persistency, yearly, level, kind, at)


@compiled
def values_with_lapses(work: Workspace, persistency: Persistency, yearly: Yearly) -> Values[float]:
    """The best estimate's values by year, added up under these lapses and this inflation."""
    return Values(
        total_paid(work, persistency, yearly, legs.BENEFITS),
        total_paid(work, persistency, yearly, legs.REFUNDS),
        total_paid(work, persistency, yearly, legs.PREMIUMS),
        total_paid(work, persistency, yearly, legs.FIRST_YEAR_PREMIUMS),
        total_paid(work, persistency, yearly, legs.EXPENSES),
        total_paid(work, persistency, yearly, legs.SURRENDERS),
        total_paid(work, persistency, yearly, legs.BONUSES),
        total_paid(work, persistency, yearly, legs.INVESTMENT_EXPENSES),
    )


@inlined
def total_paid(work: Workspace, persistency: Persistency, yearly: Yearly, kind: int) -> float:
    if not work.projection.listed[kind]:
        return 0.0
    value = repeated(0.0)
    for level in range(work.contract.levels):
        for at in lanes_over(0, work.projection.years):
            value = value + paid_in(work, persistency, yearly, level, kind, at)
    return total(value)


@compiled
def add_up_with_lapses(
    work: Workspace,
    weights: Weights,
    survival: Probabilities,
    persistency: Persistency,
    yearly: Yearly,
) -> Values[float]:
    """`values_with_lapses` on other weights or another table, without keeping them by year."""
    projection, sums = work.projection, work.projection.values[0]
    for kind in range(KINDS):
        sums[kind] = 0.0
    value = repeated(0.0)
    for place in range(projection.on_parts_count):
        payments = projection.on_parts[place]
        kind, level, places = payments.counts_as, payments.level, places_of(payments)
        alive = survival.rows[payments.part]
        for at in lanes_over(payments.first, payments.last):
            share = share_paid(persistency, yearly, level, kind, at)
            value = value + share * value_of(weights, places, alive, at)
        if not payments.is_continued:
            sums[kind] += payments.money * total(value)
            value = repeated(0.0)
    return values_of(sums)

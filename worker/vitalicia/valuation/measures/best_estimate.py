"""The best estimate: its formula, and present values with lapses and inflation."""

import math
from typing import NamedTuple

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import Lanes, lanes_over, load, repeated, total
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.legs import KINDS
from vitalicia.valuation.measures.premiums import yearly_loading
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
from vitalicia.valuation.workspace import Persistency, Policy, Workspace
from vitalicia.valuation.years import fill_powers


class Costs(NamedTuple):
    """The premium, expenses and commissions that the best estimate applies to its values."""

    premium: float  # P
    yearly_expense: float
    claims_expense: float
    commission: float
    first_year_commission: float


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
        values.benefits + costs.premium * values.refunds,
        expenses + commissions,
        values.surrenders,
    )


@inlined
def expected_costs(policy: Policy, expense_multiple: float) -> Costs:
    risk_class = policy.risk_class
    expense = yearly_loading(policy) if math.isnan(risk_class.expense) else risk_class.expense
    return Costs(
        policy.outcome.contract_premium,
        expense * expense_multiple,
        risk_class.claims_expense * expense_multiple,
        risk_class.commission,
        risk_class.first_year_commission,
    )


@compiled
def inflate(row: Floats, work: Workspace, inflation: float) -> None:
    """Fill a row with the expense at each anniversary, for 1 on the valuation date."""
    projection = work.projection
    to_first = projection.first_year - projection.curve_starts / 12
    first = math.exp(math.log1p(inflation) * to_first) if inflation else 1.0
    fill_powers(row, projection.years, 1 + inflation, first)


@inlined
def share_paid(persistency: Persistency, inflation: Floats, part: int, kind: int, at: int) -> Lanes:
    """What lapses and inflation multiply one part's values of one kind by, in these years."""
    if kind == legs.SURRENDERS:
        return load(persistency.surrendered, at)
    in_force = load(persistency.in_force[part], at)
    return in_force * load(inflation, at) if kind == legs.EXPENSES else in_force


@inlined
def paid_in(
    work: Workspace, persistency: Persistency, inflation: Floats, part: int, kind: int, at: int
) -> Lanes:
    """The best estimate's values of one part and kind in these years, with lapses and inflation."""
    values = load(work.by_year.rows[part, kind], at)
    return values * share_paid(persistency, inflation, part, kind, at)


@compiled
def values_with_lapses(
    work: Workspace, persistency: Persistency, inflation: Floats
) -> Values[float]:
    """The best estimate's values by year, added up under these lapses and this inflation."""
    return Values(
        _total_paid(work, persistency, inflation, legs.BENEFITS),
        _total_paid(work, persistency, inflation, legs.REFUNDS),
        _total_paid(work, persistency, inflation, legs.PREMIUMS),
        _total_paid(work, persistency, inflation, legs.FIRST_YEAR_PREMIUMS),
        _total_paid(work, persistency, inflation, legs.EXPENSES),
        _total_paid(work, persistency, inflation, legs.SURRENDERS),
    )


@inlined
def _total_paid(work: Workspace, persistency: Persistency, inflation: Floats, kind: int) -> float:
    if not work.projection.listed[kind]:
        return 0.0
    value = repeated(0.0)
    for part in range(work.contract.parts):
        for at in lanes_over(0, work.projection.years):
            value = value + paid_in(work, persistency, inflation, part, kind, at)
    return total(value)


@compiled
def add_up_with_lapses(
    work: Workspace,
    weights: Weights,
    survival: Probabilities,
    persistency: Persistency,
    inflation: Floats,
) -> Values[float]:
    """`values_with_lapses` on other weights or another table, without keeping them by year."""
    projection, sums = work.projection, work.projection.values[0]
    for kind in range(KINDS):
        sums[kind] = 0.0
    value = repeated(0.0)
    for place in range(projection.on_parts_count):
        payments = projection.on_parts[place]
        kind, part, places = payments.counts_as, payments.part, places_of(payments)
        for at in lanes_over(payments.first, payments.last):
            share = share_paid(persistency, inflation, part, kind, at)
            value = value + share * value_of(weights, places, survival.rows[part], at)
        if not payments.is_continued:
            sums[kind] += payments.share * total(value)
            value = repeated(0.0)
    return values_of(sums)

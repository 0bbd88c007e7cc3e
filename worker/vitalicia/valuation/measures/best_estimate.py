"""Present values with lapses and with inflation of the expenses."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import Lanes, lanes_over, load, repeated, total
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.legs import KINDS
from vitalicia.valuation.projection.probabilities import Probabilities
from vitalicia.valuation.projection.values import Values, ValuesByYear, expected, places_of
from vitalicia.valuation.projection.weights import Weights
from vitalicia.valuation.workspace import Persistency, Workspace
from vitalicia.valuation.years import fill_powers


@compiled
def inflate(row: Floats, work: Workspace, inflation: float) -> None:
    """The expense at each anniversary, for 1 on the valuation date."""
    projection = work.projection
    to_first = projection.first_year - work.contract.today / 12
    first = math.exp(math.log1p(inflation) * to_first) if inflation else 1.0
    fill_powers(row, projection.years, 1 + inflation, first)


@inlined
def share_paid(persistency: Persistency, inflation: Floats, part: int, kind: int, at: int) -> Lanes:
    """What multiplies one part's values of one kind, in these years."""
    if kind == legs.SURRENDERS:
        return load(persistency.surrendered, at)
    in_force = load(persistency.in_force[part], at)
    return in_force * load(inflation, at) if kind == legs.EXPENSES else in_force


@inlined
def paid_in(
    by_year: ValuesByYear,
    persistency: Persistency,
    inflation: Floats,
    part: int,
    kind: int,
    at: int,
) -> Lanes:
    return load(by_year.rows[part, kind], at) * share_paid(persistency, inflation, part, kind, at)


@compiled
def expected_values(
    work: Workspace, by_year: ValuesByYear, persistency: Persistency, inflation: Floats
) -> Values[float]:
    benefits = refunds = premiums = first_year_premiums = expenses = surrenders = repeated(0.0)
    for part in range(work.contract.parts):
        for at in lanes_over(0, work.projection.years):
            benefits = benefits + paid_in(by_year, persistency, inflation, part, legs.BENEFITS, at)
            refunds = refunds + paid_in(by_year, persistency, inflation, part, legs.REFUNDS, at)
            premiums = premiums + paid_in(by_year, persistency, inflation, part, legs.PREMIUMS, at)
            first_year_premiums = first_year_premiums + paid_in(
                by_year, persistency, inflation, part, legs.FIRST_YEAR_PREMIUMS, at
            )
            expenses = expenses + paid_in(by_year, persistency, inflation, part, legs.EXPENSES, at)
            surrenders = surrenders + paid_in(
                by_year, persistency, inflation, part, legs.SURRENDERS, at
            )
    return Values(
        total(benefits),
        total(refunds),
        total(premiums),
        total(first_year_premiums),
        total(expenses),
        total(surrenders),
    )


@compiled
def add_up_with_lapses(
    sums: Floats,
    work: Workspace,
    weights: Weights,
    found: Probabilities,
    persistency: Persistency,
    inflation: Floats,
) -> None:
    """`expected_values` by kind, for weights or probabilities that are used only once."""
    projection = work.projection
    for kind in range(KINDS):
        sums[kind] = 0.0
    for place in range(projection.on_parts_count):
        payments, value = projection.on_parts[place], repeated(0.0)
        kind, part, places = payments.counts_as, payments.part, places_of(payments)
        for at in lanes_over(payments.first, payments.last):
            share = share_paid(persistency, inflation, part, kind, at)
            value += share * expected(weights, places, found.rows[part], at)
        sums[kind] += payments.multiple * total(value)

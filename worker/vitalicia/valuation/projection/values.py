"""Weights times probabilities: the present value of each kind of leg, in total or by year."""

from typing import Generic, NamedTuple, TypeVar

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import Lanes, lanes_over, load, repeated, store, total
from vitalicia.numerics.records import Record, array
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.legs import KINDS, SURRENDERS, Contract
from vitalicia.valuation.contracts.statuses import PARTS
from vitalicia.valuation.projection.payments import PaymentsOnPart, Projection
from vitalicia.valuation.projection.probabilities import Probabilities
from vitalicia.valuation.projection.weights import Weights
from vitalicia.valuation.years import YEARS

Amount = TypeVar("Amount", float, Lanes)


class Values(NamedTuple, Generic[Amount]):
    """The manual's B, R, A, A₁ and E, and what rests on the reserve, in the unit of their legs."""

    benefits: Amount
    refunds: Amount
    premiums: Amount
    first_year_premiums: Amount
    expenses: Amount
    surrenders: Amount
    bonuses: Amount
    invested: Amount  # the reserves that bear investment expenses, for a year each


class Flows(NamedTuple, Generic[Amount]):
    """The money that a reserve is made of, as present values or as expected amounts."""

    premiums: Amount
    benefits: Amount
    expenses: Amount
    surrenders: Amount
    bonuses: Amount  # the part of the benefits that is discretionary


@inlined
def net_outgo(flows: Flows[Amount]) -> Amount:
    return flows.benefits + flows.expenses + flows.surrenders - flows.premiums


class ValuesByYear(Record):
    """Present values by level, kind and policy year, before that level. Only listed kinds."""

    rows: Floats = array(PARTS, KINDS, YEARS)


@inlined
def places_of(payments: PaymentsOnPart) -> tuple[int, int, int]:
    """The rows of some payments and of their two nodes, read once so that no loop rereads them."""
    return payments.row, payments.opening_node, payments.closing_node


@inlined
def value_of(weights: Weights, places: tuple[int, int, int], survival: Floats, at: int) -> Lanes:
    """The value of some payments in eight years, on one part's survival."""
    row, opening_node, closing_node = places
    opening = load(weights.opening, row + at) * load(survival, opening_node + at)
    return opening + load(weights.closing, row + at) * load(survival, closing_node + at)


@compiled
def add_up(projection: Projection, weights: Weights, survival: Probabilities) -> Values[float]:
    """The present values on one table, without lapses."""
    _add_up(projection, weights, survival, survival, False)
    return values_of(projection.values[0])


@compiled
def add_up_on_two(
    projection: Projection, weights: Weights, one: Probabilities, other: Probabilities
) -> tuple[Values[float], Values[float]]:
    """The present values on each of two tables, which is little slower than on one."""
    _add_up(projection, weights, one, other, True)
    return values_of(projection.values[0]), values_of(projection.values[1])


@inlined
def _add_up(
    projection: Projection, weights: Weights, one: Probabilities, other: Probabilities, both: bool
) -> None:
    sums = projection.values
    for kind in range(KINDS):
        sums[0, kind] = sums[1, kind] = 0.0
    value = other_value = repeated(0.0)
    for place in range(projection.on_parts_count):
        payments = projection.on_parts[place]
        kind, part, places = payments.counts_as, payments.part, places_of(payments)
        if kind >= SURRENDERS:
            continue
        for at in lanes_over(payments.first, payments.last):
            value = value + value_of(weights, places, one.rows[part], at)
            if both:
                other_value = other_value + value_of(weights, places, other.rows[part], at)
        if payments.is_continued:
            continue
        sums[0, kind] += payments.money * one.level[part] * total(value)
        if both:
            sums[1, kind] += payments.money * other.level[part] * total(other_value)
        value = other_value = repeated(0.0)


@inlined
def values_of(sums: Floats) -> Values[float]:
    return Values(
        sums[legs.BENEFITS],
        sums[legs.REFUNDS],
        sums[legs.PREMIUMS],
        sums[legs.FIRST_YEAR_PREMIUMS],
        sums[legs.EXPENSES],
        sums[legs.SURRENDERS],
        sums[legs.BONUSES],
        sums[legs.INVESTMENT_EXPENSES],
    )


@compiled
def value_by_year(
    by_year: ValuesByYear,
    projection: Projection,
    contract: Contract,
    weights: Weights,
    survival: Probabilities,
) -> None:
    for level in range(contract.levels):
        clear_listed(by_year.rows[level], projection, 0)
    for place in range(projection.on_parts_count):
        payments = projection.on_parts[place]
        places, money = places_of(payments), payments.money
        row, alive = by_year.rows[payments.level, payments.counts_as], survival.rows[payments.part]
        for at in lanes_over(payments.first, payments.last):
            store(row, at, load(row, at) + money * value_of(weights, places, alive, at))


@inlined
def clear_listed(rows: Floats, projection: Projection, first: int) -> None:
    """Set to 0 the row of each kind that has payments, for the projection's years from `first`."""
    for kind in range(KINDS):
        if projection.listed[kind]:
            for at in lanes_over(first, first + projection.years):
                store(rows[kind], at, repeated(0.0))


@inlined
def of_kind(rows: Floats, projection: Projection, kind: int, at: int) -> Lanes:
    """One kind's values in these years, from rows by kind. A kind without payments has no row."""
    return load(rows[kind], at) if projection.listed[kind] else repeated(0.0)


@inlined
def values_in(rows: Floats, projection: Projection, at: int) -> Values[Lanes]:
    return Values(
        of_kind(rows, projection, legs.BENEFITS, at),
        of_kind(rows, projection, legs.REFUNDS, at),
        of_kind(rows, projection, legs.PREMIUMS, at),
        of_kind(rows, projection, legs.FIRST_YEAR_PREMIUMS, at),
        of_kind(rows, projection, legs.EXPENSES, at),
        of_kind(rows, projection, legs.SURRENDERS, at),
        of_kind(rows, projection, legs.BONUSES, at),
        of_kind(rows, projection, legs.INVESTMENT_EXPENSES, at),
    )

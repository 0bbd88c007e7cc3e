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
    """B, R, A, A₁ and E of the manual, each in the unit of its legs, and surrenders."""

    benefits: Amount
    refunds: Amount
    premiums: Amount
    first_year_premiums: Amount
    expenses: Amount
    surrenders: Amount


class ValuesByYear(Record):
    """By part, kind and policy year, before each part's level."""

    rows: Floats = array(PARTS, KINDS, YEARS)


@inlined
def places_of(payments: PaymentsOnPart) -> tuple[int, int, int]:
    """Read once: the compiler cannot tell that writing to a row leaves them as they are."""
    return payments.row, payments.opening_node, payments.closing_node


@inlined
def expected(weights: Weights, places: tuple[int, int, int], survival: Floats, at: int) -> Lanes:
    """The value of some payments in eight years, on one part's survival."""
    row, opening_node, closing_node = places
    opening = load(weights.opening, row + at) * load(survival, opening_node + at)
    return opening + load(weights.closing, row + at) * load(survival, closing_node + at)


@compiled
def add_up(
    projection: Projection,
    weights: Weights,
    one: Probabilities,
    sums: Floats,
    other: Probabilities,
    other_sums: Floats,
) -> None:
    """The present values by kind, without lapses, on two tables: it is little slower than one."""
    for kind in range(KINDS):
        sums[kind] = other_sums[kind] = 0.0
    value = other_value = repeated(0.0)
    for place in range(projection.on_parts_count):
        payments = projection.on_parts[place]
        kind, part, places = payments.counts_as, payments.part, places_of(payments)
        if kind == SURRENDERS:
            continue
        for at in lanes_over(payments.first, payments.last):
            value = value + expected(weights, places, one.rows[part], at)
            other_value = other_value + expected(weights, places, other.rows[part], at)
        if payments.is_continued:
            continue
        sums[kind], other_sums[kind] = (
            sums[kind] + payments.multiple * one.level[part] * total(value),
            other_sums[kind] + payments.multiple * other.level[part] * total(other_value),
        )
        value = other_value = repeated(0.0)


@inlined
def values_of(sums: Floats) -> Values[float]:
    """From sums by kind."""
    return Values(
        sums[legs.BENEFITS],
        sums[legs.REFUNDS],
        sums[legs.PREMIUMS],
        sums[legs.FIRST_YEAR_PREMIUMS],
        sums[legs.EXPENSES],
        sums[legs.SURRENDERS],
    )


@compiled
def value_by_year(
    by_year: ValuesByYear,
    projection: Projection,
    contract: Contract,
    weights: Weights,
    found: Probabilities,
) -> None:
    for part in range(contract.parts):
        for at in lanes_over(0, projection.years):
            for kind in range(KINDS):
                store(by_year.rows[part, kind], at, repeated(0.0))
    for place in range(projection.on_parts_count):
        payments = projection.on_parts[place]
        places, multiple = places_of(payments), payments.multiple
        row, survival = by_year.rows[payments.part, payments.counts_as], found.rows[payments.part]
        for at in lanes_over(payments.first, payments.last):
            store(row, at, load(row, at) + multiple * expected(weights, places, survival, at))


@inlined
def values_in(rows: Floats, at: int) -> Values[Lanes]:
    """From rows by kind."""
    return Values(
        load(rows[legs.BENEFITS], at),
        load(rows[legs.REFUNDS], at),
        load(rows[legs.PREMIUMS], at),
        load(rows[legs.FIRST_YEAR_PREMIUMS], at),
        load(rows[legs.EXPENSES], at),
        load(rows[legs.SURRENDERS], at),
    )

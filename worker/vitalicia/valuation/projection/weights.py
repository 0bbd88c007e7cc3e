"""Payments discounted into weights, which any table's survival then multiplies."""

from typing import TypeVar

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import Lanes, lanes_over, load, store
from vitalicia.numerics.records import Record, array
from vitalicia.valuation.basis.discounting import (
    Interest,
    curve_discounts,
    discount,
    flat_discount,
    period_discounts,
)
from vitalicia.valuation.contracts.legs import END, Contract, Sums
from vitalicia.valuation.projection.payments import ROOM, Payments, Projection
from vitalicia.valuation.years import WIDE

Factor = TypeVar("Factor", float, Lanes)


class Weights(Record):
    """For a sum of 1, what multiplies the survival at each end of a step, by row and year."""

    opening: Floats = array(ROOM)
    closing: Floats = array(ROOM)
    at_anniversaries: Floats = array(WIDE)  # a curve's discount, which most legs need


@compiled
def weigh(
    weights: Weights, projection: Projection, contract: Contract, sums: Sums, interest: Interest
) -> None:
    """Discount each payment to the projection's origin, and note the sum that multiplies it."""
    for place in range(projection.on_parts_count):
        on_part = projection.on_parts[place]
        on_part.money = on_part.share * sums.of[projection.payments[on_part.payments].sum_place]
    starts = projection.curve_starts
    to_origin = 1 / discount(interest, projection.origin - starts)
    to_first_year = 12 * projection.first_year - starts
    at_first_year = 1.0 if interest.is_curve else to_origin * flat_discount(interest, to_first_year)
    for at in lanes_over(0, projection.years + 1 if interest.is_curve else 0):
        store(weights.at_anniversaries, at, curve_discounts(interest, to_first_year, at))
    for place in range(projection.count):
        payments = projection.payments[place]
        if payments.is_repeat:
            continue
        row, lanes = payments.row, lanes_over(payments.first, payments.last)
        if payments.is_paid_at_the_end:
            factor = to_origin * discount(interest, contract.dates[END] - starts)
            opening, closing = _shares(payments, factor, 1.0)
            for at in lanes:
                amounts = load(projection.multiples, row + at)
                _keep(weights, row + at, amounts * opening, amounts * closing)
        elif interest.is_curve:
            _weigh_on_curve(weights, projection, payments, interest, to_first_year, to_origin)
        else:
            ratio = interest.by_half_month[np.uint64(2 * payments.period)]
            opening, closing = _shares(payments, 1.0, ratio)
            factor = at_first_year * flat_discount(interest, payments.paid_at)
            opening, closing = factor * opening, factor * closing
            for at in lanes:
                worth = load(projection.multiples, row + at) * load(interest.by_year, at)
                _keep(weights, row + at, worth * opening, worth * closing)


@compiled
def _weigh_on_curve(
    weights: Weights,
    projection: Projection,
    payments: Payments,
    curve: Interest,
    to_first_year: float,
    scale: float,
) -> None:
    paid_at, row = payments.paid_at, payments.row
    months, period = to_first_year + paid_at, payments.period if payments.count > 1 else 1
    for at in lanes_over(payments.first, payments.last):
        if paid_at == 0 or paid_at == 12:
            factors = load(weights.at_anniversaries, at + (paid_at == 12))
        else:
            factors = curve_discounts(curve, months, at)
        worth = load(projection.multiples, row + at) * scale * factors
        openings, closings = _shares(payments, worth, period_discounts(curve, months, period, at))
        _keep(weights, row + at, openings, closings)


@inlined
def _shares(payments: Payments, first: Factor, ratio: Factor) -> tuple[Factor, Factor]:
    """The weights of a year's payments, of which each is worth `ratio` times the one before."""
    if payments.count == 1:
        return first * payments.opening_share, first * payments.closing_share
    payment, every, earlier = first, first, first * 0.0
    for _ in range(1, payments.count):
        payment, earlier = payment * ratio, earlier + every
        every = every + payment
    moved = ((payments.count - 1) * every - earlier) * payments.drift  # Σ i · paymentᵢ, from i = 0
    return every * payments.opening_share - moved, every * payments.closing_share + moved


@inlined
def _keep(weights: Weights, at: int, opening: Lanes, closing: Lanes) -> None:
    store(weights.opening, at, opening)
    store(weights.closing, at, closing)

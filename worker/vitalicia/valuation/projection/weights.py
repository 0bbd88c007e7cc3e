"""Payments discounted into weights, which any table's survival then multiplies."""

from typing import TypeVar

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import WIDTH, Lanes, load, store
from vitalicia.numerics.records import Record, array
from vitalicia.valuation.basis.discounting import (
    Interest,
    curve_discounts,
    curve_year,
    discount,
    flat_discount,
)
from vitalicia.valuation.contracts.legs import END, Contract
from vitalicia.valuation.projection.payments import ROOM, Payments, Projection
from vitalicia.valuation.years import MARGIN

Factor = TypeVar("Factor", float, Lanes)


class Weights(Record):
    """In the rows of the projection's amounts: what multiplies survival at each end of a step."""

    opening: Floats = array(ROOM)
    closing: Floats = array(ROOM)


@compiled
def weigh(weights: Weights, projection: Projection, contract: Contract, interest: Interest) -> None:
    starts = projection.curve_starts
    to_origin = 1 / discount(interest, projection.origin - starts)
    to_first_year = 12 * projection.first_year - starts
    at_first_year = 1.0 if interest.is_curve else to_origin * flat_discount(interest, to_first_year)
    for place in range(projection.count):
        payments = projection.payments[place]
        row, lanes = payments.row, range(payments.first, payments.last, WIDTH)
        if payments.is_paid_at_the_end:
            factor = to_origin * discount(interest, contract.dates[END] - starts)
            opening, closing = _shares(payments, factor, 1.0)
            for at in lanes:
                amounts = load(projection.amounts, row + at)
                _keep(weights, row + at, amounts * opening, amounts * closing)
        elif interest.is_curve:
            _weigh_on_curve(weights, projection, payments, interest, to_first_year, to_origin)
        else:
            factor = at_first_year * flat_discount(interest, payments.paid_at)
            ratio = interest.by_half_month[2 * payments.period]
            opening, closing = _shares(payments, factor, ratio)
            for at in lanes:
                worth = load(projection.amounts, row + at) * load(interest.by_year, at)
                _keep(weights, row + at, worth * opening, worth * closing)


@inlined
def _weigh_on_curve(
    weights: Weights,
    projection: Projection,
    payments: Payments,
    curve: Interest,
    to_first_year: float,
    to_origin: float,
) -> None:
    months, row = to_first_year + payments.paid_at, payments.row
    period, year = payments.period if payments.count > 1 else 1, MARGIN + curve_year(months)
    for at in range(payments.first, payments.last, WIDTH):
        ratios = monthly = load(curve.monthly, year + at)
        for _ in range(1, period):
            ratios = ratios * monthly
        worth = load(projection.amounts, row + at) * to_origin * curve_discounts(curve, months, at)
        openings, closings = _shares(payments, worth, ratios)
        _keep(weights, row + at, openings, closings)


@inlined
def _shares(payments: Payments, first: Factor, ratio: Factor) -> tuple[Factor, Factor]:
    """A year's payments at the two ends of the step; each is worth `ratio` times the last."""
    every, weighted = first, first * 0.0  # Σ ratioⁱ and Σ i · ratioⁱ, times `first`
    for _ in range(1, payments.count):
        every, weighted = first + ratio * every, ratio * (weighted + every)
    moved = weighted * payments.drift
    return every * payments.opening_share - moved, every * payments.closing_share + moved


@inlined
def _keep(weights: Weights, at: int, opening: Lanes, closing: Lanes) -> None:
    store(weights.opening, at, opening)
    store(weights.closing, at, closing)

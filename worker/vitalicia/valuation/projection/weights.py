"""Payments discounted into weights, which any table's survival then multiplies."""

from typing import TypeVar

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import WIDTH, Lanes, load, store
from vitalicia.numerics.records import Record, array
from vitalicia.valuation.basis.discounting import (
    Interest,
    curve_year,
    discount,
    discounts,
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
    if not interest.is_curve:
        to_origin *= flat_discount(interest, to_first_year)
    for place in range(projection.count):
        payments = projection.payments[place]
        if payments.is_paid_at_the_end:
            factor = discount(interest, contract.dates[END] - starts)
            factor /= discount(interest, projection.origin - starts)
            opening, closing = _shares(payments, factor, 1.0)
            for at in range(payments.first, payments.last, WIDTH):
                amounts = load(projection.amounts, payments.row + at)
                _keep(weights, payments.row + at, amounts * opening, amounts * closing)
        elif not interest.is_curve:
            factor = to_origin * flat_discount(interest, payments.paid_at)
            opening, closing = _shares(
                payments, factor, interest.by_half_month[2 * payments.period]
            )
            for at in range(payments.first, payments.last, WIDTH):
                worth = load(projection.amounts, payments.row + at) * load(interest.by_year, at)
                _keep(weights, payments.row + at, worth * opening, worth * closing)
        else:
            months = to_first_year + payments.paid_at
            for at in range(payments.first, payments.last, WIDTH):
                factors = to_origin * discounts(interest, months, at)
                ratios = monthly = load(interest.monthly, MARGIN + curve_year(months) + at)
                for _ in range(1, payments.period if payments.count > 1 else 1):
                    ratios = ratios * monthly
                worth = load(projection.amounts, payments.row + at) * factors
                openings, closings = _shares(payments, worth, ratios)
                _keep(weights, payments.row + at, openings, closings)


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

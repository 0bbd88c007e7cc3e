"""Continuous payments: two for each month or piece of one, at its Gauss points."""

import math

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.valuation.basis.care import GAUSS_POINTS
from vitalicia.valuation.contracts.legs import Contract, Leg
from vitalicia.valuation.projection.payments import (
    SURVIVES,
    Projection,
    add_payments,
    next_payments,
)
from vitalicia.valuation.years import year_of

# Survival may fall abruptly at a table's end. From this many months before it, each piece is this
# many times shorter than what is left.
_APPROACH = 8
_SHORTEST_PIECE = 1e-3


@compiled
def list_continuous_payments(
    projection: Projection, contract: Contract, leg: Leg, begins: float, end: int
) -> None:
    while begins < end:
        year = year_of(begins)
        opens, closes = begins - 12 * year, float(min(12, end - 12 * year))
        end_year = year + 1
        if closes - opens == 12:
            smooth_until = min(float(end), _next_abrupt_end(contract, begins) - _APPROACH)
            end_year = max(end_year, year_of(max(0.0, smooth_until)))
        while opens < closes:
            until = min(closes, math.floor(opens) + 1.0, _next_cut(projection, opens))
            left = _next_abrupt_end(contract, 12 * year + opens) - 12 * year - opens
            until = min(until, opens + (left / _APPROACH if left > _SHORTEST_PIECE else left))
            for point in GAUSS_POINTS:
                time = opens + point * (until - opens)
                next_payments(projection, time, SURVIVES, time, False)
                add_payments(projection, contract, leg, year, end_year, time, (until - opens) / 24)
            opens = until
        begins = 12 * (end_year - 1) + closes


@inlined
def _next_cut(projection: Projection, month: float) -> float:
    passed = math.floor((month - projection.cut + 1e-9) / projection.cut_every) + 1
    return projection.cut + passed * projection.cut_every


@inlined
def _next_abrupt_end(contract: Contract, time: float) -> float:
    nearest = math.inf
    for place in range(len(contract.abrupt_ends)):
        if time + 1e-9 < contract.abrupt_ends[place] < nearest:
            nearest = contract.abrupt_ends[place]
    return nearest

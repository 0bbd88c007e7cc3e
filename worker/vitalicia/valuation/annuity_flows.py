"""An annuity's payments, in instalments or continuous."""

import math

from vitalicia.numerics.compiled import Record, compiled, inlined
from vitalicia.valuation.care import GAUSS_POINTS
from vitalicia.valuation.contract import (
    benefit_within_year,
    opening_benefit,
    year_of,
)
from vitalicia.valuation.flows import (
    add_flow,
)
from vitalicia.valuation.growth import benefit_in_month, next_opening

_APPROACH = 8  # months before a table's end


@compiled
def list_instalments(flows: Record, contract: Record, end: int) -> None:
    step, now, first = contract.payment_step, flows.now, max(contract.start, year_of(flows.now))
    delay, share = (0 if contract.in_advance else step), step / 12
    # A payment that is due right now is still to come only if it is in advance.
    first_due, opening = now if contract.in_advance else math.floor(now) + 1.0, 0.0
    for year in range(first, end):
        opening = next_opening(contract, year, first, opening)
        month = 0
        while month < 12:
            time = 12.0 * year + month + delay
            if time >= first_due:
                amount = share * benefit_in_month(flows, contract, opening, month)
                add_flow(flows, time, amount, year, _owed_if_alive_at(flows, contract, year, time))
            month += step


@compiled
def list_continuous_payments(flows: Record, contract: Record, end: int) -> None:
    """Two payments for each month or piece of one, at its Gauss points."""
    smooth = contract.growth_step == 0
    dries_up = 12.0 * end
    if smooth and contract.grows_linearly and contract.growth < 0:
        dries_up = min(dries_up, 12 * (contract.start - 1 / contract.growth))
    abrupt_from = math.inf
    for table_end in contract.table_ends:
        abrupt_from = min(abrupt_from, table_end - _APPROACH)
    for point in GAUSS_POINTS:
        for year in range(max(contract.start, year_of(flows.now)), end):
            opening, begins = opening_benefit(contract, year), max(flows.now, 12.0 * year)
            # A curve bends at each anniversary of the valuation date.
            bend = 12.0 * year + (contract.today % 12 if flows.now >= contract.today else 0.0)
            while begins < min(dries_up, 12.0 * year + 12):
                ends = min(dries_up, int(begins) + 1.0, bend if begins < bend else math.inf)
                if begins > abrupt_from:
                    ends = _nearing_table_end(contract, begins, ends)
                time = begins + point * (ends - begins)
                if smooth:
                    yearly = benefit_within_year(contract, year, time - 12 * year)
                else:
                    yearly = benefit_in_month(flows, contract, opening, int(begins) - 12 * year)
                alive_at = _owed_if_alive_at(flows, contract, year, time)
                add_flow(flows, time, yearly * (ends - begins) / 24, year, alive_at)
                begins = ends


@inlined
def _nearing_table_end(contract: Record, begins: float, ends: float) -> float:
    """Survival may fall abruptly there, so the pieces shrink on the way."""
    for table_end in contract.table_ends:
        left = table_end - begins
        if left > 0:
            ends = min(ends, begins + left / _APPROACH if left > 1e-3 else table_end)
    return ends


@inlined
def _owed_if_alive_at(flows: Record, contract: Record, year: int, time: float) -> float:
    return max(flows.now, 12.0 * contract.start) if year < contract.guarantee_end else time

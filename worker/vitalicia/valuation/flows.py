"""Every payment that a contract may still make or receive: when, how much, and on what event."""

import math

from vitalicia.schemas.columns import ClaimTiming
from vitalicia.valuation.care import GAUSS_POINTS
from vitalicia.valuation.compiled import Record, compiled, inlined, record
from vitalicia.valuation.contract import (
    benefit_within_year,
    capital_at_maturity,
    opening_benefit,
    premium_in_year,
    year_of,
)
from vitalicia.valuation.model import YEARS

# Legs, in the order they are listed. Those before REFUNDS are the benefits.
ANNUITY, CAPITALS, CLAIMS, REFUNDS, PREMIUMS, UPKEEP = range(6)
LEGS = 6
# A month has at most two annuity payments, a refund and a premium. The fifth leaves room for the
# yearly flows and for the months that are cut into pieces.
_ROOM = 5 * 12 * YEARS
_APPROACH = 8  # months before a table's end

FLOWS = record(
    now="f8",
    count="u4",
    first=("u4", LEGS + 1),  # where each leg begins
    time=("f8", _ROOM),
    amount=("f8", _ROOM),
    year=("u1", _ROOM),  # a lapse at this anniversary, or an earlier one, cancels the flow
    # Paid to whoever is alive at `alive_at`; claims and refunds, only if dead by `dead_by`.
    alive_at=("f8", _ROOM),
    dead_by=("f8", _ROOM),
    discount=("f8", _ROOM),
    # The chance that it is paid is own + reverted * (1 - own).
    own=("f8", _ROOM),
    reverted=("f8", _ROOM),
    # Scratch: the benefit by month, against that at the start of the year; and whole ages.
    growth=("f8", 12),
    ages=("u4", _ROOM),
)


@compiled
def list_flows(flows: Record, contract: Record, now: float, horizon: int) -> None:
    """The flows still to come at `now`, in the policy years before `horizon`."""
    flows.now, flows.count = now, 0
    end = min(contract.end, horizon)
    _tabulate_growth(flows, contract)
    if contract.pays_annuity and contract.payment_step:
        _list_instalments(flows, contract, end)
    elif contract.pays_annuity:
        _list_continuous_payments(flows, contract, end)
    flows.first[CAPITALS] = flows.count
    if contract.pays_at_maturity and contract.end < horizon:
        _add_at_anniversary(flows, contract.end, capital_at_maturity(contract))
    if contract.bonus and contract.bonus_year < horizon:
        _add_at_anniversary(flows, contract.bonus_year, contract.bonus)
    flows.first[CLAIMS] = flows.count
    for again in range(int(contract.pays_on_death) + int(contract.pays_again_at_maturity)):
        _list_death_capitals(flows, contract, end, again > 0)
    if contract.balance:
        _list_balance_refunds(flows, contract, end)
    flows.first[REFUNDS] = flows.count
    if contract.refund_end:
        _list_premium_refunds(flows, contract, min(contract.refund_end, end))
    flows.first[PREMIUMS] = flows.count
    _list_premiums(flows, contract, min(contract.premium_end, end))
    flows.first[UPKEEP] = flows.count
    # Nothing is charged at the end of cover; the entry there records survival and discount.
    for year in range(year_of(now), end + 1):
        _add_at_anniversary(flows, year, 1.0 if year < end else 0.0)
    flows.first[LEGS] = flows.count


@inlined
def _add(flows: Record, time: float, amount: float, year: int, alive_at: float) -> None:
    index = flows.count
    flows.time[index], flows.amount[index] = time, amount
    flows.year[index], flows.alive_at[index] = year, alive_at
    flows.count = index + 1


@inlined
def _add_at_anniversary(flows: Record, year: int, amount: float) -> None:
    if 12 * year >= flows.now:
        _add(flows, 12.0 * year, amount, year, 12.0 * year)


@inlined
def _add_claim(flows: Record, timing: int, year: int, month: int, step: int, amount: float) -> bool:
    """A payment on death in the `step` months from `month` of `year`, unless they are past."""
    dead_by = 12.0 * year + month + step
    if dead_by <= flows.now:
        return False
    alive_at = max(flows.now, dead_by - step)
    paid = 12.0 * (year + 1)
    if timing == ClaimTiming.mid_year:
        paid = (max(flows.now, 12.0 * year) + paid) / 2
    elif timing == ClaimTiming.immediate:
        paid = (alive_at + dead_by) / 2
    flows.dead_by[flows.count] = dead_by
    _add(flows, paid, amount, year, alive_at)
    return True


@inlined
def _claim_step(contract: Record, amount_step: int) -> int:
    """Months of death that share their amount and their payment date make one flow."""
    return 1 if contract.claim_timing == ClaimTiming.immediate else max(1, amount_step)


@inlined
def _tabulate_growth(flows: Record, contract: Record) -> None:
    step, linear = max(1, contract.growth_step), contract.grows_linearly
    # Continuous growth reaches a death benefit at the middle of the month.
    half = 0.5 if contract.growth_step == 0 and contract.pays_on_death else 0.0
    by_step = 1.0 if linear or step == 12 else (1 + contract.growth) ** (step / 12)
    factor = math.sqrt(by_step) if half else 1.0
    for first in range(0, 12, step):
        for month in range(first, first + step):
            flows.growth[month] = contract.growth * (first + half) / 12 if linear else factor
        factor *= by_step


@inlined
def _benefit(flows: Record, contract: Record, opening: float, month: int) -> float:
    """The benefit in a month of the year that opened with `opening`."""
    if not contract.grows_linearly:
        return float(opening * flows.growth[month])
    return float(max(0.0, opening + contract.benefit * flows.growth[month]))


@inlined
def _next_opening(contract: Record, year: int, first: int, last_opening: float) -> float:
    """`opening_benefit`, from the year before where that is quicker."""
    if year == first or contract.grows_linearly:
        return opening_benefit(contract, year)
    growth = contract.growth if year < contract.frozen_from else contract.frozen_growth
    return float(last_opening * (1 + growth))


@inlined
def _owed_if_alive_at(flows: Record, contract: Record, year: int, time: float) -> float:
    return max(flows.now, 12.0 * contract.start) if year < contract.guarantee_end else time


@compiled
def _list_instalments(flows: Record, contract: Record, end: int) -> None:
    step, now, first = contract.payment_step, flows.now, max(contract.start, year_of(flows.now))
    delay, share = (0 if contract.in_advance else step), step / 12
    # A payment that is due right now is still to come only if it is in advance.
    first_due, opening = now if contract.in_advance else math.floor(now) + 1.0, 0.0
    for year in range(first, end):
        opening = _next_opening(contract, year, first, opening)
        month = 0
        while month < 12:
            time = 12.0 * year + month + delay
            if time >= first_due:
                amount = share * _benefit(flows, contract, opening, month)
                _add(flows, time, amount, year, _owed_if_alive_at(flows, contract, year, time))
            month += step


@compiled
def _list_continuous_payments(flows: Record, contract: Record, end: int) -> None:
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
                    yearly = _benefit(flows, contract, opening, int(begins) - 12 * year)
                alive_at = _owed_if_alive_at(flows, contract, year, time)
                _add(flows, time, yearly * (ends - begins) / 24, year, alive_at)
                begins = ends


@inlined
def _nearing_table_end(contract: Record, begins: float, ends: float) -> float:
    """Survival may fall abruptly there, so the pieces shrink on the way."""
    for table_end in contract.table_ends:
        left = table_end - begins
        if left > 0:
            ends = min(ends, begins + left / _APPROACH if left > 1e-3 else table_end)
    return ends


@compiled
def _list_death_capitals(flows: Record, contract: Record, end: int, at_maturity: bool) -> None:
    step = _claim_step(contract, contract.growth_step)
    first, opening = max(contract.start, year_of(flows.now)), 0.0
    for year in range(first, end):
        opening = _next_opening(contract, year, first, opening)
        month = 0
        while month < 12:
            capital = _benefit(flows, contract, opening, month)
            if _add_claim(flows, contract.claim_timing, year, month, step, capital) and at_maturity:
                flows.time[flows.count - 1] = 12.0 * contract.end
            month += step


@compiled
def _list_balance_refunds(flows: Record, contract: Record, end: int) -> None:
    period = contract.payment_step
    step = _claim_step(contract, period)
    balance, last_payment = contract.balance, 0.0
    for year in range(contract.start, end):
        opening = opening_benefit(contract, year)
        for month in range(0, 12, step):
            if month % period == 0:
                payment = period / 12 * _benefit(flows, contract, opening, month)
                balance -= payment if contract.in_advance else last_payment
                last_payment = payment
            if balance <= 0:
                return
            _add_claim(flows, contract.claim_timing, year, month, step, balance)


@compiled
def _list_premium_refunds(flows: Record, contract: Record, end: int) -> None:
    period = contract.premium_step
    step = _claim_step(contract, period)
    paid = 0.0
    for year in range(end):
        yearly = premium_in_year(contract, year) if year < contract.premium_end else 0.0
        for month in range(0, 12, step):
            if month % period == 0:
                paid += yearly * period / 12
            _add_claim(flows, contract.claim_timing, year, month, step, paid)


@compiled
def _list_premiums(flows: Record, contract: Record, end: int) -> None:
    step = contract.premium_step
    for year in range(year_of(flows.now), end):
        instalment = premium_in_year(contract, year) * step / 12
        time = 12.0 * year
        while time < 12 * (year + 1):
            if time >= flows.now:
                _add(flows, time, instalment, year, time)
            time += step

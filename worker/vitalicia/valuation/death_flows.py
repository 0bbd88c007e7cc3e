"""What is paid on death: capitals, and refunds of a balance or of premiums."""

from vitalicia.numerics.compiled import Record, compiled, inlined
from vitalicia.schemas.columns import ClaimTiming
from vitalicia.valuation.contract import (
    opening_benefit,
    premium_in_year,
    year_of,
)
from vitalicia.valuation.flows import add_flow
from vitalicia.valuation.growth import benefit_in_month, next_opening


@compiled
def list_death_capitals(flows: Record, contract: Record, end: int, at_maturity: bool) -> None:
    step = _claim_step(contract, contract.growth_step)
    first, opening = max(contract.start, year_of(flows.now)), 0.0
    for year in range(first, end):
        opening = next_opening(contract, year, first, opening)
        month = 0
        while month < 12:
            capital = benefit_in_month(flows, contract, opening, month)
            if _add_claim(flows, contract.claim_timing, year, month, step, capital) and at_maturity:
                flows.time[flows.count - 1] = 12.0 * contract.end
            month += step


@compiled
def list_balance_refunds(flows: Record, contract: Record, end: int) -> None:
    period = contract.payment_step
    step = _claim_step(contract, period)
    balance, last_payment = contract.balance, 0.0
    for year in range(contract.start, end):
        opening = opening_benefit(contract, year)
        for month in range(0, 12, step):
            if month % period == 0:
                payment = period / 12 * benefit_in_month(flows, contract, opening, month)
                balance -= payment if contract.in_advance else last_payment
                last_payment = payment
            if balance <= 0:
                return
            _add_claim(flows, contract.claim_timing, year, month, step, balance)


@compiled
def list_premium_refunds(flows: Record, contract: Record, end: int) -> None:
    period = contract.premium_step
    step = _claim_step(contract, period)
    paid = 0.0
    for year in range(end):
        yearly = premium_in_year(contract, year) if year < contract.premium_end else 0.0
        for month in range(0, 12, step):
            if month % period == 0:
                paid += yearly * period / 12
            _add_claim(flows, contract.claim_timing, year, month, step, paid)


@inlined
def _claim_step(contract: Record, amount_step: int) -> int:
    """Months of death that share their amount and their payment date make one flow."""
    return 1 if contract.claim_timing == ClaimTiming.immediate else max(1, amount_step)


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
    add_flow(flows, paid, amount, year, alive_at)
    return True

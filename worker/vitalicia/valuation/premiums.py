"""Premiums by equivalence, and the terms of a contract that its tariff fixes."""

import math

from vitalicia.numerics.compiled import Record, compiled, inlined
from vitalicia.schemas.columns import Refund
from vitalicia.valuation.chances import Lives
from vitalicia.valuation.contract import premium_in_year, year_of
from vitalicia.valuation.discounting import Discounting
from vitalicia.valuation.outcome import Fault
from vitalicia.valuation.passes import present_values, start_afresh
from vitalicia.valuation.values import Values

# Refunds that cancel the premiums exactly leave a few units of rounding, of either sign.
_ROUNDING = 1e-12


@inlined
def price(
    work: Record,
    terms: Record,
    settings: Record,
    tariff: Lives,
    second_order: Lives,
    technical: Discounting,
    outcome: Record,
) -> Fault:
    values = present_values(work, tariff, technical)
    net_premiums = (1 - settings.acquisition) * values.premiums - values.refunds
    if not net_premiums > _ROUNDING * values.premiums:
        return Fault.no_premium
    if terms.refund > Refund.premiums:
        _fix_extra_refund(work.contract, terms.refund, values)
        start_afresh(work)
        values = present_values(work, tariff, technical)
    expected = present_values(work, second_order, technical)
    if not expected.premiums - expected.refunds > _ROUNDING * expected.premiums:
        return Fault.no_premium
    administration = settings.administration * terms.benefit * values.upkeep
    outcome.pure_premium = _pure_premium(values)
    outcome.single_premium = values.benefits + outcome.pure_premium * values.refunds
    outcome.gross_premium = (values.benefits + administration) / net_premiums
    outcome.pure_premium_second_order = _pure_premium(expected)
    outcome.contract_premium = terms.premium if terms.premium >= 0 else outcome.gross_premium
    return Fault.none


@inlined
def _pure_premium(values: Values) -> float:
    return values.benefits / (values.premiums - values.refunds)


@compiled
def _fix_extra_refund(contract: Record, refund: int, values: Values) -> None:
    all_premiums = 0.0
    for year in range(contract.premium_end):
        all_premiums += premium_in_year(contract, year)
    without_refund = values.benefits / values.premiums
    if refund == Refund.premiums_and_balance:
        contract.balance = all_premiums * without_refund
    else:
        contract.bonus = all_premiums * (_pure_premium(values) - without_refund)


@compiled
def stabilise(work: Record, tariff: Lives, technical: Discounting, pure: float) -> bool:
    """Freeze the premium at the anniversary at which `tariff` is alive, keeping its reserve."""
    contract, year = work.contract, year_of(tariff.first.since)
    if not math.isfinite(tariff.first.scale * tariff.second.scale):
        return False
    as_issued = present_values(work, tariff, technical)
    contract.frozen_from, contract.frozen_growth = year, contract.growth
    start_afresh(work)
    frozen = present_values(work, tariff, technical)
    premiums_lost = as_issued.premiums - as_issued.refunds - (frozen.premiums - frozen.refunds)
    affordable = as_issued.benefits - pure * premiums_lost
    if not affordable > 0:
        return bool(affordable == as_issued.benefits)  # no benefit is left: any growth will do
    # The secant method on logarithms, in which the benefits are almost linear.
    force, gap = math.log1p(contract.growth), math.log(frozen.benefits / affordable)
    slope = (contract.end - year + 1) / 2
    for _ in range(60):
        if abs(gap) < 1e-13:
            return True
        step = -gap / slope
        force += step
        contract.frozen_growth = math.expm1(force)
        start_afresh(work)
        new_gap = math.log(present_values(work, tariff, technical).benefits / affordable)
        gap, slope = new_gap, (new_gap - gap) / step
    return False

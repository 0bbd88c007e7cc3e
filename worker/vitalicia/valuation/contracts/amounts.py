"""How much each leg pays. A function gives lanes: at `time`, a year later, and so on."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import Lanes, counting, larger, load, repeated, smaller
from vitalicia.numerics.powers import exp
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.legs import END, PRICING, START, Contract
from vitalicia.valuation.years import MARGIN, YEARS

NOT_FROZEN = 2 * YEARS


@inlined
def amounts(contract: Contract, amount: int, time: float) -> Lanes:
    """Annuities and premiums are yearly rates, of which each instalment is a share."""
    if amount == legs.ONE:
        return repeated(1.0)
    if amount == legs.BENEFIT:
        return contract.benefit * benefit_multiples(contract, time)
    if amount == legs.PREMIUM:
        return premium_multiples(contract, time)
    return _other_amounts(contract, amount, time)


@compiled
def _other_amounts(contract: Contract, amount: int, time: float) -> Lanes:
    if amount == legs.MATURITY_BENEFIT:
        if contract.maturity_benefit >= 0:  # not NaN
            return repeated(contract.maturity_benefit)
        last_month = contract.dates[END] - 0.5
        return repeated(contract.benefit * benefit_multiples(contract, last_month)[0])
    if amount == legs.DEATH_BENEFIT:
        if contract.has_death_benefit_profile:
            return contract.death_benefit * _by_year(contract.death_benefit_profile, time)
        return repeated(contract.death_benefit)
    if amount == legs.PREMIUMS_PAID:
        return _by_month(contract.premiums_paid, time)
    if amount == legs.UNPAID_BALANCE:
        return larger(0.0, contract.refundable_balance - _by_month(contract.annuity_paid, time))
    if amount == legs.BENEFIT_AND_ACCOUNT:
        benefit = contract.benefit * benefit_multiples(contract, time)
        return benefit + _by_month(contract.account, time)
    return repeated(contract.bonus if amount == legs.BONUS else contract.final_account)


@inlined
def months_until_change(contract: Contract, amount: int, month: int) -> int:
    """How many months from this one on have the same amount, in every policy year.

    A leg that declares too few only takes longer. Policy years are always told apart.
    """
    if amount == legs.BENEFIT:
        every, since = contract.benefit_changes_every, contract.growth_from
    elif amount == legs.PREMIUMS_PAID:
        every, since = contract.premium_step, 0
    elif amount == legs.UNPAID_BALANCE:
        every, since = contract.payment_step, contract.dates[START]
    else:
        return 1 if amount == legs.BENEFIT_AND_ACCOUNT else 12
    return int(every - (month - since) % every) if every else 12


@inlined
def benefit_multiples(contract: Contract, time: float) -> Lanes:
    return _varying_multiples(contract, time) if contract.benefit_changes_every else repeated(1.0)


@compiled
def _varying_multiples(contract: Contract, time: float) -> Lanes:
    if contract.is_loan:
        return _loan_balances(contract, time)
    step, months = contract.growth_step, time - contract.growth_from
    years = counting((math.floor(months / step) * step if step else months) / 12)
    if contract.grows_linearly:
        multiples = larger(0.0, 1 + contract.growth * years)
    else:
        as_issued = smaller(years, contract.frozen_after)
        multiples = exp(contract.growth * as_issued + contract.frozen_growth * (years - as_issued))
    if contract.has_benefit_profile:
        multiples *= _by_year(contract.benefit_profile, time - contract.cover_start)
    return multiples


@inlined
def _loan_balances(contract: Contract, time: float) -> Lanes:
    term = contract.cover_end - contract.cover_start
    left = contract.cover_end - math.floor(time) - 12 * counting(0)
    if not contract.loan_log:
        return left / term
    return (exp(-contract.loan_log * left) - 1) / math.expm1(-contract.loan_log * term)


@inlined
def premium_multiples(contract: Contract, time: float) -> Lanes:
    multiples = repeated(1.0)
    if contract.premium_growth:
        years = counting(math.floor((time - contract.dates[PRICING]) / 12))
        multiples = exp(contract.premium_growth * smaller(years, contract.frozen_after))
    if contract.has_premium_profile:
        multiples *= _by_year(contract.premium_profile, time)
    return multiples


@inlined
def _by_year(row: Floats, time: float) -> Lanes:
    return load(row, MARGIN + max(-MARGIN, math.floor(time / 12)))


@inlined
def _by_month(rows: Floats, time: float) -> Lanes:
    month = int(time)
    return load(rows[month % 12], month // 12)

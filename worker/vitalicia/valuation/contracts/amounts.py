"""How much each leg pays. Every amount is read from a row by year, in one and the same way."""

import math
from typing import NamedTuple

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import (
    WIDTH,
    Lanes,
    counting,
    lanes_over,
    larger,
    load,
    preceded,
    running_product,
    running_sum,
    store,
    where,
)
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.legs import END, START, Contract
from vitalicia.valuation.years import MARGIN, WIDE, YEARS, fill_powers, whole_periods, whole_years

NOT_FROZEN = 2 * YEARS
_LONG_AGO = 12 * YEARS  # whole years that bring any difference of months above 0

# Where each row begins in `Contract.rows`. Those by month are twelve rows each.
(
    ONES,
    COUNTING,
    GROWTH,  # by year from `growth_from`
    PREMIUM_MULTIPLES,
    BENEFIT_PROFILE,
    DEATH_BENEFIT_PROFILE,
    PREMIUM_PROFILE,
) = range(MARGIN, 7 * WIDE, WIDE)
# The sums due up to the start of each month, inclusive, and the balance in its middle.
PREMIUMS_PAID, ANNUITY_PAID, ACCOUNT = range(7 * WIDE + MARGIN, legs.ROWS * WIDE, 12 * WIDE)


class Reading(NamedTuple):
    """n years on, the amount is max(0, constant + scale · rows[row + n]) · rows[profile + n]."""

    constant: float
    scale: float
    row: int
    profile: int


def prepare_rows(contract: Contract) -> None:
    """Fill in those that are the same for every policy."""
    contract.rows[ONES : ONES + WIDE - MARGIN] = 1
    contract.rows[COUNTING - MARGIN : COUNTING - MARGIN + WIDE] = range(-MARGIN, WIDE - MARGIN)


@inlined
def amounts(contract: Contract, reading: Reading, at: int) -> Lanes:
    varying = reading.scale * load(contract.rows, reading.row + at)
    return larger(0.0, reading.constant + varying) * load(contract.rows, reading.profile + at)


@inlined
def read_amount(contract: Contract, amount: int, year: int, month: float) -> Reading:
    """At that month of that policy year. Annuities and premiums are yearly rates."""
    if amount == legs.PAYS_ONE:
        return _constant(1.0)
    if amount == legs.PAYS_PREMIUM:
        return (
            Reading(0.0, 1.0, PREMIUM_MULTIPLES + year, ONES)
            if contract.premium_varies
            else _constant(1.0)
        )
    if amount == legs.PAYS_BENEFIT and not contract.benefit_changes_every:
        return _constant(contract.benefit)
    return _read_other_amount(contract, amount, year, month)


@inlined
def _constant(amount: float) -> Reading:
    return Reading(amount, 0.0, ONES, ONES)


@compiled
def _read_other_amount(contract: Contract, amount: int, year: int, month: float) -> Reading:
    if amount == legs.PAYS_BENEFIT:
        return _read_benefit(contract, contract.benefit, 12 * year + month)
    if amount == legs.PAYS_MATURITY_BENEFIT:
        if contract.maturity_benefit >= 0:  # not NaN
            return _constant(contract.maturity_benefit)
        return _constant(contract.benefit * benefit_multiple(contract, contract.dates[END] - 0.5))
    if amount == legs.PAYS_DEATH_BENEFIT:
        profile = DEATH_BENEFIT_PROFILE + year if contract.death_benefit_profile else ONES
        return Reading(contract.death_benefit, 0.0, ONES, profile)
    by_month = int(month) * WIDE + year
    if amount == legs.PAYS_PREMIUMS_BACK:
        return Reading(0.0, 1.0, PREMIUMS_PAID + by_month, ONES)
    if amount == legs.PAYS_UNPAID_BALANCE:
        return Reading(contract.refundable_balance, -1.0, ANNUITY_PAID + by_month, ONES)
    if amount == legs.PAYS_ACCOUNT:
        return Reading(0.0, 1.0, ACCOUNT + by_month, ONES)
    return _constant(contract.bonus if amount == legs.PAYS_BONUS else contract.final_account)


@inlined
def months_until_change(contract: Contract, amount: int, month: int) -> int:
    """How many months from this one on have the same amount, in every policy year.

    A leg that declares too few only takes longer. Policy years are always told apart.
    """
    if amount == legs.PAYS_BENEFIT:
        every, since = contract.benefit_changes_every, contract.growth_from
    elif amount == legs.PAYS_PREMIUMS_BACK:
        every, since = contract.premium_step, 0
    elif amount == legs.PAYS_UNPAID_BALANCE:
        every, since = contract.payment_step, contract.dates[START]
    else:
        return 1 if amount == legs.PAYS_ACCOUNT else 12
    passed = month - since + _LONG_AGO
    return every * (whole_periods(passed, every) + 1) - passed if every else 12


@compiled
def benefit_multiple(contract: Contract, time: float) -> float:
    if not contract.benefit_changes_every:
        return 1.0
    return float(amounts(contract, _read_benefit(contract, 1.0, time), 0)[0])


@inlined
def _read_benefit(contract: Contract, benefit: float, time: float) -> Reading:
    """With s the years of growth, rounded down to a step: (1 + g)^s, or 1 + g · s."""
    month, step, profile = int(time) - contract.growth_from, contract.growth_step, ONES
    years = whole_years(month + _LONG_AGO) - YEARS
    within = float(whole_periods(month - 12 * years, step) * step)
    if not step:
        within = time - (contract.growth_from + 12 * years)
    if contract.benefit_profile:
        profile = BENEFIT_PROFILE + math.floor((time - contract.cover_start) / 12)
    if contract.is_loan:
        return _read_loan(contract, benefit, years, within)
    if contract.grows_linearly:
        yearly = benefit * contract.growth
        return Reading(benefit + yearly * within / 12, yearly, COUNTING + years, profile)
    grown = math.exp(math.log1p(contract.growth) * within / 12) if within else 1.0
    return Reading(0.0, benefit * grown, GROWTH + years, profile)


@inlined
def _read_loan(contract: Contract, benefit: float, years: int, within: float) -> Reading:
    """(1 − v^(n−k)) / (1 − vⁿ): the first year's balance, less what later years have repaid."""
    term = contract.cover_end - contract.cover_start
    scale = benefit / _repayments(contract.loan_log, float(term))
    repaid = math.exp(-contract.loan_log * (term - within)) * -_repayments(contract.loan_log, -12.0)
    owed = _repayments(contract.loan_log, term - within)
    return Reading(scale * owed, -scale * repaid, GROWTH + years, ONES)


@inlined
def _repayments(monthly_log: float, months: float) -> float:
    """In proportion to 1 − v^months, which at no interest is the months."""
    return -math.expm1(-monthly_log * months) / monthly_log if monthly_log else months


@compiled
def tabulate_growth(contract: Contract) -> None:
    """Fill the rows of the benefit and the premium. Call it again when their growth changes."""
    rows, years = contract.rows, contract.years + 1
    if contract.is_loan:
        fill_powers(rows[GROWTH:], years, math.exp(12 * contract.loan_log), 1.0)
        before = 0.0
        for at in lanes_over(0, years):
            sums = before + running_sum(load(rows, GROWTH + at))
            store(rows, GROWTH + at, preceded(before, sums))
            before = sums[WIDTH - 1]
    elif contract.benefit_changes_every and not contract.grows_linearly:
        _compound(contract, GROWTH, contract.growth, contract.frozen_growth)
    if contract.premium_varies:
        _compound(contract, PREMIUM_MULTIPLES, contract.premium_growth, 0.0)
        for at in lanes_over(0, years if contract.premium_profile else 0):
            multiples = load(rows, PREMIUM_MULTIPLES + at) * load(rows, PREMIUM_PROFILE + at)
            store(rows, PREMIUM_MULTIPLES + at, multiples)


@inlined
def _compound(contract: Contract, row: int, growth: float, frozen_growth: float) -> None:
    if contract.frozen_after == NOT_FROZEN:
        fill_powers(contract.rows[row:], contract.years + 1, 1 + growth, 1.0)
        return
    grown = 1.0
    for at in lanes_over(0, contract.years + 1):
        yearly = 1 + where(counting(at) < contract.frozen_after, growth, frozen_growth)
        after = grown * running_product(yearly)
        store(contract.rows, row + at, preceded(grown, after))
        grown = after[WIDTH - 1]

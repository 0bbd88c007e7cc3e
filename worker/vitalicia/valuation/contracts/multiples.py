"""How each amount changes with time: the multiples of its sum, read from rows by year."""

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
    """A multiple that, n years on, is max(0, constant + scale · row[n]) · profile[n]."""

    constant: float
    scale: float
    row: int  # these two are places in `Contract.rows`
    profile: int


def fill_constant_rows(contract: Contract) -> None:
    contract.rows[ONES : ONES + WIDE - MARGIN] = 1
    contract.rows[COUNTING - MARGIN : COUNTING - MARGIN + WIDE] = range(-MARGIN, WIDE - MARGIN)


@inlined
def multiples(contract: Contract, reading: Reading, at: int) -> Lanes:
    varying = reading.scale * load(contract.rows, reading.row + at)
    return larger(0.0, reading.constant + varying) * load(contract.rows, reading.profile + at)


@inlined
def read_multiple(contract: Contract, multiple: int, year: int, month: float) -> Reading:
    """A multiple from that month of that policy year on. An annuity or premium is a yearly rate."""
    if multiple == legs.AS_PREMIUM and contract.premium_varies:
        grown = 1.0 if contract.premium_step else (1 + contract.premium_growth) ** (month / 12)
        return Reading(0.0, grown, PREMIUM_MULTIPLES + year, ONES)
    is_level_benefit = multiple == legs.AS_BENEFIT and not contract.benefit_changes_every
    if multiple == legs.LEVEL or multiple == legs.AS_PREMIUM or is_level_benefit:
        return _constant(1.0)
    return _read_varying(contract, multiple, year, month)


@inlined
def _constant(multiple: float) -> Reading:
    return Reading(multiple, 0.0, ONES, ONES)


@compiled
def _read_varying(contract: Contract, multiple: int, year: int, month: float) -> Reading:
    if multiple == legs.AS_BENEFIT:
        return _read_benefit(contract, 12 * year + month)
    if multiple == legs.AS_LAST_BENEFIT:
        return _constant(benefit_multiple(contract, contract.dates[END] - 0.5))
    if multiple == legs.AS_DEATH_BENEFIT:
        profile = DEATH_BENEFIT_PROFILE + year if contract.death_benefit_profile else ONES
        return Reading(1.0, 0.0, ONES, profile)
    by_month = int(month) * WIDE + year
    if multiple == legs.AS_PREMIUMS_PAID:
        return Reading(0.0, 1.0, PREMIUMS_PAID + by_month, ONES)
    if multiple == legs.AS_UNPAID_BALANCE:
        return Reading(
            contract.refundable_balance, -contract.refunded_annuity, ANNUITY_PAID + by_month, ONES
        )
    if multiple == legs.AS_ACCOUNT:
        return Reading(0.0, 1.0, ACCOUNT + by_month, ONES)
    return _constant(math.nan)  # a multiple without a formula gives no figure


@inlined
def months_until_change(contract: Contract, multiple: int, month: int) -> int:
    """For how many months from this one a multiple stays the same, within each policy year.

    One that is not listed is read afresh every month, which is slower but never wrong.
    """
    if multiple == legs.AS_BENEFIT:
        every, since = contract.benefit_changes_every, contract.growth_from
    elif multiple == legs.LEVEL or multiple == legs.AS_PREMIUM or multiple == legs.AS_DEATH_BENEFIT:
        return 12
    elif multiple == legs.AS_PREMIUMS_PAID:
        every, since = contract.premium_step, 0
    elif multiple == legs.AS_UNPAID_BALANCE:
        every, since = contract.payment_step, contract.dates[START]
    else:
        return 1
    passed = month - since + _LONG_AGO
    return every * (whole_periods(passed, every) + 1) - passed if every else 12


@inlined
def share_of_fourteen(contract: Contract, month: int) -> float:
    """The share of a year's 14 payments that falls due at the start of this policy month."""
    return (1 + (contract.extra_payment_months >> (contract.issue_month + month) % 12 & 1)) / 14


@compiled
def benefit_multiple(contract: Contract, time: float) -> float:
    if not contract.benefit_changes_every:
        return 1.0
    return float(multiples(contract, _read_benefit(contract, time), 0)[0])


@inlined
def _read_benefit(contract: Contract, time: float) -> Reading:
    """The benefit's multiple: (1 + g)^s or 1 + g · s, after s years rounded down to a step."""
    month, step, profile = int(time) - contract.growth_from, contract.growth_step, ONES
    years = whole_years(month + _LONG_AGO) - YEARS
    within = float(whole_periods(month - 12 * years, step) * step)
    if not step:
        within = time - (contract.growth_from + 12 * years)
    if contract.benefit_profile:
        profile = BENEFIT_PROFILE + math.floor((time - contract.cover_start) / 12)
    if contract.is_loan:
        return _read_loan(contract, years, within)
    if contract.grows_linearly:
        return Reading(
            1 + contract.growth * within / 12, contract.growth, COUNTING + years, profile
        )
    grown = math.exp(math.log1p(contract.growth) * within / 12) if within else 1.0
    return Reading(0.0, grown, GROWTH + years, profile)


@inlined
def _read_loan(contract: Contract, years: int, within: float) -> Reading:
    """A loan's balance, (1 − v^(n−k)) / (1 − vⁿ): the first year's, less later repayments."""
    term = contract.cover_end - contract.cover_start
    scale = 1 / _repayments(contract.loan_log, float(term))
    repaid = math.exp(-contract.loan_log * (term - within)) * -_repayments(contract.loan_log, -12.0)
    owed = _repayments(contract.loan_log, term - within)
    return Reading(scale * owed, -scale * repaid, GROWTH + years, ONES)


@inlined
def _repayments(monthly_log: float, months: float) -> float:
    """The value of level repayments, in proportion to 1 − v^months; at no interest, the months."""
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

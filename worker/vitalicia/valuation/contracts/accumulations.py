"""Amounts that build up month by month: premiums paid, annuity paid, and an account's balance."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import (
    WIDTH,
    Lanes,
    counting,
    is_any,
    lanes_over,
    load,
    preceded,
    repeated,
    running_sum,
    smaller,
    store,
    where,
)
from vitalicia.numerics.powers import exp
from vitalicia.numerics.records import Record
from vitalicia.valuation.basis.discounting import Interest, discounts
from vitalicia.valuation.contracts.legs import (
    AS_BENEFIT,
    AS_PREMIUM,
    COUNTED_PREMIUM_END,
    END,
    START,
    Contract,
)
from vitalicia.valuation.contracts.multiples import (
    ACCOUNT,
    ANNUITY_PAID,
    PREMIUMS_PAID,
    multiples,
    read_multiple,
    share_of_fourteen,
)
from vitalicia.valuation.years import WIDE, year_of


class Account(Record):
    today: float
    balance: float  # on that day
    credited: float  # of each first-year premium, after the acquisition loading
    first_premium_due: int  # the first month whose premium is not in the balance
    fee_log: float  # the logarithm of what a year's fee leaves


@compiled
def add_up_premiums(contract: Contract) -> float:
    """Fill PREMIUMS_PAID, and return the sum of all premiums per unit of the first year's."""
    paid = 0.0
    for at in lanes_over(0, contract.years):
        for month in range(12):
            store(
                contract.rows,
                PREMIUMS_PAID + month * WIDE + at,
                _premiums_due(contract, 12 * at + month),
            )
        paid = _accumulate(contract.rows, PREMIUMS_PAID + at, paid)
    return paid


@compiled
def add_up_annuity(contract: Contract) -> None:
    """Fill ANNUITY_PAID, per unit of the benefit."""
    paid, step, start, end = 0.0, contract.payment_step, contract.dates[START], contract.dates[END]
    for at in lanes_over(0, contract.years):
        for month in range(12):
            period = 12 * at + month - step * contract.in_arrears
            due = _due(contract, AS_BENEFIT, period, step, start, end)
            if contract.extra_payment_months:
                due = due * (12 * share_of_fourteen(contract, month))
            store(contract.rows, ANNUITY_PAID + month * WIDE + at, due)
        paid = _accumulate(contract.rows, ANNUITY_PAID + at, paid)


@compiled
def project_account(contract: Contract, account: Account, interest: Interest) -> float:
    """Follow the balance from today on, earning `interest`, and return it at the end of cover.

    It is held as units, each worth 1 today: a premium buys them at that day's price.
    """
    today, first_year = account.today, year_of(account.today)
    units, rows = account.balance, contract.rows[ACCOUNT:]
    for at in lanes_over(0, contract.years - first_year):
        year, held_before = first_year + at, units
        for month in range(12):
            due = 12 * year + month
            is_to_come = due + 12 * counting(0) >= account.first_premium_due
            premiums = where(is_to_come, account.credited * _premiums_due(contract, due), 0.0)
            if is_any(premiums > 0):
                premiums = premiums / _unit_prices(account, interest, due - today)
            store(rows, month * WIDE + year, premiums)
        units = _accumulate(rows, year, units)
        held = preceded(held_before, load(rows, 11 * WIDE + year))
        prices = _unit_prices(account, interest, 12 * year - today)
        store(contract.account_at_anniversary, year, held * prices)
        for month in range(12):
            prices = _unit_prices(account, interest, 12 * year + month + 0.5 - today)
            if at == 0 and 12 * year + month == math.floor(today):
                rest_of_month = _unit_prices(account, interest, (math.floor(today) + 1 - today) / 2)
                prices = where(counting(0) < 1, rest_of_month, prices)
            store(rows, month * WIDE + year, load(rows, month * WIDE + year) * prices)
    return float(units * _unit_prices(account, interest, contract.dates[END] - today)[0])


@compiled
def balance_at(
    contract: Contract, account: Account, interest: Interest, time: float, is_paid: bool
) -> float:
    """The projected balance at a time, with that day's premium only if that `is_paid`."""
    today, time = account.today, min(time, float(contract.dates[END]))
    month = math.floor(time) if is_paid else math.ceil(time) - 1
    if time == today:
        return account.balance
    middle = (max(today, month) + month + 1) / 2
    units = contract.rows[ACCOUNT + month % 12 * WIDE + month // 12]
    units /= _unit_prices(account, interest, middle - today)[0]
    return float(units * _unit_prices(account, interest, time - today)[0])


@compiled
def _unit_prices(account: Account, interest: Interest, months: float) -> Lanes:
    return exp(account.fee_log * counting(months / 12)) / discounts(interest, months, 0)


@inlined
def _premiums_due(contract: Contract, month: int) -> Lanes:
    return _due(
        contract, AS_PREMIUM, month, contract.premium_step, 0, contract.dates[COUNTED_PREMIUM_END]
    )


@compiled
def _due(contract: Contract, multiple: int, month: int, step: int, start: int, end: int) -> Lanes:
    """The instalment for the period that starts in `month`, if one does, and in later years."""
    if (month - start) % step or month + 12 * WIDTH < start:
        return repeated(0.0)
    months = month + 12 * counting(0)
    length = smaller(end - months, step)
    reading = read_multiple(contract, multiple, month // 12, float(month % 12))
    instalments = multiples(contract, reading, 0) * length / 12
    return where((months >= start) & (months < end), instalments, 0.0)


@compiled
def _accumulate(rows: Floats, at: int, before: float) -> float:
    """Turn eight years of monthly amounts into running totals, and return the last."""
    in_year = repeated(0.0)
    for month in range(12):
        in_year += load(rows, month * WIDE + at)
    by_year_end = before + running_sum(in_year)
    running = preceded(before, by_year_end)
    for month in range(12):
        running += load(rows, month * WIDE + at)
        store(rows, month * WIDE + at, running)
    return float(by_year_end[WIDTH - 1])

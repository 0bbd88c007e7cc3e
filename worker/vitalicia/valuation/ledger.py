"""A policy's expected cash flows, year by year."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import Record, compiled, inlined, record
from vitalicia.valuation.discounting import discount
from vitalicia.valuation.flows import ANNUITY, CLAIMS, LEGS, PREMIUMS, REFUNDS, UPKEEP
from vitalicia.valuation.lapses import everyone_alive
from vitalicia.valuation.model import YEARS
from vitalicia.valuation.passes import prepared_flows, values_by_year
from vitalicia.valuation.reserves import Footing
from vitalicia.valuation.values import BOTH, FIRST, SECOND, expense_in_year, others_alive

BASES = ("first_order", "best_estimate")
CASH_FLOWS = ("premiums", "benefits", "expenses", "surrenders")
# `floor` is what the floors add to the contractual reserve; `reserve` is at the year's start.
ITEMS = (*CASH_FLOWS, *(f"pv_{name}" for name in CASH_FLOWS), "floor", "reserve")
_PREMIUMS, _BENEFITS, _EXPENSES, _SURRENDERS = range(4)
_PV, FLOOR, _RESERVE = 4, 8, 9

LEDGER = record(
    rows="i8",
    items=("f8", (YEARS, len(ITEMS))),
    # At each anniversary; `staying` is the share that lapses have left of each part.
    staying=("f8", (3, YEARS)),
    alive=("f8", (2, YEARS)),
    discount=("f8", YEARS),
)


@compiled
def write_ledger(
    ledger: Record, work: Record, risk_class: Record, footing: Footing, lapses: bool, origin: float
) -> None:
    """Rows are the years from `origin`.

    A payment on the day between two rows goes where the reserve puts it: in the earlier row if it
    is a claim or in arrears, else in the later.
    """
    contract, prices = work.contract, footing.prices
    years = values_by_year(work, footing.lives, footing.discounting)
    ledger.rows = years.last - years.first + 1
    ledger.items[: ledger.rows] = 0.0
    _post_lapses(ledger, work, risk_class, contract.lapse_end if lapses else 0, origin)
    flows = prepared_flows(work, footing.lives, footing.discounting)
    for leg in range(LEGS):
        closes_year = CLAIMS <= leg <= REFUNDS or (leg == ANNUITY and not contract.in_advance)
        for index in range(flows.first[leg], flows.first[leg + 1]):
            year, own, factor = flows.year[index], flows.own[index], flows.discount[index]
            chance = own * ledger.staying[FIRST, year]
            if contract.reversion:
                widowed = ledger.staying[SECOND, year] - own * ledger.staying[BOTH, year]
                chance += flows.reverted[index] * widowed
            amount, years_on = flows.amount[index] * chance, (flows.time[index] - origin) / 12
            row = ledger.items[max(0, math.ceil(years_on) - 1) if closes_year else int(years_on)]
            if leg == PREMIUMS:
                _post(row, _PREMIUMS, amount * prices.received, factor)
                _post(row, _EXPENSES, amount * prices.received * prices.commission, factor)
            elif leg == UPKEEP:
                _post(
                    row, _EXPENSES, amount * expense_in_year(prices, contract.today, year), factor
                )
            else:
                _post(row, _BENEFITS, amount * (prices.refunded if leg == REFUNDS else 1.0), factor)
    outstanding = 0.0
    for number in range(ledger.rows - 1, -1, -1):
        row = ledger.items[number]
        outstanding += row[_PV + _BENEFITS] + row[_PV + _EXPENSES] + row[_PV + _SURRENDERS]
        outstanding -= row[_PV + _PREMIUMS]
        opens = max(contract.now, origin + 12 * number)
        row[_RESERVE] = outstanding / discount(footing.discounting, contract.now, opens)


@inlined
def add_floor(ledger: Record, floor: float) -> None:
    ledger.items[0, FLOOR] = floor
    ledger.items[0, _RESERVE] += floor


@inlined
def _post(row: Floats, item: int, amount: float, factor: float) -> None:
    row[item] += amount
    row[_PV + item] += amount * factor


@compiled
def _post_lapses(ledger: Record, work: Record, risk_class: Record, end: int, origin: float) -> None:
    years = work.years
    for year in range(years.first, years.last + 1):
        ledger.discount[year] = years.discount[year]
        for life in range(2):
            ledger.alive[life, year] = years.alive[life, year]
        for part in range(3):
            ledger.staying[part, year] = ledger.staying[part, year - 1] if year > years.first else 1
        if years.first < year < end:
            leaving = ledger.staying[BOTH, year] * risk_class.lapse[year]
            for part in range(3):
                ledger.staying[part, year] -= leaving * others_alive(years, part, year)
            paid = leaving * everyone_alive(years, year) * work.surrender[year]
            row = ledger.items[int((12 * year - origin) / 12)]
            _post(row, _SURRENDERS, paid, years.discount[year])


def net_present_value(items: dict[str, Floats]) -> Floats:
    """By year, from a ledger's columns. Over all years it adds up to the reserve."""
    outgo = items["pv_benefits"] + items["pv_expenses"] + items["pv_surrenders"]
    return outgo - items["pv_premiums"] + items["floor"]

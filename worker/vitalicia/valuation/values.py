"""What a pass over a contract yields: present values in total, or by policy year."""

from typing import NamedTuple

from vitalicia.numerics.compiled import Record, compiled, fill, inlined, record
from vitalicia.valuation.contract import year_of
from vitalicia.valuation.flows import LEGS, PREMIUMS, REFUNDS, UPKEEP
from vitalicia.valuation.model import YEARS


class Values(NamedTuple):
    benefits: float
    refunds: float  # per unit of first-year premium
    premiums: float  # likewise
    upkeep: float  # per unit of yearly expense


class Prices(NamedTuple):
    """What turns `Values` into a reserve."""

    refunded: float
    received: float
    commission: float
    expense: float
    inflation: float


BENEFIT_VALUE, REFUND_VALUE, PREMIUM_VALUE, UPKEEP_VALUE = range(4)

# A reversionary annuity is a sum of three parts, each in proportion to one survival: the first
# life's, the second's, and that of both. Kept apart, they give its value at any later date.
FIRST, SECOND, BOTH = range(3)

BY_YEAR = record(
    first="u1",
    last="u1",
    parts="u1",
    value=("f8", (3, 4, YEARS)),
    # At each anniversary still to come.
    alive=("f8", (2, YEARS)),
    discount=("f8", YEARS),
)


@inlined
def reserve(values: Values, prices: Prices) -> float:
    """For expenses without inflation."""
    outgo = values.benefits + prices.refunded * values.refunds + prices.expense * values.upkeep
    return outgo - (1 - prices.commission) * prices.received * values.premiums


@compiled
def add_up(flows: Record, contract: Record) -> Values:
    first = flows.first
    return Values(
        _present_value(flows, contract, 0, first[REFUNDS]),
        _present_value(flows, contract, first[REFUNDS], first[PREMIUMS]),
        _present_value(flows, contract, first[PREMIUMS], first[UPKEEP]),
        _present_value(flows, contract, first[UPKEEP], first[LEGS]),
    )


@inlined
def _present_value(flows: Record, contract: Record, start: int, stop: int) -> float:
    amounts, factors = flows.amount[start:stop], flows.discount[start:stop]
    own, reverted = flows.own[start:stop], flows.reverted[start:stop]
    # Two sums, since each addition waits for the last.
    even = odd = 0.0
    for pair in range(len(amounts) // 2):
        even += amounts[2 * pair] * factors[2 * pair] * own[2 * pair]
        odd += amounts[2 * pair + 1] * factors[2 * pair + 1] * own[2 * pair + 1]
    if len(amounts) % 2:
        even += amounts[-1] * factors[-1] * own[-1]
    for index in range(len(amounts) if contract.reversion else 0):
        odd += amounts[index] * factors[index] * reverted[index] * (1 - own[index])
    return even + odd


@compiled
def add_up_by_year(flows: Record, contract: Record, horizon: int, years: Record) -> None:
    """Fill the policy years before `horizon`."""
    years.first, years.last = year_of(flows.now), contract.end
    years.parts = 3 if contract.reversion else 1
    for part in range(years.parts):
        for kind in range(4):
            fill(years.value[part, kind, years.first : min(horizon, years.last + 1)], 0.0)
    for leg in range(LEGS):
        kind = max(BENEFIT_VALUE, leg - REFUNDS + REFUND_VALUE)
        start, stop = flows.first[leg], flows.first[leg + 1]
        amounts, factors, own = (
            flows.amount[start:stop],
            flows.discount[start:stop],
            flows.own[start:stop],
        )
        in_year, values = flows.year[start:stop], years.value[FIRST, kind]
        year, total = years.first, 0.0
        for index in range(len(amounts)):
            if in_year[index] != year:
                values[year] += total
                year, total = in_year[index], 0.0
            total += amounts[index] * factors[index] * own[index]
        values[year] += total
        for index in range(len(amounts) if contract.reversion else 0):
            reverted = amounts[index] * factors[index] * flows.reverted[start + index]
            years.value[SECOND, kind, in_year[index]] += reverted
            years.value[BOTH, kind, in_year[index]] -= reverted * own[index]
    for index in range(flows.first[UPKEEP], flows.first[LEGS]):
        year = flows.year[index]
        years.discount[year] = flows.discount[index]
        years.alive[FIRST, year] = flows.own[index]
        years.alive[SECOND, year] = flows.reverted[index] if contract.reversion else 1.0


@inlined
def expense_in_year(prices: Prices, today: float, year: int) -> float:
    if not prices.inflation:
        return prices.expense
    return float(prices.expense * (1 + prices.inflation) ** (year - today / 12))


@compiled
def roll_back(years: Record, prices: Prices, today: float, remaining: Record) -> float:
    """The reserve without lapses.

    `remaining[n]` becomes the present value of the reserve at anniversary n, counted only if
    every life is alive then.
    """
    net_premium, deflator = (1 - prices.commission) * prices.received, 1 / (1 + prices.inflation)
    total = 0.0
    for part in range(years.parts):
        expense, tail = expense_in_year(prices, today, years.last), 0.0
        for year in range(years.last, years.first - 1, -1):
            tail += (
                years.value[part, BENEFIT_VALUE, year]
                + prices.refunded * years.value[part, REFUND_VALUE, year]
                + expense * years.value[part, UPKEEP_VALUE, year]
                - net_premium * years.value[part, PREMIUM_VALUE, year]
            )
            expense *= deflator
            earlier_parts = remaining[year] if part else 0.0
            remaining[year] = earlier_parts + tail * others_alive(years, part, year)
        total += tail
    return total


@inlined
def others_alive(years: Record, part: int, year: int) -> float:
    """The survival of the life that this part does not depend on."""
    return 1.0 if part == BOTH else float(years.alive[SECOND - part, year])

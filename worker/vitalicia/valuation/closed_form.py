"""A year at a time instead of a flow at a time, for the contracts that fill most books.

When one life has its birthdays on the anniversaries, survivors are linear within each policy year.
At a flat rate a year of payments is then worth exactly `opening * l[k] + closing * l[k + 1]`, with
the same two weights every year. Sums are taken term by term: no formula divides by a rate.
"""

import math

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import Record, compiled, fill, inlined, record
from vitalicia.numerics.powers import power
from vitalicia.schemas.columns import ClaimTiming
from vitalicia.valuation.contract import NEVER, capital_at_maturity, opening_benefit, year_of
from vitalicia.valuation.lives import Life
from vitalicia.valuation.values import (
    BENEFIT_VALUE,
    FIRST,
    PREMIUM_VALUE,
    SECOND,
    UPKEEP_VALUE,
)

# Opening and closing, for a whole year and then for what is left of the current one.
Weights = tuple[float, float, float, float]

_LEG = record(
    kind="u1",
    start="i8",
    end="i8",
    growth="f8",  # as a yearly factor
    opening="f8",
    closing="f8",
    # The same weights for what is left of the current year, with its amount, discounted to now.
    rest_opening="f8",
    rest_closing="f8",
    # The amount of the first year, discounted to pricing; that of the first year after the
    # current one, discounted to now.
    first_amount="f8",
    later_amount="f8",
)
YEARLY_LEGS = record(
    rate="f8",
    discount="f8",
    year="i8",  # the current one, and the months gone in it
    months="f8",
    monthly_discount="f8",
    to_now="f8",  # from the start of the current year
    priced_to_now="f8",
    count="i8",
    legs=(_LEG, 4),
)
# One table at one rate: the values by kind, per unit of the table's survivors.
CLOSED_PASS = record(key="i8", rate="f8", priced=("f8", 4), now=("f8", 4))


@inlined
def has_closed_form(contract: Record) -> bool:
    return bool(
        contract.growth_step == 12
        and contract.payment_step > 0
        and contract.guarantee_end == contract.growth_from
        and contract.frozen_from == NEVER
        and not (contract.grows_linearly or contract.refund_end or contract.balance)
        and not (contract.first_death or contract.reversion or contract.covers_care)
        and not contract.pays_again_at_maturity
    )


@compiled
def list_yearly_legs(yearly: Record, contract: Record, rate: float, with_upkeep: bool) -> None:
    yearly.rate, yearly.discount, yearly.count = rate, 1 / (1 + rate), 0
    yearly.year = year_of(contract.now)
    yearly.months = contract.now - 12 * yearly.year
    force = math.log1p(rate) / 12
    yearly.monthly_discount, yearly.to_now = math.exp(-force), math.exp(-force * yearly.months)
    yearly.priced_to_now = power(yearly.discount, yearly.year - contract.priced_at) * yearly.to_now
    start, end, priced_at = contract.start, contract.end, contract.priced_at
    if contract.pays_annuity or contract.pays_on_death:
        if contract.pays_annuity:
            weights = _instalments(yearly, contract.payment_step, contract.in_advance)
        else:
            weights = _claims(yearly, contract.claim_timing)
        amount, growth = opening_benefit(contract, start), 1 + contract.growth
        _add_leg(yearly, BENEFIT_VALUE, start, end, amount, growth, weights, priced_at)
    once = (1.0, 0.0, 1.0 * (yearly.months == 0), 0.0)  # a payment on the anniversary
    if contract.pays_at_maturity:
        amount = capital_at_maturity(contract)
        _add_leg(yearly, BENEFIT_VALUE, end, end + 1, amount, 1.0, once, priced_at)
    step, growth = contract.premium_step, 1 + contract.premium_growth
    weights = once if step == 12 else _instalments(yearly, step, True)
    paid_up = min(end, contract.premium_end)
    _add_leg(yearly, PREMIUM_VALUE, priced_at, paid_up, 1.0, growth, weights, priced_at)
    if with_upkeep:
        _add_leg(yearly, UPKEEP_VALUE, priced_at, end, 1.0, 1.0, once, priced_at)


@inlined
def _add_leg(
    yearly: Record,
    kind: int,
    start: int,
    end: int,
    amount: float,
    growth: float,
    weights: Weights,
    priced_at: int,
) -> None:
    leg, year = yearly.legs[yearly.count], yearly.year
    yearly.count += 1
    leg.kind, leg.start, leg.end, leg.growth = kind, start, end, growth
    leg.first_amount = amount * power(yearly.discount, start - priced_at)
    current = amount * power(growth, year - start) if start <= year < end else 0.0
    leg.opening, leg.closing = weights[0], weights[1]
    leg.rest_opening, leg.rest_closing = current * weights[2], current * weights[3]
    if start <= year:
        leg.later_amount = current * growth * yearly.discount / yearly.to_now
    else:
        leg.later_amount = leg.first_amount / yearly.priced_to_now


@inlined
def _instalments(yearly: Record, step: int, in_advance: bool) -> Weights:
    by_step = power(yearly.monthly_discount, step)
    month = 0 if in_advance else step
    worth = step / 12 * (1.0 if in_advance else by_step)
    # An instalment due right now is still to come only if it is paid in advance.
    first_to_come = math.ceil(yearly.months) if in_advance else math.floor(yearly.months) + 1
    total = late = rest_total = rest_late = 0.0
    while month < 12 + (not in_advance):
        to_come = worth * (month >= first_to_come)
        total, late = total + worth, late + worth * month
        rest_total, rest_late = rest_total + to_come, rest_late + to_come * month
        month, worth = month + step, worth * by_step
    late, rest_late, to_now = late / 12, rest_late / 12, yearly.to_now
    return total - late, late, (rest_total - rest_late) / to_now, rest_late / to_now


@inlined
def _claims(yearly: Record, timing: int) -> Weights:
    share_left, to_year_end = 1 - yearly.months / 12, yearly.discount / yearly.to_now
    if timing == ClaimTiming.end_of_year:
        whole, rest = yearly.discount, share_left * to_year_end
    elif timing == ClaimTiming.mid_year:
        whole, rest = math.sqrt(yearly.discount), share_left * math.sqrt(to_year_end)
    else:
        next_month = int(yearly.months) + 1
        to_next_month = power(yearly.monthly_discount, next_month) / yearly.to_now
        whole, rest = 0.0, (next_month - yearly.months) / 12 * math.sqrt(to_next_month)
        worth = math.sqrt(yearly.monthly_discount) / 12
        for month in range(12):
            whole += worth
            rest += worth / yearly.to_now * (month >= next_month)
            worth *= yearly.monthly_discount
    return whole, -whole, rest, -rest


@inlined
def _series(leg: Record, alive: Floats, ratio: float, youngest: int, oldest: int) -> float:
    """The value at age `youngest` of the years up to `oldest`, per unit of the first's amount."""
    if oldest <= youngest:
        return 0.0
    # Each age between the two closes one year and opens the next.
    weight, total, age = leg.closing + ratio * leg.opening, leg.closing * alive[oldest], oldest
    square = ratio * ratio
    # Four ages a step, since each step waits for the last. Unsigned ages index faster.
    while age - 4 > youngest:
        age -= 4
        at = np.uint8(age)
        four = alive[at] + ratio * alive[at + 1] + square * (alive[at + 2] + ratio * alive[at + 3])
        total = total * (square * square) + weight * four
    while age - 1 > youngest:
        age -= 1
        total = total * ratio + weight * alive[np.uint8(age)]
    return float(leg.opening * alive[youngest] + total)


@compiled
def closed_values(yearly: Record, cohort: Record, age: int, result: Record) -> None:
    """The values when priced and now share the later years, so one pass gives both."""
    alive, year = cohort.survivors, yearly.year
    for kind in range(4):
        result.priced[kind] = result.now[kind] = 0.0
    for index in range(yearly.count):
        leg = yearly.legs[index]
        oldest, ratio = min(age + leg.end, cohort.end_age), yearly.discount * leg.growth
        gone = _series(leg, alive, ratio, age + leg.start, min(oldest, age + year + 1))
        later = _series(leg, alive, ratio, age + max(leg.start, year + 1), oldest)
        now = leg.later_amount * later
        result.priced[leg.kind] += leg.first_amount * gone + yearly.priced_to_now * now
        if age + year < oldest:
            now += leg.rest_opening * alive[age + year] + leg.rest_closing * alive[age + year + 1]
        result.now[leg.kind] += now


@compiled
def closed_values_by_year(yearly: Record, life: Life, last: int, years: Record) -> None:
    """A catastrophe's toll is taken in full: the caller redoes the year over which it builds."""
    age, first, scale = int(life.age) // 12, yearly.year, life.scale * (1 - life.toll)
    alive, span = life.cohort.survivors[age : life.cohort.end_age + 1], last + 1 - first
    years.first, years.last, years.parts = first, last, 1
    for kind in range(4):
        fill(years.value[FIRST, kind, first : last + 1], 0.0)
    fill(years.alive[SECOND, first : last + 1], 1.0)
    survival, factors = years.alive[FIRST, first:], years.discount[first:]
    later_alive, factor, v = alive[first:], 1 / yearly.to_now, yearly.discount
    for year in range(span):
        survival[year] = scale * later_alive[year] if year < len(later_alive) else 0.0
        factors[year], factor = factor, factor * v
    for index in range(yearly.count):
        leg = yearly.legs[index]
        values, opening, closing = years.value[FIRST, leg.kind], leg.opening, leg.closing
        rest = leg.rest_opening * alive[first] + leg.rest_closing * alive[first + 1]
        values[first] += scale * rest
        start = max(leg.start, first + 1)
        later_values, later_alive = values[start : min(leg.end, len(alive) - 1)], alive[start:]
        worth, ratio = scale * leg.later_amount, v * leg.growth
        for year in range(len(later_values)):
            yearly_value = opening * later_alive[year] + closing * later_alive[year + 1]
            later_values[year] += worth * yearly_value
            worth *= ratio

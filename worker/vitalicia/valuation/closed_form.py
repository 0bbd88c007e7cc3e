"""A year at a time instead of a flow at a time, for the contracts that fill most books.

When one life has its birthdays on the anniversaries, survivors are linear within each policy year.
At a flat rate a year of payments is then worth exactly `opening * l[k] + closing * l[k + 1]`, with
the same two weights every year. Sums are taken term by term: no formula divides by a rate.
"""

import math

from vitalicia.schemas.columns import ClaimTiming
from vitalicia.valuation.compiled import Record, compiled, inlined, record
from vitalicia.valuation.contract import NEVER, capital_at_maturity, year_of
from vitalicia.valuation.lives import Life
from vitalicia.valuation.values import (
    BENEFIT_VALUE,
    FIRST,
    PREMIUM_VALUE,
    SECOND,
    UPKEEP_VALUE,
    Values,
)

_LEG = record(
    kind="i8",
    start="i8",
    end="i8",
    amount="f8",  # in the year `start`
    growth="f8",  # as a yearly factor
    opening="f8",
    closing="f8",
    # The same weights for what is left of the current year, discounted to now.
    rest_opening="f8",
    rest_closing="f8",
)
YEARLY_LEGS = record(
    rate="f8",
    discount="f8",
    year="i8",  # the current one, and the months gone in it
    months="f8",
    monthly_discount="f8",
    to_now="f8",  # from the start of the current year
    count="i8",
    legs=(_LEG, 4),
)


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
    start, end, growth = contract.start, contract.end, 1 + contract.growth
    if contract.pays_annuity or contract.pays_on_death:
        amount = contract.benefit * growth ** (start - contract.growth_from)
        leg = _add_leg(yearly, BENEFIT_VALUE, start, end, amount, growth)
        if contract.pays_annuity:
            _weigh_instalments(leg, yearly, contract.payment_step, contract.in_advance)
        else:
            _weigh_claims(leg, yearly, contract.claim_timing)
    if contract.pays_at_maturity:
        leg = _add_leg(yearly, BENEFIT_VALUE, end, end + 1, capital_at_maturity(contract), 1.0)
        _weigh_instalments(leg, yearly, 12, True)
    start, growth = contract.priced_at, 1 + contract.premium_growth
    leg = _add_leg(yearly, PREMIUM_VALUE, start, min(end, contract.premium_end), 1.0, growth)
    _weigh_instalments(leg, yearly, contract.premium_step, True)
    if with_upkeep:
        _weigh_instalments(_add_leg(yearly, UPKEEP_VALUE, start, end, 1.0, 1.0), yearly, 12, True)


@inlined
def _add_leg(
    yearly: Record, kind: int, start: int, end: int, amount: float, growth: float
) -> Record:
    leg = yearly.legs[yearly.count]
    yearly.count += 1
    leg.kind, leg.start, leg.end, leg.amount, leg.growth = kind, start, end, amount, growth
    return leg


@inlined
def _weigh_instalments(leg: Record, yearly: Record, step: int, in_advance: bool) -> None:
    by_step = yearly.discount if step == 12 else yearly.monthly_discount**step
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
    leg.opening, leg.closing = total - late / 12, late / 12
    leg.rest_opening = (rest_total - rest_late / 12) / yearly.to_now
    leg.rest_closing = rest_late / 12 / yearly.to_now


@inlined
def _weigh_claims(leg: Record, yearly: Record, timing: int) -> None:
    share_left, to_year_end = 1 - yearly.months / 12, yearly.discount / yearly.to_now
    if timing == ClaimTiming.end_of_year:
        whole, rest = yearly.discount, share_left * to_year_end
    elif timing == ClaimTiming.mid_year:
        whole, rest = math.sqrt(yearly.discount), share_left * math.sqrt(to_year_end)
    else:
        next_month = int(yearly.months) + 1
        to_next_month = yearly.monthly_discount**next_month / yearly.to_now
        whole, rest = 0.0, (next_month - yearly.months) / 12 * math.sqrt(to_next_month)
        worth = math.sqrt(yearly.monthly_discount) / 12
        for month in range(12):
            whole += worth
            rest += worth / yearly.to_now * (month >= next_month)
            worth *= yearly.monthly_discount
    leg.opening, leg.closing, leg.rest_opening, leg.rest_closing = whole, -whole, rest, -rest


@inlined
def _series(leg: Record, cohort: Record, age: int, ratio: float, start: int, end: int) -> float:
    """The value at year `start` of the years up to `end`, per unit of that year's amount."""
    alive, opening, closing = cohort.survivors, leg.opening, leg.closing
    total, older = 0.0, age + end
    while older > age + start:
        older -= 1
        total = total * ratio + (opening * alive[older] + closing * alive[older + 1])
    return total


@compiled
def closed_values(yearly: Record, life: Life, priced_at: int) -> tuple[Values, Values]:
    """When priced and now, per unit of the table's survivors. The two share the later years."""
    cohort, age = life.cohort, int(life.age / 12)
    alive, v, year = cohort.survivors, yearly.discount, yearly.year
    benefits = premiums = upkeep = (0.0, 0.0)
    for index in range(yearly.count):
        leg = yearly.legs[index]
        end, ratio = min(leg.end, cohort.end_age - age), v * leg.growth
        gone = _series(leg, cohort, age, ratio, leg.start, min(end, year + 1))
        then, now = leg.amount * v ** (leg.start - priced_at) * gone, 0.0
        if year < end:
            later_start = max(leg.start, year + 1)
            later_amount = leg.amount * leg.growth ** (later_start - leg.start)
            later = later_amount * _series(leg, cohort, age, ratio, later_start, end)
            later *= v ** (later_start - year)
            then, now = then + later * v ** (year - priced_at), later / yearly.to_now
            if leg.start <= year:
                rest = (
                    leg.rest_opening * alive[age + year] + leg.rest_closing * alive[age + year + 1]
                )
                now += later_amount / leg.growth * rest
        if leg.kind == BENEFIT_VALUE:
            benefits = (benefits[0] + then, benefits[1] + now)
        elif leg.kind == PREMIUM_VALUE:
            premiums = (then, now)
        else:
            upkeep = (then, now)
    return (
        Values(benefits[0], 0.0, premiums[0], upkeep[0]),
        Values(benefits[1], 0.0, premiums[1], upkeep[1]),
    )


@compiled
def closed_values_by_year(yearly: Record, life: Life, last: int, years: Record) -> None:
    """A catastrophe's toll is taken in full: the caller redoes the year over which it builds."""
    cohort, age = life.cohort, int(life.age / 12)
    alive, first, scale = cohort.survivors, yearly.year, life.scale * (1 - life.toll)
    years.first, years.last, years.parts = first, last, 1
    factor = 1 / yearly.to_now
    for year in range(first, last + 1):
        years.discount[year], years.alive[SECOND, year] = factor, 1.0
        years.alive[FIRST, year] = scale * alive[min(age + year, cohort.end_age)]
        factor *= yearly.discount
        for kind in range(4):
            years.value[FIRST, kind, year] = 0.0
    for index in range(yearly.count):
        leg = yearly.legs[index]
        start, end = max(leg.start, first), min(leg.end, cohort.end_age - age)
        amount = scale * leg.amount * leg.growth ** (start - leg.start)
        for year in range(start, end):
            before, after = alive[age + year], alive[age + year + 1]
            if year == first:
                worth = leg.rest_opening * before + leg.rest_closing * after
            else:
                worth = years.discount[year] * (leg.opening * before + leg.closing * after)
            years.value[FIRST, leg.kind, year] += amount * worth
            amount *= leg.growth

"""Value a contract on one table and one discounting, by the quickest exact way.

A policy takes five such passes or more, and most differ from the last in one respect. The
workspace remembers what is still good.
"""

import math

from vitalicia.numerics.compiled import Record, compiled, inlined, record
from vitalicia.valuation.care import CARE_STATES
from vitalicia.valuation.chances import Lives, weigh_flows
from vitalicia.valuation.closed_form import (
    CLOSED_PASS,
    YEARLY_LEGS,
    closed_values,
    closed_values_by_year,
    has_closed_form,
    list_yearly_legs,
)
from vitalicia.valuation.contract import CONTRACT, NEVER, year_of
from vitalicia.valuation.discounting import FLAT, Discounting, discount_flows
from vitalicia.valuation.flows import FLOWS
from vitalicia.valuation.listing import list_flows
from vitalicia.valuation.model import COHORT, TABULATED, YEARS
from vitalicia.valuation.values import (
    BENEFIT_VALUE,
    BY_YEAR,
    PREMIUM_VALUE,
    UPKEEP_VALUE,
    Values,
    add_up,
    add_up_by_year,
)

_REMEMBERED = 8  # more than the tables and rates that one policy combines

WORKSPACE = record(
    contract=CONTRACT,
    closed="?",  # whether the contract has a closed form
    with_upkeep="?",
    yearly=YEARLY_LEGS,
    closed_count="i8",
    closed_passes=(CLOSED_PASS, _REMEMBERED),
    listed_at="f8",
    weighed_on="i8",
    discounted_at="f8",
    years=BY_YEAR,
    remaining=("f8", YEARS),
    surrender=("f8", YEARS),
    shocked=(COHORT, 2),
    states=CARE_STATES,
    flows=FLOWS,
)
_NO_KEY = -1


@inlined
def start_afresh(work: Record) -> None:
    """Call this whenever the contract has changed."""
    work.closed = has_closed_form(work.contract)
    work.yearly.rate = work.listed_at = math.nan
    work.closed_count = 0


@inlined
def _takes_closed_form(work: Record, lives: Lives, discounting: Discounting) -> bool:
    life = lives.first
    linear = life.cohort.law == TABULATED and life.factor == 1 and int(life.age) % 12 == 0
    usual_time = life.since == work.contract.now or life.since == 12 * work.contract.priced_at
    return bool(work.closed and linear and usual_time and discounting.which == FLAT)


@inlined
def _yearly_legs(work: Record, rate: float) -> Record:
    if work.yearly.rate != rate:
        list_yearly_legs(work.yearly, work.contract, rate, work.with_upkeep)
    return work.yearly


@inlined
def present_values(work: Record, lives: Lives, discounting: Discounting) -> Values:
    """At the time when `lives` are known to be alive."""
    if not _takes_closed_form(work, lives, discounting):
        return add_up(prepared_flows(work, lives, discounting), work.contract)
    life, rate, index = lives.first, discounting.rate, 0
    known = work.closed_passes[0]
    while index < work.closed_count and (known.key != lives.key or known.rate != rate):
        index += 1
        known = work.closed_passes[index]
    if index == work.closed_count:
        known.key, known.rate, work.closed_count = lives.key, rate, index + 1
        closed_values(_yearly_legs(work, rate), life.cohort, int(life.age) // 12, known)
    values, scale = known.now if life.since == work.contract.now else known.priced, life.scale
    benefits, premiums = values[BENEFIT_VALUE] * scale, values[PREMIUM_VALUE] * scale
    return Values(benefits, 0.0, premiums, values[UPKEEP_VALUE] * scale)


@compiled
def values_by_year(work: Record, lives: Lives, discounting: Discounting) -> Record:
    contract, horizon = work.contract, NEVER
    if _takes_closed_form(work, lives, discounting):
        yearly = _yearly_legs(work, discounting.rate)
        closed_values_by_year(yearly, lives.first, contract.end, work.years)
        if not lives.first.toll:
            return work.years
        horizon = year_of(contract.now) + 2
        list_flows(work.flows, contract, contract.now, horizon)
        discount_flows(work.flows, discounting)
        weigh_flows(work.flows, contract, lives, work.states)
        work.listed_at = math.nan
    else:
        prepared_flows(work, lives, discounting)
    add_up_by_year(work.flows, contract, horizon, work.years)
    return work.years


@compiled
def prepared_flows(work: Record, lives: Lives, discounting: Discounting) -> Record:
    """The flows with their discount factors and their chances."""
    flows, now = work.flows, lives.first.since
    if work.listed_at != now:
        list_flows(flows, work.contract, now, NEVER)
        work.listed_at, work.weighed_on, work.discounted_at = now, _NO_KEY, math.nan
    # No rate is as large as a curve's key.
    key = discounting.rate if discounting.which == FLAT else 10.0 + discounting.which
    if work.discounted_at != key:
        discount_flows(flows, discounting)
        work.discounted_at = key
    if work.weighed_on != lives.key:
        weigh_flows(flows, work.contract, lives, work.states)
        work.weighed_on = lives.key
    return flows

"""Value a contract on one table and one discounting, by the quickest exact way.

A policy takes five such passes or more, and most differ from the last in one respect. The
workspace remembers what is still good.
"""

import math

from vitalicia.valuation.care import CARE_STATES
from vitalicia.valuation.chances import Lives, weigh_flows
from vitalicia.valuation.closed_form import (
    YEARLY_LEGS,
    closed_values,
    closed_values_by_year,
    has_closed_form,
    list_yearly_legs,
)
from vitalicia.valuation.compiled import Record, compiled, inlined, record
from vitalicia.valuation.contract import CONTRACT, NEVER, year_of
from vitalicia.valuation.discounting import FLAT, Discounting, discount_flows
from vitalicia.valuation.flows import FLOWS, list_flows
from vitalicia.valuation.model import COHORT, TABULATED, YEARS
from vitalicia.valuation.values import BY_YEAR, Values, add_up, add_up_by_year

_REMEMBERED = 8
_CLOSED_PASS = record(key="i8", rate="f8", benefits="f8", premiums="f8", upkeep="f8")

WORKSPACE = record(
    contract=CONTRACT,
    closed="?",  # whether the contract has a closed form
    with_upkeep="?",
    yearly=YEARLY_LEGS,
    closed_count="i8",
    closed_passes=(_CLOSED_PASS, _REMEMBERED),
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


@compiled
def present_values(work: Record, lives: Lives, discounting: Discounting) -> Values:
    """At the time when `lives` are known to be alive: when priced, or now."""
    life, contract = lives.first, work.contract
    if not _takes_closed_form(work, lives, discounting):
        return add_up(prepared_flows(work, lives, discounting), contract)
    if life.since == contract.now:
        for index in range(work.closed_count):
            known = work.closed_passes[index]
            if known.key == lives.key and known.rate == discounting.rate:
                return _scaled(
                    Values(known.benefits, 0.0, known.premiums, known.upkeep), life.scale
                )
    then, now = closed_values(_yearly_legs(work, discounting.rate), life)
    known = work.closed_passes[work.closed_count]
    known.key, known.rate = lives.key, discounting.rate
    known.benefits, known.premiums, known.upkeep = now.benefits, now.premiums, now.upkeep
    work.closed_count = min(work.closed_count + 1, _REMEMBERED - 1)
    return _scaled(now if life.since == contract.now else then, life.scale)


@inlined
def _scaled(values: Values, by: float) -> Values:
    return Values(values.benefits * by, 0.0, values.premiums * by, values.upkeep * by)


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

"""A life under complementary covers: their rates, and the rate at which the policy leaves."""

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import (
    Lanes,
    counting,
    lanes_over,
    load,
    repeated,
    smaller,
    store,
    where,
)
from vitalicia.numerics.records import Records
from vitalicia.valuation.basis.classes import AssumptionChange, PackedClass
from vitalicia.valuation.basis.lives import CoverRates, Insured, cohorts_of
from vitalicia.valuation.basis.survival import (
    Cohort,
    copy_life,
    disability_multiples,
    known_alive,
    present_year,
    rates_on_table,
    shocked_q,
    survive,
)
from vitalicia.valuation.contracts.legs import Contract
from vitalicia.valuation.outcome import Fault
from vitalicia.valuation.years import lanes_start

_HIGHEST_SHOCKED_RATE = 0.999


@inlined
def _leaving_rate(rates: CoverRates, covers: int, at: int) -> Lanes:
    """Q = 1 − (1 − q) · Π(1 − r), over the covers that end the policy."""
    leaving = load(rates.of_death, at)
    for cover in range(covers):
        if rates.ends_policy[cover]:
            leaving = leaving + load(rates.of_claim[cover], at) * (1 - leaving)
    return leaving


@compiled
def add_covers(
    insured: Insured,
    contract: Contract,
    risk_class: PackedClass,
    table: int,
    cohorts: Records[Cohort],
    born: int,
    years: int,
) -> Fault:
    """Give a life that has its rates of death those of its covers, on one of the class's tables."""
    life, rates = insured.first, insured.cover_rates
    for place in range(contract.cover_count):
        cover = risk_class.covers[contract.covers[place]]
        own, male = cohorts_of(cover.tables[table], life.sex, life.whole_age, born)
        if not cohorts[own].end_age:
            return Fault.no_select_rates
        rates.ends_policy[place] = cover.ends_policy
        for at in lanes_over(0, years + 1):
            given = rates_on_table(
                cover.tables[table], cohorts[own], cohorts[male], life.whole_age, at
            )
            store(rates.of_claim[place], at, given)
    alive = repeated(1.0)
    for at in lanes_over(0, years + 1):
        store(rates.of_death, at, load(life.rates, at))
        alive = survive(life, at, _leaving_rate(rates, contract.cover_count, at), alive)
    return Fault.none


@compiled
def shock_covers(
    shocked: Insured,
    insured: Insured,
    contract: Contract,
    risk_class: PackedClass,
    change: AssumptionChange,
    years: int,
) -> None:
    """Copy a life under covers, with the rates from its present age on as a change makes them."""
    life, usual, rates = insured.first, insured.cover_rates, shocked.cover_rates
    copy_life(shocked.first, life)
    alive, present = repeated(1.0), present_year(life)
    for at in lanes_over(lanes_start(present), years + 1):
        store(rates.of_death, at, shocked_q(load(usual.of_death, at), change.mortality))
        for place in range(contract.cover_count):
            multiples, given = repeated(change.mortality), load(usual.of_claim[place], at)
            if risk_class.covers[contract.covers[place]].is_disability:
                multiples = disability_multiples(
                    life, change.first_year_disability, change.disability, at
                )
            changed = smaller(_HIGHEST_SHOCKED_RATE, multiples * given)
            store(
                rates.of_claim[place],
                at,
                where((multiples - 1) * (multiples - 1) > 0, changed, given),
            )
            rates.ends_policy[place] = usual.ends_policy[place]
        leaving = _leaving_rate(rates, contract.cover_count, at)
        alive = survive(shocked.first, at, where(counting(at) < present, 0.0, leaving), alive)
    known_alive(shocked.first, life.since)

"""The chance that each flow is paid."""

from typing import NamedTuple

from vitalicia.valuation.care import follow_states, states_at
from vitalicia.valuation.compiled import Record, compiled, inlined
from vitalicia.valuation.flows import ANNUITY, CLAIMS, LEGS, PREMIUMS, UPKEEP
from vitalicia.valuation.lives import Life, survival


class Lives(NamedTuple):
    """The insured on one table. Without a second life, `second` is never consulted."""

    first: Life
    second: Life
    care: Record
    in_care: bool
    # Equal keys mean the same table, so that what was computed on it can be used again.
    key: int


@inlined
def all_alive(contract: Record, lives: Lives, time: float) -> float:
    """Survival of whoever pays the premiums: the first life, or both under first-death cover."""
    chance = survival(lives.first, time)
    return chance * survival(lives.second, time) if contract.first_death else chance


@compiled
def weigh_flows(flows: Record, contract: Record, lives: Lives, states: Record) -> None:
    if contract.covers_care:
        _weigh_care_flows(flows, contract, lives, states)
        return
    first = flows.first
    for index in range(flows.count):
        flows.own[index] = all_alive(contract, lives, flows.alive_at[index])
    last = first[PREMIUMS] - 1
    for index in range(first[CLAIMS], last + 1):
        dead_by = flows.dead_by[index]
        follows = index < last and flows.alive_at[index + 1] == dead_by
        flows.own[index] -= flows.own[index + 1] if follows else all_alive(contract, lives, dead_by)
    if contract.reversion:
        for leg in range(LEGS):
            share = contract.reversion if leg == ANNUITY else 1.0 * (leg == UPKEEP)
            for index in range(first[leg], first[leg + 1]):
                alive = survival(lives.second, flows.time[index]) if share else 0.0
                flows.reverted[index] = share * alive


@compiled
def _weigh_care_flows(flows: Record, contract: Record, lives: Lives, states: Record) -> None:
    follow_states(states, lives.care, lives.first, lives.in_care, 12 * contract.end)
    for leg in (ANNUITY, PREMIUMS, UPKEEP):
        for index in range(flows.first[leg], flows.first[leg + 1]):
            active, cared_for = states_at(states, lives.care, lives.first, flows.time[index])
            flows.own[index] = (leg != ANNUITY) * active + (leg != PREMIUMS) * cared_for


@inlined
def chance_of(flows: Record, contract: Record, index: int) -> float:
    own = flows.own[index]
    return float(own + flows.reverted[index] * (1 - own) if contract.reversion else own)

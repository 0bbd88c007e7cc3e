"""The chance that each flow is paid."""

from typing import NamedTuple

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import Record, compiled, inlined
from vitalicia.valuation.care import follow_states, states_at
from vitalicia.valuation.flows import ANNUITY, CLAIMS, LEGS, PREMIUMS, UPKEEP
from vitalicia.valuation.lives import Life, survivals


class Lives(NamedTuple):
    """The insured on one table. Without a second life, `second` is never consulted."""

    first: Life
    second: Life
    care: Record
    in_care: bool
    # Equal keys mean the same table, so that what was computed on it can be used again.
    key: int


@compiled
def _all_alive(
    flows: Record, contract: Record, lives: Lives, times: Floats, chances: Floats
) -> None:
    """Survival of whoever pays the premiums: the first life, or both under first-death cover."""
    survivals(lives.first, times, chances, flows.ages)
    if contract.first_death:
        spare = flows.reverted[1:]
        survivals(lives.second, times, spare, flows.ages)
        for index in range(len(times)):
            chances[index] *= spare[index]


@compiled
def weigh_flows(flows: Record, contract: Record, lives: Lives, states: Record) -> None:
    if contract.covers_care:
        _weigh_care_flows(flows, contract, lives, states)
        return
    first = flows.first
    _all_alive(flows, contract, lives, flows.alive_at[: flows.count], flows.own)
    _weigh_deaths(flows, contract, lives)
    if contract.reversion:
        for leg in range(LEGS):
            start, stop = first[leg], first[leg + 1]
            share = contract.reversion if leg == ANNUITY else 1.0 * (leg == UPKEEP)
            reverted = flows.reverted[start:stop]
            if share:
                survivals(lives.second, flows.time[start:stop], reverted, flows.ages)
            for index in range(len(reverted)):
                reverted[index] = share * reverted[index] if share else 0.0


@inlined
def _weigh_deaths(flows: Record, contract: Record, lives: Lives) -> None:
    """Take off the survival to the end of each period, which is mostly the next one's start."""
    start, stop = flows.first[CLAIMS], flows.first[PREMIUMS]
    own, opens, closes = (
        flows.own[start:stop],
        flows.alive_at[start:stop],
        flows.dead_by[start:stop],
    )
    for index in range(len(own)):
        if index + 1 < len(own) and opens[index + 1] == closes[index]:
            own[index] -= own[index + 1]
        else:
            _all_alive(flows, contract, lives, closes[index : index + 1], flows.reverted)
            own[index] -= flows.reverted[0]


@compiled
def _weigh_care_flows(flows: Record, contract: Record, lives: Lives, states: Record) -> None:
    follow_states(states, lives.care, lives.first, lives.in_care, 12 * contract.end)
    for leg in (ANNUITY, PREMIUMS, UPKEEP):
        for index in range(flows.first[leg], flows.first[leg + 1]):
            active, cared_for = states_at(states, lives.care, lives.first, flows.time[index])
            flows.own[index] = (leg != ANNUITY) * active + (leg != PREMIUMS) * cared_for

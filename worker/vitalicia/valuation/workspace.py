"""Where the kernel works on one policy, and the steps that every measure is made of."""

from typing import NamedTuple

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import inlined
from vitalicia.numerics.records import Record, Records, array
from vitalicia.valuation.basis.care import CareStates, PackedCare
from vitalicia.valuation.basis.classes import TABLES, PackedClass, PackedTreaty, Settings
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.basis.lives import Insured, check_alive
from vitalicia.valuation.contracts.accumulations import Account
from vitalicia.valuation.contracts.legs import KINDS, Contract, LegsOfProduct, Sums
from vitalicia.valuation.contracts.statuses import PARTS
from vitalicia.valuation.contracts.terms.policy_terms import PolicyTerms
from vitalicia.valuation.outcome import Fault, Outcome
from vitalicia.valuation.projection.claims import ClaimsByAge, find_claims
from vitalicia.valuation.projection.payments import MOST_WEIGHINGS, Projection
from vitalicia.valuation.projection.probabilities import (
    Probabilities,
    find_care_probabilities,
    find_probabilities,
)
from vitalicia.valuation.projection.values import Values, ValuesByYear, add_up
from vitalicia.valuation.projection.weights import Weights, weigh
from vitalicia.valuation.years import WIDE, YEARS


class Persistency(Record):
    """What lapses leave, by policy year from the projection's first."""

    in_force: Floats = array(PARTS, YEARS)  # each of the contract's levels
    persisting: Floats = array(YEARS)  # of policies whose lives are all alive
    not_yet_lapsed: Floats = array(YEARS)  # of the same, just before each anniversary
    surrendered: Floats = array(YEARS)  # the share of those that lapses, times what it is paid
    lapsed: Floats = array(PARTS)


class Yearly(Record):
    """What the best estimate pays for a unit of a leg, by the projection's policy years."""

    inflation: Floats = array(YEARS)
    bonuses: Floats = array(YEARS)
    invested: Floats = array(YEARS)  # the reserve that bears a year's investment expense


class Workspace(Record):
    prepared: int  # the last stage of sharing.py whose work still stands
    # What those stages make: the contract and its lives, and the projection that prices it.
    for_pricing: Projection
    pricing_tariff: Probabilities
    pricing_second_order: Probabilities
    pricing_fault: int  # if either table has nobody alive to price
    contract: Contract
    insured: Records[Insured] = array(TABLES, of=Insured)

    sums: Sums
    account: Account
    care_states: CareStates
    claims: ClaimsByAge

    # From the valuation date on.
    projection: Projection
    weights: Records[Weights] = array(MOST_WEIGHINGS, of=Weights)
    first_order: Probabilities
    second_order: Probabilities

    # The best estimate's.
    by_year: ValuesByYear
    persistency: Persistency
    yearly: Yearly
    premium_unit: float  # what multiplies its premiums: P, or 1 where renewals have their own
    surrender_base: Floats = array(YEARS)  # the tariff reserve, if positive, or a balance
    surrender_values: Floats = array(YEARS)

    # For whatever is tried beside these: the tariff, a shock or a scenario.
    other_insured: Insured
    other_projection: Projection
    other_weights: Weights
    other_probabilities: Probabilities
    other_by_year: ValuesByYear
    other_persistency: Persistency
    other_yearly: Yearly

    row: Floats = array(WIDE)
    by_month: Floats = array(12 * WIDE)
    by_period: Floats = array(12, 2, KINDS, WIDE)


class Policy(NamedTuple):
    """The policy that is being valued, with all that the measures need to know of it."""

    terms: PolicyTerms
    product: LegsOfProduct
    risk_class: PackedClass
    treaty: PackedTreaty
    settings: Settings
    work: Workspace
    outcome: Outcome


@inlined
def weights_on(work: Workspace, interest: Interest) -> Weights:
    """The weights of the payments still to come, which are kept until those are listed again."""
    projection, place = work.projection, 0
    while place < projection.weighings and projection.weighed_on[place] != interest.key:
        place += 1
    if place == projection.weighings:
        projection.weighed_on[place], projection.weighings = interest.key, place + 1
        weigh(work.weights[place], projection, work.contract, work.sums, interest)
    return work.weights[place]


@inlined
def other_weights_on(work: Workspace, projection: Projection, interest: Interest) -> Weights:
    """The weights of any projection, which last only until this is called again."""
    weigh(work.other_weights, projection, work.contract, work.sums, interest)
    return work.other_weights


@inlined
def values_on(work: Workspace, survival: Probabilities, interest: Interest) -> Values[float]:
    """The present values of the payments still to come, without lapses."""
    return add_up(work.projection, weights_on(work, interest), survival)


@inlined
def insured_on(work: Workspace, risk_class: PackedClass, table: int) -> Insured:
    return work.insured[risk_class.same_as[table]]


@inlined
def follow(
    work: Workspace,
    survival: Probabilities,
    projection: Projection,
    insured: Insured,
    care: PackedCare,
) -> None:
    """Find the probabilities of a projection's payments, for lives known alive at its origin."""
    if work.contract.covers_care:
        find_care_probabilities(survival, projection, insured, care, work.care_states)
    else:
        find_probabilities(survival, projection, work.contract, insured)
    if work.contract.cover_count:
        find_claims(survival, projection, work.contract.cover_count, insured, work.claims)


@inlined
def follow_table(
    work: Workspace,
    survival: Probabilities,
    projection: Projection,
    risk_class: PackedClass,
    table: int,
) -> None:
    """`follow` the lives on one of the class's tables."""
    follow(work, survival, projection, insured_on(work, risk_class, table), risk_class.care[table])


@inlined
def check_alive_on(work: Workspace, risk_class: PackedClass, table: int, time: float) -> Fault:
    """Count survival on that table from `time`, and return a fault if it has nobody alive then."""
    return check_alive(insured_on(work, risk_class, table), work.contract.has_second_life, time)

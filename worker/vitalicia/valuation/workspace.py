"""Where the kernel works on one policy, and the two passes that every measure is made of."""

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import inlined
from vitalicia.numerics.records import Record, Records, array
from vitalicia.valuation.basis.care import CareStates, PackedCare
from vitalicia.valuation.basis.classes import TABLES, PackedClass
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.basis.lives import Insured
from vitalicia.valuation.contracts.accumulations import Account
from vitalicia.valuation.contracts.legs import KINDS, Contract
from vitalicia.valuation.contracts.statuses import PARTS
from vitalicia.valuation.projection.payments import MOST_WEIGHINGS, Projection
from vitalicia.valuation.projection.probabilities import (
    Probabilities,
    find_care_probabilities,
    find_probabilities,
)
from vitalicia.valuation.projection.values import Values, ValuesByYear, add_up, values_of
from vitalicia.valuation.projection.weights import Weights, weigh
from vitalicia.valuation.years import WIDE, YEARS


class Persistency(Record):
    """What lapses leave, by policy year from the projection's first."""

    in_force: Floats = array(PARTS, YEARS)  # each part's level
    persisting: Floats = array(YEARS)  # of policies whose lives are all alive
    surrendered: Floats = array(YEARS)  # the share of those that lapses, times what it is paid
    lapsed: Floats = array(PARTS)


class Workspace(Record):
    # The last policy differed from this one in its amounts alone, so its projection still stands.
    is_shared: bool
    # It differed at most in its dates and rates too, so its contract and lives still stand.
    is_prepared: bool
    # The payments from issue. They are kept for as long as the contracts are the same.
    at_issue: Projection
    is_listed_at_issue: bool
    # Their probabilities, and their values by kind.
    on_tariff: Probabilities
    on_second_order: Probabilities
    tariff_values: Floats = array(KINDS)
    second_order_values: Floats = array(KINDS)

    contract: Contract
    account: Account
    insured: Records[Insured] = array(TABLES, of=Insured)
    care_states: CareStates

    projection: Projection
    weights: Records[Weights] = array(MOST_WEIGHINGS, of=Weights)
    first_order: Probabilities
    second_order: Probabilities

    # The best estimate's.
    by_year: ValuesByYear
    persistency: Persistency
    inflation: Floats = array(YEARS)
    surrender_values: Floats = array(YEARS)

    # For whatever is tried beside these: the tariff, a shock or a scenario.
    other_insured: Insured
    other_projection: Projection
    other_weights: Weights
    other_probabilities: Probabilities
    other_by_year: ValuesByYear
    other_persistency: Persistency
    other_inflation: Floats = array(YEARS)

    row: Floats = array(WIDE)
    shock_rises: Floats = array(8)
    by_month: Floats = array(12 * WIDE)
    by_period: Floats = array(12, 2, KINDS, WIDE)


@inlined
def weights_on(work: Workspace, interest: Interest) -> Weights:
    return work.weights[_weighing(work, interest)]


@inlined
def _weighing(work: Workspace, interest: Interest) -> int:
    """The place of the projection's weights, which are kept until it is listed again."""
    projection, place = work.projection, 0
    while place < projection.weighings and projection.weighed_on[place] != interest.key:
        place += 1
    if place == projection.weighings:
        projection.weighed_on[place], projection.weighings = interest.key, place + 1
        weigh(work.weights[place], projection, work.contract, interest)
    return place


@inlined
def insured_on(work: Workspace, risk_class: PackedClass, table: int) -> Insured:
    return work.insured[risk_class.same_as[table]]


@inlined
def follow(
    work: Workspace,
    found: Probabilities,
    projection: Projection,
    insured: Insured,
    care: PackedCare,
) -> None:
    found.valued = 0
    if work.contract.covers_care:
        find_care_probabilities(found, projection, insured, care, work.care_states)
    else:
        find_probabilities(found, projection, work.contract, insured)


@inlined
def follow_table(
    work: Workspace,
    found: Probabilities,
    projection: Projection,
    risk_class: PackedClass,
    table: int,
) -> None:
    """Its lives must be known to be alive at the projection's origin."""
    follow(work, found, projection, insured_on(work, risk_class, table), risk_class.care[table])


@inlined
def values_on(work: Workspace, found: Probabilities, interest: Interest) -> Values[float]:
    return values_beside(work, found, found, interest)


@inlined
def values_beside(
    work: Workspace, found: Probabilities, other: Probabilities, interest: Interest
) -> Values[float]:
    """Those on `found`. The other's are added up in the same pass, and kept for `values_on`."""
    place = _weighing(work, interest)
    if not found.valued >> place & 1:
        found.valued |= 1 << place
        other.valued |= 1 << place
        weights = work.weights[place]
        add_up(work.projection, weights, found, found.values[place], other, other.values[place])
    return values_of(found.values[place])

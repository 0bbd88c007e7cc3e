"""The insured's survival on one table, at the nodes of a projection."""

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import Lanes, lanes_over, load, repeated, smaller, store
from vitalicia.numerics.records import Record, array
from vitalicia.valuation.basis.care import CareStates, PackedCare, follow_states, states_at
from vitalicia.valuation.basis.lives import Insured
from vitalicia.valuation.basis.survival import (
    fill_survival,
    survival_to,
)
from vitalicia.valuation.contracts.legs import INSURED, START, Contract
from vitalicia.valuation.contracts.statuses import (
    ACTIVE,
    BOTH,
    FIRST,
    GUARANTEED,
    IN_CARE,
    PARTS,
    SECOND,
    WIDOWED,
)
from vitalicia.valuation.projection.payments import ROOM, Node, Projection


class Probabilities(Record):
    """The survival on one table: a part's probability is its row at a node, times its `level`."""

    level: Floats = array(PARTS)
    # Each life's survival to the annuity's start, which a guarantee depends on.
    first_at_start: float
    second_at_start: float
    rows: Floats = array(PARTS, ROOM)  # last, as in a `Projection`


@compiled
def find_probabilities(
    survival: Probabilities, projection: Projection, contract: Contract, insured: Insured
) -> None:
    survival.level[FIRST] = 1.0
    for place in range(projection.node_count):
        node = projection.nodes[place]
        time = 12.0 * projection.first_year + node.months
        fill_survival(survival.rows[FIRST], node.row, insured.first, time, node.first, node.last)
        if contract.has_levels:
            _fill_other_parts(survival, contract, insured, time, node)
    if contract.has_levels:
        _find_levels(survival, projection, contract, insured)


@compiled
def _find_levels(
    survival: Probabilities, projection: Projection, contract: Contract, insured: Insured
) -> None:
    start, one = max(projection.origin, float(contract.dates[START])), repeated(1.0)
    survival.first_at_start, survival.second_at_start = survival_to(insured.first, start), 1.0
    if contract.has_second_life:
        survival.second_at_start = survival_to(insured.second, start)
    for part in range(contract.parts):
        survival.level[part] = with_all_alive(survival, contract, part, one, one)[0]


@inlined
def _fill_other_parts(
    survival: Probabilities, contract: Contract, insured: Insured, time: float, node: Node
) -> None:
    row, first, last = node.row, node.first, node.last
    if contract.has_guarantee:
        for at in lanes_over(row + first, row + last):
            store(survival.rows[GUARANTEED], at, repeated(1.0))
    if contract.has_second_life:
        fill_survival(survival.rows[SECOND], row, insured.second, time, first, last)
        for at in lanes_over(row + first, row + last):
            second = load(survival.rows[SECOND], at)
            store(survival.rows[BOTH], at, load(survival.rows[FIRST], at) * second)
            if contract.parts > WIDOWED:
                store(survival.rows[WIDOWED], at, second)


@compiled
def find_care_probabilities(
    survival: Probabilities,
    projection: Projection,
    insured: Insured,
    care: PackedCare,
    states: CareStates,
) -> None:
    follow_states(
        states, insured.care_transitions, care, insured.first, insured.in_care, projection.years
    )
    for place in range(projection.node_count):
        node = projection.nodes[place]
        for at in lanes_over(node.first, node.last):
            active, in_care = states_at(states, care, insured.first, node.months, at)
            store(survival.rows[ACTIVE], node.row + at, active)
            store(survival.rows[IN_CARE], node.row + at, in_care)
    survival.level[ACTIVE] = survival.level[IN_CARE] = 1.0
    survival.level[GUARANTEED] = 0.0


@inlined
def level_at_anniversaries(
    survival: Probabilities, contract: Contract, part: int, at: int
) -> Lanes:
    """A part's level for a policy whose lives must all be alive at these anniversaries."""
    if not contract.has_levels:
        return repeated(1.0)
    second = load(survival.rows[SECOND], at) if contract.has_second_life else repeated(1.0)
    return with_all_alive(survival, contract, part, load(survival.rows[FIRST], at), second)


@compiled
def with_all_alive(
    survival: Probabilities, contract: Contract, part: int, first: Lanes, second: Lanes
) -> Lanes:
    """A part's level, if every life must be alive at a time that has these two survivals."""
    if part != GUARANTEED and part != WIDOWED:
        return second if part == FIRST else first if part == SECOND else repeated(1.0)
    # Alive both then and at the annuity's start.
    first_later = smaller(first, survival.first_at_start)
    second_later = smaller(second, survival.second_at_start)
    if part == WIDOWED:
        return first - first_later
    insured, level = contract.statuses[INSURED], repeated(0.0)
    for term in range(insured.count):
        needs = insured.parts[term]
        of_first = first if needs == SECOND else first_later
        of_second = second if needs == FIRST else second_later
        level += insured.multiples[term] * of_first * of_second
    return level

"""The factors at each anniversary that an audit trail shows beside a policy's flows."""

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled
from vitalicia.numerics.lanes import lanes_over, load, repeated, store
from vitalicia.numerics.records import Record, array
from vitalicia.valuation.basis.discounting import Interest, discounts
from vitalicia.valuation.contracts.legs import ANYONE, INSURED
from vitalicia.valuation.contracts.statuses import SECOND
from vitalicia.valuation.projection.probabilities import Probabilities
from vitalicia.valuation.workspace import Workspace
from vitalicia.valuation.years import YEARS


class Trail(Record):
    """The factors on one basis, by policy year from that of the valuation date."""

    survival: Floats = array(YEARS)  # of whoever pays the premiums; with care, in either state
    survival_2: Floats = array(YEARS)
    persistency: Floats = array(YEARS)
    discount: Floats = array(YEARS)


@compiled
def write_trail(
    trail: Trail, work: Workspace, survival: Probabilities, interest: Interest, lapses: bool
) -> None:
    contract, projection = work.contract, work.projection
    status = contract.statuses[ANYONE if contract.covers_care else INSURED]
    for at in lanes_over(0, projection.years):
        alive = repeated(0.0)
        for term in range(status.count):
            alive += status.multiples[term] * load(survival.rows[status.parts[term]], at)
        store(trail.survival, at, alive)
        store(trail.survival_2, at, load(survival.rows[SECOND], at))
        store(
            trail.persistency,
            at,
            load(work.persistency.persisting, at) if lapses else repeated(1.0),
        )
        store(
            trail.discount,
            at,
            discounts(interest, 12 * projection.first_year - projection.curve_starts, at),
        )

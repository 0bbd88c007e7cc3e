"""Process risk: how far one life's present value may fall from its mean."""

import math

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.valuation.basis.classes import SECOND_ORDER
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.statuses import FIRST
from vitalicia.valuation.measures.best_estimate import Costs, best_estimate_flows, expected_costs
from vitalicia.valuation.projection.listing import list_payments, start_projection
from vitalicia.valuation.projection.payments import SURVIVES, WHOLE_MONTHS, whole_month_node
from vitalicia.valuation.projection.values import net_outgo, values_of
from vitalicia.valuation.workspace import Policy, Workspace, follow_table, other_weights_on
from vitalicia.valuation.years import YEARS


@compiled
def moments(policy: Policy, interest: Interest) -> tuple[float, float, float]:
    """The present value's mean, deviation and skewness by month of death, without lapses."""
    work, monthly = policy.work, policy.work.other_projection
    start_projection(monthly, work.contract, work.projection.origin, policy.terms.today)
    monthly.yearly_steps = False
    list_payments(monthly, work.contract, policy.product, work.projection.purpose)
    for month in range(WHOLE_MONTHS):
        whole_month_node(monthly, month)
    other_weights_on(work, monthly, interest)
    follow_table(work, work.other_probabilities, monthly, policy.risk_class, SECOND_ORDER)
    first, last = int(monthly.origin) - 12 * monthly.first_year, 12 * monthly.years
    _add_steps(work, expected_costs(policy, 1.0), first, last)
    # West's weighted update keeps its digits when the deviation is small beside the mean.
    value = mean = squares = cubes = weight = 0.0
    for month in range(first, last + 1):
        value += work.by_month[month]
        probability = _alive(work, first, month) - (
            _alive(work, first, month + 1) if month < last else 0
        )
        if probability > 0:
            weight += probability
            gap = value - mean
            shift = gap * probability / weight
            mean += shift
            cubes += probability * gap * (gap - shift) * (gap - 2 * shift) - 3 * shift * squares
            squares += probability * gap * (value - mean)
    deviation = math.sqrt(max(0.0, squares))
    return mean, deviation, cubes / squares / deviation if deviation else 0.0


def by_month_of_death(work: Workspace) -> tuple[Floats, Floats]:
    """The present values and probabilities that `moments` last weighed.

    The last of each is that of a life that outlives the projection.
    """
    monthly = work.other_projection
    first, last = int(monthly.origin) - 12 * monthly.first_year, 12 * monthly.years
    alive = np.array([*(_alive(work, first, month) for month in range(first, last + 1)), 0.0])
    return np.cumsum(work.by_month[first : last + 1]), alive[:-1] - alive[1:]


@inlined
def _add_steps(work: Workspace, costs: Costs, first: int, last: int) -> None:
    """Fill `by_month` with what dying in each month, and not a month sooner, adds to the value."""
    monthly, steps = work.other_projection, work.by_month
    for month in range(first, last + 2):
        steps[month] = 0.0
    annuity_start = max(first, work.contract.dates[legs.START] - 12 * monthly.first_year)
    for place in range(monthly.count):
        payments = monthly.payments[place]
        kind = payments.counts_as
        cost = _cost_of_one(work, kind, costs) * work.sums.of[payments.sum_place]
        for year in range(payments.first, payments.last):
            worth = cost * work.other_weights.opening[payments.row + year]
            worth *= _paid_per_unit(work, kind, year)
            month = 12 * year + int(payments.alive_at)
            if not worth:
                continue
            if payments.status == legs.GUARANTEE:
                steps[annuity_start] += worth
            elif payments.dead_by != SURVIVES:
                steps[month] += worth
                steps[12 * year + int(payments.dead_by)] -= worth
            else:
                # Of those who die in the month of a continuous payment, some live to receive it.
                reached = 1.0
                if payments.alive_at != int(payments.alive_at):
                    before, after = _alive(work, first, month), _alive(work, first, month + 1)
                    alive = work.other_probabilities.rows[FIRST, payments.opening_node + year]
                    reached = (alive - after) / (before - after) if before > after else 1.0
                steps[month] += worth * reached
                steps[month + 1] += worth * (1 - reached)


@inlined
def _paid_per_unit(work: Workspace, kind: int, year: int) -> float:
    if kind == legs.BONUSES:
        return float(work.yearly.bonuses[year])
    if kind == legs.INVESTMENT_EXPENSES:
        return float(work.yearly.invested[year])
    return float(work.yearly.inflation[year]) if kind == legs.EXPENSES else 1.0


@inlined
def _cost_of_one(work: Workspace, kind: int, costs: Costs) -> float:
    """What a present value of 1 of this kind adds to the best estimate."""
    unit = work.other_projection.values[0]
    for other in range(legs.KINDS):
        unit[other] = other == kind and kind != legs.SURRENDERS
    return net_outgo(best_estimate_flows(values_of(unit), costs))


@inlined
def _alive(work: Workspace, first: int, month: int) -> float:
    """The survival to the start of a month, counted from the projection's first anniversary."""
    if month <= first:
        return 1.0
    year = (month - 1) // 12
    return float(work.other_probabilities.rows[FIRST, (month - 12 * year) * YEARS + year])

"""Process risk: how far one life's present value may fall from its mean."""

import math

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.basis.lives import Insured
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.legs import LegsOfProduct
from vitalicia.valuation.contracts.statuses import FIRST
from vitalicia.valuation.measures.reserve_formula import Charges, reserve
from vitalicia.valuation.projection.listing import list_payments, start_projection
from vitalicia.valuation.projection.payments import SURVIVES, WHOLE_MONTHS, whole_month_node
from vitalicia.valuation.projection.probabilities import find_probabilities
from vitalicia.valuation.projection.values import Values
from vitalicia.valuation.projection.weights import weigh
from vitalicia.valuation.workspace import Workspace
from vitalicia.valuation.years import YEARS


@compiled
def mean_and_deviation(
    work: Workspace, product: LegsOfProduct, insured: Insured, charges: Charges, interest: Interest
) -> tuple[float, float]:
    """Over the month of death, without lapses."""
    contract, monthly = work.contract, work.other_projection
    start_projection(monthly, contract, work.projection.origin)
    monthly.yearly_steps = False
    list_payments(monthly, contract, product, work.projection.purpose)
    for month in range(WHOLE_MONTHS):
        whole_month_node(monthly, month)
    weigh(work.other_weights, monthly, contract, interest)
    find_probabilities(work.other_probabilities, monthly, contract, insured)
    first, last = int(monthly.origin) - 12 * monthly.first_year, 12 * monthly.years
    _add_steps(work, charges, first, last)
    # West's weighted update keeps its digits when the deviation is small beside the mean.
    value = mean = squares = weight = 0.0
    for month in range(first, last + 1):
        value += work.by_month[month]
        probability = _alive(work, first, month) - (
            _alive(work, first, month + 1) if month < last else 0
        )
        if probability > 0:
            weight += probability
            gap = value - mean
            mean += gap * probability / weight
            squares += probability * gap * (value - mean)
    return mean, math.sqrt(max(0.0, squares))


@inlined
def _add_steps(work: Workspace, charges: Charges, first: int, last: int) -> None:
    """by_month[m]: what dying in month m, rather than a month sooner, adds to the present value."""
    monthly, steps = work.other_projection, work.by_month
    for month in range(first, last + 2):
        steps[month] = 0.0
    annuity_start = max(first, work.contract.dates[legs.START] - 12 * monthly.first_year)
    for place in range(monthly.count):
        payments = monthly.payments[place]
        kind = payments.counts_as
        charge = _charge(kind, charges)
        for year in range(payments.first, payments.last):
            worth = charge * work.other_weights.opening[payments.row + year]
            worth *= work.inflation[year] if kind == legs.EXPENSES else 1.0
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
def _charge(kind: int, charges: Charges) -> float:
    """What a unit of this kind adds to the reserve."""
    unit = Values(
        1.0 * (kind == legs.BENEFITS),
        1.0 * (kind == legs.REFUNDS),
        1.0 * (kind == legs.PREMIUMS),
        1.0 * (kind == legs.FIRST_YEAR_PREMIUMS),
        1.0 * (kind == legs.EXPENSES),
        0.0,
    )
    return reserve(unit, charges)


@inlined
def _alive(work: Workspace, first: int, month: int) -> float:
    """At the start of a month, counted from the projection's first anniversary."""
    if month <= first:
        return 1.0
    year = (month - 1) // 12
    return float(work.other_probabilities.rows[FIRST, (month - 12 * year) * YEARS + year])

"""Process risk: how far one life's present value may fall from its mean."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import Record, compiled
from vitalicia.valuation.flows import CLAIMS, LEGS, PREMIUMS, REFUNDS, UPKEEP
from vitalicia.valuation.lives import survival
from vitalicia.valuation.passes import prepared_flows
from vitalicia.valuation.reserves import Footing
from vitalicia.valuation.values import expense_in_year


@compiled
def mean_and_deviation(work: Record, best: Footing, steps: Floats) -> tuple[float, float]:
    """Over the month of death, without lapses. `steps` is room for a number a month."""
    contract, prices, life = work.contract, best.prices, best.lives.first
    flows = prepared_flows(work, best.lives, best.discounting)
    first, last = int(contract.now), 12 * contract.end
    # steps[m]: what dying in month m, rather than a month sooner, adds to the present value.
    steps[first : last + 2] = 0.0
    for leg in range(LEGS):
        for index in range(flows.first[leg], flows.first[leg + 1]):
            worth, alive_at = flows.amount[index] * flows.discount[index], flows.alive_at[index]
            if leg == REFUNDS:
                worth *= prices.refunded
            elif leg == PREMIUMS:
                worth *= -(1 - prices.commission) * prices.received
            elif leg == UPKEEP:
                worth *= expense_in_year(prices, contract.today, flows.year[index])
            month = int(alive_at)
            if CLAIMS <= leg <= REFUNDS:
                steps[month] += worth
                steps[int(flows.dead_by[index])] -= worth
                continue
            # Of those who die in the month of a continuous payment, some live to receive it.
            reached = 1.0
            if alive_at > max(month, contract.now):
                before, after = survival(life, max(month, contract.now)), survival(life, month + 1)
                if before > after:
                    reached = (survival(life, alive_at) - after) / (before - after)
            steps[month] += worth * reached
            steps[month + 1] += worth * (1 - reached)
    # West's weighted update keeps its digits when the deviation is small beside the mean.
    value = mean = squares = weight = 0.0
    alive = 1.0
    for month in range(first, last + 1):
        value += steps[month]
        still_alive = survival(life, month + 1) if month < last else 0.0
        chance, alive = alive - still_alive, still_alive
        if chance > 0:
            weight += chance
            gap = value - mean
            mean += gap * chance / weight
            squares += chance * gap * (value - mean)
    return mean, math.sqrt(max(0.0, squares))

"""Lapses, as a correction to the reserve without them: linear in a policy's length.

Whoever lapses at an anniversary takes the surrender value instead of the reserve, without
lapses, that would have been held for them that day.
"""

from vitalicia.numerics.compiled import Record, compiled, inlined
from vitalicia.valuation.values import FIRST, SECOND

EXPECTED, MORE, FEWER = range(3)


@inlined
def lapse_rate(risk_class: Record, anniversary: int, scenario: int) -> float:
    rate: float = risk_class.lapse[anniversary]
    if scenario == MORE:
        return min(1.0, 1.5 * rate)
    return max(0.5 * rate, rate - 0.2) if scenario == FEWER else rate


@inlined
def everyone_alive(years: Record, year: int) -> float:
    return float(years.alive[FIRST, year] * years.alive[SECOND, year])


@compiled
def fix_surrender_values(work: Record, share: float) -> None:
    """From the first-order reserves that have just been rolled back."""
    years = work.years
    for year in range(years.first + 1, work.contract.lapse_end):
        weight = everyone_alive(years, year) * years.discount[year]
        held = work.remaining[year] / weight if weight > 0 else 0.0
        work.surrender[year] = share * max(0.0, held)


@compiled
def cost_of_lapses(work: Record, risk_class: Record, scenario: int) -> float:
    """What lapses add to the reserve that has just been rolled back."""
    if not risk_class.has_lapses:
        return 0.0
    years = work.years
    cost, staying = 0.0, 1.0
    for year in range(years.first + 1, work.contract.lapse_end):
        leaving = staying * lapse_rate(risk_class, year, scenario)
        surrender = work.surrender[year] * everyone_alive(years, year) * years.discount[year]
        cost += leaving * (surrender - work.remaining[year])
        staying -= leaving
    return cost

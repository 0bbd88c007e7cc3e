"""The benefit month by month, while a contract's flows are being listed."""

import math

from vitalicia.numerics.compiled import Record, inlined
from vitalicia.valuation.contract import (
    opening_benefit,
)


@inlined
def tabulate_growth(flows: Record, contract: Record) -> None:
    step, linear = max(1, contract.growth_step), contract.grows_linearly
    # Continuous growth reaches a death benefit at the middle of the month.
    half = 0.5 if contract.growth_step == 0 and contract.pays_on_death else 0.0
    by_step = 1.0 if linear or step == 12 else (1 + contract.growth) ** (step / 12)
    factor = math.sqrt(by_step) if half else 1.0
    for first in range(0, 12, step):
        for month in range(first, first + step):
            flows.growth[month] = contract.growth * (first + half) / 12 if linear else factor
        factor *= by_step


@inlined
def benefit_in_month(flows: Record, contract: Record, opening: float, month: int) -> float:
    """The benefit in a month of the year that opened with `opening`."""
    if not contract.grows_linearly:
        return float(opening * flows.growth[month])
    return float(max(0.0, opening + contract.benefit * flows.growth[month]))


@inlined
def next_opening(contract: Record, year: int, first: int, last_opening: float) -> float:
    """`opening_benefit`, from the year before where that is quicker."""
    if year == first or contract.grows_linearly:
        return opening_benefit(contract, year)
    growth = contract.growth if year < contract.frozen_from else contract.frozen_growth
    return float(last_opening * (1 + growth))

"""How long the best estimate is: its duration, and the mean term of its outgo."""

import numpy as np
import pyarrow as pa

from vitalicia.arrays import to_numpy
from vitalicia.numerics.exact_sums import exact_total, to_amount
from vitalicia.schemas.closing import Duration
from vitalicia.schemas.columns import HALF_A_CENT
from vitalicia.valuation.engine import DURATION_SHIFT, SHIFTED, Valued

SLOPE = "slope"
BASIS_POINT = 1e-4
# A best estimate below this share of its outgo is a small difference of two large amounts, and a
# ratio to it would say nothing of when they fall due.
LEAST_SHARE_OF_OUTGO = 0.05
_OUTGO = ("pv_benefits", "pv_expenses", "pv_surrenders")


def slope_sums(valued: Valued) -> dict[str, list[int]]:
    change = valued[SHIFTED] - valued["best_estimate_reserve"]
    return {SLOPE: [exact_total(change * (BASIS_POINT / DURATION_SHIFT))]}


def duration(sums: dict[str, list[int]], amounts: dict[str, float]) -> Duration:
    """`amounts` are the book's best estimate and its breakdown."""
    change, best_estimate = to_amount(sums[SLOPE][0]), amounts["best_estimate_reserve"]
    least = max(HALF_A_CENT, LEAST_SHARE_OF_OUTGO * sum(amounts[name] for name in _OUTGO))
    years = -change / (BASIS_POINT * best_estimate) if best_estimate >= least else None
    return Duration(years=years, change_per_basis_point=change)


def outgo_mean_term(yearly: pa.Table) -> float | None:
    """Weighted by present value, with each year's flows at its middle."""
    chosen = np.array(yearly["basis"].to_pylist(), str) == "best_estimate"
    outgo = np.sum([to_numpy(yearly[name])[chosen] for name in _OUTGO], axis=0)
    if outgo.sum() < HALF_A_CENT:
        return None
    return float(((to_numpy(yearly["year"])[chosen] - 0.5) * outgo).sum() / outgo.sum())

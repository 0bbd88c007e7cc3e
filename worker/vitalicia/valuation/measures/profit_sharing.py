"""Profit sharing: the expected bonus at each anniversary, when the yield is normal."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import lanes_over, load, store
from vitalicia.valuation.basis.discounting import Interest, discount, discounts
from vitalicia.valuation.workspace import Policy

_ROOT_2, _ROOT_2_PI = math.sqrt(2), math.sqrt(2 * math.pi)


@inlined
def expected_bonus_rate(mean: float, deviation: float) -> float:
    """The mean of max(0, X) for a normal X: m · Φ(m / d) + d · φ(m / d)."""
    if not deviation > 0:
        return max(0.0, mean)
    z = mean / deviation
    return mean * math.erfc(-z / _ROOT_2) / 2 + deviation * math.exp(-z * z / 2) / _ROOT_2_PI


@inlined
def yield_variance(volatility: float, mean_reversion: float, years: float) -> float:
    """The variance of a yield that is fixed so many years on: σ² · (1 − e^(−2a·u)) / (2a)."""
    if mean_reversion:
        years = -math.expm1(-2 * mean_reversion * years) / (2 * mean_reversion)
    return volatility * volatility * years


@compiled
def set_bonuses(bonuses: Floats, policy: Policy, interest: Interest, volatility: float) -> None:
    """Fill a row with the base × max(0, share · yield − margin − technical rate), as expected.

    A year's mean yield is its forward rate on `interest`.
    """
    work, risk_class, projection = policy.work, policy.risk_class, policy.work.projection
    to_first = 12 * (projection.first_year + 1) - policy.terms.today  # months
    for at in lanes_over(0, projection.years):
        growth = discounts(interest, to_first - 12, at) / discounts(interest, to_first, at)
        store(work.row, at, growth - 1)  # over the year that the next anniversary closes
        store(bonuses, at, 0 * load(work.surrender_base, at))
    if to_first < 12:  # only the rest of this year counts
        work.row[0] = discount(interest, to_first) ** (-12 / to_first) - 1
    least = risk_class.profit_margin + policy.terms.technical_rate
    for year in range(1, projection.years):
        if work.surrender_base[year] > 0:
            fixed_in = max(0.0, to_first / 12 + year - 2)
            deviation = math.sqrt(yield_variance(volatility, risk_class.mean_reversion, fixed_in))
            mean = risk_class.profit_share * work.row[year - 1] - least
            rate = expected_bonus_rate(mean, risk_class.profit_share * deviation)
            bonuses[year] = work.surrender_base[year] * rate

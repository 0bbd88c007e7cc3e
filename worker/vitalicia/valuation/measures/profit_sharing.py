"""Profit sharing: the expected bonus at each anniversary, when the yield is normal."""

import math

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import (
    Lanes,
    counting,
    is_any,
    lanes_over,
    larger,
    load,
    square_root,
    store,
    where,
)
from vitalicia.numerics.powers import exp, integral_of_exp
from vitalicia.valuation.basis.discounting import Interest, discount, discounts
from vitalicia.valuation.workspace import Policy

_DENSITY_AT_0 = 1 / math.sqrt(2 * math.pi)
_CERTAIN = 8.0  # deviations, beyond which the normal distribution has less than 1e-15
_ODD_RECIPROCALS = 1 / np.arange(3, 403, 2)


@inlined
def expected_bonus_rate(mean: Lanes, deviation: Lanes) -> Lanes:
    """The mean of max(0, X) for a normal X: m · Φ(m / d) + d · φ(m / d)."""
    is_uncertain = mean * mean < _CERTAIN * _CERTAIN * deviation * deviation
    z = where(is_uncertain, mean, 0.0) / where(is_uncertain, deviation, 1.0)
    distribution, density = _standard_normal(z)
    return larger(0.0, where(is_uncertain, mean * distribution + deviation * density, mean))


@inlined
def _standard_normal(z: Lanes) -> tuple[Lanes, Lanes]:
    """Φ(z) and φ(z), by the series Φ(z) = ½ + φ(z) · (z + z³ / 3 + z⁵ / (3 · 5) + ...)."""
    density = _DENSITY_AT_0 * exp(-0.5 * z * z)
    term = series = density * z
    for place in range(len(_ODD_RECIPROCALS)):
        term = term * (z * z * _ODD_RECIPROCALS[place])
        series = series + term
        if not is_any(term * term > 1e-34):
            break
    return 0.5 + series, density


@inlined
def yield_variance(volatility: float, mean_reversion: float, years: Lanes) -> Lanes:
    """The variance of a yield that is fixed so many years on: σ² · (1 − e^(−2a·u)) / (2a)."""
    if mean_reversion:
        years = integral_of_exp(-2 * mean_reversion, years)
    return volatility * volatility * years


@compiled
def set_bonuses(bonuses: Floats, policy: Policy, interest: Interest, volatility: float) -> None:
    """Fill a row with the base × max(0, share · yield − margin − technical rate), as expected.

    A year's mean yield is its forward rate on `interest`.
    """
    work, risk_class, projection = policy.work, policy.risk_class, policy.work.projection
    to_first = 12 * (projection.first_year + 1) - policy.terms.today  # months
    yields = work.row  # over the year that each anniversary closes
    yields[0] = 0.0
    for at in lanes_over(0, projection.years):
        growth = discounts(interest, to_first - 12, at) / discounts(interest, to_first, at)
        store(yields, at + 1, growth - 1)
    if to_first < 12:  # only the rest of this year counts
        yields[1] = discount(interest, to_first) ** (-12 / to_first) - 1
    share, least = risk_class.profit_share, risk_class.profit_margin + policy.terms.technical_rate
    for at in lanes_over(0, projection.years):
        years, base = counting(at), load(work.surrender_base, at)
        rate = share * load(yields, at) - least
        is_paid = (years > 0) & (years < projection.years) & (base > 0)
        if volatility:
            fixed_in = where(is_paid, larger(0.0, to_first / 12 + years - 2), 0.0)
            variance = yield_variance(volatility, risk_class.mean_reversion, fixed_in)
            rate = expected_bonus_rate(rate, share * square_root(larger(0.0, variance)))
        store(bonuses, at, where(is_paid, base * larger(0.0, rate), 0.0))

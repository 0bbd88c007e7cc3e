"""95% intervals for deaths by counts and by amounts, and for lapse rates."""

import math
from statistics import NormalDist

import numpy as np

from vitalicia.schemas.experience import Estimate

_TAIL = 0.025
_Z = NormalDist().inv_cdf(1 - _TAIL)
# From here Wilson and Hilferty's cube is within 1e-10 of a gamma quantile, relatively.
_LARGE_SHAPE = 1e6


def poisson_ratio(deaths: float, expected: float) -> Estimate | None:
    """Garwood's exact interval, which also takes a count that is not whole."""
    if not expected > 0:
        return None
    low = _gamma_quantile(deaths, _TAIL) if deaths else 0.0
    high = _gamma_quantile(deaths + 1, 1 - _TAIL)
    return Estimate(value=deaths / expected, low=low / expected, high=high / expected)


def normal_ratio(actual: float, expected: float, variance: float) -> Estimate | None:
    """The ratios r for which `actual` is within 1.96 √(r · variance) of r · expected.

    `variance` is that of the amount on the table. Unlike one measured on the deaths, it knows of
    the large policies that happened to survive.
    """
    if not expected > 0:
        return None
    ratio, shift = actual / expected, (_Z * math.sqrt(variance) / expected) ** 2 / 2
    high = ratio + shift + math.sqrt(shift * (2 * ratio + shift))
    return Estimate(value=ratio, low=ratio**2 / high if ratio else 0.0, high=high)


def binomial_rate(lapses: float, exposure: float) -> Estimate | None:
    """Wilson's interval, with each policy at each anniversary as one trial."""
    if not exposure > 0:
        return None
    rate, shift = lapses / exposure, _Z**2 / exposure / 2
    reach = rate + shift + math.sqrt(shift * (2 * rate * (1 - rate) + shift))
    high = min(1.0, max(rate, reach / (1 + 2 * shift)))  # against rounding
    return Estimate(value=rate, low=rate**2 / reach, high=high)


def _gamma_quantile(shape: float, probability: float) -> float:
    if shape >= _LARGE_SHAPE:
        deviate = NormalDist().inv_cdf(probability)
        return shape * (1 - 1 / (9 * shape) + deviate / (3 * math.sqrt(shape))) ** 3
    # Newton's method on log probability by log x. That is concave, so it always converges.
    divisors, log_x = shape + np.arange(1, 60 + 15 * math.sqrt(shape)), math.log(shape)
    for _ in range(100):
        x = math.exp(log_x)
        series = 1 + float(np.cumprod(x / divisors).sum())
        reached = shape * log_x - x - math.lgamma(shape + 1) + math.log(series)
        step = (math.log(probability) - reached) * series / shape
        log_x += step
        if abs(step) < 1e-10:
            break
    return math.exp(log_x)

"""Exponentials, logarithms and powers of lanes, right to the last digit or two."""

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import (
    Lanes,
    binary_exponent,
    floor,
    is_any,
    lanes_over,
    larger,
    load,
    power_of_two,
    repeated,
    smaller,
    store,
    where,
)

# ln 2 in two parts, of which the first times a whole exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_LOG2_E, _ROOT_2 = 1.4426950408889634, 1.4142135623730951
_LARGEST_EXPONENT = 600.0
_TINY = 1e-300
_SMALL = 0.05  # within it, the shorter series are right to 15 digits


@inlined
def exp(x: Lanes) -> Lanes:
    """e^x, which is 0 below e^-600 and stops at e^600, so that its products stay normal numbers."""
    bounded = smaller(larger(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    twos = floor(bounded * _LOG2_E + 0.5)
    series = _taylor(bounded - twos * _LN2_HIGH - twos * _LN2_LOW, True)
    return where(x < -_LARGEST_EXPONENT, 0.0, series * power_of_two(twos))


@inlined
def exp_near_zero(x: Lanes) -> Lanes:
    """`exp`, quicker where every lane is small. The last digit may depend on the other lanes."""
    return _exp_call(x) if is_any(x * x > _SMALL * _SMALL) else _taylor(x, False)


@inlined
def _taylor(r: Lanes, to_the_13th: bool) -> Lanes:
    """The series of e^r to the 7th or 13th power, grouped so that no term waits for another."""
    r2 = r * r
    r4 = r2 * r2
    low = r + r2 * (1 / 2 + r * (1 / 6))
    rest = 1 / 24 + r * (1 / 120) + r2 * (1 / 720 + r * (1 / 5040))
    if to_the_13th:
        high = 1 / 40320 + r * (1 / 362880) + r2 * (1 / 3628800 + r * (1 / 39916800))
        rest = rest + r4 * (high + r4 * (1 / 479001600 + r * (1 / 6227020800)))
    return 1 + (low + r4 * rest)


@inlined
def log(x: Lanes) -> Lanes:
    """The natural logarithm. That of 0 is finite, but so low that `exp` gives 0 again."""
    positive = larger(x, _TINY)
    twos = binary_exponent(positive * _ROOT_2)
    return twos * _LN2_HIGH + (_log_series(positive * power_of_two(-twos), True) + twos * _LN2_LOW)


@inlined
def log_near_one(x: Lanes) -> Lanes:
    """`log`, quicker where every lane is near 1. The last digit may depend on the other lanes."""
    return _log_call(x) if is_any((x - 1) * (x - 1) > _SMALL * _SMALL) else _log_series(x, False)


@inlined
def _log_series(x: Lanes, to_the_19th: bool) -> Lanes:
    """ln x as the series of 2 · artanh((x − 1) / (x + 1)), to the 9th or 19th power."""
    s = (x - 1) / (x + 1)
    z = s * s
    z2 = z * z
    rest = 1 / 3 + z * (1 / 5) + z2 * (1 / 7 + z * (1 / 9))
    if to_the_19th:
        rest = rest + z2 * z2 * (
            1 / 11 + z * (1 / 13) + z2 * (1 / 15 + z * (1 / 17) + z2 * (1 / 19))
        )
    return 2 * (s + s * z * rest)


@compiled
def _exp_call(x: Lanes) -> Lanes:
    return exp(x)


@compiled
def _log_call(x: Lanes) -> Lanes:
    return log(x)


@inlined
def power(base: Lanes, exponent: float) -> Lanes:
    """A base of 0 or more, raised to an exponent above 0."""
    return where(base > 0, exp(exponent * log(base)), 0.0)


@compiled
def raise_to_power(probabilities: Floats, first: int, last: int, exponent: float) -> None:
    """Raise probabilities to a power in place, in two short loops whose turns can overlap."""
    for at in lanes_over(first, last):
        base = load(probabilities, at)
        store(
            probabilities,
            at,
            where(base > 0, exponent * log(smaller(1.0, base)), -2 * _LARGEST_EXPONENT),
        )
    for at in lanes_over(first, last):
        store(probabilities, at, exp(load(probabilities, at)))


@compiled
def integral_of_exp(rate: float, times: Lanes) -> Lanes:
    """(e^(rate · time) − 1) / rate, which is the time itself at a rate of 0."""
    if abs(rate) > 1e-3:
        return (exp(rate * times) - 1) / rate
    return times / log1p_over(exp(rate * times) - 1)


@compiled
def log1p_over(x: Lanes) -> Lanes:
    """ln(1 + x) / x, which is 1 at 0. Dividing by what 1 + x kept of x cancels its rounding."""
    kept = (1 + x) - 1
    is_lost = (kept <= 0) & (kept >= 0)
    return where(is_lost, repeated(1.0), log(1 + x) / where(is_lost, 1.0, kept))

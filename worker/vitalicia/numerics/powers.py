"""Exponentials, logarithms and powers of lanes, right to the last digit or two."""

from vitalicia.numerics.compiled import inlined
from vitalicia.numerics.lanes import (
    Lanes,
    binary_exponent,
    floor,
    larger,
    power_of_two,
    smaller,
    where,
)

# ln 2 in two parts, of which the first times a whole exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_LOG2_E, _ROOT_2 = 1.4426950408889634, 1.4142135623730951
_LARGEST_EXPONENT = 600.0
_TINY = 1e-300


@inlined
def exp(x: Lanes) -> Lanes:
    """Below e^-600 it is 0, and it stops at e^600, so that products of it stay normal numbers."""
    bounded = smaller(larger(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    twos = floor(bounded * _LOG2_E + 0.5)
    r = bounded - twos * _LN2_HIGH - twos * _LN2_LOW
    r2 = r * r
    r4 = r2 * r2
    # Taylor's series to the 13th power, grouped so that its terms need not wait for each other.
    low = r + r2 * (1 / 2 + r * (1 / 6))
    middle = 1 / 24 + r * (1 / 120) + r2 * (1 / 720 + r * (1 / 5040))
    high = 1 / 40320 + r * (1 / 362880) + r2 * (1 / 3628800 + r * (1 / 39916800))
    highest = 1 / 479001600 + r * (1 / 6227020800)
    series = 1 + (low + r4 * (middle + r4 * (high + r4 * highest)))
    return where(x < -_LARGEST_EXPONENT, 0.0, series * power_of_two(twos))


@inlined
def log(x: Lanes) -> Lanes:
    """Of 0 it is finite, but so low that `exp` gives 0 again."""
    positive = larger(x, _TINY)
    twos = binary_exponent(positive * _ROOT_2)
    near_one = positive * power_of_two(-twos)
    s = (near_one - 1) / (near_one + 1)
    z = s * s
    z2 = z * z
    low = 1 / 3 + z * (1 / 5) + z2 * (1 / 7 + z * (1 / 9))
    high = 1 / 11 + z * (1 / 13) + z2 * (1 / 15 + z * (1 / 17) + z2 * (1 / 19))
    artanh = s + s * z * (low + z2 * z2 * high)
    return twos * _LN2_HIGH + (2 * artanh + twos * _LN2_LOW)


@inlined
def power(base: Lanes, exponent: float) -> Lanes:
    """For a base of 0 or more, and an exponent above 0."""
    return where(base > 0, exp(exponent * log(base)), 0.0)

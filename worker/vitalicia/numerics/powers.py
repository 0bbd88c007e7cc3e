"""Powers without `pow` and `exp`, which would otherwise take a quarter of the kernel's time."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined

SMALL = 0.1


@inlined
def power(base: float, exponent: int) -> float:
    """For an exponent from 0 to 255. numba's `**` would evaluate `pow` as well."""
    if exponent == 0:
        return 1.0
    result = 1.0
    for bit in range(8):
        result *= base if exponent >> bit & 1 else 1.0
        base *= base
    return result


@inlined
def small_exp(x: float) -> float:
    """exp(x) for x within SMALL of 0, where the series' first omitted term is below 10**-16."""
    square = x * x
    fourth = square * square
    low = x + square * (1 / 2 + x * (1 / 6))
    middle = 1 / 24 + x * (1 / 120) + square * (1 / 720 + x * (1 / 5040))
    return 1 + (low + fourth * (middle + fourth * (1 / 40320 + x * (1 / 362880))))


@compiled
def raise_all(values: Floats, exponent: float) -> None:
    """Raise slowly changing values to one power, each from the last by the binomial series.

    Where the series is used, its first omitted term is below 10**-16.
    """
    c2 = exponent * (exponent - 1) / 2
    c3 = c2 * (exponent - 2) / 3
    c4 = c3 * (exponent - 3) / 4
    c5 = c4 * (exponent - 4) / 5
    c6 = c5 * (exponent - 5) / 6
    c7 = c6 * (exponent - 6) / 7
    reach, last, raised = 0.01 / max(1.0, exponent), 0.0, 0.0
    for index in range(len(values)):
        value = values[index]
        if abs(value - last) < reach * last:
            x = (value - last) / last
            tail = c4 + x * c5 + x * x * (c6 + x * c7)
            raised += raised * (x * (exponent + x * (c2 + x * (c3 + x * tail))))
        else:
            raised = math.exp(exponent * math.log(value)) if value > 0 else 0.0
        values[index], last = raised, value

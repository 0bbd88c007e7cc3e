"""Whole powers. numba's `**` evaluates `pow` as well, in case the exponent is huge."""

from vitalicia.valuation.compiled import inlined


@inlined
def power(base: float, exponent: int) -> float:
    """For an exponent from 0 to 255, in a fixed number of steps that need no branch."""
    if exponent == 0:
        return 1.0
    result = 1.0
    for bit in range(8):
        result *= base if exponent >> bit & 1 else 1.0
        base *= base
    return result

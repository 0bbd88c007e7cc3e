"""Eight numbers at a time: in the kernel, eight policy years.

In plain Python a `Lanes` is a NumPy array, and the functions here are its whole definition.
`lane_instructions.py` compiles each to vector instructions that do the same operations in the same
order, so every processor and the interpreter give the same sums.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vitalicia.arrays import Floats, Mask

WIDTH = 8
Lanes: TypeAlias = Floats
Either: TypeAlias = Lanes | float


def lanes_over(first: int, end: int) -> range:
    """Where each set of lanes begins, from `first` until they reach `end`."""
    return range(first, end, WIDTH)


def load(row: Floats, at: int) -> Lanes:
    _check_reach(row, at)
    return row[at : at + WIDTH].copy()


def store(row: Floats, at: int, values: Lanes) -> None:
    _check_reach(row, at)
    row[at : at + WIDTH] = values


def fetch_ahead(row: NDArray[Any], at: int) -> None:
    """Ask the processor for memory that will soon be needed. It may lie beyond the row."""


def _check_reach(row: Floats, at: int) -> None:
    if not 0 <= at <= len(row) - WIDTH:
        raise IndexError(f"lanes from {at} do not fit a row of {len(row)}")


def repeated(value: float) -> Lanes:
    return np.full(WIDTH, value, np.float64)


def counting(first: float) -> Lanes:
    """The numbers first, first + 1, and so on."""
    return first + np.arange(WIDTH, dtype=np.float64)


def where(condition: Mask, if_true: Either, if_false: Either) -> Lanes:
    return np.where(condition, if_true, if_false).astype(np.float64)


def is_any(condition: Mask) -> bool:
    return bool(condition.any())


def smaller(one: Either, other: Either) -> Lanes:
    return where(np.less(one, other), one, other)


def larger(one: Either, other: Either) -> Lanes:
    return where(np.greater(one, other), one, other)


def floor(values: Lanes) -> Lanes:
    return np.floor(values)


def square_root(values: Lanes) -> Lanes:
    return np.sqrt(values)


def total(values: Lanes) -> float:
    halves = values[:4] + values[4:]
    quarters = halves[:2] + halves[2:]
    return float(quarters[0] + quarters[1])


def backwards(values: Lanes) -> Lanes:
    return values[::-1]


def preceded(first: float, values: Lanes) -> Lanes:
    """The values moved one lane on, with `first` in the lane that this frees."""
    return np.append(first, values[:-1])


def running_sum(values: Lanes) -> Lanes:
    return _running(np.add, 0.0, values)


def running_product(values: Lanes) -> Lanes:
    return _running(np.multiply, 1.0, values)


def _running(combine: Callable[[Any, Any], Lanes], neutral: float, values: Lanes) -> Lanes:
    for gap in (1, 2, 4):
        values = combine(values, np.append(np.full(gap, neutral), values[:-gap]))
    return values


def power_of_two(exponents: Lanes) -> Lanes:
    """2 raised to whole exponents from -1022 to 1023."""
    return np.ldexp(1.0, exponents.astype(np.int64))


def binary_exponent(values: Lanes) -> Lanes:
    """The whole part of the base-2 logarithm, for normal positive numbers."""
    return np.frexp(values)[1] - 1.0

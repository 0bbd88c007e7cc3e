"""Sums that do not depend on their order, so that no chunk size can move a total.

Each amount is rounded to a multiple of 2**-30 and added as an integer.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vitalicia.arrays import Floats, Integers, is_all_zero
from vitalicia.numerics.compiled import entry_point, inlined
from vitalicia.numerics.lanes import WIDTH, Lanes, fetch_ahead, floor, load, store

UNIT = 1 << 30

# The last axis holds a sum's whole part, and its fraction in units of 1 / UNIT.
Sums = NDArray[np.int64]


def new_sums(*shape: int) -> Sums:
    return np.zeros((*shape, 2), np.int64)


def to_units(sums: Sums) -> Any:
    """Sums in units of 1 / UNIT, as nested lists of Python integers, which cannot overflow."""
    return (sums[..., 0].astype(object) * UNIT + sums[..., 1].astype(object)).tolist()


def to_amount(units: int) -> float:
    return float(Fraction(units, UNIT))


def to_amounts(sums: Sums) -> Floats:
    return np.asarray(sums[..., 0] + sums[..., 1] / UNIT)


@inlined
def add_exactly(total: Sums, amount: float) -> None:
    whole = np.floor(amount)
    total[0] += np.int64(whole)
    total[1] += np.int64((amount - whole) * UNIT + 0.5)


@inlined
def add_to_row(row: Floats, at: int, amounts: Lanes) -> None:
    """Add lanes exactly to `row`, which is a pair: whole parts, and fractions in units of 1 / UNIT.

    Both are whole numbers, which floats add exactly while a batch's total is below 9e15.
    """
    whole = floor(amounts)
    store(row[0], at, load(row[0], at) + whole)
    store(row[1], at, load(row[1], at) + floor((amounts - whole) * UNIT + 0.5))


def from_rows(rows: Floats) -> Sums:
    """What `add_to_row` has added up, with each pair moved to the last axis."""
    return np.moveaxis(rows, -2, -1).astype(np.int64)


def add_up_groups(
    groups: Integers, count: int, amounts: Floats, columns: Sequence[int] | None = None
) -> Sums:
    """The exact sums of `amounts[column, row]`, by group and column: all, or just these."""
    sums = new_sums(count, len(amounts))
    add_by_group(sums, groups.astype(np.int64, copy=False), amounts, columns)
    return sums if columns is None else sums[:, columns]


def exact_total(amounts: Floats) -> int:
    sums = add_up_groups(np.zeros(len(amounts), np.int64), 1, amounts[np.newaxis])
    return int(to_units(sums)[0][0])


def add_by_group(
    sums: Sums, groups: NDArray[np.int64], amounts: Floats, columns: Sequence[int] | None = None
) -> None:
    wanted = range(len(amounts)) if columns is None else columns
    filled = [column for column in wanted if not is_all_zero(amounts[column])]
    _add_columns(sums, groups, amounts, np.array(filled, np.uint64))


@entry_point
def _add_columns(
    sums: Sums, groups: NDArray[np.int64], amounts: Floats, columns: NDArray[np.uint64]
) -> None:
    """Add these columns a row at a time, since by column each addition would wait for the last."""
    for row in range(len(groups)):
        if not row % WIDTH:  # the processor does not follow so many columns by itself
            for column in columns:
                fetch_ahead(amounts[column], row + 4 * WIDTH)
        totals = sums[np.uint32(groups[row])]
        for column in columns:
            add_exactly(totals[column], amounts[column, row])

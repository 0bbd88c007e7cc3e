"""Adding up a batch's amounts exactly, by group."""

import numpy as np
from numpy.typing import NDArray

from vitalicia.arrays import Floats, Integers
from vitalicia.numerics.compiled import entry_point
from vitalicia.numerics.exact_sums import Sums, add_exactly, new_sums, to_units


def exact_sums(groups: Integers, count: int, amounts: Floats) -> Sums:
    """By group and column, from `amounts[column, row]`."""
    sums = new_sums(count, len(amounts))
    _add_rows(sums, groups.astype(np.int64, copy=False), amounts)
    return sums


def exact_total(amounts: Floats) -> int:
    return int(to_units(exact_sums(np.zeros(len(amounts), np.int64), 1, amounts[np.newaxis]))[0][0])


@entry_point
def _add_rows(sums: Sums, groups: NDArray[np.int64], amounts: Floats) -> None:
    """A row at a time and with no test for 0: by column, each addition would wait for the last."""
    for row in range(len(groups)):
        totals = sums[np.uint32(groups[row])]
        for column in range(amounts.shape[0]):
            add_exactly(totals[column], amounts[column, row])

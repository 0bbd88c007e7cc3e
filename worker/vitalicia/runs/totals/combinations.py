"""Rows by their combination of groups, so that amounts are added once for every dimension."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vitalicia.arrays import Integers, Mask


def combinations_in_use(
    codes: Sequence[Integers], sizes: Sequence[int], counted: Mask | None = None
) -> tuple[NDArray[np.int64], tuple[Integers, ...]]:
    """Each row's place among the combinations that occur, and their codes in each dimension.

    Places start at 1. Place 0 takes the rows that are not `counted`, whatever their codes.
    """
    cells: Integers = np.zeros((), np.int64)
    for code, size in zip(codes, sizes, strict=True):
        cells = cells * size + code
    cells = cells + 1 if counted is None else (cells + 1) * counted
    in_use = np.bincount(cells, minlength=1) > 0
    in_use[0] = True
    places = (np.cumsum(in_use) - 1).take(cells)
    return places, np.unravel_index(np.flatnonzero(in_use[1:]), sizes)

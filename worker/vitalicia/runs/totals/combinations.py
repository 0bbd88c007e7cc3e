"""Rows by their combination of groups, so that amounts are added once for every dimension."""

import math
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
    kind = np.int16 if math.prod(sizes) < np.iinfo(np.int16).max else np.int64  # narrow is quick
    cells: Integers = np.zeros((), kind)
    for code, size in zip(codes, sizes, strict=True):
        cells = cells * size + code.astype(kind, copy=False)
    cells = (cells + 1 if counted is None else (cells + 1) * counted).astype(np.int64, copy=False)
    in_use = np.bincount(cells, minlength=1) > 0
    in_use[0] = True
    places = (np.cumsum(in_use) - 1).take(cells)
    return places, np.unravel_index(np.flatnonzero(in_use[1:]), sizes)

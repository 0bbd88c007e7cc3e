"""Rows by year: what the kernel keeps nearly everything in, and works through in lanes."""

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import (
    WIDTH,
    backwards,
    lanes_over,
    load,
    preceded,
    repeated,
    running_product,
    running_sum,
    store,
)

# Room for every age and every policy year, in whole lanes.
YEARS = 160
YEARS_BEYOND = 2  # an exact age, and a catastrophe, look a little past a contract's end
# A row that is read at shifted places has this margin at each end.
MARGIN = 2 * WIDTH
WIDE = YEARS + 2 * MARGIN
TWELFTH = 1 / 12  # multiplying is quicker than dividing, and just as exact at whole years
_BITS = 32
_RECIPROCALS = np.array([0, *(-(-(1 << _BITS) // months) for months in range(1, 13))])


@inlined
def whole_periods(months: int, period: int) -> int:
    """`months // period` without a division, for 0 or more months and a period of up to a year."""
    return int(months * _RECIPROCALS[np.uint64(period)] >> _BITS)


@inlined
def whole_years(months: int) -> int:
    return whole_periods(months, 12)


@inlined
def year_of(months: float) -> int:
    """The whole years in a time of 0 or more months."""
    return int(months * TWELFTH)


@inlined
def lanes_start(year: int) -> int:
    """Where the lanes that hold this year begin."""
    return year & -WIDTH


@inlined
def fill_powers(row: Floats, count: int, base: float, first: float) -> None:
    """Fill a row with `first` times 1, base, base², and so on."""
    rising = running_product(repeated(base))
    powers, eighth = first * preceded(1.0, rising), rising[WIDTH - 1]
    for at in lanes_over(0, count):
        store(row, at, powers)
        powers = powers * eighth


@compiled
def sum_from_each_year(row: Floats, years: int, sums: Floats) -> None:
    """sums[n] = row[n] + row[n + 1] + ..., added from the end so that small tails keep digits."""
    later = 0.0
    for at in range(lanes_start(years - 1), -1, -WIDTH):
        remaining = backwards(running_sum(backwards(load(row, at)))) + later
        store(sums, at, remaining)
        later = remaining[0]

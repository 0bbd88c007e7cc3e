"""Rows by year: what the kernel keeps nearly everything in, and works through in lanes."""

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import WIDTH, backwards, counting, load, running_sum, store
from vitalicia.numerics.powers import exp

# Room for every age and every policy year, in whole lanes.
YEARS = 160
# A row that is read at shifted places has this margin at each end.
MARGIN = 2 * WIDTH
WIDE = YEARS + 2 * MARGIN


@inlined
def year_of(months: float) -> int:
    """The whole years in a time of 0 or more months."""
    return int(months / 12)


@inlined
def lanes_start(year: int) -> int:
    """Where the lanes that hold this year begin."""
    return year & -WIDTH


@compiled
def fill_exponential(row: Floats, years: int, first_log: float, yearly_log: float) -> None:
    for at in range(0, years, WIDTH):
        store(row, at, exp(first_log + yearly_log * counting(at)))


@compiled
def sum_from_each_year(row: Floats, years: int, sums: Floats) -> None:
    """sums[n] = row[n] + row[n + 1] + ..., added from the end so that small tails keep digits."""
    later = 0.0
    for at in range(lanes_start(years - 1), -1, -WIDTH):
        remaining = backwards(running_sum(backwards(load(row, at)))) + later
        store(sums, at, remaining)
        later = remaining[0]

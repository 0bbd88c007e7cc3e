"""Interest: a flat rate, or a curve that starts at the valuation date."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import Lanes, load
from vitalicia.numerics.powers import exp
from vitalicia.numerics.records import Record, array
from vitalicia.valuation.years import MARGIN, WIDE, YEARS, fill_exponential

FLAT = -1  # in place of a curve's number

# Flat rates are tabulated when first met. Each use has places of its own, so that one of a
# policy's rates never pushes out another.
USES = 5
TECHNICAL, ACCOUNTING, EXPECTED, SCENARIO, UNDISCOUNTED = range(USES)
PLACES_FOR_A_USE = 509  # a prime: rates a basis point apart never share a place
FLAT_PLACES = USES * PLACES_FOR_A_USE


class Interest(Record):
    is_curve: bool
    key: float  # the same for the same interest: 1 + rate, or 2 + the curve's number
    # A flat rate's logarithm of the discount over one month, and its factors by month and year.
    monthly_log: float
    by_half_month: Floats = array(32)
    by_year: Floats = array(YEARS)
    # A curve's logarithm at each year, and its factor for a month of it; both after a MARGIN.
    logs: Floats = array(WIDE)
    monthly: Floats = array(WIDE)


@inlined
def flat_place(use: int, rate: float) -> int:
    return use * PLACES_FOR_A_USE + int((1 + rate) * 1e9 + 0.5) % PLACES_FOR_A_USE


@compiled
def tabulate_flat_rate(interest: Interest, rate: float) -> None:
    force = math.log1p(rate)
    interest.key, interest.monthly_log = 1 + rate, -force / 12
    fill_exponential(interest.by_half_month, len(interest.by_half_month), 0.0, -force / 24)
    fill_exponential(interest.by_year, YEARS, 0.0, -force)


@inlined
def discounts(interest: Interest, months: float, at: int) -> Lanes:
    """The value today of 1 paid `at`, `at` + 1, ... years after `months` from today."""
    if not interest.is_curve:
        return flat_discount(interest, months) * load(interest.by_year, at)
    year = curve_year(months)
    opening = load(interest.logs, MARGIN + year + at)
    closing = load(interest.logs, MARGIN + year + at + 1)
    return exp(opening + (months / 12 - year) * (closing - opening))


@compiled
def discount(interest: Interest, months: float) -> float:
    return float(discounts(interest, months, 0)[0]) if months else 1.0


@inlined
def flat_discount(interest: Interest, months: float) -> float:
    halves = int(2 * months)
    if halves == 2 * months and 0 <= halves <= 24:
        return float(interest.by_half_month[halves])
    return math.exp(interest.monthly_log * months)


@inlined
def curve_year(months: float) -> int:
    """For a time from a year before today on."""
    return int(months / 12) if months >= 0 else -1

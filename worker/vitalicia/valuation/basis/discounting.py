"""Interest: a flat rate, or a curve that starts at the valuation date."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import WIDTH, Lanes, fetch_ahead, load, repeated
from vitalicia.numerics.powers import exp_near_zero
from vitalicia.numerics.records import Record, Records, array
from vitalicia.valuation.years import MARGIN, WIDE, YEARS, fill_powers

FLAT = -1  # in place of a curve's number

# The uses for which a policy may need a flat rate. They are kept apart, since a
# policy holds several at once.
USES = 5
TECHNICAL, ACCOUNTING, EXPECTED, SCENARIO, UNDISCOUNTED = range(USES)
_HALF_MONTHS, _USUAL_YEARS = 24, 64
# A book has a few hundred rates at most, so each use keeps its last rate in each half basis point.
KEPT_RATES, _PLACES_PER_UNIT = 1024, 20_000
FIRST_CURVE = USES * KEPT_RATES  # among the interests


class Interest(Record):
    is_curve: bool
    key: float  # the same for the same interest: 1 + rate, or 2 + the curve's number
    # A flat rate's logarithm of the discount over one month, and its factors by month and year.
    monthly_log: float
    by_half_month: Floats = array(32)
    by_year: Floats = array(WIDE)
    # A curve's discount at each year, and over that year as a logarithm and for a month of it.
    # All start after a MARGIN.
    at_years: Floats = array(WIDE)
    yearly_logs: Floats = array(WIDE)
    monthly: Floats = array(WIDE)


@inlined
def interest_of(interests: Records[Interest], curve: int, use: int, rate: float) -> Interest:
    """The interest on that curve or, if it is FLAT, at the rate."""
    if curve != FLAT:
        return interests[FIRST_CURVE + curve]
    key = 1 + rate
    place = int(key * _PLACES_PER_UNIT + 0.5) & KEPT_RATES - 1
    interest = interests[TECHNICAL * KEPT_RATES + place]  # often the same, and then in the cache
    if interest.key != key:
        interest = interests[use * KEPT_RATES + place]
    if use == TECHNICAL:  # the rate that changes from one policy to the next
        for at in range(0, _HALF_MONTHS + 1, WIDTH):
            fetch_ahead(interest.by_half_month, at)
        for at in range(0, _USUAL_YEARS, WIDTH):
            fetch_ahead(interest.by_year, at)
    if interest.key != key:
        _tabulate_flat_rate(interest, key)
    return interest


@compiled
def _tabulate_flat_rate(interest: Interest, key: float) -> None:
    interest.key, interest.monthly_log = key, -math.log(key) / 12
    fill_powers(interest.by_half_month, _HALF_MONTHS + 1, math.exp(interest.monthly_log / 2), 1.0)
    fill_powers(interest.by_year, YEARS, 1 / key, 1.0)


@inlined
def discounts(interest: Interest, months: float, at: int) -> Lanes:
    """The value today of 1 paid `at`, `at` + 1, ... years after `months` from today."""
    if not interest.is_curve:
        return flat_discount(interest, months) * load(interest.by_year, at)
    return curve_discounts(interest, months, at)


@inlined
def curve_discounts(curve: Interest, months: float, at: int) -> Lanes:
    year = curve_year(months)
    place, part_of_year = MARGIN + year + at, months / 12 - year
    opening = load(curve.at_years, place)
    if not part_of_year:
        return opening
    return opening * exp_near_zero(part_of_year * load(curve.yearly_logs, place))


@inlined
def discount(interest: Interest, months: float) -> float:
    return _discount(interest, months) if months else 1.0


@compiled
def _discount(interest: Interest, months: float) -> float:
    return float(discounts(interest, months, 0)[0])


@inlined
def period_discounts(interest: Interest, months: float, period: int, at: int) -> Lanes:
    """What `period` more months do to `discounts`, within the same year of a curve."""
    if not interest.is_curve:
        return repeated(interest.by_half_month[2 * period])
    factors = monthly = load(interest.monthly, MARGIN + curve_year(months) + at)
    for _ in range(1, period):
        factors = factors * monthly
    return factors


@inlined
def flat_discount(interest: Interest, months: float) -> float:
    halves = int(2 * months)
    if halves == 2 * months and 0 <= halves <= _HALF_MONTHS:
        return float(interest.by_half_month[halves])
    return math.exp(interest.monthly_log * months)


@inlined
def curve_year(months: float) -> int:
    """The curve's year that holds a time, which may be up to a year before today."""
    return int(months / 12) if months >= 0 else -1

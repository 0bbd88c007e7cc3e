"""The claims of each complementary cover, and the deaths, still to come at a projection's nodes.

Each is a row that falls with time as survival does, so a cover's leg is valued as death cover is.
"""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import (
    Lanes,
    counting,
    lanes_over,
    load,
    preceded,
    repeated,
    store,
    where,
)
from vitalicia.numerics.powers import log_near_one, raise_to_power
from vitalicia.numerics.records import Record, array
from vitalicia.schemas.basis import MOST_COVERS
from vitalicia.valuation.basis.lives import Insured
from vitalicia.valuation.basis.survival import Life, fill_from_table, place_in_table, present_year
from vitalicia.valuation.contracts.statuses import DEATHS, FIRST, FIRST_CLAIMS
from vitalicia.valuation.projection.payments import Projection
from vitalicia.valuation.projection.probabilities import Probabilities
from vitalicia.valuation.years import WIDE, lanes_start, sum_from_each_year

_MONTHS_TOUCHED = 13  # by twelve months that begin within one


class ClaimsByAge(Record):
    """A life's expected claims on each cover, by year of age from that at issue."""

    alive_at_end: Floats = array(WIDE)
    per_exit: Floats = array(MOST_COVERS, WIDE)
    without_exits: Floats = array(MOST_COVERS, WIDE)  # those of a year in which nobody leaves
    from_its_start: Floats = array(MOST_COVERS, WIDE)
    # By month from today's: those of lives that a catastrophe has yet to take, from then on.
    before_catastrophe: Floats = array(MOST_COVERS, 16)
    alive: Floats = array(WIDE)


@compiled
def find_claims(
    survival: Probabilities,
    projection: Projection,
    covers: int,
    insured: Insured,
    claims: ClaimsByAge,
) -> None:
    """Fill the parts of the covers and of the deaths, once the life's own part is filled."""
    life, starts = insured.first, 12.0 * projection.first_year
    _tabulate(claims, insured, covers, projection.first_year + projection.years + 1)
    left = (1 - life.catastrophe) ** life.factor if life.catastrophe else 1.0
    if life.catastrophe:
        _tabulate_catastrophe(claims, life, covers, left)
    for place in range(projection.node_count):
        node = projection.nodes[place]
        time = starts + node.months
        for at in lanes_over(node.first, node.last):
            alive = deaths = load(survival.rows[FIRST], node.row + at)
            is_gradual = life.catastrophe > 0 and at == 0  # it is over before any later year
            if is_gradual:
                alive = left * _alive(claims, life, time)
            for cover in range(covers):
                to_come = _still_to_come(claims, cover, life, time, at, alive, left)
                if is_gradual:
                    by_month = claims.before_catastrophe[cover]
                    to_come = to_come + _before_catastrophe(by_month, time, life.since)
                store(survival.rows[FIRST_CLAIMS + cover], node.row + at, to_come)
                if insured.cover_rates.ends_policy[cover]:
                    deaths = deaths - to_come
            store(survival.rows[DEATHS], node.row + at, deaths)
    for part in range(FIRST_CLAIMS + covers):
        survival.level[part] = 1.0


@inlined
def _tabulate(claims: ClaimsByAge, insured: Insured, covers: int, years: int) -> None:
    """A cover has ln(1 − r) / ln(1 − Q) claims for each exit, and −ln(1 − r) where Q is 0."""
    life = insured.first
    first = lanes_start(present_year(life))
    fill_from_table(claims.alive, 0, life, -float(life.months_past_birthday), first, years + 1)
    if life.factor != 1:
        raise_to_power(claims.alive, first, years + 1, life.factor)
    for at in lanes_over(first, years):
        leaving, is_reached = load(life.rates, at), counting(at) < years
        closing = where(is_reached, load(claims.alive, at + 1), 0.0)
        exits = where(is_reached, load(claims.alive, at) - closing, 0.0)
        has_exits = (leaving > 0) & (leaving < 1)
        per_force = where(has_exits, -1 / log_near_one(where(has_exits, 1 - leaving, 0.99)), 0.0)
        store(claims.alive_at_end, at, closing)
        for cover in range(covers):
            force = -log_near_one(1 - load(insured.cover_rates.of_claim[cover], at))
            even = where(leaving > 0, 0.0, force * life.factor * closing)
            store(claims.per_exit[cover], at, force * per_force)
            store(claims.without_exits[cover], at, even)
            store(claims.from_its_start[cover], at, force * per_force * exits + even)
    for cover in range(covers):
        row = claims.from_its_start[cover, first:]
        sum_from_each_year(row, years - first, row)
        store(row, lanes_start(years - first + 7), repeated(0.0))


@compiled
def _alive(claims: ClaimsByAge, life: Life, time: float) -> Lanes:
    """The survival to `time` and to the same day of later years, without any catastrophe."""
    fill_from_table(claims.alive, 0, life, time, 0, 1)
    if life.factor != 1:
        raise_to_power(claims.alive, 0, 1, life.factor)
    return load(claims.alive, 0)


@inlined
def _still_to_come(
    claims: ClaimsByAge, cover: int, life: Life, time: float, at: int, alive: Lanes, left: float
) -> Lanes:
    """A cover's claims after `time`, in the years from `at` on, for those `alive` then.

    They are of the share of the lives that a catastrophe has `left`.
    """
    whole, fraction = place_in_table(life, time)
    year = whole + at
    exits = alive - left * load(claims.alive_at_end, year)
    others = load(claims.without_exits[cover], year) * (1 - fraction)
    others = others + load(claims.from_its_start[cover], year + 1)
    return load(claims.per_exit[cover], year) * exits + left * others


@compiled
def _tabulate_catastrophe(claims: ClaimsByAge, life: Life, covers: int, left: float) -> None:
    """A catastrophe's victims claim on no cover, but it takes twelve months to reach them all."""
    later = life.since + 12
    for month in range(_MONTHS_TOUCHED, -1, -1):
        time = min(max(life.since, math.floor(life.since) + month), life.since + 12)
        spared = (1 - life.catastrophe * ((time + later) / 2 - life.since) / 12) ** life.factor
        alive = _alive(claims, life, time)
        for cover in range(covers):
            row = claims.before_catastrophe[cover]
            to_come = _still_to_come(claims, cover, life, time, 0, alive, 1.0)[0]
            in_month = to_come - row[_MONTHS_TOUCHED + 1]  # the last place holds the month after's
            row[month] = (
                row[month + 1] + (spared - left) * in_month if month < _MONTHS_TOUCHED else 0.0
            )
            row[_MONTHS_TOUCHED + 1] = to_come
        later = time


@inlined
def _before_catastrophe(by_month: Floats, time: float, today: float) -> Lanes:
    """The claims, from `time` and a year later, of lives that a catastrophe has yet to take."""
    claims = repeated(0.0)
    for year in (1, 0):
        month = math.ceil(time + 12 * year) - math.floor(today) if time + 12 * year > today else 0
        claims = preceded(by_month[min(month, _MONTHS_TOUCHED)], claims)
    return claims

"""Long-term care: active, then in care, then dead, with no recovery."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import (
    WIDTH,
    Lanes,
    counting,
    is_any,
    lanes_over,
    larger,
    load,
    repeated,
    store,
    where,
)
from vitalicia.numerics.powers import exp_near_zero, log, log_near_one, power
from vitalicia.numerics.records import Record, array
from vitalicia.valuation.basis.survival import Life, disability_multiples, survival_before_factor
from vitalicia.valuation.years import TWELFTH, WIDE, YEARS, year_of

# The two Gauss-Legendre points of the unit interval; they integrate cubics exactly.
GAUSS_POINTS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)
_MOST_STEPS = 200

# Over a span: an active life stays active, or is in care at its end; one in care stays alive.
Transitions = tuple[Lanes, Lanes, Lanes]


class PackedCare(Record):
    """A model of care. Its force of entry is `polynomial` plus `by_age`, of which one is 0."""

    by_age: Floats = array(2, YEARS)
    polynomial: Floats = array(8)
    degree: int
    mortality_factor: float


class YearlyTransitions(Record):
    """The three `Transitions` from the start of each policy year to that of each of its months."""

    rows: Floats = array(13, 3, WIDE)
    are_from_issue: bool  # so that later years need not be worked out again for the reserves


class CareStates(Record):
    """A life's states, by policy year from the one in which its state is known."""

    # The probability of each state at the start of each month, and at the end of the twelfth.
    active: Floats = array(13, YEARS)
    in_care: Floats = array(13, YEARS)
    opening: Floats = array(2, WIDTH)
    starts: float  # the first row's anniversary
    years: int


@compiled
def follow_states(
    states: CareStates,
    yearly: YearlyTransitions,
    care: PackedCare,
    life: Life,
    in_care: bool,
    years: int,
) -> None:
    first_year = year_of(life.since)
    states.starts, states.years = 12.0 * first_year, years
    # Steps were cut for the lives at issue, which is fine enough while most of them are left.
    are_known = yearly.are_from_issue and life.scale < 2
    yearly.are_from_issue |= life.since == 0
    active, cared_for = (0.0, 1.0) if in_care else (1.0, 0.0)
    for at in lanes_over(0, years):
        if at == 0 or not are_known:
            _follow_months(states, yearly, care, life, at)
        closing = yearly.rows[12, :, first_year + at :]
        for year in range(WIDTH):
            states.opening[0, year], states.opening[1, year] = active, cared_for
            cared_for = active * closing[1, year] + cared_for * closing[2, year]
            active *= closing[0, year]
        for month in range(13):
            rows, place = yearly.rows[month], first_year + at
            moves = load(rows[0], place), load(rows[1], place), load(rows[2], place)
            later = _moved(load(states.opening[0], 0), load(states.opening[1], 0), moves)
            store(states.active[month], at, later[0])
            store(states.in_care[month], at, later[1])


@inlined
def _follow_months(
    states: CareStates, yearly: YearlyTransitions, care: PackedCare, life: Life, at: int
) -> None:
    stays_active, enters, stays_in_care = repeated(1.0), repeated(0.0), repeated(1.0)
    place = year_of(states.starts) + at
    for month in range(13):
        store(yearly.rows[month, 0], place, stays_active)
        store(yearly.rows[month, 1], place, enters)
        store(yearly.rows[month, 2], place, stays_in_care)
        if month < 12:
            moves = _transitions(states, care, life, month, month + 1.0, at)
            stays_active, enters = _moved(stays_active, enters, moves)
            stays_in_care = stays_in_care * moves[2]


@compiled
def states_at(
    states: CareStates, care: PackedCare, life: Life, months: float, at: int
) -> tuple[Lanes, Lanes]:
    """The probabilities of being active and of being in care, `months` into these years."""
    month = int(months)
    active, in_care = load(states.active[month], at), load(states.in_care[month], at)
    if months == month:
        return active, in_care
    return _moved(active, in_care, _transitions(states, care, life, month, months, at))


@inlined
def _moved(active: Lanes, in_care: Lanes, moves: Transitions) -> tuple[Lanes, Lanes]:
    return active * moves[0], active * moves[1] + in_care * moves[2]


@compiled
def _transitions(
    states: CareStates, care: PackedCare, life: Life, month: int, until: float, at: int
) -> Transitions:
    """The transitions from the start of a month of the year to `until`, within that month."""
    begins, ends = states.starts + month, states.starts + until
    if at or life.since <= begins or life.since >= ends:
        return _over_span(states, care, life, begins, ends, at)
    # The state is known from the middle of this month in the first year alone.
    first = _over_span(states, care, life, life.since, ends, at)
    later = _over_span(states, care, life, begins, ends, at)
    is_first = counting(0) < 1
    return (
        where(is_first, first[0], later[0]),
        where(is_first, first[1], later[1]),
        where(is_first, first[2], later[2]),
    )


@compiled
def _over_span(
    states: CareStates, care: PackedCare, life: Life, begins: float, ends: float, at: int
) -> Transitions:
    """The transitions over a span: in one step, or in several where mortality is very high."""
    years = counting(at)
    first, last = survival_before_factor(life, begins, at), survival_before_factor(life, ends, at)
    is_ahead = begins + 12 * years >= life.since
    counts = is_ahead & (years < states.years) & (last > 0)
    # A step's error goes with the fourth power of its hazard, and with the lives that it has.
    steps, weight = 1, 10 * max(1.0, care.mortality_factor) * life.factor
    if is_any(counts & (weight * (first - last) >= last)):
        hazards = weight * (log(first) - log(last)) * power(first, life.factor / 4)
        while steps <= _MOST_STEPS and is_any(counts & (hazards >= steps)):
            steps += 1
    span = (ends - begins) / steps
    stays_active, enters, stays_in_care = repeated(1.0), repeated(0.0), repeated(1.0)
    for step in range(steps):
        time = begins + step * span
        after = last if step == steps - 1 else survival_before_factor(life, time + span, at)
        moves = _step(
            care, life, time, span, at, where(counts, 1 / where(counts, first, 1.0), 0.0), after
        )
        stays_active, enters = _moved(stays_active, enters, moves)
        stays_in_care, first = stays_in_care * moves[2], after
    nobody = where(is_ahead, 0.0, 1.0)  # where the span is past, nothing moves
    return (
        where(counts, stays_active, nobody),
        where(counts, enters, 0.0),
        where(counts, stays_in_care, nobody),
    )


@inlined
def _step(
    care: PackedCare, life: Life, begins: float, span: float, at: int, scale: Lanes, after: Lanes
) -> Transitions:
    """The transitions over one step. `scale` is 1 / the survival at its start, or 0 if unused."""
    early, late = GAUSS_POINTS
    early_force = _force_of_entry(care, life, begins + early * span, at)
    late_force = _force_of_entry(care, life, begins + late * span, at)
    slope = (late_force - early_force) * (1 / (late - early))
    years, frailty = span / 12, care.mortality_factor
    at_end, enters = _log_survival(life, scale, after), repeated(0.0)
    for point, force in ((early, early_force), (late, late_force)):
        at_entry = _log_survival(
            life, scale, survival_before_factor(life, begins + point * span, at)
        )
        active_until = at_entry - years * point * (force - slope * (point / 2))
        enters += years / 2 * force * exp_near_zero(active_until + frailty * (at_end - at_entry))
    stays_active = exp_near_zero(at_end - years / 2 * (early_force + late_force))
    return stays_active, enters, exp_near_zero(frailty * at_end)


@inlined
def _log_survival(life: Life, scale: Lanes, survival: Lanes) -> Lanes:
    return life.factor * log_near_one(where(scale > 0, scale * survival, 1.0))


@inlined
def _force_of_entry(care: PackedCare, life: Life, time: float, at: int) -> Lanes:
    age = (life.age + time) * TWELFTH + at
    force = repeated(care.polynomial[care.degree])
    for lower in range(care.degree - 1, -1, -1):
        force = force * counting(age) + care.polynomial[lower]
    force = larger(0.0, force) + load(care.by_age[life.sex], min(int(age), YEARS - WIDTH))
    if life.first_year_entry == 1 and life.later_entry == 1:
        return force
    year = year_of(life.months_past_birthday + time) + at
    return force * disability_multiples(life, life.first_year_entry, life.later_entry, year)

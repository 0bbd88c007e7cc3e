"""Long-term care: active, then in care, then dead, with no recovery."""

import math

from vitalicia.numerics.compiled import Record, compiled, inlined, record
from vitalicia.valuation.lives import Life, log_survival
from vitalicia.valuation.model import YEARS

# The two Gauss-Legendre points of the unit interval; they integrate cubics exactly.
GAUSS_POINTS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)

# The chance of each state at the start of each policy month.
CARE_STATES = record(active=("f8", 12 * YEARS), in_care=("f8", 12 * YEARS), sex="i8")


@compiled
def follow_states(states: Record, care: Record, life: Life, in_care: bool, end: int) -> None:
    """Fill `states` from the time at which `life` is known to be alive to month `end`."""
    first = int(life.since)
    states.active[first], states.in_care[first] = (0.0, 1.0) if in_care else (1.0, 0.0)
    for month in range(first, end):
        following = _advance(states, care, life, month, month + 1.0)
        states.active[month + 1], states.in_care[month + 1] = following


@inlined
def states_at(states: Record, care: Record, life: Life, time: float) -> tuple[float, float]:
    """The chances of being active and of being in care."""
    month = int(time)
    if time == month:
        return states.active[month], states.in_care[month]
    return _advance(states, care, life, month, time)


@compiled
def _advance(
    states: Record, care: Record, life: Life, month: int, time: float
) -> tuple[float, float]:
    start = max(float(month), life.since)
    before, last = log_survival(life, start), log_survival(life, time)
    if not last > -math.inf:
        return 0.0, 0.0
    # One step, unless mortality is so high that two points could not follow it.
    steps = 1 + int(min(200.0, 10 * max(1.0, care.mortality_factor) * (before - last)))
    span, chances = (time - start) / steps, (states.active[month], states.in_care[month])
    for step in range(steps):
        after = last if step == steps - 1 else log_survival(life, start + span)
        chances = _step(care, states.sex, life, start, span, before, after, chances)
        start, before = start + span, after
    return chances


@inlined
def _step(
    care: Record,
    sex: int,
    life: Life,
    start: float,
    span: float,
    before: float,
    after: float,
    chances: tuple[float, float],
) -> tuple[float, float]:
    """`before` and `after` are the logarithms of survival at the step's two ends."""
    early, late = GAUSS_POINTS
    early_force = _incidence(care, sex, life.age + start + early * span)
    late_force = _incidence(care, sex, life.age + start + late * span)
    slope = (late_force - early_force) / (late - early)
    years, frailty = span / 12, care.mortality_factor
    entered = 0.0
    for point, force in ((early, early_force), (late, late_force)):
        at_entry = log_survival(life, start + point * span)
        active_until = at_entry - before - years * point * (force - slope * point / 2)
        entered += years / 2 * force * math.exp(active_until + frailty * (after - at_entry))
    stays_active = math.exp(after - before - years * (early_force + late_force) / 2)
    active, in_care = chances
    return active * stays_active, in_care * math.exp(frailty * (after - before)) + active * entered


@inlined
def _incidence(care: Record, sex: int, age_in_months: float) -> float:
    age = age_in_months / 12
    force = 0.0
    for power in range(len(care.polynomial) - 1, -1, -1):
        force = force * age + care.polynomial[power]
    return float(max(0.0, force) + care.by_age[sex, min(int(age), YEARS - 1)])

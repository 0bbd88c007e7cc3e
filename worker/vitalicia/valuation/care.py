"""Long-term care: active, then in care, then dead, with no recovery."""

import math

from vitalicia.valuation.compiled import Record, compiled, inlined, record
from vitalicia.valuation.lives import Life, survival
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
    alive_before, alive_after = survival(life, start), survival(life, time)
    if alive_after <= 0:
        return 0.0, 0.0
    # One step, unless mortality is so high that two points could not follow it.
    decay = max(1.0, care.mortality_factor) * math.log(alive_before / alive_after)
    steps = 1 + int(min(200.0, 10 * decay))
    span, chances = (time - start) / steps, (states.active[month], states.in_care[month])
    for step in range(steps):
        alive = alive_after if step == steps - 1 else survival(life, start + span)
        chances = _step(care, states.sex, life, start, span, alive_before, alive, chances)
        start, alive_before = start + span, alive
    return chances


@inlined
def _step(
    care: Record,
    sex: int,
    life: Life,
    start: float,
    span: float,
    alive_before: float,
    alive_after: float,
    chances: tuple[float, float],
) -> tuple[float, float]:
    early, late = GAUSS_POINTS
    early_force = _incidence(care, sex, life.age + start + early * span)
    late_force = _incidence(care, sex, life.age + start + late * span)
    slope = (late_force - early_force) / (late - early)
    years = span / 12
    entered = 0.0
    for point, force in ((early, early_force), (late, late_force)):
        alive = survival(life, start + point * span)
        not_yet = math.exp(-years * point * (force - slope * point / 2))
        outlives = math.pow(alive_after / alive, care.mortality_factor)
        entered += years / 2 * force * not_yet * alive / alive_before * outlives
    stays_alive = alive_after / alive_before
    stays_active = stays_alive * math.exp(-years * (early_force + late_force) / 2)
    stays_in_care = math.pow(stays_alive, care.mortality_factor)
    active, in_care = chances
    return active * stays_active, in_care * stays_in_care + active * entered


@inlined
def _incidence(care: Record, sex: int, age_in_months: float) -> float:
    age = age_in_months / 12
    force = 0.0
    for power in range(len(care.polynomial) - 1, -1, -1):
        force = force * age + care.polynomial[power]
    return float(max(0.0, force) + care.by_age[sex, min(int(age), YEARS - 1)])

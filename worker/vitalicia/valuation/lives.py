"""Survival of one life from a given time, on a table or a law."""

import math
from typing import NamedTuple

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.numerics.compiled import Record, compiled, fill, inlined
from vitalicia.numerics.powers import raise_all
from vitalicia.valuation.model import DE_MOIVRE, GOMPERTZ_MAKEHAM, TABULATED, YEARS

_MONTH = 1 / 12  # quicker than dividing, and just as exact at whole ages


class Life(NamedTuple):
    """Someone known to be alive at the time `since`."""

    cohort: Record
    age: float  # at issue, in months
    factor: float
    since: float
    scale: float  # 1 / the survivors at that time
    toll: float  # the share of them that a catastrophe takes, evenly over the next year


@inlined
def log_survival(life: Life, time: float) -> float:
    chance = survivors_at(life.cohort, life.age + time) * life.scale * _spared(life, time)
    return life.factor * math.log(chance) if chance > 0 else -math.inf


@compiled
def survival(life: Life, time: float) -> float:
    return math.exp(log_survival(life, time))


@compiled
def survivals(life: Life, times: Floats, chances: Floats, ages: Integers) -> None:
    """`survival` at many times, each step in a tight loop of its own. `ages` is scratch."""
    if life.cohort.law == TABULATED:
        alive, scale, at_issue = life.cohort.survivors, life.scale, life.age
        for index in range(len(times)):
            age = min((at_issue + times[index]) * _MONTH, YEARS - 2.0)
            ages[index], chances[index] = np.int32(age), age - np.floor(age)
        for index in range(len(times)):
            before, after = alive[ages[index]], alive[ages[index] + 1]
            chances[index] = (before - chances[index] * (before - after)) * scale
    else:
        for index in range(len(times)):
            chances[index] = survivors_at(life.cohort, life.age + times[index]) * life.scale
    if life.toll:
        for index in range(len(times)):
            chances[index] *= _spared(life, times[index])
    if life.factor != 1:
        raise_all(chances[: len(times)], life.factor)


@inlined
def _spared(life: Life, time: float) -> float:
    return 1 - min(1.0, (time - life.since) / 12) * life.toll


@inlined
def survivors_at(cohort: Record, age_in_months: float) -> float:
    age = age_in_months / 12
    if cohort.law != TABULATED:
        return _survivors_by_law(cohort, age)
    # Unsigned, so that numba need not allow for an index from the end.
    whole = np.uint8(min(age, YEARS - 2.0))
    before, after = cohort.survivors[whole], cohort.survivors[whole + 1]
    return float(before - (age - whole) * (before - after))


@compiled
def _survivors_by_law(law: Record, age: float) -> float:
    if age >= law.omega:
        return 0.0
    if law.law == DE_MOIVRE:
        return float(1 - age / law.omega)
    if law.law == GOMPERTZ_MAKEHAM:
        return math.exp(-law.a * age - law.b * _integral_of_exp(math.log(law.c), age))
    senescent = law.a * _integral_of_exp(law.b, age)
    damping = law.k * law.b
    if damping:
        senescent = math.log1p(damping * senescent / (1 + law.k * law.a)) / damping
    else:
        senescent /= 1 + law.k * law.a
    return math.exp(-law.c * age - senescent)


@inlined
def _integral_of_exp(rate: float, age: float) -> float:
    return math.expm1(rate * age) / rate if rate else age


@compiled
def shock_rates(cohort: Record, age: int, multiple: float, shocked: Record) -> None:
    """Fill `shocked` from `age` on with yearly q times `multiple`; a q of 1 stays 1."""
    shocked.law, shocked.end_age = TABULATED, cohort.end_age
    alive = shocked.survivors[age] = 1.0
    for older in range(age + 1, cohort.end_age):
        q = 1 - cohort.survivors[older] / cohort.survivors[older - 1]
        alive *= max(0.0, 1 - multiple * q)
        shocked.survivors[older] = alive
    fill(shocked.survivors[cohort.end_age :], 0.0)

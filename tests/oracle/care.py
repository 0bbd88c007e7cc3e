"""Active, in care and dead, by numerical integration."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oracle.clock import quadrature
from oracle.mortality import LAST_AGE, read_rows


def _read_incidence(source, folder, sex):
    """The force of entry by age, and its integral from birth."""
    if isinstance(source, list):
        force = np.polynomial.Polynomial(source)
        return force, force.integ()
    rows, column = read_rows(folder / source), {"M": "incidence_male", "F": "incidence_female"}[sex]
    ages = np.arange(2 * LAST_AGE)
    forces = np.interp(ages, [row["age"] for row in rows], [row[column] for row in rows])
    summed = np.cumsum(forces) - forces
    return lambda age: forces[age.astype(int)], lambda age: np.interp(age, ages, summed)


@dataclass(frozen=True, eq=False)
class Care:
    force: Any
    summed_force: Any
    mortality_factor: float
    already: bool = False

    @classmethod
    def read(cls, keys, folder, sex):
        return cls(*_read_incidence(keys["incidence"], folder, sex), keys["mortality_factor"])

    def with_incidence_times(self, factors, from_age):
        """One factor for each year of age from `from_age`, of which the last repeats."""
        steps = list(enumerate(np.diff([1, *factors]), from_age))

        def force(age):
            return self.force(age) * (1 + sum(step * (age >= x) for x, step in steps))

        def summed(age):
            more = sum(step * self.summed_force(np.maximum(age, x)) for x, step in steps)
            return self.summed_force(age) + more

        return replace(self, force=force, summed_force=summed)

    def active(self, life, now, time):
        entries = self.summed_force(life.age(time)) - self.summed_force(life.age(now))
        return life.survival(now, time) * np.exp(-entries) * (not self.already)

    def in_care(self, life, now, time):
        frail = replace(life, factor=life.factor * self.mortality_factor)
        if self.already:
            return frail.survival(now, time)

        def entering(starts, ends):
            entry, weight = quadrature(starts, ends)
            entered = self.active(life, now, entry) * self.force(life.age(entry))
            return (weight * entered * frail.survival(entry, ends[:, None])).sum(axis=1)

        # Those in care at each mark are those of the mark before who survive, and the newcomers.
        marks = np.unique([now, now + 12, *range(math.ceil(now), math.ceil(life.end))])
        marks = marks[marks < life.end]
        staying, newcomers = frail.survival(marks[:-1], marks[1:]), entering(marks[:-1], marks[1:])
        at_marks = [0.0]
        for stay, new in zip(staying, newcomers, strict=True):
            at_marks.append(at_marks[-1] * stay + new)

        chance, living = np.zeros(len(time)), time < life.end
        mark = np.searchsorted(marks, time[living], side="right") - 1
        chance[living] = np.array(at_marks)[mark] * frail.survival(marks[mark], time[living])
        chance[living] += entering(marks[mark], time[living])
        return chance

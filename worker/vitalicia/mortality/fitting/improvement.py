"""Improvement factors as a weighted mean of the yearly falls in mortality, as for PER2020."""

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.language import _, in_words
from vitalicia.mortality.fitting.experience import Experience


def mean_improvement(experience: Experience, decay: float) -> Floats:
    """By age, the mean of ln(m in a year / m in the next), weighted by e^(−decay · k).

    The latest step has k = 1. A fall across years that are left out is shared evenly among their
    steps, and a step also takes the lesser weight of the two cells that it joins.
    """
    if not 0 <= decay <= 1:
        raise InputError(_("{--decay} must be from 0 to 1, not {decay:g}", decay=decay))
    if experience.years is None:
        raise InputError(_("improvement factors need deaths and exposures by calendar year"))
    factors, group = [], in_words(experience.group)
    for row, age in enumerate(experience.ages.tolist()):
        used = experience.used[row]
        years, rates = experience.years[used], experience.crude_rates[row, used]
        if len(years) < 2:
            raise InputError(
                _(
                    "age {age} ({group}) has rates in fewer than two years; "
                    "change {--ages} or {--years}",
                    age=age,
                    group=group,
                )
            )
        if not rates.all():
            raise InputError(
                _(
                    "nobody died at age {age} in {year} ({group}), so its rate has no logarithm; "
                    "leave it out with {--ages}, {--years} or {--weights}",
                    age=age,
                    year=years[rates.argmin()],
                    group=group,
                )
            )
        gaps, cells = np.diff(years), experience.weights[row, used]
        falls = np.repeat(-np.diff(np.log(rates)) / gaps, gaps)
        weights = np.repeat(np.minimum(cells[:-1], cells[1:]), gaps)
        k = np.arange(len(falls), 0, -1)
        factors.append(np.average(falls, weights=weights * np.exp(-decay * k)))
    return np.array(factors)

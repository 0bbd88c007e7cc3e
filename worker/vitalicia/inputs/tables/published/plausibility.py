"""What a series' values say it is, whatever its header says."""

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.inputs.tables.published.series import Series
from vitalicia.mortality.bundled import bundled_table

# Human mortality lies within these multiples of the yardstick's, in any country or century.
LOWEST_LEVEL, HIGHEST_LEVEL = 0.02, 15


def level_of(ages: Floats, rates: Floats) -> float:
    """The median ratio of the rates to a known table's probabilities."""
    known = bundled_table("PASEM2010").columns["q_male_per_mille"] / 1000
    if not (listed := (rates > 0) & (ages >= 0)).any():
        return 1
    return float(np.median(rates[listed] / known[np.minimum(ages[listed], 110).astype(int)]))


def trend_by_age(series: Series) -> float:
    """The oldest adults' values over the youngest adults'; NaN if there are too few to tell."""
    try:
        values = series.numbers()
    except InputError:
        return np.nan
    ages = np.where(np.isnan(series.ages), series.cells["issue_age"], series.ages)
    adult = (ages >= 30) & (ages <= 100) & ~np.isnan(values)
    ages, values = ages[adult], np.abs(values[adult])
    if not len(ages) or np.ptp(ages) < 15:
        return np.nan
    young, old = (values[np.abs(ages - end) <= np.ptp(ages) / 3] for end in (min(ages), max(ages)))
    return float((np.median(old) + 1e-12) / (np.median(young) + 1e-12))


def could_be_mortality(series: Series) -> bool:
    """For a column that has no telling name. One too short to judge counts if it names a sex."""
    trend = trend_by_age(series)
    if np.isnan(trend):
        return series.sex is not None
    values = series.numbers()
    counts_up = len(set(np.diff(values[~np.isnan(values)]))) == 1
    return (trend > 1.5 and not counts_up) or looks_like_survivors(series, values)


def looks_like_counts(series: Series, values: Floats) -> bool:
    """Deaths and exposures are large, and dwindle at the oldest ages."""
    oldest = values[series.ages == series.ages[~np.isnan(values)].max(initial=0)]
    return bool(np.nanmax(values) > 1000 and np.nanmax(oldest) < np.nanmax(values) / 2)


def is_human(ages: Floats, q: Floats) -> bool:
    return LOWEST_LEVEL < level_of(ages, q) < HIGHEST_LEVEL


def falls_at_old_ages(series: Series, values: Floats) -> bool:
    """Whether the values fall at every adult age, or are lower from 95 than around 80."""
    ages = series.ages
    adult = values[(ages >= 30) & (values > 0)]
    old, oldest = (values[within & (values > 0)] for within in (abs(ages - 80) <= 5, ages >= 95))
    if len(old) and len(oldest) > 2:
        return bool(np.median(oldest) < np.median(old))
    return len(adult) > 3 and bool((np.diff(adult) < 0).all())


def looks_like_survivors(series: Series, values: Floats) -> bool:
    """They never rise with age, and start from a radix."""
    listed = ~np.isnan(values)
    if series.has("year"):
        listed &= series.cells["year"] == series.cells["year"][values > 0].max(initial=0)
    alive = np.trim_zeros(values[listed][np.argsort(series.ages[listed], kind="stable")], "f")
    if not len(alive):
        return False
    falls = len(alive) > 1 and (np.diff(alive) <= 0).all() and alive[-1] < alive[0]
    return bool(alive.min() > 1000 or (falls and (alive[0] == 1 or alive[0] >= 100)))


def could_be_factors(series: Series) -> bool:
    """Whether a column with no telling name is small, and does not rise with age."""
    if series.measure is not None or not trend_by_age(series) < 1.5:
        return False
    return bool(0 < np.nanmax(np.abs(series.numbers())) < 0.1)

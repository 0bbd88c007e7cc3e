"""Future rates from a Lee-Carter fit, and the tables that hold them."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.errors import InputError
from vitalicia.mortality.building import by_sex, projected_table
from vitalicia.mortality.fitting.experience import death_probabilities
from vitalicia.mortality.fitting.lee_carter import LeeCarter
from vitalicia.mortality.table import Table


def projected_index(model: LeeCarter, years: Integers, quantile: float = 0.5) -> Floats:
    """The level that k stays above with probability `quantile`, from the last fitted year on."""
    if not 0 < quantile < 1:
        raise InputError(f"the quantile {quantile:g} is not between 0 and 1 (99.5% is 0.995)")
    ahead = years - model.years[-1]
    spread = NormalDist().inv_cdf(quantile) * model.step_deviation * np.sqrt(ahead)
    return np.asarray(model.k[-1] + model.drift * ahead - spread)


def projected_q(model: LeeCarter, years: Integers, quantile: float = 0.5) -> Floats:
    """q by age and year that mortality stays above with probability `quantile`."""
    median = projected_index(model, years)
    spread = median - projected_index(model, years, quantile)
    # Where b is negative, it is a high k that lowers mortality.
    logs = model.a[:, None] + np.outer(model.b, median) - np.outer(np.abs(model.b), spread)
    return death_probabilities(np.exp(np.minimum(logs, 10)))


def future_years(model: LeeCarter, until: int) -> Integers:
    """From the last fitted year, where every quantile starts, to `until`."""
    if until <= model.years[-1]:
        raise InputError(f"--until must be after {model.years[-1]}, the last year fitted")
    return np.arange(model.years[-1], until + 1)


def rates_table(
    models: Sequence[LeeCarter], until: int | None = None, quantile: float = 0.5
) -> Table:
    """The fitted q and, with `until`, the projected ones. Years left out take k from a line."""
    first = max(model.years[0] for model in models)
    last = until or min(model.years[-1] for model in models)
    rates = {}
    for model in models:
        k = np.interp(np.arange(first, model.years[-1] + 1), model.years, model.k)
        q = death_probabilities(model.rates_at(k))
        if until is not None:
            q = np.hstack([q, projected_q(model, future_years(model, until)[1:], quantile)])
        rates[model.experience.group] = q[:, : last - first + 1]
    years = np.arange(first, last + 1)
    return projected_table("Lee-Carter", models[0].experience.ages[:, None], years, *by_sex(rates))


def improvement_table(models: Sequence[LeeCarter], until: int, quantile: float = 0.5) -> Table:
    """q in the last fitted year, with the constant yearly factors that reach the q of `until`."""
    base_year = int(max(future_years(model, until)[0] for model in models))
    ends = {
        model.experience.group: projected_q(model, np.array([base_year, until]), quantile)
        for model in models
    }
    columns: dict[str, Floats] = {"age": models[0].experience.ages.astype(np.float64)}
    for sex, q in zip(("male", "female"), by_sex(ends), strict=True):
        columns[f"q_{sex}_per_mille"] = 1000 * q[:, 0]
        columns[f"lambda_{sex}"] = np.log(q[:, 0] / q[:, 1]) / (until - base_year)
    return Table("Lee-Carter", columns, base_year)

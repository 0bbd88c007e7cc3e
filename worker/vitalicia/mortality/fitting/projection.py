"""The future of a Lee-Carter fit: its quantiles, simulated paths, tables and back-test."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.mortality.building import by_sex, projected_table
from vitalicia.mortality.fitting.experience import Experience, death_probabilities, labelled
from vitalicia.mortality.fitting.lee_carter import LeeCarter, fit_lee_carter, rates_from_logs
from vitalicia.mortality.table import Table, survivors


def projected_index(model: LeeCarter, years: Integers, quantile: float = 0.5) -> Floats:
    """The level that k stays above with probability `quantile`, from the last fitted year on."""
    if not 0 < quantile < 1:
        raise InputError(
            _(
                "the quantile {quantile:g} is not between 0 and 1 (99.5% is 0.995)",
                quantile=quantile,
            )
        )
    ahead = years - model.years[-1]
    spread = NormalDist().inv_cdf(quantile) * model.step_deviation * np.sqrt(ahead)
    return np.asarray(model.k[-1] + model.drift * ahead - spread)


def projected_q(model: LeeCarter, years: Integers, quantile: float = 0.5) -> Floats:
    """q by age and year that mortality stays above with probability `quantile`."""
    median = projected_index(model, years)
    spread = median - projected_index(model, years, quantile)
    # Where b is negative, it is a high k that lowers mortality.
    logs = model.a[:, None] + np.outer(model.b, median) - np.outer(np.abs(model.b), spread)
    return death_probabilities(rates_from_logs(logs))


def future_years(model: LeeCarter, until: int) -> Integers:
    """The years from the last fitted one, where every quantile starts, to `until`."""
    if until <= model.years[-1]:
        raise InputError(
            _(
                "{--until} must be after {last_year}, the last year fitted",
                last_year=model.years[-1],
            )
        )
    return np.arange(model.years[-1], until + 1)


def rates_table(
    models: Sequence[LeeCarter], until: int | None = None, quantile: float = 0.5
) -> Table:
    """The fitted q and, with `until`, the projected q. In a year left out, k is interpolated."""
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


PERCENTILES = (0.5, 5, 50, 95, 99.5)


@dataclass(frozen=True, eq=False)
class Paths:
    """Simulated futures of k: a row for each path, over `years` from the last fitted one."""

    model: LeeCarter
    years: Integers
    k: Floats

    def q(self, path: int) -> Floats:
        return death_probabilities(self.model.rates_at(self.k[path]))

    def life_expectancies(self, age: int) -> Floats:
        """The life expectancy at `age` in the first simulated year, on each path."""
        model, ages = self.model, self.model.experience.ages
        if age not in ages:
            raise InputError(
                _(
                    "{--age} must be one of the ages fitted, {first_age} to {last_age}",
                    first_age=ages[0],
                    last_age=ages[-1],
                )
            )
        rows = np.flatnonzero(ages >= age)
        k = self.k[:, np.minimum(1 + np.arange(len(rows)), len(self.years) - 1)]
        q = death_probabilities(rates_from_logs(model.a[rows] + model.b[rows] * k))
        return np.asarray(survivors(q).sum(axis=1) - 0.5)

    def statistics(self, age: int) -> dict[str, float]:
        spreads = {f"k_in_{self.years[-1]}": self.k[:, -1], f"e{age}": self.life_expectancies(age)}
        return {
            f"{name}_at_{percentile:g}%": float(np.percentile(values, percentile))
            for name, values in spreads.items()
            for percentile in PERCENTILES
        }

    def listed(self) -> list[dict[int, float]]:
        return [labelled(self.years, path) for path in self.k]


def simulate(
    models: Sequence[LeeCarter], until: int, count: int, seed: int, uncertain_drift: bool = False
) -> list[Paths]:
    """Paths for each sex, correlated as in the past. A path does not depend on `count`."""
    spans = [future_years(model, until) for model in models]
    draws = np.random.default_rng(seed).standard_normal((count, max(map(len, spans)), len(models)))
    if len(models) == 2:
        together = correlation(*models)
        draws[..., 1] = together * draws[..., 0] + np.sqrt(1 - together**2) * draws[..., 1]
    simulated = []
    for model, years, own in zip(models, spans, np.moveaxis(draws, -1, 0), strict=True):
        # The first draw is the error of the drift, an average over the years fitted.
        error = uncertain_drift * own[:, :1] / np.sqrt(np.ptp(model.years))
        steps = model.step_deviation * (own[:, 1 - len(years) :] + error)
        walk = np.cumsum(np.insert(steps, 0, 0, axis=1), axis=1)
        simulated.append(Paths(model, years, projected_index(model, years) + walk))
    return simulated


def correlation(one: LeeCarter, other: LeeCarter) -> float:
    """The correlation of two models' yearly steps of k."""
    _, mine, theirs = np.intersect1d(one.years[1:], other.years[1:], return_indices=True)
    x, y = one.shocks[mine], other.shocks[theirs]
    return float(np.clip(x @ y / size, -1, 1)) if (size := np.sqrt(x @ x * (y @ y))) else 0.0


def path_table(paths: Sequence[Paths], path: int) -> Table:
    years = min((each.years for each in paths), key=len)
    rates = {each.model.experience.group: each.q(path)[:, -len(years) :] for each in paths}
    ages = paths[0].model.experience.ages
    return projected_table(
        _("path {number}", number=path + 1), ages[:, None], years, *by_sex(rates)
    )


@dataclass(frozen=True, eq=False)
class Backtest:
    """A fitted `model`, and the `experience` of the later `years` that it has not seen."""

    model: LeeCarter
    experience: Experience
    years: Integers
    confidence: float

    @property
    def forecast(self) -> Floats:
        """Central death rates at the median, by age and year."""
        return self.model.rates_at(projected_index(self.model, self.years))

    @property
    def inside(self) -> Floats:
        """Whether each cell's deaths lie in the interval of the trend's and the Poisson error."""
        data, model = self.experience, self.model
        z = NormalDist().inv_cdf((1 + self.confidence) / 2)
        expected = np.where(data.used, data.exposures * self.forecast, 1)
        walk = np.outer(model.b**2, self.years - model.years[-1]) * model.step_deviation**2
        errors = np.log((data.deaths + 0.5) / (expected + 0.5))
        return np.asarray(data.used & (np.abs(errors) <= z * np.sqrt(walk + 1 / (expected + 0.5))))

    def statistics(self) -> dict[str, float]:
        return self._figures(np.ones(len(self.years), dtype=bool))

    def parameters(self) -> dict[str, dict[int, dict[str, float]]]:
        return {"years": {int(year): self._figures(self.years == year) for year in self.years}}

    def _figures(self, kept: np.ndarray) -> dict[str, float]:
        data, forecast = self.experience.during(kept), self.forecast[:, kept]
        actual = float((data.weights * data.deaths).sum())
        expected = float((data.weights * data.exposures * forecast).sum())
        errors = np.abs(data.deaths - data.exposures * forecast)
        return {
            "actual_deaths": actual,
            "expected_deaths": expected,
            "actual_to_expected": actual / expected,
            "absolute_error": float((data.weights * errors).sum()) / expected,
            "share_in_interval": float(self.inside[:, kept].sum() / data.used.sum()),
            "deviance": data.deviance(forecast),
            "deviance_without_trend": data.deviance(self.model.fitted_rates[:, -1:]),
        }


def backtest(experience: Experience, held_out: int, confidence: float) -> Backtest:
    """Fit all but the last `held_out` calendar years."""
    if not 0 < confidence < 1:
        raise InputError(_("{--confidence} must be between 0 and 1 (95% is 0.95)"))
    years = experience.years
    if years is None or (fitted := years <= years[-1] - held_out).sum() < 3:
        raise InputError(
            _(
                "{--hold-out} {held_out} must leave three years or more for the fit",
                held_out=held_out,
            )
        )
    model = fit_lee_carter(experience.during(fitted))
    return Backtest(model, experience.during(~fitted), years[~fitted], confidence)

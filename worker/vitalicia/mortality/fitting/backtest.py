"""A Lee-Carter forecast of years that were held out of its fit, against what happened."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.errors import InputError
from vitalicia.mortality.fitting.experience import Experience
from vitalicia.mortality.fitting.lee_carter import LeeCarter, fit_lee_carter
from vitalicia.mortality.fitting.projection import projected_index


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
        raise InputError("--confidence must be between 0 and 1 (95% is 0.95)")
    years = experience.years
    if years is None or (fitted := years <= years[-1] - held_out).sum() < 3:
        raise InputError(f"--hold-out {held_out} must leave three years or more for the fit")
    model = fit_lee_carter(experience.during(fitted))
    return Backtest(model, experience.during(~fitted), years[~fitted], confidence)

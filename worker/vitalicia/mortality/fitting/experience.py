"""Deaths and exposures of one group of lives, and the Poisson likelihood of rates given them."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vitalicia.arrays import Floats, Integers, Mask

Group = Literal["male", "female", "unisex"]


@dataclass(frozen=True, eq=False)
class Experience:
    """Arrays by age and calendar year. Exposures are central: years lived, not lives at risk.

    Ages are consecutive. `years` is None for undated data, which fills a single column. A cell that
    is missing, unexposed or left out has weight 0 and finite figures.
    """

    group: Group
    ages: Integers
    years: Integers | None
    deaths: Floats
    exposures: Floats
    weights: Floats

    @property
    def used(self) -> Mask:
        return self.weights > 0

    @property
    def crude_rates(self) -> Floats:
        """Central death rates; NaN in the cells that are not used."""
        return self.deaths / np.where(self.used, self.exposures, np.nan)

    def during(self, kept: Mask) -> "Experience":
        """The experience of only the years `kept`."""
        years = None if self.years is None else self.years[kept]
        figures = (each[:, kept] for each in (self.deaths, self.exposures, self.weights))
        return Experience(self.group, self.ages, years, *figures)

    def of_last_years(self, count: int) -> "Experience":
        return self if self.years is None else self.during(self.years > self.years[-1] - count)

    def pooled(self) -> "Experience":
        """The weighted sum over the years."""
        deaths, exposures = (
            (self.weights * figures).sum(axis=1, keepdims=True)
            for figures in (self.deaths, self.exposures)
        )
        weights = (exposures > 0).astype(np.float64)
        return Experience(self.group, self.ages, None, deaths, exposures, weights)

    def log_likelihood(self, rates: Floats) -> float:
        """The Poisson log-likelihood of these central death rates, with its factorial term."""
        factorials = np.vectorize(math.lgamma)(self.deaths + 1)
        saturated = _times_log(self.deaths, self.deaths) - self.deaths - factorials
        return float((self.weights * saturated).sum()) - self.deviance(rates) / 2

    def deviance(self, rates: Floats) -> float:
        return float(np.square(self.residuals(rates)).sum())

    def residuals(self, rates: Floats) -> Floats:
        """Deviance residuals: positive where more died than `rates` expect, 0 in unused cells."""
        expected = np.where(self.used, self.exposures * rates, 1)
        excess = self.deaths - expected
        deviances = 2 * self.weights * (_times_log(self.deaths, self.deaths / expected) - excess)
        return np.asarray(np.sign(excess) * np.sqrt(np.maximum(deviances, 0)))


def death_probabilities(rates: Floats) -> Floats:
    """q from central death rates, taking the force as constant over the year."""
    return np.asarray(-np.expm1(-rates))


def labelled(labels: Integers, values: Floats) -> dict[int, float]:
    return dict(zip(labels.tolist(), values.tolist(), strict=True))


def _times_log(factor: Floats, values: Floats) -> Floats:
    return factor * np.log(np.where(factor > 0, values, 1))

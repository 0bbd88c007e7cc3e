"""The Lee-Carter model, ln m(x, t) = a(x) + b(x)·k(t), fitted to Poisson deaths."""

import math
from dataclasses import dataclass

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.errors import InputError
from vitalicia.mortality.experience import Experience, labelled
from vitalicia.mortality.newton import minimise


@dataclass(frozen=True, eq=False)
class LeeCarter:
    """Σb = 1 and Σk = 0. k is a random walk with drift, seen in `years`, which may have gaps."""

    experience: Experience
    years: Integers
    a: Floats
    b: Floats
    k: Floats

    @property
    def fitted_rates(self) -> Floats:
        """Central death rates by age and year."""
        return np.exp(self.a[:, None] + np.outer(self.b, self.k))

    @property
    def drift(self) -> float:
        return float((self.k[-1] - self.k[0]) / (self.years[-1] - self.years[0]))

    @property
    def step_deviation(self) -> float:
        """The sample standard deviation of a yearly step of k."""
        spans = np.diff(self.years)
        shocks = (np.diff(self.k) - self.drift * spans) / np.sqrt(spans)
        return math.sqrt(shocks @ shocks / (len(shocks) - 1))

    def statistics(self) -> dict[str, float]:
        cells = int(self.experience.used.sum())
        parameters = 2 * len(self.a) + len(self.k) - 2
        log_likelihood = self.experience.log_likelihood(self.fitted_rates)
        return {
            "cells": cells,
            "parameters": parameters,
            "log_likelihood": log_likelihood,
            "deviance": self.experience.deviance(self.fitted_rates),
            "bic": parameters * math.log(cells) - 2 * log_likelihood,
            "drift": self.drift,
            "step_deviation": self.step_deviation,
        }

    def parameters(self) -> dict[str, dict[int, float]]:
        """a and b by age, and k by year."""
        ages = self.experience.ages
        return {
            "a": labelled(ages, self.a),
            "b": labelled(ages, self.b),
            "k": labelled(self.years, self.k),
        }


def fit_lee_carter(experience: Experience) -> LeeCarter:
    """The maximum of the weighted likelihood."""
    years = _check(experience)
    count = len(experience.ages)

    def split(point: Floats) -> tuple[Floats, Floats, Floats]:
        return point[:count], point[count : 2 * count], point[2 * count :]

    def model(point: Floats) -> LeeCarter:
        return LeeCarter(experience, years, *split(point))

    best = minimise(
        lambda point: experience.deviance(model(point).fitted_rates),
        lambda point: _scoring_step(model(point)),
        _starting_point(experience),
    )
    if best is None:
        thinnest = experience.ages[np.argmin((experience.deaths * experience.used).sum(axis=1))]
        raise InputError(
            f"the {experience.group} fit does not converge; leave out the ages with few deaths, "
            f"such as {thinnest} (--ages)"
        )
    a, b, k = split(best)
    if abs(b.sum()) < 1e-6 * np.abs(b).sum():
        raise InputError(f"the {experience.group} rates have no common trend: b adds up to 0")
    return LeeCarter(experience, years, a + b * k.mean(), b / b.sum(), (k - k.mean()) * b.sum())


def _check(experience: Experience) -> Integers:
    years, fatal = experience.years, experience.used & (experience.deaths > 0)
    if years is None or len(years) < 3:
        raise InputError("a Lee-Carter fit needs deaths and exposures for three years or more")
    if len(thin := experience.ages[fatal.sum(axis=1) < 2]):
        raise InputError(
            f"age {thin[0]} has {experience.group} deaths in fewer than two years, "
            "so its trend cannot be fitted; leave it out (--ages)"
        )
    if len(empty := years[~fatal.any(axis=0)]):
        raise InputError(
            f"year {empty[0]} has no {experience.group} deaths; leave it out (--years, --weights)"
        )
    return years


def _starting_point(experience: Experience) -> Floats:
    """Every age at its average level, and moving with each year's actual-to-expected ratio."""
    deaths = experience.weights * experience.deaths
    exposures = experience.weights * experience.exposures
    level = deaths.sum(axis=1) / exposures.sum(axis=1)
    trend = np.log(deaths.sum(axis=0) / (level @ exposures))
    if np.ptp(trend) < 1e-10:
        raise InputError(f"the {experience.group} rates are the same every year: there is no trend")
    return np.concatenate([np.log(level), np.ones_like(level), trend - trend.mean()])


def _scoring_step(model: LeeCarter) -> Floats:
    """Fisher scoring in (a, b, k), keeping the length of b and the sum of k."""
    data, b, k = model.experience, model.b, model.k
    expected = data.weights * data.exposures * model.fitted_rates
    excess = data.weights * data.deaths - expected
    score = np.concatenate([excess.sum(axis=1), excess @ k, b @ excess])
    mixed, cross = np.diag(expected @ k), expected * b[:, None]
    information = np.block(
        [
            [np.diag(expected.sum(axis=1)), mixed, cross],
            [mixed, np.diag(expected @ k**2), cross * k],
            [cross.T, (cross * k).T, np.diag(b**2 @ expected)],
        ]
    )
    held = np.zeros((2, len(score)))
    held[0, len(b) : 2 * len(b)], held[1, 2 * len(b) :] = b, 1
    bordered = np.block([[information, held.T], [held, np.zeros((2, 2))]])
    return np.asarray(np.linalg.solve(bordered, np.append(score, [0, 0]))[:-2], dtype=np.float64)

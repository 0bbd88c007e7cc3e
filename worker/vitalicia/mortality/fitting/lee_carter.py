"""The Lee-Carter model, ln m(x, t) = a(x) + b(x)·k(t), fitted to Poisson deaths."""

import math
from dataclasses import dataclass

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.errors import InputError
from vitalicia.language import _, in_words
from vitalicia.mortality.fitting.experience import Experience, labelled
from vitalicia.mortality.fitting.newton import MAX_STEPS, minimise

_STEPS_TO_A_RIVAL = 50


@dataclass(frozen=True, eq=False)
class LeeCarter:
    """ln m = a + b·k, with Σb = 1 and Σk = 0. k is a random walk, and `years` may have gaps."""

    experience: Experience
    years: Integers
    a: Floats
    b: Floats
    k: Floats
    rival_deviance: float | None = None  # at a higher peak of the likelihood, if one was found

    @property
    def fitted_rates(self) -> Floats:
        """Central death rates by age and year."""
        return self.rates_at(self.k)

    @property
    def drift(self) -> float:
        return float((self.k[-1] - self.k[0]) / (self.years[-1] - self.years[0]))

    @property
    def step_deviation(self) -> float:
        """The sample standard deviation of a yearly step of k."""
        return math.sqrt(self.shocks @ self.shocks / (len(self.shocks) - 1))

    @property
    def shocks(self) -> Floats:
        """The steps of k less the drift, each scaled to a step of one year."""
        spans = np.diff(self.years)
        return np.asarray((np.diff(self.k) - self.drift * spans) / np.sqrt(spans))

    def rates_at(self, k: Floats) -> Floats:
        """Central death rates by age, at each value of the index."""
        return rates_from_logs(self.a[:, None] + np.outer(self.b, k))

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


def rates_from_logs(logs: Floats) -> Floats:
    """Central rates from their logarithms, capped against overflow where death is certain."""
    return np.asarray(np.exp(np.minimum(logs, 10)))


def fit_lee_carter(experience: Experience) -> LeeCarter:
    """The peak of the weighted likelihood that is reached from a trend common to all ages.

    Where groups of ages move in different ways there may be other peaks, each following one group.
    """
    years = _check(experience)
    count = len(experience.ages)

    def split(point: Floats) -> tuple[Floats, Floats, Floats]:
        return point[:count], point[count : 2 * count], point[2 * count :]

    def model(point: Floats) -> LeeCarter:
        return LeeCarter(experience, years, *split(point))

    def deviance(point: Floats) -> float:
        return experience.deviance(model(point).fitted_rates)

    def peak(start: Floats, steps: int) -> Floats | None:
        return minimise(deviance, lambda point: _newton_step(model(point)), start, steps)

    common, *others = _starting_points(experience)
    rivals = [top for start in others if (top := peak(start, _STEPS_TO_A_RIVAL)) is not None]
    rival = min(rivals, key=deviance, default=None)
    if (best := peak(common, MAX_STEPS)) is None and (best := rival) is None:
        raise InputError(_no_maximum(experience))
    lower = deviance(rival) if rival is not None and deviance(rival) < deviance(best) - 1 else None
    a, b, k = split(best)
    if abs(b.sum()) < 1e-6 * np.abs(b).sum():
        raise InputError(
            _(
                "the {group} rates have no common trend: b adds up to 0",
                group=in_words(experience.group),
            )
        )
    a, b, k = a + b * k.mean(), b / b.sum(), (k - k.mean()) * b.sum()
    return LeeCarter(experience, years, a, b, k, lower)


def _check(experience: Experience) -> Integers:
    years, has_deaths = experience.years, experience.used & (experience.deaths > 0)
    if years is None or len(years) < 3:
        raise InputError(_("a Lee-Carter fit needs deaths and exposures for three years or more"))
    if len(sparse := experience.ages[has_deaths.sum(axis=1) < 2]):
        raise InputError(
            _(
                "age {age} has {group} deaths in fewer than two years, so its trend "
                "cannot be fitted; leave it out ({--ages})",
                age=sparse[0],
                group=in_words(experience.group),
            )
        )
    if len(empty := years[~has_deaths.any(axis=0)]):
        raise InputError(
            _(
                "year {year} has no {group} deaths; leave it out ({--years}, {--weights})",
                year=empty[0],
                group=in_words(experience.group),
            )
        )
    return years


def _no_maximum(experience: Experience) -> str:
    """The message for a fit that does not converge, usually because of cells without deaths."""
    deathless = (experience.used & (experience.deaths == 0)).sum(axis=1)
    if not deathless.any():
        return _(
            "the {group} fit does not converge, although every cell has deaths: no one trend "
            "stands out in these ages and years ({--ages}, {--years})",
            group=in_words(experience.group),
        )
    return _(
        "the {group} fit does not converge; leave out the ages with few deaths, such as {age}, "
        "which has none in {highest} years ({--ages})",
        group=in_words(experience.group),
        age=experience.ages[deathless.argmax()],
        highest=deathless.max(),
    )


def _starting_points(experience: Experience) -> list[Floats]:
    """Starts for the fit: a trend common to all ages, then the main components of the rates."""
    deaths = experience.weights * experience.deaths
    exposures = experience.weights * experience.exposures
    level = deaths.sum(axis=1) / exposures.sum(axis=1)
    trend = np.log(deaths.sum(axis=0) / (level @ exposures))
    if np.ptp(trend) < 1e-10:
        raise InputError(
            _(
                "the {group} rates are the same every year: there is no trend",
                group=in_words(experience.group),
            )
        )
    deviations = np.log((deaths + 0.5) / (level[:, None] * exposures + 0.5))
    weights = np.sqrt(deaths.sum(axis=1))
    __, sizes, paths = np.linalg.svd(weights[:, None] * deviations, full_matrices=False)
    moves = [(np.ones_like(level), trend)]
    moves += [(deviations @ k, k) for k in paths[:2][sizes[:2] > 0.3 * sizes[0]]]
    return [np.concatenate([np.log(level) + b * k.mean(), b, k - k.mean()]) for b, k in moves]


def _newton_step(model: LeeCarter) -> Floats:
    """A step in (a, b, k) that keeps the length of b and the sum of k.

    Fisher scoring always leads uphill, but crawls where the model fits badly. So the observed
    information is used as soon as it is positive definite.
    """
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
    free = np.linalg.qr(held.T, mode="complete")[0][:, 2:]
    misfit = np.zeros_like(information)
    misfit[len(b) : 2 * len(b), 2 * len(b) :] = excess
    curvature = free.T @ (information - misfit - misfit.T) @ free
    try:
        np.linalg.cholesky(curvature)
    except np.linalg.LinAlgError:
        curvature = free.T @ information @ free
    return np.asarray(free @ np.linalg.solve(curvature, score @ free), dtype=np.float64)

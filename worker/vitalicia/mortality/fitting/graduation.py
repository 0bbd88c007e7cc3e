"""Whittaker-Henderson graduation: close to the crude rates, with small differences between ages."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.language import _, in_words
from vitalicia.mortality.fitting.experience import Experience, death_probabilities, labelled
from vitalicia.mortality.fitting.newton import minimise

POWERS_OF_TEN = range(10)
REFINEMENTS = (0.15, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 7)


@dataclass(frozen=True, eq=False)
class Graduation:
    """Smoothed central death `rates` by age, and the `experience`, with its years pooled."""

    experience: Experience
    rates: Floats
    smoothing: float
    degrees_of_freedom: float

    @property
    def q(self) -> Floats:
        return death_probabilities(self.rates)

    def statistics(self) -> dict[str, float]:
        data = self.experience
        return {
            "cells": int(data.used.sum()),
            "smoothing": self.smoothing,
            "degrees_of_freedom": self.degrees_of_freedom,
            "deviance": data.deviance(self.rates[:, None]),
            "actual_deaths": float(data.deaths.sum()),
            "expected_deaths": float(self.rates @ data.exposures[:, 0]),
        }

    def parameters(self) -> dict[str, dict[int, float]]:
        return {"q": labelled(self.experience.ages, self.q)}


def graduate(experience: Experience, order: int, smoothing: float | None = None) -> Graduation:
    """Minimise the Poisson deviance + smoothing · Σ(Δ^order ln m)².

    Without `smoothing`, take the one with the highest marginal likelihood.
    """
    data = _pooled(experience, order)

    def likeliest(smoothings: Iterable[float]) -> Graduation:
        fits = [fit for h in smoothings if (fit := _penalised(data, order, h))]
        if not fits:
            raise InputError(
                _(
                    "the {group} graduation does not converge; leave out the ages with little "
                    "exposure ({--ages}), lower {--order} or raise {--smoothing}",
                    group=in_words(data.group),
                )
            )
        return max(fits, key=lambda fit: fit[1])[0]

    if smoothing is not None:
        return likeliest([smoothing])
    rough = likeliest(10**power for power in POWERS_OF_TEN).smoothing
    return likeliest(round(rough * factor, 2) for factor in REFINEMENTS)


def graduate_classically(experience: Experience, order: int, smoothing: float) -> Graduation:
    """Minimise Σw(q − crude q)² + smoothing · Σ(Δ^order q)², with w = exposure / mean exposure."""
    data = _pooled(experience, order)
    weights = data.exposures[:, 0] / data.exposures.mean()
    crude = np.nan_to_num(death_probabilities(data.crude_rates[:, 0]))
    smoother = smoother_of(weights, differences_of(len(weights), order, smoothing))
    q = smoother @ crude
    if len(bad := np.flatnonzero((q <= 0) | (q >= 1))):
        raise InputError(
            _(
                "the classic graduation gives a {group} q of {q:.3g} at age {age}; change "
                "{--ages}, {--order} or {--smoothing}, or omit {--classic}",
                group=in_words(data.group),
                q=q[bad[0]],
                age=data.ages[bad[0]],
            )
        )
    return Graduation(data, -np.log1p(-q), smoothing, float(smoother.trace()))


def _pooled(experience: Experience, order: int) -> Experience:
    data = experience.pooled()
    if np.count_nonzero(data.deaths) <= order:
        raise InputError(
            _(
                "differences of order {order} need {group} deaths at {least} ages or more",
                order=order,
                group=in_words(data.group),
                least=order + 1,
            )
        )
    return data


def differences_of(count: int, order: int, smoothing: float) -> Floats:
    """The matrix whose product with a curve has the penalty as its sum of squares."""
    if not 0 < smoothing <= 1e12:
        raise InputError(
            _(
                "the smoothing must be above 0 and at most 1e12, not {smoothing:g}",
                smoothing=smoothing,
            )
        )
    return math.sqrt(smoothing) * np.diff(np.eye(count), order, axis=0)


def smoother_of(weights: Floats, differences: Floats) -> Floats:
    """The matrix that takes crude values to graduated ones."""
    # Least squares on the stacked rows keeps the digits that the normal equations would lose.
    roots = np.diag(np.sqrt(weights))
    return np.asarray(np.linalg.pinv(np.vstack([roots, differences]))[:, : len(weights)] @ roots)


def _penalised(data: Experience, order: int, smoothing: float) -> tuple[Graduation, float] | None:
    """The graduation, and Laplace's approximation to its log marginal likelihood."""
    deaths, exposures = data.deaths[:, 0], data.exposures[:, 0]
    differences = differences_of(len(deaths), order, smoothing)

    def cost(logs: Floats) -> float:
        return data.deviance(np.exp(logs)[:, None]) + float(np.square(differences @ logs).sum())

    def curvature_root(logs: Floats) -> Floats:
        rows = np.vstack([np.diag(np.sqrt(exposures * np.exp(logs))), differences])
        return np.asarray(np.linalg.qr(rows, mode="r"), dtype=np.float64)

    def step(logs: Floats) -> Floats:
        score = deaths - exposures * np.exp(logs) - differences.T @ (differences @ logs)
        inverse = np.linalg.inv(curvature_root(logs))
        return np.asarray(inverse @ (score @ inverse))

    overall = deaths.sum() / exposures.sum()
    start = smoother_of(deaths, differences) @ np.log((deaths + overall) / (exposures + 1))
    if (logs := minimise(cost, step, start)) is None:
        return None
    rates, root = np.exp(logs), curvature_root(logs)
    freedom = np.square(np.linalg.inv(root)).sum(axis=1) @ (exposures * rates)
    evidence = (len(differences) * math.log(smoothing) - cost(logs)) / 2
    evidence -= np.log(np.abs(root.diagonal())).sum()
    return Graduation(data, rates, float(smoothing), float(freedom)), evidence

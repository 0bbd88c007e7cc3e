"""Discounting at a flat rate or on a curve, and the standard formula's interest shock."""

import numpy as np

from oracle.mortality import LAST_AGE, read_rows

SHOCK_YEARS = [*range(1, 21), 90]
UP = [70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20]
DOWN = [75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20]


def flat(rate):
    return lambda time: (1 + rate) ** (-time / 12)


def _shocked(rate, year, shock):
    if shock == "up":
        return rate + max(0.01, np.interp(year, SHOCK_YEARS, UP) / 100 * abs(rate))
    if shock == "down" and rate > 0:
        return rate * (1 - np.interp(year, SHOCK_YEARS, DOWN) / 100)
    return rate


def curve(path, now, shock=None, shift=0.0):
    years, logs = [0], [0]
    for row in read_rows(path):
        rate = _shocked(row["spot_rate"], row["year"], shock) + shift
        years.append(row["year"])
        logs.append(-row["year"] * np.log1p(rate))
    last_forward = (logs[-1] - logs[-2]) / (years[-1] - years[-2])
    logs = np.array([*logs, logs[-1] + last_forward * 2 * LAST_AGE])
    years = np.array([*years, years[-1] + 2 * LAST_AGE])
    return lambda time: np.exp(np.interp((time - now) / 12, years, logs))

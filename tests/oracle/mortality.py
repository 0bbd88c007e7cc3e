"""Tables, laws and the survival of one life."""

import csv
import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

LAST_AGE = 152


class NoValueError(Exception):
    """The method gives this policy no value."""


@cache
def read_rows(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return [{key: float(text) if text else None for key, text in row.items()} for row in rows]


@lru_cache(maxsize=1024)
def yearly_rates(path, base_year, sex, birth_year, issue_age):
    """q by age, for the ages that the file has."""
    rows, sex = read_rows(path), {"M": "male", "F": "female"}[sex]
    if "issue_age" in rows[0]:
        select = {int(row["age"]): row[f"q_{sex}"] for row in rows if row["issue_age"] == issue_age}
        if not select:
            raise NoValueError("no select rates for this age at issue")
        later = [row for row in rows if row["issue_age"] is None and row["age"] > max(select)]
        return select | {int(row["age"]): row[f"q_{sex}"] for row in later}
    if "year" in rows[0]:
        farthest_first = sorted(rows, key=lambda row: -abs(birth_year + row["age"] - row["year"]))
        return {int(row["age"]): row[f"q_{sex}"] for row in farthest_first}
    if "l_male" in rows[0]:
        alive = {int(row["age"]): row[f"l_{sex}"] for row in rows}
        return {age: 1 - alive.get(age + 1, 0) / n if n else 1.0 for age, n in alive.items()}
    rates = {}
    for row in rows:
        years = birth_year + row["age"] - base_year
        improvement = math.exp(-row.get(f"lambda_{sex}", 0) * years)
        rates[int(row["age"])] = min(1.0, row[f"q_{sex}_per_mille"] / 1000 * improvement)
    return rates


def adjusted(rates, factor, by_age):
    """Each q times `factor` and its age's multiple, up to 1. A q of 1 stays 1."""
    return {x: q if q == 1 else min(1, q * factor * by_age.get(x, 1)) for x, q in rates.items()}


class Table:
    def __init__(self, rates):
        self.rates, self.first_age = rates, min(rates)
        self.q = np.array(
            [rates.get(age, float(age > self.first_age)) for age in range(LAST_AGE + 1)]
        )
        self.whole_ages = np.cumprod([1.0, *(1 - self.q)])
        self.omega = int(np.argmax(self.q == 1)) + 1

    def survivors(self, age):
        age = np.minimum(age, LAST_AGE)
        whole = np.floor(age).astype(int)
        return self.whole_ages[whole] * (1 - (age - whole) * self.q[whole])

    def survival(self, age, later):
        return self.survivors(later) / self.survivors(age)

    def scaled(self, factor, from_age):
        return Table(adjusted(self.rates, 1, dict.fromkeys(range(from_age, LAST_AGE), factor)))


@dataclass(frozen=True)
class Law:
    law: str
    omega: float
    a: float = 0
    b: float = 0
    c: float = 0
    k: float = 0
    first_age = 0

    def survival(self, age, later):
        if self.law == "de_moivre":
            return np.maximum(0, self.omega - later) / (self.omega - age)
        force = self._summed_force(np.minimum(later, self.omega)) - self._summed_force(age)
        return np.where(later < self.omega, np.exp(-force), 0)

    def _summed_force(self, x):
        a, b, c, k = self.a, self.b, self.c, self.k
        if self.law == "gompertz_makeham":
            return a * x + b * (x if c == 1 else c**x / math.log(c))
        if b == 0:
            return (c + a / (1 + k * a)) * x
        return c * x + (np.log1p(k * a * np.exp(b * x)) / k if k else a * np.exp(b * x)) / b


@dataclass(frozen=True)
class Life:
    table: Any
    months_at_issue: int
    factor: float = 1.0
    catastrophe_at: float | None = None

    @property
    def end(self):
        return self.table.omega * 12 - self.months_at_issue

    def age(self, time):
        return (self.months_at_issue + time) / 12

    def survival(self, now, time):
        chance = self.table.survival(self.age(now), self.age(time))
        return (chance * self.spared(now, time)) ** self.factor

    def spared(self, now, time):
        """The share of the survivors that a catastrophe leaves."""
        if self.catastrophe_at is None:
            return 1.0
        before = self._spared(now)
        return self._spared(time) / np.where(before > 0, before, 1)

    def _spared(self, time):
        start = self.catastrophe_at
        one_year = self.table.survival(self.age(start), self.age(start + 12))
        # The shock cannot take more lives than would have seen the year out.
        toll = min(1, 0.0015 / one_year) if one_year else 0
        return 1 - np.minimum((time - start) / 12, 1) * toll

    def with_rates_times(self, factor, now):
        return replace(self, table=self.table.scaled(factor, int(self.age(now))))


def on_table(lives, time):
    return all(time < life.end for life in lives)

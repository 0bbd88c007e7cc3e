"""The loading for random deviation: how far one year's deaths may stray from those expected."""

import math
from dataclasses import dataclass, replace
from itertools import product
from statistics import NormalDist

import numpy as np

from vitalicia.arrays import Floats, Integers, Mask
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.mortality.building import refuse_select
from vitalicia.mortality.editing.loadings import scaled
from vitalicia.mortality.series import Series
from vitalicia.mortality.table import SEX_WORDS, Table
from vitalicia.schemas.columns import Sex

_DRAWS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Census:
    """Groups of lives of one sex and age. Each death counts for its group's amount, or for 1."""

    sexes: Integers
    ages: Integers
    birth_years: Integers
    lives: Floats
    amounts: Floats

    def rates(self, table: Table) -> Floats:
        refuse_select(table)
        if len(outside := self.ages[(self.ages < table.first_age) | (self.ages > table.last_age)]):
            raise InputError(
                _(
                    "there are lives aged {age}, but table {name} has ages {first_age} to "
                    "{last_age}",
                    age=outside[0],
                    name=table.name,
                    first_age=table.first_age,
                    last_age=table.last_age,
                )
            )
        births, rows = np.unique(self.birth_years, return_inverse=True)
        male, female = (table.rates(sex, births)[rows, self.ages] for sex in (Sex.M, Sex.F))
        return np.where(self.sexes == Sex.M, male, female)

    def part(self, rows: Mask) -> "Census":
        return Census(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Deviation:
    """A year's deaths among independent lives. `upper` chooses which limit is wanted."""

    census: Census
    q: Floats
    confidence: float
    upper: bool = True

    def __post_init__(self) -> None:
        if not 0.5 < self.confidence < 1:
            raise InputError(_("{--confidence} must be above 0.5 and below 1 (99% is 0.99)"))
        if not self.expected > 0:
            raise InputError(_("no death is expected among these lives"))

    @property
    def expected(self) -> float:
        return float(self.census.lives * self.census.amounts @ self.q)

    @property
    def standard_deviation(self) -> float:
        return math.sqrt(self.census.lives * self.census.amounts**2 @ (self.q * (1 - self.q)))

    @property
    def limit(self) -> float:
        """The confidence limit of the year's deaths, by the normal approximation."""
        z = NormalDist().inv_cdf(self.confidence)
        return self.expected + (z if self.upper else -z) * self.standard_deviation

    @property
    def factor(self) -> float:
        return self.limit / self.expected

    def by_age(self, ages: Integers, cap: float) -> Series:
        """The loading of each age and sex on its own lives, at most `cap`; `cap` if it has none."""
        census, loadings = self.census, np.full((len(Sex), len(ages)), cap)
        exposed = census.lives * census.amounts * self.q > 0
        for sex, row in product(Sex, range(len(ages))):
            if (rows := exposed & (census.sexes == sex) & (census.ages == ages[row])).any():
                own = replace(self, census=census.part(rows), q=self.q[rows])
                loadings[sex, row] = min(cap, abs(own.factor - 1))
        return Series(ages, {word: loadings[sex] for sex, word in SEX_WORDS.items()})

    def simulated(self, years: int, seed: int) -> Floats:
        """The total amount of the deaths in each of so many simulated years."""
        random, totals = np.random.default_rng(seed), np.zeros(years)
        order = np.argsort(self.q, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(self.q[order])) + 1):
            q, amounts = self.q[rows[0]], self.census.amounts[rows]
            ends = np.cumsum(self.census.lives[rows])
            # A fraction of a life, as an exposure has, is left to its expected share.
            lives = int(ends[-1] + 1e-9)
            totals += (ends[-1] - lives) * q * amounts[-1]
            if np.ptp(amounts) == 0:
                totals += amounts[0] * random.binomial(lives, q, years)
                continue
            # With the years' lives laid end to end, the gaps between deaths are geometric.
            reached, draws = -1.0, min(_DRAWS_AT_ONCE, int(1.1 * q * lives * years) + 10)
            while q and lives and reached < lives * years:
                dead = reached + np.cumsum(random.geometric(q, draws), dtype=np.float64)
                year, life = np.divmod(dead[dead < lives * years].astype(np.int64), lives)
                claims = amounts[np.searchsorted(ends, life + 0.5)]
                totals, reached = totals + np.bincount(year, claims, years), dead[-1]
        return totals

    def statistics(self, years: int, seed: int) -> dict[str, float]:
        totals = self.simulated(years, seed)
        share = self.confidence if self.upper else 1 - self.confidence
        within = totals <= self.limit if self.upper else totals >= self.limit
        return {
            "lives": float(self.census.lives.sum()),
            "expected": self.expected,
            "standard_deviation": self.standard_deviation,
            "limit": self.limit,
            "factor": self.factor,
            "simulated_factor": float(np.quantile(totals, share)) / self.expected,
            "simulated_confidence": float(within.mean()),
        }


def loaded_by_age(
    table: Table, deviation: Deviation, cap: float, parameter_loading: float
) -> tuple[Series, Table]:
    """Each age's capped loading compounded with `parameter_loading`, and the table with them."""
    ages, sign = np.arange(table.first_age, table.last_age + 1), 1 if deviation.upper else -1
    loadings = {
        sex: shares + parameter_loading + sign * shares * parameter_loading
        for sex, shares in deviation.by_age(ages, cap).columns.items()
    }
    loaded = scaled(table, lambda x, sex: 1 + sign * np.interp(x, ages, loadings[sex]))
    return Series(ages, loadings), loaded

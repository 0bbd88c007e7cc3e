"""A static table carried into the future by an improvement scale."""

from dataclasses import dataclass

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.mortality.building import LISTED_GENERATIONS, projected_table, with_rates
from vitalicia.mortality.table import ANY_BASE_YEAR, Table


@dataclass(frozen=True, eq=False)
class Scale:
    """λ by age, and perhaps by year: q in a year is the year before's times exp(−λ)."""

    ages: Floats
    years: Floats | None
    lambdas: Floats

    def at(self, ages: Floats, year: float = 0) -> Floats:
        """Beyond its ages and years, the nearest applies."""
        if self.years is None:
            return np.asarray(np.interp(ages, self.ages, self.lambdas))
        listed = self.years == self.years[np.abs(self.years - year).argmin()]
        return np.asarray(np.interp(ages, self.ages[listed], self.lambdas[listed]))


def improved(base: Table, male: Scale, female: Scale, base_year: int | None) -> Table:
    """Factors by age give an improving table, and factors by year a projected one."""
    base = with_rates(base)
    if base.shape != "rates":
        raise InputError(f"table {base.name} is generational or select, so it cannot take a scale")
    ages, scales = base.columns["age"], {"male": male, "female": female}
    q = {sex: base.columns[f"q_{sex}_per_mille"] / 1000 for sex in scales}
    if base_year is None or (male.years is None and female.years is None):
        lambdas = {f"lambda_{sex}": (q[sex] < 1) * scales[sex].at(ages) for sex in scales}
        return Table(base.name, base.columns | lambdas, base_year or ANY_BASE_YEAR)
    first = min(int(s.years.min()) - 1 for s in scales.values() if s.years is not None)
    years = np.arange(min(first, base_year), max(LISTED_GENERATIONS[-1] + 100, base_year + 1))
    rates = []
    for sex, scale in scales.items():
        falls = np.cumsum([scale.at(ages, year) for year in years], axis=0)
        factors = np.exp(falls[base_year - years[0]] - falls)
        rates.append(np.where(q[sex] < 1, np.minimum(1, q[sex] * factors), 1).T)
    return projected_table(base.name, ages.astype(int)[:, None], years, *rates)

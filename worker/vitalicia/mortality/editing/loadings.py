"""Changes to a table's rates: safety margins, age shifts and improvement scales."""

from dataclasses import dataclass

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.mortality.building import LISTED_GENERATIONS, projected_table, with_rates
from vitalicia.mortality.table import ANY_BASE_YEAR, Table
from vitalicia.schemas.basis import MAX_AGE


@dataclass(frozen=True)
class Margin:
    """A share by age: linear between the rising `ages`, and level outside them."""

    shares: tuple[float, ...] = (0,)
    ages: tuple[float, ...] = (0,)

    def at(self, ages: Floats) -> Floats:
        return np.interp(ages, self.ages, self.shares)


def load_for_death(table: Table, deviation: Margin, level: Margin, model: Margin) -> Table:
    """q · (1 + deviation) · (1 + level + model), at most 1."""
    table = with_rates(table)
    ages = table.columns["age"]
    return scaled(table, (1 + deviation.at(ages)) * (1 + level.at(ages) + model.at(ages)))


def reduce_rates(table: Table, reduction: Margin) -> Table:
    """q · (1 − reduction). A q of 1 closes the table, and stays."""
    table = with_rates(table)
    return scaled(table, 1 - reduction.at(table.columns["age"]))


def add_improvement(table: Table, addition: Margin) -> Table:
    """λ + addition, except where q is 1."""
    if table.shape != "improving":
        raise InputError(f"table {table.name} has no improvement factors (lambda) to add to")
    columns = dict(table.columns)
    for sex in "male", "female":
        is_open = columns[f"q_{sex}_per_mille"] < 1000
        columns[f"lambda_{sex}"] = columns[f"lambda_{sex}"] + is_open * addition.at(columns["age"])
    return Table(table.name, columns, table.base_year)


def shift_ages(table: Table, years: int) -> Table:
    """At age x, the rate of age x + `years` in the same calendar year."""
    table = with_rates(table)
    ages = table.columns["age"] - years
    moved = {"age": ages}
    kept = (ages >= 0) & (ages < MAX_AGE)
    if table.issue_ages:
        moved["issue_age"] = table.columns["issue_age"] - years
        kept &= ~(moved["issue_age"] < 0)
    if not kept.any():
        raise InputError(f"table {table.name} has no age left after a shift of {years} years")
    columns = {name: values[kept] for name, values in (table.columns | moved).items()}
    return Table(table.name, columns, table.base_year)


def scaled(table: Table, factors: Floats | float) -> Table:
    """q times the factor of its row, at most 1. A q of 1 closes the table, and stays."""
    table = with_rates(table)
    columns = dict(table.columns)
    for name, rates in table.columns.items():
        if name.startswith("q_"):
            certain = 1000 if name.endswith("per_mille") else 1
            columns[name] = np.where(rates < certain, np.minimum(rates * factors, certain), certain)
    return Table(table.name, columns, table.base_year)


@dataclass(frozen=True, eq=False)
class Scale:
    """λ by age, and perhaps by year: q in a year is the year before's times exp(−λ)."""

    ages: Floats
    years: Floats | None
    lambdas: Floats

    def at(self, ages: Floats, year: float = 0) -> Floats:
        """λ at these ages in `year`; beyond the scale, that of the nearest age and year."""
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

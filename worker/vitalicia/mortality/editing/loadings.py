"""Changes to a table's rates: safety margins, age shifts and improvement scales."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.mortality.building import (
    LISTED_GENERATIONS,
    listed_years,
    projected_table,
    rates_by_year,
    refuse_select,
    with_rates,
)
from vitalicia.mortality.table import ANY_BASE_YEAR, SEX_WORDS, Table
from vitalicia.schemas.basis import MAX_AGE


@dataclass(frozen=True)
class Margin:
    """A share by age: linear between the rising `ages`, and level outside them.

    It is for both sexes, unless `women` have one of their own.
    """

    shares: tuple[float, ...] = (0,)
    ages: tuple[float, ...] = (0,)
    women: "Margin | None" = None

    def at(self, ages: Floats, sex: str) -> Floats:
        own = self.women if self.women and sex == "female" else self
        return np.interp(ages, own.ages, own.shares)


def load_for_death(table: Table, deviation: Margin, level: Margin, model: Margin) -> Table:
    """q · (1 + deviation) · (1 + level + model), at most 1."""
    return scaled(
        table, lambda x, sex: (1 + deviation.at(x, sex)) * (1 + level.at(x, sex) + model.at(x, sex))
    )


def reduce_rates(table: Table, reduction: Margin) -> Table:
    """q · (1 − reduction). A q of 1 closes the table, and stays."""
    return scaled(table, lambda ages, sex: 1 - reduction.at(ages, sex))


def add_improvement(table: Table, addition: Margin) -> Table:
    """λ + addition, except where q is 1."""
    if table.shape != "improving":
        raise InputError(
            _("table {name} has no improvement factors (lambda) to add to", name=table.name)
        )
    columns = dict(table.columns)
    for sex in "male", "female":
        added = (columns[f"q_{sex}_per_mille"] < 1000) * addition.at(columns["age"], sex)
        columns[f"lambda_{sex}"] = columns[f"lambda_{sex}"] + added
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
        raise _no_age_left(table, years)
    columns = {name: values[kept] for name, values in (table.columns | moved).items()}
    return Table(table.name, columns, table.base_year)


def shift_ages_tapered(table: Table, years: int, taper: Margin) -> Table:
    """q(x) becomes (1 − u) · q(x) + u · q(x + `years`), with u the taper at x; λ likewise.

    The table starts after the last age that would need a rate from below its first.
    """
    refuse_select(table)
    table = with_rates(table)
    ages = np.arange(table.first_age, table.last_age + 1)
    weights = {sex: taper.at(ages.astype(float), sex) for sex in SEX_WORDS.values()}
    lacking = (ages + years < table.first_age) & (weights["male"] + weights["female"] > 0)
    kept = ages > ages[lacking].max(initial=-1)
    if not kept.any():
        raise _no_age_left(table, years)

    def mixed(values: Floats, sex: str, beyond: float) -> Floats:
        """Each row mixed with the one `years` on, which is `beyond` past the table's end."""
        padded = np.concatenate([values, np.full_like(values[:1], beyond)])
        shifted = padded[np.clip(np.arange(len(ages)) + years, 0, len(ages))]
        return np.asarray((values.T + weights[sex] * (shifted - values).T).T[kept])

    if table.shape == "projected":
        listed = listed_years(table)
        rates = (mixed(rates_by_year(table, s, ages, listed), SEX_WORDS[s], 1) for s in SEX_WORDS)
        return projected_table(table.name, ages[kept, None], listed, *rates)
    columns = {
        name: mixed(values, name.split("_")[1], 1000 if name.startswith("q_") else 0)
        for name, values in table.columns.items()
        if name != "age"
    }
    return Table(table.name, {"age": ages[kept].astype(float)} | columns, table.base_year)


def _no_age_left(table: Table, years: int) -> InputError:
    return InputError(
        _(
            "table {name} has no age left after a shift of {years} years",
            name=table.name,
            years=years,
        )
    )


def scaled(table: Table, factor: Callable[[Floats, str], Floats] | float) -> Table:
    """q times the factor of its age and sex, at most 1. A q of 1 closes the table, and stays."""
    table = with_rates(table)
    columns = dict(table.columns)
    for name, rates in table.columns.items():
        if name.startswith("q_"):
            certain = 1000 if name.endswith("per_mille") else 1
            factors = factor(columns["age"], name.split("_")[1]) if callable(factor) else factor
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
        raise InputError(
            _("table {name} is generational or select, so it cannot take a scale", name=base.name)
        )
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

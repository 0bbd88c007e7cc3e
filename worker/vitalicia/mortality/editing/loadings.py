"""Safety margins that turn a second-order table into a first-order one."""

from dataclasses import dataclass

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.mortality.building import with_rates
from vitalicia.mortality.table import Table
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

"""Tables from arrays, and one shape of table rewritten as another."""

from collections.abc import Mapping

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.mortality.experience import Group
from vitalicia.mortality.table import SHAPES, Table
from vitalicia.schemas.columns import Sex

# A formula for every generation becomes a list of rates for these.
LISTED_GENERATIONS = np.arange(1880, 2101)


def by_sex(rates: Mapping[Group, Floats]) -> tuple[Floats, Floats]:
    """Men's and women's. A table has both, so a single group's rates stand for each."""
    only = next(iter(rates.values()))
    return rates.get("male", only), rates.get("female", only)


def static_table(name: str, ages: Integers, male: Floats, female: Floats) -> Table:
    values = (ages.astype(np.float64), 1000 * male, 1000 * female)
    return Table(name, dict(zip(SHAPES["rates"], values, strict=True)))


def projected_table(
    name: str, ages: Integers, years: Integers, male: Floats, female: Floats
) -> Table:
    """From arrays that broadcast to one row for each age."""
    values = (
        grid.astype(np.float64).ravel() for grid in np.broadcast_arrays(ages, years, male, female)
    )
    return Table(name, dict(zip(SHAPES["projected"], values, strict=True)))


def with_rates(table: Table) -> Table:
    """The same table, with rates if it had survivors."""
    if table.shape != "survivors":
        return table
    ages, male, female = _listed_rates(table, LISTED_GENERATIONS[:1])
    return static_table(table.name, ages, male[:, 0], female[:, 0])


def as_projected(table: Table, year: int) -> Table:
    """The same rates by age and year. A static table's need one `year` only, whichever."""
    if table.shape == "projected":
        return table
    if table.is_generational:
        ages, male, female = _listed_rates(table, LISTED_GENERATIONS)
        years = ages[:, None] + LISTED_GENERATIONS
    else:
        ages, male, female = _listed_rates(table, LISTED_GENERATIONS[:1])
        years = np.array([year])
    return projected_table(table.name, ages[:, None], years, male, female)


def _listed_rates(table: Table, birth_years: Integers) -> tuple[Integers, Floats, Floats]:
    ages = np.arange(table.first_age, table.last_age + 1)
    return ages, table.rates(Sex.M, birth_years).T[ages], table.rates(Sex.F, birth_years).T[ages]

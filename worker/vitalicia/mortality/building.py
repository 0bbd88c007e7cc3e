"""Tables from arrays, and one shape of table rewritten as another."""

from collections.abc import Mapping
from numbers import Integral
from typing import Literal

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.errors import InputError
from vitalicia.language import Message, _, command
from vitalicia.mortality.fitting.experience import Group
from vitalicia.mortality.table import SHAPES, Table
from vitalicia.schemas.columns import Sex

IssueAge = int | Literal["ultimate"]
# The years of birth that are listed when improvement factors are written out as rates.
LISTED_GENERATIONS = np.arange(1880, 2101)


def by_sex(rates: Mapping[Group, Floats]) -> tuple[Floats, Floats]:
    """The men's and the women's rates; a single group's rates stand for both."""
    only = next(iter(rates.values()))
    return rates.get("male", only), rates.get("female", only)


def static_table(name: str, ages: Integers, male: Floats, female: Floats) -> Table:
    values = (ages.astype(np.float64), 1000 * male, 1000 * female)
    return Table(name, dict(zip(SHAPES["rates"], values, strict=True)))


def projected_table(
    name: str, ages: Integers, years: Integers, male: Floats, female: Floats
) -> Table:
    """A table by age and year, from arrays that broadcast to one row for each age."""
    values = (
        grid.astype(np.float64).ravel() for grid in np.broadcast_arrays(ages, years, male, female)
    )
    return Table(name, dict(zip(SHAPES["projected"], values, strict=True)))


def for_issue_age(table: Table, issue_age: IssueAge | None) -> Table:
    """A select table as the plain rates of one age at issue; any other table as it is."""
    if not table.issue_ages:
        if issue_age is not None:
            raise InputError(
                _("table {name} is not select, so an age at issue has no meaning", name=table.name)
            )
        return table
    is_age = isinstance(issue_age, Integral) and not isinstance(issue_age, bool)
    if not is_age and issue_age != "ultimate":
        raise InputError(
            _(
                "table {name} is select: give a whole age at issue from {first} to {last}, "
                "or ultimate ({option})",
                name=table.name,
                first=table.issue_ages[0],
                last=table.issue_ages[-1],
                option=Message(_("--issue-age; in Python, issue_age"), "issue_age"),
            )
        )
    issued = None if issue_age is None or issue_age == "ultimate" else int(issue_age)
    male, female = (table.rates(sex, LISTED_GENERATIONS[:1], issued)[0] for sex in (Sex.M, Sex.F))
    own, ultimate = (table.columns["age"][table.rows_of(age)] for age in (issued, None))
    ages = np.arange(int(own[0]), int(max(own[-1], ultimate[-1])) + 1)
    return static_table(table.name, ages, male[ages], female[ages])


def refuse_select(*tables: Table) -> None:
    for table in tables:
        if table.issue_ages:
            raise InputError(
                _(
                    "table {name} is select; first write out the rates of one age at issue, "
                    "or the ultimate ones, with {command}",
                    name=table.name,
                    command=command("tables derive", "--issue-age"),
                )
            )


def require_ages(span: range, first: int, last: int) -> None:
    """Refuse a span that reaches beyond the ages `first` to `last`."""
    if span[0] < first or span[-1] > last:
        raise InputError(
            _(
                "{--ages} asks for {start} to {end}, but there are figures only for {first} to "
                "{last}",
                start=span[0],
                end=span[-1],
                first=first,
                last=last,
            )
        )


def rates_by_year(table: Table, sex: Sex, ages: Integers, years: Integers) -> Floats:
    """q with a row for each age and a column for each calendar year."""
    births = years - ages[:, None]
    listed = np.arange(births.min(), births.max() + 1)
    return np.asarray(table.rates(sex, listed)[births - listed[0], ages[:, None]])


def listed_years(*tables: Table) -> Integers:
    """Every calendar year in which the rates of one of these tables may still change."""
    spans = [table.columns["year"] for table in tables if table.shape == "projected"]
    if any(table.shape == "improving" for table in tables):
        spans.append(LISTED_GENERATIONS[[0, -1]] + [0.0, max(t.last_age for t in tables)])
    years = np.concatenate(spans).astype(int)
    return np.arange(years.min(), years.max() + 1)


def with_rates(table: Table) -> Table:
    """The same table, with rates if it had survivors."""
    if table.shape != "survivors":
        return table
    ages, male, female = _listed_rates(table, LISTED_GENERATIONS[:1])
    return static_table(table.name, ages, male[:, 0], female[:, 0])


def in_every_year(table: Table) -> Table:
    """The table as rates. One by year is filled in, so that each year lists every age in order."""
    if table.shape != "projected":
        return with_rates(table)
    ages = np.arange(table.first_age, table.last_age + 1)
    years = np.unique(table.columns["year"]).astype(int)
    rates = (rates_by_year(table, sex, ages, years) for sex in (Sex.M, Sex.F))
    return projected_table(table.name, ages[:, None], years, *rates)


def as_projected(table: Table, year: int) -> Table:
    """The table as rates by age and year. A static table's are listed for `year` alone."""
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

"""One table for the young and another for the old, joined at an age or blended over several."""

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.mortality.building import (
    as_projected,
    listed_years,
    projected_table,
    rates_by_year,
    refuse_select,
    static_table,
    with_rates,
)
from vitalicia.mortality.table import ANY_BASE_YEAR, Table
from vitalicia.schemas.columns import Sex


def splice(young: Table, old: Table, age: int) -> Table:
    """The rates of `young` below `age` and those of `old` from it, in a shape that holds both."""
    refuse_select(young, old)
    if not young.first_age < age <= young.last_age + 1:
        raise InputError(
            _("{span}, so it cannot give the rates below age {age}", span=_span(young), age=age)
        )
    if not old.first_age <= age <= old.last_age:
        raise InputError(
            _("{span}, so it cannot give the rates from age {age}", span=_span(old), age=age)
        )
    if young.shape == "survivors" and age > young.last_age:
        raise InputError(
            _(
                "the survivors of {name} give no rate for their last age; splice at {last_age} or "
                "earlier",
                name=young.name,
                last_age=young.last_age,
            )
        )
    young, old = _in_one_shape(with_rates(young), with_rates(old))
    below, above = young.columns["age"] < age, old.columns["age"] >= age
    columns = {
        name: np.concatenate([values[below], old.columns[name][above]])
        for name, values in young.columns.items()
    }
    return Table(_("{young} and {old}", young=young.name, old=old.name), columns, young.base_year)


def blend(young: Table, old: Table, ages: range) -> Table:
    """`young` up to the first of `ages` and `old` from the last; between them, in every year,
    q = (1 − w) · young + w · old, where w rises evenly from 0 to 1."""
    refuse_select(young, old)
    if len(ages) < 3:
        raise InputError(_("a blend needs three ages or more; `tables splice` joins tables at one"))
    for table in young, old:
        if ages[0] < table.first_age or ages[-1] > table.last_age - (table.shape == "survivors"):
            raise InputError(
                _(
                    "{span}, so it has no rates for {first} to {last}",
                    span=_span(table),
                    first=ages[0],
                    last=ages[-1],
                )
            )
    between = np.array(ages[1:-1])
    shares = ((between - ages[0]) / (ages[-1] - ages[0]))[:, None]

    def mixed(years: Integers) -> list[Floats]:
        return [
            (1 - shares) * rates_by_year(young, sex, between, years)
            + shares * rates_by_year(old, sex, between, years)
            for sex in (Sex.M, Sex.F)
        ]

    joined = splice(young, old, ages[-1])
    if joined.shape == "projected" or _factors(young, between) != _factors(old, between):
        years = listed_years(young, old)
        middle = projected_table(joined.name, between[:, None], years, *mixed(years))
    else:
        male, female = mixed(np.array([joined.base_year or ANY_BASE_YEAR]))
        middle = static_table(joined.name, between, male[:, 0], female[:, 0])
        rows = between - joined.first_age
        columns = {name: values[rows] for name, values in joined.columns.items()} | middle.columns
        middle = Table(joined.name, columns, joined.base_year)
    return splice(splice(young, middle, ages[1]), old, ages[-1])


def _factors(table: Table, ages: Integers) -> list[list[float]]:
    """The λ of each sex at these ages. Tables with the same λ blend in their base year alone."""
    none = np.zeros_like(table.columns["age"])
    both = (table.columns.get(f"lambda_{sex}", none) for sex in ("male", "female"))
    return [lambdas[ages - table.first_age].tolist() for lambdas in both]


def _span(table: Table) -> str:
    return _(
        "table {name} has ages {first_age} to {last_age}",
        name=table.name,
        first_age=table.first_age,
        last_age=table.last_age,
    )


def _in_one_shape(young: Table, old: Table) -> tuple[Table, Table]:
    base_years = {table.base_year for table in (young, old) if table.base_year}
    years = [table.columns["year"][0] for table in (young, old) if table.shape == "projected"]
    if years or len(base_years) > 1:
        year = int(min([*years, *base_years]))
        return as_projected(young, year), as_projected(old, year)
    if base_years:
        return _improving(young, *base_years), _improving(old, *base_years)
    return young, old


def _improving(table: Table, base_year: int) -> Table:
    none = np.zeros_like(table.columns["age"])
    columns = {"lambda_male": none, "lambda_female": none} | table.columns
    return Table(table.name, columns, base_year)

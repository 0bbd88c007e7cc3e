"""One table up to an age and another from there."""

import numpy as np

from vitalicia.errors import InputError
from vitalicia.mortality.building import as_projected, with_rates
from vitalicia.mortality.table import Table


def splice(young: Table, old: Table, age: int) -> Table:
    """The rates of `young` below `age` and those of `old` from it, in a shape that holds both."""
    if not young.first_age < age <= young.last_age + 1:
        raise InputError(f"{_span(young)}, so it cannot give the rates below age {age}")
    if not old.first_age <= age <= old.last_age:
        raise InputError(f"{_span(old)}, so it cannot give the rates from age {age}")
    if young.shape == "survivors" and age > young.last_age:
        raise InputError(
            f"the survivors of {young.name} give no rate for their last age; "
            f"splice at {young.last_age} or earlier"
        )
    young, old = _in_one_shape(with_rates(young), with_rates(old))
    below, above = young.columns["age"] < age, old.columns["age"] >= age
    columns = {
        name: np.concatenate([values[below], old.columns[name][above]])
        for name, values in young.columns.items()
    }
    return Table(f"{young.name} and {old.name}", columns, young.base_year)


def _span(table: Table) -> str:
    return f"table {table.name} has ages {table.first_age} to {table.last_age}"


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

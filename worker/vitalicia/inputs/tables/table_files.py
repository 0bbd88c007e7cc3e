"""Mortality and incidence tables in the project's own shapes."""

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.assumptions import INCIDENCE_COLUMNS, Incidence
from vitalicia.errors import InputError
from vitalicia.inputs.formats.grid import Grid, read_grid
from vitalicia.inputs.parsing.vocabulary import key
from vitalicia.mortality.table import SHAPES, Table
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.storage import Location

_SPANISH = {"edad": "age", "ano": "year"}


def name_of(location: Location) -> str:
    return location.name.removesuffix(".csv")


def read_table(location: Location, base_year: int | None) -> Table:
    grid = read_grid(location)
    # A column of remarks does no harm, but one of figures may be a misspelt lambda.
    known = {key(name) for names in SHAPES.values() for name in names}
    keys = sorted(
        _SPANISH.get(key(header), key(header))
        for column, header in enumerate(grid.headers)
        if key(header) in known or (header and grid.has_figures(column))
    )
    names = next((names for names in SHAPES.values() if sorted(map(key, names)) == keys), None)
    if names is None:
        raise InputError(
            f"{location} has the columns {grid.listing}, but a table has one of "
            f"{' | '.join(map(','.join, SHAPES.values()))}; `tables import` converts others"
        )
    columns = {
        name: grid.numbers(
            grid.column(name, *(word for word in _SPANISH if _SPANISH[word] == name)),
            blanks=name == "issue_age" or (name != "age" and "q_male" not in names),
            per=1000 if name.endswith("per_mille") else 1,
        )
        for name in names
    }
    table = Table(name_of(location), closed(columns, grid.source), base_year)
    for name, rates in table.columns.items():
        if (
            name.endswith("per_mille")
            and table.last_age >= 90
            and 10 * rates.min() < rates.max() <= 1
        ):
            raise InputError(
                f"{location}: {name} never exceeds 1, so it holds probabilities, not rates per "
                "mille; `tables import --unit probability` converts them"
            )
    return table


def closed(columns: dict[str, Floats], source: str) -> dict[str, Floats]:
    """Without the blanks that trail a table. Where one sex ends first, nobody lives on."""
    if "q_male" in columns:
        return columns
    ages, ends = columns["age"], {}
    for sex in ("male", "female"):
        own = {name: values for name, values in columns.items() if sex in name.split("_")}
        main = next(name for name in own if not name.startswith("lambda"))
        ends[sex] = end = int(np.flatnonzero(~np.isnan(own[main])).max(initial=0)) + 1
        for name, values in own.items():
            # A closing rate of 1 is often printed without an improvement factor.
            blank = np.isnan(values) & ((name == main) | (own[main] != 1000))
            if blank[:end].any():
                raise InputError(f"{source}: {name} has no value at age {ages[blank.argmax()]:g}")
            after = 1000.0 if name.startswith("q_") else 0.0
            listed = (np.arange(len(ages)) < end) & ~np.isnan(values)
            columns = columns | {name: np.where(listed, values, after)}
    return {name: values[: max(ends.values())] for name, values in columns.items()}


def read_incidence(location: Location) -> Incidence:
    grid = read_grid(location)
    positions = [grid.column("age", "edad"), *map(grid.column, INCIDENCE_COLUMNS[1:])]
    ages, *forces = map(grid.numbers, positions)
    is_age = (ages >= 0) & (ages <= MAX_AGE) & (ages == np.floor(ages))
    require(grid, positions[0], is_age, f"is not a whole age from 0 to {MAX_AGE}")
    follows = np.diff(ages, prepend=ages[0] - 1) == 1
    require(grid, positions[0], follows, "does not follow the age before it")
    for position, values in zip(positions[1:], forces, strict=True):
        require(grid, position, values >= 0, "is negative")
    return Incidence(name_of(location), dict(zip(INCIDENCE_COLUMNS, (ages, *forces), strict=True)))


def require(grid: Grid, column: int, holds: np.ndarray, fault: str) -> None:
    if not holds.all():
        raise grid.error(int(holds.argmin()), column, fault)

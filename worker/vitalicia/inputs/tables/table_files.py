"""Mortality and incidence tables in the project's own shapes."""

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.assumptions import INCIDENCE_COLUMNS, Incidence
from vitalicia.errors import InputError
from vitalicia.inputs.formats.grid import Grid, read_grid
from vitalicia.inputs.parsing.vocabulary import key
from vitalicia.inputs.tables.published.labels import FULL_SCALE, measure_of_title, unit_of
from vitalicia.inputs.tables.published.series import HIGHEST_LEVEL, level_of
from vitalicia.language import Message, _, command
from vitalicia.mortality.table import SHAPES, Table
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.storage import Location

_SYNONYMS = {"edad": "age", "x": "age", "ano": "year", "qx": "q"}
_PLAIN_SHAPES = (("age", "q"), ("age", "q_male", "q_female"))


def name_of(location: Location) -> str:
    return location.name.removesuffix(".csv")


def read_table(location: Location, base_year: int | None, if_needed: bool = False) -> Table:
    """A table file. With `if_needed`, a table without improvement factors ignores `base_year`."""
    grid = read_grid(location)
    warnings = tuple(grid.warnings)
    keys = _keys(grid)
    names = next((names for names in SHAPES.values() if sorted(map(key, names)) == keys), None)
    if if_needed and names != SHAPES["improving"]:
        base_year = None
    if names is None and (plain := _plain_rates(grid, keys)):
        return Table(
            name_of(location), plain, base_year, is_unisex=len(keys) == 2, warnings=warnings
        )
    if names is None:
        shapes = " | ".join(map(",".join, (*SHAPES.values(), *_PLAIN_SHAPES)))
        raise InputError(
            _(
                "{location} has the columns {listing}, but a table has one of {shapes}; `tables "
                "import` converts others",
                location=location,
                listing=grid.listing,
                shapes=shapes,
            )
        )
    columns = {
        name: in_stated_unit(
            grid,
            _column(grid, name),
            blanks=name == "issue_age" or (name != "age" and "q_male" not in names),
            per=1000 if name.endswith("per_mille") else 1,
        )
        for name in names
    }
    table = Table(
        name_of(location),
        without_trailing_blanks(columns, grid.source),
        base_year,
        warnings=warnings,
    )
    for name, rates in table.columns.items():
        if (
            name.endswith("per_mille")
            and table.last_age >= 90
            and 10 * rates.min() < rates.max() <= 1
        ):
            raise InputError(
                _(
                    "{location}: {name} never exceeds 1, so it holds probabilities, not rates per "
                    "mille; {command} converts them",
                    location=location,
                    name=name,
                    command=command("tables import", "--unit probability"),
                )
            )
    return table


def is_table(grid: Grid) -> bool:
    return any(
        sorted(map(key, names)) == _keys(grid) for names in (*SHAPES.values(), *_PLAIN_SHAPES)
    )


def _keys(grid: Grid) -> list[str]:
    # A column of remarks does no harm, but one of figures may be a misspelt lambda.
    known = {key(name) for names in SHAPES.values() for name in names}
    return sorted(
        _SYNONYMS.get(key(header), key(header))
        for column, header in enumerate(grid.headers)
        if key(header) in known or (header and grid.has_figures(column))
    )


def _plain_rates(grid: Grid, keys: list[str]) -> dict[str, Floats] | None:
    """A table's columns from a file of q by age, for both sexes or each; None for other files."""
    names = next((names for names in _PLAIN_SHAPES if sorted(map(key, names)) == keys), None)
    if names is None:
        return None
    ages = grid.numbers(_column(grid, "age"))
    columns, in_file = {"age": ages}, {}
    for sex, name in ("male", names[1]), ("female", names[-1]):
        column = _column(grid, name)
        q = in_stated_unit(grid, column, blanks=True)
        is_labelled = any(map(unit_of, grid.titles))
        is_signed = all(text.endswith(("%", "‰")) for text in grid.texts(column) if text)
        too_high = level_of(ages, q) > HIGHEST_LEVEL and not is_signed
        is_central = any(measure_of_title(title) == "m" for title in grid.titles)
        # Rates per mille do not end at exactly 1, and a textbook's few rates may have any level.
        is_toy = (q == 1).any() or 1 < len(q) < 15
        if (q > 1).any() or is_central or (too_high and (is_labelled or not is_toy)):
            raise InputError(
                _(
                    "{source}: by its level or its title, {name} is not a probability of death; "
                    "`tables import` converts other units{unit} and central rates{rates}",
                    source=grid.source,
                    name=name,
                    unit=Message(" (--unit)", ""),
                    rates=Message(" (--rates)", ""),
                )
            )
        columns[f"q_{sex}_per_mille"] = rescaled(q, 1000)
        in_file[f"q_{sex}_per_mille"] = name
    return without_trailing_blanks(columns, grid.source, in_file)


def _column(grid: Grid, name: str) -> int:
    return grid.column(name, *(word for word in _SYNONYMS if _SYNONYMS[word] == key(name)))


def in_stated_unit(grid: Grid, column: int, blanks: bool = False, per: int = 1) -> Floats:
    """A column's numbers, converted from the unit that its header states to parts per `per`."""
    stack = grid.stack(column)
    unit = next(filter(None, map(unit_of, reversed(stack))), None)
    is_count = key(grid.headers[column]) in ("lmale", "lfemale")  # whose radix does not matter
    if unit is None or FULL_SCALE[unit] == per or is_count or column == grid.find("age", "edad"):
        return grid.numbers(column, blanks, per)
    if per != 1:
        raise InputError(
            _("{source}: {header!r} names two units", source=grid.source, header=" ".join(stack))
        )
    return rescaled(grid.numbers(column, blanks, FULL_SCALE[unit]), 1 / FULL_SCALE[unit])


def rescaled(values: Floats, factor: float) -> Floats:
    """The values times `factor`, without the stray last digit that floats would give."""
    return np.array([float(f"{value * factor:.15g}") for value in values.tolist()])


def without_trailing_blanks(
    columns: dict[str, Floats], source: str, in_file: dict[str, str] | None = None
) -> dict[str, Floats]:
    """The columns up to the last rate. A sex that ends earlier gets q = 1 from there on.

    `in_file` has the file's own names for columns, where they differ.
    """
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
                raise InputError(
                    _(
                        "{source}: {name} has no value at age {age:g}",
                        source=source,
                        name=(in_file or {}).get(name, name),
                        age=ages[blank.argmax()],
                    )
                )
            after = 1000.0 if name.startswith("q_") else 0.0
            listed = (np.arange(len(ages)) < end) & ~np.isnan(values)
            columns = columns | {name: np.where(listed, values, after)}
    return {name: values[: max(ends.values())] for name, values in columns.items()}


def read_incidence(location: Location) -> Incidence:
    grid = read_grid(location)
    positions = [grid.column("age", "edad"), *map(grid.column, INCIDENCE_COLUMNS[1:])]
    ages, *forces = (in_stated_unit(grid, position) for position in positions)
    is_age = (ages >= 0) & (ages <= MAX_AGE) & (ages == np.floor(ages))
    grid.require(positions[0], is_age, _("is not a whole age from 0 to {most}", most=MAX_AGE))
    follows = np.diff(ages, prepend=ages[0] - 1) == 1
    grid.require(positions[0], follows, _("does not follow the age before it"))
    for position, values in zip(positions[1:], forces, strict=True):
        grid.require(position, values >= 0, _("is negative"))
    columns = dict(zip(INCIDENCE_COLUMNS, (ages, *forces), strict=True))
    return Incidence(name_of(location), columns, tuple(grid.warnings))

"""Someone else's mortality table, converted into one of the project's shapes."""

import re
from dataclasses import dataclass, field

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.inputs.formats.folders import ZIP_MAGIC, first_bytes
from vitalicia.inputs.formats.grid import Grid, read_grid
from vitalicia.inputs.formats.text import read_text
from vitalicia.inputs.formats.xtbml import is_xml, read_xtbml
from vitalicia.inputs.parsing.cells import plain, shown
from vitalicia.inputs.tables.table_columns import TableColumns
from vitalicia.inputs.tables.table_files import closed, require
from vitalicia.mortality.bundled import bundled_table
from vitalicia.mortality.table import Table
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.schemas.reading import DecimalMark
from vitalicia.storage import Location

CERTAINTY = {"probability": 1, "percent": 100, "per-mille": 1000}
SURVIVORS = "survivors"
ANY_BASE_YEAR = 2000  # the basis states the real one; a table file does not hold it


@dataclass(frozen=True)
class Place:
    """Where one sex's figures are, as far as the user said."""

    file: Location
    sheet: str | None = None
    column: str | None = None
    improvement_column: str | None = None


@dataclass
class TableImport:
    male: Place
    female: Place | None  # None takes the one set of rates for both sexes
    age_column: str | None = None
    first_age: int | None = None
    unit: str | None = None
    decimal: DecimalMark | None = None
    notes: list[str] = field(default_factory=list, init=False)
    warnings: list[str] = field(default_factory=list, init=False)

    def table(self, name: str) -> Table:
        """Convert. Afterwards `unit` is the one found, and `notes` say what was read."""
        places = {"male": self.male} | ({"female": self.female} if self.female else {})
        sheets = dict.fromkeys((place.file, place.sheet) for place in places.values())
        found = {sheet: TableColumns(self._grid(*sheet)) for sheet in sheets}
        read = {
            sex: self._read(found[place.file, place.sheet], sex, place, len(found) == len(places))
            for sex, place in places.items()
        }
        if len(units := {unit for unit, _ in read.values()}) > 1:
            raise InputError(f"the sexes seem to differ in unit ({', '.join(sorted(units))})")
        self.unit = units.pop()
        unused: dict[str, None] = {}
        for sheet in found.values():
            unused |= dict.fromkeys(sheet.unused())
        if unused:
            self.notes.append(f"Not used: {', '.join(map(shown, unused))}.")
        if self.female is None:
            self.warnings.append("The same rates are written for men and for women.")
        columns = self._joined(read["male"][1], read.get("female", read["male"])[1])
        improving = "lambda_male" in columns
        return Table(name, closed(columns, name), ANY_BASE_YEAR if improving else None)

    def _grid(self, file: Location, sheet: str | None) -> Grid:
        if sheet is None and first_bytes(file) != ZIP_MAGIC and is_xml(text := read_text(file)):
            return read_xtbml(text, str(file))
        return read_grid(file, sheet, self.decimal)

    def _read(
        self, found: TableColumns, sex: str, place: Place, alone: bool
    ) -> tuple[str, dict[str, Floats]]:
        """The unit, and the columns of one sex, named with {} in place of the sex."""
        grid, columns = found.grid, self._ages(found)
        column = found.values(sex, place.column, alone)
        if self.female is None and place.column is None and len(set(found.sexes) - {None}) > 1:
            raise InputError(f"{grid.source} has both sexes; choose one with --male-column")
        values = grid.numbers(column, blanks="year" not in columns)
        if np.isnan(values).all():
            raise grid.error(0, column, "is empty")
        unit = self.unit or _unit(found, column, columns["age"], values)
        if unit == SURVIVORS:
            columns["l_{}"] = values
        else:
            top = CERTAINTY[unit]
            values = grid.numbers(column, blanks=True, per=top)
            inside = ~((values < 0) | (values > top))
            require(grid, column, inside, f"is not from 0 to {top} (unit: {unit})")
            name, wanted = ("q_{}", 1) if "year" in columns else ("q_{}_per_mille", 1000)
            columns[name] = np.array([float(f"{q * (wanted / top):.15g}") for q in values])
        note = f"{sex.capitalize() if self.female else 'Both sexes'}: {shown(grid.headers[column])}"
        if (factors := found.improvement(sex, place.improvement_column, alone)) is not None:
            columns["lambda_{}"] = grid.numbers(factors, blanks=True)
            note += f" with the improvement factors {shown(grid.headers[factors])}"
        if len(columns) > 3 or (unit == SURVIVORS and len(columns) > 2):
            raise InputError(
                f"{grid.source}: survivors cannot have years or improvement factors, "
                "nor can rates have both"
            )
        self.notes.append(f"{note} of {grid.source}.")
        return unit, columns

    def _ages(self, found: TableColumns) -> dict[str, Floats]:
        grid, column = found.grid, found.age(self.age_column)
        if column is None:
            if self.first_age is None:
                raise InputError(
                    f"{grid.source} has no column of ages; name it with --age-column, "
                    "or give the age of the first row with --first-age"
                )
            if len(gaps := np.flatnonzero(np.diff(grid.lines) > 1)):
                line = grid.lines[gaps[0]] + 1
                raise InputError(f"{grid.source}, line {line}: an empty row leaves ages in doubt")
            return {"age": self.first_age + np.arange(len(grid.rows), dtype=np.float64)}
        if self.first_age is not None:
            raise InputError(f"--first-age: the ages are in {shown(grid.headers[column])} already")
        ages = grid.numbers(column)
        is_age = (ages >= 0) & (ages < MAX_AGE) & (ages == np.floor(ages))
        require(grid, column, is_age, f"is not a whole age below {MAX_AGE}")
        if len(set(ages)) < len(ages) and (years := found.year()) is not None:
            return {"age": ages, "year": grid.numbers(years)}
        follows = np.diff(ages, prepend=ages[0] - 1) == 1
        require(grid, column, follows, "leaves a gap or repeats: ages must rise one by one")
        return {"age": ages}

    def _joined(self, male: dict[str, Floats], female: dict[str, Floats]) -> dict[str, Floats]:
        if male.keys() != female.keys():
            raise InputError("only one sex has improvement factors or years; both need them")
        sexes = {"male": male, "female": female}
        if "year" in male:
            if not all(np.array_equal(male[name], female[name]) for name in ("age", "year")):
                raise InputError("the two sexes must list the same ages and years")
            return {name.format(sex): v for sex in sexes for name, v in sexes[sex].items()}
        first = max(male["age"][0], female["age"][0])
        if male["age"][0] != female["age"][0]:
            self.warnings.append(f"Only one sex has ages below {first:g}; they are left out.")
        joined = {"age": np.arange(first, max(male["age"][-1], female["age"][-1]) + 1)}
        for sex, own in sexes.items():
            for name in own.keys() - {"age"}:
                kept = own[name][own["age"] >= first]
                blanks = np.full(len(joined["age"]) - len(kept), np.nan)
                joined[name.format(sex)] = np.append(kept, blanks)
        return joined


def _unit(found: TableColumns, column: int, ages: Floats, values: Floats) -> str:
    """From the header, the cells' signs, or the level of the rates against a known table."""
    grid, listed = found.grid, ~np.isnan(values)
    header, ages, values = plain(grid.headers[column]), ages[listed], values[listed]
    falls = values[0] > 0 and values[0] == values.max() and values[-1] < values[0] / 2
    if found.kinds[column] == SURVIVORS or (
        found.kinds[column] != "rate" and (falls or values.min() > 1000)
    ):
        return SURVIVORS
    for sign, unit in (("‰", "per-mille"), ("%", "percent")):
        if any(text.endswith(sign) for text in grid.texts(column)):
            return unit
    if re.search(r"‰|(?:per|por)[ _]?mil|1\.?000", header):
        return "per-mille"
    known = bundled_table("PASEM2010").columns["q_male_per_mille"] / 1000
    ratios = values / known[np.minimum(ages.astype(int), len(known) - 1)]
    level = np.median(ratios[values > 0]) if values.max() > 0 else 1
    if level < 15 or (values.max() == 1 and values[0] < 0.5):
        return "probability"
    if values.max() > 1:
        if level > 300 or values.max() > 100:
            return "per-mille"
        if values.max() == 100 or "%" in header:
            return "percent"
    raise grid.error(
        int(np.flatnonzero(listed)[0]),
        column,
        "could be in more than one unit; pass --unit probability, percent, per-mille or survivors",
    )

"""Deaths, exposures or lives by sex, year and age, from HMD text or a table in rows."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vitalicia.errors import InputError
from vitalicia.inputs.formats.grid import read_grid
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.parsing.row_labels import read_age
from vitalicia.inputs.parsing.vocabulary import CHOICES, key, words
from vitalicia.language import _
from vitalicia.mortality.editing.deviation import Census
from vitalicia.mortality.fitting.experience import Group
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.schemas.columns import Sex
from vitalicia.storage import Location

HEADERS = {
    "age": ("age", "edad"),
    "year": ("year", "año", "ejercicio"),
    "sex": ("sex", "sexo", "gender"),
    "deaths": ("deaths", "fallecidos", "fallecimientos", "defunciones", "muertes"),
    "exposure": ("exposure", "exposures", "exposición", "expuestos"),
    "weight": ("weight", "weights", "peso"),
}
SEX_HEADERS: dict[Group, tuple[str, ...]] = {
    "male": ("male", "males", "men", "hombres"),
    "female": ("female", "females", "women", "mujeres"),
    "unisex": ("total",),
}
_LIVES = ("lives", "count", "policies", "asegurados", "cabezas", "pólizas", *HEADERS["exposure"])
_CENSUS_HEADERS = {name: HEADERS[name] for name in ("age", "year", "sex")} | {"lives": _LIVES}
MISSING = (".", "NA")
# Other files of the database have the same columns, and only their title tells them apart.
_OTHER_TITLES = {
    "deaths": {"cohort", "rates", "population", "exposure"},
    "exposure": {"cohort", "rates", "population", "deaths"},
}
_GROUPS: dict[str, Group] = {key(word): sex for sex in SEX_HEADERS for word in SEX_HEADERS[sex]}
_GROUPS |= {word: "male" if sex == "M" else "female" for word, sex in CHOICES["sex"].items()}


class Cell(NamedTuple):
    """The sex, year and age of a figure; each is None if the file has no such column."""

    group: Group | None
    year: int | None
    age: int | None


class ExperienceFile:
    """A file's figures by cell, without the rows of an open age group such as 110+."""

    def __init__(
        self,
        location: Location,
        warn: Callable[[str], None],
        known_headers: dict[str, tuple[str, ...]] = HEADERS,
    ) -> None:
        self._headers = known_headers
        self._grid = grid = read_grid(location)
        self.name = grid.source
        for warning in grid.warnings:
            warn(warning)
        self._columns = {name: grid.find(*headers) for name, headers in known_headers.items()}
        self._by_sex = {sex: grid.find(*headers) for sex, headers in SEX_HEADERS.items()}
        known = {*self._columns.values(), *self._by_sex.values()}
        if others := [
            shown(text) for n, text in enumerate(grid.headers) if text and n not in known
        ]:
            warn(_("{name}: columns not used: {others}", name=self.name, others=", ".join(others)))
        self.open_ages: set[str] = set()
        if (column := self._columns["age"]) is not None:
            labels = {row[column]: read_age(row[column]) for row in grid.rows}
            self.open_ages = {text for text, age in labels.items() if age and age.span == math.inf}
            kept = [n for n, row in enumerate(grid.rows) if row[column] not in self.open_ages]
            rows, lines = [grid.rows[n] for n in kept], [grid.lines[n] for n in kept]
            single = {text: str(age.age) for text, age in labels.items() if age and age.span == 1}
            rows = [
                [*row[:column], single.get(row[column], row[column]), *row[column + 1 :]]
                for row in rows
            ]
            self._grid = replace(grid, rows=rows, lines=lines)

    def has(self, name: str) -> bool:
        return self._columns[name] is not None

    def figures(self, measure: str) -> dict[Cell, float]:
        """The figures in the column of `measure`, or in a column for each sex; NaN if missing."""
        if measure != "weight":
            self._grid.column(*HEADERS["age"])
        by_sex = {sex: column for sex, column in self._by_sex.items() if column is not None}
        if self.has(measure) or self.has("sex") or not by_sex:
            column = self._grid.column(*self._headers[measure])
            return dict(zip(self._cells, self._amounts(column), strict=True))
        for title in self._grid.titles:
            if _OTHER_TITLES.get(measure, set()).intersection(words(title)):
                raise InputError(
                    _(
                        "{name} is titled {title}, but should hold {measure} by calendar year; "
                        "give Deaths_1x1 and then Exposures_1x1",
                        name=self.name,
                        title=shown(title),
                        measure=_("deaths") if measure == "deaths" else _("exposure"),
                    )
                )
        return {
            Cell(sex, year, age): amount
            for sex, column in by_sex.items()
            for (__, year, age), amount in zip(self._cells, self._amounts(column), strict=True)
        }

    @cached_property
    def _cells(self) -> list[Cell]:
        keys = self._groups(), self._whole("year", 1000, 2300), self._whole("age", 0, MAX_AGE - 1)
        first_lines: dict[Cell, int] = {}
        for cell, line in zip(map(Cell, *keys), self._grid.lines, strict=True):
            if first_lines.setdefault(cell, line) != line:
                raise InputError(
                    _(
                        "{name}, line {line}: the same sex, year and age as line {first}; "
                        "add such rows up, or keep one",
                        name=self.name,
                        line=line,
                        first=first_lines[cell],
                    )
                )
        return list(first_lines)

    def _groups(self) -> list[Group | None]:
        if (column := self._columns["sex"]) is None:
            return [None] * len(self._grid.rows)
        texts = [key(text) for text in self._grid.texts(column)]
        groups: dict[str, Group] = {**_GROUPS, "f": "female", "h": "male", "v": "male"}
        # M is male beside F, and mujer beside H or V.
        english, spanish = "f" in texts, not {"h", "v"}.isdisjoint(texts)
        if english != spanish:
            groups["m"] = "male" if english else "female"
        elif not english and key(self._grid.headers[column]) != "sexo":
            groups["m"] = "male"
        known = np.array([text in groups for text in texts])
        self._grid.require(column, known, _("is not clearly a sex; write male or female"))
        return [groups[text] for text in texts]

    def _whole(self, name: str, least: int, most: int) -> list[int | None]:
        if (column := self._columns[name]) is None:
            return [None] * len(self._grid.rows)
        values = self._grid.numbers(column)
        holds = (values >= least) & (values <= most) & (values == np.floor(values))
        self._grid.require(
            column, holds, _("is not a whole number from {least} to {most}", least=least, most=most)
        )
        return list(map(int, values))

    def _amounts(self, column: int) -> list[float]:
        grid = self._grid
        if {"thousands", "miles", "millions", "millones", "000", "1000"}.intersection(
            words(heading := " ".join(grid.stack(column)))
        ):
            raise InputError(
                _(
                    "{name}: {heading} must be in units, not in multiples",
                    name=self.name,
                    heading=shown(heading),
                )
            )
        # An empty cell might be a zero, and leaving it out would then raise the rates.
        filled = np.array([bool(row[column]) for row in grid.rows])
        grid.require(column, filled, _("is empty; write 0 for none, or NA if it is not known"))
        rows = [["" if cell in MISSING else cell for cell in row] for row in grid.rows]
        values = replace(grid, rows=rows).numbers(column, blanks=True)
        grid.require(column, ~((values < 0) | (values > 1e12)), _("is not from 0 to 1e12"))
        return list(values.tolist())


def read_census(location: Location, year: int, warn: Callable[[str], None]) -> Census:
    """The numbers of lives by sex and by their age in the calendar `year`."""
    file = ExperienceFile(location, warn, _CENSUS_HEADERS)
    lives = {cell: n for cell, n in file.figures("lives").items() if cell.group != "unisex" and n}
    if len({cell.year for cell in lives}) > 1:
        raise InputError(_("{name} has several years; a census is of one", name=file.name))
    if not lives or any(cell.group is None for cell in lives):
        raise InputError(_("{name} must count men and women: give it a column sex", name=file.name))
    if any(map(math.isnan, lives.values())):
        raise InputError(
            _("{name}: a number of lives is missing; write 0 for none", name=file.name)
        )
    if file.open_ages:
        warn(_("the open age group {open_ages} is left out", open_ages=min(file.open_ages)))
    sexes = np.array([Sex.M if cell.group == "male" else Sex.F for cell in lives])
    ages, counts = np.array([cell.age for cell in lives]), np.array(list(lives.values()))
    return Census(sexes, ages, year - ages, counts, np.ones_like(counts))

"""A small table of figures, from delimited text or a sheet, however it was saved.

grid = read_grid(location)
ages = grid.numbers(grid.column("age", "edad"))
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from vitalicia.arrays import Floats, strings
from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.inputs.formats.delimited import DELIMITERS, Record, Splitter
from vitalicia.inputs.formats.folders import ZIP_MAGIC, first_bytes
from vitalicia.inputs.formats.sections import Section, find_sections, is_figure, is_figures
from vitalicia.inputs.formats.text import read_text
from vitalicia.inputs.parsing import cells, numbers, vocabulary
from vitalicia.inputs.parsing.cells import STORED, shown
from vitalicia.language import _
from vitalicia.schemas.reading import DecimalMark
from vitalicia.storage import Location

_ALIGNED = " "
_SPACED_FIGURES = re.compile(r"[\w+.\"] +[-.\d][\d.,eE+-]*\s*$")


@dataclass(frozen=True)
class Grid:
    """The rows under the header, as trimmed text; columns are counted from 0."""

    source: str
    headers: list[str]
    rows: list[list[str]]
    lines: list[int]
    titles: list[str]
    given_decimal: DecimalMark | None = None
    has_commas_between_cells: bool = False
    stacks: list[list[str]] = field(default_factory=list)

    def stack(self, column: int) -> list[str]:
        """A column's headers from the top: its group, its own, and a unit under it."""
        return self.stacks[column] if self.stacks else [self.headers[column]]

    def find(self, *names: str) -> int | None:
        """The column under one of these headers, whatever its case, accents and punctuation."""
        keys = {vocabulary.key(name) for name in names}
        found = [i for i, header in enumerate(self.headers) if vocabulary.key(header) in keys]
        if len(found) > 1:
            raise InputError(f"{self.source} has {len(found)} columns for {names[0]}")
        return found[0] if found else None

    def column(self, *names: str) -> int:
        """As `find`, for a column that must be there."""
        if (found := self.find(*names)) is None:
            raise InputError(
                f"{self.source} has no column {names[0]}; above its figures it has {self.listing}"
            )
        return found

    @property
    def listing(self) -> str:
        return ", ".join(shown(header) for header in self.headers[:40] if header)

    def has_figures(self, column: int) -> bool:
        return any(is_figure(row[column]) for row in self.rows)

    def texts(self, column: int) -> list[str]:
        return [row[column].removeprefix(STORED) for row in self.rows]

    def numbers(self, column: int, blanks: bool = False, per: int = 1) -> Floats:
        """The column's finite numbers; with `blanks`, NaN for an empty cell.

        A cell with a % or ‰ sign is given in parts `per` so many: 2% is 0.02, or 20 per 1000.
        """
        texts, positions = cells.distinct(strings([row[column] for row in self.rows]))
        values, signed = numbers.parse(texts, self.decimal, numbers.ANY)
        unread = ~np.isfinite(values) & ((cells.lengths(texts) > 0) | (not blanks))
        if (unread := unread[positions]).any():
            fault = _("is not a number with a decimal {decimal}", decimal=self.decimal)
            row = int(unread.argmax())
            raise self.error(row, column, fault if self.rows[row][column] else "is empty")
        return np.where(signed, values * per, values)[positions]

    def error(self, row: int, column: int, fault: str) -> InputError:
        cell = f" ({shown(self.rows[row][column])})" if self.rows[row][column] else ""
        place = f"{self.source}, line {self.lines[row]}"
        return InputError(f"{place}: {shown(self.headers[column])}{cell} {fault}")

    @cached_property
    def decimal(self) -> DecimalMark:
        """The mark that most cells need; the others are then refused where they are read."""
        if self.given_decimal:
            return self.given_decimal
        texts = strings([cell for row in self.rows for cell in row])
        if self.has_commas_between_cells and b"," not in cells.content(texts):
            return "point"
        styles = numbers.styles(texts, numbers.ANY)
        if not styles or styles["point"].any() or styles["comma"].any():
            return "comma" if styles and styles["comma"].sum() > styles["point"].sum() else "point"
        if styles["either"].any():
            row, column = divmod(int(styles["either"].argmax()), len(self.headers))
            raise self.error(
                row,
                column,
                "could have thousands or decimals; write the numbers without a thousands mark, "
                "or convert a table with `tables import --decimal`",
            )
        return "point"


@dataclass(frozen=True)
class Page:
    """Every row of a text file or a sheet. Only text has a delimiter."""

    source: str
    records: list[Record]
    delimiter: str | None = None
    sheet: str | None = None

    def grids(self, decimal: DecimalMark | None = None) -> list[Grid]:
        """The page's tables, from the top."""
        return [self._grid(each, decimal) for each in find_sections(self.records, self.source)]

    def _grid(self, section: Section, decimal: DecimalMark | None) -> Grid:
        headers, width = section.headers, len(section.headers)
        limits.check(width, limits.COLUMNS, self.source, "columns")
        # Under years or durations, a triangle's rows end early.
        least = 1 if sum(map(is_figure, headers)) > 2 else width
        for line, row in section.body:
            place = f"{self.source}, line {line}"
            limits.check(
                max(map(len, row)), limits.CELL_CHARACTERS, f"{place},", "characters in a cell"
            )
            if self.delimiter and (len(row) < least or any(row[section.room :])):
                raise InputError(f"{place}: {len(row)} cells under {width} headers")
        rows = [(row + [""] * width)[:width] for __, row in section.body]
        lines = [line for line, __ in section.body]
        is_hmd = self.delimiter == _ALIGNED and headers[:2] == ["Year", "Age"]
        has_points = self.delimiter == "," or is_hmd
        return Grid(
            self.source, headers, rows, lines, section.titles, decimal, has_points, section.stacks
        )


def read_grid(
    location: Location, sheet: str | None = None, decimal: DecimalMark | None = None
) -> Grid:
    """The one table in a text file, or on a workbook's `sheet`; a lone sheet needs no name."""
    grid, *others = read_page(location, sheet).grids(decimal)
    if others:
        raise InputError(
            f"{grid.source}: words interrupt the figures between lines {grid.lines[-1]} and "
            f"{others[0].lines[0]}; if another table begins there, save each by itself"
        )
    return grid


def read_page(location: Location, sheet: str | None = None) -> Page:
    """Text in any encoding, delimited or set apart by spaces, or a sheet."""
    if first_bytes(location) == ZIP_MAGIC:
        return _sheet_page(location, sheet)
    if sheet is not None:
        raise InputError(f"{location} is not a workbook, so it has no sheet {shown(sheet)}")
    lines = read_text(location).split("\n")
    written = [line for line in lines[: 10 * limits.TITLE_ROWS] if re.search(r"\d", line[:200])]

    def most(holds: Callable[[str], object]) -> bool:
        return 2 * sum(bool(holds(line)) for line in written) > len(written)

    delimiter = next((mark for mark in DELIMITERS if most(re.compile(re.escape(mark)).search)), "")
    if delimiter in ("", ",") and most(_is_spaced):
        return Page(str(location), _aligned(lines), _ALIGNED)
    delimiter = delimiter or ","
    return Page(str(location), list(Splitter(delimiter).records(lines)), delimiter)


def _is_spaced(line: str) -> bool:
    return bool(_SPACED_FIGURES.search(line[-200:])) and not re.search(r"[^\d],|,\D", line)


def _aligned(lines: list[str]) -> list[Record]:
    """A line is split at its spaces if that gives a row of figures or their header."""
    rows = [[cell.strip('"') for cell in line.split()] for line in lines]
    widths = Counter(len(row) for row in rows if is_figures(row))
    width = widths.most_common(1)[0][0] if widths else 0
    records: list[Record] = []
    for number, (line, row) in enumerate(zip(lines, rows, strict=True), 1):
        if len(row) != width and len(wide := re.split(r"\s{2,}", line.strip())) == width:
            row = wide
        elif len(row) != width and not (row and is_figure(row[0]) and is_figures(row)):
            row = [line]
        records.append((number, row))
    return records


def _sheet_page(location: Location, sheet: str | None) -> Page:
    from vitalicia.inputs.formats.workbook import Workbook

    book = Workbook(location)
    if sheet is not None:
        sheets = [book.sheet_named(sheet)]
    else:
        sheets = [name for name in book.sheets if any(map(is_figures, book.rows(name)))]
    if len(sheets) != 1:
        raise InputError(
            f"{location} has figures on {len(sheets)} sheets ({', '.join(sheets)}); save the one "
            "you want by itself. `tables import` takes --sheet, or --male-sheet and --female-sheet"
        )
    records = list(enumerate(book.rows(sheets[0]), 1))
    return Page(
        _("{location}, sheet {sheets}", location=location, sheets=shown(sheets[0])),
        records,
        sheet=sheets[0],
    )

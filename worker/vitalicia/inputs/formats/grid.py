"""A small table of figures, from delimited text or a sheet, however it was saved.

grid = read_grid(location)
ages = grid.numbers(grid.column("age", "edad"))
"""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import numpy as np

from vitalicia.arrays import Floats, Mask, strings
from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.inputs.formats.delimited import DELIMITERS, Record, Splitter
from vitalicia.inputs.formats.folders import ZIP_MAGIC, first_bytes
from vitalicia.inputs.formats.sections import Section, find_sections, is_figure, is_figures
from vitalicia.inputs.formats.text import read_text
from vitalicia.inputs.parsing import cells, numbers, vocabulary
from vitalicia.inputs.parsing.cells import STORED, line_of, sheet_of, shown
from vitalicia.language import N_, _, command, command_option, in_words, joined, ngettext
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
    remarks: list[Record] = field(default_factory=list)  # totals and footnotes, which are not read

    @property
    def warnings(self) -> list[str]:
        if not self.remarks:
            return []
        listed = [
            f"{line} ({shown(next(filter(_has_words, row), ' '.join(row).strip()))})"
            for line, row in sorted(self.remarks)[:5]
        ]
        return [
            ngettext(
                "{source}: line {lines} is taken for a summary or a note, and is not read.",
                "{source}: {n:,} lines are taken for summaries or notes, and are not read: "
                "{lines}.",
                len(self.remarks),
                source=self.source,
                lines=", ".join(listed) + ", …" * (len(self.remarks) > 5),
            )
        ]

    def stack(self, column: int) -> list[str]:
        """A column's headers from the top: its group, its own, and a unit under it."""
        return self.stacks[column] if self.stacks else [self.headers[column]]

    def find(self, *names: str) -> int | None:
        """The column with one of these headers, whatever its case and accents; None if absent."""
        keys = {vocabulary.key(name) for name in names}
        columns = [i for i, header in enumerate(self.headers) if vocabulary.key(header) in keys]
        if len(columns) > 1:
            raise InputError(
                _(
                    "{source} has {count} columns for {name}",
                    source=self.source,
                    count=len(columns),
                    name=names[0],
                )
            )
        return columns[0] if columns else None

    def column(self, *names: str) -> int:
        """The column with one of these headers, which must be there."""
        if (column := self.find(*names)) is None:
            raise InputError(
                _(
                    "{source} has no column {name}; above its figures it has {listing}",
                    source=self.source,
                    name=names[0],
                    listing=self.listing,
                )
            )
        return column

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
            fault = _("is not a number with a decimal {decimal}", decimal=in_words(self.decimal))
            row = int(unread.argmax())
            raise self.error(row, column, fault if self.rows[row][column] else _("is empty"))
        return np.where(signed, values * per, values)[positions]

    def require(self, column: int, holds: Mask, fault: str) -> None:
        if not holds.all():
            raise self.error(int(holds.argmin()), column, fault)

    def error(self, row: int, column: int, fault: str) -> InputError:
        cell = f" ({shown(self.rows[row][column])})" if self.rows[row][column] else ""
        place = line_of(self.source, self.lines[row])
        return InputError(joined(" ", [f"{place}: {shown(self.headers[column])}{cell}", fault]))

    @cached_property
    def decimal(self) -> DecimalMark:
        """The decimal mark that most cells need. Cells with the other are refused when read."""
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
                _(
                    "could have thousands or decimals; write the numbers without a thousands mark, "
                    "or convert a table with {command}",
                    command=command("tables import", "--decimal"),
                ),
            )
        return "point"


@dataclass(frozen=True)
class Page:
    """Every row of a text file or a sheet; `delimiter` is None for a sheet."""

    source: str
    records: list[Record]
    delimiter: str | None = None
    sheet: str | None = None

    def grids(self, decimal: DecimalMark | None = None) -> list[Grid]:
        """The page's tables, from the top."""
        return [self._grid(each, decimal) for each in find_sections(self.records, self.source)]

    def grid(self) -> Grid:
        """The page's only table."""
        grid, *others = self.grids()
        if others:
            raise InputError(
                _(
                    "{source}: words interrupt the figures between lines {last} and {first}; "
                    "if another table begins there, save each by itself",
                    source=grid.source,
                    last=grid.lines[-1],
                    first=others[0].lines[0],
                )
            )
        return grid

    def _grid(self, section: Section, decimal: DecimalMark | None) -> Grid:
        headers, width = section.headers, len(section.headers)
        limits.check(width, limits.COLUMNS, self.source, N_("columns"))
        # Under years or durations, a triangle's rows end early.
        least = 1 if sum(map(is_figure, headers)) > 2 else width
        for line, row in section.body:
            if (longest := max(map(len, row))) > limits.CELL_CHARACTERS:
                place = f"{line_of(self.source, line)},"
                limits.check(longest, limits.CELL_CHARACTERS, place, N_("characters in a cell"))
            if self.delimiter and (len(row) < least or any(row[section.room :])):
                raise InputError(
                    _(
                        "{place}: {count} cells under {width} headers",
                        place=line_of(self.source, line),
                        count=len(row),
                        width=width,
                    )
                )
        rows = [(row + [""] * width)[:width] for __, row in section.body]
        lines = [line for line, __ in section.body]
        is_hmd = self.delimiter == _ALIGNED and headers[:2] == ["Year", "Age"]
        has_points = self.delimiter == "," or is_hmd
        grid = Grid(self.source, headers, rows, lines, section.titles, decimal, has_points)
        return _without_sums(replace(grid, stacks=section.stacks, remarks=section.remarks))


def _has_words(cell: str) -> bool:
    return bool(cell) and not is_figure(cell)


def _without_sums(grid: Grid) -> Grid:
    """Sets aside a last row that has no label, if its figures are the sums of their columns."""
    *rows, last = grid.rows
    filled = [column for column, cell in enumerate(last) if cell]
    if len(rows) < 2 or not filled or not any(rows[-1][: filled[0]]):
        return grid
    with suppress(InputError):
        columns = [grid.numbers(column, blanks=True) for column in filled]
        if all(np.isclose(np.nansum(each[:-1]), each[-1], 1e-4) and each[-1] for each in columns):
            remarks = [*grid.remarks, (grid.lines[-1], last)]
            return replace(grid, rows=rows, lines=grid.lines[:-1], remarks=remarks)
    return grid


def read_grid(location: Location) -> Grid:
    """The one table in a text file, or in a workbook of one sheet."""
    return read_page(location).grid()


def read_page(location: Location, sheet: str | None = None) -> Page:
    """The rows of a sheet, or of text in any encoding, whether delimited or aligned by spaces."""
    if first_bytes(location) == ZIP_MAGIC:
        return _sheet_page(location, sheet)
    if sheet is not None:
        raise InputError(
            _(
                "{location} is not a workbook, so it has no sheet {sheet}",
                location=location,
                sheet=shown(sheet),
            )
        )
    lines = read_text(location).split("\n")
    sample = list(islice(filter(_may_hold_figures, lines), 1000))

    def in_most_lines(holds: Callable[[str], object]) -> bool:
        return 2 * sum(bool(holds(line)) for line in sample) > len(sample)

    delimiter = next(
        (mark for mark in DELIMITERS if in_most_lines(re.compile(re.escape(mark)).search)), ""
    )
    if delimiter in ("", ",") and in_most_lines(_is_spaced):
        return Page(str(location), _aligned(lines), _ALIGNED)
    delimiter = delimiter or ","
    return Page(str(location), list(Splitter(delimiter).records(lines)), delimiter)


def _may_hold_figures(line: str) -> bool:
    """Whether a line can show the delimiter, which a title such as `Table 1` cannot."""
    start = line[:200]
    if any(mark in start for mark in DELIMITERS):
        return bool(re.search(r"\d", start))
    figures = [is_figure(word.strip('"')) for word in start.split()]
    return any(figures[:1]) or sum(figures) > 1


def _is_spaced(line: str) -> bool:
    return bool(_SPACED_FIGURES.search(line[-200:])) and not re.search(r"[^\d],|,\D", line)


def _aligned(lines: list[str]) -> list[Record]:
    """The rows of text aligned by spaces. A line that does not fit the columns is one cell."""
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
            _(
                "{location} has figures on {count} sheets ({sheets}); save the one "
                "you want by itself. `tables import` takes {one}, or {male} and {female}",
                location=location,
                count=len(sheets),
                sheets=", ".join(sheets),
                one=command_option("--sheet"),
                male=command_option("--male-sheet"),
                female=command_option("--female-sheet"),
            )
        )
    records = list(enumerate(book.rows(sheets[0]), 1))
    return Page(sheet_of(location, sheets[0]), records, sheet=sheets[0])

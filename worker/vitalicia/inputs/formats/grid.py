"""A small table of figures, from delimited text or a sheet, however it was saved.

grid = read_grid(location)
ages = grid.numbers(grid.column("age", "edad"))
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from vitalicia.arrays import Floats, strings
from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.inputs.formats.delimited import DELIMITERS, Record, Splitter
from vitalicia.inputs.formats.folders import ZIP_MAGIC, first_bytes
from vitalicia.inputs.formats.text import read_text
from vitalicia.inputs.parsing import cells, numbers, vocabulary
from vitalicia.inputs.parsing.cells import SPACES, STORED, shown
from vitalicia.schemas.reading import DecimalMark
from vitalicia.storage import Location

_FIGURE = re.compile(rf"{STORED}|[-+−]?[.,]?\d[\d.,\s]*(?:[eE][-+]?\d+)?\s*[%‰+]?$")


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
        return any(_FIGURE.match(row[column][:100]) for row in self.rows)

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
            fault = f"is not a number with a decimal {self.decimal}"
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


def read_grid(
    location: Location, sheet: str | None = None, decimal: DecimalMark | None = None
) -> Grid:
    """Read text in any encoding, or a workbook's `sheet`; a lone sheet needs no name."""
    if first_bytes(location) == ZIP_MAGIC:
        source, records = _sheet_records(location, sheet)
        return _grid(source, records, decimal, None)
    if sheet is not None:
        raise InputError(f"{location} is not a workbook, so it has no sheet {shown(sheet)}")
    lines = read_text(location).split("\n")
    written = [line for line in lines[: 10 * limits.TITLE_ROWS] if _has_digit(line)]
    delimiter = next(
        (mark for mark in DELIMITERS if 2 * sum(mark in line for line in written) > len(written)),
        ",",
    )
    return _grid(str(location), list(Splitter(delimiter).records(lines)), decimal, delimiter)


def _sheet_records(location: Location, sheet: str | None) -> tuple[str, list[Record]]:
    from vitalicia.inputs.formats.workbook import Workbook

    book = Workbook(location)
    if sheet is not None:
        sheets = [book.sheet_named(sheet)]
    else:
        sheets = [name for name in book.sheets if any(map(_is_figures, book.rows(name)))]
    if len(sheets) != 1:
        raise InputError(
            f"{location} has figures on {len(sheets)} sheets ({', '.join(sheets)}); save the one "
            "you want by itself. `tables import` takes --sheet, or --male-sheet and --female-sheet"
        )
    return f"{location}, sheet {shown(sheets[0])}", list(enumerate(book.rows(sheets[0]), 1))


def _grid(
    source: str, records: list[Record], decimal: DecimalMark | None, delimiter: str | None
) -> Grid:
    records = [(line, [cell.strip(SPACES) for cell in row]) for line, row in records]
    records = [(line, row) for line, row in records if any(row)]
    start = _header_position(records, source)
    header, body = records[start][1], records[start + 1 :]
    limits.check(len(header), limits.COLUMNS, source, "columns")
    while _is_footnote(body[-1][1]):
        body.pop()
    width = max(index for index, cell in enumerate(header) if cell) + 1
    for line, row in body:
        limits.check(
            max(map(len, row)),
            limits.CELL_CHARACTERS,
            f"{source}, line {line},",
            "characters in a cell",
        )
        if delimiter and (len(row) < width or any(row[len(header) :])):
            raise InputError(f"{source}, line {line}: {len(row)} cells under {width} headers")
    header = [cell.removeprefix(STORED) for cell in header[:width]]
    if start and len(set(filter(None, header))) < sum(map(bool, header)):
        # Hombres and Mujeres, each over its own qx and λ
        groups = records[start - 1][1] + [""] * width
        above: Iterable[str] = accumulate(groups, lambda last, cell: cell or last)
        header = [f"{group} {cell}".strip() for group, cell in zip(above, header, strict=False)]
    titles = [cell.removeprefix(STORED) for _, row in records[:start] for cell in row if cell]
    rows, lines = [row[:width] for _, row in body], [line for line, _ in body]
    return Grid(source, header, rows, lines, titles, decimal, delimiter == ",")


def _header_position(records: list[Record], source: str) -> int:
    """The widest row of words that has figures under it."""
    rows = [row for _, row in records[: limits.TITLE_ROWS + 2]]
    widths = {
        position: sum(map(bool, row))
        for position, (row, below) in enumerate(pairwise(rows))
        if not _is_figures(row) and _is_figures(below)
    }
    if not widths:
        raise InputError(f"{source} has no header row with rows of figures under it")
    return max(widths, key=lambda position: widths[position])


def _is_figures(row: list[str]) -> bool:
    figures = sum(bool(_FIGURE.match(cell[:100])) for cell in row)
    return figures > 0 and (figures > 2 or 2 * figures >= sum(map(bool, row)))


def _is_footnote(row: list[str]) -> bool:
    """Words after the last figures, such as the source."""
    first = next(filter(None, row))
    return not any(_FIGURE.match(cell[:100]) for cell in row) and not _has_digit(first[:1])


def _has_digit(text: str) -> bool:
    return any(character.isdigit() for character in text[:200])

"""Tables as the sheets of a workbook. A cell's type gives its format, and text is only text."""

import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from vitalicia.language import _

MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_576, 16_384, 32_767  # Excel's
_LONGEST_TITLE = 31  # a translation must not cost a run its last step
_NARROWEST, _WIDEST = 11, 70  # in characters
_LINE_HEIGHT, _TALLEST = 15, 409  # in points
_NAVY = "#27496D"
# Excel shows no date before 1900, and spreadsheets disagree about that year's first two months.
_FIRST_SPREADSHEET_DAY = date(1900, 3, 1)
# The file format reads _x0041_ as A. XlsxWriter guards such text, unless two share an underscore.
_SHARED_ESCAPE = re.compile(r"_x[0-9A-Fa-f]{4}_x[0-9A-Fa-f]{4}_")


class Share(float):
    """Shown as a percentage."""


class Factor(float):
    """Shown with four decimals."""


class Year(int):
    """Shown without a thousands mark."""


Cell = str | int | float | date | None


class Total(list[Cell]):
    """A row in bold."""


_NUMBER_FORMATS = {int: "#,##0", float: "#,##0.00", Share: "0.00%", Factor: "0.0000", Year: "0"}


@dataclass(frozen=True)
class TableSheet:
    """The header is its first row, and the notes stand under the table."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    labels: int = 1  # the columns that name a row
    notes: Sequence[str] = ()
    source: str = ""  # the file that has the whole table, if that is not the folder's record


def count_of(policies: float) -> float:
    """A row may stand for part of a policy."""
    return int(policies) if float(policies).is_integer() else policies


def share_of(part: float, whole: float) -> Share | None:
    """Of the size of `whole`, so that a rise is positive even from a negative amount."""
    return Share(part / abs(whole)) if abs(whole) >= 0.005 else None


def text_sheet(title: str, texts: Iterable[str]) -> TableSheet:
    return TableSheet(title, [title], [[text] for text in texts])


def workbook(sheets: Iterable[TableSheet], day: date, record: str) -> bytes:
    """Without the sheets that have no rows. `record` is the file that has all the figures.

    It is dated `day`, and not by the clock, so that the same figures give the same bytes.
    """
    import xlsxwriter  # here, since only the last step of a job needs it

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        created = datetime(day.year, day.month, day.day)
        book.set_properties({"author": "vitalicia", "created": created})
        writer = _Writer(book, record)
        for sheet in sheets:
            if sheet.rows:
                writer.add(sheet)
    return file.getvalue()


class _Writer:
    def __init__(self, book: Any, record: str) -> None:
        self.book, self.record = book, record
        kinds: dict[type, dict[str, Any]] = {
            kind: {"num_format": code} for kind, code in _NUMBER_FORMATS.items()
        }
        kinds[date] = {"num_format": _("yyyy-mm-dd")}
        # The prefix keeps a text such as =1+1 or 007 as it is, even once the cell is edited.
        kinds[str] = {"quote_prefix": True, "text_wrap": True}
        kinds[type(None)] = {}
        self.plain, self.bold = (
            {kind: book.add_format({"valign": "top", **own, **more}) for kind, own in kinds.items()}
            for more in ({}, {"bold": True, "top": 1})
        )
        heading = kinds[str] | {"bold": True, "font_color": "white", "bg_color": _NAVY}
        self.headings = [book.add_format(heading | {"align": side}) for side in ("left", "right")]
        self.note = book.add_format(kinds[str] | {"italic": True, "valign": "top"})

    def add(self, sheet: TableSheet) -> None:
        page = self.book.add_worksheet(sheet.title[:_LONGEST_TITLE])
        header = sheet.header[:MOST_COLUMNS]
        rows = sheet.rows[: MOST_ROWS - len(sheet.notes) - 3]
        widths = _widths(header, rows)
        for column, (title, width) in enumerate(zip(header, widths, strict=True)):
            page.set_column(column, column, width)
            is_text = column < sheet.labels and all(
                isinstance(cell, str | None) for cell in rows[0][column : column + 1]
            )
            write_text(page, 0, column, title, self.headings[not is_text])
        page.set_row(0, _height(zip(header, widths, strict=True)))
        longest = max(map(len, header))
        for row, cells in enumerate(rows, 1):
            formats = self.bold if isinstance(cells, Total) else self.plain
            wrapped = []
            for column, cell in enumerate(map(showable, cells[:MOST_COLUMNS])):
                if isinstance(cell, str):
                    write_text(page, row, column, cell, formats[str])
                    longest = max(longest, len(cell))
                    if len(cell) > widths[column] - 2 or "\n" in cell:
                        wrapped.append((cell, widths[column]))
                else:
                    page.write(row, column, cell, formats.get(type(cell)) or formats[float])
            if wrapped:
                page.set_row(row, _height(wrapped))
        notes = list(sheet.notes)
        is_whole = (len(rows), len(header)) == (len(sheet.rows), len(sheet.header))
        if not is_whole or longest > MOST_CHARACTERS:
            file = sheet.source or self.record
            notes.append(_("This table is cut at Excel's limits. {file} has it all.", file=file))
        self._write_notes(page, notes, len(rows) + 2, widths[:6])
        # Wide labels that never scroll would leave no room for the figures.
        is_scrolled = sheet.labels < len(header) and sum(widths[: sheet.labels]) <= _WIDEST
        page.freeze_panes(1, sheet.labels if is_scrolled else 0)
        page.set_landscape()
        page.set_paper(9)  # A4
        page.set_header("&L&A")
        page.repeat_rows(0)
        if is_scrolled:
            page.repeat_columns(0, sheet.labels - 1)
        page.fit_to_pages(math.ceil(sum(widths) / 260), 0)

    def _write_notes(self, page: Any, notes: list[str], first_row: int, widths: list[int]) -> None:
        for row, text in enumerate(notes, first_row):
            if len(widths) > 1:
                page.merge_range(row, 0, row, len(widths) - 1, "", self.note)
            write_text(page, row, 0, text, self.note)
            page.set_row(row, _height([(text, sum(widths))]))


def showable(cell: Cell) -> Cell:
    """A date that is too early for a spreadsheet becomes text."""
    return cell.isoformat() if isinstance(cell, date) and cell < _FIRST_SPREADSHEET_DAY else cell


def write_text(page: Any, row: int, column: int, text: str, style: Any) -> None:
    text = text[:MOST_CHARACTERS]
    if not text:
        page.write_blank(row, column, None, style)
    elif _SHARED_ESCAPE.search(text):
        page.write_rich_string(row, column, *re.split("(?<=_)(?=x)", text), style)
    else:
        page.write_string(row, column, text, style)


def _widths(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> list[int]:
    """A title may take two lines. A figure that did not fit would be shown as ####."""
    widths = [max([len(title) // 2 + 3, *map(len, title.split())]) for title in header]
    for cells in rows:
        for column, cell in enumerate(cells[: len(header)]):
            if isinstance(cell, str):
                widths[column] = max(widths[column], len(cell))
            elif isinstance(cell, int | float) and abs(cell) >= 1000:
                shown = 100 * cell if isinstance(cell, Share) else cell
                widths[column] = max(widths[column], len(f"{shown:,.2f}") + 1)
    return [min(max(width, _NARROWEST) + 2, _WIDEST) for width in widths]


def _height(texts: Iterable[tuple[str, int]]) -> int:
    """Of a row with these texts, each in its width. Not every spreadsheet fits it by itself."""
    lines = max(len(textwrap.wrap(text, width - 4)) + text.count("\n") for text, width in texts)
    return min(_LINE_HEIGHT * max(lines, 1) + 2, _TALLEST)

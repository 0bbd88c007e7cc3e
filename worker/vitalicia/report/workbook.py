"""Tables as the sheets of a workbook. Figures stay numbers, and users' text stays text."""

import io
import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import Any

from vitalicia.language import _
from vitalicia.report.table import COUNT, SHEET, TEXT, Figure, Row, Table

MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_576, 16_384, 32_767  # Excel's
_LONGEST_TITLE = 31  # Excel's limit on a sheet's name, which a translation might pass
_NARROWEST, _WIDEST = 11, 70  # in characters
_LINE_HEIGHT, _TALLEST = 15, 409  # in points
_NAVY = "#27496D"
# Excel shows no date before 1900, and spreadsheets disagree about that year's first two months.
_FIRST_SPREADSHEET_DAY = date(1900, 3, 1)
# The file format reads _x0041_ as A. XlsxWriter guards such text, unless two share an underscore.
_SHARED_ESCAPE = re.compile(r"_x[0-9A-Fa-f]{4}_x[0-9A-Fa-f]{4}_")
# It writes a control character as _x0001_, which would complete a _x0041 before it. In such text,
# a control character is therefore shown by its printable sign.
_ESCAPE_START = re.compile(r"_x[0-9A-Fa-f]{4}")
_CONTROL_SIGNS = {code: 0x2400 + code for code in range(32) if chr(code) not in "\t\n"}
_CONTROL_SIGNS |= {0xFFFE: 0xFFFD, 0xFFFF: 0xFFFD}


Cell = str | int | float | date | None
_NUMBER_FORMATS = {
    "count": "#,##0",
    "money": "#,##0.00",
    "number": "#,##0.00",
    "percent": "0.00%",
    "fine percent": "0.000%",
    "factor": "0.0000",
    "year": "0",
}


def workbook(tables: Iterable[Table], day: date, record: str) -> bytes:
    """The bytes of a workbook of these tables. `record` is the file that has all the figures.

    It is dated `day`, and not by the clock, so that the same figures give the same bytes.
    """
    import xlsxwriter  # here, since only the last step of a job needs it

    sheets: dict[str, list[Table]] = {}
    for table in (table.seen_in(SHEET) for table in tables if SHEET in table.shown):
        if table.rows:
            sheets.setdefault(table.sheet or table.title, []).append(table)
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        created = datetime(day.year, day.month, day.day)
        book.set_properties({"author": "vitalicia", "created": created})
        writer = _Writer(book, record)
        for name in sorted(sheets, key=lambda name: name != _("Summary")):
            writer.add(name, sheets[name])
    return file.getvalue()


def _sheet_rows(table: Table) -> Iterator[list[Figure]]:
    """The header, and then the cells of each row."""
    scope_title, scope = ([table.scope[n]] if table.scope else [] for n in (0, 1))
    has_headings = any(row.heading for row in table.rows)
    has_details = any(row.detail for row in table.rows)
    labels = [_("By"), _("Group")] if has_headings else list(table.labels) or [_("Item")]
    header = scope_title + labels
    for column in table.columns:
        header.append(column.title or _("Value"))
        header += [_("95% from"), _("95% to")] * column.format.has_interval
    yield [Figure(title, TEXT) for title in header + [_("Detail")] * has_details]
    for row in table.rows:
        names = [row.heading, *row.names] if row.heading else list(row.names)
        names = [*scope, *names, *[""] * (len(labels) - len(names))]
        cells = [Figure(name, TEXT if isinstance(name, str) else COUNT) for name in names]
        for column in table.columns:
            cell = column.cell(row.record)
            if column.format.has_interval:
                ends = (getattr(cell.value, end, None) for end in ("value", "low", "high"))
                cells += [Figure(end, column.format) for end in ends]
            else:
                cells.append(cell)
        yield cells + [Figure(row.detail, TEXT)] * has_details


class _Writer:
    def __init__(self, book: Any, record: str) -> None:
        self.book, self.record = book, record
        kinds: dict[str, dict[str, Any]] = {
            kind: {"num_format": code} for kind, code in _NUMBER_FORMATS.items()
        }
        kinds["date"] = {"num_format": _("yyyy-mm-dd")}
        # The prefix keeps a text such as =1+1 or 007 as it is, even once the cell is edited.
        kinds["text"] = {"quote_prefix": True, "text_wrap": True}
        self.plain, self.bold = (
            {kind: book.add_format({"valign": "top", **own, **more}) for kind, own in kinds.items()}
            for more in ({}, {"bold": True, "top": 1})
        )
        heading = kinds["text"] | {"bold": True, "font_color": "white", "bg_color": _NAVY}
        heading |= {"left": 1, "right": 1, "border_color": "white"}
        self.headings = [book.add_format(heading | {"align": side}) for side in ("left", "right")]
        self.note = book.add_format(kinds["text"] | {"italic": True, "valign": "top"})

    def add(self, name: str, tables: Sequence[Table]) -> None:
        """One sheet, with these tables' rows under the first one's header, and then their notes."""
        page = self.book.add_worksheet(name[:_LONGEST_TITLE])
        whole_header = [cell.value for cell in next(_sheet_rows(tables[0]))]
        all_rows: list[tuple[Row, list[Figure]]] = []
        for table in tables:
            all_rows += zip(table.rows, list(_sheet_rows(table))[1:], strict=True)
        notes = list(dict.fromkeys(str(note) for table in tables for note in table.notes))
        header, rows = whole_header[:MOST_COLUMNS], all_rows[: MOST_ROWS - len(notes) - 3]
        widths = _widths(header, [cells for __, cells in rows])
        is_text = [cell.format == TEXT for cell in rows[0][1]]
        labels = max(1, [*is_text, False].index(False))
        for column, (title, width) in enumerate(zip(header, widths, strict=True)):
            page.set_column(column, column, width)
            write_text(page, 0, column, title, self.headings[not is_text[column]])
        page.set_row(0, row_height(zip(header, widths, strict=True)))
        longest = max(map(len, header))
        for number, (row, cells) in enumerate(rows, 1):
            formats, wrapped = self.bold if row.style == "total" else self.plain, []
            for column, cell in enumerate(cells[:MOST_COLUMNS]):
                value = showable(cell.value)
                if isinstance(value, str):
                    write_text(page, number, column, value, formats["text"])
                    longest = max(longest, len(value))
                    if len(value) > widths[column] - 2 or "\n" in value:
                        wrapped.append((value, widths[column]))
                else:
                    page.write(number, column, value, formats[_number_kind(cell)])
            if wrapped:
                page.set_row(number, row_height(wrapped))
        if (len(rows), header) != (len(all_rows), whole_header) or longest > MOST_CHARACTERS:
            file = tables[0].file or self.record
            notes.append(_("This table is cut at Excel's limits. {file} has it all.", file=file))
        self._write_notes(page, notes, len(rows) + 2, widths[:6])
        # Wide labels that never scroll would leave no room for the figures.
        are_labels_frozen = labels < len(header) and sum(widths[:labels]) <= _WIDEST
        page.freeze_panes(1, labels if are_labels_frozen else 0)
        page.set_landscape()
        page.set_paper(9)  # A4
        page.set_header("&L&A")
        page.repeat_rows(0)
        if are_labels_frozen:
            page.repeat_columns(0, labels - 1)
        page.fit_to_pages(math.ceil(sum(widths) / 260), 0)

    def _write_notes(self, page: Any, notes: list[str], first_row: int, widths: list[int]) -> None:
        for row, text in enumerate(notes, first_row):
            if len(widths) > 1:
                page.merge_range(row, 0, row, len(widths) - 1, "", self.note)
            write_text(page, row, 0, text, self.note)
            page.set_row(row, row_height([(text, sum(widths))]))


def _number_kind(cell: Figure) -> str:
    kind = cell.format.kind
    if kind == "count" and (cell.value or 0) % 1:
        return "number"
    return "fine percent" if kind == "percent" and cell.format.decimals > 2 else kind


def showable(cell: Cell) -> Cell:
    """A date that is too early for a spreadsheet becomes text."""
    return cell.isoformat() if isinstance(cell, date) and cell < _FIRST_SPREADSHEET_DAY else cell


def write_text(page: Any, row: int, column: int, text: str, style: Any) -> None:
    text = text[:MOST_CHARACTERS]
    if _ESCAPE_START.search(text):
        text = text.translate(_CONTROL_SIGNS)
    if not text:
        page.write_blank(row, column, None, style)
    elif _SHARED_ESCAPE.search(text):
        page.write_rich_string(row, column, *re.split("(?<=_)(?=x)", text), style)
    else:
        page.write_string(row, column, text, style)


def _widths(header: Sequence[str], rows: Sequence[Sequence[Figure]]) -> list[int]:
    """Column widths that hold a title in two lines, and every figure without showing ####."""
    widths = [max([len(title) // 2 + 3, *map(len, title.split())]) for title in header]
    for cells in rows:
        for column, (cell, form, __) in enumerate(cells[: len(header)]):
            if isinstance(cell, str):
                widths[column] = max(widths[column], len(cell))
            elif isinstance(cell, int | float) and abs(cell) >= 1000:
                shown = 100 * cell if form.kind == "percent" else cell
                widths[column] = max(widths[column], len(f"{shown:,.2f}") + 1)
    return [min(max(width, _NARROWEST) + 2, _WIDEST) for width in widths]


def row_height(texts: Iterable[tuple[str, int]]) -> int:
    """The height of a row of these texts and widths, which not every spreadsheet works out."""
    lines = max(len(textwrap.wrap(text, width - 4)) + text.count("\n") for text, width in texts)
    return min(_LINE_HEIGHT * max(lines, 1) + 2, _TALLEST)

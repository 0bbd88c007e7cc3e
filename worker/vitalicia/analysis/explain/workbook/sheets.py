"""Sheets filled column by column, and the file that they are written to."""

import io
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from enum import Enum
from functools import cache
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_col_to_name

from vitalicia.analysis.explain.workbook.formulas import CellRange, Formula, Term, formula
from vitalicia.language import _
from vitalicia.report.workbook import row_height, showable, write_text

MONEY, FACTOR, RATE = "#,##0.00", "0.00000000", "0.0000%"
WHOLE, TIME, DAY, GENERAL = "0", "0.0000", "yyyy-mm-dd", "General"
HEADER_ROW = 2  # below the title and the note
_SIDES = {GENERAL: "left", DAY: "center", WHOLE: "center"}
_TEXT = "@"


class Look(Enum):
    plain = ()
    strong = (("bold", True), ("bg_color", "#DDEBF7"))
    changeable = (("font_color", "#0000FF"), ("bg_color", "#FFF2CC"))
    fixed = (("bg_color", "#EDEDED"),)
    title = (("bold", True), ("font_size", 14))
    header = (("bold", True), ("font_color", "#FFFFFF"), ("bg_color", "#1F3864"))


Content = Formula | float | str | date


@dataclass
class SheetColumn:
    """One column of a sheet. Row 0 is the first below the header."""

    prefix: str  # the sheet's name, as another sheet's formulas give it
    letter: str
    header: str
    number_format: str
    width: int
    cells: dict[int, tuple[Content, Look, str]] = field(default_factory=dict)

    def label(self, row: int, content: str | date | float, look: Look = Look.plain) -> None:
        self.cells[row] = (content, look, self.number_format)

    def put(self, row: int, term: Term, look: Look = Look.plain, shown_as: str = "") -> Formula:
        """Enter a number or a formula, and return a reference to its cell."""
        self.cells[row] = (term, look, shown_as or self.number_format)
        return self[row]

    def fill(self, terms: Iterable[Term | None], look: Look = Look.plain) -> "SheetColumn":
        for row, term in enumerate(terms):
            if term is not None:
                self.put(row, term, look)
        return self

    def list_labels(self, contents: Iterable[str | date | float]) -> None:
        for row, content in enumerate(contents):
            self.label(row, content)

    def __getitem__(self, row: int) -> Formula:
        return Formula(self.prefix + self._address(row), self._value(row))

    def span(self, rows: range) -> CellRange:
        text = f"{self.prefix}{self._address(rows[0])}:{self._address(rows[-1])}"
        return CellRange(text, [self._value(row) if row in self.cells else 0.0 for row in rows])

    def _address(self, row: int) -> str:
        return f"{self.letter}{HEADER_ROW + 2 + row}"

    def _value(self, row: int) -> float:
        content = self.cells[row][0]
        assert not isinstance(content, str | date)
        return formula(content).value


@dataclass
class Sheet:
    name: str
    title: str
    note: str
    columns: list[SheetColumn] = field(default_factory=list)
    remarks: list[tuple[str, Look]] = field(default_factory=list)  # below the table
    names: dict[str, tuple[SheetColumn, int]] = field(default_factory=dict)  # of single cells
    alarms: list[SheetColumn] = field(default_factory=list)  # shown in red where they are not 0

    def column(self, header: str, number_format: str = GENERAL, width: int = 16) -> SheetColumn:
        prefix, letter = f"{quote_sheetname(self.name)}!", xl_col_to_name(len(self.columns))
        self.columns.append(SheetColumn(prefix, letter, header, number_format, width))
        return self.columns[-1]


def to_xlsx(sheets: Iterable[Sheet]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:

        @cache
        def style(look: Look, number_format: str = GENERAL, align: str = "") -> Any:
            layout: dict[str, Any] = {"align": align, "text_wrap": True} if align else {}
            if number_format == _TEXT:  # so that =1+1 stays text even once it is edited
                number_format, layout["quote_prefix"] = GENERAL, True
            if look is Look.header:
                layout |= {"border": 1, "border_color": "#FFFFFF"}
            keys = {"num_format": number_format, "valign": "top", **layout, **dict(look.value)}
            return book.add_format(keys)

        alarm = book.add_format({"font_color": "#C00000", "bold": True})
        for sheet in sheets:
            page = book.add_worksheet(sheet.name)
            last_row = _write_table(page, sheet, style)
            _write_texts(page, sheet, style, last_row)
            for place in map(sheet.columns.index, sheet.alarms):
                rule = {"type": "cell", "criteria": "!=", "value": 0, "format": alarm}
                page.conditional_format(HEADER_ROW + 1, place, last_row, place, rule)
            for name, (column, row) in sheet.names.items():
                book.define_name(name, f"={column.prefix}${column.letter}${HEADER_ROW + 2 + row}")
            page.freeze_panes(HEADER_ROW + 1, 0)
            page.repeat_rows(HEADER_ROW)
            page.set_landscape()
            page.set_paper(9)  # A4
            page.fit_to_pages(1, 0)
    return content.getvalue()


def _write_table(page: Any, sheet: Sheet, style: Any) -> int:
    """Write the sheet's columns, and return the last row that they fill."""
    last_row = HEADER_ROW
    for place, column in enumerate(sheet.columns):
        side = _SIDES.get(column.number_format, "right")
        page.set_column(place, place, column.width)
        write_text(page, HEADER_ROW, place, column.header, style(Look.header, GENERAL, side))
        for below, (content, look, number_format) in column.cells.items():
            row = HEADER_ROW + 1 + below
            last_row = max(last_row, row)
            if isinstance(content, str | date) and isinstance(shown := showable(content), str):
                write_text(page, row, place, shown, style(look, _TEXT, "left"))
                if len(shown) > column.width:
                    page.set_row(row, row_height([(shown, column.width)]))
            elif isinstance(content, date):
                page.write_datetime(row, place, content, style(look, _("yyyy-mm-dd"), side))
            elif isinstance(content, Formula):
                text = "=" + content.text.replace(column.prefix, "")
                page.write_formula(
                    row, place, text, style(look, number_format, side), content.value
                )
            else:
                page.write_number(row, place, content, style(look, number_format, side))
    page.set_row(HEADER_ROW, row_height((column.header, column.width) for column in sheet.columns))
    return last_row


def _write_texts(page: Any, sheet: Sheet, style: Any, last_row: int) -> None:
    width = sum(column.width for column in sheet.columns)
    texts = {0: (sheet.title, Look.title), 1: (sheet.note, Look.plain)}
    for row, (text, look) in (texts | dict(enumerate(sheet.remarks, last_row + 2))).items():
        size, shown = 1.4 if look is Look.title else 1, style(look, GENERAL, "left")
        page.merge_range(row, 0, row, len(sheet.columns) - 1, "", shown)
        write_text(page, row, 0, text, shown)
        page.set_row(row, size * row_height([(text, int(width / size))]))

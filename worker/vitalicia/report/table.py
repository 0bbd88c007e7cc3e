"""The description of a table, from which the page, the workbook and the terminal all draw it.

    Table(
        _("Scenarios"),
        [Column(_("Best estimate"), "best_estimate"), Column(_("Change"), "change", CHANGE)],
        [Row(scenario.name, scenario) for scenario in summary.scenarios],
    )

Each row holds a record, and each column reads one cell from it. A table, column, row or note
that belongs in fewer than all three places says so in `shown`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from enum import Flag, auto
from itertools import groupby
from typing import Any, Literal, NamedTuple

from vitalicia.language import _, localised
from vitalicia.report.formats import NO_FIGURE, Unit, count, figure_of, share


class Place(Flag):
    PAGE = auto()
    SHEET = auto()
    TERMINAL = auto()


PAGE, SHEET, TERMINAL = Place
FILES, SCREENS, EVERYWHERE = PAGE | SHEET, PAGE | TERMINAL, PAGE | SHEET | TERMINAL
MOST_GROUPS = {PAGE: 40, TERMINAL: 20}


class Format(NamedTuple):
    """How a cell is written. A sheet holds the unrounded value, whatever `decimals` is."""

    kind: Literal["text", "date", "year", "count", "money", "number", "factor", "percent"]
    decimals: int = 2
    signed: bool = False
    has_interval: bool = False  # the cell is an `Estimate`, which takes three columns of a sheet


TEXT, DATE, YEAR, COUNT = Format("text"), Format("date"), Format("year"), Format("count")
MONEY, CHANGE = Format("money"), Format("money", signed=True)
NUMBER, FACTOR = Format("number"), Format("factor", 3)
PERCENT, PERCENT_CHANGE = Format("percent"), Format("percent", signed=True)


class Figure(NamedTuple):
    """A cell with a format of its own, in a column that mixes amounts, counts and rates."""

    value: Any
    format: Format = MONEY
    words: str = ""  # said in place of the value, except in a sheet


def at(*path: str | int) -> Callable[[Any], Any]:
    """A reader that follows attributes, keys and indexes, and gives None after a None."""

    def read(record: Any) -> Any:
        for step in path:
            if record is None:
                break
            if isinstance(record, Mapping):
                record = record.get(step)
            else:
                record = record[step] if isinstance(step, int) else getattr(record, step)
        return record

    return read


@dataclass(frozen=True)
class Column:
    """`read` is a function of a row's record, or a path in it such as "shortfall.amount".

    A cell of None is an unknown figure, and one of "" is left blank.
    """

    title: str
    read: str | Callable[[Any], Any]
    format: Format = MONEY
    shown: Place = EVERYWHERE
    short: str = ""  # the title in the terminal

    def cell(self, record: Any) -> Figure:
        found = (at(*self.read.split(".")) if isinstance(self.read, str) else self.read)(record)
        return found if isinstance(found, Figure) else Figure(found, self.format)


Style = Literal["", "total", "part"]


@dataclass(frozen=True)
class Row:
    """Several names, one for each of the table's `labels`, take a column each in a sheet."""

    name: str | int | Sequence[str | int]
    record: Any = None
    style: Style = ""
    shown: Place = EVERYWHERE
    _: KW_ONLY
    heading: str = ""  # stands above the rows that share it, or before each in a sheet
    detail: str = ""  # stands under the row, or after it in a sheet
    short: str = ""  # the name on the page and in the terminal

    @property
    def names(self) -> Sequence[str | int]:
        return [self.name] if isinstance(self.name, str | int) else self.name


class Note(NamedTuple):
    text: str
    shown: Place = EVERYWHERE


@dataclass(frozen=True)
class Table:
    """A table is left out of a place in which it has no rows, unless it has `if_empty` to say."""

    title: str
    columns: Sequence[Column] = ()
    rows: Sequence[Row] = ()
    notes: Sequence[str | Note] = ()  # a plain text is for the page and the sheet
    _: KW_ONLY
    shown: Place = EVERYWHERE
    labels: Sequence[str] = ()  # the titles of the columns that name the rows
    if_empty: str = ""
    sheet: str = ""  # its sheet, if not named by `title`; tables that name the same one share it
    scope: tuple[str, str] | None = None  # a first column's title and text, in a shared sheet
    is_subsection: bool = False  # of the page's section before it
    chart: str = ""  # the key of what the page draws above it
    scaled: Place = Place(0)  # noqa: RUF009  where amounts may be in thousands, to fit the width
    size: Callable[[Any], float] | None = None  # with it, a screen keeps the largest rows only
    file: str = ""  # the file that has the whole table

    def seen_in(self, place: Place) -> "Table":
        """With only the columns, rows and notes that belong in that place."""
        notes = (note if isinstance(note, Note) else Note(note, FILES) for note in self.notes)
        return replace(
            self,
            columns=[column for column in self.columns if place in column.shown],
            rows=[row for row in self.rows if place in row.shown],
            notes=[note.text for note in notes if note.text and place in note.shown],
        )


def figure(
    name: str, value: Any, form: Format = MONEY, style: Style = "", shown: Place = EVERYWHERE
) -> Row:
    """A row of a table whose columns are `ONE_VALUE`."""
    return Row(name, Figure(value, form), style, shown)


ONE_VALUE = (Column("", lambda record: record),)


class Line(NamedTuple):
    """A row in words. A heading, a detail or a remark has one cell."""

    style: str
    cells: Sequence[str]


class Written(NamedTuple):
    """A table in words, as the page and the terminal show it."""

    header: list[str]
    lines: list[Line]
    text_columns: int  # these come first, and are aligned to the left
    notes: list[str]
    unit: str  # says in what unit the amounts are, if they are scaled


def written(table: Table, place: Place) -> Written:
    table = table.seen_in(place)
    columns, notes = table.columns, list(map(str, table.notes))
    unit = _unit(table) if place in table.scaled else None
    unit_words = unit.words if unit and (place is PAGE or unit.size > 1) else ""
    lines = []
    for heading, rows in groupby(table.rows, lambda row: row.heading):
        lines += [Line("heading", [heading])] * bool(heading)
        lines += _lines(table, list(rows), unit, MOST_GROUPS[place])
    titles = ((place is TERMINAL and column.short) or column.title for column in columns)
    texts = next((n for n, column in enumerate(columns) if column.format != TEXT), len(columns))
    return Written([" / ".join(table.labels), *titles], lines, 1 + texts, notes, unit_words)


def _unit(table: Table) -> Unit:
    amounts = [column for column in table.columns if column.format.kind == "money"]
    crowding = 100 if len(amounts) > 8 else 1  # so many columns must each be two digits shorter
    cells = (column.cell(row.record).value for row in table.rows for column in amounts)
    return Unit.fitting(crowding * (cell or 0) for cell in cells)


def _lines(table: Table, rows: list[Row], unit: Unit | None, most: int) -> Iterator[Line]:
    groups, remark = [row for row in rows if not row.style], ""
    if (size := table.size) and len(groups) > most:
        largest = sorted(groups, key=lambda row: -abs(size(row.record)))[:most]
        rows = largest + [row for row in rows if row.style]
        remark = _(
            "These are the {most_shown} largest of {count} groups. {file} has them all.",
            most_shown=most,
            count=count(len(groups)),
            file=table.file,
        )
    for number, row in enumerate(rows, 1):
        cells = (_words(column.cell(row.record), unit) for column in table.columns)
        yield Line(row.style, [row.short or " / ".join(map(str, row.names)), *cells])
        if row.detail:
            yield Line("detail", [row.detail])
        if remark and number == most:
            yield Line("remark", [remark])


def _words(cell: Figure, unit: Unit | None) -> str:
    value, (kind, decimals, signed, has_interval), words = cell
    if value is None:
        return "" if kind == "text" else NO_FIGURE
    if words or isinstance(value, str):
        return words or str(value)
    if has_interval:
        scale = 100 if kind == "percent" else 1
        low, high = (figure_of(scale * end, decimals) for end in (value.low, value.high))
        return f"{_words(Figure(value.value, Format(kind, decimals)), None)} ({low}–{high})"
    if isinstance(value, date) or kind == "year":
        return localised(value)
    if kind == "count":
        return count(value, signed)
    if kind == "percent":
        return share(value, 1, decimals, signed)
    return unit(value, signed) if unit and kind == "money" else figure_of(value, decimals, signed)

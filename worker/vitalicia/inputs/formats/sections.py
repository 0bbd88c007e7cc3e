"""Which rows of a page are titles, headers, figures and footnotes."""

import re
from dataclasses import dataclass, field, replace
from itertools import accumulate, groupby, pairwise

from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.inputs.formats.delimited import Record
from vitalicia.inputs.parsing.cells import SPACES, STORED, plain
from vitalicia.inputs.parsing.row_labels import is_note, is_summary, read_age
from vitalicia.language import N_, _

_NUMBER = re.compile(rf"{STORED}|[-+−]?[.,]?\d[\d.,\s]*(?:[eE][-+]?\d+)?\s*[%‰+]?$")
_UNIT = re.compile(
    r"[(\[].*[)\]]|(?:(?:in|en|tanto|x) ?)?(?:[%‰]|0/00|(?:per|por) ?[-\w ,.]+|years?|anos"
    r"|percent|bps?|basis points|decimal|fraction|units?"
    r"|unidad(?:es)?|persons|personas|number|1[.,]?000|-+)"
)
_LONG_RUN = 10  # so many rows of figures are a table, and not a few parameters above one


@dataclass(frozen=True)
class Section:
    """One table of a page. `stacks` has each column's headers, from the top row down."""

    titles: list[str]
    headers: list[str]
    stacks: list[list[str]]
    body: list[Record]
    room: int  # the cells of the header row, with the empty ones that trail it
    remarks: list[Record] = field(default_factory=list)  # its totals and footnotes


def is_figure(cell: str) -> bool:
    return bool(_NUMBER.match(cell[:100]) or (cell and read_age(cell)))


def is_figures(row: list[str]) -> bool:
    figures = sum(map(is_figure, row))
    return figures > 0 and (figures > 2 or 2 * figures >= sum(map(bool, row)))


def read_year(cell: str) -> int | None:
    """The year in a cell, which may be written as ≤ 1951, 2037+ or, by R, X2020."""
    before = rf"{STORED}|[XY]|[Yy]ear[ _]?|≤ ?|<= ?"
    match = re.fullmatch(rf"(?:{before})?((?:1[6-9]|2[0-2])\d\d)(?:\.0| ?\+)?", cell)
    return int(match[1]) if match else None


def filled_down(cells: list[str]) -> list[str]:
    """Each empty cell takes the last label before it, as under a merged cell."""

    def latest(last: str, cell: str) -> str:
        return cell or last

    return list(accumulate(cells, latest))


def find_sections(records: list[Record], source: str) -> list[Section]:
    """The tables of a page, from the top. One without headers takes those of the one above."""
    records = [(line, [cell.strip(SPACES) for cell in row]) for line, row in records]
    records = [(line, row) for line, row in records if any(row)]
    rows = [row for __, row in records]
    start = _first_figures(rows, source)
    while start > 1 and _is_faulty_row(rows[start - 1], rows[start]):
        start -= 1
    words = [
        not any(map(is_figure, row)) or _is_axis(row, below, after_figures=True)
        for row, below in pairwise([*rows[start:], []])
    ]
    marked = zip(words, records[start:], strict=True)
    runs = [[record for __, record in run] for __, run in groupby(marked, lambda pair: pair[0])]
    sections: list[Section] = []
    for top, body in zip([records[:start], *runs[1::2]], runs[::2], strict=False):
        if sections and _are_footnotes(top, body):
            sections[-1].remarks.extend(top + body)
        else:
            sections.append(_without_remarks(_section(top, body, next(reversed(sections), None))))
    # Words after the last figures are footnotes, unless they are a row with only faulty figures.
    last = sections[-1]
    for line, row in runs[-1] if words[-1] else ():
        is_broken_row = re.fullmatch(r"\d[^\s)]*", _first(row)) and sum(map(bool, row)) > 1
        (last.body if is_broken_row else last.remarks).append((line, row))
    return sections


def _first(row: list[str]) -> str:
    return next(filter(None, row))


def _is_key(cell: str) -> bool:
    return bool(read_age(cell) or read_year(cell))


def _are_footnotes(top: list[Record], body: list[Record]) -> bool:
    """Whether some rows with figures, under words that follow a table, are only remarks on it."""
    if any(is_note(_first(row)) for __, row in top) and all(
        sum(map(is_figure, row)) == 1 and any(cell[:1].isalpha() and " " in cell for cell in row)
        for __, row in body
    ):
        return True  # numbered notes
    starts = [_first(row) for __, row in body]
    return len(body) < _LONG_RUN and all(
        is_summary(cell) or (is_note(cell) and not _is_key(cell)) for cell in starts
    )


def _without_remarks(section: Section) -> Section:
    """Sets aside the rows that have a word such as Total or Fuente, and lack an age or a year.

    With its age and year, a row labelled Total is data: it is that of both sexes, say.
    """
    width = len(section.headers)
    rows = [row + [""] * (width - len(row)) for __, row in section.body]
    texts = {cell for row in rows for cell in row if not cell[:1].isdigit()}
    words = {cell for cell in texts if (is_summary(cell) or is_note(cell)) and not is_figure(cell)}
    worded = [n for n, row in enumerate(rows) if not words.isdisjoint(row)]
    if not worded:
        return section
    others = [row for row in rows if words.isdisjoint(row)]
    sample = (others or [row for row in rows if _first(row) not in words] or rows)[:200]
    keys = [
        column
        for column in range(width)
        if all(row[column] for row in others)
        and 2 * sum(_is_key(row[column]) for row in sample) > len(sample)
    ]
    labels = {cell for row in rows if all(is_figure(row[key]) for key in keys) for cell in row}

    def is_remark(position: int) -> bool:
        row = rows[position]
        for key in keys:
            if row[key] in words:
                # A note beside an age is about that row, whose faulty figure must be reported.
                return is_summary(row[key]) or row[key] == _first(row)
            if not row[key] and (position == len(rows) - 1 or _first(row) not in labels):
                return _first(row) in words
        return _first(row) in words - labels

    remarks = set(filter(is_remark, worded))
    if len(remarks) == len(rows):
        return section
    return replace(
        section,
        body=[record for n, record in enumerate(section.body) if n not in remarks],
        remarks=[section.body[n] for n in sorted(remarks)],
    )


def _first_figures(rows: list[list[str]], source: str) -> int:
    """Where the first long run of figures begins, or else the run under the widest header."""
    figures: list[bool] = []
    widths, width = {}, 0
    rows = rows[: limits.ROWS_SEARCHED]
    for position, row in enumerate(rows):
        for ahead in range(len(figures), min(len(rows), position + _LONG_RUN)):
            below = rows[ahead + 1] if ahead + 1 < len(rows) else []
            is_axis = _is_axis(rows[ahead], below, figures[-1:] == [True])
            figures.append(is_figures(rows[ahead]) and not is_axis)
        if figures[position] and width:
            if width > 1 and sum(figures[position : position + _LONG_RUN]) == _LONG_RUN:
                widths = {position: (width, _LONG_RUN)}
                break
            widths[position] = width, sum(figures[position : position + 2])
        width = 0 if figures[position] else max(width, sum(map(bool, row)))
        if position > limits.TITLE_ROWS and any(run > 1 for __, run in widths.values()):
            break
    if not widths:
        raise InputError(
            _("{source} has no header row with rows of figures under it", source=source)
        )
    start = max(widths, key=lambda position: widths[position])
    limits.check(start - 1, limits.TITLE_ROWS, source, N_("rows above its header"))
    return start


def _is_faulty_row(row: list[str], below: list[str]) -> bool:
    """Whether a row above the figures is their first row with a bad cell, and not a title."""
    columns = [n for n, cell in enumerate(below) if is_figure(cell)]
    if len(row) != len(below) or not columns or _is_axis(row, below, after_figures=False):
        return False
    has_decimals = any(is_figure(row[n]) and re.search(r"[.,]\d", row[n]) for n in columns)
    return sum(map(bool, row)) > 1 and (is_figure(row[columns[0]]) or has_decimals)


def _is_axis(row: list[str], below: list[str], after_figures: bool) -> bool:
    """Whether these figures are headers: years, durations or ages across the page."""
    if not below or is_figure(row[0]) or len(figures := list(filter(is_figure, row))) == 0:
        return False
    first = row.index(figures[0])
    has_row_labels = any(map(is_figure, below[:first]))
    if all(map(read_year, figures)):
        has_corner = plain(" ".join(row[:first])) in ("", "age", "edad", "x")
        return len(figures) > 2 - has_row_labels or (has_corner and not after_figures)
    steps = [label.age if (label := read_age(cell)) else -9 for cell in figures]
    run = list(range(steps[0], max(steps) + 1))  # which may come again for the other sex
    counts_up = steps[0] >= 0 and len(run) > 1 and steps == run * (len(steps) // len(run))
    return counts_up and (has_row_labels or len(run) > (9 if after_figures else 3))


def _section(top: list[Record], body: list[Record], last: Section | None) -> Section:
    margin = min(row.index(next(filter(None, row))) for __, row in body[:50])
    header_rows = [
        n for n, (__, row) in enumerate(top) if any(row[margin + 1 :]) and not _is_parameter(row)
    ]
    if last and not any(sum(map(bool, top[n][1])) > 1 for n in header_rows):
        return Section(_cells(top), last.headers, last.stacks, body, last.room)
    # Rows of figures among the titles, such as a base year, cut off what stands above them.
    last_parameter = max(
        (n for n, (__, row) in enumerate(top[:-1]) if _is_parameter(row)), default=-1
    )
    header_rows = [n for n in header_rows if n > last_parameter] or [len(top) - 1]
    main = max(header_rows, key=lambda n: (not _is_units(top[n][1]), sum(map(bool, top[n][1])), n))
    first = main
    while first - 1 in header_rows and top[first - 1][0] + 1 == top[first][0]:
        first -= 1
    kept = [n for n in header_rows if n >= first]
    width = max(len(top[n][1]) for n in kept)
    levels = {n: [cell.removeprefix(STORED) for cell in top[n][1]] + [""] * width for n in kept}
    for n in range(first, main):
        levels[n] = filled_down(levels[n])
    filled = [n for n in range(width) if any(levels[k][n] for k in kept if k >= main)]
    columns = range(max(filled) + 1)
    stacks = [[level[n] for level in levels.values() if level[n]] for n in columns]
    headers = levels[main][: len(columns)]
    if len(set(filter(None, headers))) < sum(map(bool, headers)):
        headers = [" ".join(stack) for stack in stacks]  # Hombres and Mujeres, each over its qx
    elif first < main:
        above = top[main - 1][1] + [""] * width
        headers = [cell or above[n] for n, cell in enumerate(headers)]
    titles = _cells([record for n, record in enumerate(top) if n not in kept])
    return Section(titles, headers, stacks, body, width)


def _is_units(row: list[str]) -> bool:
    return all(_UNIT.fullmatch(plain(cell[:100])) for cell in row[1:] if cell)


def _is_parameter(row: list[str]) -> bool:
    """Whether a row is a name and its value, such as `Base year, 2012` or `Source:, INE`."""
    filled = list(filter(None, row))
    named = plain(filled[0]) not in ("age", "edad", "x")
    return len(filled) == 2 and named and (filled[0].endswith(":") or _is_value(*filled))


def _is_value(name: str, value: str) -> bool:
    return is_figure(value) and not is_figure(name)


def _cells(records: list[Record]) -> list[str]:
    return [cell.removeprefix(STORED) for __, row in records for cell in row if cell]

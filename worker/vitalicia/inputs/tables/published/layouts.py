"""The series of a file, whether their ages, years, sexes and functions run down or across."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from vitalicia.errors import InputError
from vitalicia.inputs.formats.folders import ZIP_MAGIC, first_bytes
from vitalicia.inputs.formats.grid import Grid, read_page
from vitalicia.inputs.formats.sections import read_year
from vitalicia.inputs.formats.text import read_text
from vitalicia.inputs.formats.xtbml import is_xml, read_exported, read_xtbml
from vitalicia.inputs.parsing.row_labels import read_age
from vitalicia.inputs.tables.published import labels
from vitalicia.inputs.tables.published.answers import Answers
from vitalicia.inputs.tables.published.keys import RowKeys
from vitalicia.inputs.tables.published.series import CELL, Series
from vitalicia.language import _
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.storage import Location


@dataclass(frozen=True)
class _Heading:
    """A column of figures: its header's words, and any age, year or duration that it names."""

    column: int
    words: tuple[str, ...]
    key: str | None = None
    value: float = np.nan
    span: float = 1
    ages_count_from: str | None = None


def read_series(file: Location, sheet: str | None, answers: Answers) -> list[Series]:
    if sheet is None and first_bytes(file) != ZIP_MAGIC and is_xml(text := read_text(file)):
        grids = read_xtbml(text, str(file))
    else:
        page = read_page(file, sheet)
        grids = read_exported(page) or page.grids(answers.decimal)
        named = [page.sheet] if page.sheet else []
        # The page's own title stands over the first table only.
        shared = [*named, *grids[0].titles[:-1]]
        grids = [
            replace(grid, titles=[*(shared if n else named), *grid.titles])
            for n, grid in enumerate(grids)
        ]
    for warning in (warning for grid in grids for warning in grid.warnings):
        answers.warn(warning)
    grids = reduce(_with_next_page, grids[1:], grids[:1])
    all_series: list[Series] = []
    for number, grid in enumerate(grids, 1):
        section = [f"table {number}", *grid.titles[-1:]] if len(grids) > 1 else []
        all_series += _series_of(grid, section, answers)
    if not all_series:
        raise InputError(_("{source} has no figures beside its ages", source=grids[0].source))
    _resolve_sexes(all_series)
    return all_series


def _with_next_page(grids: list[Grid], grid: Grid) -> list[Grid]:
    """The grids with one more, joined to the last if it continues it after a page break."""
    last = grids[-1]
    before, after = ({row[0] for row in each.rows} for each in (last, grid))
    new_titles = {
        (labels.sex_of(t), labels.measure_of_title(t)) for t in set(grid.titles) - {*last.titles}
    }
    same = (grid.headers, grid.stacks) == (last.headers, last.stacks) and new_titles <= {
        (None, None)
    }
    if same and before.isdisjoint(after) and all(map(read_age, before | after)):
        return [
            *grids[:-1],
            replace(last, rows=last.rows + grid.rows, lines=last.lines + grid.lines),
        ]
    return [*grids, grid]


def _add_or_continue(all_series: list[Series], series: Series) -> None:
    """Add a series, or join it to its first part if the table is printed in two blocks."""
    for earlier in all_series:
        same = (earlier.headers, earlier.labels) == (series.headers, series.labels)
        if same and np.nanmax(earlier.ages, initial=-1) < np.nanmin(series.ages, initial=MAX_AGE):
            earlier.cells = np.concatenate([earlier.cells, series.cells])
            return
    all_series.append(series)


def _series_of(grid: Grid, section: list[str], answers: Answers) -> list[Series]:
    keys = RowKeys(grid, answers)
    has_ages = bool(keys.of_kind("age", "attained age", "issue age") or answers.age_column)
    headings = _headings(grid, keys.of_kind(None, "code", "empty"), has_ages)
    across = {heading.key for heading in headings}
    if "age" in across:
        age_columns = []
        if keys.year is None and all(map(read_year, keys.texts[0])):
            keys.year, keys.kinds[0] = 0, "year"
    else:
        age_columns = keys.age_columns(under_axis=across != {None})
    rows = np.zeros(len(grid.rows), CELL)
    rows["row"], rows["year"], rows["duration"] = range(len(rows)), keys.years(), keys.durations()
    rows["issue_age"] = np.nan if keys.issue_age is None else keys.ages(keys.issue_age)[0]
    ages = {column: keys.ages(column) for column in age_columns}
    if answers.first_age is not None and (ages or "age" in across or keys.issue_age is not None):
        raise InputError(_("{--first-age}: {source} has its ages already", source=grid.source))
    unlisted = np.full(len(rows), np.nan), np.ones(len(rows))
    if not ages and "age" not in across and keys.issue_age is None:
        unlisted = _counted_ages(grid, answers), unlisted[1]
    first = next(iter(ages.values()), unlisted)[0]
    groups = keys.groups([first, rows["year"], rows["issue_age"], rows["duration"]])
    axes = [grid.headers[n] for n in (*age_columns[:1], keys.year) if n is not None]

    columns: dict[tuple[int, object], list[_Heading]] = {}
    for heading in headings:
        if keys.kinds[heading.column] in (None, "code"):
            # Each of the tables that stand side by side has its ages on its left.
            left = max((n for n in ages if n < heading.column), default=min(ages, default=-1))
            same = (heading.words, heading.key) if heading.key else heading.column
            columns.setdefault((left, same), []).append(heading)
    all_series: list[Series] = []
    for (left, __), own in columns.items():
        rows["age"], rows["span"] = ages.get(left, unlisted)
        for group, members in groups.items():
            cells = np.concatenate([_cells(rows[members], heading) for heading in own])
            row_labels = [_label(grid, column, text) for column, text in group if text]
            series = Series(
                grid, cells, list(own[0].words), [*section, *row_labels], grid.titles, axes
            )
            series.ages_count_from = next(filter(None, (h.ages_count_from for h in own)), None)
            if keys.of_kind("attained age") and keys.issue_age is None:
                series.ages_count_from = "attained"
            coded = [text for column, text in group if keys.kinds[column] == "sex"]
            series.measure, series.sex = _measure(series, row_labels), _sex(series, coded)
            if left > min(ages, default=left):
                _add_or_continue(all_series, series)
            else:
                all_series.append(series)
    return all_series


def _headings(grid: Grid, columns: list[int], has_ages: bool) -> list[_Heading]:
    stacks = {column: grid.stack(column) for column in columns}

    def keyed(key: str, read: Callable[[str], tuple[Any, ...] | None]) -> list[_Heading]:
        headings = []
        for column, stack in stacks.items():
            level = next((n for n in reversed(range(len(stack))) if read(stack[n])), None)
            if level is None:
                headings.append(_Heading(column, tuple(stack)))
                continue
            words = [text for n, text in enumerate(stack) if n != level and not labels.key_of(text)]
            if key == "duration" and labels.measure_of(stack[level]) in ("q", "survivors"):
                words.append("l" if labels.measure_of(stack[level]) == "survivors" else "q")
            if key == "duration" and (sex := labels.sex_of(stack[level])):
                words.append(sex)
            headings.append(_Heading(column, tuple(words), key, *read(stack[level]) or ()))
        return headings

    def count(headings: list[_Heading]) -> int:
        return len({heading.value for heading in headings if heading.key})

    if count(years := keyed("year", _year)):
        return years
    ages = keyed("age", lambda text: age if (age := read_age(text)) and age[0] < MAX_AGE else None)
    if not has_ages and count(ages) > 3 and not all(map(read_age, grid.texts(0))):
        return ages
    if any("[x]" in "".join(stack) for stack in stacks.values()):
        # Beside q[x], plain qx is the ultimate rate at the row's own age.
        for column, stack in stacks.items():
            if stack and labels.words_of(stack[-1]) in ("qx", "q x") and "[" not in stack[-1]:
                stacks[column] = [*stack[:-1], "q ultimate"]
    durations = keyed("duration", _duration)
    if count(durations) > 1:
        # Words such as Select over some of the durations do not part them from the rest.
        return [
            replace(each, words=tuple(w for w in each.words if labels.words_of(w) != "select"))
            for each in durations
        ]
    return [_Heading(column, tuple(stack)) for column, stack in stacks.items()]


def _year(header: str) -> tuple[float] | None:
    return (year,) if (year := read_year(header)) else None


def _duration(header: str) -> tuple[float, float, str | None] | None:
    duration = labels.duration_of(header)
    return duration and (duration[0], 1, duration[1])


def _cells(rows: np.ndarray, heading: _Heading) -> np.ndarray:
    rows["column"] = heading.column
    if heading.key:
        rows[heading.key] = heading.value
    if heading.key == "age":
        rows["span"] = heading.span
    return np.asarray(rows[(rows["age"] != -1) & (rows["issue_age"] != -1)])


def _counted_ages(grid: Grid, answers: Answers) -> np.ndarray:
    if answers.first_age is None:
        answers.ask(
            _("{source} has no column of ages", source=grid.source),
            _("name it with {--age-column}, or give the age of the first row with {--first-age}"),
        )
    elif len(gaps := np.flatnonzero(np.diff(grid.lines) > 1)):
        line = grid.lines[gaps[0]] + 1
        raise InputError(
            _(
                "{source}, line {line}: an empty row leaves ages in doubt",
                source=grid.source,
                line=line,
            )
        )
    elif answers.first_age + len(grid.rows) > MAX_AGE:
        raise InputError(
            _(
                "{source} has {count} rows, too many for one of each age",
                source=grid.source,
                count=len(grid.rows),
            )
        )
    return (answers.first_age or 0) + np.arange(len(grid.rows), dtype=np.float64)


def _label(grid: Grid, column: int, text: str) -> str:
    """A row's label, with its header if it is a bare number: `sex 1`."""
    return f"{grid.headers[column]} {text}" if text.isdecimal() else text


def _measure(series: Series, row_labels: list[str]) -> labels.Measure | None:
    """The function that a series holds, by its headers, its rows' labels, or else its titles."""
    own = next((text for text in reversed(series.headers) if labels.measure_of(text)), "")
    if re.fullmatch(r"n?L\(?x\)?", own) and any(
        re.search(r"\bl\(?x", header) for header in series.grid.headers
    ):
        return "other"  # years lived, beside the survivors lx
    named = [labels.measure_of(text, n == 0) for n, text in enumerate(reversed(series.headers))]
    named += [
        labels.measure_of(text, False) for text in row_labels if len(text) > 1 or text in "qpl"
    ]
    if not any(named):
        named = [labels.measure_of_title(title) for title in reversed(series.titles)]
    measures = [measure for measure in named if measure]
    exact = [measure for measure in measures if measure in ("q", "m")]
    return exact[0] if exact and measures[0] == "rate" else next(iter(measures), None)


def _sex(series: Series, coded: list[str]) -> str | None:
    if coded:
        return labels.sex_of(coded[0], letters=True)
    named = [labels.sex_of(text, letters=True) for text in reversed(series.headers)]
    named += [labels.sex_of(text) for text in series.labels]
    named = sorted(filter(None, named), key=lambda sex: (sex == "both", sex == "m"))
    return next(iter(named), None)


def _resolve_sexes(all_series: list[Series]) -> None:
    """Give a sex to series marked M, to qx beside qy, and to those that only a title marks."""
    named = {series.sex for series in all_series} & {"male", "female"}
    other = ({"male", "female"} - named).pop() if len(named) == 1 else None
    symbols = {
        word for s in all_series for text in s.headers for word in labels.words_of(text).split()
    }
    for series in all_series:
        words = labels.words_of(" ".join(series.headers)).split()
        if series.sex == "m" and not other and series.headers[-1:] == ["m"]:
            series.sex, series.measure = None, series.measure or "rate"
        elif series.sex == "m":
            series.sex = other
        elif series.sex is None and any(w[-1] == "x" and f"{w[:-1]}y" in symbols for w in words):
            series.sex = "male"
        elif series.sex is None or (
            series.sex == "both" and series.headers == ["Total"] and not named
        ):
            titled = map(labels.sex_of, reversed(series.titles))
            series.sex = next(filter(None, titled), None)

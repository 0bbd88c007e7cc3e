"""The columns that say which age, year, duration or group a row is about."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.inputs.formats.grid import Grid
from vitalicia.inputs.formats.sections import filled_down, is_figure, read_year
from vitalicia.inputs.parsing.cells import plain, shown
from vitalicia.inputs.parsing.row_labels import read_age
from vitalicia.inputs.tables.published import labels
from vitalicia.inputs.tables.published.answers import Answers
from vitalicia.language import _, joined, option_named, suggest
from vitalicia.schemas.basis import MAX_AGE

_READERS: dict[str, Callable[[str], object]] = {
    "year": lambda text: read_year(text[:4]),
    "duration": labels.duration_of,
}
_ALL_AGES = re.compile(r"total(?:es)?|todas las edades|all ages")


class RowKeys:
    """The kind of each column of a grid. It is a key only if its header and cells agree."""

    def __init__(self, grid: Grid, answers: Answers) -> None:
        self.grid, self.answers = grid, answers
        self.texts = [grid.texts(column) for column in range(len(grid.headers))]
        self.kinds = [self._kind(column) for column in range(len(grid.headers))]
        self.issue_age, self.duration = (self._first(kind) for kind in ("issue age", "duration"))
        years = self.of_kind("year")
        # Beside a calendar year, a year of birth adds nothing.
        years.sort(key=lambda column: labels.names_births(grid.headers[column]))
        self.year = years[0] if years else None

    def of_kind(self, *kinds: str | None) -> list[int]:
        return [column for column, kind in enumerate(self.kinds) if kind in kinds]

    def age_columns(self, under_axis: bool) -> list[int]:
        """The columns of ages, one for each table; `under_axis` if years or durations head it."""
        grid, given = self.grid, self.answers.age_column
        columns = self.of_kind("age", "attained age")
        if given is not None:
            columns = [n for n, header in enumerate(grid.headers) if plain(header) == plain(given)]
            if not columns and given in map(str, range(1, len(grid.headers) + 1)):
                columns = [int(given) - 1]
            if not columns:
                choices = suggest(given, filter(None, grid.headers))
                raise InputError(
                    _(
                        "{source} has no column {column}; {choices}",
                        source=grid.source,
                        column=shown(given),
                        choices=choices,
                    )
                )
        elif not columns and under_axis and self.issue_age is None:
            # Rows that count from 1 under no header may be just numbered.
            columns = [0] * (self._share(0, read_age) == 1 and self.texts[0][0] != "1")
        names = {labels.words_of(grid.stack(n)[-1] if grid.stack(n) else "") for n in columns}
        differ = len({tuple(self.texts[n]) for n in columns}) > 1
        if len(names) > 1 and differ and self.issue_age is None:
            self.answers.ask(
                _(
                    "{source}: the age could be in {headers}",
                    source=grid.source,
                    headers=", ".join(shown(grid.headers[n]) for n in columns),
                ),
                _(
                    "pass {flag} with the column's header, or its position from 1",
                    flag=option_named("age_column"),
                ),
            )
        for column in columns:
            self.kinds[column] = (
                self.kinds[column] if self.kinds[column] == "attained age" else "age"
            )
        return columns

    def ages(self, column: int) -> tuple[Floats, Floats]:
        """Each row's first age and span. NaN for an empty cell, and -1 for a total of all ages."""
        ages_and_spans = []
        for row, text in enumerate(self.texts[column]):
            label = read_age(text)
            if label and (label.age < MAX_AGE or self.answers.last_age is not None):
                ages_and_spans.append((float(label.age), label.span))
            elif _ALL_AGES.fullmatch(plain(text)):
                ages_and_spans.append((-1, 1))
            elif not text or (column == self.issue_age and not label and labels.duration_of(text)):
                ages_and_spans.append((np.nan, 1))
            else:
                fault = _("is not a whole age below {limit}", limit=MAX_AGE)
                remedy = [_("{--last-age} ends the table earlier")] if label else []
                raise self.grid.error(row, column, joined("; ", [fault, *remedy]))
        ages, spans = np.array(ages_and_spans).T
        return ages, spans

    def years(self) -> Floats:
        if self.year is None:
            return np.full(len(self.grid.rows), np.nan)
        texts = filled_down(self.texts[self.year])
        for row, text in enumerate(texts):
            if not read_year(text):
                raise self.grid.error(row, self.year, _("is not one year of four digits"))
        return np.array(list(map(read_year, texts)), dtype=np.float64)

    def durations(self) -> Floats:
        if self.duration is None:
            return np.full(len(self.grid.rows), np.nan)
        durations = [labels.duration_of(text or "ultimate") for text in self.texts[self.duration]]
        if None in durations:
            raise self.grid.error(
                durations.index(None), self.duration, _("is not a duration in years")
            )
        return np.array([each[0] for each in durations if each], dtype=np.float64)

    def groups(self, keys: Iterable[Floats]) -> dict[tuple[tuple[int, str], ...], list[int]]:
        """The rows of each series, under the columns and labels that tell it from the others."""
        seen: list[tuple[object, ...]] = list(zip(*(map(str, key) for key in keys), strict=True))
        texts = {n: filled_down(self.texts[n]) for n in self.of_kind("sex", "label", "code")}
        for column in self.of_kind("sex"):
            first: dict[str, str] = {}  # HOMBRES and Hombres are one group
            texts[column] = [
                first.setdefault(labels.words_of(text), text) for text in texts[column]
            ]
        kept = {}
        for column in sorted(
            texts, key=lambda n: ("sex", "label", "code").index(self.kinds[n] or "")
        ):
            finer = [(*key, text) for key, text in zip(seen, texts[column], strict=True)]
            is_constant = self.kinds[column] == "label" and len(set(self.texts[column])) == 1
            if self.kinds[column] == "sex" or is_constant or len(set(finer)) > len(set(seen)):
                seen, kept[column] = finer, texts[column]
                self.kinds[column] = "sex" if self.kinds[column] == "sex" else "label"
        groups: dict[tuple[tuple[int, str], ...], list[int]] = {}
        for row in range(len(seen)):
            groups.setdefault(tuple((n, kept[n][row]) for n in sorted(kept)), []).append(row)
        return groups

    def _first(self, kind: str) -> int | None:
        return next(iter(self.of_kind(kind)), None)

    def _kind(self, column: int) -> str | None:
        """A key's name, `label` for words, `code` for what may be either, and None for figures."""
        header, texts = self.grid.headers[column], set(filter(None, self.texts[column]))
        stack = self.grid.stack(column)
        # Over `dx` there may stand `Number dying between ages x and x + 1`.
        headers = stack[-1:] if stack and labels.measure_of(stack[-1]) else stack
        named = list(filter(None, map(labels.key_of, reversed(headers))))
        if not texts:
            return "empty"
        for kind in named:
            if kind == "sex" or self._share(column, _READERS.get(kind, read_age)) >= 0.5:
                return kind
        if all(labels.sex_of(text, len(text) == 1) for text in texts):
            return "sex" if len(texts) > 1 else "label"
        if self._share(column, read_age) >= 0.5 and any(map(_is_worded_age, texts)):
            return "age"
        if not any(map(is_figure, texts)) or (
            self._share(column, is_figure) < 0.5
            and any(text[0].isalpha() for text in texts)
            and not labels.measure_of(header)
        ):
            return "label"
        is_code = all(map(str.isdecimal, texts)) and 5 * len(texts) <= len(self.grid.rows)
        return "code" if is_code and not labels.measure_of(header) else None

    def _share(self, column: int, holds: Callable[[str], object]) -> float:
        texts = list(filter(None, self.texts[column][:500]))
        return sum(bool(holds(text)) for text in texts) / max(1, len(texts))


def _is_worded_age(text: str) -> bool:
    return any(map(str.isalpha, text)) and read_age(text) is not None

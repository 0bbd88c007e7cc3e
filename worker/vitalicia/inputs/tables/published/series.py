"""One function of age in a published table: a column, a grid, or some rows of a long file."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vitalicia.arrays import Floats, Integers, Mask
from vitalicia.errors import InputError
from vitalicia.inputs.formats.grid import Grid
from vitalicia.inputs.parsing.cells import plain, shown
from vitalicia.inputs.tables.published.labels import Measure
from vitalicia.language import _

# How publishers mark a cell that has no figure.
_NO_FIGURE = {".", "..", "...", "…", "-", "–", "—", ":", "na", "n/a", "nan", "null"}
CELL = np.dtype(
    [
        ("row", int),
        ("column", int),
        ("age", float),
        ("span", float),  # the years of age in its group
        ("year", float),  # this and the next two are NaN where the file has none
        ("issue_age", float),
        ("duration", float),  # infinite in a column of ultimate rates
    ]
)


@dataclass(eq=False)
class Series:
    """`headers` stand over its cells, `labels` beside them, and `titles` over the whole table."""

    grid: Grid
    cells: np.ndarray
    headers: list[str]
    labels: list[str]
    titles: list[str]
    axes: list[str] = field(default_factory=list)  # the headers of its ages and years
    measure: Measure | None = None
    sex: str | None = None
    ages_count_from: str | None = None  # in a select table, `issue` or `attained`

    @property
    def name(self) -> str:
        return " ".join([*self.labels, *self.headers]) or _(
            "column {position}", position=self.position
        )

    @property
    def shown(self) -> str:
        is_filler = self.labels and plain(" ".join(self.headers)) in ("total", "value", "valor")
        parts = self.labels if is_filler else [*self.labels, *self.headers]
        return " / ".join(map(shown, parts)) or _(
            "the figures from column {position}", position=self.position
        )

    @property
    def position(self) -> int:
        return int(min(self.cells["column"], default=0)) + 1

    @property
    def ages(self) -> Floats:
        return self.cells["age"]

    def has(self, key: str) -> bool:
        return not np.isnan(self.cells[key]).all()

    @property
    def is_select(self) -> bool:
        return self.has("issue_age") or self.has("duration")

    def is_called(self, text: str) -> bool:
        names = [self.name, " ".join(self.headers), *self.headers, *self.labels]
        return plain(text) in map(plain, names) or plain(text) == plain(self.shown.replace("'", ""))

    def where(self, kept: Mask | Integers) -> "Series":
        return replace(self, cells=self.cells[kept])

    @cached_property
    def texts(self) -> list[str]:
        places = zip(self.cells["row"].tolist(), self.cells["column"].tolist(), strict=True)
        texts = (self.grid.rows[row][column] for row, column in places)
        return ["" if text.lower() in _NO_FIGURE else text for text in texts]

    def numbers(self, per: int = 1) -> Floats:
        """NaN where there is no figure. A cell with a % or ‰ sign is in parts `per` so many."""
        return self._alone.numbers(0, blanks=True, per=per)

    def require(self, holds: Mask, fault: str) -> None:
        if not holds.all():
            raise self.error(int(holds.argmin()), fault)

    def error(self, index: int, fault: str) -> InputError:
        return self._alone.error(index, 0, fault)

    @cached_property
    def _alone(self) -> Grid:
        lines = [self.grid.lines[row] for row in self.cells["row"]]
        rows = [[text] for text in self.texts]
        return Grid(self.grid.source, [self.name], rows, lines, [], self.grid.decimal)

"""One function of age in a published table, and what its values suggest that it is."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vitalicia.arrays import Floats, Integers, Mask
from vitalicia.errors import InputError
from vitalicia.inputs.formats.grid import Grid
from vitalicia.inputs.parsing.cells import plain, shown
from vitalicia.inputs.tables.published.labels import Measure
from vitalicia.language import _
from vitalicia.mortality.bundled import bundled_table

# How publishers mark a cell that has no figure.
_NO_FIGURE = {".", "..", "...", "…", "-", "–", "—", ":", "na", "n/a", "nan", "null"}
ULTIMATE = 9999  # in place of an age at issue, so that those rates come last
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
    """The cells of one function, with `headers` above, `labels` beside and `titles` over all."""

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
    def place(self) -> str:
        return f"{self.grid.source}: {self.shown}"

    @property
    def position(self) -> int:
        return int(min(self.cells["column"], default=0)) + 1

    @property
    def ages(self) -> Floats:
        return self.cells["age"]

    @property
    def runs(self) -> Floats:
        """Each cell's year or age at issue; ULTIMATE for ultimate rates or a table by age alone."""
        keys: Floats = self.cells["issue_age" if self.is_select else "year"]
        return np.nan_to_num(keys, nan=ULTIMATE)

    def has(self, key: str) -> bool:
        return not np.isnan(self.cells[key]).all()

    @property
    def is_select(self) -> bool:
        return self.has("issue_age") or self.has("duration")

    def is_called(self, text: str) -> bool:
        names = [self.name, " ".join(self.headers), *self.headers, *self.labels]
        return plain(text) in map(plain, names) or plain(text) == plain(self.shown.replace("'", ""))

    def where(self, kept: Mask | Integers | slice = slice(None)) -> "Series":
        """A copy with only these cells."""
        return replace(self, cells=self.cells[kept].copy())

    @cached_property
    def texts(self) -> list[str]:
        places = zip(self.cells["row"].tolist(), self.cells["column"].tolist(), strict=True)
        texts = (self.grid.rows[row][column] for row, column in places)
        return ["" if text.lower() in _NO_FIGURE else text for text in texts]

    def numbers(self, per: int = 1) -> Floats:
        """The cells' values, NaN where empty. One with a % or ‰ sign is in parts per `per`."""
        return self._as_grid.numbers(0, blanks=True, per=per)

    def require(self, holds: Mask, fault: str) -> None:
        self._as_grid.require(0, holds, fault)

    def error(self, index: int, fault: str) -> InputError:
        return self._as_grid.error(index, 0, fault)

    @cached_property
    def _as_grid(self) -> Grid:
        lines = [self.grid.lines[row] for row in self.cells["row"]]
        rows = [[text] for text in self.texts]
        return Grid(self.grid.source, [self.name], rows, lines, [], self.grid.decimal)


# Human mortality lies within these multiples of the yardstick's, in any country or century.
LOWEST_LEVEL, HIGHEST_LEVEL = 0.02, 15


def level_of(ages: Floats, rates: Floats) -> float:
    """The median ratio of the rates to PASEM2010's q for men."""
    known = bundled_table("PASEM2010").columns["q_male_per_mille"] / 1000
    if not (listed := (rates > 0) & (ages >= 0)).any():
        return 1
    return float(np.median(rates[listed] / known[np.minimum(ages[listed], 110).astype(int)]))


def trend_by_age(series: Series) -> float:
    """The oldest adults' values over the youngest adults'; NaN if there are too few to tell."""
    try:
        values = series.numbers()
    except InputError:
        return np.nan
    ages = np.where(np.isnan(series.ages), series.cells["issue_age"], series.ages)
    adult = (ages >= 30) & (ages <= 100) & ~np.isnan(values)
    ages, values = ages[adult], np.abs(values[adult])
    if not len(ages) or np.ptp(ages) < 15:
        return np.nan
    young, old = (values[np.abs(ages - end) <= np.ptp(ages) / 3] for end in (min(ages), max(ages)))
    return float((np.median(old) + 1e-12) / (np.median(young) + 1e-12))


def could_be_mortality(series: Series) -> bool:
    """Whether an unnamed series rises as rates do, or falls as survivors do."""
    trend = trend_by_age(series)
    if np.isnan(trend):
        return series.sex is not None
    values = series.numbers()
    counts_up = len(set(np.diff(values[~np.isnan(values)]))) == 1
    return (trend > 1.5 and not counts_up) or looks_like_survivors(series, values)


def looks_like_counts(series: Series, values: Floats) -> bool:
    """Whether the values are large and dwindle at the oldest ages, as deaths or exposures do."""
    oldest = values[series.ages == series.ages[~np.isnan(values)].max(initial=0)]
    return bool(np.nanmax(values) > 1000 and np.nanmax(oldest) < np.nanmax(values) / 2)


def is_human(ages: Floats, q: Floats) -> bool:
    return LOWEST_LEVEL < level_of(ages, q) < HIGHEST_LEVEL


def falls_at_old_ages(series: Series, values: Floats) -> bool:
    """Whether the values fall at every adult age, or are lower from 95 than around 80."""
    ages = series.ages
    adult = values[(ages >= 30) & (values > 0)]
    old, oldest = (values[within & (values > 0)] for within in (abs(ages - 80) <= 5, ages >= 95))
    if len(old) and len(oldest) > 2:
        return bool(np.median(oldest) < np.median(old))
    return len(adult) > 3 and bool((np.diff(adult) < 0).all())


def looks_like_survivors(series: Series, values: Floats) -> bool:
    """Whether the values are all large, or fall from a radix."""
    listed = ~np.isnan(values)
    if series.has("year"):
        listed &= series.cells["year"] == series.cells["year"][values > 0].max(initial=0)
    alive = np.trim_zeros(values[listed][np.argsort(series.ages[listed], kind="stable")], "f")
    if not len(alive):
        return False
    falls = len(alive) > 1 and (np.diff(alive) <= 0).all() and alive[-1] < alive[0]
    return bool(alive.min() > 1000 or (falls and (alive[0] == 1 or alive[0] >= 100)))


def could_be_factors(series: Series) -> bool:
    """Whether an unnamed series is small and does not rise with age, as improvement factors."""
    if series.measure is not None or not trend_by_age(series) < 1.5:
        return False
    return bool(0 < np.nanmax(np.abs(series.numbers())) < 0.1)

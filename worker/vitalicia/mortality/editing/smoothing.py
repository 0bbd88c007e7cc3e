"""Whittaker-Henderson smoothing, with unit weights, of a series or of a table's columns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vitalicia.arrays import Floats, Integers, Mask
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.mortality.building import in_every_year, refuse_select, require_ages
from vitalicia.mortality.fitting.graduation import differences_of, smoother_of
from vitalicia.mortality.series import Series
from vitalicia.mortality.table import Table


@dataclass(frozen=True)
class Smoothing:
    """Minimises Σ(smooth − crude)² + h · Σ(Δ^order smooth)², over the ages of `span` or all."""

    h: float
    order: int = 2
    span: range | None = None
    scale: Literal["linear", "log"] | None = None  # by default, log for q and linear for the rest

    def of_series(self, series: Series, names: Sequence[str] = ()) -> Series:
        """The series with the columns `names` smoothed, or else all of them."""
        rows, columns = self._rows(series.ages), dict(series.columns)
        for name in _chosen(names, columns):
            columns[name] = columns[name].copy()
            columns[name][rows] = self._smoothed(name, series.ages[rows], columns[name][rows])
        return Series(series.ages, columns)

    def of_table(self, table: Table, names: Sequence[str] = ()) -> Table:
        """The table with q and λ smoothed in each year listed. Ages that have q = 1 are kept."""
        refuse_select(table)
        table = in_every_year(table)
        ages, columns = table.columns["age"].astype(int), dict(table.columns)
        years, wanted = columns.get("year", np.zeros(len(ages))), self._rows(ages)
        for name in _chosen(names, [name for name in columns if name not in ("age", "year")]):
            q, certain = table.q_column(name.split("_")[1])
            columns[name] = values = columns[name].copy()
            for year in np.unique(years[wanted]):
                rows = wanted & (years == year) & (q < certain)
                values[rows] = self._smoothed(name, ages[rows], values[rows], name[:2] == "q_")
            if name[:2] == "q_" and (unfit := (values < 0) | (values > certain)).any():
                raise InputError(
                    _(
                        "smoothed, {name} is no probability at age {age}; "
                        "change {--ages}, {--smoothing} or {--scale}",
                        name=name,
                        age=ages[unfit][0],
                    )
                )
        return Table(table.name, columns, table.base_year)

    def _rows(self, ages: Integers) -> Mask:
        if self.span is None:
            return np.ones(len(ages), dtype=bool)
        require_ages(self.span, int(ages.min()), int(ages.max()))
        return np.isin(ages, self.span)

    def _smoothed(self, name: str, ages: Integers, values: Floats, is_q: bool = False) -> Floats:
        if len(ages) <= self.order or (np.diff(ages) != 1).any():
            raise InputError(
                _(
                    "to be smoothed, {name} needs {count} ages or more, with no gap between them",
                    name=name,
                    count=self.order + 1,
                )
            )
        smoother = smoother_of(np.ones(len(ages)), differences_of(len(ages), self.order, self.h))
        if self.scale == "linear" or not (self.scale or is_q):
            return smoother @ values
        if (values <= 0).any():
            raise InputError(
                _(
                    "{name} has no logarithm at age {age}; change {--ages}, or give "
                    "{--scale:linear}",
                    name=name,
                    age=ages[values <= 0][0],
                )
            )
        return np.asarray(np.exp(smoother @ np.log(values)))


def _chosen(names: Sequence[str], present: Collection[str]) -> list[str]:
    if unknown := [name for name in names if name not in present]:
        raise InputError(
            _(
                "{--column}: there is no {name}; the columns are {present}",
                name=unknown[0],
                present=", ".join(present),
            )
        )
    return [name for name in present if name in names or not names]

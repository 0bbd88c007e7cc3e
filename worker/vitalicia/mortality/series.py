"""Figures by age that are no table: improvement factors, ratios and loadings."""

import re
from dataclasses import dataclass

from vitalicia.arrays import Floats, Integers
from vitalicia.charts import PALETTE, Axis, Chart, Line, Points, figure
from vitalicia.language import _, in_words
from vitalicia.mortality.table import columns_to_csv


@dataclass(frozen=True, eq=False)
class Series:
    """Named columns of figures, with a row for each of the rising `ages`."""

    ages: Integers
    columns: dict[str, Floats]

    def to_csv(self) -> str:
        return columns_to_csv({"age": self.ages.astype(float)} | self.columns)

    def rows(self) -> list[dict[str, float]]:
        return [
            {"age": age} | {name: float(values[row]) for name, values in self.columns.items()}
            for row, age in enumerate(self.ages.tolist())
        ]

    def plot(self, title: str, crude: "Series | None" = None, logs: tuple[str, ...] = ()) -> str:
        """A chart of each column, over its `crude` points. Those in `logs` have a log scale."""
        charts = []
        for name, values in self.columns.items():
            line = Line(self.ages, values, label=_("smoothed") if crude else "")
            points = [
                Points(each.ages, each.columns[name], label=_("unsmoothed"), colour=PALETTE[1])
                for each in filter(None, [crude])
            ]
            axes = Axis(_("age"), whole=True), Axis(log=name in logs)
            words = re.sub("(?<![a-z])(per_mille|female|male)", lambda m: in_words(m[0]), name)
            charts.append(Chart(words.replace("_", " "), [*points, line], *axes))
        return figure(charts, title, columns=min(2, len(charts)), width=560, height=360)

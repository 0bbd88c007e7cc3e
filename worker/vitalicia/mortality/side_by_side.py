"""Several tables' rates and life expectancies by age, as a list and as a figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.charts import PALETTE, Axis, Chart, Line, figure
from vitalicia.errors import InputError
from vitalicia.language import N_, _, in_words, untranslated
from vitalicia.mortality.building import rates_by_year, static_table
from vitalicia.mortality.life_table import LifeTable
from vitalicia.mortality.table import SEX_WORDS, Table
from vitalicia.schemas.columns import Sex

_CHARTS = {
    "q": (N_("Probability of death"), Axis(N_("q (log scale)"), log=True)),
    "ratio": (N_("q as a multiple of the first table's"), Axis()),
    "e": (N_("Life expectancy"), Axis(N_("years"))),
}


@dataclass(frozen=True, eq=False)
class SideBySide:
    """Tables compared by age: `figures[sex][measure]` has a row for each, NaN beyond its ages."""

    names: list[str]
    ages: Integers
    figures: dict[str, dict[str, Floats]]

    def plot(self, title: str) -> str:
        charts = []
        for sex, measures in self.figures.items():
            for measure, (words, axis) in _CHARTS.items():
                rows = zip(self.names, measures[measure], cycle(PALETTE))
                lines = [
                    Line(self.ages, values, label=name, colour=colour, dashed=n >= len(PALETTE))
                    for n, (name, values, colour) in enumerate(rows)
                ]
                charts.append(
                    Chart(f"{_(words)}, {in_words(sex)}", lines, Axis(_("age"), whole=True), axis)
                )
        return figure(charts, title, columns=3, height=300 + 18 * len(self.names))


def in_year(table: Table, year: int) -> Table:
    """The period table of one calendar year."""
    ages = np.arange(table.first_age, table.last_age + 1)
    male, female = (rates_by_year(table, sex, ages, np.array([year]))[:, 0] for sex in SEX_WORDS)
    return static_table(table.name, ages, male, female)


def side_by_side(
    tables: Sequence[Table], sexes: Sequence[Sex], birth_year: int | None, span: range | None
) -> SideBySide:
    lives = {
        SEX_WORDS[sex]: [LifeTable(t, "M" if sex == Sex.M else "F", birth_year) for t in tables]
        for sex in sexes
    }
    lived = {age for own in lives.values() for life in own for age in life.ages}
    if not len(ages := np.array([age for age in sorted(lived) if span is None or age in span])):
        raise InputError(
            untranslated(
                "{--ages}: the tables have only the ages {lowest} to {highest}",
                lowest=min(lived),
                highest=max(lived),
            )
        )
    figures = {}
    for sex, own in lives.items():
        q, e = np.full((2, len(tables), len(ages)), np.nan)
        for row, life in enumerate(own):
            listed = np.isin(ages, life.ages)
            q[row, listed] = life.death_probability(ages[listed].tolist()).round(12)
            e[row, listed] = life.life_expectancy(ages[listed].tolist())
        figures[sex] = {"q": q, "ratio": q / np.where(q[0] > 0, q[0], np.nan), "e": e}
    return SideBySide([table.name for table in tables], ages, figures)

"""Several tables side by side by age, as a list and as a figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.charts import PALETTE, Axis, Chart, Line, figure
from vitalicia.errors import InputError
from vitalicia.language import N_, _, in_words
from vitalicia.mortality.building import rates_by_year, static_table
from vitalicia.mortality.life_table import RADIX, LifeTable
from vitalicia.mortality.table import ANY_BASE_YEAR, SEX_WORDS, Table
from vitalicia.schemas.columns import Sex

_CHARTS = {
    "q": (N_("Probability of death"), Axis(N_("q (log scale)"), log=True)),
    "ratio": (N_("q as a multiple of the first table's"), Axis()),
    "e": (N_("Life expectancy"), Axis(N_("years"))),
    "l": (N_("Survivors"), Axis(N_("of 100,000"))),
    "lambda": (N_("Yearly improvement (λ)"), Axis()),
}
USUAL_MEASURES = ("q", "ratio", "e")


@dataclass(frozen=True, eq=False)
class SideBySide:
    """Tables compared by age: `figures[sex][measure]` has a row for each, NaN beyond its ages."""

    names: list[str]
    ages: Integers
    figures: dict[str, dict[str, Floats]]

    def plot(self, title: str) -> str:
        charts = []
        for sex, measures in self.figures.items():
            for measure, figures in measures.items():
                words, axis = _CHARTS[measure]
                rows = zip(self.names, figures, cycle(PALETTE))
                lines = [
                    Line(self.ages, values, label=name, colour=colour, dashed=n >= len(PALETTE))
                    for n, (name, values, colour) in enumerate(rows)
                ]
                charts.append(
                    Chart(f"{_(words)}, {in_words(sex)}", lines, Axis(_("age"), whole=True), axis)
                )
        columns = len(charts) // len(self.figures)
        if columns > 3:  # a row for each measure, with the sexes side by side
            charts = [chart for start in range(columns) for chart in charts[start::columns]]
        if not 1 < columns <= 3:
            columns = len(self.figures)
        return figure(charts, title, columns=columns, height=300 + 18 * len(self.names))


def in_year(table: Table, year: int) -> Table:
    """The period table of one calendar year."""
    ages = np.arange(table.first_age, table.last_age + 1)
    male, female = (rates_by_year(table, sex, ages, np.array([year]))[:, 0] for sex in SEX_WORDS)
    return static_table(table.name, ages, male, female)


def side_by_side(
    tables: Sequence[Table],
    sexes: Sequence[Sex],
    birth_year: int | None,
    span: range | None,
    year: int | None = None,
    measures: Sequence[str] = USUAL_MEASURES,
) -> SideBySide:
    """Follow the generation of `birth_year`, or read every age in the calendar `year`."""
    read = tables if year is None else [in_year(table, year) for table in tables]
    lives = {
        sex: [LifeTable(table, "M" if sex == Sex.M else "F", birth_year) for table in read]
        for sex in sexes
    }
    lived = {age for own in lives.values() for life in own for age in life.ages}
    if not len(ages := np.array([age for age in sorted(lived) if span is None or age in span])):
        raise InputError(
            _(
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
        found = {"q": q, "ratio": q / np.where(q[0] > 0, q[0], np.nan), "e": e}
        if "l" in measures:
            found["l"] = _survivors(own, ages, q)
        if "lambda" in measures:
            years = np.full(len(ages), year) if year else (birth_year or ANY_BASE_YEAR) + ages
            falls = [_improvement(table, sex, ages, years) for table in tables]
            found["lambda"] = np.where(q > 0, falls, np.nan)
        figures[SEX_WORDS[sex]] = {measure: found[measure] for measure in measures}
    return SideBySide([table.name for table in tables], ages, figures)


def _survivors(lives: Sequence[LifeTable], ages: Integers, q: Floats) -> Floats:
    """The survivors out of 100,000 at the first age that every table has, so that they compare."""
    if not len(shared := ages[~np.isnan(q).any(axis=0)]):
        raise InputError(_("survivors need an age that every table has"))
    alive = [life.survival(shared[0], np.maximum(0.0, ages - shared[0])) for life in lives]
    return np.where(ages >= shared[0], RADIX * np.array(alive), np.nan)


def _improvement(table: Table, sex: Sex, ages: Integers, years: Integers) -> Floats:
    """The logarithm of each age's q in its year over that age's q a year later."""
    now, later = (table.rates(sex, years + n - ages)[np.arange(len(ages)), ages] for n in (0, 1))
    both = (now > 0) & (later > 0)
    ratios = np.divide(now, later, out=np.full(len(ages), np.nan), where=both)
    return np.asarray(np.log(ratios).round(12))

"""Charts of first-order against second-order mortality, for the classes in use."""

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.assumptions import Assumptions, Mortality
from vitalicia.charts import NAVY, ORANGE, Axis, Chart, Line, figure
from vitalicia.charts.svg import MUTED
from vitalicia.language import _
from vitalicia.mortality.adjusted import AdjustedTable, name_in_words
from vitalicia.mortality.life_table import LifeTable
from vitalicia.mortality.table import Table
from vitalicia.report.formats import CONTRACTUAL, SEXES, percent_tick
from vitalicia.report.markup import Html, join, note, picture, tag
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.schemas.columns import Sex
from vitalicia.schemas.summary import Summary

AGES = np.arange(MAX_AGE)
COLOURS = {Sex.M: NAVY, Sex.F: ORANGE}
LAST_AGE_DRAWN, MOST_PAIRS = 100, 6
NEGLIGIBLE = 1e-12  # a smaller q would only stretch the log scale


def rates_in_year(mortality: Mortality, sex: Sex, year: int) -> Floats:
    """The q at each of `AGES` in one calendar year; NaN where there is no rate."""
    if isinstance(mortality, Table):
        listed = (mortality.first_age <= AGES) & (mortality.last_age >= AGES)
        rates = np.where(listed, mortality.rates(sex, year - AGES)[AGES, AGES], np.nan)
    else:
        rates, living = np.full(MAX_AGE, np.nan), mortality.omega > AGES
        with np.errstate(over="ignore", invalid="ignore"):  # a mistyped law must not cost the run
            rates[living] = LifeTable(mortality, "M").death_probability(AGES[living].astype(float))
    return np.where(rates < NEGLIGIBLE, 0, rates)


def mortality_charts(summary: Summary, assumptions: Assumptions) -> Html:
    classes: dict[tuple[Mortality, Mortality], list[str]] = {}
    for group in sorted(summary.by["risk_class"], key=lambda group: -group.totals[CONTRACTUAL]):
        given = assumptions.classes[group.name]
        classes.setdefault((given.first_order, given.second_order), []).append(group.name)
    year, pairs = summary.valuation_date.year, list(classes.items())
    words = _(
        "Yearly probabilities of death in {year}. First-order rates are prudent below "
        "100% for survival benefits, and above it for death benefits.",
        year=year,
    )
    if left_out := [name for __, names in pairs[MOST_PAIRS:] for name in names]:
        words += " " + _(
            "Not drawn, having the smallest reserves: {left_out}.", left_out=", ".join(left_out)
        )
    if any(is_select(table) for tables, __ in pairs[:MOST_PAIRS] for table in tables):
        words += " " + _("Select rates and multiples are not drawn: these are the ultimate rates.")
    drawn = (_pair_of_tables(*tables, names, year) for tables, names in pairs[:MOST_PAIRS])
    return join(note(words), *drawn)


def is_select(table: Mortality) -> bool:
    has_multiples = isinstance(table, AdjustedTable) and bool(table.select)
    return has_multiples or (isinstance(table, Table) and bool(table.issue_ages))


def _pair_of_tables(first: Mortality, second: Mortality, classes: list[str], year: int) -> Html:
    ages, rates, ratios = range(LAST_AGE_DRAWN + 1), [], []
    by_sex = isinstance(first, Table) or isinstance(second, Table)
    for sex in Sex if by_sex else [Sex.M]:
        prudent, expected = (rates_in_year(t, sex, year)[ages] for t in (first, second))
        who, colour = SEXES[sex.name] if by_sex else _("Both sexes"), COLOURS[sex]
        rates.append(Line(ages, (1000 * prudent).tolist(), label=who, colour=colour))
        rates.append(Line(ages, (1000 * expected).tolist(), colour=colour, dashed=True))
        ratio = prudent / np.where(expected > 0, expected, np.nan)
        ratios.append(Line(ages, ratio.round(8).tolist(), label=who, colour=colour))
    parity = Line([0, LAST_AGE_DRAWN], [1, 1], colour=MUTED, opacity=0.5)
    age, percent = Axis(whole=True), Axis(format=percent_tick)
    charts = [
        Chart(_("Per mille by age, log scale; second order dashed"), rates, age, Axis(log=True)),
        Chart(_("First order as a share of second, by age"), [parity, *ratios], age, percent),
    ]
    tables = tag(
        "span",
        " "
        + _("{first} against {second}", first=name_in_words(first), second=name_in_words(second)),
        kind="label",
    )
    svg = figure(charts, columns=2, width=400, height=215)
    return tag("div", tag("h3", ", ".join(classes), tables), picture(svg), kind="whole")

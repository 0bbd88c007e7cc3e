"""Figures of a Lee-Carter fit, its projections and a graduation, as SVG."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.charts import PALETTE, Axis, Band, Bars, Chart, Line, Mark, Points, Tiles, figure
from vitalicia.language import N_, _, in_words, localised, percent_sign
from vitalicia.mortality.fitting.experience import death_probabilities
from vitalicia.mortality.fitting.graduation import Graduation
from vitalicia.mortality.fitting.lee_carter import LeeCarter
from vitalicia.mortality.fitting.projection import (
    Backtest,
    Paths,
    future_years,
    projected_index,
    projected_q,
)

AGE, YEAR = Axis(N_("age"), whole=True), Axis(N_("year"), whole=True)
Q, RESIDUAL = Axis(N_("q (log scale)"), log=True), Axis(N_("deviance residual"))
COLOURS = {"male": PALETTE[0], "female": PALETTE[1], "unisex": PALETTE[2]}
PATHS_DRAWN = 10
FANS = (0.99, 0.9, 0.5)
RESIDUAL_EDGES = (-3, -1, 1, 3)
RESIDUAL_CLASSES = {
    "< −3": "#2166ac",
    "< −1": "#a6cde3",
    "±1": "#f1f1f1",
    "> 1": "#f6b596",
    "> 3": "#b2182b",
}


def fit_plot(models: Sequence[LeeCarter]) -> str:
    """The parameters; then, for each sex, observed against fitted rates and the residuals."""
    a, b, k = [], [], []
    for model in models:
        data = model.experience
        line = partial(Line, label=in_words(data.group), colour=COLOURS[data.group])
        a.append(line(data.ages, model.a))
        b.append(line(data.ages, model.b))
        k.append(line(model.years, model.k))
    charts = [
        Chart(_("a: average log death rate"), a, AGE),
        Chart(_("b: response to the trend"), b, AGE),
        Chart(_("k: trend"), k, YEAR),
    ]
    for model in models:
        charts += _goodness_of_fit(model)
    return figure(charts, _("Lee-Carter fit, {scope}", scope=_scope(models[0])), columns=3)


def fan_plot(models: Sequence[LeeCarter], until: int, quantile: float) -> str:
    """For each sex, k and the q of two ages, with central intervals and the chosen quantile."""
    charts = []
    for model in models:
        data, years = model.experience, future_years(model, until)
        fan = partial(_fan, years, quantile, COLOURS[data.group])
        past = Line(model.years, model.k, colour=COLOURS[data.group])
        marks = [past, *fan(partial(projected_index, model, years))]
        charts.append(Chart(f"k, {in_words(data.group)}", marks, YEAR))
        charts += [_age_chart(model, row, years, quantile) for row in _two_ages(model)]
    return figure(
        charts, _("Lee-Carter projection from {scope}", scope=_scope(models[0])), columns=3
    )


def backtest_plot(tests: Sequence[Backtest]) -> str:
    """For each sex, actual to expected deaths by year, and forecast and observed q at two ages."""
    charts = []
    for test in tests:
        model, data = test.model, test.experience
        colour, years = COLOURS[data.group], future_years(model, int(test.years[-1]))
        ratios = [year["actual_to_expected"] for year in test.parameters()["years"].values()]
        marks: list[Mark] = [
            Line(years, np.ones(len(years)), colour="black", dashed=True),
            Line(test.years, ratios, colour=colour),
            Points(test.years, ratios, colour=colour),
        ]
        charts.append(
            Chart(_("Actual to expected deaths, {group}", group=in_words(data.group)), marks, YEAR)
        )
        for row in _two_ages(model):
            observed = death_probabilities(data.crude_rates[row])
            held_out = Points(test.years, observed, label=_("held out"), colour="black")
            charts.append(_age_chart(model, row, years, 0.5, held_out))
    title = _("Back-test of a Lee-Carter fit to {scope}", scope=_scope(tests[0].model))
    return figure(charts, title, columns=3)


def paths_plot(simulated: Sequence[Paths]) -> str:
    """For each sex, k with the first paths and the central intervals of them all."""
    charts = []
    for paths in simulated:
        model, colour = paths.model, COLOURS[paths.model.experience.group]
        marks = [
            Line(model.years, model.k, colour=colour),
            *_fan(paths.years, 0.5, colour, partial(np.quantile, paths.k, axis=0)),
            *(Line(paths.years, k, colour="black", opacity=0.25) for k in paths.k[:PATHS_DRAWN]),
        ]
        charts.append(Chart(f"k, {in_words(model.experience.group)}", marks, YEAR))
    title = _("Paths simulated from {scope}", scope=_scope(simulated[0].model))
    return figure(charts, title, columns=len(charts), width=560, height=360)


def graduation_plot(graduations: Sequence[Graduation]) -> str:
    """For each sex, crude against graduated rates and the residuals."""
    charts = []
    for graduation in graduations:
        data = graduation.experience
        colour, crude = COLOURS[data.group], death_probabilities(data.crude_rates[:, 0])
        marks = [
            Points(data.ages, crude, label=_("crude"), colour=colour, opacity=0.5),
            Line(data.ages, graduation.q, label=_("graduated"), colour=colour),
        ]
        bars = Bars(data.ages, data.residuals(graduation.rates[:, None])[:, 0], colour=colour)
        group = in_words(data.group)
        charts.append(Chart(_("Rates, {group}", group=group), marks, AGE, Q))
        title = _("Actual against expected deaths, {group}", group=group)
        charts.append(Chart(title, [bars], AGE, RESIDUAL))
    return figure(charts, _("Whittaker-Henderson graduation"), columns=2, width=560, height=360)


def _two_ages(model: LeeCarter) -> tuple[int, int]:
    return len(model.a) // 3, 2 * len(model.a) // 3


def _age_chart(model: LeeCarter, row: int, years: Integers, quantile: float, *more: Mark) -> Chart:
    data, colour = model.experience, COLOURS[model.experience.group]
    marks = [
        Points(model.years, death_probabilities(data.crude_rates[row]), colour=colour, opacity=0.6),
        Line(model.years, death_probabilities(model.fitted_rates[row]), colour=colour),
        *_fan(years, quantile, colour, partial(_q_at, model, row, years)),
        *more,
    ]
    title = _("q at age {age}, {group}", age=data.ages[row], group=in_words(data.group))
    return Chart(title, marks, YEAR, Q)


def _goodness_of_fit(model: LeeCarter) -> list[Chart]:
    data = model.experience
    observed, fitted = (
        death_probabilities(data.crude_rates),
        death_probabilities(model.fitted_rates),
    )

    def compare(
        x: Integers, labels: Integers, points: Floats, lines: Floats, count: int
    ) -> list[Mark]:
        marks: list[Mark] = []
        for row, colour in zip(_spread(len(labels), count), PALETTE, strict=False):
            marks.append(Points(x, points[row], colour=colour, opacity=0.5))
            marks.append(Line(x, lines[row], label=str(labels[row]), colour=colour))
        return marks

    classes = np.digitize(data.residuals(model.fitted_rates), RESIDUAL_EDGES)
    tiles = []
    for index, (label, colour) in enumerate(RESIDUAL_CLASSES.items()):
        rows, columns = np.nonzero((classes == index) & data.used)
        tiles.append(Tiles(model.years[columns], data.ages[rows], label=label, colour=colour))
    by_age = compare(data.ages, model.years, observed.T, fitted.T, 2)
    by_year = compare(model.years, data.ages, observed, fitted, 5)
    group = in_words(data.group)
    return [
        Chart(_("Observed and fitted, first and last year, {group}", group=group), by_age, AGE, Q),
        Chart(_("Observed and fitted at some ages, {group}", group=group), by_year, YEAR, Q),
        Chart(_("Deviance residuals, {group}", group=group), tiles, YEAR, AGE),
    ]


def _fan(years: Integers, chosen: float, colour: str, at: Callable[[float], Floats]) -> list[Mark]:
    marks: list[Mark] = []
    for depth, share in enumerate(FANS, start=1):
        edges = at((1 - share) / 2), at((1 + share) / 2)
        marks.append(
            Band(years, *edges, label=localised(share, ".0%"), colour=colour, opacity=0.11 * depth)
        )
    marks.append(Line(years, at(0.5), label=_("median"), colour=colour))
    if chosen != 0.5:
        label = localised(100 * chosen, "g") + percent_sign()
        marks.append(Line(years, at(chosen), label=label, colour="black", dashed=True))
    return marks


def _q_at(model: LeeCarter, row: int, years: Integers, quantile: float) -> Floats:
    return np.asarray(projected_q(model, years, quantile)[row])


def _spread(length: int, count: int) -> Integers:
    """Up to `count` evenly spaced positions, with the first and the last."""
    return np.unique(np.linspace(0, length - 1, count).round().astype(int))


def _scope(model: LeeCarter) -> str:
    ages = model.experience.ages
    return _(
        "ages {youngest}–{oldest}, years {first}–{last}",
        youngest=ages[0],
        oldest=ages[-1],
        first=model.years[0],
        last=model.years[-1],
    )

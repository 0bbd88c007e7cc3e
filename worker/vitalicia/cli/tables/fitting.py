"""The commands that make a table from deaths and exposures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Protocol

import typer

from vitalicia.cli.options import LanguageFlag, Overwrite
from vitalicia.cli.output import JsonFlag, print_table, warn
from vitalicia.cli.tables.arguments import (
    OneSex,
    Order,
    Seed,
    Span,
    span_of,
    with_shared_parameters,
)
from vitalicia.cli.tables.results import MaybeOut, Out, Plot, Results, print_figures
from vitalicia.errors import InputError
from vitalicia.language import _, in_words, localised

if TYPE_CHECKING:
    from vitalicia.mortality.fitting.experience import Experience
    from vitalicia.mortality.fitting.lee_carter import LeeCarter


Deaths = Annotated[
    str,
    typer.Argument(
        help="Human Mortality Database deaths, or a CSV with age, year, sex, deaths, exposure."
    ),
]
Exposures = Annotated[str | None, typer.Argument(help="Exposures, if the first file has none.")]
Weights = Annotated[
    str | None, typer.Option(metavar="FILE", help="A CSV with weight and any of age, year, sex.")
]
Until = Annotated[int, typer.Option(max=2300, metavar="YEAR", help="The last year projected.")]


class Fit(Protocol):
    @property
    def experience(self) -> Experience: ...
    def statistics(self) -> dict[str, float]: ...
    def parameters(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Study:
    """The parameters that the commands on deaths and exposures share."""

    deaths: Deaths
    exposures: Exposures = None
    ages: Span = None
    years: Span = None
    sex: OneSex = None
    weights: Weights = None
    plot: Plot = None
    overwrite: Overwrite = False
    language: LanguageFlag = None
    as_json: JsonFlag = False

    def results(self, out: str | None) -> Results:
        return Results(out, self.plot, self.overwrite)

    def groups(self) -> list[Experience]:
        from vitalicia.inputs.experience.deaths_and_exposures import Selection, read_experience
        from vitalicia.storage import Location

        ages = None if self.ages is None else span_of("--ages", self.ages)
        years = None if self.years is None else span_of("--years", self.years)
        others = (None if at is None else Location.of(at) for at in (self.exposures, self.weights))
        selection = Selection(ages, years, self.sex)
        return read_experience(Location.of(self.deaths), *others, selection=selection, warn=warn)

    def models(self) -> list[LeeCarter]:
        from vitalicia.mortality.fitting.lee_carter import fit_lee_carter

        models = [fit_lee_carter(group) for group in self.groups()]
        warn_of_rivals(models)
        return models

    def report(self, results: Results, fits: Sequence[Fit]) -> None:
        if results.has_table and len(fits) == 1:
            warning = _(
                "the table gives the {group} rates to both sexes",
                group=in_words(fits[0].experience.group),
            )
            warn(warning)
        if not self.as_json:
            print_figures({each.experience.group: each.statistics() for each in fits})
        figures = {each.experience.group: each.statistics() | each.parameters() for each in fits}
        results.report(self.as_json, fits=figures)


def warn_of_rivals(models: Sequence[LeeCarter]) -> None:
    for model in models:
        if model.rival_deviance is not None:
            warning = _(
                "the {group} ages do not share one trend: another fits with a deviance "
                "of {rival_deviance:,.3f}. Consider fewer --ages or --years",
                group=in_words(model.experience.group),
                rival_deviance=model.rival_deviance,
            )
            warn(warning)


@with_shared_parameters
def fit(study: Study, out: MaybeOut = None) -> None:
    """Fit a Poisson Lee-Carter model to deaths and exposures.

    Prints the goodness of fit and the trend; --json adds a, b and k, and --out the fitted rates.
    """
    from vitalicia.mortality.fitting.plots import fit_plot
    from vitalicia.mortality.fitting.projection import rates_table

    results, models = study.results(out), study.models()
    if out:
        results.write_table(rates_table(models))
    if study.plot:
        results.write_plot(fit_plot(models))
    study.report(results, models)


@with_shared_parameters
def project(
    study: Study,
    until: Until,
    out: Out,
    quantile: Annotated[
        float,
        typer.Option(metavar="P", help="0.5 is the median; 0.995, mortality low at 1 in 200."),
    ] = 0.5,
    improvement_factors: Annotated[
        bool,
        typer.Option(
            "--improvement-factors", help="Write base rates and lambda, not every year's rates."
        ),
    ] = False,
) -> None:
    """Fit a Lee-Carter model and write its projection as a table."""
    from vitalicia.mortality.fitting.plots import fan_plot
    from vitalicia.mortality.fitting.projection import improvement_table, rates_table

    results, models = study.results(out), study.models()
    tabulate = improvement_table if improvement_factors else rates_table
    results.write_table(tabulate(models, until, quantile))
    if study.plot:
        results.write_plot(fan_plot(models, until, quantile))
    study.report(results, models)


@with_shared_parameters
def backtest(
    study: Study,
    hold_out: Annotated[
        int,
        typer.Option(min=1, metavar="YEARS", help="How many last years to leave out of the fit."),
    ],
    confidence: Annotated[
        float, typer.Option(metavar="P", help="The level of the interval round the forecast.")
    ] = 0.95,
    out: MaybeOut = None,
) -> None:
    """Fit Lee-Carter without the last years, and compare its forecast with them."""
    from vitalicia.mortality.fitting import projection
    from vitalicia.mortality.fitting.plots import backtest_plot
    from vitalicia.mortality.fitting.projection import rates_table

    results = study.results(out)
    tests = [projection.backtest(group, hold_out, confidence) for group in study.groups()]
    warn_of_rivals([test.model for test in tests])
    if out:
        until = int(max(test.years[-1] for test in tests))
        results.write_table(rates_table([test.model for test in tests], until))
    if study.plot:
        results.write_plot(backtest_plot(tests))
    if not study.as_json:
        rows = (
            [
                in_words(test.experience.group),
                str(year),
                *(localised(figures[key], ",.0f") for key in ("actual_deaths", "expected_deaths")),
                *(
                    localised(figures[key], ".1%")
                    for key in ("actual_to_expected", "share_in_interval")
                ),
            ]
            for test in tests
            for year, figures in test.parameters()["years"].items()
        )
        print_table(
            ["", _("year"), _("actual"), _("expected"), _("ratio"), _("ages in interval")], rows
        )
        print()
    study.report(results, tests)


@with_shared_parameters
def simulate(
    study: Study,
    until: Until,
    paths: Annotated[
        int, typer.Option(min=1, max=100_000, metavar="N", help="How many paths.")
    ] = 1000,
    seed: Seed = 1,
    uncertain_drift: Annotated[
        bool, typer.Option("--uncertain-drift", help="Draw each path's drift as well.")
    ] = False,
    age: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The age of the life expectancy shown.  [default: 65, or the nearest fitted]",
        ),
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Write each path as a table: p.csv gives p_1.csv and on."
        ),
    ] = None,
) -> None:
    """Simulate paths of a Lee-Carter model, from a seed."""
    from vitalicia.mortality.fitting import projection
    from vitalicia.mortality.fitting.plots import paths_plot

    results, models = Results(out, study.plot, study.overwrite, copies=paths), study.models()
    simulated = projection.simulate(models, until, paths, seed, uncertain_drift)
    ages = models[0].experience.ages
    shown = int(min(max(65, ages[0]), ages[-1])) if age is None else age
    figures = {str(each.model.experience.group): each.statistics(shown) for each in simulated}
    if out:
        results.write_tables(projection.path_table(simulated, path) for path in range(paths))
        if len(models) == 1:
            warning = _(
                "the tables give the {group} rates to both sexes",
                group=in_words(models[0].experience.group),
            )
            warn(warning)
    if study.plot:
        results.write_plot(paths_plot(simulated))
    if not study.as_json:
        print_figures(figures)
        results.report(False)
        return
    listed = {str(each.model.experience.group): {"k": each.listed()} for each in simulated}
    results.report(True, seed=seed, paths={sex: figures[sex] | listed[sex] for sex in figures})


@with_shared_parameters
def graduate(
    study: Study,
    out: Out,
    smoothing: Annotated[
        float | None,
        typer.Option(metavar="H", help="Higher is smoother.  [default: chosen from the data]"),
    ] = None,
    order: Order = 2,
    classic: Annotated[
        bool,
        typer.Option("--classic", help="Least squares on q, not Poisson likelihood on log rates."),
    ] = False,
) -> None:
    """Smooth crude rates by Whittaker-Henderson, pooling the years."""
    from vitalicia.mortality.building import by_sex, static_table
    from vitalicia.mortality.fitting import graduation
    from vitalicia.mortality.fitting.plots import graduation_plot

    results, groups = study.results(out), study.groups()
    if not classic:
        fits = [graduation.graduate(each, order, smoothing) for each in groups]
    elif smoothing is None:
        raise InputError(_("--classic needs --smoothing"))
    else:
        fits = [graduation.graduate_classically(each, order, smoothing) for each in groups]
    rates = by_sex({each.experience.group: each.q for each in fits})
    results.write_table(static_table("graduated", groups[0].ages, *rates))
    if study.plot:
        results.write_plot(graduation_plot(fits))
    study.report(results, fits)

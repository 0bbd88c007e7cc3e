"""`tables fit`, `project` and `graduate`: tables from deaths and exposures."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from vitalicia.cli.output import JsonFlag, print_table, warn
from vitalicia.cli.tables.results import Out, Overwrite, Plot, Results
from vitalicia.errors import InputError

if TYPE_CHECKING:
    from vitalicia.mortality.experience import Experience
    from vitalicia.mortality.graduation import Graduation
    from vitalicia.mortality.lee_carter import LeeCarter

app = typer.Typer()

Deaths = Annotated[
    str,
    typer.Argument(
        help="Human Mortality Database deaths, or a CSV with age, year, sex, deaths, exposure.",
    ),
]
Exposures = Annotated[str | None, typer.Argument(help="Exposures, if the first file has none.")]
Span = Annotated[str | None, typer.Option(metavar="FROM-TO", help="Use only these.")]
OneSex = Annotated[Literal["M", "F"] | None, typer.Option(help="Use only this sex.")]
Weights = Annotated[
    str | None, typer.Option(metavar="FILE", help="A CSV with weight and any of age, year, sex.")
]


@app.command()
def fit(
    deaths: Deaths,
    exposures: Exposures = None,
    ages: Span = None,
    years: Span = None,
    sex: OneSex = None,
    weights: Weights = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the fitted rates as a table (CSV).")
    ] = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    as_json: JsonFlag = False,
) -> None:
    """Fit a Poisson Lee-Carter model to deaths and exposures.

    Prints the goodness of fit and the trend; --json adds a, b and k.
    """
    from vitalicia.mortality.lee_carter import fit_lee_carter
    from vitalicia.mortality.plots import fit_plot
    from vitalicia.mortality.projection import rates_table

    results = Results(out, plot, overwrite)
    models = [fit_lee_carter(each) for each in _read(deaths, exposures, weights, ages, years, sex)]
    if out:
        results.write_table(rates_table(models))
    if plot:
        results.write_plot(fit_plot(models))
    _report(results, models, as_json, bool(out))


@app.command()
def project(
    deaths: Deaths,
    until: Annotated[int, typer.Option(max=2300, metavar="YEAR", help="The last year projected.")],
    out: Out,
    exposures: Exposures = None,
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
    ages: Span = None,
    years: Span = None,
    sex: OneSex = None,
    weights: Weights = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    as_json: JsonFlag = False,
) -> None:
    """Fit a Lee-Carter model and write its projection as a table."""
    from vitalicia.mortality.lee_carter import fit_lee_carter
    from vitalicia.mortality.plots import fan_plot
    from vitalicia.mortality.projection import improvement_table, rates_table

    results = Results(out, plot, overwrite)
    models = [fit_lee_carter(each) for each in _read(deaths, exposures, weights, ages, years, sex)]
    tabulate = improvement_table if improvement_factors else rates_table
    results.write_table(tabulate(models, until, quantile))
    if plot:
        results.write_plot(fan_plot(models, until, quantile))
    _report(results, models, as_json)


@app.command()
def graduate(
    deaths: Deaths,
    out: Out,
    exposures: Exposures = None,
    smoothing: Annotated[
        float | None,
        typer.Option(metavar="H", help="Higher is smoother. Default: chosen from the data."),
    ] = None,
    order: Annotated[
        int, typer.Option(min=1, max=4, metavar="N", help="Of the differences kept small.")
    ] = 2,
    classic: Annotated[
        bool,
        typer.Option("--classic", help="Least squares on q, not Poisson likelihood on log rates."),
    ] = False,
    ages: Span = None,
    years: Span = None,
    sex: OneSex = None,
    weights: Weights = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    as_json: JsonFlag = False,
) -> None:
    """Smooth crude rates by Whittaker-Henderson, pooling the years."""
    from vitalicia.mortality import graduation
    from vitalicia.mortality.building import by_sex, static_table
    from vitalicia.mortality.plots import graduation_plot

    results = Results(out, plot, overwrite)
    groups = _read(deaths, exposures, weights, ages, years, sex)
    if not classic:
        fits = [graduation.graduate(each, order, smoothing) for each in groups]
    elif smoothing is None:
        raise InputError("--classic needs --smoothing")
    else:
        fits = [graduation.graduate_classically(each, order, smoothing) for each in groups]
    rates = by_sex({each.experience.group: each.q for each in fits})
    results.write_table(static_table("graduated", groups[0].ages, *rates))
    if plot:
        results.write_plot(graduation_plot(fits))
    _report(results, fits, as_json)


def _read(
    deaths: str,
    exposures: str | None,
    weights: str | None,
    ages: str | None,
    years: str | None,
    sex: str | None,
) -> list[Experience]:
    from vitalicia.inputs.experience.deaths_and_exposures import Selection, read_experience
    from vitalicia.storage import Location

    selection = Selection(_span("--ages", ages), _span("--years", years), sex)
    others = (None if place is None else Location.of(place) for place in (exposures, weights))
    return read_experience(Location.of(deaths), *others, selection=selection, warn=warn)


def _span(option: str, text: str | None) -> range | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,4})(?:[-–](\d{1,4}))?", text.strip())
    if not match or not (span := range(int(match[1]), int(match[2] or match[1]) + 1)):
        raise InputError(f"{option} takes FROM-TO, such as 66-106 or 1984-2014, not {text!r}")
    return span


def _report(
    results: Results, fits: Sequence[LeeCarter | Graduation], as_json: bool, tabled: bool = True
) -> None:
    if tabled and len(fits) == 1:
        warn(f"the table gives the {fits[0].experience.group} rates to both sexes")
    figures: dict[str, Any] = {each.experience.group: each.statistics() for each in fits}
    if not as_json:
        rows = (
            [key.replace("_", " "), *(_figure(group[key]) for group in figures.values())]
            for key in next(iter(figures.values()))
        )
        print_table(["", *figures], rows)
    parameters = {each.experience.group: each.statistics() | each.parameters() for each in fits}
    results.report(as_json, fits=parameters)


def _figure(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.{6 if abs(value) < 10 else 3}f}"

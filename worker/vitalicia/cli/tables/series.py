"""`tables improvement`, `ratio` and `smooth`: the commands that write series by age."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from vitalicia.cli.options import LanguageFlag, Overwrite
from vitalicia.cli.output import JsonFlag, warn
from vitalicia.cli.tables.arguments import (
    BaseYear,
    Order,
    Span,
    TableArgument,
    open_table,
    open_tables,
    span_of,
    with_shared_parameters,
)
from vitalicia.cli.tables.fitting import Study
from vitalicia.cli.tables.results import Plot, Results, print_figures
from vitalicia.errors import InputError
from vitalicia.language import _, in_words

if TYPE_CHECKING:
    from vitalicia.mortality.series import Series
    from vitalicia.mortality.table import Table

SeriesOut = Annotated[str, typer.Option(metavar="FILE", help="The file to write (CSV).")]
DEFAULT_STEPS = 40


@with_shared_parameters
def improvement(
    study: Study,
    out: SeriesOut,
    decay: Annotated[
        float,
        typer.Option(metavar="RATE", help="How fast older steps lose weight; 0 for equal weights."),
    ] = 0.03721,
    smoothing: Annotated[
        float, typer.Option(metavar="H", help="Higher is smoother over the ages; 0 for none.")
    ] = 0.5,
    order: Order = 2,
    cap: Annotated[
        float, typer.Option(metavar="RATE", help="The largest lambda, up or down.")
    ] = 0.035,
) -> None:
    """Find improvement factors (lambda) as a weighted mean of the yearly falls in mortality.

    The defaults are those of PER2020. Without --years, it takes the last 40 yearly steps.
    `tables import --base-table` gives the factors to a table.
    """
    import numpy as np

    from vitalicia.mortality.building import by_sex
    from vitalicia.mortality.editing.smoothing import Smoothing
    from vitalicia.mortality.fitting.improvement import mean_improvement
    from vitalicia.mortality.series import Series

    if not 0 < cap < 0.25:
        raise InputError(_("{--cap} must be above 0 and below {limit:g} (5% is 0.05)", limit=0.25))
    if not smoothing and order != 2:
        raise InputError(_("{--order} has no effect with {--smoothing:0}"))
    results, groups = study.results(out), study.groups()
    if study.years is None:
        groups = [each.of_last_years(DEFAULT_STEPS + 1) for each in groups]
    means = {each.group: mean_improvement(each, decay) for each in groups}
    names = "lambda_male", "lambda_female"
    crude = Series(groups[0].ages, dict(zip(names, by_sex(means), strict=True)))
    smoothed = Smoothing(smoothing, order).of_series(crude) if smoothing else crude
    factors = Series(crude.ages, {n: np.clip(smoothed.columns[n], -cap, cap) for n in names})
    figures = {}
    for each in groups:
        assert each.years is not None
        own = factors.columns[names[each.group == "female"]]
        figures[each.group] = {
            "first_year": int(each.years[0]),
            "last_year": int(each.years[-1]),
            "ages_at_cap": int((np.abs(own) == cap).sum()),
        }
    results.write_list(factors.to_csv())
    if study.plot:
        results.write_plot(factors.plot(_("Improvement factors"), crude))
    if len(groups) == 1:
        warn(_("the file gives the {group} factors to both sexes", group=in_words(groups[0].group)))
    if not study.as_json:
        print_figures(figures)
    results.report(study.as_json, fits=figures, ages=factors.rows())


def ratio(
    source: TableArgument,
    reference: Annotated[
        str | None, typer.Argument(help="The table to divide by.  [default: the first]")
    ] = None,
    to_sex: Annotated[
        Literal["M", "F"] | None, typer.Option(help="Divide both sexes by this sex's rates.")
    ] = None,
    year: Annotated[
        int | None,
        typer.Option(
            min=1800, max=2300, metavar="YEAR", help="The calendar year, for a generational table."
        ),
    ] = None,
    ages: Span = None,
    base_year: BaseYear = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the ratios by age (CSV).")
    ] = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Divide a table's q by another's, or women's by men's, age by age.

    `tables derive --times` multiplies a table by the ratios.
    """
    from vitalicia.mortality.editing.ratios import rates_of_one_sex, ratio_of
    from vitalicia.mortality.table import SEX_WORDS
    from vitalicia.schemas.columns import Sex

    if reference is None and to_sex is None:
        raise InputError(_("give a table to divide by, or {--to-sex}"))
    results = Results(out, plot, overwrite)
    tables = open_tables([source] if reference is None else [source, reference], base_year)
    generational = [table.name for table in tables if table.is_generational]
    if generational and year is None:
        raise InputError(_("table {name} is generational: give {--year}", name=generational[0]))
    if year is not None and not generational:
        raise InputError(_("the tables are the same in every year: omit {--year}"))
    divisor = rates_of_one_sex(tables[-1], Sex[to_sex]) if to_sex else tables[-1]
    ratios = ratio_of(tables[0], divisor, year, None if ages is None else span_of("--ages", ages))
    figures = {
        sex: {
            "first_age": int(ratios.ages[0]),
            "last_age": int(ratios.ages[-1]),
            "mean_ratio": float(values.mean()),
            "lowest_ratio": float(values.min()),
            "highest_ratio": float(values.max()),
        }
        for sex, values in ratios.columns.items()
    }
    if out:
        results.write_list(ratios.to_csv())
    if plot:
        under = divisor.name + (f" ({in_words(SEX_WORDS[Sex[to_sex]])})" if to_sex else "")
        title = _("q of {table} over q of {reference}", table=tables[0].name, reference=under)
        results.write_plot(ratios.plot(title + (f", {year}" if year else "")))
    if not as_json:
        print_figures(figures)
    results.report(as_json, ratios=figures, ages=ratios.rows())


def smooth(
    source: Annotated[
        str, typer.Argument(help="A table, or a file with age and any columns of figures.")
    ],
    smoothing: Annotated[float, typer.Option(metavar="H", help="Higher is smoother.")],
    out: SeriesOut,
    order: Order = 2,
    ages: Annotated[
        str | None, typer.Option(metavar="FROM-TO", help="Smooth only these, and keep the rest.")
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Smooth only this one. Repeatable.")
    ] = None,
    scale: Annotated[
        Literal["linear", "log"] | None,
        typer.Option(help="[default: log for a table's q, linear for the rest]"),
    ] = None,
    base_year: BaseYear = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Smooth a table, or any series by age, by Whittaker-Henderson with unit weights."""
    from vitalicia.inputs.tables.named_tables import find_series
    from vitalicia.mortality.building import in_every_year
    from vitalicia.mortality.editing.smoothing import Smoothing
    from vitalicia.mortality.series import Series

    results = Results(out, plot, overwrite)
    method = Smoothing(smoothing, order, None if ages is None else span_of("--ages", ages), scale)
    if crude := find_series(source, warn):
        if base_year is not None:
            raise InputError(_("{source} is not a table: omit {--base-year}", source=source))
        smoothed, title = method.of_series(crude, column or ()), source
        results.write_list(smoothed.to_csv())
        logs = tuple(crude.columns) if scale == "log" else ()
    else:
        table = in_every_year(open_table(source, base_year))
        results.write_table(result := method.of_table(table, column or ()))
        crude, smoothed = _by_age(table), _by_age(result)
        logs = tuple(name for name in crude.columns if name.startswith("q_"))
        years = table.columns.get("year")
        title = table.name if years is None else f"{table.name}, {years.max():.0f}"
    if plot:
        drawn = Series(smoothed.ages, {n: smoothed.columns[n] for n in column or smoothed.columns})
        results.write_plot(drawn.plot(_("Smoothing of {name}", name=title), crude, logs))
    results.report(as_json)


def _by_age(table: Table) -> Series:
    """A table's columns; those of its last year, if it has rates by year."""
    import numpy as np

    from vitalicia.mortality.series import Series

    columns = dict(table.columns)
    ages = columns.pop("age").astype(int)
    years = columns.pop("year", np.zeros(len(ages)))
    rows = years == years.max()
    return Series(ages[rows], {name: values[rows] for name, values in columns.items()})

"""`tables deviation`: load a table for the random variation of a portfolio's deaths."""

from __future__ import annotations

import math
from datetime import date, timedelta
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.output import JsonFlag, print_table, require_one_format, warn
from vitalicia.cli.reading import with_read_options
from vitalicia.cli.tables.arguments import BaseYear, Seed, TableArgument, open_table
from vitalicia.cli.tables.results import MaybeOut, Results, print_figures
from vitalicia.errors import InputError
from vitalicia.language import _, code_label, localised

if TYPE_CHECKING:
    from vitalicia.mortality.series import Series
    from vitalicia.schemas.reading import ReadOptions

SIMULATIONS = 10_000


@with_read_options
def deviation(
    source: TableArgument,
    portfolio: Annotated[
        str | None, typer.Argument(help="The policies: Parquet, CSV or xlsx.")
    ] = None,
    lives: Annotated[
        str | None, typer.Option(metavar="FILE", help="Or a CSV with age, sex and lives.")
    ] = None,
    day: Annotated[
        date | None, options.date_option("--date", "The date at which the lives are counted.")
    ] = None,
    basis: options.BasisFile = None,
    confidence: Annotated[
        float, typer.Option(metavar="P", help="The probability of staying within the limit.")
    ] = 0.99,
    by_amount: Annotated[
        bool, typer.Option("--by-amount", help="Weigh each death by the policy's benefit.")
    ] = False,
    survival: Annotated[
        bool, typer.Option("--survival", help="For annuities: the lower limit, not the upper.")
    ] = False,
    by_age: Annotated[
        bool, typer.Option("--by-age", help="A loading for each age and sex, on its own lives.")
    ] = False,
    cap: Annotated[
        float | None, typer.Option(metavar="SHARE", help="By age: the largest loading.")
    ] = None,
    parameter_loading: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="By age: a further loading, compounded with it."),
    ] = None,
    simulations: Annotated[
        int, typer.Option(min=100, max=10**7, metavar="N", help="Years simulated as a check.")
    ] = SIMULATIONS,
    seed: Seed = 1,
    out: MaybeOut = None,
    base_year: BaseYear = None,
    overwrite: options.Overwrite = False,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="By age: print the loadings as CSV.")
    ] = False,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Find the factor that lifts a portfolio's expected deaths to their upper limit."""
    from vitalicia.mortality.editing.deviation import Deviation, loaded_by_age
    from vitalicia.mortality.editing.loadings import scaled
    from vitalicia.storage import Location

    if by_age:
        _check_by_age(cap, parameter_loading, (simulations, seed) != (SIMULATIONS, 1))
    elif as_csv or (cap, parameter_loading) != (None, None):
        raise InputError(_("{--cap}, {--parameter-loading} and {--csv} need {--by-age}"))
    require_one_format(as_csv, as_json)
    results, table = Results(out, None, overwrite), open_table(source, base_year)
    if day is None and (portfolio or table.is_generational):
        raise InputError(_("give the --date at which the lives are counted"))
    if portfolio and day and not lives:
        from vitalicia.analysis.census import take_census
        from vitalicia.api import load_basis
        from vitalicia.inputs.portfolio.opening import open_portfolio

        assumptions = load_basis(basis)
        opened = open_portfolio(Location.of(portfolio), reading, assumptions.basis)
        for warning in opened.layout.warnings:
            warn(warning)
        census = take_census(opened, assumptions, day, by_amount, warn)
    elif lives and not portfolio:
        from vitalicia.inputs.experience.experience_files import read_census

        if by_amount or reading != type(reading)():
            raise InputError(_("--by-amount and the reading flags need a portfolio, not --lives"))
        if basis:
            warn(_("the basis has no effect with --lives"))
        year = ((day or date.today()) + timedelta(1)).year
        census = read_census(Location.of(lives), year, warn)
    else:
        raise InputError(_("give either a portfolio or --lives"))
    loading = Deviation(census, census.rates(table), confidence, upper=not survival)
    if cap is not None:
        loadings, loaded = loaded_by_age(table, loading, cap, parameter_loading or 0)
        if out:
            results.write_table(loaded)
        if as_csv:
            print(loadings.to_csv(), end="")
            return
        if not as_json:
            _print_loadings(loadings, survival)
        results.report(as_json, confidence=confidence, ages=loadings.rows())
        return
    if loading.factor <= 0:
        raise InputError(
            _(
                "so few deaths are expected ({expected:.3g}) that their lower limit is 0",
                expected=loading.expected,
            )
        )
    figures = loading.statistics(simulations, seed)
    if out:
        results.write_table(scaled(table, loading.factor))
    if not as_json:
        print_figures({_("at {confidence:g}%", confidence=100 * confidence): figures})
    missed, allowed = 1 - figures["simulated_confidence"], 1 - confidence
    too_often = missed > 1.25 * allowed + 3 * math.sqrt(allowed / simulations)
    if too_often or figures["standard_deviation"] > loading.expected / 3:
        warn(
            _(
                "the deaths are too few or too uneven for the normal approximation: "
                "{missed:.2%} of the simulated years pass the limit, for a stated "
                "{allowed:.2%}",
                missed=missed,
                allowed=allowed,
            )
        )
    results.report(as_json, confidence=confidence, **figures)


def _check_by_age(cap: float | None, parameter_loading: float | None, simulates: bool) -> None:
    if cap is None:
        raise InputError(_("{--by-age} needs a {--cap}, which the ages with few lives take"))
    if not 0 < cap < 1:
        raise InputError(_("{--cap} must be above 0 and below {limit:g} (5% is 0.05)", limit=1))
    if not 0 <= (parameter_loading or 0) < 1:
        raise InputError(_("{--parameter-loading} must be from 0 to under 1 (5% is 0.05)"))
    if simulates:
        raise InputError(_("{--by-age} simulates nothing: omit {--simulations} and {--seed}"))


def _print_loadings(loadings: Series, survival: bool) -> None:
    """Print the loadings, with one line for consecutive ages that have the same."""
    print(_("Share taken off q") if survival else _("Share added to q"))
    rows = []
    for shares, same in groupby(loadings.rows(), lambda row: (row["male"], row["female"])):
        first, *others = (row["age"] for row in same)
        ages = f"{first}-{others[-1]}" if others else str(first)
        rows.append([ages, *(localised(share, ".2%") for share in shares)])
    print_table([_("ages"), *map(code_label, loadings.columns)], rows)

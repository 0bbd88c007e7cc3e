"""`tables deviation`: load a table for the random variation of a portfolio's deaths."""

from __future__ import annotations

import math
from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.output import JsonFlag, warn
from vitalicia.cli.reading import with_read_options
from vitalicia.cli.tables.arguments import BaseYear, Seed, TableArgument, open_table
from vitalicia.cli.tables.results import MaybeOut, Overwrite, Results, print_figures
from vitalicia.errors import InputError
from vitalicia.language import _

if TYPE_CHECKING:
    from vitalicia.schemas.reading import ReadOptions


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
    simulations: Annotated[
        int, typer.Option(min=100, max=10**7, metavar="N", help="Years simulated as a check.")
    ] = 10_000,
    seed: Seed = 1,
    out: MaybeOut = None,
    base_year: BaseYear = None,
    overwrite: Overwrite = False,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Find the factor that lifts a portfolio's expected deaths to their upper limit."""
    from vitalicia.mortality.editing.deviation import Deviation
    from vitalicia.mortality.editing.loadings import scaled
    from vitalicia.storage import Location

    results, table = Results(out, None, overwrite), open_table(source, base_year)
    if day is None and (portfolio or table.is_generational):
        raise InputError("give the --date at which the lives are counted")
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
            raise InputError("--by-amount and the reading flags need a portfolio, not --lives")
        if basis:
            warn(_("the basis has no effect with --lives"))
        year = ((day or date.today()) + timedelta(1)).year
        census = read_census(Location.of(lives), year, warn)
    else:
        raise InputError("give either a portfolio or --lives")
    loading = Deviation(census, census.rates(table), confidence, upper=not survival)
    if loading.factor <= 0:
        raise InputError(
            f"so few deaths are expected ({loading.expected:.3g}) that their lower limit is 0"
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

"""`tables backtest`: forecast years that the fit has not seen."""

from __future__ import annotations

from typing import Annotated

import typer

from vitalicia.cli.output import print_table
from vitalicia.cli.tables.fitting.study import Study, warn_of_rivals, with_experience
from vitalicia.cli.tables.results import MaybeOut
from vitalicia.language import _, in_words, localised


@with_experience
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
    from vitalicia.mortality.fitting import backtest
    from vitalicia.mortality.fitting.plots import backtest_plot
    from vitalicia.mortality.fitting.projection import rates_table

    results = study.results(out)
    tests = [backtest.backtest(group, hold_out, confidence) for group in study.groups()]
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

"""`tables project`: project a Lee-Carter model."""

from __future__ import annotations

from typing import Annotated

import typer

from vitalicia.cli.tables.fitting.study import Study, Until, with_experience
from vitalicia.cli.tables.results import Out


@with_experience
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

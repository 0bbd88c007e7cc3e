"""`tables graduate`: smooth crude rates."""

from __future__ import annotations

from typing import Annotated

import typer

from vitalicia.cli.tables.fitting.study import Study, with_experience
from vitalicia.cli.tables.results import Out
from vitalicia.errors import InputError


@with_experience
def graduate(
    study: Study,
    out: Out,
    smoothing: Annotated[
        float | None,
        typer.Option(metavar="H", help="Higher is smoother. Default: chosen from the data."),
    ] = None,
    order: Annotated[
        int,
        typer.Option(min=1, max=4, metavar="N", help="The order of the differences kept small."),
    ] = 2,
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
        raise InputError("--classic needs --smoothing")
    else:
        fits = [graduation.graduate_classically(each, order, smoothing) for each in groups]
    rates = by_sex({each.experience.group: each.q for each in fits})
    results.write_table(static_table("graduated", groups[0].ages, *rates))
    if study.plot:
        results.write_plot(graduation_plot(fits))
    study.report(results, fits)

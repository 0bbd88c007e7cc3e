"""`tables simulate`: draw futures from a Lee-Carter model."""

from __future__ import annotations

from typing import Annotated

import typer

from vitalicia.cli.output import warn
from vitalicia.cli.tables.arguments import (
    Seed,
)
from vitalicia.cli.tables.fitting.study import Study, Until, with_experience
from vitalicia.cli.tables.results import Results, print_figures
from vitalicia.language import _, in_words


@with_experience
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
            help="The age of the life expectancy shown.  [default: 65, or the nearest fitted]"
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
    from vitalicia.mortality.fitting import simulation
    from vitalicia.mortality.fitting.plots import paths_plot

    results, models = Results(out, study.plot, study.overwrite, copies=paths), study.models()
    simulated = simulation.simulate(models, until, paths, seed, uncertain_drift)
    ages = models[0].experience.ages
    shown = int(min(max(65, ages[0]), ages[-1])) if age is None else age
    figures = {str(each.model.experience.group): each.statistics(shown) for each in simulated}
    if out:
        results.write_tables(simulation.path_table(simulated, path) for path in range(paths))
        if len(models) == 1:
            warn(
                _(
                    "the tables give the {group} rates to both sexes",
                    group=in_words(models[0].experience.group),
                )
            )
    if study.plot:
        results.write_plot(paths_plot(simulated))
    if not study.as_json:
        print_figures(figures)
        results.report(False)
        return
    listed = {str(each.model.experience.group): {"k": each.listed()} for each in simulated}
    results.report(True, seed=seed, paths={sex: figures[sex] | listed[sex] for sex in figures})

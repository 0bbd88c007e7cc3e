"""The arguments and the report that every command on deaths and exposures has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Protocol

import typer

from vitalicia.cli.options import LanguageFlag
from vitalicia.cli.output import JsonFlag, warn
from vitalicia.cli.tables.arguments import OneSex, Span, span_of
from vitalicia.cli.tables.results import Overwrite, Plot, Results, print_figures
from vitalicia.language import _, in_words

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
            warn(
                _(
                    "the table gives the {group} rates to both sexes",
                    group=in_words(fits[0].experience.group),
                )
            )
        if not self.as_json:
            print_figures({each.experience.group: each.statistics() for each in fits})
        figures = {each.experience.group: each.statistics() | each.parameters() for each in fits}
        results.report(self.as_json, fits=figures)


def warn_of_rivals(models: Sequence[LeeCarter]) -> None:
    for model in models:
        if model.rival_deviance is not None:
            warn(
                _(
                    "the {group} ages do not share one trend: another fits with a deviance "
                    "of {rival_deviance:,.3f}. Consider fewer --ages or --years",
                    group=in_words(model.experience.group),
                    rival_deviance=model.rival_deviance,
                )
            )

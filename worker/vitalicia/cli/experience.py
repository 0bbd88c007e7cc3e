"""`experience`: actual deaths and lapses against the basis."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.encodings import exact_toml
from vitalicia.cli.output import JsonFlag, printable, progress_bar, unless_unread, warn
from vitalicia.cli.reading import with_read_options
from vitalicia.errors import EXIT_REJECTED_ROWS
from vitalicia.language import _

if TYPE_CHECKING:
    from vitalicia.schemas.experience import ExperienceStudy
    from vitalicia.schemas.reading import ReadOptions


@with_read_options
def experience(
    portfolio: options.PortfolioArgument,
    first_day: Annotated[date, options.date_option("--from", "The period's first day.")],
    last_day: Annotated[date, options.date_option("--to", "The period's last day.")],
    out: options.OutFolder,
    basis: options.BasisFile = None,
    overwrite: options.Overwrite = False,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Compare actual deaths and lapses with those that the basis expects.

    The portfolio must include the policies that have left, with exit_date and exit_cause.
    """
    from vitalicia.analysis.experience.studying import study_experience
    from vitalicia.storage import Location

    with progress_bar(_("Observing")) as progress:
        study = study_experience(
            Location.of(portfolio),
            first_day,
            last_day,
            place := Location.of(out),
            basis=Location.of(basis) if basis else None,
            reading=reading,
            overwrite=overwrite,
            progress=progress,
        )
    with unless_unread():
        if as_json:
            print(study.to_json(), end="")
        else:
            _print_study(study)
            print(
                printable(
                    _(
                        "The figures by group, rejects.csv and report.html are in {place}",
                        place=place,
                    )
                )
            )
        for warning in study.warnings:
            warn(warning)
    if study.rejected:
        raise typer.Exit(EXIT_REJECTED_ROWS)


def _print_study(study: ExperienceStudy) -> None:
    from vitalicia.cli.table_view import print_tables
    from vitalicia.report.tables.experience import experience_tables

    print(
        _(
            "From {first_day} to {last_day}. Rows: {rows:,}. Observed: {observed:,}. Not "
            "in force in the period: {not_in_period:,}. On two lives: {two_lives:,}. "
            "Rejected: {rejected:,}.",
            first_day=study.first_day,
            last_day=study.last_day,
            rows=study.rows,
            observed=study.observed,
            not_in_period=study.not_in_period,
            two_lives=study.two_lives,
            rejected=study.rejected,
        )
    )
    if study.covers or study.left_out:
        print(
            _(
                "Complementary covers: {covers:,}. Left out by the mapping: {left_out:,}.",
                covers=study.covers,
                left_out=study.left_out,
            )
        )
    print_tables(experience_tables(study))
    if suggested := [text for found in study.classes if (text := found.suggestion.to_toml())]:
        print("\n" + _("Lines that would fit; the report gives their intervals."))
        for text in suggested:
            print("", *(exact_toml(printable(line)) for line in text.split("\n")), sep="\n")
    print()

"""The command that compares two runs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.output import JsonFlag, printable, progress_bar, warn
from vitalicia.language import _

if TYPE_CHECKING:
    from vitalicia.schemas.comparison import ComparedRun


def compare(
    run_a: Annotated[str, options.run_argument("RUN_A", "The run to start from.")],
    run_b: Annotated[str, options.run_argument("RUN_B", "Changes are this run less A.")],
    out: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="The folder to write.  [default: B-vs-A, beside B]"),
    ] = None,
    overwrite: options.Overwrite = False,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what changed between two runs, in total, by group and by policy."""
    from vitalicia.analysis.comparison.comparing import compare_runs
    from vitalicia.analysis.comparison.folder import usual_place
    from vitalicia.cli.table_view import print_tables
    from vitalicia.report.tables.comparison import comparison_tables
    from vitalicia.runs.folder import RunFolder
    from vitalicia.storage import Location

    a, b = Location.of(run_a), Location.of(run_b)
    place = usual_place(a, b) if out is None else Location.of(out)
    with progress_bar(_("Comparing")) as progress:
        comparison = compare_runs(RunFolder(a), RunFolder(b), place, overwrite, progress)
    if as_json:
        print(comparison.to_json(), end="")
    else:
        print_runs(comparison.a, comparison.b)
        print_tables(comparison_tables(comparison))
        print(
            "\n" + _("The changes by policy and report.html are in {place}", place=place),
            flush=True,
        )
    for warning in comparison.warnings:
        warn(warning)


def print_runs(a: ComparedRun, b: ComparedRun) -> None:
    for name, run in ("A", a), ("B", b):
        line = _(
            "{name}: {folder}, at {valuation_date}",
            name=name,
            folder=run.folder,
            valuation_date=run.valuation_date,
        )
        print(printable(line))

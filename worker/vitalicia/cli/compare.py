"""The command that compares two runs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.closing_view import label
from vitalicia.cli.output import JsonFlag, money, print_table, printable, warn
from vitalicia.cli.progress import progress_bar
from vitalicia.cli.summary_view import HEADLINES, TITLES, headline_titles, pair_cells
from vitalicia.language import _, localised

if TYPE_CHECKING:
    from vitalicia.schemas.comparison import Change, ComparedRun, Comparison, Difference
    from vitalicia.schemas.in_force import RollForward

COLUMNS = ("contractual_reserve", "best_estimate_reserve", "margin")


def compare(
    run_a: Annotated[str, typer.Argument(metavar="RUN_A", help="The run to start from.")],
    run_b: Annotated[str, typer.Argument(metavar="RUN_B", help="Changes are this run less A.")],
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
    from vitalicia.runs.folder import RunFolder
    from vitalicia.storage import Location

    a, b = Location.of(run_a), Location.of(run_b)
    place = usual_place(a, b) if out is None else Location.of(out)
    with progress_bar(_("Comparing")) as progress:
        comparison = compare_runs(RunFolder(a), RunFolder(b), place, overwrite, progress)
    if as_json:
        print(comparison.to_json(), end="")
    else:
        print_differences(comparison.a, comparison.b, comparison.differences)
        _print_totals(comparison)
        print_roll_forward(comparison.roll_forward)
        _print_groups(comparison)
        print(
            "\n" + _("The changes by policy and report.html are in {place}", place=place),
            flush=True,
        )
    for warning in comparison.warnings:
        warn(warning)


def print_differences(a: ComparedRun, b: ComparedRun, differences: list[Difference]) -> None:
    for name, run in ("A", a), ("B", b):
        print(
            printable(
                _(
                    "{name}: {folder}, at {valuation_date}",
                    name=name,
                    folder=run.folder,
                    valuation_date=run.valuation_date,
                )
            )
        )
    print(
        "\n" + _("What differs")
        if differences
        else "\n" + _("Portfolio, date and basis are the same.")
    )
    for difference in differences:
        same_name = difference.a == difference.b
        values = (
            _("{a}, changed", a=difference.a) if same_name else f"{difference.a} -> {difference.b}"
        )
        print(printable(f"  {difference.subject}: {values}"))
        if difference.detail:
            print(printable(f"      {difference.detail}"))


def print_roll_forward(found: RollForward | None) -> None:
    from vitalicia.report.in_force import roll_forward_steps

    if found:
        lines = [
            (
                "  " * (kind == "part") + title,
                localised(rows, "," if kind == "total" or not rows else "+,"),
            )
            for kind, title, rows in roll_forward_steps(found)
        ]
        print()
        print_table(("", _("Rows")), lines)


def _print_totals(comparison: Comparison) -> None:
    from vitalicia.report.in_force import in_both_runs

    total = comparison.total
    lines = [[pair.title, *pair_cells(pair)] for pair in in_both_runs(comparison)]
    lines += [
        [title, money(total.a[name]), money(total.b[name]), signed(total.change[name])]
        for name, title in headline_titles().items()
    ]
    print()
    print_table(("", "A", "B", _("Change")), lines)


def _print_groups(comparison: Comparison) -> None:
    from vitalicia.schemas.comparison import PRESENCE_TITLES

    def line(title: str, part: Change) -> list[str]:
        counts = (localised(n or 0, ",") for n in (part.rows_in_force_a, part.rows_in_force_b))
        return [title, *counts, *(signed(part.change[name]) for name in COLUMNS)]

    counts = _("Rows in force, A"), _("Rows in force, B")
    header = _("Change in"), *counts, *(HEADLINES[name] for name in COLUMNS)
    lines = [
        line(PRESENCE_TITLES[presence], part)
        for presence, part in comparison.by_presence.items()
        if part.policies_a or part.policies_b or not presence.startswith("rejected")
    ]
    for dimension, groups in comparison.by.items():
        if groups and dimension in TITLES:
            lines.append([TITLES[dimension], *[""] * (len(header) - 1)])
            lines += [
                line(f"  {label([dimension], [group.name])}", group.total) for group in groups
            ]
    print()
    print_table(header, lines)


def signed(amount: float) -> str:
    return "+" * (round(amount, 2) > 0) + money(amount)

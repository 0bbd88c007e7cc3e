"""A run's summary in the terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING

import typer

from vitalicia.cli.output import printable, unless_unread, warn
from vitalicia.cli.reading import advise_on_own_codes
from vitalicia.errors import EXIT_REJECTED_ROWS
from vitalicia.language import _, in_words, localised

if TYPE_CHECKING:
    from vitalicia.schemas.summary import Summary


def conclude(summary: Summary, folder: str, as_json: bool) -> None:
    """Print the outcome of a run, and exit with 3 if it rejected rows."""
    with unless_unread():
        if as_json:
            print(summary.to_json(), end="")
        else:
            _print_summary(summary)
            print("\n" + _("Results and report.html are in {folder}", folder=folder))
    for warning in summary.warnings:
        warn(warning)
    if summary.rejected:
        raise typer.Exit(EXIT_REJECTED_ROWS)


def _print_summary(summary: Summary) -> None:
    from vitalicia.cli.table_view import print_tables
    from vitalicia.report.tables.common import policies_in_force, rows_left_out
    from vitalicia.report.tables.run import run_tables

    statuses = ", ".join(
        f"{localised(g.policies, ',')} {in_words(g.name)}" for g in summary.by["status"]
    )
    print(_("Valuation at {valuation_date}", valuation_date=summary.valuation_date))
    if summary.in_force:
        print(policies_in_force(summary.in_force))
    print(
        _("Rows valued: {rows:,}", rows=summary.policies) + (f" ({statuses})" if statuses else "")
    )
    if not summary.in_force and summary.policy_count not in (None, summary.policies):
        print(
            _(
                "Those rows stand for {policy_count:,.15g} policies, by policy_count",
                policy_count=summary.policy_count,
            )
        )
    print(_("Rows rejected: {rejected:,}", rejected=summary.rejected))
    for line in rows_left_out(
        summary.rows, summary.policies, summary.rejected, summary.left_out_reasons
    ):
        print(printable(line))
    if unread := ", ".join(summary.unread_columns):
        print(printable(_("Columns carried along unread: {unread_columns}", unread_columns=unread)))
    print_tables(run_tables(summary))
    if not summary.policies:
        advise_on_own_codes(reason.column for reason in summary.reject_reasons)

"""`validate`: look a portfolio over before running it."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.output import JsonFlag, print_table, printable, warn
from vitalicia.cli.reading import advise_on_own_codes, with_read_options
from vitalicia.errors import EXIT_REJECTED_ROWS
from vitalicia.language import N_, _, code_label, localised

if TYPE_CHECKING:
    from vitalicia.runs.validation import Validation
    from vitalicia.schemas.reading import ReadOptions

_REPEATED = N_("Rows that repeat an earlier policy id: {repeated:,}. For example: {examples}.")
_REPEATED_ITEMS = N_(
    "Rows that repeat an earlier policy id and item: {repeated:,}. For example: {examples}."
)


@with_read_options
def validate(
    portfolio: options.PortfolioArgument,
    valuation_date: Annotated[
        date | None, options.date_option("--date", "The valuation date.  [default: today]")
    ] = None,
    basis: options.BasisFile = None,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Show how a portfolio is read and what would be rejected."""
    from vitalicia.api import load_basis
    from vitalicia.inputs.basis.basis_warnings import empty_basis_warnings
    from vitalicia.inputs.portfolio.opening import open_portfolio
    from vitalicia.runs import validation
    from vitalicia.storage import Location

    assumptions, day = load_basis(basis), valuation_date or date.today()
    opened = open_portfolio(Location.of(portfolio), reading, assumptions.basis)
    checked = validation.validate(opened, assumptions, day)
    checked.warnings[:0] = empty_basis_warnings(assumptions, basis)
    if as_json:
        print(checked.to_json(), end="")
    else:
        _show(checked, day)
    for warning in checked.warnings:
        warn(warning)
    if checked.rejected:
        raise typer.Exit(EXIT_REJECTED_ROWS)


def _show(checked: Validation, day: date) -> None:
    from vitalicia.inputs.portfolio.mapping import EMPTY
    from vitalicia.report.formats import choice_label
    from vitalicia.report.tables.common import rows_left_out

    constants = [
        (name, _("always empty"))
        if value == EMPTY
        else (name, _("always {value}", value=choice_label(name, value)))
        for name, value in checked.constants.items()
    ]
    read = [
        (name, (" " + _("and") + " ").join([header, *checked.merged.get(name, ())]))
        for name, header in checked.columns.items()
    ]
    print_table((_("Column"), _("Read from")), [*read, *constants], labels=2)
    print()
    for note in checked.notes:
        print(printable(note))
    print(
        _(
            "Rows: {rows:,}. At {day}, {policies:,} would be valued and {rejected:,} rejected.",
            rows=checked.rows,
            day=day,
            policies=checked.policies,
            rejected=checked.rejected,
        )
    )
    for line in rows_left_out(
        checked.rows, checked.policies, checked.rejected, checked.left_out_reasons
    ):
        print(printable(line))
    print(_("Rows in force: {rows:,}", rows=checked.rows_in_force))
    if checked.products:
        print()
        print_table(
            (_("Product"), _("Rows to be valued")),
            [(code_label(n), localised(c, ",")) for n, c in checked.products.items()],
        )
    if checked.reject_reasons:
        print()
        lines = [
            (r.column, r.reason, r.value[:40], localised(r.first_row, ","), localised(r.rows, ","))
            for r in checked.reject_reasons
        ]
        titles = _("Column"), _("Reason"), _("First value"), _("First row"), _("Rows")
        print_table(titles, lines, labels=3)
    if not checked.policies:
        advise_on_own_codes(reason.column for reason in checked.reject_reasons)
    if repeated := checked.repeated_ids.rows:
        examples = ", ".join(checked.repeated_ids.examples)
        text = _REPEATED_ITEMS if "item" in checked.columns else _REPEATED
        warn(_(text, repeated=repeated, examples=examples))

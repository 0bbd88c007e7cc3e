"""Our reserve against another system's."""

from vitalicia.language import _, localised
from vitalicia.report.closing.groups import group_header, group_label, group_rows
from vitalicia.report.formats import (
    CONTRACTUAL,
    NO_FIGURE,
    count,
    figure_of,
    group_title,
    rate,
    share,
)
from vitalicia.report.markup import NOTHING, Html, Row, key_figures, note, section, table, tag
from vitalicia.schemas.closing import WHAT_IS_COMPARED, Agreement, Reconciliation


def parallel_run_section(found: Reconciliation | None) -> Html:
    if found is None:
        return NOTHING
    total, column = found.total, found.column
    tolerance = rate(found.relative_tolerance or 0)
    if found.tolerance is not None:
        tolerance = localised(found.tolerance, ",.15g")
    rows = group_rows(
        found.groups,
        lambda group: group.absolute_differences,
        lambda group: _line(group_label(found.by, group.names), group),
        "reconciliation.csv",
    )
    header = (
        group_header(found.by),
        _("Rows compared"),
        _("Within tolerance"),
        _("This run"),
        _("Other system"),
    )
    return section(
        _("Parallel run"),
        note(
            _(
                "The contractual reserve of this run, less the portfolio's column {column}.",
                column=column,
            )
            if found.reserve == CONTRACTUAL
            else _(
                "The best estimate of this run, less the portfolio's column {column}.",
                column=column,
            ),
            " " + _(WHAT_IS_COMPARED),
        ),
        key_figures(
            (
                _("Difference"),
                figure_of(total.difference, signed=True),
                _(
                    "{difference} of the other system's",
                    difference=share(total.difference, total.theirs, 3, signed=True),
                ),
            ),
            (
                _("Without signs"),
                figure_of(total.absolute_differences),
                _("No difference is set off"),
            ),
            (
                _("Within {tolerance}", tolerance=tolerance),
                _within(total),
                _(
                    "{within_tolerance} of {compared} rows compared",
                    within_tolerance=count(total.within_tolerance),
                    compared=count(total.compared),
                ),
            ),
        ),
        table((*header, _("Difference")), [*rows, Row("total", _line(_("Total"), total))]),
        *_left_out(found),
        *_largest(found),
    )


def _within(group: Agreement) -> str:
    """Rounded down, so that 100% means all."""
    if not group.compared:
        return NO_FIGURE
    return share(10_000 * group.within_tolerance // group.compared, 10_000, 2)


def _line(title: str, group: Agreement) -> list[str]:
    amounts = (figure_of(group.ours), figure_of(group.theirs))
    difference = figure_of(group.difference, signed=True)
    return [title, count(group.compared), _within(group), *amounts, difference]


def _left_out(found: Reconciliation) -> list[Html]:
    total = found.total
    if not (
        total.empty_cells or total.unreadable_cells or total.not_in_force or found.rejected_rows
    ):
        return []
    rows = [
        (_("Rows not in force here, with no reserve there"), count(total.not_in_force or 0)),
        (_("Rows in force with an empty cell"), count(total.empty_cells)),
        (_("Rows with an unreadable cell"), count(total.unreadable_cells)),
        (
            _("This run's reserve where the cell is empty or unreadable"),
            figure_of(total.ours_not_compared),
        ),
        (_("Rejected rows that have a figure"), count(found.rejected_rows)),
        (_("The other system's reserve for those rows"), figure_of(found.rejected_amount)),
    ]
    return [tag("h3", _("Not compared")), table(("", ""), rows)]


def _largest(found: Reconciliation) -> list[Html]:
    if not found.largest_differences:
        return [note(_("No row compared differs by as much as half a cent."))] * bool(
            found.total.compared
        )
    rows = [
        [
            policy.policy_id,
            group_title("product", policy.product),
            count(policy.row),
            *map(figure_of, (policy.ours, policy.theirs)),
            figure_of(policy.difference, signed=True),
        ]
        for policy in found.largest_differences
    ]
    header = (
        _("Policy"),
        _("Product"),
        _("Row"),
        _("This run"),
        _("Other system"),
        _("Difference"),
    )
    return [tag("h3", _("Largest differences")), table(header, rows, labels=2)]

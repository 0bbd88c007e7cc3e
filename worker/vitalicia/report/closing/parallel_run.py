"""Our reserve against another system's."""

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
from vitalicia.schemas.closing import Agreement, Reconciliation


def parallel_run_section(found: Reconciliation | None) -> Html:
    if found is None:
        return NOTHING
    total, column = found.total, found.column
    tolerance = rate(found.relative_tolerance or 0)
    if found.tolerance is not None:
        tolerance = f"{found.tolerance:,.15g}"
    rows = group_rows(
        found.groups,
        lambda group: group.absolute_differences,
        lambda group: _line(group_label(found.by, group.names), group),
        "reconciliation.csv",
    )
    header = (group_header(found.by), "Compared", "Within tolerance", "This run", "Other system")
    return section(
        "Parallel run",
        note(
            f"The contractual reserve of this run, less the portfolio's column {column}."
            if found.reserve == CONTRACTUAL
            else f"The best estimate of this run, less the portfolio's column {column}."
        ),
        key_figures(
            (
                "Difference",
                figure_of(total.difference, signed=True),
                f"{share(total.difference, total.theirs, 3, signed=True)} of the other system's",
            ),
            ("Without signs", figure_of(total.absolute_differences), "No difference is set off"),
            (
                f"Within {tolerance}",
                _within(total),
                f"{count(total.within_tolerance)} of {count(total.compared)} compared",
            ),
        ),
        table((*header, "Difference"), [*rows, Row("total", _line("Total", total))]),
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
    if not (total.empty_cells or total.unreadable_cells or found.rejected_rows):
        return []
    rows = [
        ("Policies with an empty cell", count(total.empty_cells)),
        ("Policies with an unreadable cell", count(total.unreadable_cells)),
        ("This run's reserve for both", figure_of(total.ours_not_compared)),
        ("Rejected rows that have a figure", count(found.rejected_rows)),
        ("The other system's reserve for those rows", figure_of(found.rejected_amount)),
    ]
    return [tag("h3", "Not compared"), table(("", ""), rows)]


def _largest(found: Reconciliation) -> list[Html]:
    if not found.largest_differences:
        return [note("No policy differs by as much as half a cent.")] * bool(found.total.compared)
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
    header = ("Policy", "Product", "Row", "This run", "Other system", "Difference")
    return [tag("h3", "Largest differences"), table(header, rows, labels=2)]

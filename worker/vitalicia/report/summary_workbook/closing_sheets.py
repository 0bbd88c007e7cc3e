"""The sheets that a close adds: scenarios, a parallel run and the supervisor's figures."""

from collections.abc import Iterator, Sequence

from vitalicia.language import _
from vitalicia.report.closing.groups import group_header, group_label
from vitalicia.report.closing.supervisory import AMOUNT_TITLES
from vitalicia.report.formats import BEST_ESTIMATE, COLUMN_TITLES, group_title
from vitalicia.report.in_force import WHAT_IS_COUNTED
from vitalicia.report.summary_workbook.shared_sheets import in_force_cells
from vitalicia.report.summary_workbook.writer import Cell, Share, TableSheet, Total, share_of
from vitalicia.schemas.closing import (
    LIABILITIES_ALONE,
    WHAT_IS_COMPARED,
    Agreement,
    GroupFigures,
    Reconciliation,
    SupervisoryFigures,
)
from vitalicia.schemas.in_force import IN_FORCE_TITLES
from vitalicia.schemas.summary import Summary

# Each group has over a hundred flows, and more groups would take seconds to write.
MOST_GROUPS_WITH_FLOWS = 500


def closing_sheets(summary: Summary) -> Iterator[TableSheet]:
    if summary.scenarios:
        yield _scenarios(summary)
    if summary.reconciliation:
        yield _reconciliation(summary.reconciliation)
        yield _largest_differences(summary.reconciliation)
    if summary.supervisory:
        yield _supervisory(summary.supervisory)
        yield _supervisory_flows(summary.supervisory)


def flow_titles() -> dict[str, str]:
    return {
        "premiums": _("Premiums"),
        "benefits": _("Benefits"),
        "expenses": _("Expenses"),
        "surrenders": _("Surrenders"),
    }


def _headers(by: Sequence[str]) -> list[str]:
    return [group_header([column]) for column in by]


def _labels(by: Sequence[str], names: Sequence[str]) -> list[Cell]:
    return [group_label([column], [name]) for column, name in zip(by, names, strict=True)]


def _total(by: Sequence[str], cells: Sequence[Cell]) -> Total:
    return Total([_("Total"), *[None] * (len(by) - 1), *cells])


def _scenarios(summary: Summary) -> TableSheet:
    base = summary.totals[BEST_ESTIMATE]
    rows: list[list[Cell]] = [
        [s.name, s.best_estimate, s.change, share_of(s.change, base)] for s in summary.scenarios
    ]
    rows.append(Total([_("Without a scenario"), base, None, None]))
    header = [_("Scenario"), _("Best estimate"), _("Change"), _("% change")]
    return TableSheet(_("Scenarios"), header, rows, notes=[_(LIABILITIES_ALONE)])


def _reconciliation(found: Reconciliation) -> TableSheet:
    titles = {
        "compared": _("Rows compared"),
        "within_tolerance": _("Within tolerance"),
        "ours": _("This run"),
        "theirs": _("Other system"),
        "difference": _("Difference"),
        "absolute_differences": _("Without signs"),
        "empty_cells": _("Rows in force with an empty cell"),
        "unreadable_cells": _("Rows with an unreadable cell"),
        "ours_not_compared": _("This run's reserve where the cell is empty or unreadable"),
        "not_in_force": _("Rows not in force here, with no reserve there"),
        "compared_not_in_force": _("Rows compared that are not in force here"),
    }
    relative = Share(found.relative_tolerance or 0)

    def figures(group: Agreement) -> list[Cell]:
        tolerance = relative if found.tolerance is None else found.tolerance
        return [*(getattr(group, name) for name in titles), tolerance]

    by = found.by
    rows = [[*_labels(by, group.names), *figures(group)] for group in found.groups]
    rows.append(_total(by, figures(found.total)))
    if found.rejected_rows:
        label: list[Cell] = [_("Rejected rows that have a figure"), *[None] * (len(by) - 1)]
        rows.append([*label, found.rejected_rows, None, None, found.rejected_amount])
    note = _("{reserve}: this run's, less the portfolio's column {column}.")
    notes = [
        note.format(reserve=COLUMN_TITLES[found.reserve], column=found.column),
        _(WHAT_IS_COMPARED),
    ]
    header = [*_headers(by), *titles.values(), _("Tolerance")]
    return TableSheet(_("Reconciliation"), header, rows, len(by), notes, "reconciliation.csv")


def _largest_differences(found: Reconciliation) -> TableSheet:
    rows: list[list[Cell]] = [
        [p.policy_id, group_title("product", p.product), p.row, p.ours, p.theirs, p.difference]
        for p in found.largest_differences
    ]
    header = [_("Policy"), _("Product"), _("Row"), _("This run"), _("Other system")]
    return TableSheet(_("Largest differences"), [*header, _("Difference")], rows, labels=2)


def _supervisory(figures: SupervisoryFigures) -> TableSheet:
    def cells(group: GroupFigures) -> list[Cell]:
        amounts = (group.amounts[name] for name in AMOUNT_TITLES)
        return [*in_force_cells(group.in_force), group.policies, *amounts]

    by = figures.by
    rows = [[*_labels(by, group.names), *cells(group)] for group in figures.groups]
    rows.append(_total(by, cells(figures.total)))
    header = [
        *_headers(by),
        *IN_FORCE_TITLES.values(),
        _("Rows valued"),
        *map(_, AMOUNT_TITLES.values()),
    ]
    notes = [
        _("Benefits, expenses, surrenders and the premiums deducted are present values."),
        _(WHAT_IS_COUNTED),
    ]
    return TableSheet(_("Supervisor"), header, rows, len(by), notes, "supervisory.csv")


def _supervisory_flows(figures: SupervisoryFigures) -> TableSheet:
    by, titles = figures.by, flow_titles()
    notes = [_("Undiscounted, on the best-estimate basis, by year from the valuation date.")]
    groups = figures.groups
    if len(groups) > MOST_GROUPS_WITH_FLOWS:
        groups = []
        notes.append(_("There are too many groups to show. supervisory_flows.csv has them all."))

    def lines(group: GroupFigures) -> list[list[Cell]]:
        return [[title, *group.flows[name]] for name, title in titles.items() if figures.years]

    rows = [[*_labels(by, group.names), *line] for group in groups for line in lines(group)]
    rows += [_total(by, line) for line in lines(figures.total)]
    years = [band.replace(" to ", "–").replace(" and later", "+") for band in figures.years]
    header = [*_headers(by), _("Item"), *years]
    return TableSheet(
        _("Supervisor, flows"), header, rows, len(by) + 1, notes, "supervisory_flows.csv"
    )

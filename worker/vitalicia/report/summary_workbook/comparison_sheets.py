"""The workbook of a comparison."""

from collections.abc import Sequence

from vitalicia.language import _
from vitalicia.report.formats import CONTROL_TOTALS, DIMENSION_TITLES, group_title
from vitalicia.report.in_force import in_both_runs, premium_changes
from vitalicia.report.summary_workbook.run_sheets import amount_titles
from vitalicia.report.summary_workbook.shared_sheets import (
    change_row,
    differences_sheet,
    limits_sheet,
    roll_forward_sheet,
    runs_sheet,
    warnings_sheet,
)
from vitalicia.report.summary_workbook.writer import Cell, TableSheet, Total, share_of, workbook
from vitalicia.schemas.comparison import PRESENCE_TITLES, Change, Comparison
from vitalicia.schemas.in_force import IN_FORCE_TITLES, PREMIUMS_IN_FORCE


def comparison_workbook(comparison: Comparison, limits: Sequence[str]) -> bytes:
    sheets = [
        _totals(comparison),
        warnings_sheet(comparison.warnings),
        runs_sheet(comparison.a, comparison.b),
        differences_sheet(comparison.differences),
        roll_forward_sheet(comparison.roll_forward),
        _by_presence(comparison),
        _by_group(comparison),
        _largest(comparison),
        limits_sheet(limits),
    ]
    return workbook(sheets, comparison.b.valuation_date, "comparison.json")


def _totals(comparison: Comparison) -> TableSheet:
    total, a, b = comparison.total, comparison.a, comparison.b
    lines: list[tuple[str, float | None, float | None]] = [
        *((title, total.a[name], total.b[name]) for name, title in amount_titles().items()),
        (_("Life underwriting capital"), a.capital, b.capital),
        (_("Risk margin, simplified"), a.risk_margin, b.risk_margin),
    ]
    rows: list[list[Cell]] = [[_("Valuation date"), a.valuation_date, b.valuation_date]]
    rows += map(change_row, in_both_runs(comparison))
    rows += [
        [title, one, other, other - one, share_of(other - one, one)]
        for title, one, other in lines
        if one is not None and other is not None
    ]
    return TableSheet(
        _("Summary"),
        [_("Item"), "A", "B", _("Change"), _("% change")],
        rows,
        notes=[_(CONTROL_TOTALS)],
    )


def _header() -> list[str]:
    sides = ("{name}, A", "{name}, B", _("{name}, change"))
    amounts = (side.format(name=title) for title in amount_titles().values() for side in sides)
    counts = _("Rows in force"), _("Rows valued")
    return [*(side.format(name=title) for title in counts for side in sides[:2]), *amounts]


def _figures(part: Change, names: Sequence[str]) -> list[Cell]:
    amounts = (side[name] for name in names for side in (part.a, part.b, part.change))
    return [part.rows_in_force_a, part.rows_in_force_b, part.policies_a, part.policies_b, *amounts]


def _by_presence(comparison: Comparison) -> TableSheet:
    names = list(amount_titles())
    rows: list[list[Cell]] = [
        [PRESENCE_TITLES[presence], *_figures(part, names)]
        for presence, part in comparison.by_presence.items()
    ]
    rows.append(Total([_("Total"), *_figures(comparison.total, names)]))
    return TableSheet(_("By presence"), [_("Group"), *_header()], rows, notes=[_(CONTROL_TOTALS)])


def _by_group(comparison: Comparison) -> TableSheet:
    names = list(amount_titles())
    rows: list[list[Cell]] = [
        [
            title,
            group_title(dimension, group.name),
            *_figures(group.total, names),
            *premium_changes(group.in_force_a, group.in_force_b),
        ]
        for dimension, title in DIMENSION_TITLES.items()
        for group in comparison.by[dimension]
    ]
    premiums = premium_changes(comparison.a.in_force, comparison.b.in_force)
    rows.append(Total([_("Total"), None, *_figures(comparison.total, names), *premiums]))
    header = [_("By"), _("Group"), *_header()]
    header += [_("{name}, change", name=IN_FORCE_TITLES[n]) for n in PREMIUMS_IN_FORCE if premiums]
    return TableSheet(_("Groups"), header, rows, 2, [_(CONTROL_TOTALS)])


def _largest(comparison: Comparison) -> TableSheet:
    largest = comparison.largest_changes
    titles = amount_titles() | {
        "contract_premium": _("Contract premium"),
        "gross_premium": _("Gross premium"),
        "pure_premium": _("Pure premium"),
        "pure_premium_second_order": _("Pure premium, second order"),
        "single_premium": _("Value of the benefits at issue"),
    }
    rows: list[list[Cell]] = [
        [p.policy_id, group_title("product", p.product), p.row_b, *(p.change[n] for n in titles)]
        for p in largest
    ]
    header = [_("Policy"), _("Product"), _("Row in B"), *titles.values()]
    notes = [_("Each amount is B less A. The folder changes has every policy.")]
    return TableSheet(_("Largest changes"), header, rows, 2, notes)

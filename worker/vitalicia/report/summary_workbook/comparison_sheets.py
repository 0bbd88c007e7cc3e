"""The workbook of a comparison."""

from collections.abc import Sequence

from vitalicia.language import _
from vitalicia.report.formats import DIMENSION_TITLES, group_title
from vitalicia.report.summary_workbook.run_sheets import amount_titles
from vitalicia.report.summary_workbook.shared_sheets import (
    differences_sheet,
    limits_sheet,
    runs_sheet,
    warnings_sheet,
)
from vitalicia.report.summary_workbook.writer import Cell, TableSheet, Total, share_of, workbook
from vitalicia.schemas.comparison import PRESENCE_TITLES, Change, Comparison


def comparison_workbook(comparison: Comparison, limits: Sequence[str]) -> bytes:
    sheets = [
        _totals(comparison),
        warnings_sheet(comparison.warnings),
        runs_sheet(comparison.a, comparison.b),
        differences_sheet(comparison.differences),
        _by_presence(comparison),
        _by_group(comparison),
        _largest(comparison),
        limits_sheet(limits),
    ]
    return workbook(sheets, comparison.b.valuation_date, "comparison.json")


def _totals(comparison: Comparison) -> TableSheet:
    total, a, b = comparison.total, comparison.a, comparison.b
    counts = comparison.policy_counts() or (None, None)
    lines: list[tuple[str, float | None, float | None]] = [
        (_("Policies"), total.policies_a, total.policies_b),
        (_("Policies, weighted by policy_count"), counts[0], counts[1]),
        *((title, total.a[name], total.b[name]) for name, title in amount_titles().items()),
        (_("Life underwriting capital"), a.capital, b.capital),
        (_("Risk margin, simplified"), a.risk_margin, b.risk_margin),
    ]
    rows: list[list[Cell]] = [[_("Valuation date"), a.valuation_date, b.valuation_date]]
    rows += [
        [title, one, other, other - one, share_of(other - one, one)]
        for title, one, other in lines
        if one is not None and other is not None
    ]
    return TableSheet(_("Summary"), [_("Item"), "A", "B", _("Change"), _("% change")], rows)


def _header() -> list[str]:
    sides = ("{name}, A", "{name}, B", _("{name}, change"))
    amounts = (side.format(name=title) for title in amount_titles().values() for side in sides)
    return [*(side.format(name=_("Policies")) for side in sides[:2]), *amounts]


def _figures(part: Change, names: Sequence[str]) -> list[Cell]:
    amounts = (side[name] for name in names for side in (part.a, part.b, part.change))
    return [part.policies_a, part.policies_b, *amounts]


def _by_presence(comparison: Comparison) -> TableSheet:
    names = list(amount_titles())
    rows: list[list[Cell]] = [
        [PRESENCE_TITLES[presence], *_figures(part, names)]
        for presence, part in comparison.by_presence.items()
    ]
    rows.append(Total([_("Total"), *_figures(comparison.total, names)]))
    return TableSheet(_("Continuing, new and gone"), [_("Group"), *_header()], rows)


def _by_group(comparison: Comparison) -> TableSheet:
    names = list(amount_titles())
    rows: list[list[Cell]] = [
        [title, group_title(dimension, group.name), *_figures(group.total, names)]
        for dimension, title in DIMENSION_TITLES.items()
        for group in comparison.by[dimension]
    ]
    rows.append(Total([_("Total"), None, *_figures(comparison.total, names)]))
    return TableSheet(
        _("Groups"), [_("By"), _("Group"), *_header()], rows, 2, source="comparison.csv"
    )


def _largest(comparison: Comparison) -> TableSheet:
    largest = comparison.largest_changes
    titles = {
        n: title for n, title in amount_titles().items() if largest and n in largest[0].change
    }
    rows: list[list[Cell]] = [
        [p.policy_id, group_title("product", p.product), p.row_b, *(p.change[n] for n in titles)]
        for p in largest
    ]
    header = [_("Policy"), _("Product"), _("Row in B"), *titles.values()]
    notes = [_("Each amount is B less A. The folder changes has every policy.")]
    return TableSheet(_("Largest changes"), header, rows, 2, notes)

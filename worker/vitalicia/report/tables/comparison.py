"""The tables of a comparison of two runs."""

from collections.abc import Sequence
from typing import Any

from vitalicia.language import _
from vitalicia.report.formats import (
    BEST_ESTIMATE,
    CONTRACTUAL,
    DIMENSION_TITLES,
    count,
    group_title,
    ratio,
    result_label,
)
from vitalicia.report.table import (
    CHANGE,
    COUNT,
    DATE,
    EVERYWHERE,
    FILES,
    PAGE,
    PERCENT_CHANGE,
    SCREENS,
    SHEET,
    Column,
    Note,
    Place,
    Row,
    Table,
    at,
)
from vitalicia.report.tables.common import (
    CONTROL_TOTALS,
    CONTROLS,
    Pair,
    differences_table,
    in_force_pairs,
    is_margin_part,
    pair_columns,
    policy_label,
    product_column,
    roll_forward_table,
    rows_in_force_columns,
    runs_table,
    text_sheet,
    total_row,
    total_title,
    warnings_sheet,
)
from vitalicia.schemas.comparison import PRESENCE_TITLES, Change, Comparison
from vitalicia.schemas.in_force import IN_FORCE_TITLES, PREMIUMS_IN_FORCE, InForceTotals
from vitalicia.schemas.results import RESERVES

MAIN_RESERVES = tuple(name for name in RESERVES if not is_margin_part(name))


def comparison_tables(comparison: Comparison, limits: Sequence[str] = ()) -> list[Table]:
    return [
        warnings_sheet(comparison.warnings),
        runs_table(comparison.a, comparison.b),
        differences_table(_("What changed"), comparison.differences),
        _totals(comparison),
        roll_forward_table(comparison.roll_forward),
        _by_presence(comparison),
        _by_group(comparison),
        _largest_changes(comparison),
        text_sheet(_("Limits"), limits),
    ]


def _totals(comparison: Comparison) -> Table:
    total, a, b = comparison.total, comparison.a, comparison.b
    valued = Pair(total.policies_a, total.policies_b, COUNT)
    in_force = Pair(total.rows_in_force_a, total.rows_in_force_b, COUNT)
    rows = [
        Row(_("Valuation date"), Pair(a.valuation_date, b.valuation_date, DATE), shown=SHEET),
        *in_force_pairs(a.in_force, b.in_force, valued, in_force),
        *(total_row(name, Pair(total.a[name], total.b[name])) for name in (*RESERVES, *CONTROLS)),
    ]
    notes = [_(CONTROL_TOTALS)]
    if a.capital is not None and b.capital is not None:
        rows.append(Row(_("Life underwriting capital"), Pair(a.capital, b.capital), shown=FILES))
        rows.append(
            Row(_("Risk margin, simplified"), Pair(a.risk_margin, b.risk_margin), shown=FILES)
        )
        notes.append(
            _("Capital and risk margin cover life underwriting alone: each run's report has more.")
        )
    return Table(_("By how much"), pair_columns("A", "B"), rows, notes, sheet=_("Summary"))


def _change_columns() -> list[Column]:
    """A sheet has every total in A, in B and its change. A screen has the main changes."""
    columns = [
        *rows_in_force_columns(),
        *(
            Column(f"{_('Rows valued')}, {run}", f"policies_{run.lower()}", COUNT, SHEET)
            for run in "AB"
        ),
    ]
    for name in (*RESERVES, *CONTROLS):
        title = total_title(name)
        columns += [Column(f"{title}, {run}", at(run.lower(), name), shown=SHEET) for run in "AB"]
        columns.append(
            Column(
                _("{name}, change", name=title),
                at("change", name),
                CHANGE,
                EVERYWHERE if name in MAIN_RESERVES else SHEET,
                title,
            )
        )
    return columns


def _by_presence(comparison: Comparison) -> Table:
    def shown(presence: str, part: Change) -> Place:
        is_idle = presence.startswith("rejected") and not (part.policies_a or part.policies_b)
        return SHEET if is_idle else EVERYWHERE

    rows = [
        Row(PRESENCE_TITLES[key], part, shown=shown(key, part))
        for key, part in comparison.by_presence.items()
    ]
    return Table(
        _("By the runs that list each row"),
        _change_columns(),
        [*rows, Row(_("Total"), comparison.total, "total", FILES)],
        [
            Note(_("Changes are B less A."), SCREENS),
            _("Rows are matched by their policy id."),
            Note(_(CONTROL_TOTALS), SHEET),
        ],
        labels=[_("Group")],
        sheet=_("By presence"),
        chart="presence",
        scaled=PAGE,
    )


def _by_group(comparison: Comparison) -> Table:
    def record(change: Change, a: InForceTotals | None, b: InForceTotals | None) -> dict[str, Any]:
        premiums = {name: Pair(at(name)(a), at(name)(b)).change for name in PREMIUMS_IN_FORCE}
        return dict(change) | premiums

    books = comparison.a.in_force, comparison.b.in_force
    columns = [
        *_change_columns(),
        Column(
            _("Contractual, %"),
            lambda g: ratio(g["change"][CONTRACTUAL], g["a"][CONTRACTUAL]),
            PERCENT_CHANGE,
            PAGE,
        ),
        *(
            Column(_("{name}, change", name=IN_FORCE_TITLES[name]), name, CHANGE, FILES)
            for name in PREMIUMS_IN_FORCE
            if all(books)
        ),
    ]
    rows = [
        Row(
            group_title(by, g.name),
            record(g.total, g.in_force_a, g.in_force_b),
            shown=FILES if by == "status" else EVERYWHERE,
            heading=DIMENSION_TITLES[by],
        )
        for by, groups in sorted(
            comparison.by.items(), key=lambda item: [*DIMENSION_TITLES].index(item[0])
        )
        for g in groups
    ]
    return Table(
        _("By product, class and age"),
        columns,
        rows and [*rows, Row(_("Total"), record(comparison.total, *books), "total", FILES)],
        [
            Note(_("Changes are B less A."), SCREENS),
            _("A policy counts in the group that it had in each run."),
            Note(_(CONTROL_TOTALS), SHEET),
        ],
        sheet=_("Groups"),
        scaled=PAGE,
    )


def _largest_changes(comparison: Comparison) -> Table:
    on_page, changed = (*MAIN_RESERVES, "contract_premium"), comparison.changed_policies
    columns = [
        product_column(),
        Column(_("Row in B"), "row_b", COUNT),
        *(
            Column(
                total_title(name) if name in RESERVES else result_label(name),
                at("change", name),
                CHANGE,
                FILES if name in on_page else SHEET,
            )
            for name in (*RESERVES, *CONTROLS)
        ),
    ]
    continuing = comparison.by_presence["continuing"].policies_a
    counts = (
        _(
            "Rows valued in both runs: {continuing}. The contract premium changed for "
            "{premiums}, the contractual reserve for {contractual} and the best "
            "estimate for {best}.",
            continuing=count(continuing),
            premiums=count(changed["contract_premium"]),
            contractual=count(changed[CONTRACTUAL]),
            best=count(changed[BEST_ESTIMATE]),
        )
        if continuing
        else ""
    )
    return Table(
        _("Largest changes"),
        columns,
        [Row(policy_label(p.policy_id, p.item), p) for p in comparison.largest_changes],
        [counts, _("Each amount is B less A. The folder changes has every policy.")],
        shown=FILES,
        labels=[_("Policy")],
        if_empty=counts,
    )

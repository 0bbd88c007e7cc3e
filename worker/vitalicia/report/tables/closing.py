"""The tables that a close adds to a run, from the accounts' figures to reinsurance."""

from collections.abc import Iterator

from vitalicia.language import _, localised
from vitalicia.report.formats import BEST_ESTIMATE, CONTRACTUAL, rate, ratio, result_label
from vitalicia.report.table import (
    CHANGE,
    COUNT,
    EVERYWHERE,
    FILES,
    MONEY,
    NUMBER,
    ONE_VALUE,
    PAGE,
    PERCENT,
    PERCENT_CHANGE,
    SCREENS,
    SHEET,
    TERMINAL,
    Column,
    Figure,
    Format,
    Note,
    Row,
    Table,
    at,
    figure,
)
from vitalicia.report.tables.common import group_labels, group_names, policy_label, product_column
from vitalicia.schemas.closing import (
    LIABILITIES_ALONE,
    NO_DURATION,
    WHAT_IS_COMPARED,
    Agreement,
    Reconciliation,
)
from vitalicia.schemas.summary import Summary

MOST_DIFFERENCES_PRINTED = 5


def accounts_table(summary: Summary) -> Table:
    rows, rate_format = [], Format("percent", 3)
    notes: list[str | Note] = []
    if mean := summary.mean_accounting_rate:
        rows.append(figure(_("Mean accounting rate"), mean.rate, rate_format))
        rows.append(figure(_("Reserves in that mean: all but unit-linked"), mean.reserves))
        if mean.curve_rate is not None:
            rows.append(
                figure(_("of which on the accounting curve"), mean.reserves_on_curve, style="part")
            )
            rows.append(figure(_("The curve's one-year rate"), mean.curve_rate, rate_format))
        notes.append(
            _(
                "The mean is weighted by the contractual reserves, without unit-linked. A reserve "
                "that is discounted on the accounting curve counts at the curve's one-year rate, "
                "which is what it must earn in the coming year."
            )
        )
        if summary.bonus_balance or any(pooled.negative_reserves for pooled in summary.collective):
            note = _("The mean also leaves out profit already allocated, and negative reserves.")
            notes.append(Note(note))
    if cover := summary.one_year_cover:
        rows.append(
            figure(
                _("Cover of a year or less: the year's unissued instalments"),
                cover.unissued_instalments,
            )
        )
        rows.append(
            figure(
                _("Cover of a year or less: gross unearned premium"), cover.gross_unearned_premium
            )
        )
        notes.append(
            _(
                "The gross unearned premium includes the year's instalments that are not yet "
                "issued; "
                "the contractual reserve holds only the part of the last one paid."
            )
        )
    return Table(_("Figures for the accounts"), ONE_VALUE, rows, notes, sheet=_("Summary"))


def scenario_tables(summary: Summary) -> Iterator[Table]:
    if not summary.scenarios:
        return
    base = summary.totals[BEST_ESTIMATE]
    columns = [
        Column(_("Best estimate"), "best_estimate"),
        Column(_("Change"), "change", CHANGE),
        Column(
            _("% change"),
            lambda s: "" if isinstance(s, dict) else ratio(s.change, base),
            PERCENT_CHANGE,
            FILES,
        ),
    ]
    rows = [Row(scenario.name, scenario) for scenario in summary.scenarios]
    rows.append(Row(_("Without a scenario"), {"best_estimate": base, "change": ""}, "total", FILES))
    yield Table(
        _("Scenarios"),
        columns,
        rows,
        [Note(_(LIABILITIES_ALONE))],
        labels=[_("Scenario")],
        chart="scenarios",
    )
    if duration := summary.duration:
        rows = [
            figure(_("Modified duration, in years"), duration.years, NUMBER),
            figure(
                _("Change if every rate rises by 0.01%"), duration.change_per_basis_point, CHANGE
            ),
        ]
        notes = [Note(_(NO_DURATION))] if duration.years is None else []
        if summary.totals.get("discretionary_benefits"):
            note = _("The bonuses rise with the rates, which shortens the duration.")
            notes.append(Note(note))
        yield Table(
            _("Interest and the best estimate"),
            ONE_VALUE,
            rows,
            notes,
            sheet=_("Summary"),
            is_subsection=True,
        )


def tolerance_of(run: Reconciliation) -> Figure:
    if run.tolerance is None:
        return Figure(run.relative_tolerance, PERCENT, rate(run.relative_tolerance or 0))
    return Figure(run.tolerance, NUMBER, localised(run.tolerance, ",.15g"))


def share_within(group: Agreement) -> float | None:
    """The share of the rows compared that agree, rounded down so that 100% means all."""
    return 10_000 * group.within_tolerance // group.compared / 10_000 if group.compared else None


def parallel_run_tables(run: Reconciliation | None) -> Iterator[Table]:
    if run is None:
        return
    total, tolerance = run.total, tolerance_of(run)
    amounts = [
        Column(_("This run"), "ours"),
        Column(_("Other system"), "theirs"),
        Column(_("Difference"), "difference", CHANGE),
    ]
    left_out = [
        Column(_("Rows in force with an empty cell"), "empty_cells", COUNT, SHEET),
        Column(_("Rows with an unreadable cell"), "unreadable_cells", COUNT, SHEET),
        Column(
            _("This run's reserve where the cell is empty or unreadable"),
            "ours_not_compared",
            MONEY,
            SHEET,
        ),
        Column(_("Rows not in force here, with no reserve there"), "not_in_force", COUNT, SHEET),
    ]
    columns = [
        Column(_("Rows compared"), "compared", COUNT),
        Column(_("Within tolerance"), "within_tolerance", COUNT),
        Column("%", share_within, PERCENT, PAGE),
        *amounts,
        Column(_("Without signs"), "absolute_differences", MONEY, SHEET),
        *left_out,
        Column(
            _("Rows compared that are not in force here"), "compared_not_in_force", COUNT, SHEET
        ),
        Column(_("Tolerance"), lambda __: tolerance, shown=SHEET),
    ]
    rows = [Row(group_names(run.by, group.names), group) for group in run.groups]
    rows.append(Row(_("Total"), total, "total"))
    if run.rejected_rows:
        rejected = {"compared": run.rejected_rows, "theirs": run.rejected_amount}
        rows.append(Row(_("Rejected rows that have a figure"), rejected, shown=SHEET))
    subject = _(
        "{reserve}: this run's, less the portfolio's column {column}.",
        reserve=result_label(run.reserve),
        column=run.column,
    )
    notes: list[str | Note] = [Note(subject), _(WHAT_IS_COMPARED)]
    if (within := share_within(total)) is not None:
        verdict = _(
            "Within the tolerance of {tolerance}: {share:.2f}% "
            "({within:,} of {compared:,} rows compared)",
            tolerance=tolerance.words,
            share=100 * within,
            within=total.within_tolerance,
            compared=total.compared,
        )
        notes.append(Note(verdict, TERMINAL))
    yield Table(
        _("Parallel run"),
        columns,
        rows,
        notes,
        labels=group_labels(run.by),
        sheet=_("Reconciliation"),
        chart="agreement",
        size=at("absolute_differences"),
        file="reconciliation.csv",
    )

    rows = [
        *(Row(column.title, column.cell(total)) for column in left_out),
        figure(_("Rejected rows that have a figure"), run.rejected_rows, COUNT),
        figure(_("The other system's reserve for those rows"), run.rejected_amount),
    ]
    rows = [row for row in rows if row.record.value]
    yield Table(_("Not compared"), ONE_VALUE, rows, shown=SCREENS, is_subsection=True)
    yield Table(
        _("Largest differences"),
        [product_column(), Column(_("Row"), "row", COUNT, FILES), *amounts],
        [
            Row(
                policy_label(policy.policy_id, policy.item),
                policy,
                shown=EVERYWHERE if n < MOST_DIFFERENCES_PRINTED else FILES,
            )
            for n, policy in enumerate(run.largest_differences)
        ],
        labels=[_("Policy")],
        if_empty=_("No row compared differs by as much as half a cent.") if total.compared else "",
        is_subsection=True,
    )


def reinsurance_tables(summary: Summary) -> Iterator[Table]:
    if (ceded := summary.reinsurance) is None:
        return
    totals = summary.totals
    amounts = {
        CONTRACTUAL: (totals["ceded_reserve"], ceded.net_contractual_reserve),
        BEST_ESTIMATE: (ceded.adjusted_recoverable, ceded.net_best_estimate),
    }
    note = _(
        "The ceded best estimate is after the adjustment for default. The reinsurer's share is "
        "an asset, so the accounts show the reserves gross."
    )
    yield Table(
        _("Reinsurance"),
        [Column(title, at(n)) for n, title in enumerate((_("Gross"), _("Ceded"), _("Net")))],
        [Row(result_label(name), (totals[name], *pair)) for name, pair in amounts.items()],
        [Note(note)],
    )
    columns = [
        Column(_("Rows ceded"), "policies", COUNT),
        Column(_("Ceded reserve"), "ceded_reserve"),
        Column(_("Recoverable"), "recoverable"),
        Column(_("Probability of default"), "default_probability", Format("percent", 3), FILES),
        Column(_("Adjustment for default"), "default_adjustment", short=_("Adjustment")),
        Column(_("Recoverable after the adjustment"), "adjusted_recoverable", MONEY, FILES),
    ]
    total = dict(ceded) | {
        "policies": sum(treaty.policies for treaty in ceded.treaties),
        "ceded_reserve": totals["ceded_reserve"],
        "recoverable": totals["reinsurance_recoverable"],
        "default_probability": "",
    }
    note = _(
        "A recoverable is negative where the reinsurer expects to receive more than it pays. The "
        "adjustment is the simplified one of Delegated Regulation (EU) 2015/35, article 61."
    )
    yield Table(
        _("Treaties"),
        columns,
        [*(Row(treaty.name, treaty) for treaty in ceded.treaties), Row(_("Total"), total, "total")],
        [note],
        labels=[_("Treaty")],
        is_subsection=True,
        file="treaties.csv",
    )


def profit_sharing_table(summary: Summary) -> Table:
    rows, notes, totals = [], [], summary.totals
    if "discretionary_benefits" in totals:
        rows.append(figure(_("Discretionary benefits"), totals["discretionary_benefits"]))
        rows.append(
            figure(_("of which time value of the guarantee"), totals["time_value"], style="part")
        )
        notes.append(_("Future bonuses are in the best estimate alone, gross of reinsurance."))
    if summary.bonus_balance:
        rows.append(figure(_("Profit already allocated"), summary.bonus_balance))
        notes.append(
            _(
                "Profit already allocated is the column bonus_balance. It is in both reserves, "
                "and not in the surrender values or the mean accounting rate."
            )
        )
    return Table(_("Profit sharing"), ONE_VALUE, rows, notes, sheet=_("Summary"))


def collective_table(summary: Summary) -> Table:
    columns = [
        Column(_("Rows in force"), "policies", COUNT),
        Column(_("Negative reserves"), "negative_reserves"),
        Column(result_label(CONTRACTUAL), CONTRACTUAL),
        Column(_("To add"), "to_add"),
    ]
    note = _(
        "Each class's reserve is net of its negative ones. If it is negative, the last column "
        "brings it to 0, and no total includes that amount. Negative reserves have no weight in "
        "the mean accounting rate."
    )
    return Table(
        _("Funeral business valued collectively"),
        columns,
        [Row(pooled.name, pooled) for pooled in summary.collective],
        [note],
        labels=[_("Class")],
        sheet=_("Collective funeral"),
    )

"""The tables of a run, in the order of its report."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import isclose
from typing import Any

from vitalicia.language import N_, Translated, _
from vitalicia.report.formats import (
    BEST_ESTIMATE,
    CONTRACTUAL,
    DIMENSION_TITLES,
    group_title,
    ratio,
    result_label,
    row_count,
)
from vitalicia.report.table import (
    CHANGE,
    COUNT,
    DATE,
    EVERYWHERE,
    FILES,
    MONEY,
    ONE_VALUE,
    PAGE,
    SCREENS,
    SHEET,
    TERMINAL,
    Column,
    Figure,
    Format,
    Note,
    Place,
    Row,
    Table,
    at,
    figure,
)
from vitalicia.report.tables.cash_flows import cash_flow_tables, supervisory_tables
from vitalicia.report.tables.closing import (
    accounts_table,
    collective_table,
    parallel_run_tables,
    profit_sharing_table,
    reinsurance_tables,
    scenario_tables,
)
from vitalicia.report.tables.common import (
    CONTROL_TOTALS,
    CONTROLS,
    WHAT_IS_COUNTED,
    Pair,
    Reject,
    differences_table,
    group_labels,
    group_names,
    in_force_columns,
    in_force_pairs,
    is_margin_part,
    pair_columns,
    policy_label,
    product_column,
    reject_tables,
    text_sheet,
    total_row,
    total_title,
    warnings_sheet,
)
from vitalicia.report.tables.risk import capital_tables, minimum_capital_table, process_risk_table
from vitalicia.schemas.comparison import Difference
from vitalicia.schemas.in_force import IN_FORCE_TITLES, PREMIUMS_IN_FORCE
from vitalicia.schemas.results import RESERVES, RESULTS, scenario_column
from vitalicia.schemas.summary import Group, Summary
from vitalicia.version import VERSION

FLOOR_TITLES = Translated(
    {
        "zero": N_("Zero"),
        "surrender_value": N_("Surrender value"),
        "tariff": N_("Tariff's table"),
        "unearned_premium": N_("Unearned premium"),
        "account_value": N_("Account balance"),
    }
)


def run_tables(
    summary: Summary,
    cash_flows: Sequence[Mapping[str, Any]] = (),
    *,
    portfolio: str = "",
    first_rejects: Sequence[Reject] = (),
    is_rerun: bool = False,
    differences: Sequence[Difference] = (),
) -> list[Table]:
    """`cash_flows` are by basis and year. `differences` are from the previous night's run."""
    figures = [
        *parallel_run_tables(summary.reconciliation),
        Table(_("From contractual reserve to best estimate"), chart="margin"),
        _floors(summary),
        collective_table(summary),
        accounts_table(summary),
        profit_sharing_table(summary),
        *reinsurance_tables(summary),
        *_groups(summary),
        *scenario_tables(summary),
        Table(_("First- against second-order mortality"), chart="mortality"),
        *cash_flow_tables(cash_flows, summary.outgo_mean_term),
        *capital_tables(summary.capital),
        minimum_capital_table(summary.templates),
        process_risk_table(summary.process_risk),
        *supervisory_tables(summary.supervisory),
        _shortfalls(summary),
    ]
    return [
        _totals(summary, portfolio),
        warnings_sheet(summary.warnings),
        *_since_earlier_run(summary, is_rerun, differences),
        # With no policy valued, tables of zeros would mislead.
        *(t if summary.policies else replace(t, shown=t.shown & SHEET) for t in figures),
        *reject_tables(summary.reject_reasons, first_rejects),
        text_sheet(_("Limits"), summary.limits),
    ]


def _weighted_rows(group: Group | Summary) -> float:
    return group.policies if group.policy_count is None else group.policy_count


def _further_totals(summary: Summary) -> dict[str, str]:
    """The titles of the totals beyond the reserves and premiums, such as shocks and scenarios."""
    titles = {
        scenario_column(s.name): _("Scenario: {name}", name=s.name) for s in summary.scenarios
    }
    return {
        name: total_title(name) if name in RESULTS else titles.get(name, name)
        for name in summary.totals
        if name not in (*RESERVES, *CONTROLS)
    }


def _totals(summary: Summary, portfolio: str) -> Table:
    """The page gives these as its headline, and the terminal gives the counts as sentences."""
    rows = [
        figure(_("Valuation date"), summary.valuation_date, DATE, shown=SHEET),
        *(
            figure(
                title,
                at("in_force", name)(summary),
                MONEY,
                shown=EVERYWHERE if summary.in_force else SHEET,
            )
            if name in PREMIUMS_IN_FORCE
            else figure(title, at("in_force", name)(summary), COUNT, shown=SHEET)
            for name, title in IN_FORCE_TITLES.items()
        ),
        figure(_("Rows read"), summary.rows, COUNT, shown=SHEET),
        figure(_("Rows valued"), summary.policies, COUNT, shown=SHEET),
        figure(
            _("Rows valued, weighted by policy_count"), _weighted_rows(summary), COUNT, shown=SHEET
        ),
        figure(_("Rows rejected"), summary.rejected, COUNT, shown=SHEET),
        *(
            figure(_("Rows left out ({reason})", reason=some.reason), some.rows, COUNT, shown=SHEET)
            for some in summary.left_out_reasons
        ),
        *(total_row(name, summary.totals[name]) for name in (*RESERVES, *CONTROLS)),
        figure(_("Rows with a shortfall"), summary.shortfall.policies, COUNT, shown=SHEET),
        figure(_("Shortfall"), summary.shortfall.amount, shown=SHEET),
    ]
    source = _(
        "{portfolio}, valued by vitalicia {version}. Amounts are in the portfolio's currency.",
        portfolio=portfolio,
        version=VERSION,
    )
    notes = [source, _(WHAT_IS_COUNTED), _(CONTROL_TOTALS)]
    return Table(
        _("Summary"), ONE_VALUE, rows, notes, shown=SHEET if summary.movement else SHEET | TERMINAL
    )


def _since_earlier_run(
    summary: Summary, is_rerun: bool, differences: Sequence[Difference]
) -> Iterator[Table]:
    if (moved := summary.movement) is None:
        return
    pairs = {
        name: Pair(summary.totals[name] - by, summary.totals[name])
        for name, by in moved.totals.items()
    }
    rows_valued = Pair(summary.policies - moved.policies, summary.policies, COUNT)
    rows = [
        Row(
            _("Valuation date"),
            Pair(moved.previous_date, summary.valuation_date, DATE),
            shown=SHEET if moved.previous_date == summary.valuation_date else EVERYWHERE,
        ),
        *in_force_pairs(moved.previous_in_force, summary.in_force, rows_valued),
        Row(_("Rows rejected"), Pair(summary.rejected - moved.rejected, summary.rejected, COUNT)),
        *(total_row(name, pairs[name]) for name in (*RESERVES, *CONTROLS)),
        *(
            Row(title, pairs[name], shown=SHEET)
            for name, title in _further_totals(summary).items()
            if name in pairs
        ),
    ]
    notes = [
        _("The earlier run is in {folder}.", folder=moved.previous),
        _("vitalicia compare gives the changes by group and by policy."),
        _(CONTROL_TOTALS),
    ]
    runs = _("Earlier run"), _("This run")
    title = _("By how much") if is_rerun else _("Movement since the previous run")
    yield Table(title, pair_columns(*runs), rows, notes, sheet=_("Change"))
    if differences:
        yield replace(
            differences_table(_("What else differs"), differences, *runs), is_subsection=True
        )


def _floors(summary: Summary) -> Table:
    reserve, floors = summary.totals[CONTRACTUAL], summary.floors
    before = reserve - summary.bonus_balance - sum(floor.amount for floor in floors.values())
    allocated = {"policies": "", "amount": summary.bonus_balance}
    rows = [
        Row(_("Before the floors"), {"policies": "", "amount": Figure(before)}, shown=FILES),
        *(
            Row(FLOOR_TITLES[name], floor, shown=EVERYWHERE if floor.policies else FILES)
            for name, floor in floors.items()
        ),
        *[Row(_("Profit already allocated"), allocated, shown=FILES)] * bool(summary.bonus_balance),
        Row(_("Contractual reserve"), {"policies": "", "amount": Figure(reserve)}, "total", FILES),
    ]
    note = _(
        "Each policy's reserve is at least its highest floor, and counts under that "
        "one. Real Decreto 2486/1998, articles 30, 32, 34.2 and 36.1."
    )
    columns = [
        Column(_("Rows held by it"), "policies", COUNT),
        Column(_("Amount"), "amount", CHANGE),
    ]
    return Table(
        _("Floors of the contractual reserve"),
        columns,
        rows,
        [note],
        labels=[_("Floor")],
        sheet=_("Floors"),
    )


def _group_columns(summary: Summary, premiums: Place, margin_parts: Place) -> list[Column]:
    """A page has no room for both the premiums and the margin's parts."""
    titles = {name: total_title(name) for name in CONTROLS} | _further_totals(summary)
    return [
        *in_force_columns(premiums, SHEET),
        *(
            Column(
                total_title(name),
                at("totals", name),
                MONEY,
                margin_parts if is_margin_part(name) else EVERYWHERE,
                short=total_title(name).rpartition(": ")[2].capitalize(),
            )
            for name in RESERVES
        ),
        Column(
            _("% of reserve"),
            lambda g: ratio(g.totals["margin"], g.totals[CONTRACTUAL]),
            Format("percent", 1),
            PAGE,
        ),
        *(Column(title, at("totals", name), shown=SHEET) for name, title in titles.items()),
        Column(_("Rows with a shortfall"), "shortfall.policies", COUNT, SHEET),
        Column(_("Shortfall"), "shortfall.amount", shown=SHEET),
        Column(_("Rows valued, weighted by policy_count"), _weighted_rows, COUNT, SHEET),
    ]


def _counted_in_each(summary: Summary, dimensions: Iterable[str], shown: Place) -> list[Note]:
    """A note for a table in which the groups' policies add up to more than the portfolio's."""
    sums = (sum(g.in_force.policies for g in summary.by[by] if g.in_force) for by in dimensions)
    if not summary.in_force or all(isclose(total, summary.in_force.policies) for total in sums):
        return []
    return [Note(_("A policy with rows in several groups counts in each."), shown)]


def _groups(summary: Summary) -> Iterator[Table]:
    standard = [
        Row(
            group_title(by, group.name),
            group,
            shown=FILES if by == "status" else EVERYWHERE,
            heading=title,
        )
        for by, title in DIMENSION_TITLES.items()
        for group in summary.by[by]
    ]
    chosen = [
        Row(
            group_names([by], [group.name]),
            group,
            shown=PAGE if by in DIMENSION_TITLES else EVERYWHERE,
            heading=title,
        )
        for by, title in zip(summary.grouped_by, group_labels(summary.grouped_by), strict=True)
        for group in summary.by[by]
    ]
    # The two tables share a sheet, which has one total at its end.
    continues = any(SHEET in row.shown for row in chosen)
    page_total, total = (Row(_("Total"), summary, "total", shown) for shown in (PAGE, FILES))
    table = Table(
        _("By product, class and age"),
        _group_columns(summary, SHEET | TERMINAL, EVERYWHERE),
        [*standard, page_total if continues else total],
        [
            Note(_(WHAT_IS_COUNTED), SHEET),
            Note(_(CONTROL_TOTALS), SHEET),
            *_counted_in_each(summary, DIMENSION_TITLES, SCREENS),
        ],
        sheet=_("Groups"),
        scaled=SCREENS,
        file="summary.csv",
    )
    yield replace(table, chart="ages")
    yield Table(
        _("Policies and premiums in force"),
        in_force_columns(),
        [*standard, total],
        [_(WHAT_IS_COUNTED)],
        shown=PAGE,
        scaled=PAGE,
    )
    table = replace(
        table,
        columns=_group_columns(summary, EVERYWHERE, SHEET | TERMINAL),
        size=at("totals", CONTRACTUAL),
    )
    if chosen:
        yield replace(
            table,
            title=_("By the chosen columns"),
            notes=[_(WHAT_IS_COUNTED), *_counted_in_each(summary, summary.grouped_by, TERMINAL)],
            rows=[*chosen, total if continues else page_total],
        )
    by = summary.grouped_by
    rows = [Row(group_names(by, group.names), group) for group in summary.combinations]
    yield replace(
        table,
        title=_("Combinations"),
        rows=rows,
        labels=group_labels(by),
        notes=(),
        sheet="",
        is_subsection=True,
    )


def _shortfalls(summary: Summary) -> Table:
    columns = [
        product_column(),
        Column(_("Row"), "row", COUNT),
        *(Column(result_label(name), name) for name in (CONTRACTUAL, BEST_ESTIMATE)),
        Column(_("Shortfall"), "amount"),
    ]
    rows = [Row(policy_label(p.policy_id, p.item), p) for p in summary.largest_shortfalls]
    short = summary.shortfall
    blanks = dict.fromkeys(("row", CONTRACTUAL, BEST_ESTIMATE), "")
    total = Row(
        _("In all: {policies}", policies=row_count(short.policies)),
        blanks | {"amount": short.amount},
        "total",
        PAGE,
    )
    return Table(
        _("Largest shortfalls"),
        columns,
        rows and [*rows, total],
        [_("Best estimate above contractual reserve. Other policies' margins are not set off.")],
        shown=FILES,
        labels=[_("Policy")],
        if_empty=_("No policy's best estimate exceeds its contractual reserve."),
    )

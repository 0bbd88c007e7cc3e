"""The workbook of a run: its reserves, cash flows and capital."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from vitalicia.language import _
from vitalicia.report.closing.accounts import accounting_figures, accounting_notes
from vitalicia.report.closing.groups import group_label
from vitalicia.report.formats import (
    COLUMN_TITLES,
    CONTRACTUAL,
    CONTROL_TITLES,
    CONTROL_TOTALS,
    DIMENSION_TITLES,
    FLOOR_TITLES,
    SHOCK_TITLES,
    group_title,
)
from vitalicia.report.in_force import WHAT_IS_COUNTED, since_previous
from vitalicia.report.summary_workbook.closing_sheets import closing_sheets, flow_titles
from vitalicia.report.summary_workbook.rejects_sheet import Reject, rejects_sheet
from vitalicia.report.summary_workbook.shared_sheets import (
    change_row,
    in_force_cells,
    limits_sheet,
    rejected_sheet,
    warnings_sheet,
)
from vitalicia.report.summary_workbook.writer import (
    Cell,
    Factor,
    Share,
    TableSheet,
    Total,
    Year,
    count_of,
    share_of,
    workbook,
)
from vitalicia.schemas.in_force import IN_FORCE_TITLES
from vitalicia.schemas.results import scenario_column
from vitalicia.schemas.summary import Capital, Group, ProcessRisk, Summary
from vitalicia.version import VERSION


def run_workbook(
    summary: Summary,
    portfolio: str,
    cash_flows: pa.Table | None,
    first_rejects: Sequence[Reject] = (),
) -> bytes:
    """`cash_flows` are the whole portfolio's, by basis and year."""
    sheets = [
        _overview(summary, portfolio),
        warnings_sheet(summary.warnings),
        *_groups(summary),
        _floors(summary),
        *_change(summary),
        *(_capital(summary.capital) if summary.capital else ()),
        *([_process_risk(summary.process_risk)] if summary.process_risk else ()),
        *closing_sheets(summary),
        *([_cash_flows(cash_flows)] if cash_flows is not None else ()),
        _shortfalls(summary),
        rejected_sheet(summary.reject_reasons),
        rejects_sheet(first_rejects, summary.rejected),
        limits_sheet(summary.limits),
    ]
    return workbook(sheets, summary.valuation_date, "summary.json")


def amount_titles() -> dict[str, str]:
    """Of the premiums and reserves. Each stands alone, as a heading must."""
    return dict(COLUMN_TITLES) | {
        "margin_mortality": _("Margin: mortality"),
        "margin_interest": _("Margin: interest"),
        "margin_other": _("Margin: other"),
        **CONTROL_TITLES,
    }


def _titles(summary: Summary) -> dict[str, str]:
    """Of each of the summary's totals."""
    titles = amount_titles()
    for name, title in SHOCK_TITLES.items():
        titles[name] = _("Shock: {name}", name=title)
    for scenario in summary.scenarios:
        titles[scenario_column(scenario.name)] = _("Scenario: {name}", name=scenario.name)
    return {
        name: titles.get(name, name) for name in titles | summary.totals if name in summary.totals
    }


def _count(group: Group | Summary) -> float:
    return count_of(group.policies if group.policy_count is None else group.policy_count)


def _overview(summary: Summary, portfolio: str) -> TableSheet:
    rows: list[list[Cell]] = [
        [_("Valuation date"), summary.valuation_date],
        *(
            [title, cell]
            for title, cell in zip(
                IN_FORCE_TITLES.values(), in_force_cells(summary.in_force), strict=True
            )
        ),
        [_("Rows read"), summary.rows],
        [_("Rows valued"), summary.policies],
        [_("Rows valued, weighted by policy_count"), _count(summary)],
        [_("Rows rejected"), summary.rejected],
    ]
    rows += [[title, summary.totals[name]] for name, title in amount_titles().items()]
    rows.append([_("Rows with a shortfall"), summary.shortfall.policies])
    rows.append([_("Shortfall"), summary.shortfall.amount])
    rows += [
        [f.title, Share(f.value) if f.is_rate else f.value] for f in accounting_figures(summary)
    ]
    if capital := summary.capital:
        rows.append([_("Life underwriting capital"), capital.total])
        rows.append([_("Risk margin, simplified"), capital.risk_margin.amount])
    if duration := summary.duration:
        rows.append([_("Modified duration, in years"), duration.years])
        rows.append([_("Change if every rate rises by 0.01%"), duration.change_per_basis_point])
    if summary.outgo_mean_term is not None:
        rows.append([_("Mean term of the outgo, in years"), summary.outgo_mean_term])
    note = _("{portfolio}, valued by vitalicia {version}. Amounts are in the portfolio's currency.")
    notes = [
        note.format(portfolio=portfolio, version=VERSION),
        _(WHAT_IS_COUNTED),
        _(CONTROL_TOTALS),
    ]
    notes += accounting_notes(summary)
    return TableSheet(_("Summary"), [_("Item"), _("Value")], rows, notes=notes)


def _groups(summary: Summary) -> Iterator[TableSheet]:
    titles = _titles(summary)
    header = [
        *IN_FORCE_TITLES.values(),
        _("Rows valued"),
        *titles.values(),
        _("Rows with a shortfall"),
        _("Shortfall"),
    ]
    header.append(_("Rows valued, weighted by policy_count"))

    def figures(group: Group | Summary) -> list[Cell]:
        amounts, short = (group.totals[name] for name in titles), group.shortfall
        return [
            *in_force_cells(group.in_force),
            group.policies,
            *amounts,
            short.policies,
            short.amount,
            _count(group),
        ]

    rows: list[list[Cell]] = [
        [title, group_title(dimension, group.name), *figures(group)]
        for dimension, title in DIMENSION_TITLES.items()
        for group in summary.by[dimension]
    ]
    rows += [
        [column, group_label([column], [group.name]), *figures(group)]
        for column, groups in summary.by.items()
        if column not in DIMENSION_TITLES
        for group in groups
    ]
    rows.append(Total([_("Total"), None, *figures(summary)]))
    yield TableSheet(
        _("Groups"),
        [_("By"), _("Group"), *header],
        rows,
        2,
        [_(WHAT_IS_COUNTED), _(CONTROL_TOTALS)],
        "summary.csv",
    )
    by = summary.grouped_by
    rows = [
        [*(group_label([c], [name]) for c, name in zip(by, g.names, strict=True)), *figures(g)]
        for g in summary.combinations
    ]
    yield TableSheet(_("Combinations"), [*by, *header], rows, len(by), source="summary.csv")


def _floors(summary: Summary) -> TableSheet:
    reserve, floors = summary.totals[CONTRACTUAL], summary.floors
    rows: list[list[Cell]] = [
        [_("Before the floors"), None, reserve - sum(floor.amount for floor in floors.values())]
    ]
    rows += [[FLOOR_TITLES[name], f.policies, f.amount] for name, f in floors.items()]
    rows.append(Total([_("Contractual reserve"), None, reserve]))
    return TableSheet(_("Floors"), [_("Floor"), _("Rows held by it"), _("Amount")], rows)


def _change(summary: Summary) -> Iterator[TableSheet]:
    if (movement := summary.movement) is None:
        return
    lines: list[tuple[str, float, float]]
    lines = [(_("Rows rejected"), summary.rejected, movement.rejected)]
    lines += [
        (title, summary.totals[name], movement.totals[name])
        for name, title in _titles(summary).items()
        if name in movement.totals
    ]
    rows: list[list[Cell]] = [[_("Valuation date"), movement.previous_date, summary.valuation_date]]
    rows += map(change_row, since_previous(summary))
    rows += [[title, now - by, now, by, share_of(by, now - by)] for title, now, by in lines]
    header = [_("Item"), _("Earlier run"), _("This run"), _("Change"), _("% change")]
    note = _("The earlier run is in {folder}.", folder=movement.previous)
    yield TableSheet(_("Change"), header, rows, notes=[note, _(CONTROL_TOTALS)])


def _capital(capital: Capital) -> Iterator[TableSheet]:
    def shock(name: str) -> str:
        return _("Lapse") if name == "lapse" else SHOCK_TITLES[f"scr_{name}"]

    rows: list[list[Cell]] = [[shock(name), amount] for name, amount in capital.risks.items()]
    rows.append([_("Diversification"), -capital.diversification])
    rows.append(Total([_("Life underwriting capital"), capital.total]))
    rows += [[shock(f"lapse_{name}"), amount] for name, amount in capital.lapse_shocks.items()]
    rows += [
        [_("Care annuities: {name}", name=SHOCK_TITLES[name]), amount]
        for name, amount in (capital.health or {}).items()
    ]
    note = _(
        "Lapse is the worst of its three shocks. Care annuities are outside the life capital. "
        "Neither the capital nor the risk margin is a complete Solvency II figure."
    )
    yield TableSheet(_("Capital"), [_("Risk"), _("Amount")], rows, notes=[note])
    margin = capital.risk_margin
    rows = [
        Total([_("Risk margin, simplified"), margin.amount]),
        [_("Cost of capital"), Share(margin.cost_of_capital)],
        [_("Risk margin: yearly decay"), Factor(margin.decay)],
        [_("Risk margin: floor of the decay"), Factor(margin.floor)],
    ]
    rows += [
        [_("Discounted capital of year {year}", year=year), amount]
        for year, amount in enumerate(margin.discounted_capital, 1)
    ]
    yield TableSheet(_("Risk margin"), [_("Item"), _("Value")], rows)


def _process_risk(risk: ProcessRisk) -> TableSheet:
    share = None if risk.loading_share is None else Share(risk.loading_share)
    rows: list[list[Cell]] = [
        [_("Single-life rows in force"), risk.policies],
        [_("Left out: two lives, or care"), risk.policies_left_out],
        [_("Contractual reserve of those covered"), risk.contractual_reserve],
        [_("Expected present value, without lapses"), risk.expected_value],
        [_("Standard deviation"), risk.standard_deviation],
        [
            _("Probability that the reserve suffices"),
            Share(risk.probability_sufficient),
        ],
        [_("Confidence"), Share(risk.confidence)],
        [_("Loading for that confidence"), risk.loading],
        [_("Loading as a share of the expected value"), share],
    ]
    return TableSheet(_("Process risk"), [_("Item"), _("Value")], rows)


def _cash_flows(flows: pa.Table) -> TableSheet:
    bases = {"first_order": _("First order"), "best_estimate": _("Best estimate")}
    titles = flow_titles() | {"present_value": _("Present value"), "reserve": _("Expected reserve")}
    rows: list[list[Cell]] = [
        [bases[line["basis"]], Year(line["year"]), *(line[name] for name in titles)]
        for line in flows.to_pylist()
    ]
    note = _(
        "These are the whole portfolio's flows, by year from the valuation date. "
        "cashflows.parquet has the full table, by product and group."
    )
    header = [_("Valuation basis"), _("Year"), *titles.values()]
    return TableSheet(_("Cash flows"), header, rows, 2, [note], "cashflows.parquet")


def _shortfalls(summary: Summary) -> TableSheet:
    rows: list[list[Cell]] = [
        [
            policy.policy_id,
            group_title("product", policy.product),
            policy.row,
            policy.contractual_reserve,
            policy.best_estimate_reserve,
            policy.amount,
        ]
        for policy in summary.largest_shortfalls
    ]
    header = [_("Policy"), _("Product"), _("Row"), _("Contractual reserve"), _("Best estimate")]
    return TableSheet(_("Largest shortfalls"), [*header, _("Shortfall")], rows, labels=2)

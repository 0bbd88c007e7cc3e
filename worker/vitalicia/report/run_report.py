"""The page and the workbook of a run."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import pyarrow as pa

from vitalicia.assumptions import Assumptions
from vitalicia.language import _
from vitalicia.report import run_charts
from vitalicia.report.basis import basis_section, record_section
from vitalicia.report.formats import last_name, long_date
from vitalicia.report.markup import (
    NOTHING,
    Html,
    bullets,
    page,
    section,
    table_sections,
    warnings_box,
)
from vitalicia.report.mortality import mortality_charts
from vitalicia.report.table import Table
from vitalicia.report.tables.common import (
    Reject,
    differences_table,
    policies_in_force,
    rows_left_out,
)
from vitalicia.report.tables.run import run_tables
from vitalicia.report.workbook import workbook
from vitalicia.schemas.comparison import Difference
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Manifest
from vitalicia.schemas.summary import Summary

# These differ between any two scheduled runs, so the page does not list them.
ROUTINE_DIFFERENCES = ("valuation_date", "portfolio")


def run_workbook(
    summary: Summary,
    portfolio: str,
    cash_flows: pa.Table | None,
    first_rejects: Sequence[Reject] = (),
) -> bytes:
    """`cash_flows` are the whole portfolio's, by basis and year."""
    flows = [] if cash_flows is None else cash_flows.to_pylist()
    tables = run_tables(summary, flows, portfolio=portfolio, first_rejects=first_rejects)
    return workbook(tables, summary.valuation_date, "summary.json")


def run_report(
    manifest: Manifest,
    summary: Summary,
    assumptions: Assumptions,
    cash_flows: pa.Table | None,
    differences: Sequence[Difference] | None,
) -> str:
    """`differences` are from the earlier run, or None if there is none to read."""
    job, flows = manifest.job, [] if cash_flows is None else cash_flows.to_pylist()
    if job.rerun_of:
        tables = [_basis_changes(job, differences), *run_tables(summary, flows, is_rerun=True)]
    else:
        news = [found for found in differences or () if found.key not in ROUTINE_DIFFERENCES]
        tables = run_tables(summary, flows, differences=news)
    charts: dict[str, Callable[[], Html]] = {
        "margin": partial(run_charts.margin_chart, summary),
        "ages": partial(run_charts.age_charts, summary.by["age_band"]),
        "scenarios": partial(run_charts.scenario_chart, summary),
        "mortality": partial(mortality_charts, summary, assumptions),
        "cash flows": partial(run_charts.cash_flow_charts, cash_flows),
    }
    if summary.reconciliation:
        charts["agreement"] = partial(run_charts.agreement_figures, summary.reconciliation)
    if summary.capital:
        charts["capital"] = partial(run_charts.capital_chart, summary.capital)
    left_out = rows_left_out(
        summary.rows, summary.policies, summary.rejected, summary.left_out_reasons
    )
    return page(
        _("Life valuation report: rerun") if job.rerun_of else _("Life valuation report"),
        _("Reserves at {valuation_date}", valuation_date=long_date(summary.valuation_date)),
        _subtitle(summary, last_name(job.portfolio)),
        run_charts.headline(summary),
        bullets(left_out) if left_out else NOTHING,
        warnings_box(summary.warnings),
        table_sections(tables, charts),
        basis_section(assumptions, [group.name for group in summary.by["risk_class"]]),
        section(_("Limits"), bullets(summary.limits), kind="whole"),
        record_section(manifest),
    )


def _subtitle(summary: Summary, portfolio: str) -> str:
    counts = (
        _("Rows valued: {rows:,}", rows=summary.policies),
        _("Rows rejected: {rejected:,}", rejected=summary.rejected),
    )
    in_force = [policies_in_force(summary.in_force)] if summary.in_force else []
    return " · ".join([portfolio, *in_force, *counts, _("amounts in the portfolio's currency")])


def _basis_changes(job: Job, differences: Sequence[Difference] | None) -> Table:
    tariff = (
        _(
            "Contracts were repriced on the new basis's tariff. A premium given in the "
            "portfolio stays."
        )
        if job.reprice
        else _("The tariff was kept: contracts stay priced as they were sold.")
    )
    note = _("A rerun of {rerun_of}.", rerun_of=job.rerun_of) + " " + tariff
    table = differences_table(
        _("What changed in the basis"), differences or (), _("Earlier run"), _("This run")
    )
    empty = (
        _("The earlier run's basis can no longer be read.")
        if differences is None
        else table.if_empty
    )
    return replace(table, notes=[note], if_empty=f"{note} {empty}")

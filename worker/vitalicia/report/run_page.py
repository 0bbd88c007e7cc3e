"""The report of a run: its sections, in order."""

from collections.abc import Sequence

import pyarrow as pa

from vitalicia.assumptions import Assumptions
from vitalicia.language import N_, _
from vitalicia.report import reserves
from vitalicia.report.basis import basis_section, record_section
from vitalicia.report.capital import capital_section, process_risk_section
from vitalicia.report.cash_flows import cash_flow_section
from vitalicia.report.changes import differences_table, totals_table
from vitalicia.report.closing.accounts import accounts_section
from vitalicia.report.closing.groups import own_groups_section
from vitalicia.report.closing.parallel_run import parallel_run_section
from vitalicia.report.closing.scenarios import scenario_section
from vitalicia.report.closing.supervisory import supervisory_section
from vitalicia.report.formats import CONTROL_TOTALS, count, last_name, long_date
from vitalicia.report.in_force import policies_in_force, since_previous
from vitalicia.report.markup import NOTHING, Html, bullets, note, page, section, tag, warnings_box
from vitalicia.report.mortality import mortality_section
from vitalicia.schemas.comparison import Difference
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Manifest
from vitalicia.schemas.summary import Summary

EVERY_NIGHT = ("valuation_date", "portfolio")
KEPT = N_("The tariff was kept: contracts stay priced as they were sold.")
REPRICED = N_(
    "Contracts were repriced on the new basis's tariff. A premium given in the portfolio stays."
)


def run_report(
    manifest: Manifest,
    summary: Summary,
    assumptions: Assumptions,
    cash_flows: pa.Table | None,
    differences: Sequence[Difference] | None,
) -> str:
    """`differences` are from the earlier run, or None if there is none to read."""
    job = manifest.job
    top = [reserves.headline(summary), warnings_box(summary.warnings)]
    if job.rerun_of:
        top += [_what_changed(job, differences), _movement(summary, _("By how much"), [])]
    else:
        news = [found for found in differences or () if found.key not in EVERY_NIGHT]
        top.append(_movement(summary, _("Movement since the previous run"), news))
    figures = []
    if summary.policies:
        figures = [
            parallel_run_section(summary.reconciliation),
            reserves.bridge(summary),
            reserves.floors(summary),
            accounts_section(summary),
            reserves.breakdown(summary),
            reserves.in_force(summary),
            own_groups_section(summary),
            scenario_section(summary),
            mortality_section(summary, assumptions),
            cash_flow_section(cash_flows, summary.outgo_mean_term),
            capital_section(summary),
            process_risk_section(summary.process_risk),
            supervisory_section(summary.supervisory),
            reserves.shortfalls(summary),
        ]
    return page(
        _("Life valuation report: rerun") if job.rerun_of else _("Life valuation report"),
        _("Reserves at {valuation_date}", valuation_date=long_date(summary.valuation_date)),
        _subtitle(summary, last_name(job.portfolio)),
        *top,
        *figures,
        reserves.rejected_rows(summary),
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


def _what_changed(job: Job, differences: Sequence[Difference] | None) -> Html:
    return section(
        _("What changed in the basis"),
        tag(
            "p",
            _("A rerun of {rerun_of}.", rerun_of=job.rerun_of) + " ",
            tag("strong", _(REPRICED) if job.reprice else _(KEPT)),
        ),
        note(_("The earlier run's basis can no longer be read."))
        if differences is None
        else differences_table(differences, _("Earlier run"), _("This run")),
    )


def _movement(summary: Summary, title: str, differences: Sequence[Difference]) -> Html:
    if (movement := summary.movement) is None:
        return NOTHING
    earlier = {name: summary.totals[name] - moved for name, moved in movement.totals.items()}
    before, after = _("Earlier run"), _("This run")
    if movement.previous_date != summary.valuation_date:
        before, after = long_date(movement.previous_date), long_date(summary.valuation_date)
    counts = map(count, (summary.rejected - movement.rejected, summary.rejected))
    rejected = [_("Rows rejected"), *counts, count(movement.rejected, signed=True), ""]
    parts = [
        totals_table(since_previous(summary), earlier, summary.totals, (before, after), rejected),
        note(_(CONTROL_TOTALS)),
        note(
            _("Against {previous}.", previous=movement.previous) + " ",
            tag("code", "vitalicia compare"),
            " " + _("goes by group and by policy."),
        ),
    ]
    if differences:
        parts += [tag("h3", _("What else differs")), differences_table(differences, before, after)]
    return section(title, *parts, kind="whole")

"""The summary of a run, from its chunks' subtotals."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from vitalicia.inputs.basis.basis_warnings import portfolio_warnings
from vitalicia.language import N_, Message, Rank, _, most_serious_first, python_wording, ranked
from vitalicia.numerics.exact_sums import UNIT, to_amount
from vitalicia.runs.figure_checks import figure_warnings
from vitalicia.runs.folder import CASH_FLOWS, REJECTS
from vitalicia.runs.store.plan import Plan, Subtotals
from vitalicia.runs.totals import subtotals
from vitalicia.runs.totals.book_figures import (
    BONUS_BALANCE,
    collective_classes,
    duration,
    mean_accounting_rate,
    one_year_cover,
    outgo_mean_term,
)
from vitalicia.runs.totals.cash_flows import CashFlowWriter
from vitalicia.runs.totals.column_names import (
    case_warnings,
    renamed_result_warnings,
    results_warnings,
)
from vitalicia.runs.totals.group_sums import GROUP, add_up, supervisory_figures, wants_figures
from vitalicia.runs.totals.grouping import Names, group_columns, reading_order, sums_by_group
from vitalicia.runs.totals.limits import limits
from vitalicia.runs.totals.parallel_run import reconciliation, reconciliation_warnings
from vitalicia.runs.totals.shared_ids import Surplus
from vitalicia.runs.totals.summary_files import files_by_group
from vitalicia.runs.totals.templates import template_figures
from vitalicia.runs.totals.treaties import reinsurance
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.closing import ScenarioTotal
from vitalicia.schemas.columns import HALF_A_CENT, Floor, Product
from vitalicia.schemas.in_force import InForceTotals
from vitalicia.schemas.results import scenario_column
from vitalicia.schemas.summary import (
    Combination,
    FloorTotal,
    Group,
    ProcessRisk,
    RepeatedIds,
    Shortfall,
    Summary,
)
from vitalicia.valuation.contracts.terms.notices import notice_texts, unused_key_warnings
from vitalicia.valuation.engine import Valuer
from vitalicia.valuation.results import carried_names
from vitalicia.valuation.risk.capital import life_capital, process_risk
from vitalicia.version import FORMAT_VERSION

_NEGATIVE_CLASS = N_(
    "The funeral policies of the collective class {name} have a negative reserve in all. Add "
    "{to_add:,.2f} to the contractual reserve to bring it to 0; no total includes that."
)
# At this skewness a probability is out by up to 2 points, and the loading at 99.5% by a tenth.
_MOST_SKEWNESS, _FEWEST_POLICIES = 0.3, 30
_REJECTED = N_(
    "Rows rejected, and left out of every figure: {rejected:,} of {rows:,}. See {rejects}."
)
_REPEATED = N_(
    "Rows that repeat an earlier policy id: {rows:,}, all valued. For example: {examples}."
)
_REPEATED_ITEMS = N_(
    "Rows that repeat an earlier policy id and item: {rows:,}, all valued. For example: {examples}."
)
_SHORTFALL = N_(
    "Rows whose best estimate exceeds their contractual reserve: {policies:,}, by {amount:,.2f} in "
    "all."
)
_REPRICED = N_(
    "Rows still paying premiums that have no `premium`, and were repriced on their tariff: "
    "{repriced_policies:,}."
)
_CARRIED_AS = N_("The portfolio's column {header} is carried into the results as {name}.")


def summarise(
    plan: Plan,
    valuer: Valuer,
    added: Subtotals,
    repeated: RepeatedIds,
    flows: CashFlowWriter | None,
    surplus: Surplus,
    results: pa.Schema,
) -> Summary:
    sums, job, basis = added.sums, plan.job, valuer.assumptions.basis

    def group(columns: Sequence[str], names: Names, of_group: list[int]) -> Group:
        return _group(" / ".join(names), of_group, valuer, surplus[tuple(columns), names])

    by: dict[str, list[Group]] = {
        dimension: [
            group([dimension], (name,), sums[f"{dimension}/{name}"])
            for name in names
            if f"{dimension}/{name}" in sums
        ]
        for dimension, names in subtotals.dimensions(valuer.assumptions.classes).items()
    }
    chosen = group_columns(job.by, plan.layout)
    columns = [column.name for column in chosen]
    compared = reconciliation(plan, columns or ["product"], added)
    used = {*(c.source for c in chosen if c.kind == "carried"), compared and compared.column}
    own = sums_by_group(sums, GROUP)
    by |= {
        name: [group([name], *pair) for pair in _by_column(name, n, own)]
        for n, name in enumerate(columns)
        if name not in by
    }
    combinations = [
        Combination(**dict(group(columns, names, own[names])), names=list(names))
        for names in (reading_order(columns, own) if len(columns) > 1 else ())
    ]
    by_sex = [sums[f"sex/{sex.name}"] for sex in by["sex"]]
    nothing = [0] * (subtotals.COUNTED + len(valuer.amount_names))
    book = group((), (), add_up([nothing, *by_sex]))
    figures = None
    if wants_figures(job, basis):
        in_force = {names: group(columns, names, own[names]).in_force for names in own}
        in_force = in_force or {(g.name,): g.in_force for g in by["product"]}
        in_force[()] = book.in_force
        figures = supervisory_figures(sums, columns or ["product"], flows, in_force)
    run_off = sums.get(subtotals.RUN_OFF, [])
    care = next((g.totals for g in by["product"] if g.name == Product.care_annuity.name), None)
    classes = basis.all_classes()
    in_use = [classes[group.name] for group in by["risk_class"]]
    capital = templates = None
    if basis.solvency:
        capital = life_capital(book.totals, care, run_off, basis.risk_margin, job.valuation_date)
    if capital and flows:
        shares = any(given.profit_sharing for given in in_use)
        templates = template_figures(sums, valuer.amount_names, basis, capital, flows, shares)
    left_out = _counts(sums, subtotals.LEFT_OUT)
    summary = Summary(
        format_version=FORMAT_VERSION,
        valuation_date=job.valuation_date,
        rows=plan.rows,
        policies=book.policies,
        policy_count=book.policy_count,
        rejected=sum(reason.rows for reason in added.reject_reasons),
        left_out=sum(left_out.values()),
        left_out_reasons=subtotals.left_out_reasons(left_out),
        in_force=book.in_force,
        totals=book.totals,
        floors=_floors(sums),
        shortfall=book.shortfall,
        by=by,
        largest_shortfalls=added.largest_shortfalls,
        reject_reasons=added.reject_reasons,
        repeated_ids=repeated,
        repriced_policies=sums[subtotals.REPRICED][0],
        unread_columns=[header for header in plan.layout.extra if header not in used],
        warnings=[],
        limits=list(limits(basis, in_use)),
        capital=capital,
        process_risk=process_risk(sums[subtotals.PROCESS_RISK], job.confidence)
        if job.process_risk
        else None,
        grouped_by=columns,
        combinations=combinations,
        scenarios=[_scenario(name, book) for name in basis.scenarios],
        duration=duration(sums, figures.total.amounts) if figures and basis.scenarios else None,
        outgo_mean_term=outgo_mean_term(flows.yearly()) if flows else None,
        reconciliation=compared,
        supervisory=figures,
        mean_accounting_rate=mean_accounting_rate(sums, valuer.assumptions.accounting_curve),
        one_year_cover=one_year_cover(sums),
        reinsurance=reinsurance(sums, basis, book.totals),
        bonus_balance=to_amount(sums.get(BONUS_BALANCE, [0])[0]),
        collective=list(collective_classes(sums, valuer.assumptions.classes)),
        templates=templates,
    )
    counts = _counts(sums, subtotals.NOTICE)
    notices = notice_texts(counts)
    unused = unused_key_warnings(valuer.assumptions, counts, [g.name for g in by["risk_class"]])
    of_figures = figure_warnings(added.findings, summary.policies)
    warnings = [*_warnings(summary, plan, basis), *unused, *of_figures, *notices]
    warnings += [ranked(Rank.minor, text) for text in _file_warnings(plan, summary, results, flows)]
    warnings = most_serious_first(warnings)
    reasons = (Message(r.reason, added.python_wording.get(r.reason)) for r in added.reject_reasons)
    wording = python_wording([*warnings, *reasons])
    texts = {"warnings": warnings, "notices": notices, "python_wording": wording}
    return summary.model_copy(update=texts)


def _counts(sums: dict[str, list[int]], kind: str) -> dict[str, int]:
    prefix = f"{kind}/"
    return {key.removeprefix(prefix): sums[key][0] for key in sums if key.startswith(prefix)}


def _by_column(
    column: str, place: int, own: dict[Names, list[int]]
) -> list[tuple[Names, list[int]]]:
    lines: dict[Names, list[list[int]]] = {}
    for names, sums in own.items():
        lines.setdefault((names[place],), []).append(sums)
    return [(names, add_up(lines[names])) for names in reading_order([column], lines)]


def _file_warnings(
    plan: Plan, summary: Summary, results: pa.Schema, flows: CashFlowWriter | None
) -> Iterator[str]:
    for header, name in carried_names(plan.layout.headers_to_carry).items():
        if name != header:
            yield _(_CARRIED_AS, header=header, name=name)
    yield from renamed_result_warnings(results)
    yield from results_warnings(results)
    if flows:
        yield from case_warnings(CASH_FLOWS, flows.header())
    for name, lines in files_by_group(summary):
        yield from case_warnings(name, list(map(str, next(lines))))


def _scenario(name: str, book: Group) -> ScenarioTotal:
    total = book.totals[scenario_column(name)]
    change = total - book.totals["best_estimate_reserve"]
    return ScenarioTotal(name=name, best_estimate=total, change=change)


def _floors(sums: dict[str, list[int]]) -> dict[str, FloorTotal]:
    totals = {}
    for name in Floor.labels()[1:]:
        policies, amount = sums.get(f"{subtotals.FLOORS}/{name}", (0, 0))
        totals[name] = FloorTotal(policies=policies // UNIT, amount=to_amount(amount))
    return totals


def _group(name: str, sums: list[int], valuer: Valuer, surplus: int) -> Group:
    """A group from its sums. `surplus` is the policies counted again in rows that share an id."""
    policies, policy_count, short, shortfall, rows, in_force, yearly, single, *totals = sums
    return Group(
        name=name,
        policies=policies // UNIT,
        policy_count=round(to_amount(policy_count), 6),
        totals=dict(zip(valuer.amount_names, map(to_amount, totals), strict=True)),
        shortfall=Shortfall(policies=short // UNIT, amount=to_amount(shortfall)),
        in_force=InForceTotals(
            policies=round(to_amount(in_force - surplus), 6),
            rows=rows // UNIT,
            yearly_premiums=to_amount(yearly),
            single_premiums=to_amount(single),
        ),
    )


def _process_risk_warnings(risk: ProcessRisk) -> Iterator[str]:
    if risk.skewness is None or risk.effective_policies is None:
        return
    if abs(risk.skewness) > _MOST_SKEWNESS or risk.effective_policies < _FEWEST_POLICIES:
        yield _(
            "Process risk rests on too few policies or deaths for its normal approximation, so "
            "its probability and loading are unreliable. The variance is spread as over "
            "{policies:,.1f} equal policies, and the skewness is {skewness:z.2f}; it needs at "
            "least {fewest} policies, and a skewness within ±{most}. `vitalicia quote` gives one "
            "contract's exact distribution.",
            policies=risk.effective_policies,
            skewness=risk.skewness,
            fewest=_FEWEST_POLICIES,
            most=_MOST_SKEWNESS,
        )


def _warnings(summary: Summary, plan: Plan, basis: Basis) -> Iterator[str]:
    if summary.rejected:
        warning = _(_REJECTED, rejected=summary.rejected, rows=summary.rows, rejects=REJECTS)
        yield ranked(Rank.serious, warning)
    if (repeated := summary.repeated_ids).rows:
        text = _REPEATED_ITEMS if "item" in plan.layout.inputs else _REPEATED
        warning = _(text, rows=repeated.rows, examples=", ".join(repeated.examples[:3]))
        yield ranked(Rank.serious, warning)
    for pooled in summary.collective:
        if pooled.to_add >= HALF_A_CENT:
            yield ranked(Rank.serious, _(_NEGATIVE_CLASS, name=pooled.name, to_add=pooled.to_add))
    if summary.shortfall.policies:
        yield _(_SHORTFALL, **dict(summary.shortfall))
    if summary.repriced_policies:
        yield _(_REPRICED, repriced_policies=summary.repriced_policies)
    if summary.process_risk:
        yield from _process_risk_warnings(summary.process_risk)
    if summary.reconciliation:
        yield from reconciliation_warnings(summary.reconciliation)
    yield from (*plan.layout.warnings, *plan.warnings)
    yield from portfolio_warnings(basis, [group.name for group in summary.by["risk_class"]])

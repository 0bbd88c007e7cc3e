"""The summary of a run, from its chunks' subtotals."""

from vitalicia.errors import InputError
from vitalicia.inputs.basis.basis_warnings import portfolio_warnings
from vitalicia.numerics.exact_sums import UNIT, to_amount
from vitalicia.runs.folder import REJECTS, RunFolder
from vitalicia.runs.store.csv_text import cents, csv_text
from vitalicia.runs.store.plan import Plan, Subtotals
from vitalicia.runs.totals import subtotals
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.columns import Floor, Product
from vitalicia.schemas.summary import FloorTotal, Group, Movement, RepeatedIds, Shortfall, Summary
from vitalicia.valuation.contracts.notices import notice_texts
from vitalicia.valuation.engine import Valuer
from vitalicia.valuation.results import carried_names
from vitalicia.valuation.risk.capital import life_capital, process_risk
from vitalicia.version import FORMAT_VERSION

LIMITS = [
    "A policy without `premium` is repriced on its class's tariff, by sex unless that is unisex.",
    "Amounts owed after a death (the rest of a guarantee, unpaid claims) are not included; "
    "enter a survivor's annuity as a single-life policy.",
    "Not modelled: profit sharing, the time value of guarantees, a separate provision for a "
    "unit-linked policy's death cover and expenses, and the special accounting provision for "
    "funeral business. Accounts are projected deterministically.",
]


def summarise(plan: Plan, valuer: Valuer, found: Subtotals, repeated: RepeatedIds) -> Summary:
    sums, job, basis = found.sums, plan.job, valuer.assumptions.basis
    by = {
        dimension: [
            _group(name, sums[f"{dimension}/{name}"], valuer)
            for name in names
            if f"{dimension}/{name}" in sums
        ]
        for dimension, names in subtotals.dimensions(valuer.assumptions.classes).items()
    }
    by_sex = [sums[f"sex/{group.name}"] for group in by["sex"]]
    nothing = [0] * (4 + len(valuer.amount_names))
    book = _group("", [sum(column) for column in zip(nothing, *by_sex, strict=True)], valuer)
    run_off = sums.get(subtotals.RUN_OFF, [])
    care = next((g.totals for g in by["product"] if g.name == Product.care_annuity.name), None)
    summary = Summary(
        format_version=FORMAT_VERSION,
        valuation_date=job.valuation_date,
        rows=plan.rows,
        policies=book.policies,
        policy_count=book.policy_count,
        rejected=sum(reason.rows for reason in found.reject_reasons),
        totals=book.totals,
        floors=_floors(sums),
        shortfall=book.shortfall,
        by=by,
        largest_shortfalls=found.largest_shortfalls,
        reject_reasons=found.reject_reasons,
        repeated_ids=repeated,
        repriced_policies=sums[subtotals.REPRICED][0],
        unread_columns=plan.layout.extra,
        warnings=[],
        limits=LIMITS,
        capital=life_capital(book.totals, care, run_off, basis.risk_margin, job.valuation_date)
        if basis.solvency
        else None,
        process_risk=process_risk(sums[subtotals.PROCESS_RISK], job.confidence)
        if job.process_risk
        else None,
    )
    prefix = f"{subtotals.NOTICE}/"
    notices = {key.removeprefix(prefix): sums[key][0] for key in sums if key.startswith(prefix)}
    warnings = [*_warnings(summary, plan, basis), *notice_texts(notices)]
    return summary.model_copy(update={"warnings": warnings})


def _floors(sums: dict[str, list[int]]) -> dict[str, FloorTotal]:
    totals = {}
    for name in Floor.labels()[1:]:
        policies, amount = sums.get(f"{subtotals.FLOORS}/{name}", (0, 0))
        totals[name] = FloorTotal(policies=policies // UNIT, amount=to_amount(amount))
    return totals


def _group(name: str, sums: list[int], valuer: Valuer) -> Group:
    policies, policy_count, short, shortfall, *totals = sums
    return Group(
        name=name,
        policies=policies // UNIT,
        policy_count=round(to_amount(policy_count), 6),
        totals=dict(zip(valuer.amount_names, map(to_amount, totals), strict=True)),
        shortfall=Shortfall(policies=short // UNIT, amount=to_amount(shortfall)),
    )


def _warnings(summary: Summary, plan: Plan, basis: Basis) -> list[str]:
    warnings, repeated, shortfall = [], summary.repeated_ids, summary.shortfall
    if summary.rejected:
        warnings.append(
            f"Rows rejected, and left out of every figure: {summary.rejected:,} of "
            f"{summary.rows:,}. See {REJECTS}."
        )
    if repeated.rows:
        warnings.append(
            f"Rows that repeat an earlier policy id: {repeated.rows:,}, all valued. "
            f"For example: {', '.join(repeated.examples[:3])}."
        )
    if shortfall.policies:
        warnings.append(
            f"Policies whose best estimate exceeds their contractual reserve: "
            f"{shortfall.policies:,}, by {shortfall.amount:,.2f} in all."
        )
    if summary.repriced_policies:
        warnings.append(
            f"Policies still paying premiums that have no `premium`, and were repriced on their "
            f"tariff: {summary.repriced_policies:,}."
        )
    warnings += [
        f"The portfolio's column {header} is carried into the results as {name}."
        for header, name in carried_names(plan.layout.headers_to_carry).items()
        if name != header
    ]
    together = portfolio_warnings(basis, plan.layout, [g.name for g in summary.by["risk_class"]])
    return [*warnings, *plan.layout.warnings, *plan.warnings, *together]


def with_movement(summary: Summary, previous: RunFolder) -> Summary:
    """The loss of the earlier run, or of its summary, costs only the movement."""
    try:
        earlier = previous.summary()
    except InputError as error:
        cause = error if previous.is_finished() else f"the run in {previous} is gone"
        warning = f"No movement is shown: {cause}."
        return summary.model_copy(update={"warnings": [*summary.warnings, warning]})
    movement = Movement(
        previous=str(previous),
        previous_date=earlier.valuation_date,
        policies=summary.policies - earlier.policies,
        rejected=summary.rejected - earlier.rejected,
        totals={
            name: total - earlier.totals[name]
            for name, total in summary.totals.items()
            if name in earlier.totals
        },
    )
    return summary.model_copy(update={"movement": movement})


def summary_csv(summary: Summary) -> str:
    def line(dimension: str, name: str, group: Group | Summary) -> list[object]:
        shortfall = [group.shortfall.policies, cents(group.shortfall.amount)]
        count = group.policies if group.policy_count is None else group.policy_count
        totals = map(cents, group.totals.values())
        return [dimension, name, group.policies, *totals, *shortfall, f"{count:.15g}"]

    header = ["by", "group", "policies", *summary.totals, "shortfall_policies", "shortfall_amount"]
    header.append("policy_count")
    groups = [line(by, group.name, group) for by, groups in summary.by.items() for group in groups]
    return csv_text([header, line("total", "total", summary), *groups])

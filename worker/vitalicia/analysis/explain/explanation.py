"""How a finished run came to one policy's figures, from the run folder alone."""

import csv
import io
import math
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from vitalicia.arrays import strings
from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.runs.folder import REJECTS, RunFolder
from vitalicia.schemas.columns import COLUMNS, HALF_A_CENT, RESULTS
from vitalicia.schemas.manifest import Manifest
from vitalicia.schemas.policies import without_carried
from vitalicia.valuation.audit import RESERVE_OF, audit_trail
from vitalicia.valuation.contracts.terms import Terms
from vitalicia.version import VERSION


@dataclass(frozen=True)
class Explanation:
    inputs: dict[str, Any]  # as given, with what the valuation derived from them
    assumptions: dict[str, str]
    results: dict[str, Any]  # as the run stored them
    years: list[dict[str, Any]]
    sums: dict[str, float]  # of the years' present values, by reserve
    warnings: list[str]


def explain(folder: RunFolder, policy_id: str, row: int | None = None) -> Explanation:
    manifest = folder.manifest()
    with folder.reading(manifest):
        found = _find(folder, manifest, policy_id, row)
        assumptions = folder.assumptions(manifest.basis)
    valued, years = audit_trail(decode_own(found), assumptions, manifest.job.valuation_date)
    ours = [name for name in found.column_names if name in (*COLUMNS, *RESULTS)]
    (stored,) = found.select(ours).to_pylist()
    sums = {
        reserve: math.fsum(year[f"{basis}_present_value"] for year in years)
        for basis, reserve in RESERVE_OF.items()
    }
    given = {name: stored[name] for name in COLUMNS if stored.get(name) is not None}
    return Explanation(
        inputs=given | _derived(valued.terms),
        assumptions=_assumptions_used(assumptions, stored["risk_class"], valued.terms),
        results={name: stored[name] for name in RESULTS if stored.get(name) is not None},
        years=years,
        sums=sums,
        warnings=[
            f"The run, by vitalicia {manifest.program_version}, has a {name} of "
            f"{stored[name]:,.2f}; vitalicia {VERSION} finds {total:,.2f}."
            for name, total in sums.items()
            if not math.isclose(total, stored[name], rel_tol=1e-12, abs_tol=HALF_A_CENT)
        ],
    )


def _find(folder: RunFolder, manifest: Manifest, policy_id: str, row: int | None) -> pa.Table:
    wanted, matches = strings([policy_id]), []
    for part in manifest.results:
        with (folder / part.path).open() as stream:
            file = pq.ParquetFile(stream)
            for group in range(file.num_row_groups):
                hits = pc.is_in(file.read_row_group(group, ["policy_id"])[0], value_set=wanted)
                if pc.any(hits).as_py():
                    matches.append(file.read_row_group(group).filter(hits))
    rows = [number for match in matches for number in match["row"].to_pylist()]
    if row in rows or (row is None and len(rows) == 1):
        return without_carried(pa.concat_tables(matches).slice(rows.index(row) if row else 0, 1))
    if rows:
        listed = ", ".join(map(str, rows[:10]))
        raise InputError(f"policy {policy_id} was valued in rows {listed}; choose one with --row")
    with io.TextIOWrapper((folder / REJECTS).open(), encoding="utf-8", newline="") as text:
        for line in csv.DictReader(text):
            if policy_id in (line["policy_id"].strip(), line["policy_id"].removeprefix("'")):
                cause = f"{line['column']} {line['value']!r}: {line['reason']}"
                raise InputError(f"policy {policy_id} (row {line['row']}) was rejected: {cause}")
    raise InputError(f"the run in {folder} has no policy {policy_id!r}; leading zeros count")


def _derived(terms: Terms) -> dict[str, float]:
    record = next(terms.blocks())[0]
    derived = {"technical_rate": record["technical_rate"], "age_at_issue": record["age"] / 12}
    if terms.given("birth_date_2"):
        derived["age_at_issue_2"] = record["age_2"] / 12
    if record["today"] >= 0:
        derived["years_since_issue"] = record["today"] / 12
    return {name: float(number) for name, number in derived.items()}


def _assumptions_used(assumptions: Assumptions, class_name: str, terms: Terms) -> dict[str, str]:
    basis, given = assumptions.basis, assumptions.classes[class_name]
    record = next(terms.blocks())[0]
    estimate, loadings, rate = basis.best_estimate, basis.loadings, record["technical_rate"]
    share, cap = given.tariff_male_share, basis.accounting_rate_cap
    accounting = f"{rate if cap is None else min(rate, cap):.4%}"
    if assumptions.accounting_curve and record["under_accounting_curve"]:
        accounting = f"{rate:.4%} or {assumptions.accounting_curve.name}, whichever gives more"
    curve, flat = assumptions.best_estimate_curve, rate if estimate.rate is None else estimate.rate
    expense = (
        loadings.administration * record["benefit"]
        if estimate.expense is None
        else estimate.expense
    )
    commission = loadings.acquisition if estimate.commission is None else estimate.commission
    used = {
        "age_basis": basis.age_basis,
        "tariff": given.tariff.name + ("" if share is None else f", unisex with {share:.0%} men"),
        "first_order": given.first_order.name,
        "second_order": given.second_order.name,
        "contractual_interest": accounting,
        "best_estimate_interest": curve.name if curve else f"{flat:.4%}",
        "administration": f"{loadings.administration:.4%} of the benefit, each year",
        "acquisition": f"{loadings.acquisition:.2%} of premiums",
        "expense": f"{expense:,.2f} a year, rising {estimate.inflation:.2%}",
        "commission": f"{commission:.2%} of premiums",
    }
    if given.lapse:
        rates = ", ".join(f"{lapse:.2%}" for lapse in given.lapse)
        used["lapses"] = f"{rates}, paying {given.surrender_share:.0%} of the reserve"
    if given.care:
        source = given.care.incidence
        incidence = f"polynomial {source}" if isinstance(source, tuple) else source.name
        used["care"] = f"incidence {incidence}, mortality times {given.care.mortality_factor:g}"
    return used

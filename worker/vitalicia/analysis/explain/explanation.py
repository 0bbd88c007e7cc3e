"""How a finished run came to one policy's figures, from the run folder alone."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pyarrow as pa

from vitalicia.analysis.explain.assumptions_used import assumptions_used, derived_inputs, floors
from vitalicia.analysis.explain.finding import find_row
from vitalicia.assumptions import Assumptions
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.language import N_, _, in_words
from vitalicia.runs.folder import RunFolder
from vitalicia.schemas.columns import HALF_A_CENT, Floor, inputs_among
from vitalicia.schemas.policies import Policies, without_carried
from vitalicia.schemas.results import RESULTS, scenario_column
from vitalicia.valuation.audit import CEDED_OF, RESERVE_OF, audit_trail
from vitalicia.valuation.engine import Valued
from vitalicia.version import VERSION

_NOW_REJECTED = N_("The run is by vitalicia {stored_by}; vitalicia {version} rejects this policy.")
_NOW_DIFFERENT = N_(
    "The run, by vitalicia {stored_by}, has a {name} of {stored:,.2f}; vitalicia {version} finds "
    "{valued:,.2f}."
)
_WHOSE_FIGURES = N_(
    "The results shown are the run's. The floors and years are those of vitalicia {version}{held}; "
    "the manual's page on upgrading says what has changed."
)


@dataclass(frozen=True)
class Explanation:
    inputs: dict[str, Any]  # as given, with what the valuation derived from them
    assumptions: dict[str, str]
    results: dict[str, Any]  # as the run stored them
    floors: dict[str, float]  # the contractual reserve before them, and the amount of each
    years: list[dict[str, Any]]
    sums: dict[str, float]  # of the years' present values, by reserve
    warnings: list[str]
    # If the policy is ceded: each reserve's gross, ceded and net amounts.
    reinsurance: dict[str, dict[str, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class StoredPolicy:
    row: pa.Table  # of the run's results
    assumptions: Assumptions
    valuation_date: date
    program_version: str

    def decoded(self) -> Policies:
        return decode_own(without_carried(self.row))


def stored_policy(
    folder: RunFolder, policy_id: str, row: int | None = None, item: str | None = None
) -> StoredPolicy:
    manifest = folder.manifest()
    with folder.reading(manifest):
        results = find_row(folder, manifest, policy_id, row, item)
        assumptions = folder.assumptions(manifest.basis)
    return StoredPolicy(results, assumptions, manifest.job.valuation_date, manifest.program_version)


def explanation_of(policy: StoredPolicy) -> Explanation:
    row, assumptions = without_carried(policy.row), policy.assumptions
    valued, years = audit_trail(policy.decoded(), assumptions, policy.valuation_date)
    scenarios = list(map(scenario_column, assumptions.basis.scenarios))
    results = (*RESULTS, *scenarios)
    ours = [*inputs_among(row.column_names), *filter(RESULTS.__contains__, row.column_names)]
    (stored,) = row.select(ours).to_pylist()
    stored |= {name: policy.row[name][0].as_py() for name in scenarios}
    sums = {
        reserve: math.fsum(year[f"{basis}_present_value"] for year in years)
        for basis, reserve in RESERVE_OF.items()
    }
    reinsurance = {}
    if years and "reinsurance_present_value" in years[0]:
        values = (year["reinsurance_present_value"] for year in years)
        sums["reinsurance_recoverable"] = math.fsum(values)
        for reserve, name in CEDED_OF.items():
            gross, ceded = stored[reserve], stored[name]
            reinsurance[reserve] = {"gross": gross, "ceded": ceded, "net": gross - ceded}
    given = {name: stored[name] for name in inputs_among(stored) if stored.get(name) is not None}
    return Explanation(
        inputs=given | derived_inputs(valued),
        assumptions=assumptions_used(assumptions, valued),
        results={name: stored[name] for name in results if stored.get(name) is not None},
        floors=floors(valued, assumptions),
        years=years,
        sums=sums,
        warnings=_differences(stored, valued, policy.program_version),
        reinsurance=reinsurance,
    )


def _differences(stored: dict[str, Any], valued: Valued, stored_by: str) -> list[str]:
    """A warning for each figure on which this version and the stored run disagree."""
    if not valued.valid[0]:
        return [_(_NOW_REJECTED, stored_by=stored_by, version=VERSION)]
    differences = [
        _(
            _NOW_DIFFERENT,
            stored_by=stored_by,
            name=name,
            stored=stored[name],
            version=VERSION,
            valued=valued[name][0],
        )
        for name in valued.amount_names
        if stored.get(name) is not None
        and not name.startswith("margin")
        and not math.isclose(valued[name][0], stored[name], rel_tol=1e-12, abs_tol=HALF_A_CENT)
    ]
    if not differences:
        return []
    floor = Floor(int(valued["reserve_floor"][0]))
    is_new = floor in (Floor.tariff, Floor.unearned_premium) and "reserve_floor" not in stored
    held = _(", whose {name} floor holds the reserve", name=in_words(floor.name)) if is_new else ""
    return [
        *differences,
        _(_WHOSE_FIGURES, version=VERSION, held=held),
    ]

"""How a finished run came to one policy's figures, from the run folder alone."""

import csv
import io
import math
from dataclasses import dataclass
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from vitalicia.analysis.explain.assumptions_used import assumptions_used, derived_inputs, floors
from vitalicia.arrays import strings
from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.language import N_, _, in_words, untranslated
from vitalicia.runs.folder import REJECTS, RunFolder
from vitalicia.runs.store.csv_text import unguarded
from vitalicia.schemas.columns import HALF_A_CENT, Floor, inputs_among
from vitalicia.schemas.manifest import Manifest
from vitalicia.schemas.policies import Policies, without_carried
from vitalicia.schemas.results import RESULTS, scenario_column
from vitalicia.valuation.audit import RESERVE_OF, audit_trail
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


@dataclass(frozen=True)
class StoredPolicy:
    row: pa.Table  # of the run's results
    assumptions: Assumptions
    valuation_date: date
    program_version: str

    def decoded(self) -> Policies:
        return decode_own(without_carried(self.row))


def stored_policy(folder: RunFolder, policy_id: str, row: int | None = None) -> StoredPolicy:
    manifest = folder.manifest()
    with folder.reading(manifest):
        results = _find(folder, manifest, policy_id, row)
        assumptions = folder.assumptions(manifest.basis)
    return StoredPolicy(results, assumptions, manifest.job.valuation_date, manifest.program_version)


def explain(folder: RunFolder, policy_id: str, row: int | None = None) -> Explanation:
    return explanation_of(stored_policy(folder, policy_id, row))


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
    given = {name: stored[name] for name in inputs_among(stored) if stored.get(name) is not None}
    return Explanation(
        inputs=given | derived_inputs(valued),
        assumptions=assumptions_used(assumptions, valued),
        results={name: stored[name] for name in results if stored.get(name) is not None},
        floors=floors(valued),
        years=years,
        sums=sums,
        warnings=_differences(stored, valued, policy.program_version),
    )


def _differences(stored: dict[str, Any], valued: Valued, stored_by: str) -> list[str]:
    """Warnings of the figures that this version finds otherwise than the run stored them."""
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
        return pa.concat_tables(matches).slice(rows.index(row) if row else 0, 1)
    if rows:
        listed = ", ".join(map(str, rows[:10]))
        raise InputError(
            untranslated(
                "policy {policy_id} was valued in rows {listed}; choose one with {--row}",
                policy_id=policy_id,
                listed=listed,
            )
        )
    with io.TextIOWrapper((folder / REJECTS).open(), encoding="utf-8", newline="") as text:
        for line in csv.DictReader(text):
            if policy_id in (line["policy_id"].strip(), unguarded(line["policy_id"]).strip()):
                cause = f"{line['column']} {line['value']!r}: {line['reason']}"
                raise InputError(f"policy {policy_id} (row {line['row']}) was rejected: {cause}")
    raise InputError(f"the run in {folder} has no policy {policy_id!r}; leading zeros count")

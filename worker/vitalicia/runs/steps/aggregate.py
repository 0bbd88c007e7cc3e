"""The last step of a run: check that every chunk is there once, and write the summary."""

from collections.abc import Iterator
from datetime import UTC, datetime

import pyarrow.parquet as pq

from vitalicia.errors import RunError, VitaliciaError
from vitalicia.inputs.portfolio.opening import portfolio_files
from vitalicia.runs import rejects
from vitalicia.runs.differences import Run
from vitalicia.runs.folder import (
    CASH_FLOWS,
    MANIFEST,
    REJECTS,
    RESULTS,
    SUMMARY,
    SUMMARY_CSV,
    WORK,
    RunFolder,
)
from vitalicia.runs.reporting import write_report
from vitalicia.runs.steps import value_chunk as chunk
from vitalicia.runs.store.csv_text import csv_text
from vitalicia.runs.store.fingerprints import Fingerprinter, changed, check_unchanged, write_file
from vitalicia.runs.store.parts import read_results
from vitalicia.runs.store.plan import ChunkRecord, Plan, Subtotals
from vitalicia.runs.totals.cash_flows import cash_flow_table
from vitalicia.runs.totals.ids import find_repeated
from vitalicia.runs.totals.subtotals import merged
from vitalicia.runs.totals.summary import summarise, summary_csv, with_movement
from vitalicia.schemas.manifest import Fingerprint, Manifest, Part
from vitalicia.schemas.summary import Summary
from vitalicia.storage import Location
from vitalicia.version import FORMAT_VERSION, VERSION


def aggregate(folder: RunFolder, token: str) -> Summary:
    """Finish the run. The manifest is written last, so it is safe to kill this or do it twice."""
    try:
        if not folder.is_finished():
            _finish(folder, token)
    except (VitaliciaError, OSError):
        if not folder.is_finished():  # else another aggregator won, and took the working files
            raise
    (folder / WORK).remove()
    folder.remove_drafts()
    return folder.summary()


def _finish(folder: RunFolder, token: str) -> None:
    plan, valuer = chunk.load_run(folder, token)
    _check_portfolio(plan, folder)
    parts: list[Part] = []
    found = merged(_subtotals(folder, plan, parts))
    repeated = find_repeated(
        [folder.chunk_file(planned.index, chunk.IDS) for planned in plan.chunks],
        sum(part.rows for part in parts),
        lambda: (batch[0] for batch in read_results(folder, parts, ["policy_id"])),
    )
    summary = summarise(plan, valuer, found, repeated)
    if summary.policies + summary.rejected != plan.rows:
        raise RunError(f"the chunks in {folder} do not add up to the {plan.rows:,} rows read")
    if plan.job.previous:
        previous = RunFolder(Location.of(plan.job.previous, folder.location.roots))
        summary = with_movement(summary, previous)
    outputs = [
        write_file(folder.location, SUMMARY, summary.to_json()),
        write_file(folder.location, SUMMARY_CSV, summary_csv(summary)),
        _write_rejects(folder, plan, parts),
    ]
    cash_flows = cash_flow_table(found.sums) if plan.job.cashflows else None
    if cash_flows is not None:
        with (folder / CASH_FLOWS).writing() as file:
            pq.write_table(cash_flows, stream := Fingerprinter(file))
        outputs.append(stream.fingerprint(CASH_FLOWS))
    manifest = Manifest(
        format_version=FORMAT_VERSION,
        program_version=VERSION,
        job=plan.job,
        started_at=plan.started_at,
        finished_at=datetime.now(UTC),
        rows=plan.rows,
        policies=summary.policies,
        rejected=summary.rejected,
        portfolio=[recorded.fingerprint for recorded in plan.portfolio],
        mapping=plan.mapping,
        reading_notes=plan.layout.notes,
        basis=plan.basis,
        results=parts,
        outputs=outputs,
    )
    write_report(Run(folder, manifest, summary, valuer.assumptions), cash_flows)
    (folder / MANIFEST).write(manifest.to_json())


def _check_portfolio(plan: Plan, folder: RunFolder) -> None:
    source = Location.of(plan.job.portfolio, folder.location.roots)
    files = portfolio_files(source) if source.exists() else []
    if [file.uri for file in files] != [recorded.fingerprint.path for recorded in plan.portfolio]:
        raise changed(source)
    for recorded, file in zip(plan.portfolio, files, strict=True):
        check_unchanged(recorded, file, thoroughly=True)


def _subtotals(folder: RunFolder, plan: Plan, parts: list[Part]) -> Iterator[Subtotals]:
    """Each chunk's in turn, adding its part to `parts`. A spoilt chunk is unmarked, for resume."""
    spoilt = []
    for planned in plan.chunks:
        file = folder.chunk_file(planned.index, chunk.RECORD)
        record = ChunkRecord.parse(file.read(), file) if file.exists() else None
        if (
            record is None
            or (record.token, record.index) != (plan.token, planned.index)
            or (folder / record.part.path).info().size != record.part.bytes
        ):
            file.remove()
            spoilt.append(planned)
            continue
        parts.append(record.part)
        yield record.subtotals
    if spoilt:
        raise RunError(
            f"{spoilt[0]} is missing or damaged, of {len(spoilt)} in all; resume the run"
        )
    listed = {f"{RESULTS}/{name}" for name in (folder / RESULTS).names() if name[0] not in "._"}
    if strays := listed - {part.path for part in parts}:
        raise RunError(f"{folder / min(strays)} is not from this run; remove it and resume")


def _write_rejects(folder: RunFolder, plan: Plan, parts: list[Part]) -> Fingerprint:
    with (folder / REJECTS).writing() as file:
        stream = Fingerprinter(file)
        stream.write(csv_text([rejects.HEADER]).encode())
        for planned, part in zip(plan.chunks, parts, strict=True):
            if part.rows < planned.rows:
                stream.write(folder.chunk_file(planned.index, chunk.REJECTS).read())
    return stream.fingerprint(REJECTS)

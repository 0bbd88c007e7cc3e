"""The last step of a run: check that every chunk is there once, and write the summary."""

import errno
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from datetime import UTC, datetime
from functools import partial
from typing import Any

import pyarrow as pa
from pydantic import TypeAdapter

from vitalicia.errors import InputError, RunError, StorageError
from vitalicia.formulas import FORMULAS
from vitalicia.inputs.portfolio.opening import portfolio_files
from vitalicia.report.formats import last_name
from vitalicia.report.run_report import run_report, run_workbook
from vitalicia.report.tables.common import LONGEST_TEXT, MOST_REJECTS, Reject
from vitalicia.runs import rejects
from vitalicia.runs.differences import Run
from vitalicia.runs.folder import (
    CASH_FLOWS,
    JOB,
    MANIFEST,
    REJECTS,
    REPORT,
    RESULTS,
    SUMMARY,
    WORK,
    WORKBOOK,
    RunFolder,
)
from vitalicia.runs.previous_run import (
    differences_from_previous,
    with_movement,
    with_tariff_warning,
)
from vitalicia.runs.row_keys import item_fields, row_keys, stored_items, without_left_out
from vitalicia.runs.steps import value_chunk as chunk
from vitalicia.runs.store.fingerprints import Fingerprinter, changed, check_unchanged, write_file
from vitalicia.runs.store.parts import read_results
from vitalicia.runs.store.plan import ChunkRecord, Plan, Subtotals
from vitalicia.runs.store.run_draft import RunDraft, publish_draft, published
from vitalicia.runs.totals.cash_flows import CashFlowWriter
from vitalicia.runs.totals.flow_files import added_up
from vitalicia.runs.totals.group_sums import check_group_sums
from vitalicia.runs.totals.grouping import group_columns
from vitalicia.runs.totals.ids import find_repeated
from vitalicia.runs.totals.shared_ids import Surplus, results_schema, surplus_policies
from vitalicia.runs.totals.subtotals import merged
from vitalicia.runs.totals.summary import summarise
from vitalicia.runs.totals.summary_files import summary_files
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.manifest import Fingerprint, Manifest, Part
from vitalicia.schemas.summary import Summary
from vitalicia.storage import Location
from vitalicia.storage.drafts import taken_over
from vitalicia.storage.faults import retried
from vitalicia.version import FORMAT_VERSION, VERSION

_MOST_GROUPS_INDENTED = 1000


def aggregate(folder: RunFolder, token: str) -> Summary:
    """Finish the run, and return its own summary. It is safe to kill this, or to do it twice."""
    summary = publish_draft(
        folder, token, lambda: _finish(folder, RunDraft.of(folder, token), token)
    )
    if summary is not None:
        return summary
    # Another process has finished with the draft.
    if (manifest := published(folder, token)) is None:
        raise taken_over(folder)
    return folder.summary(manifest)


def _finish(folder: RunFolder, draft: RunDraft, token: str) -> tuple[Summary, dict[str, str]]:
    """Write the run's totals. Return its summary, and where each of its files is in the draft."""
    plan, valuer = chunk.load_run(folder, token)
    # Two aggregators differ in their times at least, so each writes in a place of its own.
    own = f"totals-{uuid.uuid4().hex[:12]}"
    out = draft / own
    parts: list[Part] = []
    with _meanwhile(lambda: _check_portfolio(plan, folder)):
        subtotals = merged(_subtotals(draft, plan, parts))
        check_group_sums(subtotals.sums, plan.job.by)
        repeated = find_repeated(
            [draft.chunk_file(planned.index, chunk.IDS) for planned in plan.chunks],
            sum(part.rows for part in parts),
            lambda: _valued_keys(draft.as_run, parts),
        )
        surplus = Surplus()
        if repeated.rows or "item" in plan.layout.inputs:  # the items of a policy share its id
            columns = group_columns(plan.job.by, plan.layout)
            surplus = surplus_policies(draft.as_run, parts, columns, plan.layout.headers_to_carry)
    flows, flow_files = _write_cash_flows(out, draft, plan, valuer.assumptions.basis)
    schema = results_schema(draft.as_run, parts)
    summary = summarise(plan, valuer, subtotals, repeated, flows, surplus, schema)
    del subtotals  # with many groups, it is as large as the summary
    if summary.policies + summary.rejected + summary.left_out != plan.rows:
        raise RunError(f"the chunks in {folder} do not add up to the {plan.rows:,} rows read")
    if plan.job.previous:
        previous = RunFolder(Location.of(plan.job.previous, folder.location.roots))
        summary = with_movement(summary, previous)
        if plan.job.rerun_of is None:
            summary = with_tariff_warning(summary, valuer.assumptions, previous)
    yearly = flows.yearly() if flows else None
    rejects_file, rejected = _write_rejects(out, draft, plan, parts)
    workbook = run_workbook(summary, last_name(plan.job.portfolio), yearly, rejected)
    outputs = [
        _write_summary(out, summary),
        *(write_file(out, name, text) for name, text in summary_files(summary)),
        rejects_file,
        *flow_files,
        write_file(out, WORKBOOK, workbook),
    ]
    manifest = Manifest(
        format_version=FORMAT_VERSION,
        program_version=VERSION,
        formulas=FORMULAS,
        job=plan.job,
        started_at=plan.started_at,
        finished_at=datetime.now(UTC),
        rows=plan.rows,
        policies=summary.policies,
        rejected=summary.rejected,
        left_out=summary.left_out,
        portfolio=[recorded.fingerprint for recorded in plan.portfolio],
        mapping=plan.mapping,
        reading_notes=plan.layout.notes,
        basis=plan.basis,
        results=parts,
        outputs=outputs,
    )
    write_report(Run(RunFolder(out), manifest, summary, valuer.assumptions), yearly)
    (out / JOB).write(plan.job.to_json())
    (out / MANIFEST).write(manifest.to_json())
    files = {file.path: file.path for file in (*plan.basis, *parts)}
    return summary, files | {name: f"{own}/{name}" for name in out.files()}


def _valued_keys(folder: RunFolder, parts: list[Part]) -> Iterator[pa.Array]:
    fields = ["policy_id", "contractual_reserve", *item_fields(results_schema(folder, parts))]
    for batch in read_results(folder, parts, fields):
        results = without_left_out(pa.Table.from_batches([batch]))
        keys = {"policy_id": results["policy_id"]} | stored_items(results)
        yield row_keys(pa.Table.from_arrays(list(keys.values()), list(keys)))


def write_report(run: Run, cash_flows: pa.Table | None) -> None:
    differences = differences_from_previous(run)
    page = run_report(run.manifest, run.summary, run.assumptions, cash_flows, differences)
    (run.folder / REPORT).write(page)


@contextmanager
def _meanwhile(check: Callable[[], None]) -> Iterator[None]:
    """Run a check in a thread beside the block. If both fail, the check's error is raised."""
    with ThreadPoolExecutor(1) as pool:
        checked = pool.submit(copy_context().run, check)
        try:
            yield
        finally:
            checked.result()


def _check_portfolio(plan: Plan, folder: RunFolder) -> None:
    source = Location.of(plan.job.portfolio, folder.location.roots)
    files = portfolio_files(source) if source.exists() else []
    if [file.uri for file in files] != [recorded.fingerprint.path for recorded in plan.portfolio]:
        raise changed(source)
    for recorded, file in zip(plan.portfolio, files, strict=True):
        check_unchanged(recorded, file, thoroughly=True)


def _subtotals(draft: RunDraft, plan: Plan, parts: list[Part]) -> Iterator[Subtotals]:
    """Yield each chunk's subtotals, adding its part to `parts`. A damaged one is left to redo.

    Only a listing says that a file is missing. NFS answers a probe from its cache, which may
    date from before another machine wrote the file.
    """
    listed = {f"{name}/{file}" for name in (WORK, RESULTS) for file in (draft / name).names()}
    damaged = []
    for planned in plan.chunks:
        file, record = draft.chunk_file(planned.index, chunk.RECORD), None
        kinds = [chunk.RECORD, *[chunk.FLOWS] * bool(plan.job.cash_flow_periods)]
        needed = {f"{WORK}/{draft.chunk_file(planned.index, kind).name}" for kind in kinds}
        if {*needed, draft.part_name(planned.index)} <= listed:
            with suppress(InputError):
                record = ChunkRecord.parse(_opened(file, lambda stream: stream.read()), file)
        if (
            record
            and _opened(draft / record.part.path, lambda part: part.size()) == record.part.bytes
        ):
            parts.append(record.part)
            yield record.subtotals
        else:
            file.remove_file()
            damaged.append(planned)
    if damaged:
        raise RunError(
            f"{damaged[0]} is missing or damaged, of {len(damaged)} in all; resume the run"
        )


@retried
def _opened(file: Location, look: Callable[[pa.NativeFile], Any]) -> Any:
    """Apply `look` to a file that its folder lists, retrying if it cannot be opened yet."""
    try:
        with file.open() as stream:
            return look(stream)
    except InputError as error:
        fault = StorageError(
            f"{error}, though its folder lists it; on NFS, see docs/run-folders.md"
        )
        fault.errno = errno.ESTALE
        raise fault from None


def _write_summary(out: Location, summary: Summary) -> Fingerprint:
    """Write summary.json, without indentation if it has very many groups."""
    is_huge = summary.supervisory and len(summary.supervisory.groups) > _MOST_GROUPS_INDENTED
    with (out / SUMMARY).writing() as file:
        stream = Fingerprinter(file)
        stream.write(TypeAdapter(Summary).dump_json(summary, indent=None if is_huge else 2))
        stream.write(b"\n")
    return stream.fingerprint(SUMMARY)


def _write_cash_flows(
    out: Location, draft: RunDraft, plan: Plan, basis: Basis
) -> tuple[CashFlowWriter | None, list[Fingerprint]]:
    if not (periods := plan.job.cash_flow_periods):
        return None, []
    columns = [column.name for column in group_columns(plan.job.by, plan.layout)]
    flows = CashFlowWriter(columns, periods, basis)
    files = [draft.chunk_file(planned.index, chunk.FLOWS) for planned in plan.chunks]
    with (out / CASH_FLOWS).writing() as file:
        flows.write(stream := Fingerprinter(file), added_up([partial(_stream, f) for f in files]))
    pa.default_memory_pool().release_unused()  # the summary of many groups needs the room
    return flows, [stream.fingerprint(CASH_FLOWS)]


def _stream(file: Location) -> pa.NativeFile:
    """Open a file with a buffer, since on S3 each read is a request."""
    return pa.BufferedInputStream(file.open(), 1 << 20)


def _write_rejects(
    out: Location, draft: RunDraft, plan: Plan, parts: list[Part]
) -> tuple[Fingerprint, list[Reject]]:
    """Join the chunks' rejects. Return the file's fingerprint, and its first rows."""
    first: list[Reject] = []
    with (out / REJECTS).writing() as file:
        stream = Fingerprinter(file)
        stream.write(rejects.header_line(plan.layout))
        for planned, part in zip(plan.chunks, parts, strict=True):
            if part.rows < planned.rows:
                stream.write(lines := draft.chunk_file(planned.index, chunk.REJECTS).read())
                if room := MOST_REJECTS - len(first):
                    first += map(Reject._make, rejects.first_lines(lines, room, LONGEST_TEXT))
    return stream.fingerprint(REJECTS), first

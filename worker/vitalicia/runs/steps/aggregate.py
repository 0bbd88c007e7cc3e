"""The last step of a run: check that every chunk is there once, and write the summary."""

import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from datetime import UTC, datetime
from functools import partial
from typing import TypeVar

import pyarrow as pa
from pydantic import TypeAdapter

from vitalicia.errors import RunError
from vitalicia.formulas import FORMULAS
from vitalicia.language import _
from vitalicia.report.formats import last_name
from vitalicia.report.run_report import run_report, run_workbook
from vitalicia.report.tables.common import LONGEST_TEXT, MOST_REJECTS, Reject
from vitalicia.runs import rejects
from vitalicia.runs.folder import (
    CASH_FLOWS,
    JOB,
    MANIFEST,
    REJECTS,
    REPORT,
    SUMMARY,
    WORK,
    WORKBOOK,
    Run,
    RunFolder,
)
from vitalicia.runs.previous_run import (
    differences_from_previous,
    with_change_since,
    with_tariff_warning,
)
from vitalicia.runs.steps import value_chunk as chunk
from vitalicia.runs.steps.hashing import checked_portfolio
from vitalicia.runs.steps.repeats import repeated_ids
from vitalicia.runs.steps.tasks import do_task, workload
from vitalicia.runs.store.fingerprints import Fingerprinter, write_file
from vitalicia.runs.store.plan import Plan, Subtotals
from vitalicia.runs.store.run_draft import RunDraft, publish_draft, published
from vitalicia.runs.totals.cash_flows import CashFlowWriter
from vitalicia.runs.totals.flow_files import added_up
from vitalicia.runs.totals.group_sums import check_group_sums
from vitalicia.runs.totals.grouping import group_columns
from vitalicia.runs.totals.shared_ids import results_schema
from vitalicia.runs.totals.subtotals import merged
from vitalicia.runs.totals.summary import summarise
from vitalicia.runs.totals.summary_files import summary_files
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.manifest import Fingerprint, Manifest, Part
from vitalicia.schemas.summary import Summary
from vitalicia.storage import Location
from vitalicia.storage.drafts import taken_over
from vitalicia.storage.parallel import in_parallel
from vitalicia.storage.small_files import NONE_KEPT, SMALL
from vitalicia.version import FORMAT_VERSION, VERSION

Result = TypeVar("Result")

_MOST_GROUPS_INDENTED = 1000
_REJECTS_AT_ONCE = 8  # each may have a line for every row of its chunk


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
    while plan.is_spread and (tasks := workload(folder, plan).missing):  # none, if others did them
        for task in tasks:
            do_task(folder, token, task.index)
    # Two aggregators differ in their times at least, so each writes in a place of its own.
    own = f"totals-{uuid.uuid4().hex[:12]}"
    out = draft / own
    parts: list[Part] = []
    with _in_background(lambda: checked_portfolio(draft, plan)) as portfolio:
        subtotals = merged(_subtotals(draft, plan, parts))
        check_group_sums(subtotals.sums, plan.job.by)
        searched, repeated, surplus = repeated_ids(draft, plan, parts)
    flows, flow_files = _write_cash_flows(out, draft, plan, valuer.assumptions.basis)
    schema = results_schema(draft.as_run, parts)
    summary = summarise(plan, valuer, subtotals, repeated, flows, surplus, schema)
    del subtotals  # with many groups, it is as large as the summary
    if summary.policies + summary.rejected + summary.left_out != plan.rows:
        raise RunError(
            _(
                "the chunks in {folder} do not add up to the {rows:,} rows read",
                folder=folder,
                rows=plan.rows,
            )
        )
    if searched != summary.policies:
        raise RunError(
            _("the hashes of the policy ids in {folder} are damaged; run it again", folder=folder)
        )
    if plan.job.previous:
        previous = RunFolder(Location.of(plan.job.previous, folder.location.roots))
        summary = with_change_since(summary, previous)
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
        portfolio=portfolio.result(),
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


def write_report(run: Run, cash_flows: pa.Table | None) -> None:
    differences = differences_from_previous(run)
    page = run_report(run.manifest, run.summary, run.assumptions, cash_flows, differences)
    (run.folder / REPORT).write(page)


@contextmanager
def _in_background(check: Callable[[], Result]) -> Iterator[Future[Result]]:
    """Run a check in a thread beside the block. If both fail, the check's error is raised."""
    with ThreadPoolExecutor(1) as pool:
        checked = pool.submit(copy_context().run, check)
        try:
            yield checked
        finally:
            checked.result()


def _subtotals(draft: RunDraft, plan: Plan, parts: list[Part]) -> Iterator[Subtotals]:
    """Yield each chunk's subtotals, adding its part to `parts`."""
    for record in chunk.chunk_records(draft, plan):
        parts.append(record.part)
        yield record.subtotals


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
    streams = in_parallel(draft / WORK, _stream, files)
    with (out / CASH_FLOWS).writing() as file:
        flows.write(stream := Fingerprinter(file), added_up([partial(next, streams)] * len(files)))
    pa.default_memory_pool().release_unused()  # the summary of many groups needs the room
    return flows, [stream.fingerprint(CASH_FLOWS)]


def _stream(file: Location) -> pa.NativeFile:
    """Open a file with a buffer, since on S3 each read is a request."""
    stream = NONE_KEPT.open(file)
    return pa.BufferedInputStream(stream, max(1, min(SMALL, stream.size())))


def _write_rejects(
    out: Location, draft: RunDraft, plan: Plan, parts: list[Part]
) -> tuple[Fingerprint, list[Reject]]:
    """Join the chunks' rejects. Return the file's fingerprint, and its first rows."""
    first: list[Reject] = []
    files = [
        draft.chunk_file(planned.index, chunk.REJECTS)
        for planned, part in zip(plan.chunks, parts, strict=True)
        if part.rows < planned.rows
    ]
    with (out / REJECTS).writing() as file:
        stream = Fingerprinter(file)
        stream.write(rejects.header_line(plan.layout))
        for lines in in_parallel(draft / WORK, Location.read, files, _REJECTS_AT_ONCE):
            stream.write(lines)
            if room := MOST_REJECTS - len(first):
                first += map(Reject._make, rejects.first_lines(lines, room, LONGEST_TEXT))
    return stream.fingerprint(REJECTS), first

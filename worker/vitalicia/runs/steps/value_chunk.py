"""The second step of a run: value one chunk. Doing it twice writes the same files twice."""

import errno
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import lru_cache
from typing import Any

import pyarrow as pa

from vitalicia.arrays import from_numpy, whole
from vitalicia.errors import InputError, RunError, StorageError
from vitalicia.inputs.portfolio.decoding import decode
from vitalicia.language import _
from vitalicia.runs.folder import RESULTS, WORK, RunFolder
from vitalicia.runs.rejects import reject_lines
from vitalicia.runs.row_keys import row_keys
from vitalicia.runs.steps.chunking import BATCH_ROWS, read_chunk
from vitalicia.runs.store.csv_text import csv_text
from vitalicia.runs.store.fingerprints import Fingerprinter
from vitalicia.runs.store.parts import as_stored, part_writer
from vitalicia.runs.store.plan import Chunk, ChunkRecord, Plan, Subtotals
from vitalicia.runs.store.run_draft import RunDraft
from vitalicia.runs.totals.batch_flows import GroupedBatch, value_in_groups
from vitalicia.runs.totals.book_figures import slope_sums
from vitalicia.runs.totals.flow_files import added_up, set_aside, write_flows
from vitalicia.runs.totals.group_sums import (
    check_group_sums,
    figure_sums,
    own_group_sums,
    wants_figures,
)
from vitalicia.runs.totals.grouping import group_columns
from vitalicia.runs.totals.ids import hash_ids, hashes_file
from vitalicia.runs.totals.parallel_run import reconcile_batch
from vitalicia.runs.totals.subtotals import merged, subtotals_of
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Part
from vitalicia.storage import Location, start_flushing
from vitalicia.storage.faults import retried
from vitalicia.storage.parallel import in_parallel
from vitalicia.valuation.engine import Valuer
from vitalicia.valuation.results import results_table

IDS, REJECTS, FLOWS, RECORD = "ids", "csv", "flows", "json"
_FEW_COLUMNS = 16


def value_chunk(draft: RunDraft, plan: Plan, valuer: Valuer, index: int) -> None:
    """Write the chunk's part, rejects and id hashes, then the record that marks it finished."""
    chunk, name = plan.chunks[index], draft.part_name(index)
    rejects, hashes, flows, subtotals = [], [], [], Subtotals(sums={})
    columns, periods = group_columns(plan.job.by, plan.layout), plan.job.cash_flow_periods
    row, stored_rows = chunk.first_row, 0
    with (draft / name).writing() as file, ExitStack() as closing:
        stream, writer = Fingerprinter(file), None
        for raw in read_chunk(draft, plan, chunk, _batch_rows(plan, valuer)):
            policies = decode(raw, plan.layout)
            batch = value_in_groups(valuer, policies, columns, periods)
            valued = batch.valued
            results = results_table(policies, valued, row)
            ids = whole(results[0])
            if not (kept := policies.faults.valid).all():
                rejects.append(csv_text(reject_lines(raw, plan.layout, policies, row)))
                results = results.filter(from_numpy(kept))
            results = as_stored(results, may_leave_out=valued.left_out is not None)
            writer = writer or closing.enter_context(part_writer(stream, results))
            writer.write_table(results)
            start_flushing(file)  # the disk takes it while the batch is added up
            addends = [subtotals, subtotals_of(valued, ids, policies, row)]
            if plan.job.reconcile:
                addends.append(reconcile_batch(plan, raw, policies, valued, batch.groups, ids, row))
            subtotals = merged([*addends, _closing_sums(plan.job, valuer.assumptions.basis, batch)])
            check_group_sums(subtotals.sums, plan.job.by)
            if periods:
                flows.append(set_aside(batch.flows))
            hashes.append(hash_ids(row_keys(policies.known))[valued.valid])
            row, stored_rows = row + raw.num_rows, stored_rows + results.num_rows
            del raw, policies, batch, valued, results, ids  # the next batch takes their memory
        if row != chunk.first_row + chunk.rows:
            raise RunError(_("{chunk} gave {rows:,} rows", chunk=chunk, rows=row - chunk.first_row))
    draft.chunk_file(index, IDS).write(hashes_file(hashes))
    if periods:
        with draft.chunk_file(index, FLOWS).writing() as file:
            write_flows(file, added_up(flows))
    if rejects:
        draft.chunk_file(index, REJECTS).write("".join(rejects))
    record = ChunkRecord(
        part=Part(**stream.fingerprint(name).model_dump(), rows=stored_rows),
        subtotals=subtotals,
    )
    draft.chunk_file(index, RECORD).write(record.model_dump_json())


def _batch_rows(plan: Plan, valuer: Valuer) -> int:
    """The rows to value at once: twice the usual where each takes little memory, for speed."""
    is_narrow = len(plan.layout.columns) + len(plan.layout.headers_to_carry) <= _FEW_COLUMNS
    is_light = is_narrow and not wants_figures(plan.job, valuer.assumptions.basis)
    return BATCH_ROWS * (2 if is_light else 1)


def _closing_sums(job: Job, basis: Basis, batch: GroupedBatch) -> Subtotals:
    sums = own_group_sums(batch.valued, batch.groups) if job.by else {}
    if wants_figures(job, basis):
        sums |= figure_sums(batch.valued, batch.groups)
    if basis.scenarios:
        sums |= slope_sums(batch.valued)
    return Subtotals(sums=sums)


def chunk_records(draft: RunDraft, plan: Plan) -> Iterator[ChunkRecord]:
    """Each chunk's record, in order. Damaged chunks are left to redo, and raise an error.

    Only a listing says that a file is missing. NFS answers a probe from its cache, which may
    date from before another machine wrote the file.
    """
    listed = {f"{name}/{file}" for name in (WORK, RESULTS) for file in (draft / name).names()}
    # On S3 a listing gives the sizes, which spares a request for each part.
    parts = {} if draft.draft.folder.is_local else (draft / RESULTS).files()
    kinds = [RECORD, IDS, *[FLOWS] * bool(plan.job.cash_flow_periods)]

    def fetch(chunk: Chunk) -> tuple[bytes, int]:
        """The text of its record and the size of its part, or nothing if it lacks a file."""
        needed = {f"{WORK}/{draft.chunk_file(chunk.index, kind).name}" for kind in kinds}
        if not {*needed, part := draft.part_name(chunk.index)} <= listed:
            return b"", 0
        text = _opened(draft.chunk_file(chunk.index, RECORD), lambda stream: stream.read())
        if info := parts.get((draft / part).name):
            return text, info.size
        return text, _opened(draft / part, lambda stream: stream.size())

    damaged, fetched = [], in_parallel(draft / WORK, fetch, plan.chunks)
    for chunk, (text, size) in zip(plan.chunks, fetched, strict=True):
        record = None
        with suppress(InputError):
            record = ChunkRecord.parse(text, chunk)
        if record and record.part.bytes == size:
            yield record
        else:
            draft.chunk_file(chunk.index, RECORD).remove_file()
            damaged.append(chunk)
    if damaged:
        raise RunError(
            _(
                "{chunk} is missing or damaged, of {count} in all; resume the run",
                chunk=damaged[0],
                count=len(damaged),
            )
        )


@retried
def _opened(file: Location, look: Callable[[pa.NativeFile], Any]) -> Any:
    """Apply `look` to a file that its folder lists, retrying if it cannot be opened yet."""
    try:
        with file.open() as stream:
            return look(stream)
    except InputError as error:
        fault = StorageError(
            _("{error}, though its folder lists it; on NFS, see docs/operations.md", error=error)
        )
        fault.errno = errno.ESTALE
        raise fault from None


@lru_cache(maxsize=4)
def load_run(folder: RunFolder, token: str) -> tuple[Plan, Valuer]:
    """A run's plan and valuer. They can be cached, since a token never names another run."""
    draft = RunDraft.of(folder, token)
    with draft.draft.held():
        plan = draft.plan()
        job, assumptions = plan.job, draft.as_run.assumptions(plan.basis)

    return plan, Valuer(
        assumptions,
        job.valuation_date,
        cashflows=job.cash_flow_periods > 0,
        cash_flow_step=job.cashflow_step or "year",
        process_risk=job.process_risk,
        breakdown=wants_figures(job, assumptions.basis),
        duration=bool(assumptions.basis.scenarios),
        treaty_durations=True,
    )

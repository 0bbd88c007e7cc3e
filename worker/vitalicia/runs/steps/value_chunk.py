"""The second step of a run: value one chunk. Doing it twice writes the same files twice."""

from contextlib import ExitStack
from functools import lru_cache

from vitalicia.arrays import from_numpy, whole
from vitalicia.errors import RunError, TakenOverError
from vitalicia.inputs.portfolio.decoding import decode
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.rejects import reject_lines
from vitalicia.runs.steps.chunking import read_chunk
from vitalicia.runs.store.csv_text import csv_text
from vitalicia.runs.store.fingerprints import Fingerprinter
from vitalicia.runs.store.parts import as_stored, part_writer
from vitalicia.runs.store.plan import ChunkRecord, Plan
from vitalicia.runs.store.run_draft import RunDraft, published
from vitalicia.runs.totals.ids import hash_ids, hashes_file
from vitalicia.runs.totals.subtotals import merged, subtotals_of
from vitalicia.schemas.manifest import Part
from vitalicia.storage import start_flushing
from vitalicia.valuation.engine import Valuer
from vitalicia.valuation.results import results_table

IDS, REJECTS, RECORD = "ids", "csv", "json"


def value_chunk(folder: RunFolder, token: str, index: int) -> None:
    """Write the chunk's part, rejects and id hashes, then the record that marks it finished."""
    try:
        draft = RunDraft.of(folder, token)
        with draft.draft.held():
            if not draft.chunk_file(index, RECORD).exists():
                _value(draft, *load_run(folder, token), index)
    except TakenOverError:
        if not published(folder, token):
            raise


def _value(draft: RunDraft, plan: Plan, valuer: Valuer, index: int) -> None:
    chunk, name = plan.chunks[index], draft.part_name(index)
    rejects, hashes, subtotals = [], [], []
    row, valued_rows = chunk.first_row, 0
    with (draft / name).writing() as file, ExitStack() as closing:
        stream, writer = Fingerprinter(file), None
        for raw in read_chunk(draft, plan, chunk):
            policies = decode(raw, plan.layout)
            valued = valuer.value(policies)
            results = results_table(policies, valued, row)
            subtotals.append(subtotals_of(valued, whole(results[0]), policies.faults, row))
            if not valued.valid.all():
                rejects.append(csv_text(reject_lines(raw, plan.layout, policies.faults, row)))
                results = results.filter(from_numpy(valued.valid))
            results = as_stored(results)
            writer = writer or closing.enter_context(part_writer(stream, results.schema))
            writer.write_table(results)
            start_flushing(file)
            hashes.append(hash_ids(results["policy_id"]))
            row, valued_rows = row + raw.num_rows, valued_rows + results.num_rows
        if row != chunk.first_row + chunk.rows:
            raise RunError(f"{chunk} gave {row - chunk.first_row:,} rows")
    draft.chunk_file(index, IDS).write(hashes_file(hashes))
    if rejects:
        draft.chunk_file(index, REJECTS).write("".join(rejects))
    record = ChunkRecord(
        part=Part(**stream.fingerprint(name).model_dump(), rows=valued_rows),
        subtotals=merged(subtotals),
    )
    draft.chunk_file(index, RECORD).write(record.model_dump_json())


@lru_cache(maxsize=4)
def load_run(folder: RunFolder, token: str) -> tuple[Plan, Valuer]:
    """Kept between chunks: the token names a run for good."""
    draft = RunDraft.of(folder, token)
    with draft.draft.held():
        plan = draft.plan()
        job, assumptions = plan.job, draft.as_run.assumptions(plan.basis)

    return plan, Valuer(
        assumptions, job.valuation_date, cashflows=job.cashflows, process_risk=job.process_risk
    )

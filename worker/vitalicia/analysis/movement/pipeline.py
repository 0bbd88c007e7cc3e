"""A movement as the steps of a run: pair and split, value a chunk, aggregate."""

import uuid
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.analysis.comparison.changes import Matched, dataset_writer
from vitalicia.analysis.movement.folder import (
    MOVEMENT,
    MOVEMENT_CSV,
    PARTS_CSV,
    POLICIES,
    MovementFolder,
    MovementPlan,
    movement_csv,
    parts_csv,
)
from vitalicia.analysis.movement.groups import BETWEEN, GROUP
from vitalicia.analysis.movement.pairing import SIDES, pair_runs, read_pairs
from vitalicia.analysis.movement.spread_pairing import (
    DEALING,
    PAIRING,
    deal,
    pair,
    paired_chunks,
    pairing_tasks,
    pairs_file,
)
from vitalicia.analysis.movement.stepping import Stepped, Stepper, exit_causes
from vitalicia.analysis.movement.totals import ChunkSums, Totals
from vitalicia.arrays import coded, from_numpy, to_numpy
from vitalicia.errors import InputError, RunError, TakenOverError
from vitalicia.language import _
from vitalicia.report.comparison_report import movement_report, movement_workbook
from vitalicia.runs.folder import REPORT, WORK, WORKBOOK, RunFolder
from vitalicia.runs.pipeline import Counts, Roots, Workload, in_job_language
from vitalicia.runs.steps.value_chunk import RECORD
from vitalicia.runs.store.plan import Chunk
from vitalicia.runs.store.run_draft import ChunkedDraft, publish_draft
from vitalicia.schemas.columns import Product
from vitalicia.schemas.movement import BOTH_RESERVES, CAUSES, FATES, STEPS, Movement, MovementJob
from vitalicia.storage import Location
from vitalicia.storage.drafts import taken_over
from vitalicia.storage.parallel import in_parallel


@dataclass(frozen=True)
class MovementPipeline:
    job: MovementJob
    roots: Roots = None

    @property
    def folder(self) -> MovementFolder:
        return MovementFolder(Location.of(self.job.out, self.roots))

    @in_job_language
    def split(self) -> Workload:
        draft = pair_runs(self.job, self.folder)
        with draft.draft.held():
            return _workload(draft, draft.read_plan(MovementPlan))

    @in_job_language
    def load(self, token: str) -> None:
        _load(self.folder, token)

    @in_job_language
    def value_chunk(self, token: str, index: int) -> None:
        try:
            draft = ChunkedDraft.of(self.folder, token)
            with draft.draft.held():
                _do_task(self.folder, draft, index)
        except TakenOverError:
            self.folder.published(token)

    @in_job_language
    def next_stage(self, token: str) -> Workload | None:
        with suppress(TakenOverError):  # the aggregator explains it
            draft = ChunkedDraft.of(self.folder, token)
            with draft.draft.held():
                plan = draft.read_plan(MovementPlan)
                if plan.is_spread and (work := _workload(draft, plan)).missing:
                    return work
        return None

    @in_job_language
    def aggregate(self, token: str | None) -> Movement:
        if token is None:
            finished = self.folder.published()
            runs = [str(Location.of(run)) for run in (self.job.run_a, self.job.run_b)]
            if [finished.a.folder, finished.b.folder] != runs:
                raise taken_over(self.folder)
            return finished
        movement = publish_draft(self.folder, token, lambda: _finish(self.folder, token))
        return movement or self.folder.published(token)

    def counts(self, result: Movement) -> Counts:
        return Counts(rows=(rows := sum(part.rows for part in result.policies)), policies=rows)


def _workload(draft: ChunkedDraft, plan: MovementPlan) -> Workload:
    listed, token = set((draft / WORK).names()), draft.draft.token
    if tasks := pairing_tasks(draft, plan, listed):  # until then, the rows are an estimate
        rows = max(plan.a.manifest.rows, plan.b.manifest.rows)
        return Workload(token, rows, 0, tasks, is_spread=True)
    chunks = paired_chunks(draft, plan)
    tasks = [chunk.task for chunk in draft.missing_chunks(chunks, listed)]
    rows = sum(chunk.rows for chunk in chunks)
    return Workload(token, rows, rows - sum(task.rows for task in tasks), tasks, plan.is_spread)


def _do_task(folder: MovementFolder, draft: ChunkedDraft, index: int) -> None:
    plan, stepper = _load(folder, draft.draft.token)
    if (place := DEALING.place_of(index)) is not None:
        deal(draft, plan, place)
    elif (pile := PAIRING.place_of(index)) is not None:
        pair(draft, plan, pile)
    elif not draft.chunk_file(index, RECORD).exists():
        _value(draft, plan, stepper, _chunks(folder, draft)[index])


@lru_cache(maxsize=2)
def _chunks(folder: MovementFolder, draft: ChunkedDraft) -> list[Chunk]:
    return paired_chunks(draft, _load(folder, draft.draft.token)[0])


@lru_cache(maxsize=2)
def _load(folder: MovementFolder, token: str) -> tuple[MovementPlan, Stepper]:
    """A movement's plan and stepper. They can be cached, since a token never names another."""
    draft = ChunkedDraft.of(folder, token)
    with draft.draft.held():
        plan = draft.read_plan(MovementPlan)
        bases = [
            RunFolder(draft / name).assumptions(side.manifest.basis)
            for name, side in zip(SIDES, (plan.a, plan.b), strict=True)
        ]
    return plan, Stepper(plan, *bases)


def _part_name(index: int) -> str:
    return f"{POLICIES}/part-{index:06d}.parquet"


def _value(draft: ChunkedDraft, plan: MovementPlan, stepper: Stepper, chunk: Chunk) -> None:
    totals, part = Totals(plan.names), draft / _part_name(chunk.index)
    with part.writing() as file, ExitStack() as closing:
        writer = None
        for batch in read_pairs(pairs_file(draft, chunk)):
            stepped = stepper.step(batch)
            if len(stepped.fates):
                totals.add(batch, stepped)
            table = _policy_lines(batch, stepped, plan.names)
            writer = writer or closing.enter_context(dataset_writer(file, table.schema))
            writer.write_table(table)
    record = totals.record(part.info().size)
    draft.chunk_file(chunk.index, RECORD).write(record.model_dump_json())


def _policy_lines(batch: Matched, stepped: Stepped, names: list[str]) -> pa.Table:
    columns = {
        "policy_id": batch.latest("policy_id"),
        "fate": coded(stepped.fates.astype(np.int32), FATES),
        "row_a": batch.a["row"],
        "row_b": batch.b["row"],
        "product": coded(to_numpy(batch.latest("product")), Product.labels()),
        "risk_class": coded(to_numpy(batch.latest("risk_class")), names),
    }
    for place, reserve in enumerate(BOTH_RESERVES):
        levels = stepped.levels[:, place]
        amounts = zip(
            (*STEPS, "closing"), (levels[0], *np.diff(levels, axis=0), levels[-1]), strict=True
        )
        columns |= {f"{reserve}_{step}": from_numpy(values) for step, values in amounts}
    columns["exit_cause"] = coded(exit_causes(batch, stepped.fates).astype(np.int32), CAUSES)
    if GROUP in batch.a.column_names:
        columns[GROUP] = pc.replace_substring(batch.latest(GROUP), BETWEEN, " / ")
    columns |= batch.items()
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _finish(folder: MovementFolder, token: str) -> tuple[Movement, dict[str, str]]:
    """The movement, and where each of its files is in the draft."""
    draft = ChunkedDraft.of(folder, token)
    plan, parts = draft.read_plan(MovementPlan), (draft / POLICIES).files()
    totals, damaged, chunks = Totals(plan.names), [], paired_chunks(draft, plan)
    files = [draft.chunk_file(chunk.index, RECORD) for chunk in chunks]
    texts = in_parallel(draft / WORK, _record_text, files)
    for chunk, file, text in zip(chunks, files, texts, strict=True):
        with suppress(InputError, KeyError):
            record = ChunkSums.parse(text, file)
            if parts[(draft / _part_name(chunk.index)).name].size == record.part_bytes:
                totals.add_record(record)
                continue
        file.remove_file()
        damaged.append(chunk)
    if damaged:
        raise RunError(
            _(
                "{task} is missing or damaged; `vitalicia resume {folder}` redoes it",
                task=damaged[0],
                folder=folder,
            )
        )
    movement = totals.movement(plan)
    own = f"totals-{uuid.uuid4().hex[:12]}"  # another aggregator may be publishing its files
    outputs: dict[str, str | bytes] = {
        MOVEMENT_CSV: movement_csv(movement),
        PARTS_CSV: parts_csv(movement),
        REPORT: movement_report(movement, plan.a.manifest, plan.b.manifest, plan.limits),
        WORKBOOK: movement_workbook(movement, plan.limits),
        MOVEMENT: movement.to_json(),
    }
    for name, content in outputs.items():
        (draft / f"{own}/{name}").write(content)
    places = {_part_name(chunk.index): _part_name(chunk.index) for chunk in chunks}
    return movement, places | {name: f"{own}/{name}" for name in outputs}


def _record_text(file: Location) -> bytes:
    """A chunk's record, or nothing if it is missing."""
    with suppress(InputError):
        return file.read()
    return b""

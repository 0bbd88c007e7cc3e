"""Pairing two large runs in tasks: one deals each of their files into piles, and one pairs a pile.

A key's rows are all in one pile and keep their order, so the pairs are those of one process.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import lru_cache, partial

import pyarrow as pa

from vitalicia.analysis.comparison.reading import Rows, interleaved, rejected_rows
from vitalicia.analysis.movement.folder import MovementPlan
from vitalicia.analysis.movement.groups import GROUP, Grouper
from vitalicia.analysis.movement.inputs import valued_inputs
from vitalicia.analysis.movement.pairing import check_part, stage_pairs
from vitalicia.inputs.formats.parquet import schema_from_text
from vitalicia.language import N_
from vitalicia.runs.folder import WORK, Run, RunFolder
from vitalicia.runs.row_keys import row_keys
from vitalicia.runs.steps.chunking import STAGED, staged_file
from vitalicia.runs.store.plan import Chunk, Task
from vitalicia.runs.store.run_draft import ChunkedDraft
from vitalicia.runs.store.stages import PILES, Stage
from vitalicia.runs.totals.grouping import check_group_count
from vitalicia.runs.totals.ids import Hashes, hash_ids
from vitalicia.schemas.model import Model
from vitalicia.storage import Location

DEALING = Stage(1, "dealt", N_("reading the runs"))
PAIRING = Stage(2, "paired", N_("pairing the runs"))
_PILE_ROWS = "piles.json"  # the dealt rows added up, so that a pile's task reads one record


class Dealt(Model):
    rows: list[int]  # by pile
    groups: list[str]


class PileRows(Model):
    rows: list[list[int]]  # by the entry of `_sources`, and by pile


class Paired(Model):
    rows: list[int]  # of each chunk that the pile makes


def pairing_tasks(draft: ChunkedDraft, plan: MovementPlan, listed: Collection[str]) -> list[Task]:
    """The tasks that can be done now; none once the runs are paired."""
    if not plan.is_spread or not (to_pair := PAIRING.missing(listed, PILES)):
        return []
    sources = _sources(plan)
    if to_deal := DEALING.missing(listed, sources[-1].stop):
        return to_deal
    records, rows = DEALING.records(draft, sources[-1].stop, Dealt), []
    for places in sources:
        totals, groups = [0] * PILES, set[str]()
        for _, record in zip(places, records, strict=False):
            totals = [sum(pair) for pair in zip(totals, record.rows, strict=True)]
            groups.update(record.groups)
            check_group_count(len(groups), plan.by_columns)
        rows.append(totals)
    (draft / f"{WORK}/{_PILE_ROWS}").write(PileRows(rows=rows).model_dump_json())
    return to_pair


def deal(draft: ChunkedDraft, plan: MovementPlan, place: int) -> None:
    """Deal one part of a run's results, or its rejects, into piles."""
    source, places = next((n, places) for n, places in enumerate(_sources(plan)) if place in places)
    side, schema = (plan.a, plan.b)[source // 2], schema_from_text(plan.pairs_schema)
    folder, groups = RunFolder(Location.of(side.run.folder, draft.draft.folder.roots)), set[str]()

    def hashed(tables: Iterator[pa.Table]) -> Iterator[tuple[pa.Table, Hashes]]:
        for rows in tables:
            if plan.by:
                groups.update(rows[GROUP].drop_null().unique().to_pylist())
            yield rows, hash_ids(row_keys(rows))

    with folder.reading(side.manifest):
        run = _run(folder, draft.draft.token)
        if source % 2:
            tables = rejected_rows(replace(run, manifest=side.manifest), schema)
        else:
            check_part(run, part := side.manifest.results[places.index(place)])
            run = replace(run, manifest=side.manifest.model_copy(update={"results": [part]}))
            tables = valued_inputs(run, schema, plan.names, Grouper(run, plan.by))
        rows = DEALING.write_piles(draft, place, schema, hashed(tables))
    DEALING.file(draft, place).write(Dealt(rows=rows, groups=sorted(groups)).model_dump_json())


def pair(draft: ChunkedDraft, plan: MovementPlan, pile: int) -> None:
    schema, file = schema_from_text(plan.pairs_schema), draft / f"{WORK}/{_PILE_ROWS}"
    counts = PileRows.parse(file.read(), file).rows
    valued_a, rejected_a, valued_b, rejected_b = (
        Rows(DEALING.read_pile(draft, places, pile), rows[pile], schema)
        for places, rows in zip(_sources(plan), counts, strict=True)
    )
    a = interleaved(valued_a, rejected_a, plan.a.manifest.rows)
    b = interleaved(valued_b, rejected_b, plan.b.manifest.rows)
    chunks = stage_pairs(a, b, plan.chunk_size, draft, partial(_pile_file, draft, pile))
    PAIRING.file(draft, pile).write(Paired(rows=[c.rows for c in chunks]).model_dump_json())


def paired_chunks(draft: ChunkedDraft, plan: MovementPlan) -> list[Chunk]:
    """The chunks of a movement whose runs are paired. A chunk's `file` is its pile, if any."""
    if not plan.is_spread:
        return plan.chunks
    chunks: list[Chunk] = []
    first_row = 1
    for pile, record in enumerate(PAIRING.records(draft, PILES, Paired)):
        for offset, rows in enumerate(record.rows):
            place = {"file": pile, "offset": offset}
            chunks.append(Chunk(index=len(chunks), first_row=first_row, rows=rows, **place))
            first_row += rows
    return chunks


def pairs_file(draft: ChunkedDraft, chunk: Chunk) -> Location:
    if chunk.file is None:
        return staged_file(draft, chunk.index)
    return _pile_file(draft, chunk.file, chunk.offset)


def _pile_file(draft: ChunkedDraft, pile: int, number: int) -> Location:
    return PAIRING.file(draft, pile, f"{number:06d}.{STAGED}")


def _sources(plan: MovementPlan) -> list[range]:
    """The places of the tasks that deal A's results, A's rejects, B's results and B's rejects."""
    sources, start = [], 0
    for side in plan.a, plan.b:
        for count in len(side.manifest.results), min(side.manifest.rejected, 1):
            sources.append(range(start, start := start + count))
    return sources


@lru_cache(maxsize=4)
def _run(folder: RunFolder, token: str) -> Run:
    """A run, read once for all the tasks of the movement with this token."""
    return Run.read(folder)

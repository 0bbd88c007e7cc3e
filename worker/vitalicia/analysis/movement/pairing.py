"""The first step of a movement: pair the two runs' rows, and stage them in chunks."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pyarrow as pa

from vitalicia.analysis.comparison.changes import Matched
from vitalicia.analysis.comparison.comparing import described, pairing_warnings
from vitalicia.analysis.comparison.matching import Pairs, matched
from vitalicia.analysis.comparison.reading import Rows
from vitalicia.analysis.movement.folder import MovementFolder, MovementPlan, Side, movement_token
from vitalicia.analysis.movement.groups import Grouper
from vitalicia.analysis.movement.inputs import names_in, read_inputs, shared_schema
from vitalicia.errors import InputError
from vitalicia.formulas import FORMULAS
from vitalicia.inputs.formats.parquet import schema_to_text
from vitalicia.language import _
from vitalicia.runs.differences import limits_of, run_differences
from vitalicia.runs.folder import Run, RunFolder
from vitalicia.runs.steps.chunking import fitting_chunk_size, read_staged, stage, staged_file
from vitalicia.runs.store import stages
from vitalicia.runs.store.fingerprints import fingerprint
from vitalicia.runs.store.finished import altered
from vitalicia.runs.store.plan import Chunk
from vitalicia.runs.store.run_draft import PLAN, ChunkedDraft
from vitalicia.schemas.manifest import Part
from vitalicia.schemas.movement import BOTH_RESERVES, Movement, MovementJob, Reserves
from vitalicia.storage import Location
from vitalicia.storage.parallel import do_in_parallel
from vitalicia.version import VERSION

SIDES = "ab"  # the draft has each run's basis in a folder of this name
# Of both runs together. Piles double the work of pairing, so they pay only where it is long.
MOST_ROWS_UNSPREAD = 20_000_000


def pair_runs(job: MovementJob, folder: MovementFolder) -> ChunkedDraft:
    """Plan a movement in a draft. Large runs are left for tasks to pair."""
    places = [Location.of(run, folder.location.roots) for run in (job.run_a, job.run_b)]
    a, b = (Run.read(RunFolder(place)) for place in places)
    if b.summary.valuation_date < a.summary.valuation_date:
        raise InputError(
            _(
                "{b} is valued at {b_date}, before {a} at {a_date}; name the earlier run first",
                b=b.folder,
                b_date=b.summary.valuation_date,
                a=a.folder,
                a_date=a.summary.valuation_date,
            )
        )
    compared = described(a), described(b)

    def is_same(earlier: object) -> bool:
        return isinstance(earlier, Movement) and (earlier.a, earlier.b) == compared

    token = movement_token(*compared, (job.chunk_size, job.by))
    check = folder.guard(places, job.overwrite, is_same)
    draft = ChunkedDraft(folder.claim(check, token, job.to_json()))
    try:
        with draft.draft.held():
            if not draft.has_plan():
                with a.folder.reading(a.manifest), b.folder.reading(b.manifest):
                    plan = _plan(a, b, job, draft)
                (draft / PLAN).write(plan.model_dump_json())
    except InputError:
        draft.draft.discard()
        raise
    return draft


def _plan(a: Run, b: Run, job: MovementJob, draft: ChunkedDraft) -> MovementPlan:
    is_spread = a.manifest.rows + b.manifest.rows > MOST_ROWS_UNSPREAD
    for name, run in zip(SIDES, (a, b), strict=True):
        if not is_spread:
            do_in_parallel(run.folder.location, partial(check_part, run), run.manifest.results)
        for file in run.manifest.basis:
            (draft / f"{name}/{file.path}").write((run.folder / file.path).read())
    names, schema = names_in(a, b), shared_schema(a, b, grouped=bool(job.by))
    groupers = Grouper(a, job.by), Grouper(b, job.by)
    size = fitting_chunk_size(max(a.manifest.rows, b.manifest.rows), job.chunk_size, stages.PILES)
    chunks = []
    if not is_spread:
        rows_a = read_inputs(a, schema, names, groupers[0])
        rows_b = read_inputs(b, schema, names, groupers[1])
        chunks = stage_pairs(rows_a, rows_b, size, draft, partial(staged_file, draft))
    return MovementPlan(
        program_version=VERSION,
        formulas=FORMULAS,
        a=_side(a),
        b=_side(b),
        differences=run_differences(a, b),
        limits=limits_of(a, b),
        pairing_warnings=list(pairing_warnings(a, b)),
        names=names,
        by_columns=groupers[1].names,
        by=list(job.by),
        chunk_size=size,
        pairs_schema=schema_to_text(schema),
        is_spread=is_spread,
        chunks=chunks,
    )


def check_part(run: Run, part: Part) -> None:
    if fingerprint(run.folder / part.path).sha256 != part.sha256:
        raise altered(run.folder / part.path)


def stage_pairs(
    a: Rows, b: Rows, size: int, draft: ChunkedDraft, file_of: Callable[[int], Location]
) -> list[Chunk]:
    place = draft.draft.location
    with tempfile.TemporaryDirectory(dir=place.uri if place.is_local else None) as scratch:
        return stage(map(_side_by_side, matched(a, b, Path(scratch))), size, file_of)


def _side(run: Run) -> Side:
    totals = Reserves(**{name: run.summary.totals[name] for name in BOTH_RESERVES})
    return Side(run=described(run), manifest=run.manifest, totals=totals)


def _side_by_side(pairs: Pairs) -> pa.Table:
    a, b = pairs
    return pa.Table.from_arrays([*a.columns, *b.columns], [*a.column_names, *b.column_names])


def read_pairs(file: Location) -> Iterator[Matched]:
    for both in read_staged(file):
        half = both.num_columns // 2
        yield Matched.of((both.select(range(half)), both.select(range(half, 2 * half))))

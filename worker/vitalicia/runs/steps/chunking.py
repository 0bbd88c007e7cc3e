"""Cutting a portfolio into chunks, and reading one back."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import pyarrow as pa

from vitalicia.errors import InputError
from vitalicia.inputs.portfolio.opening import Portfolio, read_rows
from vitalicia.language import _
from vitalicia.runs.folder import WORK
from vitalicia.runs.steps.hashing import hashed_input
from vitalicia.runs.store.fingerprints import check_unchanged
from vitalicia.runs.store.plan import MAX_CHUNKS, Chunk, Plan
from vitalicia.runs.store.run_draft import ChunkedDraft, RunDraft
from vitalicia.storage import Location

# Chunks are valued a batch at a time, so that memory does not grow with the chunk size.
BATCH_ROWS = 62_500
LARGEST_DEFAULT, SMALLEST_DEFAULT = 250_000, 25_000
# A reader decodes a row group from its start. Beyond this many chunks to a group, copying the
# rows once costs less than skipping them again and again.
_CHUNKS_TO_A_GROUP = 5
STAGED = "arrow"


def chunk_size(portfolio: Portfolio, wanted: int | None) -> int:
    if not portfolio.rows:
        raise InputError(_("the portfolio has no rows"))
    # Each row group may leave one chunk part full.
    groups = sum(map(len, portfolio.row_groups or ()))
    return fitting_chunk_size(portfolio.rows, wanted, groups)


def fitting_chunk_size(rows: int, wanted: int | None, further_chunks: int = 0) -> int:
    size = wanted or min(LARGEST_DEFAULT, max(SMALLEST_DEFAULT, -(-rows // 8)))
    if rows // size + further_chunks >= MAX_CHUNKS:
        raise InputError(
            _(
                "a run has at most {max_chunks:,} chunks; raise {--chunk-size}",
                max_chunks=MAX_CHUNKS,
            )
        )
    return size


def is_read_in_place(portfolio: Portfolio, size: int) -> bool:
    groups = portfolio.row_groups
    return groups is not None and max(itertools.chain(*groups)) <= _CHUNKS_TO_A_GROUP * size


def plan_chunks(portfolio: Portfolio, size: int, draft: RunDraft) -> list[Chunk]:
    """Cut the portfolio into chunks. Parquet is read in place, and the rest from a copy."""
    if not is_read_in_place(portfolio, size):
        return stage(portfolio.batches(BATCH_ROWS), size, partial(staged_file, draft))
    chunks: list[Chunk] = []
    first_row = 1
    for file, group_sizes in enumerate(portfolio.row_groups or ()):
        offset = 0
        for count in _chunk_sizes(group_sizes, size):
            place = {"file": file, "offset": offset}
            chunks.append(Chunk(index=len(chunks), first_row=first_row, rows=count, **place))
            first_row, offset = first_row + count, offset + count
    return chunks


def _chunk_sizes(group_sizes: list[int], size: int) -> Iterator[int]:
    """The rows of each chunk of a file: whole row groups, or equal pieces of a large one."""
    gathered = 0
    for rows in group_sizes:
        if gathered and gathered + rows > size:
            yield gathered
            gathered = 0
        if rows <= size:
            gathered += rows
            continue
        pieces = -(-rows // size)
        yield from (rows // pieces + (piece < rows % pieces) for piece in range(pieces))
    if gathered:
        yield gathered


def staged_file(draft: ChunkedDraft, index: int) -> Location:
    return draft.chunk_file(index, STAGED)


def stage(
    batches: Iterable[pa.Table], size: int, file_of: Callable[[int], Location]
) -> list[Chunk]:
    """Copy rows into a file for each chunk, which `file_of` names by the chunk's index."""
    chunks: list[Chunk] = []
    options, first_row = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False), 1
    for index, pieces in itertools.groupby(_pieces(batches, size), key=lambda piece: piece[0]):
        rows, tables = 0, (table for _, table in pieces)
        first = next(tables)
        with (
            file_of(index).writing() as file,
            pa.ipc.new_stream(file, first.schema, options=options) as writer,
        ):
            for table in itertools.chain([first], tables):
                writer.write_table(table.combine_chunks())
                rows += table.num_rows
        chunks.append(Chunk(index=index, first_row=first_row, rows=rows))
        first_row += rows
    return chunks


def _pieces(batches: Iterable[pa.Table], size: int) -> Iterator[tuple[int, pa.Table]]:
    """Batches cut at the ends of chunks, each with its chunk's index."""
    done = 0
    for table in batches:
        while table.num_rows:
            piece = table.slice(0, size - done % size)
            yield done // size, piece
            done, table = done + piece.num_rows, table.slice(piece.num_rows)


def read_chunk(draft: RunDraft, plan: Plan, chunk: Chunk, size: int) -> Iterator[pa.Table]:
    """The chunk's raw rows, in batches of `size`, or else as they were staged."""
    if chunk.file is None:
        yield from read_staged(staged_file(draft, chunk.index))
        return
    recorded = hashed_input(draft, plan, chunk.file)
    file = Location.of(recorded.fingerprint.path, draft.as_run.location.roots)
    check_unchanged(recorded, file, notes=draft / WORK)
    try:
        yield from read_rows(file, chunk.offset, chunk.offset + chunk.rows, plan.layout, size)
    finally:  # a change would also be the real cause of a failed read
        check_unchanged(recorded, file, notes=draft / WORK)


def read_staged(file: Location) -> Iterator[pa.Table]:
    with file.open() as staged:
        options = pa.ipc.IpcReadOptions(use_threads=False)
        for batch in pa.ipc.open_stream(staged, options=options):
            yield pa.Table.from_batches([batch])

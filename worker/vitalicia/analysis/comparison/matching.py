"""Pairing two runs' rows by their keys. The nth row with a key in A is the nth with it in B."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.analysis.comparison.reading import Rows, blank
from vitalicia.arrays import Integers, from_numpy, to_numpy
from vitalicia.runs.row_keys import row_keys
from vitalicia.runs.steps.chunking import BATCH_ROWS
from vitalicia.runs.store.stages import deal_rows
from vitalicia.runs.totals.ids import hash_ids

# Two tables of one length. Where a run has no such row, its side is null.
Pairs = tuple[pa.Table, pa.Table]

ROWS_IN_MEMORY = 250_000
MOST_PILES = 128  # each is an open file
_HASHES = 1 << 64


def matched(a: Rows, b: Rows, scratch: Path, dealt: int = 1) -> Iterator[Pairs]:
    """Pair the rows of two runs, giving each row of either once.

    Rows go in step while their ids agree, as they all do after a rerun. If the rest is too many
    for memory, it is dealt by hash into piles on disk, and each pair of piles is treated likewise.
    Even an id repeated millions of times ends in piles of its own, which go in step. `dealt` is
    the number of piles that these are one pair of.
    """
    yield from _in_step(a, b)
    if not (a.left and b.left):
        while a.left or b.left:
            sides = a.take(BATCH_ROWS), b.take(BATCH_ROWS)
            absent = blank(a.schema, sides[0].num_rows + sides[1].num_rows)
            yield (sides[0], absent) if sides[0].num_rows else (absent, sides[1])
    elif a.left + b.left <= ROWS_IN_MEMORY or dealt >= _HASHES:
        yield from _in_memory(a.take(a.left), b.take(b.left))
    else:
        count = min(MOST_PILES, (a.left + b.left) * 5 // 4 // ROWS_IN_MEMORY + 1)
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            piles_a = _deal(a, [Path(folder, f"a{n}") for n in range(count)], dealt)
            piles_b = _deal(b, [Path(folder, f"b{n}") for n in range(count)], dealt)
            while piles_a:
                yield from matched(piles_a.pop(), piles_b.pop(), scratch, dealt * count)


def _in_step(a: Rows, b: Rows) -> Iterator[Pairs]:
    while size := min(a.left, b.left, BATCH_ROWS):
        same = to_numpy(pc.equal(row_keys(a.peek(size)), row_keys(b.peek(size))))
        if agreed := size if same.all() else int(same.argmin()):
            yield a.take(agreed), b.take(agreed)
        if agreed < size:
            return


def _in_memory(a: pa.Table, b: pa.Table) -> Iterator[Pairs]:
    """Pair rows that fit in memory: in B's order, and then those that only A has."""
    ids = row_keys(pa.concat_tables([a, b])).dictionary_encode()
    codes_a, codes_b = np.split(to_numpy(ids), [a.num_rows])
    (order_a, counts_a), (order_b, counts_b) = (
        (np.argsort(codes, kind="stable"), np.bincount(codes, minlength=len(ids.dictionary)))
        for codes in (codes_a, codes_b)
    )
    code = codes_b[order_b]
    nth = np.arange(b.num_rows) - (np.cumsum(counts_b) - counts_b)[code]
    paired = nth < counts_a[code]
    partners = np.full(b.num_rows, -1)
    partners[order_b[paired]] = order_a[((np.cumsum(counts_a) - counts_a)[code] + nth)[paired]]
    alone = np.ones(a.num_rows, bool)
    alone[partners[partners >= 0]] = False
    in_a = np.append(partners, np.flatnonzero(alone))
    in_b = np.append(np.arange(b.num_rows), np.full(alone.sum(), -1))
    a, b = a.combine_chunks(), b.combine_chunks()
    for start in range(0, len(in_a), BATCH_ROWS):
        batch = slice(start, start + BATCH_ROWS)
        yield _picked(a, in_a[batch]), _picked(b, in_b[batch])


def _picked(rows: pa.Table, positions: Integers) -> pa.Table:
    return rows.take(from_numpy(positions, positions >= 0))


def _deal(rows: Rows, files: list[Path], dealt: int) -> list[Rows]:
    """Split rows into files by the next digit of each id's hash, keeping their order."""
    sizes = np.zeros(len(files), np.int64)
    with ExitStack() as closing:
        streams = [closing.enter_context(pa.OSFile(str(file), "wb")) for file in files]
        writers = [
            closing.enter_context(pa.ipc.new_stream(stream, rows.schema)) for stream in streams
        ]
        while rows.left:
            batch = rows.take(BATCH_ROWS).combine_chunks()
            digits = hash_ids(row_keys(batch)) // np.uint64(dealt) % np.uint64(len(files))
            sizes += deal_rows(batch, digits.astype(np.uint8), writers)
    return [Rows(_pile(file), int(n), rows.schema) for file, n in zip(files, sizes, strict=True)]


def _pile(file: Path) -> Iterator[pa.Table]:
    with pa.OSFile(str(file)) as stream:
        for batch in pa.ipc.open_stream(stream):
            yield pa.Table.from_batches([batch])

"""The tasks that a large job has beside its chunks, and the piles by which they share its rows."""

import itertools
import shutil
import struct
import tempfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vitalicia.arrays import Integers, from_numpy
from vitalicia.errors import InputError, RunError
from vitalicia.language import _
from vitalicia.runs.folder import WORK
from vitalicia.runs.store.plan import MAX_CHUNKS, Task
from vitalicia.runs.store.run_draft import ChunkedDraft
from vitalicia.schemas.model import Model
from vitalicia.storage import Location
from vitalicia.storage.parallel import in_parallel

Record = TypeVar("Record", bound=Model)

# Rows are dealt by the first bits of their id's hash. The task of each pile reads from every chunk,
# so more piles for a larger book would make the requests grow with its square.
PILE_BITS = 4
PILES = 1 << PILE_BITS
_BOUNDS = struct.Struct(f"<{PILES + 1}Q")  # where each pile starts in its file, and the last ends
_PILE_IN_MEMORY = 2 << 20  # bytes


@dataclass(frozen=True)
class Stage:
    """Tasks that can be done side by side, and twice. Each ends by writing its record."""

    number: int  # sets its tasks' indices apart from the chunks' and from other stages'
    name: str
    purpose: str

    def task(self, place: int) -> Task:
        label = _("task {place} of {purpose}", place=place, purpose=_(self.purpose))
        return Task(self.number * (MAX_CHUNKS + 1) + place, label)

    def place_of(self, index: int) -> int | None:
        """Which of this stage's tasks has that index, if any."""
        number, place = divmod(index, MAX_CHUNKS + 1)
        return place if number == self.number else None

    def file_name(self, place: int, kind: str = "json") -> str:
        return f"{self.name}-{place:06d}.{kind}"

    def file(self, draft: ChunkedDraft, place: int, kind: str = "json") -> Location:
        return draft / f"{WORK}/{self.file_name(place, kind)}"

    def missing(self, listed: Collection[str], count: int) -> list[Task]:
        """Those of its `count` tasks whose records are not among the listed working files."""
        return [self.task(place) for place in range(count) if self.file_name(place) not in listed]

    def record(self, draft: ChunkedDraft, place: int, model: type[Record]) -> Record:
        try:
            return model.parse(self.file(draft, place).read(), self.name)
        except InputError:
            raise self.to_redo(draft, place) from None

    def records(self, draft: ChunkedDraft, count: int, model: type[Record]) -> Iterator[Record]:
        return in_parallel(draft / WORK, lambda n: self.record(draft, n, model), range(count))

    def to_redo(self, draft: ChunkedDraft, place: int) -> RunError:
        """Mark a task as not done, and return the error that says so."""
        self.file(draft, place).remove_file()
        return RunError(
            _(
                "{task} is missing or damaged; `vitalicia resume {folder}` redoes it",
                task=self.task(place),
                folder=draft.draft.folder,
            )
        )

    def write_piles(
        self,
        draft: ChunkedDraft,
        place: int,
        schema: pa.Schema,
        batches: Iterable[tuple[pa.Table, NDArray[np.uint64]]],
    ) -> list[int]:
        """Deal rows by their hashes into one file, in order. Return each pile's number of rows."""
        sizes = np.zeros(PILES, np.int64)
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        with ExitStack() as closing:
            spools = [
                closing.enter_context(tempfile.SpooledTemporaryFile(_PILE_IN_MEMORY))
                for _ in range(PILES)
            ]
            writers = [pa.ipc.new_stream(spool, schema, options=options) for spool in spools]
            for rows, hashes in batches:
                piles = (hashes >> np.uint64(64 - PILE_BITS)).astype(np.uint8)
                sizes += deal_rows(rows, piles, writers)
            for writer in writers:
                writer.close()
            bounds = itertools.accumulate((spool.tell() for spool in spools), initial=_BOUNDS.size)
            with self.file(draft, place, "piles").writing() as file:
                file.write(_BOUNDS.pack(*bounds))
                for spool in spools:
                    spool.seek(0)
                    shutil.copyfileobj(spool, file)
        return list(map(int, sizes))

    def read_pile(self, draft: ChunkedDraft, places: range, pile: int) -> Iterator[pa.Table]:
        """The rows that these tasks dealt to a pile, in order."""

        def fetch(place: int) -> pa.Buffer:
            try:
                with self.file(draft, place, "piles").open() as file:
                    bounds = _BOUNDS.unpack(file.read(_BOUNDS.size))
                    if bounds[-1] == file.size():
                        file.seek(bounds[pile])
                        return file.read_buffer(bounds[pile + 1] - bounds[pile])
            except (InputError, struct.error):
                pass
            raise self.to_redo(draft, place)

        options = pa.ipc.IpcReadOptions(use_threads=False)
        # As many at once as there are piles, so they take the memory of one file.
        for content in in_parallel(draft / WORK, fetch, places, PILES):
            for batch in pa.ipc.open_stream(content, options=options):
                yield pa.Table.from_batches([batch])


def deal_rows(rows: pa.Table, piles: NDArray[np.uint8], writers: Sequence[Any]) -> Integers:
    """Write each row to its pile's writer, keeping their order. Return each pile's count."""
    ordered = rows.combine_chunks().take(from_numpy(np.argsort(piles, kind="stable")))
    counts = np.bincount(piles, minlength=len(writers))
    for writer, end, count in zip(writers, np.cumsum(counts), counts, strict=True):
        if count:
            writer.write_table(ordered.slice(end - count, count))
    return counts

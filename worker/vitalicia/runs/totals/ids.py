"""Finding repeated policy ids across chunks, in bounded memory, through their hashes."""

import math
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vitalicia.arrays import Mask, from_numpy, strings, whole
from vitalicia.numerics.compiled import entry_point
from vitalicia.numerics.lanes import fetch_ahead
from vitalicia.runs.row_keys import key_as_shown
from vitalicia.schemas.model import Model
from vitalicia.schemas.summary import RepeatedIds
from vitalicia.storage import Location
from vitalicia.storage.parallel import in_parallel

Hashes = NDArray[np.uint64]

HASHES_AT_ONCE = 4_000_000
QUICK_PILE, _MOST_PILE_BITS = 500_000, 3
_FIRST_BITS = 12
_RANGES, _OTHER_BITS = 1 << _FIRST_BITS, np.uint64(64 - _FIRST_BITS)
_AHEAD = 32
_CONFIRMED, _EXAMPLES = 10_000, 10


def hash_ids(ids: pa.Array | pa.ChunkedArray) -> Hashes:
    """64-bit hashes that are the same on every machine."""
    array = whole(ids)
    _, offsets, text = array.buffers()
    hashes = np.empty(len(array), np.uint64)
    if len(array):
        bounds = np.frombuffer(memoryview(offsets).toreadonly(), np.int32)[array.offset :]
        _hash(bounds, np.frombuffer(memoryview(text or b"").toreadonly(), np.uint8), hashes)
    return hashes


@entry_point
def _hash(bounds: NDArray[np.int32], text: NDArray[np.uint8], hashes: Hashes) -> None:
    """Hash each text by FNV-1a, then mix the bits so that similar ids spread evenly."""
    for row in range(len(hashes)):
        state = np.uint64(0xCBF29CE484222325)
        for position in range(np.uint64(bounds[row]), np.uint64(bounds[row + 1])):
            state = (state ^ np.uint64(text[position])) * np.uint64(0x100000001B3)
        mixed = (state ^ (state >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        hashes[row] = max(mixed, np.uint64(1))  # 0 marks an empty slot


def hashes_file(batches: list[Hashes]) -> bytes:
    """The hashes as bytes, sorted by their first bits so that they can be read by range."""
    hashes = np.concatenate(batches)
    ordered = np.empty_like(hashes)
    _order_by_first_bits(hashes, np.zeros(_RANGES + 1, np.uint64), ordered)
    return ordered.tobytes()


@entry_point
def _order_by_first_bits(hashes: Hashes, places: Hashes, ordered: Hashes) -> None:
    for value in hashes:
        places[(value >> _OTHER_BITS) + np.uint64(1)] += np.uint64(1)
    for first_bits in range(_RANGES):
        places[first_bits + 1] += places[first_bits]
    for value in hashes:
        ordered[places[value >> _OTHER_BITS]] = value
        places[value >> _OTHER_BITS] += np.uint64(1)


@entry_point
def _mark_repeats(hashes: Hashes, shift: np.uint64, seen: Hashes, repeats: Mask) -> None:
    """Mark the hashes that are already in the hash table `seen`, and add the others."""
    last = np.uint64(len(seen) - 1)
    for row in range(len(hashes)):
        fetch_ahead(seen, (hashes[min(row + _AHEAD, len(hashes) - 1)] >> shift) & last)
        value, slot = hashes[row], (hashes[row] >> shift) & last
        for _ in range(len(seen)):
            if seen[slot] == 0 or seen[slot] == value:
                break
            slot = (slot + np.uint64(1)) & last
        repeats[row], seen[slot] = seen[slot] == value, value


class Repeats(Model):
    """What a search of hashes found. Different ids may have one hash, so it is to be confirmed."""

    searched: int
    rows: int  # those whose hash an earlier row has
    suspects: list[int]  # the lowest of the repeated hashes, in order


def find_repeated(
    files: Sequence[Location], total: int, read_ids: Callable[[], Iterable[pa.Array]]
) -> RepeatedIds:
    """The repeated ids among the `total` hashes in `files`. Ids are read only if needed."""
    repeats = search_all(files, total)
    return confirmed(repeats, count_suspects(repeats, read_ids() if repeats.rows else ()))


def search_all(files: Sequence[Location], total: int) -> Repeats:
    """Search at most `total` hashes. Many go in a few piles, whose small tables are quicker."""
    pile_bits = min(_MOST_PILE_BITS, (total // QUICK_PILE).bit_length())
    return joined([search(files, total, pile, pile_bits) for pile in range(1 << pile_bits)])


def search(files: Sequence[Location], total: int, pile: int, pile_bits: int) -> Repeats:
    """Search those of at most `total` hashes whose first `pile_bits` bits are `pile`."""
    count = (total >> pile_bits) // HASHES_AT_ONCE + 1
    slot_bits = (3 * (total >> pile_bits) // count // 2 + 1000).bit_length()
    seen, shift = np.empty(1 << slot_bits, np.uint64), np.uint64(64 - pile_bits - slot_bits)
    searched, rows, suspects = 0, 0, np.empty(0, np.uint64)
    read = in_parallel(files[0], lambda f: _read_pile(f, pile, pile_bits), files) if files else ()
    for batches in in_smaller_piles(read, count, lambda hashes: hashes):
        seen.fill(0)
        for hashes in batches:
            repeated = np.empty(len(hashes), np.bool_)
            _mark_repeats(hashes, shift, seen, repeated)
            found = hashes[repeated]
            searched, rows = searched + len(hashes), rows + len(found)
            if len(suspects) == _CONFIRMED:
                found = found[found < suspects[-1]]
            if len(found):
                suspects = np.union1d(suspects, found)[:_CONFIRMED]
    return Repeats(searched=searched, rows=rows, suspects=suspects.tolist())


def joined(piles: Sequence[Repeats]) -> Repeats:
    return Repeats(
        searched=sum(pile.searched for pile in piles),
        rows=sum(pile.rows for pile in piles),
        suspects=sorted(suspect for pile in piles for suspect in pile.suspects)[:_CONFIRMED],
    )


def count_suspects(repeats: Repeats, batches: Iterable[pa.Array]) -> Counter[str]:
    """The rows of each id that has a suspect hash. With no such hash, no batch is read."""
    counts, suspects = Counter[str](), np.array(repeats.suspects, np.uint64)
    for ids in batches if repeats.rows else ():
        counts.update(ids.filter(from_numpy(np.isin(hash_ids(ids), suspects))).to_pylist())
    return counts


def confirmed(repeats: Repeats, counts: Counter[str]) -> RepeatedIds:
    coincidences = len(counts) - len(repeats.suspects)  # different ids with one hash
    examples = [key_as_shown(key) for key, count in counts.items() if count > 1][:_EXAMPLES]
    return RepeatedIds(rows=repeats.rows - coincidences, examples=examples)


def in_smaller_piles(
    batches: Iterable[np.ndarray], count: int, hashes_of: Callable[[np.ndarray], Hashes]
) -> Iterator[Iterable[np.ndarray]]:
    """The rows in `count` piles by their hashes, which wait on disk if there are several."""
    if count == 1:
        yield batches
        return
    with ExitStack() as closing:
        files = [closing.enter_context(tempfile.TemporaryFile()) for _ in range(count)]
        kind = np.dtype(np.uint64)
        for rows in batches:
            piles, kind = (hashes_of(rows) % np.uint64(count)).astype(np.uint16), rows.dtype
            ends = np.cumsum(np.bincount(piles, minlength=count))
            dealt = np.split(rows[np.argsort(piles, kind="stable")], ends[:-1])
            for file, pile in zip(files, dealt, strict=True):
                file.write(pile.tobytes())
        for file in files:
            pile = np.empty(file.tell() // kind.itemsize, kind)
            file.seek(0)
            file.readinto(pile.view(np.uint8).data)
            yield [pile] if len(pile) else []


def _read_pile(file: Location, pile: int, pile_bits: int) -> Hashes:
    """A pile's hashes. They spread evenly, so one read around their likely place finds them."""
    with file.open() as stream:
        count = stream.size() // 8
        margin = 4 * math.isqrt(count) + 16
        while True:
            start = max(0, (count * pile >> pile_bits) - margin)
            stop = min(count, (count * (pile + 1) >> pile_bits) + margin)
            stream.seek(8 * start)
            hashes = np.frombuffer(stream.read(8 * (stop - start)), np.uint64)
            if not pile_bits:
                return hashes.copy()
            piles = hashes >> np.uint64(64 - pile_bits)
            if (start == 0 or piles[0] < pile) and (stop == count or piles[-1] > pile):
                return np.asarray(hashes[piles == pile])
            margin *= 8


def load_compiled() -> None:
    hashes = np.frombuffer(hashes_file([hash_ids(strings([""]))]), np.uint64).copy()
    _mark_repeats(hashes, np.uint64(63), np.zeros(2, np.uint64), np.empty(1, np.bool_))

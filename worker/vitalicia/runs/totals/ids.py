"""Finding repeated policy ids across chunks, in bounded memory, through their hashes."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vitalicia.arrays import Mask, from_numpy, strings, whole
from vitalicia.numerics.compiled import entry_point
from vitalicia.numerics.lanes import fetch_ahead
from vitalicia.runs.row_keys import key_as_shown
from vitalicia.schemas.summary import RepeatedIds
from vitalicia.storage import Location

Hashes = NDArray[np.uint64]

HASHES_AT_ONCE = 4_000_000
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


def find_repeated(
    files: Sequence[Location], total: int, read_ids: Callable[[], Iterable[pa.Array]]
) -> RepeatedIds:
    """The repeated ids among the `total` hashes in `files`. Ids are read only if needed."""
    repeats, suspects = 0, np.empty(0, np.uint64)
    range_bits = min(_FIRST_BITS, (total // HASHES_AT_ONCE).bit_length())
    slot_bits = (3 * (total >> range_bits) // 2 + 1000).bit_length()
    passes, positions = 1 << range_bits, [0] * len(files)
    seen = np.empty(1 << slot_bits, np.uint64)
    for done in range(1, passes + 1):
        highest = np.uint64((done << (64 - range_bits)) - 1)
        seen.fill(0)
        for index, file in enumerate(files):
            hashes = _read_up_to(file, positions[index], highest, passes)
            positions[index] += len(hashes)
            repeated = np.empty(len(hashes), np.bool_)
            _mark_repeats(hashes, np.uint64(64 - range_bits - slot_bits), seen, repeated)
            repeats += int(np.count_nonzero(repeated))
            if repeated.any() and len(suspects) < _CONFIRMED:
                suspects = np.union1d(suspects, hashes[repeated])[:_CONFIRMED]
    if not repeats:
        return RepeatedIds(rows=0, examples=[])
    counts: Counter[str] = Counter()
    for ids in read_ids():
        counts.update(ids.filter(from_numpy(np.isin(hash_ids(ids), suspects))).to_pylist())
    coincidences = len(counts) - len(suspects)  # different ids with one hash
    examples = [key_as_shown(key) for key, count in counts.items() if count > 1][:_EXAMPLES]
    return RepeatedIds(rows=repeats - coincidences, examples=examples)


def _read_up_to(file: Location, position: int, highest: np.uint64, passes: int) -> Hashes:
    pieces = []
    with file.open() as stream:
        block = 8 * (stream.size() // 8 // passes * 21 // 20 + 64)
        stream.seek(8 * position)
        while True:
            hashes = np.frombuffer(stream.read(block), np.uint64)
            pieces.append(hashes[: np.searchsorted(hashes, highest, side="right")])
            if 8 * len(pieces[-1]) < block:
                return np.concatenate(pieces)


def load_compiled() -> None:
    hashes = np.frombuffer(hashes_file([hash_ids(strings([""]))]), np.uint64).copy()
    _mark_repeats(hashes, np.uint64(63), np.zeros(2, np.uint64), np.empty(1, np.bool_))

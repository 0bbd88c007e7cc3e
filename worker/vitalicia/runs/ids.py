"""Finding repeated policy ids across chunks, in bounded memory, through their hashes."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vitalicia.arrays import from_numpy, whole
from vitalicia.schemas.summary import RepeatedIds
from vitalicia.storage import Location
from vitalicia.valuation.compiled import entry_point

Hashes = NDArray[np.uint64]

HASHES_AT_ONCE = 4_000_000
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
    """FNV-1a, then a mix that spreads similar ids evenly."""
    for row in range(len(hashes)):
        state = np.uint64(0xCBF29CE484222325)
        for position in range(bounds[row], bounds[row + 1]):
            state = (state ^ np.uint64(text[position])) * np.uint64(0x100000001B3)
        hashes[row] = (state ^ (state >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)


def hashes_file(batches: list[Hashes]) -> bytes:
    return np.sort(np.concatenate(batches)).tobytes()


def find_repeated(
    files: Sequence[Location], total: int, read_ids: Callable[[], Iterable[pa.Array]]
) -> RepeatedIds:
    """`files` hold the `total` sorted hashes. The ids are read only if some hash repeats."""
    repeats, suspects = 0, np.empty(0, np.uint64)
    passes, positions = max(1, -(-total // HASHES_AT_ONCE)), [0] * len(files)
    for done in range(1, passes + 1):
        highest, pieces = np.uint64((1 << 64) * done // passes - 1), []
        for index, file in enumerate(files):
            pieces.append(_read_up_to(file, positions[index], highest, passes))
            positions[index] += len(pieces[-1])
        hashes = np.concatenate(pieces)
        del pieces
        hashes.sort()
        repeated = hashes[1:][hashes[1:] == hashes[:-1]]
        repeats += len(repeated)
        suspects = np.append(suspects, repeated[np.diff(repeated, prepend=~repeated[:1]) > 0])
        suspects = suspects[:_CONFIRMED]
    if not repeats:
        return RepeatedIds(rows=0, examples=[])
    seen: Counter[str] = Counter()
    for ids in read_ids():
        seen.update(ids.filter(from_numpy(np.isin(hash_ids(ids), suspects))).to_pylist())
    coincidences = len(seen) - len(suspects)  # different ids with one hash
    examples = [policy_id for policy_id, count in seen.items() if count > 1][:_EXAMPLES]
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

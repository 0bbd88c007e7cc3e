"""Exact cash flows by group, in files sorted alike, so that any number add up in flat memory."""

import heapq
import itertools
import json
import struct
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa

from vitalicia.numerics.exact_sums import UNIT, Sums
from vitalicia.runs.totals.grouping import Names
from vitalicia.valuation.ledger import BASES, ITEMS

_MOST_OPEN, _IN_MEMORY = 32, 1 << 20
_HEADER = struct.Struct("<III")  # the bytes of the key, the periods, and the bytes of the sums


class Flows(NamedTuple):
    """A group's exact flows: by basis, item, whole units or fraction, and period."""

    key: tuple[Names, int]  # the group and the product
    sums: Sums


Opener = Callable[[], Any]


def write_flows(file: Any, entries: Iterable[Flows]) -> None:
    for key, sums in entries:
        name = json.dumps(key).encode()
        packed = pa.compress(np.ascontiguousarray(sums).tobytes(), "lz4", asbytes=True)
        file.write(_HEADER.pack(len(name), sums.shape[-1], len(packed)) + name + packed)


def set_aside(entries: Iterable[Flows]) -> Opener:
    """Put flows in a temporary file, which can be read once."""
    file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
    write_flows(file, entries)
    file.seek(0)
    return lambda: file


def added_up(files: list[Opener]) -> Iterator[Flows]:
    """Merge sorted files of flows into one entry for each key, in order."""
    while len(files) > _MOST_OPEN:
        files = [*files[_MOST_OPEN:], set_aside(added_up(files[:_MOST_OPEN]))]
    with ExitStack() as closing:
        streams = [_read(closing.enter_context(opener())) for opener in files]
        merged = heapq.merge(*streams, key=lambda entry: entry.key)
        for key, entries in itertools.groupby(merged, key=lambda entry: entry.key):
            yield Flows(key, _total([entry.sums for entry in entries]))


def _total(parts: list[Sums]) -> Sums:
    *shorter, longest = sorted(parts, key=lambda sums: sums.shape[-1])
    total = longest.copy()
    for sums in shorter:
        total[..., : sums.shape[-1]] += sums
    # Whole units are carried over, so that no number of policies can overflow the fractions.
    total[..., 0, :] += total[..., 1, :] // UNIT
    total[..., 1, :] &= UNIT - 1
    return total


def _read(file: IO[bytes]) -> Iterator[Flows]:
    while header := file.read(_HEADER.size):
        key_size, periods, size = _HEADER.unpack(header)
        names, product = json.loads(file.read(key_size))
        shape = (len(BASES), len(ITEMS), 2, periods)
        data = pa.decompress(file.read(size), 16 * len(BASES) * len(ITEMS) * periods, "lz4")
        yield Flows((tuple(names), product), np.frombuffer(data, np.int64).reshape(shape))

"""Exact cash flows by group, in files sorted alike, so that any number add up in flat memory."""

import heapq
import itertools
import json
import math
import struct
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa

from vitalicia.numerics.exact_sums import UNIT, Sums
from vitalicia.runs.totals.grouping import Names
from vitalicia.schemas.basis import Basis
from vitalicia.valuation.ledger import BASES, BONUS_ITEMS, ITEMS

_MOST_OPEN, _IN_MEMORY = 32, 1 << 20
_HEADER = struct.Struct("<6I")  # the bytes of the key and of the sums, and the sums' shape
# The group, the product, and whether profits are shared, which only the templates set apart.
Key = tuple[Names, int, bool]


class Flows(NamedTuple):
    """A group's exact flows: by basis, item, whole units or fraction, and period."""

    key: Key
    sums: Sums


Opener = Callable[[], Any]


def ledger_size(basis: Basis) -> tuple[int, int]:
    """How many of the bases and items a run has. Reinsurance and bonuses come last."""
    lacks_bonuses = "profit_sharing" not in basis.result_options()
    return len(BASES) - (not basis.treaties), len(ITEMS) - len(BONUS_ITEMS) * lacks_bonuses


def write_flows(file: Any, entries: Iterable[Flows]) -> None:
    for key, sums in entries:
        name = json.dumps(key).encode()
        packed = pa.compress(np.ascontiguousarray(sums).tobytes(), "lz4", asbytes=True)
        file.write(_HEADER.pack(len(name), len(packed), *sums.shape) + name + packed)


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
        yield from joined(heapq.merge(*streams, key=lambda entry: entry.key))


def joined(entries: Iterable[Flows]) -> Iterator[Flows]:
    """Add up neighbours that have the same key."""
    for key, alike in itertools.groupby(entries, key=lambda entry: entry.key):
        yield Flows(key, _total([entry.sums for entry in alike]))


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
        key_size, size, *shape = _HEADER.unpack(header)
        names, product, with_profit = json.loads(file.read(key_size))
        data = pa.decompress(file.read(size), 8 * math.prod(shape), "lz4")
        yield Flows(
            (tuple(names), product, with_profit), np.frombuffer(data, np.int64).reshape(shape)
        )

"""Telling whether a file is the one that a run was planned on."""

import hashlib
import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa

from vitalicia.errors import RunError
from vitalicia.language import _
from vitalicia.runs.store.plan import Input
from vitalicia.schemas.manifest import Fingerprint
from vitalicia.storage import Location
from vitalicia.storage.parallel import in_parallel

_BLOCK, _BLOCKS_AT_ONCE = 4 << 20, 16


def fingerprint(file: Location) -> Fingerprint:
    digest, size = hashlib.sha256(), 0
    for block in _blocks(file):
        digest.update(block)
        size += len(block)
    return Fingerprint(path=file.uri, bytes=size, sha256=digest.hexdigest())


def _blocks(file: Location) -> Iterator[pa.Buffer]:
    """A file's content. One connection to S3 is much slower than the hash, so several read it."""
    with file.open() as stream:
        if file.is_local or (size := stream.size()) <= _BLOCK * _BLOCKS_AT_ONCE // 2:
            while block := stream.read_buffer(_BLOCK):
                yield block
            return
    yield from in_parallel(file, partial(_block, file), range(0, size, _BLOCK), _BLOCKS_AT_ONCE)


def _block(file: Location, start: int) -> pa.Buffer:
    with file.open() as stream:
        stream.seek(min(start, stream.size()))  # it may have been replaced by a shorter one
        return stream.read_buffer(_BLOCK)


def record_input(file: Location) -> Input:
    modified = file.info().mtime_ns
    return Input(fingerprint=fingerprint(file), modified_ns=modified)


def check_unchanged(
    recorded: Input, file: Location, *, thoroughly: bool = False, notes: Location | None = None
) -> None:
    """Fail if the file has changed. It is read only if its date has moved, or `thoroughly`.

    A new date that proves harmless is noted in the folder `notes`, to spare later readers.
    """
    info, known = file.info(), recorded.fingerprint
    if info.size != known.bytes:
        raise changed(file)
    if info.mtime_ns == recorded.modified_ns and not thoroughly:
        return
    name = hashlib.sha256(ascii((file.uri, info.mtime_ns)).encode()).hexdigest()[:32]
    note = notes / f"unchanged-{name}" if notes else None
    if note and note.exists():
        return
    if fingerprint(file).sha256 != known.sha256:
        raise changed(file)
    if note:
        note.write("")


def changed(portfolio: object) -> RunError:
    return RunError(
        _(
            "{portfolio} has changed since the run began; restore it and resume, or start again "
            "with {--overwrite}",
            portfolio=portfolio,
        )
    )


class Fingerprinter(io.RawIOBase):
    """A stream that fingerprints what passes through it."""

    def __init__(self, target: Any) -> None:
        self._target, self._digest, self._size = target, hashlib.sha256(), 0

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._digest.update(data)
        self._size += len(data)
        return int(self._target.write(data))

    def fingerprint(self, path: str) -> Fingerprint:
        return Fingerprint(path=path, bytes=self._size, sha256=self._digest.hexdigest())


def write_file(folder: Location, path: str, content: bytes | str) -> Fingerprint:
    data = content.encode() if isinstance(content, str) else content
    (folder / path).write(data)
    return content_fingerprint(path, data)


def content_fingerprint(path: str, data: bytes) -> Fingerprint:
    return Fingerprint(path=path, bytes=len(data), sha256=hashlib.sha256(data).hexdigest())

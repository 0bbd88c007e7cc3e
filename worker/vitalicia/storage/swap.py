"""Putting a draft's files in the place of the earlier ones, so that a stale writer does no harm."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from vitalicia.storage.location import Location, sync_folder

_GATE = "gate-"
_COPIES_AT_ONCE = 8


class ShutOutError(Exception):
    """Another process has taken over the swap."""


class DiskSwap:
    """Each change is a rename into or out of a folder of this process's own, its gate.

    Whoever takes over removes the gate first. After that the file system itself refuses every
    rename of this process, however long it was stopped and wherever. No lock can outlive it.
    """

    def __init__(self, draft: Location) -> None:
        self._gate = (draft / f"{_GATE}{uuid.uuid4().hex}").path
        self._gate.mkdir()
        close_gates(draft, but=self._gate.name)

    def remove(self, files: Iterable[Location]) -> None:
        paths = [file.path for file in files]
        for path in paths:
            try:
                path.rename(self._gate / uuid.uuid4().hex)
            except FileNotFoundError:
                self._check_open()
        self._sync(paths)

    def put(self, moves: Iterable[tuple[Location, Location]]) -> None:
        """The sources stay, so that a swap can always begin again."""
        paths = [(source.path, target.path) for source, target in moves]
        for folder in sorted({target.parent for _, target in paths}):
            folder.mkdir(parents=True, exist_ok=True)
        for source, target in paths:
            try:
                _duplicate(source, passing := self._gate / uuid.uuid4().hex)
                passing.replace(target)
            except FileNotFoundError:
                self._check_open()
                raise
        self._sync(target for _, target in paths)

    def _check_open(self) -> None:
        if self._gate.name not in Location.of(self._gate.parent).names():
            raise ShutOutError

    def _sync(self, files: Iterable[Path]) -> None:
        for folder in {file.parent for file in files}:
            with suppress(FileNotFoundError):
                sync_folder(folder)


class BucketSwap:
    """S3 has no rename. A stale copy fails, since its source is gone by then.

    A stale deletion does not: only the look at `is_claimed` just before it holds it back.
    """

    def __init__(self, is_claimed: Callable[[], bool]) -> None:
        self._is_claimed = is_claimed

    def remove(self, files: Iterable[Location]) -> None:
        for file in files:
            if not self._is_claimed():
                raise ShutOutError
            file.remove_file()

    def put(self, moves: Iterable[tuple[Location, Location]]) -> None:
        with ThreadPoolExecutor(_COPIES_AT_ONCE) as pool:
            for copy in [pool.submit(source.copy_to, target) for source, target in moves]:
                copy.result()


def close_gates(draft: Location, but: str = "") -> None:
    for name in draft.names():
        if name.startswith(_GATE) and name != but:
            # Renamed first: a folder that is in use may not let itself be deleted.
            with suppress(FileNotFoundError):
                (draft / name).path.rename((draft / f"closed-{name}").path)
            (draft / f"closed-{name}").remove()


def _duplicate(source: Path, copy: Path) -> None:
    try:
        os.link(source, copy)
    except FileNotFoundError:
        raise
    except OSError:  # the file system has no hard links
        with source.open("rb") as original, copy.open("wb") as file:
            shutil.copyfileobj(original, file)
            file.flush()
            os.fsync(file.fileno())

"""Drafts: the subfolders in which writers prepare an output before they publish it.

A writer starts its draft with a claim file, and the latest claimed draft owns the output folder.
It adds a seal file when the draft is complete. A new writer claims and then looks for seals; a
publisher seals and then looks for later claims. So one of the two always sees the other: an
unsealed draft is discarded, and a sealed one is published first.
"""

import json
import os
import random
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path, PurePosixPath

from vitalicia.errors import InputError, RunError, StorageError, TakenOverError, VitaliciaError
from vitalicia.language import N_, _, in_words
from vitalicia.storage.faults import replacing
from vitalicia.storage.location import Location, sync_folder
from vitalicia.storage.parallel import do_in_parallel

CLAIM, SEAL, CLEARED = "claim.json", "sealed.json", "cleared"
# On S3 a publisher cannot be stopped, so others wait this long before they assume it has died.
PUBLISHING_SECONDS = 900
_NAME = re.compile(r"unfinished-([a-z]+)-(\d+)-([0-9a-f]{32})")
_SWAP_ATTEMPTS = 10
_GATE = "gate-"


@dataclass(frozen=True)
class Seal:
    """What a complete draft is to publish, so that any process can finish doing so."""

    record: str  # the file that marks the folder finished
    files: Mapping[str, str]  # path in the folder -> path in the draft
    obsolete: list[str]  # the earlier output's files that nothing replaces


@dataclass(frozen=True, order=True)
class Draft:
    number: int
    token: str
    kind: str
    folder: Location = field(compare=False)

    @property
    def location(self) -> Location:
        return self.folder / f"unfinished-{self.kind}-{self.number}-{self.token}"

    def __truediv__(self, name: str) -> Location:
        return self.location / name

    # This class lists folders, because NFS may answer a question about one file from a stale cache.
    def is_claimed(self) -> bool:
        return CLAIM in self.location.names()

    def is_sealed(self) -> bool:
        return {CLAIM, SEAL} <= set(self.location.names())

    def check_owner(self) -> None:
        if owner_of(self.folder) != self:
            raise taken_over(self.folder)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Work in the draft. If it is taken over meanwhile, raise that instead of any error."""
        try:
            yield
        except (VitaliciaError, OSError):
            self._check_claimed()
            raise
        self._check_claimed()

    def take_over(self) -> None:
        """Discard every earlier draft, first publishing any that is sealed."""
        self.check_owner()
        for earlier in drafts_in(self.folder):
            if earlier < self:
                if earlier.is_sealed():
                    earlier.check_not_publishing()
                    earlier.swap_in()
                earlier.discard()

    def check_not_publishing(self) -> None:
        if self.folder.is_local or not self.is_sealed():
            return
        with suppress(InputError):  # the draft has just gone
            if self._is_published(self._read_seal()):
                return
        sealed_at = (self / SEAL).info().mtime_ns
        if sealed_at and time.time() - sealed_at / 1e9 < PUBLISHING_SECONDS:
            busy = (
                N_(
                    "another run is being published in {folder}; if it has died, finish it with "
                    "`vitalicia resume`, or try again in {minutes} minutes"
                )
                if self.kind == "run"
                else N_(
                    "another {kind} is being published in {folder}; if it has died, try again in "
                    "{minutes} minutes"
                )
            )
            minutes = PUBLISHING_SECONDS // 60
            raise InputError(_(busy, kind=in_words(self.kind), folder=self.folder, minutes=minutes))

    def seal(self, seal: Seal) -> None:
        (self / SEAL).write(json.dumps(asdict(seal)))

    def swap_in(self) -> bool:
        """Publish the sealed draft, or finish publishing it. False if the draft is gone."""
        for attempt in range(_SWAP_ATTEMPTS):
            try:
                with self.held():
                    self._swap()
            except TakenOverError:
                return False
            except _ShutOutError:
                time.sleep(random.uniform(0, 0.02 * 2**attempt))
            else:
                self.discard()
                return True
        raise RunError(
            _(
                "another process is publishing the same {kind} in {folder}",
                kind=in_words(self.kind),
                folder=self.folder,
            )
        )

    def discard(self) -> None:
        (self / CLAIM).remove_file()
        _close_gates(self.location)
        self.location.remove()

    def _swap(self) -> None:
        """Remove the old record first and put the new one last, so no mix ever looks finished."""
        swap = _DiskSwap(self.location) if self.folder.is_local else _BucketSwap(self)
        self._check_claimed()
        seal = self._read_seal()
        has_earlier = seal.record in self.folder.names()
        if CLEARED in self.location.names():
            if self._is_published(seal):
                return
        else:
            self._check_whole(seal)
            if has_earlier:
                others = (path for path in (*seal.obsolete, *seal.files) if path != seal.record)
                swap.clear(self.folder / seal.record, (self.folder / path for path in others))
            (self / CLEARED).write("")
        swap.remove(self.folder / path for path in seal.obsolete)
        moves = {path: (self / source, self.folder / path) for path, source in seal.files.items()}
        last = [moves.pop(seal.record)] if seal.record in moves else []
        swap.put(moves.values())
        swap.put(last)
        for name in sorted(_folders(seal.obsolete) - _folders(seal.files), reverse=True):
            (self.folder / name).remove_if_empty()

    def _read_seal(self) -> Seal:
        return Seal(**json.loads((self / SEAL).read()))

    def _is_published(self, seal: Seal) -> bool:
        return CLEARED in self.location.names() and seal.record in self.folder.names()

    def _check_whole(self, seal: Seal) -> None:
        if lost := set(seal.files.values()) - set(self.location.files()):
            (self / SEAL).remove_file()
            raise RunError(_("{file} has been removed; try again", file=self / min(lost)))

    def _check_claimed(self) -> None:
        if not self.is_claimed():
            with suppress(OSError):
                self.discard()  # what this writer has put there since
            raise taken_over(self.folder)


def drafts_in(folder: Location) -> list[Draft]:
    """The folder's drafts, claimed or not, the earliest first."""
    matches = filter(None, map(_NAME.fullmatch, folder.names()))
    return sorted(Draft(int(match[2]), match[3], match[1], folder) for match in matches)


def owner_of(folder: Location) -> Draft | None:
    return next((draft for draft in reversed(drafts_in(folder)) if draft.is_claimed()), None)


def next_draft(folder: Location, kind: str, token: str) -> Draft:
    """A draft numbered after all the others. The clock only keeps a number from being reused."""
    now = time.time_ns() // 1_000_000
    return Draft(max([now, *(d.number + 1 for d in drafts_in(folder))]), token, kind, folder)


def taken_over(folder: object) -> TakenOverError:
    return TakenOverError(_("another writer has taken over {folder}", folder=folder))


def _folders(paths: Iterable[str]) -> set[str]:
    return {str(folder) for path in paths for folder in PurePosixPath(path).parents[:-1]}


class _ShutOutError(Exception):
    """Another process has taken over the swap."""


class _DiskSwap:
    """A swap on disk. Each change is a rename through this process's own folder, its gate.

    Whoever takes over removes the gate first. After that the file system itself refuses every
    rename by this process, however long it was paused. Unlike a lock, a gate never blocks others.
    """

    def __init__(self, draft: Location) -> None:
        self._gate = (draft / f"{_GATE}{uuid.uuid4().hex}").path
        self._gate.mkdir()
        _close_gates(draft, but=self._gate.name)

    def clear(self, record: Location, others: Iterable[Location]) -> None:
        """Remove the earlier output, its record first. If one of its files is in use, all stay."""
        moved = self.remove([record])
        try:
            self.remove(file for file in others if file.path.is_file())
        except StorageError:
            self._put_back(moved)
            raise

    def remove(self, files: Iterable[Location]) -> dict[Path, Path]:
        """Move the files into the gate, and say where each now is. If one is in use, all stay."""
        paths, moved = [file.path for file in files], {}
        for path in paths:
            try:
                with replacing(path):
                    moved[path] = path.rename(self._gate / uuid.uuid4().hex)
            except FileNotFoundError:
                self._check_open()
            except StorageError:
                self._put_back(moved)
                raise
        self._sync(paths)
        return moved

    def _put_back(self, moved: Mapping[Path, Path]) -> None:
        for path, aside in moved.items():
            try:
                aside.rename(path)
            except FileNotFoundError:
                self._check_open()
                raise
        self._sync(moved)

    def put(self, moves: Iterable[tuple[Location, Location]]) -> None:
        """Put each source at its target. The sources stay, so that a swap can begin again."""
        paths = [(source.path, target.path) for source, target in moves]
        for folder in sorted({target.parent for __, target in paths}):
            folder.mkdir(parents=True, exist_ok=True)
        for source, target in paths:
            try:
                _duplicate(source, link := self._gate / uuid.uuid4().hex)
                with replacing(target):
                    link.replace(target)
            except FileNotFoundError:
                self._check_open()
                raise
        self._sync(target for __, target in paths)

    def _check_open(self) -> None:
        if self._gate.name not in Location.of(self._gate.parent).names():
            raise _ShutOutError

    def _sync(self, files: Iterable[Path]) -> None:
        for folder in {file.parent for file in files}:
            with suppress(FileNotFoundError):
                sync_folder(folder)


class _BucketSwap:
    """A swap on S3, which has no rename, by copying and deleting.

    An overtaken writer's copy fails, since its draft is gone. Its deletion would succeed, so the
    claim is checked just before each one.
    """

    def __init__(self, draft: Draft) -> None:
        self._draft = draft

    def clear(self, record: Location, others: Iterable[Location]) -> None:
        """Remove the earlier output's record. No program can hold its other files on S3."""
        self.remove([record])

    def remove(self, files: Iterable[Location]) -> None:
        do_in_parallel(self._draft.folder, self._remove, files)

    def _remove(self, file: Location) -> None:
        if not self._draft.is_claimed():
            raise _ShutOutError
        file.remove_file()

    def put(self, moves: Iterable[tuple[Location, Location]]) -> None:
        do_in_parallel(self._draft.folder, lambda move: move[0].copy_to(move[1]), moves)


def _close_gates(draft: Location, but: str = "") -> None:
    """Shut other processes out of the swap, by removing their gates."""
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

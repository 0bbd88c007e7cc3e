"""A writer's own place inside an output folder, and who owns that folder.

A draft counts while it has its claim, and the latest that counts owns the folder. A newcomer
claims and then looks for seals; a publisher seals and then looks for later claims. So one of the
two always sees the other: an unsealed draft is discarded, and a sealed one is published first.
"""

import json
import random
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import PurePosixPath

from vitalicia.errors import InputError, RunError, TakenOverError, VitaliciaError
from vitalicia.storage.location import Location
from vitalicia.storage.swap import BucketSwap, DiskSwap, ShutOutError, close_gates

CLAIM, SEAL, CLEARED = "claim.json", "sealed.json", "cleared"
# On S3 a publisher cannot be shut out, so it is left alone until it can be taken for dead.
PUBLISHING_SECONDS = 900
_NAME = re.compile(r"unfinished-([a-z]+)-(\d+)-([0-9a-f]{32})")
_SWAP_ATTEMPTS = 10


@dataclass(frozen=True)
class Seal:
    """All that anyone needs to finish a publication."""

    record: str  # the file that marks the folder finished
    files: Mapping[str, str]  # path in the folder -> path in the draft
    obsolete: list[str]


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

    # Folders are listed, here and below: NFS may answer a probe for one file from its cache.
    def is_claimed(self) -> bool:
        return CLAIM in self.location.names()

    def is_sealed(self) -> bool:
        return {CLAIM, SEAL} <= set(self.location.names())

    def check_owner(self) -> None:
        if owner_of(self.folder) != self:
            raise taken_over(self.folder)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Work in the draft. If it is lost meanwhile, that is the cause of whatever went wrong."""
        try:
            yield
        except (VitaliciaError, OSError):
            self._check_claimed()
            raise
        self._check_claimed()

    def take_over(self) -> None:
        """Leave no earlier writer able to change the folder."""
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
            advice = "finish it with `vitalicia resume`, or " * (self.kind == "run")
            raise InputError(
                f"another {self.kind} is being published in {self.folder}; if it has died, "
                f"{advice}try again in {PUBLISHING_SECONDS // 60} minutes"
            )

    def seal(self, seal: Seal) -> None:
        (self / SEAL).write(json.dumps(asdict(seal)))

    def swap_in(self) -> bool:
        """Publish the sealed draft, from wherever that had got to. False if it is gone."""
        for attempt in range(_SWAP_ATTEMPTS):
            try:
                with self.held():
                    self._swap()
            except TakenOverError:
                return False
            except ShutOutError:
                time.sleep(random.uniform(0, 0.02 * 2**attempt))
            else:
                self.discard()
                return True
        raise RunError(f"another process is publishing the same {self.kind} in {self.folder}")

    def discard(self) -> None:
        (self / CLAIM).remove_file()
        close_gates(self.location)
        self.location.remove()

    def _swap(self) -> None:
        """The record goes first and comes last, so a folder that has one is never in between."""
        swap = DiskSwap(self.location) if self.folder.is_local else BucketSwap(self.is_claimed)
        self._check_claimed()
        seal = self._read_seal()
        has_earlier = seal.record in self.folder.names()
        if CLEARED in self.location.names():
            if self._is_published(seal):
                return
        else:
            self._check_whole(seal)
            swap.remove([self.folder / seal.record] * has_earlier)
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
            raise RunError(f"{self / min(lost)} has been removed; try again")

    def _check_claimed(self) -> None:
        if not self.is_claimed():
            with suppress(OSError):
                self.discard()  # what this writer has put there since
            raise taken_over(self.folder)


def drafts_in(folder: Location) -> list[Draft]:
    """Claimed or not, the earliest first."""
    matches = filter(None, map(_NAME.fullmatch, folder.names()))
    return sorted(Draft(int(match[2]), match[3], match[1], folder) for match in matches)


def owner_of(folder: Location) -> Draft | None:
    return next((draft for draft in reversed(drafts_in(folder)) if draft.is_claimed()), None)


def next_draft(folder: Location, kind: str, token: str) -> Draft:
    """The clock only keeps names from being used twice; the order does not depend on it."""
    now = time.time_ns() // 1_000_000
    return Draft(max([now, *(d.number + 1 for d in drafts_in(folder))]), token, kind, folder)


def taken_over(folder: object) -> TakenOverError:
    return TakenOverError(f"another writer has taken over {folder}")


def _folders(paths: Iterable[str]) -> set[str]:
    return {str(folder) for path in paths for folder in PurePosixPath(path).parents[:-1]}

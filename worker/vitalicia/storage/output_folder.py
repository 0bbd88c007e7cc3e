"""A folder that holds one whole output, such as a run or a comparison, beside the user's files."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import ClassVar

from vitalicia.errors import InputError, VitaliciaError
from vitalicia.language import _, in_words
from vitalicia.storage.drafts import CLAIM, Draft, Seal, drafts_in, next_draft, owner_of, taken_over
from vitalicia.storage.location import Location


@dataclass(frozen=True)
class OutputFolder(ABC):
    """A writer claims a draft, fills it and publishes it. The earlier output stays till then."""

    location: Location

    kind: ClassVar[str]  # one word in lower case
    record: ClassVar[str]  # the file without which the folder is unfinished
    contents: ClassVar[tuple[str, ...]]  # the files and folders that an output may have
    datasets: ClassVar[tuple[str, ...]]  # Parquet folders, where a stray file would be read as data

    def __truediv__(self, name: str) -> Location:
        return self.location / name

    def __str__(self) -> str:
        return str(self.location)

    @abstractmethod
    def own_files(self) -> set[str]:
        """The paths that an output of this kind has written here. No others are ever deleted."""

    def is_finished(self) -> bool:
        return self.record in self.location.names()

    def owner(self) -> Draft | None:
        """The draft that is to be published here next."""
        return owner_of(self.location)

    def claim(
        self, check: Callable[[], None], token: str | None = None, description: str = "{}"
    ) -> Draft:
        """Start a draft that owns the folder. `check` raises if its contents must stay.

        Writers with the same `token` (32 hexadecimal digits) do the same work and share a draft.
        """
        draft = next_draft(self.location, self.kind, token or uuid.uuid4().hex)
        check()
        if (owner := self.owner()) and owner.token == token:
            draft = owner
        elif owner:
            owner.check_not_publishing()
        if draft is not owner:
            try:
                (draft / CLAIM).write(description)
            except FileNotFoundError:  # a later writer has removed the half-made draft
                raise taken_over(self) from None
            except OSError:
                draft.location.remove_if_empty()  # a full disk may still have made the folder
                raise
        try:
            with draft.held():
                draft.take_over()
                check()  # again, now that nobody else can change the answer
        except VitaliciaError:
            if not draft.is_sealed():
                draft.discard()
            raise
        return draft

    def publish(self, draft: Draft, files: Mapping[str, str]) -> bool:
        """Replace the earlier output with `files`, which maps folder paths to draft paths.

        False if another process published or discarded the draft first.
        """
        with draft.held():
            draft.take_over()
            self.check_room(files)
            seal = Seal(self.record, files, sorted(self.own_files() - {*files, self.record}))
            if not draft.is_sealed():  # a second seal could list a half-swapped folder's files
                draft.seal(seal)
            draft.check_owner()
        return draft.swap_in()

    def check_room(self, paths: Collection[str] = ()) -> None:
        """Refuse if an output with these paths would destroy, or be mixed with, anything else."""
        if self.location.exists() and not self.location.is_folder():
            raise InputError(_("{place} is a file, not a folder", place=self))
        if (owner := self.owner()) and owner.kind != self.kind:
            raise InputError(
                _(
                    "{place} holds an unfinished {kind}; choose another folder",
                    place=self,
                    kind=in_words(owner.kind),
                )
            )
        try:
            self._check_foreign_files(paths)
        except InputError:
            # During a swap our own files look foreign. If none is under way, one may just have
            # ended, so look again.
            if not any(draft.is_sealed() for draft in drafts_in(self.location)):
                self._check_foreign_files(paths)

    def _check_foreign_files(self, paths: Collection[str]) -> None:
        own, present = self.own_files(), self.location.names()
        for name in (name for name in self.contents if name in present):
            if not own:
                raise InputError(
                    _(
                        "{place} is not a {kind}, and has its own {name}; choose another folder",
                        place=self,
                        kind=in_words(self.kind),
                        name=name,
                    )
                )
            place = self / name
            is_plain_folder = place.is_folder() and not place.is_link()
            if is_plain_folder and name in own:
                raise InputError(
                    _("{place} is a folder; move it, or choose another {--out}", place=place)
                )
            for path in [f"{name}/{p}" for p in place.files()] if is_plain_folder else [name]:
                is_read = name in self.datasets and not is_hidden(path)
                if path not in own and (path == name or path in paths or is_read):
                    raise InputError(
                        _(
                            "{place} was not written by a {kind}; move it, or choose another "
                            "folder",
                            place=self / path,
                            kind=in_words(self.kind),
                        )
                    )


def is_hidden(path: str) -> bool:
    """Whether readers of a Parquet folder pass over it."""
    return any(step.startswith((".", "_")) for step in path.split("/"))

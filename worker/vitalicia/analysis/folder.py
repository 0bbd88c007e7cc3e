"""The output folder of a command that reads runs and writes its findings in one go."""

import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from vitalicia.errors import InputError
from vitalicia.language import _, in_words
from vitalicia.runs.folder import RunFolder
from vitalicia.schemas.model import Model
from vitalicia.storage import Location
from vitalicia.storage.drafts import taken_over
from vitalicia.storage.output_folder import OutputFolder

_OUT = "out"


@dataclass(frozen=True)
class Workplace:
    out: Location  # what is written here is published
    scratch: Path  # a local folder for working files


class AnalysisFolder(OutputFolder):
    """An output folder whose `record` file, of the class `model`, marks it finished."""

    model: ClassVar[type[Model]]

    def earlier(self) -> Model | None:
        """The record of the finished output that is here."""
        with suppress(InputError):
            return self.model.parse((self / self.record).read(), self / self.record)
        return None

    def own_files(self) -> set[str]:
        return self._usual_files() if self.earlier() else set()

    @contextmanager
    def writing(
        self,
        inputs: Iterable[Location],
        overwrite: bool,
        is_same: Callable[[Model], bool] = lambda __: False,
    ) -> Iterator[Workplace]:
        """A block whose files are published together if it ends well, and otherwise dropped.

        `inputs` are the runs and files that it reads. An earlier output is replaced with
        `overwrite`, or if `is_same` says of its record that doing so loses nothing.
        """
        draft = self.claim(self.guard(inputs, overwrite, is_same))
        try:
            within = draft.location.uri if self.location.is_local else None
            with draft.held(), tempfile.TemporaryDirectory(dir=within) as scratch:
                yield Workplace(draft / _OUT, Path(scratch))
                files = {path: f"{_OUT}/{path}" for path in (draft / _OUT).files()}
            if not self.publish(draft, files):
                raise taken_over(self)
        finally:
            if not draft.is_sealed():  # else the next writer finishes the swap
                draft.discard()

    def guard(
        self, inputs: Iterable[Location], overwrite: bool, is_same: Callable[[Model], bool]
    ) -> Callable[[], None]:
        """The check with which to claim the folder; the arguments are those of `writing`."""
        for place in inputs:
            self._check_apart(place)

        def check() -> None:
            if RunFolder(self.location).job():
                raise InputError(
                    _("{place} holds a run; name another folder with {--out}", place=self)
                )
            self.check_room()
            if not overwrite and (earlier := self.earlier()) and not is_same(earlier):
                raise InputError(
                    _(
                        "{place} holds another {kind}; replace it with {--overwrite}",
                        place=self,
                        kind=in_words(self.kind),
                    )
                )

        return check

    def _usual_files(self) -> set[str]:
        parts = {
            f"{folder}/{name}"
            for folder in self.datasets
            if not (self / folder).is_link()
            for name in (self / folder).names()
            if re.fullmatch(r"part-\d{6}\.parquet", name)
        }
        return parts | set(self.contents) - set(self.datasets)

    def _check_apart(self, place: Location) -> None:
        if self.location.is_within(place):
            what = _("the run {place}", place=place) if RunFolder(place).is_finished() else place
            raise InputError(
                _(
                    "{place} is within {what}; name another folder with {--out}",
                    place=self,
                    what=what,
                )
            )
        if any(place.is_within(self / name) for name in self.contents):
            raise InputError(
                _(
                    "a {kind} in {folder} would replace {place}, which it needs",
                    kind=in_words(self.kind),
                    folder=self,
                    place=place,
                )
            )


def beside(b: Location, name: str) -> Location:
    """The usual place of an output about the run `b`."""
    if not b.is_local and b.uri.count("/") < 3:
        raise InputError(_("there is no room beside {b}; name a folder with {--out}", b=b))
    return b.beside(name)

"""Where a run is written until it is whole: its plan, its chunks' files and its results."""

import hashlib
import json
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self, TypeVar

from vitalicia.errors import InputError, RunError, TakenOverError
from vitalicia.formulas import BUILD, build_name
from vitalicia.language import _
from vitalicia.runs.folder import RESULTS, WORK, RunFolder
from vitalicia.runs.store.plan import Chunk, Input, Plan
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Fingerprint, Manifest
from vitalicia.schemas.model import Model
from vitalicia.storage import Location
from vitalicia.storage.drafts import Draft, taken_over
from vitalicia.storage.output_folder import OutputFolder

PLAN = "plan.json"
_JOB_DIGITS = 16  # of a token's 32
AnyPlan = TypeVar("AnyPlan", bound=Model)
Result = TypeVar("Result")


class OtherBuildError(RunError):
    """Another version, or other formulas, began the run. Their chunks must not be mixed."""


@dataclass(frozen=True)
class ChunkedDraft:
    """The draft of any job that is done in chunks."""

    draft: Draft

    @classmethod
    def of(cls, folder: OutputFolder, token: str) -> Self:
        if (owner := folder.owner()) is None or owner.token != token:
            raise taken_over(folder)
        return cls(owner)

    def __truediv__(self, name: str) -> Location:
        return self.draft / name

    def chunk_file(self, index: int, kind: str) -> Location:
        """A chunk's working file. Its `json` record is written last, and marks it finished."""
        return self / f"{WORK}/chunk-{index:06d}.{kind}"

    def missing_chunks(
        self, chunks: list[Chunk], listed: Collection[str] | None = None
    ) -> list[Chunk]:
        """The chunks with no record among the working files, which may be `listed` already."""
        names = (self / WORK).names() if listed is None else listed
        matches = (re.fullmatch(r"chunk-(\d+)\.json", name) for name in names)
        finished = {int(match[1]) for match in matches if match}
        return [chunk for chunk in chunks if chunk.index not in finished]

    def has_plan(self) -> bool:
        return PLAN in self.draft.location.names()

    def read_plan(self, model: type[AnyPlan]) -> AnyPlan:
        text = (self / PLAN).read()
        keys = json.loads(text)
        if (version := build_name(keys["program_version"], keys.get("formulas"))) != BUILD:
            raise OtherBuildError(
                _(
                    "the run in {folder} was started by vitalicia {version} and this is "
                    "{ours}; use one version on every machine, or start the run again "
                    "with {--overwrite}",
                    folder=self.draft.folder,
                    version=version,
                    ours=BUILD,
                )
            )
        return model.parse(text, self / PLAN)


class RunDraft(ChunkedDraft):
    @property
    def as_run(self) -> RunFolder:
        """The draft as a run folder, since its results and basis are laid out alike."""
        return RunFolder(self.draft.location)

    def part_name(self, index: int) -> str:
        return f"{RESULTS}/part-{index:06d}.parquet"

    def plan(self) -> Plan:
        return self.read_plan(Plan)


def publish_draft(
    folder: OutputFolder, token: str, finish: Callable[[], tuple[Result, dict[str, str]]]
) -> Result | None:
    """Finish and publish a draft. Return the result, or None if another process was first.

    `finish` writes the last files, and returns the result and each file's place in the draft.
    """
    with suppress(TakenOverError):
        draft = ChunkedDraft.of(folder, token).draft
        if draft.is_sealed():
            draft.check_owner()
            draft.swap_in()
        else:
            with draft.held():
                result, files = finish()
            if folder.publish(draft, files):
                return result
    return None


def run_token(job: Job, portfolio: Sequence[Input], read: Sequence[Fingerprint | None]) -> str:
    """A digest of the job and the files that it reads: runs with one token write the same parts.

    A file of the portfolio that is still to be hashed is known by its size and date.
    """
    sizes = [recorded.fingerprint.bytes for recorded in portfolio]
    versions = [recorded.fingerprint.sha256 or recorded.modified_ns for recorded in portfolio]
    return _job_digest(job, sizes, read) + _digest(str(versions))


def published(folder: RunFolder, token: str) -> Manifest | None:
    """The folder's manifest, if it is that of the job with this token."""
    with suppress(InputError):
        manifest = folder.manifest(with_results=False)
        sizes = [file.bytes for file in manifest.portfolio]
        if token.startswith(_job_digest(manifest.job, sizes, [*manifest.basis, manifest.mapping])):
            return manifest
    return None


def _job_digest(job: Job, sizes: list[int], read: Sequence[Fingerprint | None]) -> str:
    work = job.model_dump_json(exclude={"out", "overwrite"})
    return _digest(BUILD + work + str(sizes) + "".join(file.sha256 for file in read if file))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:_JOB_DIGITS]

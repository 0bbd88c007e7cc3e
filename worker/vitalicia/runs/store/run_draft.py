"""Where a run is written until it is whole: its plan, its chunks' files and its results."""

import hashlib
import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Self, TypeVar

from vitalicia.errors import InputError, RunError, TakenOverError
from vitalicia.formulas import BUILD, build_name
from vitalicia.language import untranslated
from vitalicia.runs.folder import RESULTS, WORK, RunFolder
from vitalicia.runs.store.plan import Chunk, Plan
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Fingerprint, Manifest
from vitalicia.schemas.model import Model
from vitalicia.storage import Location
from vitalicia.storage.drafts import Draft, taken_over
from vitalicia.storage.output_folder import OutputFolder

PLAN = "plan.json"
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

    def missing_chunks(self, chunks: list[Chunk]) -> list[Chunk]:
        matches = (re.fullmatch(r"chunk-(\d+)\.json", name) for name in (self / WORK).names())
        finished = {int(match[1]) for match in matches if match}
        return [chunk for chunk in chunks if chunk.index not in finished]

    def has_plan(self) -> bool:
        return PLAN in self.draft.location.names()

    def read_plan(self, model: type[AnyPlan]) -> AnyPlan:
        text = (self / PLAN).read()
        keys = json.loads(text)
        if (version := build_name(keys["program_version"], keys.get("formulas"))) != BUILD:
            raise OtherBuildError(
                untranslated(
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


def missing_chunks(folder: RunFolder, plan: Plan) -> list[Chunk]:
    """The chunks still to value; none if the draft is gone, which the aggregator explains."""
    owner = folder.owner()
    if owner is None or owner.token != plan.token:
        return []
    return RunDraft(owner).missing_chunks(plan.chunks)


def run_token(job: Job, read: list[Fingerprint | None]) -> str:
    """A digest of the job and the files that it reads: runs with one token write the same parts."""
    work = job.model_dump_json(exclude={"out", "overwrite"})
    identity = BUILD + work + "".join(file.sha256 for file in read if file)
    return hashlib.sha256(identity.encode()).hexdigest()[:32]


def published(folder: RunFolder, token: str) -> Manifest | None:
    """The folder's manifest, if it is that of the run with this token."""
    with suppress(InputError):
        manifest = folder.manifest(with_results=False)
        if token == run_token(
            manifest.job, [*manifest.portfolio, *manifest.basis, manifest.mapping]
        ):
            return manifest
    return None

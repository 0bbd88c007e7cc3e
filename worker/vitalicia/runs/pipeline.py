"""The three steps, as the local runner and the queue's workers see any kind of job."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, Protocol, TypeVar, cast

from vitalicia.language import speaking
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.steps.split import Roots as Roots
from vitalicia.runs.steps.split import split
from vitalicia.runs.steps.value_chunk import load_run, value_chunk
from vitalicia.runs.store.finished import summary_of_job
from vitalicia.runs.store.plan import Chunk
from vitalicia.runs.store.run_draft import missing_chunks
from vitalicia.schemas.job import Job, WorkOrder
from vitalicia.schemas.summary import Summary
from vitalicia.storage import Location
from vitalicia.storage.output_folder import OutputFolder

Result = TypeVar("Result")
Step = TypeVar("Step", bound=Callable[..., Any])


@dataclass(frozen=True)
class Workload:
    token: str  # names the job's draft
    rows: int
    missing: list[Chunk]

    @property
    def rows_done(self) -> int:
        return self.rows - sum(chunk.rows for chunk in self.missing)


@dataclass(frozen=True)
class Counts:
    """What the queue's status tells of a finished job."""

    rows: int
    policies: int
    rejected: int = 0


class Pipeline(Protocol[Result]):
    """A job in three steps, any of which may be killed, or done twice, even at once."""

    @property
    def job(self) -> WorkOrder: ...

    @property
    def folder(self) -> OutputFolder: ...

    def split(self) -> Workload | None:
        """Plan the job, and return the work that is left; None if the job has finished."""

    def load(self, token: str) -> None:
        """Read what every chunk needs, so that processes forked afterwards have it."""

    def value_chunk(self, token: str, index: int) -> None: ...

    def aggregate(self, token: str | None) -> Result:
        """Publish the result. With no token, return that of a job that has already finished."""

    def counts(self, result: Result) -> Counts: ...


def in_job_language(step: Step) -> Step:
    """Make a pipeline's step write in its job's language, whichever process does it."""

    @wraps(step)
    def spoken(pipeline: Pipeline[Any], *arguments: Any, **keywords: Any) -> Any:
        with speaking(pipeline.job.language):
            return step(pipeline, *arguments, **keywords)

    return cast(Step, spoken)


@dataclass(frozen=True)
class RunPipeline:
    job: Job
    roots: Roots = None

    @property
    def folder(self) -> RunFolder:
        return RunFolder(Location.of(self.job.out, self.roots))

    @in_job_language
    def split(self) -> Workload | None:
        if (plan := split(self.job, self.roots)) is None:
            return None
        return Workload(plan.token, plan.rows, missing_chunks(self.folder, plan))

    @in_job_language
    def load(self, token: str) -> None:
        load_run(self.folder, token)

    @in_job_language
    def value_chunk(self, token: str, index: int) -> None:
        value_chunk(self.folder, token, index)

    @in_job_language
    def aggregate(self, token: str | None) -> Summary:
        from vitalicia.runs.steps.aggregate import aggregate  # the chunks need not wait for it

        if token is None:
            return summary_of_job(self.folder.location, self.job.id)
        return aggregate(self.folder, token)

    def counts(self, result: Summary) -> Counts:
        return Counts(result.rows, result.policies, result.rejected)

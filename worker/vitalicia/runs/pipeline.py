"""The steps of a job, as the local runner and the queue's workers see any kind of it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from typing import Any, Protocol, TypeVar, cast

from vitalicia.errors import TakenOverError
from vitalicia.language import speaking
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.steps.split import Roots as Roots
from vitalicia.runs.steps.split import split
from vitalicia.runs.steps.tasks import do_task, workload
from vitalicia.runs.steps.value_chunk import load_run
from vitalicia.runs.store.finished import summary_of_job
from vitalicia.runs.store.plan import Workload as Workload
from vitalicia.schemas.job import Job, WorkOrder
from vitalicia.schemas.summary import Summary
from vitalicia.storage import Location
from vitalicia.storage.output_folder import OutputFolder

Result = TypeVar("Result")
Step = TypeVar("Step", bound=Callable[..., Any])


@dataclass(frozen=True)
class Counts:
    """What the queue's status tells of a finished job."""

    rows: int
    policies: int
    rejected: int = 0


class Pipeline(Protocol[Result]):
    """A job that is split, done in tasks and aggregated. Any step may be killed, or done twice.

    A small job's tasks are its chunks. A large one has several stages of them.
    """

    @property
    def job(self) -> WorkOrder: ...

    @property
    def folder(self) -> OutputFolder: ...

    def split(self) -> Workload | None:
        """Plan the job, and return the work that is left; None if the job has finished."""

    def load(self, token: str) -> None:
        """Read what every chunk needs, so that processes forked afterwards have it."""

    def value_chunk(self, token: str, index: int) -> None:
        """Do the task with this index, be it a chunk or not."""

    def next_stage(self, token: str) -> Workload | None:
        """The tasks that follow those just done; None if only aggregating is left."""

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
        return workload(self.folder, plan)

    @in_job_language
    def load(self, token: str) -> None:
        load_run(self.folder, token)

    @in_job_language
    def value_chunk(self, token: str, index: int) -> None:
        do_task(self.folder, token, index)

    @in_job_language
    def next_stage(self, token: str) -> Workload | None:
        with suppress(TakenOverError):  # the aggregator explains it
            plan = load_run(self.folder, token)[0]
            if plan.is_spread and (work := workload(self.folder, plan)).missing:
                return work
        return None

    @in_job_language
    def aggregate(self, token: str | None) -> Summary:
        from vitalicia.runs.steps.aggregate import aggregate  # the chunks need not wait for it

        if token is None:
            return summary_of_job(self.folder.location, self.job.id)
        return aggregate(self.folder, token)

    def counts(self, result: Summary) -> Counts:
        return Counts(result.rows, result.policies, result.rejected)

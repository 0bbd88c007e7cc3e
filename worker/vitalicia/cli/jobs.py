"""What the commands that value a portfolio share: a job from their flags, and its running."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from vitalicia.cli import options
from vitalicia.cli.brokers import connected, follow, resumable
from vitalicia.cli.output import progress_bar
from vitalicia.cli.reading import with_read_options
from vitalicia.cli.summary_view import conclude
from vitalicia.errors import InputError, RunError
from vitalicia.language import _, current_language, system_cause

if TYPE_CHECKING:
    from vitalicia.runs.pipeline import Pipeline, Result
    from vitalicia.schemas.job import Job
    from vitalicia.schemas.movement import MovementJob
    from vitalicia.schemas.summary import Summary


# By key of Job: the flag and its default. `run` and `submit` take them all.
JOB_FLAGS: dict[str, tuple[Any, Any]] = {
    "basis": (options.BasisFile, None),
    "chunk_size": (options.ChunkSize, None),
    "cashflows": (options.CashFlows, False),
    "process_risk": (options.ProcessRisk, False),
    "confidence": (options.Confidence, None),
    "by": (options.By, None),
    "cashflow_step": (options.CashFlowStep, None),
    "reconcile": (options.Reconcile, None),
    "reconcile_with": (options.ReconcileWith, None),
    "reconcile_tolerance": (options.ReconcileTolerance, None),
    "overwrite": (options.Overwrite, False),
    "language": (options.LanguageFlag, None),
}


def with_job_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the job's flags and the reading flags, as one keyword, `job_keys`."""

    @functools.wraps(command)
    def with_flags(*arguments: Any, **keywords: Any) -> None:
        job_keys = {key: keywords.pop(key) for key in (*JOB_FLAGS, "reading")}
        job_keys["by"] = job_keys["by"] or []
        job_keys["language"] = current_language()
        command(*arguments, job_keys=job_keys, **keywords)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "job_keys"]
    shared = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=flag)
        for key, (flag, default) in JOB_FLAGS.items()
    ]
    with_flags.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
    return with_read_options(with_flags)


def new_job(**keys: Any) -> Job:
    """A job from flags, with its places made absolute."""
    from vitalicia.schemas.job import Job, new_job_id
    from vitalicia.storage.location import job_place

    places = {k: job_place(keys[k]) for k in ("portfolio", "out", "basis") if keys.get(k)}
    return Job.parse({"version": 1, "id": new_job_id(), **keys, **places}, _("arguments"))


def job_in_folder(place: str) -> Job | MovementJob | None:
    """The job of the run or the unfinished movement there, wherever the folder was before."""
    from vitalicia.analysis.movement.folder import MovementFolder
    from vitalicia.runs.folder import RunFolder
    from vitalicia.storage import Location

    folder = RunFolder(Location.of(place))
    if not folder.location.is_folder():
        return None
    job = folder.job() or MovementFolder(folder.location).unfinished_job()
    return job and job.model_copy(update={"out": str(folder)})


def execute(
    job: Job, workers: int | None, broker: str | None, patience: int | None, as_json: bool
) -> None:
    check_where_to_run(workers, broker, patience)
    summary = _run_here(job, workers) if broker is None else _run_there(job, broker, patience)
    conclude(summary, job.out, as_json)


def check_where_to_run(workers: int | None, broker: str | None, patience: int | None) -> None:
    if broker is None and patience is not None:
        raise InputError(_("--patience applies only with --broker"))
    if broker is not None and workers is not None:
        raise InputError(
            _(
                "--workers (VITALICIA_WORKERS) is for a run without --broker (VITALICIA_BROKER); "
                "with one, give each worker its --concurrency"
            )
        )


def _run_here(job: Job, workers: int | None) -> Summary:
    from vitalicia.runs.pipeline import RunPipeline

    return work_here(RunPipeline(job), workers)


def work_here(pipeline: Pipeline[Result], workers: int | None) -> Result:
    from vitalicia.runs.local import work_locally

    job = pipeline.job
    try:
        with progress_bar(_("Valuing")) as progress:
            return work_locally(pipeline, workers, progress)
    except (KeyboardInterrupt, OSError) as error:
        cause = system_cause(error) if isinstance(error, OSError) else _("interrupted")
        with suppress(OSError):
            if (begun := job_in_folder(job.out)) and begun.id == job.id:
                cause = resumable(cause, job)
        raise RunError(cause) from None


def _run_there(job: Job, broker: str, patience: int | None) -> Summary:
    from vitalicia.queue.broker.client import resubmit

    with connected(broker) as ledger:
        resubmit(ledger, job)
        return follow(ledger, job, patience)

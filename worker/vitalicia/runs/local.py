"""The steps of a job on this machine's cores, with no broker."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, nullcontext

from vitalicia.errors import RunError
from vitalicia.language import _, speaking
from vitalicia.runs.pipeline import Pipeline, Result, RunPipeline, Workload
from vitalicia.runs.store.plan import Task
from vitalicia.runs.warm_up import import_last_step, warm_up
from vitalicia.schemas.job import Job
from vitalicia.schemas.summary import Summary
from vitalicia.storage import S3
from vitalicia.storage.faults import retried

# Called with the rows done and the rows in all.
Progress = Callable[[int, int], None]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def run_locally(job: Job, workers: int | None = None, progress: Progress | None = None) -> Summary:
    """Run the job, or what is left of it."""
    return work_locally(RunPipeline(job), workers, progress)


def work_locally(
    pipeline: Pipeline[Result], workers: int | None = None, progress: Progress | None = None
) -> Result:
    if (work := retried(pipeline.split)()) is None:
        return pipeline.aggregate(None)
    if work.missing:
        retried(pipeline.load)(work.token)
    warm_up()
    workers = workers or available_cores()
    processes = workers if work.is_spread else min(workers, len(work.missing))
    for done, rows in _work(pipeline, work, processes):
        if progress:
            progress(done, rows)
    return retried(pipeline.aggregate)(work.token)


def _stages(pipeline: Pipeline[Result], first: Workload) -> Iterator[Workload]:
    work: Workload | None = first
    while work:
        yield work
        work = retried(pipeline.next_stage)(work.token) if work.is_spread else None


def _work(pipeline: Pipeline[Result], first: Workload, workers: int) -> Iterator[tuple[int, int]]:
    """Do the tasks of every stage. Yield the progress at the start, and after each chunk."""
    yield first.rows_done, first.rows
    with _pool(pipeline, workers) if workers > 1 else nullcontext() as pool:
        for work in _stages(pipeline, first):
            rows_done = work.rows_done
            for task in _as_done(pipeline, work, pool, workers):
                if task.rows:
                    yield (rows_done := rows_done + task.rows), work.rows


def _as_done(
    pipeline: Pipeline[Result], work: Workload, pool: Executor | None, workers: int
) -> Iterator[Task]:
    """Do a stage's tasks, in the pool or else in this process, and yield each once it is done."""
    if pool is None:
        for task in work.missing:
            _do_task(pipeline, work.token, task.index)
            yield task
        return
    tasks = {pool.submit(_do_task, pipeline, work.token, task.index): task for task in work.missing}
    for done, future in enumerate(as_completed(tasks), 1):
        future.result()
        yield tasks[future]
        if len(tasks) - done < workers:  # a core has fallen idle
            import_last_step()


@contextmanager
def _pool(pipeline: Pipeline[Result], workers: int) -> Iterator[Executor]:
    # A fork starts at once with the kernel loaded, but the S3 client's threads do not survive it.
    forks = sys.platform == "linux" and S3 not in pipeline.job.model_dump_json()
    context = multiprocessing.get_context("fork" if forks else "spawn")
    pool = ProcessPoolExecutor(workers, context, initializer=_follow_parent)
    try:
        yield pool
    except BrokenProcessPool:
        raise RunError(
            _(
                "a worker process was killed, perhaps for lack of memory; `vitalicia resume "
                "{folder}` does the remaining chunks",
                folder=pipeline.folder,
            )
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _do_task(pipeline: Pipeline[Result], token: str, index: int) -> None:
    with speaking(pipeline.job.language):  # for the error that ends the retries
        retried(pipeline.value_chunk)(token, index)


def _follow_parent() -> None:
    """Die at once on Ctrl-C, and never outlive the parent."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

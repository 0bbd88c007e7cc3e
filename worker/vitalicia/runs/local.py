"""The three steps of a run on this machine's cores, with no broker."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from vitalicia.errors import RunError
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.steps.aggregate import aggregate
from vitalicia.runs.steps.split import split
from vitalicia.runs.steps.value_chunk import load_run, value_chunk
from vitalicia.runs.store.finished import summary_of_job
from vitalicia.runs.store.plan import Chunk, Plan
from vitalicia.runs.store.run_draft import missing_chunks
from vitalicia.runs.warm_up import warm_up
from vitalicia.schemas.job import Job
from vitalicia.schemas.summary import Summary
from vitalicia.storage import S3, Location
from vitalicia.storage.faults import retried

# Called with the rows done and the rows in all.
Progress = Callable[[int, int], None]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def run_locally(job: Job, workers: int | None = None, progress: Progress | None = None) -> Summary:
    """Run the job, or what is left of it."""
    folder = RunFolder(Location.of(job.out))
    if (plan := retried(split)(job)) is None:
        return summary_of_job(folder.location, job.id)
    missing = missing_chunks(folder, plan)
    done = plan.rows - sum(chunk.rows for chunk in missing)
    if missing:
        retried(load_run)(folder, plan.token)
    warm_up()
    for rows in _value(folder, plan, missing, min(workers or available_cores(), len(missing))):
        done += rows
        if progress:
            progress(done, plan.rows)
    return retried(aggregate)(folder, plan.token)


def _value(folder: RunFolder, plan: Plan, chunks: list[Chunk], workers: int) -> Iterator[int]:
    """Yield 0, then the rows of each chunk as it finishes."""
    yield 0
    if workers <= 1:
        for chunk in chunks:
            _value_chunk(folder, plan.token, chunk.index)
            yield chunk.rows
        return
    # A fork starts at once with the kernel loaded, but the S3 client's threads do not survive it.
    forks = sys.platform == "linux" and S3 not in plan.job.model_dump_json()
    context = multiprocessing.get_context("fork" if forks else "spawn")
    pool = ProcessPoolExecutor(workers, context, initializer=_follow_parent)
    try:
        rows = {pool.submit(_value_chunk, folder, plan.token, c.index): c.rows for c in chunks}
        for future in as_completed(rows):
            future.result()
            yield rows[future]
    except BrokenProcessPool:
        raise RunError(
            f"a worker process was killed, perhaps for lack of memory; `vitalicia resume {folder}` "
            "does the remaining chunks"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _value_chunk(folder: RunFolder, token: str, index: int) -> None:
    retried(value_chunk)(folder, token, index)


def _follow_parent() -> None:
    """Die at once on Ctrl-C, and never outlive the parent."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

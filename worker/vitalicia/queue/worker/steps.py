"""The three steps of a job as a worker does them: claim it, do it, record it."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

import redis
from celery import Celery

from vitalicia.analysis.movement.pipeline import MovementPipeline
from vitalicia.errors import EXIT_REJECTED_ROWS, InputError, StorageError, VitaliciaError
from vitalicia.language import Message
from vitalicia.queue.broker.step_ledger import (
    AGGREGATE,
    LEASE_SECONDS,
    SPLIT,
    Claim,
    Ledger,
    Step,
    parse_job,
)
from vitalicia.queue.worker.app import BROKER_ERRORS, FIRST_QUEUE, chunk_queue, send
from vitalicia.queue.worker.logs import log
from vitalicia.runs.pipeline import Pipeline, RunPipeline
from vitalicia.schemas.job import Job

RENEW_SECONDS = 2
_FINISHED = "finished"  # the token of a job that the producer found done
Result = TypeVar("Result")
# Records a step's outcome. It is kept apart from the work, so that it alone can be retried.
LedgerUpdate = Callable[[], None]


@dataclass(frozen=True)
class Steps:
    """Does steps in a worker's processes, on files under `roots` only."""

    app: Celery
    ledger: Ledger
    roots: tuple[str, ...]
    worker: str

    def holder(self, pid: int) -> str:
        return f"{self.worker}/{pid}"

    def do(self, step: Step) -> None:
        """Claim, do and record a step. If the broker stays down, the reconciler resends it."""
        holder, began = self.holder(os.getpid()), time.monotonic()
        try:
            if (claim := through_outage(lambda: self.ledger.claim(step, holder))) is None:
                return
            log.info("step started", **log_fields(step), attempt=claim.attempt)
            with self._holding(step, holder):
                update = self._attempt(step, claim, holder)
            through_outage(update)
            log.info("step ended", **log_fields(step), seconds=round(time.monotonic() - began, 3))
        except BROKER_ERRORS as error:
            log.warning("step not recorded", **log_fields(step), reason=str(error))

    def _attempt(self, step: Step, claim: Claim, holder: str) -> LedgerUpdate:
        try:
            return self._work(step, claim)
        except StorageError as error:
            return self._retry(step, holder, error)
        except VitaliciaError as error:
            reason, exit_code = Message.of(error), error.exit_code
            # An input error may quote a policy, which must stay out of the log.
            shown = "unusable input; see its status" if isinstance(error, InputError) else reason
            log.error("step failed", **log_fields(step), reason=shown)
            return lambda: self.ledger.fail(step, reason, exit_code)
        except Exception as error:
            return self._retry(step, holder, error)

    def _retry(self, step: Step, holder: str, error: Exception) -> LedgerUpdate:
        """Give the step back, since a disk may recover or another worker may succeed."""
        is_system_error = isinstance(error, OSError)
        fault = str(error) if is_system_error else f"{type(error).__name__}: {error}"
        details = {"reason": fault} if is_system_error else {"exc_info": error}
        log.error("attempt failed", **log_fields(step), **details)
        return lambda: self.ledger.release(step, holder, fault)

    def _work(self, step: Step, claim: Claim) -> LedgerUpdate:
        job = parse_job(claim.job, f"job {step.run}")
        # A job overwrites only on its first claim, so a retry cannot displace a later run.
        job = job.model_copy(update={"overwrite": job.overwrite and not claim.token})
        pipeline: Pipeline[Any] = (
            RunPipeline(job, self.roots)
            if isinstance(job, Job)
            else MovementPipeline(job, self.roots)
        )
        if step.name == SPLIT:
            return self._split(step, pipeline)
        if step.name == AGGREGATE:
            return self._aggregate(step, pipeline, claim.token)
        pipeline.value_chunk(claim.token, int(step.name))
        return lambda: self._complete(step, {}, [])

    def _split(self, step: Step, pipeline: Pipeline[Any]) -> LedgerUpdate:
        if (work := pipeline.split()) is None:
            return lambda: self._complete(step, {"token": _FINISHED}, [])
        fields = {
            "token": work.token,
            "queue": chunk_queue(work.rows),
            "rows": work.rows,
            "rows_done": work.rows_done,
        }
        chunks = [{"name": str(c.index), "label": str(c), "rows": c.rows} for c in work.missing]
        return lambda: self._complete(step, fields, chunks)

    def _aggregate(self, step: Step, pipeline: Pipeline[Any], token: str) -> LedgerUpdate:
        counts = pipeline.counts(pipeline.aggregate(None if token == _FINISHED else token))
        exit_code = EXIT_REJECTED_ROWS if counts.rejected else 0
        return lambda: self.ledger.finish(
            step, **asdict(counts), rows_done=counts.rows, exit_code=exit_code
        )

    def _complete(self, step: Step, fields: dict[str, Any], chunks: list[dict[str, Any]]) -> None:
        if ready := self.ledger.complete(step, fields, chunks):
            send(self.app, self.ledger, ready, fields.get("queue", FIRST_QUEUE))

    @contextmanager
    def _holding(self, step: Step, holder: str) -> Iterator[None]:
        """Keep the lease for as long as this process lives, however long the step takes."""
        over = threading.Event()

        def renew() -> None:
            while not over.wait(RENEW_SECONDS):
                with suppress(redis.RedisError):
                    self.ledger.renew(step, holder)

        thread = threading.Thread(target=renew, daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()


def through_outage(action: Callable[[], Result]) -> Result:
    """Repeat the action through a short outage of the broker."""
    deadline = time.monotonic() + LEASE_SECONDS
    while time.monotonic() < deadline:
        with suppress(*BROKER_ERRORS):
            return action()
        time.sleep(0.25)
    return action()


def log_fields(step: Step) -> dict[str, object]:
    if step.name.isdigit():
        return {"run": step.run, "step": "chunk", "chunk": int(step.name)}
    return {"run": step.run, "step": step.name}

"""The steps of a job as a worker does them: claim it, do it, record it."""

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
from vitalicia.language import Message, _, speaking, system_cause
from vitalicia.queue.broker.step_ledger import (
    AGGREGATE,
    FIRST_QUEUE,
    LEASE_SECONDS,
    SPLIT,
    Claim,
    ForAnother,
    Ledger,
    Step,
    parse_job,
)
from vitalicia.queue.schedule.limits import verdict
from vitalicia.queue.worker.app import BROKER_ERRORS, chunk_queue, send
from vitalicia.queue.worker.intake import language_of
from vitalicia.queue.worker.logs import log
from vitalicia.queue.worker.own_faults import own_fault
from vitalicia.runs.pipeline import Pipeline, RunPipeline, Workload
from vitalicia.runs.store.plan import MAX_CHUNKS
from vitalicia.runs.store.run_draft import OtherBuildError
from vitalicia.schemas.job import Job
from vitalicia.schemas.movement import MovementJob

RENEW_SECONDS = 2
_PASSING_SECONDS = 0.2  # lets another worker take a step that this one has put back
_STOPPING_SECONDS = 10  # for a step of a run that has ended to finish, and so be kept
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
            if isinstance(claim, ForAnother):
                send(self.app, self.ledger, [step], claim.queue)
                time.sleep(_PASSING_SECONDS)
                return
            log.info("step started", **log_fields(step), attempt=claim.attempt)
            with self._holding(step, holder), speaking(language_of(claim.job)):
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
            return self._fail(step, claim, holder, error)
        except Exception as error:
            return self._retry(step, holder, error)

    def _fail(self, step: Step, claim: Claim, holder: str, error: VitaliciaError) -> LedgerUpdate:
        """Fail the run, unless the fault may be this worker's and another has yet to try."""
        own = own_fault(error, claim.job, self.roots)
        reason = Message.of(own or error)
        # An input error may quote a policy, which must stay out of the log.
        shown = "unusable input; see its status" if isinstance(error, InputError) else reason

        def update() -> None:
            # Another build may understand what this one does not.
            is_mixed = step.name == SPLIT and len({w.build for w in self.ledger.workers()}) > 1
            if not (own or is_mixed):
                self.ledger.fail(step, reason, error.exit_code)
            elif self.ledger.decline(step, holder, reason, error.exit_code):
                log.warning("step left to other workers", **log_fields(step), reason=shown)
                send(self.app, self.ledger, [step])
                return
            log.error("step failed", **log_fields(step), reason=shown)

        return update

    def _retry(self, step: Step, holder: str, error: Exception) -> LedgerUpdate:
        """Give the step back, since a disk may recover or another worker may succeed."""
        if isinstance(error, OSError):
            fault = system_cause(error)
            log.error("attempt failed", **log_fields(step), reason=fault)
        else:
            fault = f"{type(error).__name__}: {error}"
            log.error("attempt failed", **log_fields(step), exc_info=error)
        return lambda: self.ledger.release(step, holder, fault)

    def _work(self, step: Step, claim: Claim) -> LedgerUpdate:
        job = parse_job(claim.job, _("job {run}", run=step.run))
        pipeline = self._pipeline(job)
        if step.name == SPLIT:
            # A job overwrites only until it has lost its draft, so it cannot displace a later run.
            if claim.token and getattr(pipeline.folder.owner(), "token", None) != claim.token:
                pipeline = self._pipeline(job.model_copy(update={"overwrite": False}))
            return self._split(step, pipeline)
        if step.name == AGGREGATE:
            return self._aggregate(step, pipeline, claim.token)
        pipeline.value_chunk(claim.token, int(step.name))
        return lambda: self._complete(step, {}, [])

    def _pipeline(self, job: Job | MovementJob) -> Pipeline[Any]:
        if isinstance(job, Job):
            return RunPipeline(job, self.roots)
        return MovementPipeline(job, self.roots)

    def _plan(self, step: Step, pipeline: Pipeline[Any]) -> Workload | None:
        """Split the job. What another build has left of it is discarded, and done again."""
        draft = pipeline.folder.owner()
        try:
            return pipeline.split()
        except OtherBuildError:
            if draft is None:
                raise
            log.warning("chunks of another build discarded", run=step.run)
            self.ledger.annotate(step.run, token="")
            draft.discard()
            return pipeline.split()

    def _split(self, step: Step, pipeline: Pipeline[Any]) -> LedgerUpdate:
        if (work := self._plan(step, pipeline)) is None:
            return lambda: self._complete(step, {"token": _FINISHED}, [])
        return self._share_out(step, work)

    def _share_out(self, step: Step, work: Workload) -> LedgerUpdate:
        """End the step by giving the workers its tasks. The aggregator follows the last of them."""
        fields = {
            "token": work.token,
            "queue": chunk_queue(work.rows),
            "rows": work.rows,
            "rows_done": work.rows_done,
        }
        chunks = [{"name": str(c.index), "label": str(c), "rows": c.rows} for c in work.missing]
        return lambda: self._complete(step, fields, chunks)

    def _aggregate(self, step: Step, pipeline: Pipeline[Any], token: str) -> LedgerUpdate:
        if token != _FINISHED and (work := pipeline.next_stage(token)):
            return self._share_out(step, work)
        result = pipeline.aggregate(None if token == _FINISHED else token)
        counts = pipeline.counts(result)
        exit_code = EXIT_REJECTED_ROWS if counts.rejected else 0
        figures = asdict(counts) | {"rows_done": counts.rows, "exit_code": exit_code}
        return lambda: self.ledger.finish(step, **figures, **verdict(self.ledger, step.run, result))

    def _complete(self, step: Step, fields: dict[str, Any], chunks: list[dict[str, Any]]) -> None:
        if ready := self.ledger.complete(step, fields, chunks):
            send(self.app, self.ledger, ready, fields.get("queue", FIRST_QUEUE))

    def _is_abandoned(self, step: Step) -> bool:
        """Whether its run ended some time ago. An aggregator may be publishing, and is left to."""
        status = self.ledger.status(step.run)
        if step.name == AGGREGATE or status is None or status.ended_at is None:
            return False
        return self.ledger.now() > status.ended_at.timestamp() + _STOPPING_SECONDS

    @contextmanager
    def _holding(self, step: Step, holder: str) -> Iterator[None]:
        """Keep the lease for as long as this process lives, however long the step takes."""
        over = threading.Event()

        def renew() -> None:
            while not over.wait(RENEW_SECONDS):
                with suppress(redis.RedisError):
                    self.ledger.renew(step, holder)
                    if self._is_abandoned(step):
                        log.warning("step stopped, since its run has ended", **log_fields(step))
                        os._exit(1)  # nothing else interrupts a read that hangs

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
    if step.name.isdigit() and int(step.name) > MAX_CHUNKS:
        return {"run": step.run, "step": "task", "task": int(step.name)}
    if step.name.isdigit():
        return {"run": step.run, "step": "chunk", "chunk": int(step.name)}
    return {"run": step.run, "step": step.name}

"""A worker's main process: it reports bad messages, reconnects quickly and resends lost work."""

import json
import re
import time
import uuid
from collections.abc import Callable
from threading import Thread
from typing import Any

import redis
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu.exceptions import ContentDisallowed, DecodeError, OperationalError
from kombu.transport import redis as kombu_redis

from vitalicia.language import N_, _
from vitalicia.queue.broker.step_ledger import FIRST_QUEUE, INBOX, SPLIT, Step
from vitalicia.queue.worker.app import SCHEDULE_TASK, SUBMIT_TASK, send
from vitalicia.queue.worker.checks import Checks
from vitalicia.queue.worker.intake import MESSAGE_LIMIT, forestall, receive, refuse
from vitalicia.queue.worker.logs import log
from vitalicia.queue.worker.steps import RENEW_SECONDS, Steps, log_fields

# What reading a message of the wrong shape raises, anywhere in kombu or Celery.
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)
_NOT_CELERY = N_("not a Celery message; push a plain job to the list {inbox}")
_INBOX_SECONDS, _ROUND_SECONDS = 0.05, 1
_LOST_SECONDS = 10  # far longer than a message takes to reach its queue
_MESSAGES_AT_ONCE = 50


def consumer_class(steps: Steps, checks: Checks) -> type:
    class CarefulConsumer(Consumer):  # type: ignore[misc]
        reconciler: Reconciler | None = None

        def ensure_connected(self, conn: Any) -> Any:
            """Reconnect every second, since Celery's own pauses grow to half a minute."""

            def log_first(error: Exception, pause: float) -> None:
                if not failures:
                    log.warning("waiting for the broker", reason=str(error))
                failures.append(type(error))

            failures: list[type] = []
            pauses = {"interval_start": 1, "interval_step": 0, "interval_max": 1}
            return conn.ensure_connection(log_first, callback=maybe_shutdown, **pauses)

        def on_connection_error_after_connected(self, exc: Exception) -> None:
            log.warning("lost the broker", reason=str(exc))
            self.connection.collect()

        def on_ready(self) -> None:
            super().on_ready()
            _survive_garbage(self.task_consumer.channel, steps)
            if warning := steps.ledger.eviction_warning():
                log.warning(warning)
            self.reconciler = Reconciler(steps, checks, self.timer)
            log.info("worker ready", worker=steps.worker, roots=steps.roots)

        def on_close(self) -> None:
            if self.reconciler:
                self.reconciler.stop()
            super().on_close()

        def create_task_handler(self) -> Any:
            handle = super().create_task_handler()

            def handle_or_refuse(message: Any) -> None:
                try:
                    if message.headers.get("task") == SCHEDULE_TASK:
                        self._start_check(message)
                    else:
                        handle(message)
                except (*_MALFORMED, ContentDisallowed, DecodeError):
                    self.on_unknown_message(None, message)

            return handle_or_refuse

        def _start_check(self, message: Any) -> None:
            [name], *__ = message.decode()
            message.ack()
            try:
                checks.start(str(name))
            except (redis.ResponseError, OSError) as error:  # the scheduler will ask again
                log.error("check failed", schedule=name, reason=str(error))

        def on_unknown_task(self, body: Any, message: Any, exc: Exception) -> None:
            _refuse(
                steps,
                message,
                _(
                    "unknown task {task}; a job is sent to {submit}",
                    task=str(exc),
                    submit=SUBMIT_TASK,
                ),
            )

        def on_unknown_message(self, body: Any, message: Any) -> None:
            _refuse(steps, message, _("not a Celery task"))

        def on_invalid_task(self, body: Any, message: Any, exc: Exception) -> None:
            _refuse(steps, message, _("not a valid Celery task in JSON"))

        def on_decode_error(self, message: Any, exc: Exception) -> None:
            self.on_invalid_task(None, message, exc)

    return CarefulConsumer


class Reconciler:
    """Reads the inbox and resends lost steps, for as long as one connection to the broker lasts.

    It runs in the worker's main process, which forks, and so touches only the broker: an S3 client
    would not survive the fork.
    """

    def __init__(self, steps: Steps, checks: Checks, timer: Any) -> None:
        self._checks, self._reads_inbox = checks, True
        self._forestalling = Thread()
        self._app, self._ledger, self._worker = steps.app, steps.ledger, steps.worker
        # After an outage every lease has expired, so live processes get time to renew theirs.
        self._trusts_leases_at = time.monotonic() + 2 * RENEW_SECONDS
        self._logged: set[str] = set()
        self._guarded(self._reconcile)
        self._timers = [
            timer.call_repeatedly(_INBOX_SECONDS, self._guarded, (self._read_inbox,)),
            timer.call_repeatedly(_ROUND_SECONDS, self._guarded, (self._reconcile,)),
        ]

    def stop(self) -> None:
        for timer in self._timers:
            timer.cancel()

    def _read_inbox(self) -> None:
        if not self._reads_inbox:
            return
        for __ in range(min(self._ledger.unread(), _MESSAGES_AT_ONCE)):
            if oldest := self._ledger.peek(MESSAGE_LIMIT + 1):
                message, digest = oldest
                if run := receive(self._ledger, message):
                    send(self._app, self._ledger, [Step(run, SPLIT)])
                self._ledger.drop(digest)

    def _reconcile(self) -> None:
        self._ledger.mark_worker_present(self._worker)
        self._checks.watch()
        # A job may have keys that only a later version knows, and this one would refuse it.
        ours, workers = _release(self._ledger.build), self._ledger.workers()
        self._reads_inbox = all(_release(worker.build or "") <= ours for worker in workers)
        if not all(worker.build for worker in workers) and not self._forestalling.is_alive():
            self._forestalling = Thread(target=forestall, args=[self._ledger], daemon=True)
            self._forestalling.start()
        if time.monotonic() < self._trusts_leases_at:
            return
        again, given_up = self._ledger.expired()
        for step in given_up:
            log.error("step failed", **log_fields(step), reason="no attempt is left")
        for step in again:
            log.warning("step retried", **log_fields(step))
            send(self._app, self._ledger, [step])
        for step in self._ledger.stranded():
            log.warning("run begun again, since its build has no worker left", run=step.run)
            send(self._app, self._ledger, [step])
        for step, queue in self._ledger.lost(FIRST_QUEUE, _LOST_SECONDS):
            log.info("step sent again", **log_fields(step))
            send(self._app, self._ledger, [step], queue)

    def _guarded(self, action: Callable[[], None]) -> None:
        """Log once a refusal, as of a full broker. Celery itself mends a broken connection."""
        try:
            action()
        except (redis.ResponseError, OperationalError) as error:
            if str(error) not in self._logged:
                self._logged.add(str(error))
                log.error("the broker refuses a command", reason=str(error))


def _release(build: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", build.partition("+")[0])]


def _refuse(steps: Steps, message: Any, reason: str) -> None:
    """Record the refusal for `status`. Celery by itself would log the body and drop it."""
    body = message.body
    refuse(steps.ledger, body if isinstance(body, bytes) else ascii(body).encode(), reason)
    message.ack()


def _survive_garbage(channel: kombu_redis.Channel, steps: Steps) -> None:
    """Refuse messages that lack kombu's envelope, which would otherwise stop the worker."""
    read, deliver = channel.handlers["BRPOP"], channel.connection._deliver

    def read_or_refuse() -> None:
        try:
            read()
        except _MALFORMED:  # not JSON, and its text is gone
            refuse(steps.ledger, uuid.uuid4().bytes, _(_NOT_CELERY, inbox=INBOX))

    def deliver_or_refuse(message: Any, queue: str) -> None:
        try:
            deliver(message, queue)
        except _MALFORMED:
            refuse(
                steps.ledger, json.dumps(message, default=str).encode(), _(_NOT_CELERY, inbox=INBOX)
            )

    channel.handlers["BRPOP"], channel.connection._deliver = read_or_refuse, deliver_or_refuse

"""Celery's consumer, changed so that no message stops it or vanishes, and no outage lingers."""

import json
import uuid
from typing import Any

from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu.transport import redis as kombu_redis

from vitalicia.queue.broker.step_ledger import INBOX
from vitalicia.queue.worker.app import SUBMIT_TASK
from vitalicia.queue.worker.intake import refuse
from vitalicia.queue.worker.logs import log
from vitalicia.queue.worker.reconciler import Reconciler
from vitalicia.queue.worker.steps import Steps

# What reading a message of the wrong shape raises, anywhere in kombu or Celery.
_MISSHAPEN = (ValueError, LookupError, TypeError, AttributeError, RecursionError)
_NOT_CELERY = f"not a Celery message; push a plain job to the list {INBOX}"


def consumer_class(steps: Steps) -> type:
    class CarefulConsumer(Consumer):  # type: ignore[misc]
        reconciler: Reconciler | None = None

        def ensure_connected(self, conn: Any) -> Any:
            """Try every second: Celery's pauses grow to half a minute."""

            def complain(error: Exception, pause: float) -> None:
                if not failures:
                    log.warning("waiting for the broker", reason=str(error))
                failures.append(type(error))

            failures: list[type] = []
            pauses = {"interval_start": 1, "interval_step": 0, "interval_max": 1}
            return conn.ensure_connection(complain, callback=maybe_shutdown, **pauses)

        def on_connection_error_after_connected(self, exc: Exception) -> None:
            log.warning("lost the broker", reason=str(exc))
            self.connection.collect()

        def on_ready(self) -> None:
            super().on_ready()
            _survive_garbage(self.task_consumer.channel, steps)
            if warning := steps.ledger.eviction_warning():
                log.warning(warning)
            self.reconciler = Reconciler(steps, self.timer)
            log.info("worker ready", worker=steps.worker, roots=steps.roots)

        def on_close(self) -> None:
            if self.reconciler:
                self.reconciler.stop()
            super().on_close()

        def create_task_handler(self) -> Any:
            handle = super().create_task_handler()

            def handle_or_refuse(message: Any) -> None:
                try:
                    handle(message)
                except _MISSHAPEN:
                    self.on_unknown_message(None, message)

            return handle_or_refuse

        def on_unknown_task(self, body: Any, message: Any, exc: Exception) -> None:
            _refuse(steps, message, f"unknown task {exc}; a job is sent to {SUBMIT_TASK}")

        def on_unknown_message(self, body: Any, message: Any) -> None:
            _refuse(steps, message, "not a Celery task")

        def on_invalid_task(self, body: Any, message: Any, exc: Exception) -> None:
            _refuse(steps, message, "not a valid Celery task in JSON")

        def on_decode_error(self, message: Any, exc: Exception) -> None:
            self.on_invalid_task(None, message, exc)

    return CarefulConsumer


def _refuse(steps: Steps, message: Any, reason: str) -> None:
    """In place of Celery's own handling, which logs the body and drops it."""
    body = message.body
    refuse(steps.ledger, body if isinstance(body, bytes) else ascii(body).encode(), reason)
    message.ack()


def _survive_garbage(channel: kombu_redis.Channel, steps: Steps) -> None:
    """kombu lets anything in a queue that lacks its envelope stop the worker."""
    read, deliver = channel.handlers["BRPOP"], channel.connection._deliver

    def read_or_refuse() -> None:
        try:
            read()
        except _MISSHAPEN:  # not JSON, and its text is gone
            refuse(steps.ledger, uuid.uuid4().bytes, _NOT_CELERY)

    def deliver_or_refuse(message: Any, queue: str) -> None:
        try:
            deliver(message, queue)
        except _MISSHAPEN:
            refuse(steps.ledger, json.dumps(message, default=str).encode(), _NOT_CELERY)

    channel.handlers["BRPOP"], channel.connection._deliver = read_or_refuse, deliver_or_refuse

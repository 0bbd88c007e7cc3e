"""What every worker's main process does between messages: read the inbox, and revive lost work.

It touches only the broker: the process forks, and an S3 client would not survive that.
"""

import time
from collections.abc import Callable
from typing import Any

import redis
from kombu.exceptions import OperationalError

from vitalicia.queue.broker.step_ledger import INBOX, SPLIT, Step
from vitalicia.queue.worker.app import FIRST_QUEUE, send
from vitalicia.queue.worker.intake import MESSAGE_LIMIT, receive
from vitalicia.queue.worker.logs import log
from vitalicia.queue.worker.steps import RENEW_SECONDS, Steps, log_fields

_INBOX_SECONDS, _ROUND_SECONDS = 0.05, 1
_LOST_SECONDS = 10  # far longer than a message takes to reach its queue
_MESSAGES_AT_ONCE = 50


class Reconciler:
    """It lasts as long as one connection to the broker."""

    def __init__(self, steps: Steps, timer: Any) -> None:
        self._app, self._ledger, self._worker = steps.app, steps.ledger, steps.worker
        # After an outage every lease has lapsed: live holders get time to renew theirs.
        self._trusts_leases_at = time.monotonic() + 2 * RENEW_SECONDS
        self._complaints: set[str] = set()
        self._guarded(self._reconcile)
        self._timers = [
            timer.call_repeatedly(_INBOX_SECONDS, self._guarded, (self._read_inbox,)),
            timer.call_repeatedly(_ROUND_SECONDS, self._guarded, (self._reconcile,)),
        ]

    def stop(self) -> None:
        for timer in self._timers:
            timer.cancel()

    def _read_inbox(self) -> None:
        for _ in range(min(self._ledger.redis.llen(INBOX), _MESSAGES_AT_ONCE)):
            if oldest := self._ledger.peek(MESSAGE_LIMIT + 1):
                message, digest = oldest
                if run := receive(self._ledger, message):
                    send(self._app, self._ledger, [Step(run, SPLIT)])
                self._ledger.drop(digest)

    def _reconcile(self) -> None:
        self._ledger.attend("workers", self._worker)
        if time.monotonic() < self._trusts_leases_at:
            return
        again, given_up = self._ledger.lapsed()
        for step in given_up:
            log.error("step failed", **log_fields(step), reason="no attempt is left")
        for step in again:
            log.warning("step retried", **log_fields(step))
            send(self._app, self._ledger, [step])
        for step, queue in self._ledger.lost(FIRST_QUEUE, _LOST_SECONDS):
            log.info("step sent again", **log_fields(step))
            send(self._app, self._ledger, [step], queue)

    def _guarded(self, chore: Callable[[], None]) -> None:
        """A broken connection is left to Celery, which reconnects. A full broker is waited for."""
        try:
            chore()
        except (redis.ResponseError, OperationalError) as error:
            if str(error) not in self._complaints:
                self._complaints.add(str(error))
                log.error("the broker refuses a command", reason=str(error))

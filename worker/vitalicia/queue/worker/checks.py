"""A worker's checks of schedules. Each has a process of its own, so a slow one holds up no run."""

import os
import signal
import time
from contextlib import suppress
from typing import NoReturn

import redis

from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.schedule.nightly import check_schedule
from vitalicia.queue.schedule.timetable import begin_check, end_check, renew_check
from vitalicia.queue.worker.logs import log
from vitalicia.queue.worker.processes import die_with_parent, on_stop_signals


class Checks:
    """The checks that a worker has under way. Among all workers, a schedule has one at a time."""

    def __init__(self, ledger: Ledger, roots: tuple[str, ...], time_limit: int) -> None:
        self._ledger, self._roots, self._time_limit = ledger, roots, time_limit
        self._running: dict[str, tuple[int, float]] = {}  # by schedule: process id and deadline

    def start(self, name: str) -> None:
        self.watch()
        if name in self._running or not begin_check(self._ledger, name):
            return
        if (pid := os.fork()) == 0:
            self._check(name)
        self._running[name] = pid, time.monotonic() + self._time_limit

    def watch(self) -> None:
        """Renew the lease of each check that is under way, and release those that have ended."""
        for name, (pid, deadline) in list(self._running.items()):
            if os.waitpid(pid, os.WNOHANG)[0]:
                del self._running[name]
                end_check(self._ledger, name)
            elif time.monotonic() > deadline:
                os.kill(pid, signal.SIGKILL)
            else:
                renew_check(self._ledger, name)

    def stop(self) -> None:
        """End every check. One may be cut short anywhere, since the next carries on."""
        for name, (pid, _) in self._running.items():
            os.kill(pid, signal.SIGKILL)
            with suppress(redis.RedisError):
                end_check(self._ledger, name)

    def _check(self, name: str) -> NoReturn:
        try:
            die_with_parent()
            on_stop_signals(signal.SIG_DFL)
            check_schedule(self._ledger, name, self._roots)
        except Exception:
            log.error("check failed", schedule=name, exc_info=True)
        finally:
            os._exit(0)

"""The Celery tasks. Their messages carry only references to the ledger and the run folder."""

import json
from contextlib import suppress
from typing import Any

import redis
from celery import Task
from celery.worker.request import Request

from vitalicia.queue.broker.step_ledger import SPLIT, Step
from vitalicia.queue.schedule.nightly import check_schedule
from vitalicia.queue.worker import app as names
from vitalicia.queue.worker.intake import receive, refuse
from vitalicia.queue.worker.steps import Steps, patiently


def register_tasks(steps: Steps) -> None:
    app, ledger = steps.app, steps.ledger

    class WatchedRequest(Request):  # type: ignore[misc]
        """The main process sees a child die, and need not wait for its lease to lapse."""

        def on_timeout(self, soft: bool, timeout: float) -> None:
            self._release(f"it took over {timeout:g} s, the worker's --time-limit")
            super().on_timeout(soft, timeout)

        def on_failure(self, *arguments: Any, **keywords: Any) -> None:
            self._release("its process died, perhaps for lack of memory")
            super().on_failure(*arguments, **keywords)

        def _release(self, fault: str) -> None:
            if step := names.step_of(self.name, self.args):
                with suppress(redis.RedisError):
                    ledger.release(step, steps.holder(self.worker_pid), fault)

    def do_step(task: Task, /, *arguments: object, **keywords: object) -> None:
        if step := names.step_of(task.name, list(arguments)):
            steps.do(step)
        else:
            reason = f"{task.name} is for workers; a job is sent to {names.SUBMIT_TASK}"
            refuse(ledger, json.dumps([arguments, keywords], default=str).encode(), reason)

    def submit(*arguments: object, **keywords: object) -> None:
        """The job is the one argument, as an object or as text, or else the keywords."""
        given = [*arguments, keywords] if keywords else list(arguments)
        job = given[0] if len(given) == 1 else given
        text = job if isinstance(job, str) else json.dumps(job, default=str)
        if run := patiently(lambda: receive(ledger, text.encode(errors="replace"))):
            names.send(app, ledger, [Step(run, SPLIT)])

    def check(name: str) -> None:
        check_schedule(ledger, name, steps.roots)

    for name in (names.SPLIT_TASK, names.CHUNK_TASK, names.AGGREGATE_TASK):
        app.task(do_step, name=name, bind=True, shared=False, Request=WatchedRequest)
    app.task(submit, name=names.SUBMIT_TASK, shared=False)
    app.task(check, name=names.SCHEDULE_TASK, shared=False)

"""A Celery worker: its start, its tasks and its stop."""

import json
import logging
import signal
from contextlib import redirect_stderr, suppress
from typing import Any

import redis
from celery import Task
from celery.app.trace import setup_worker_optimizations
from celery.utils.log import LoggingProxy
from celery.worker import state
from celery.worker.request import Request

from vitalicia.formulas import BUILD
from vitalicia.language import N_, _, speaking
from vitalicia.queue.broker.address import Address
from vitalicia.queue.broker.step_ledger import INBOX, Ledger
from vitalicia.queue.worker.app import (
    AGGREGATE_TASK,
    CHUNK_TASK,
    SPLIT_TASK,
    SUBMIT_TASK,
    create_app,
    step_of,
)
from vitalicia.queue.worker.checks import Checks
from vitalicia.queue.worker.consumer import consumer_class
from vitalicia.queue.worker.intake import language_of, refuse
from vitalicia.queue.worker.logs import log, start_logging
from vitalicia.queue.worker.processes import check_password, on_stop_signals, process_name
from vitalicia.queue.worker.steps import Steps, through_outage
from vitalicia.runs.local import available_cores
from vitalicia.runs.warm_up import import_last_step, warm_up
from vitalicia.version import VERSION


def run_worker(
    address: Address, roots: tuple[str, ...], concurrency: int | None, time_limit: int
) -> int:
    """Work until a signal says to stop, and return the exit code."""
    ledger, name = Ledger(address), process_name()
    check_password(ledger)
    start_logging(address.password)
    log.info("worker starting", worker=name, version=VERSION, build=BUILD, broker=str(address))
    warm_up()
    import_last_step()
    app = create_app(address)
    steps, checks = Steps(app, ledger, roots, name), Checks(ledger, roots, time_limit)
    _register_tasks(steps)
    setup_worker_optimizations(app, name)
    worker = app.WorkController(
        hostname=name,
        pool_cls="prefork",
        concurrency=concurrency or available_cores(),
        consumer_cls=consumer_class(steps, checks),
        time_limit=time_limit,
        without_mingle=True,
        without_gossip=True,
    )
    on_stop_signals(_stop)
    with redirect_stderr(LoggingProxy(log.logger, logging.INFO)):  # kombu prints there
        worker.start()
    checks.stop()
    with suppress(redis.RedisError):
        ledger.mark_present("workers", name, seconds=0)
    log.info("worker stopped", worker=name)
    return int(worker.exitcode or 0)


def _register_tasks(steps: Steps) -> None:
    """Define the tasks. A step's message holds only its run's id and its chunk's index."""
    app, ledger = steps.app, steps.ledger

    class WatchedRequest(Request):  # type: ignore[misc]
        """Releases the step of a process that dies, without waiting for its lease to expire."""

        def on_timeout(self, soft: bool, timeout: float) -> None:
            self._release(N_("it took over {s:g} s, the worker's {--time-limit}"), s=timeout)
            super().on_timeout(soft, timeout)

        def on_failure(self, *arguments: Any, **keywords: Any) -> None:
            self._release(N_("its process died, perhaps for lack of memory"))
            super().on_failure(*arguments, **keywords)

        def _release(self, fault: str, **values: object) -> None:
            if step := step_of(self.name, self.args):
                with (
                    suppress(redis.RedisError),
                    speaking(language_of(ledger.annotation(step.run, "job"))),
                ):
                    ledger.release(step, steps.holder(self.worker_pid), _(fault, **values))

    def do_step(task: Task, /, *arguments: object, **keywords: object) -> None:
        if step := step_of(task.name, list(arguments)):
            steps.do(step)
        else:
            reason = _(
                "{task} is for workers; a job is sent to {submit}",
                task=task.name,
                submit=SUBMIT_TASK,
            )
            refuse(ledger, json.dumps([arguments, keywords], default=str).encode(), reason)

    def submit(*arguments: object, **keywords: object) -> None:
        """Take a job given as one argument (an object or its JSON), or as keywords."""
        given = [*arguments, keywords] if keywords else list(arguments)
        job = given[0] if len(given) == 1 else given
        text = job if isinstance(job, str) else json.dumps(job, default=str)
        through_outage(lambda: ledger.redis.lpush(INBOX, text.encode(errors="replace")))

    for name in (SPLIT_TASK, CHUNK_TASK, AGGREGATE_TASK):
        app.task(do_step, name=name, bind=True, shared=False, Request=WatchedRequest)
    app.task(submit, name=SUBMIT_TASK, shared=False)


def _stop(*__: object) -> None:
    """Finish the steps in hand. A second signal ends them too; other workers will redo them."""
    state.should_stop = 0
    on_stop_signals(signal.SIG_DFL)

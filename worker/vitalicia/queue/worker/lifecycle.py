"""A Celery worker, from its start to its stop."""

import logging
import signal
from contextlib import redirect_stderr, suppress

import redis
from celery.app.trace import setup_worker_optimizations
from celery.utils.log import LoggingProxy
from celery.worker import state

from vitalicia.queue.broker.address import Address
from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.worker.app import create_app
from vitalicia.queue.worker.consumer import consumer_class
from vitalicia.queue.worker.logs import log, start_logging
from vitalicia.queue.worker.processes import check_password, on_stop_signals, process_name
from vitalicia.queue.worker.steps import Steps
from vitalicia.queue.worker.tasks import register_tasks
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
    log.info("worker starting", worker=name, version=VERSION, broker=str(address))
    warm_up()
    import_last_step()
    app = create_app(address)
    steps = Steps(app, ledger, roots, name)
    register_tasks(steps)
    setup_worker_optimizations(app, name)
    worker = app.WorkController(
        hostname=name,
        pool_cls="prefork",
        concurrency=concurrency or available_cores(),
        consumer_cls=consumer_class(steps),
        time_limit=time_limit,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    )
    on_stop_signals(_stop)
    with redirect_stderr(LoggingProxy(log.logger, logging.INFO)):  # kombu prints there
        worker.start()
    with suppress(redis.RedisError):
        ledger.attend("workers", name, seconds=0)
    log.info("worker stopped", worker=name)
    return int(worker.exitcode or 0)


def _stop(*_: object) -> None:
    """Finish the steps in hand. A second signal ends them too; other workers will redo them."""
    state.should_stop = 0
    on_stop_signals(signal.SIG_DFL)

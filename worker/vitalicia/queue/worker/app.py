"""The Celery application, its queues, and the messages that start a step."""

import os
import socket
from collections.abc import Iterable
from urllib.parse import quote

import redis
from celery import Celery, signals
from kombu.exceptions import OperationalError
from kombu.transport.redis import Channel

from vitalicia.queue.broker.address import TIMEOUT_SECONDS, Address, PlainConnection, TlsConnection
from vitalicia.queue.broker.step_ledger import (
    AGGREGATE,
    EARLIER_QUEUE,
    FIRST_QUEUE,
    SPLIT,
    Ledger,
    Step,
)

SUBMIT_TASK, SCHEDULE_TASK = "vitalicia.submit", "vitalicia.check_schedule"
SPLIT_TASK, CHUNK_TASK = "vitalicia.split", "vitalicia.value_chunk"
AGGREGATE_TASK = "vitalicia.aggregate"
DEFAULT_QUEUE = "celery"  # outside clients use it, and workers before 1.2.0 read it too
_DIGITS = range(3, 10)
_CHUNK_QUEUES = [f"vitalicia.steps.{digits}" for digits in _DIGITS]
# Workers empty these in order, so small runs overtake large ones: a run's chunks go to the queue
# named after the number of digits in its row count.
QUEUES = (DEFAULT_QUEUE, FIRST_QUEUE, *_CHUNK_QUEUES)
BROKER_ERRORS = (redis.RedisError, OperationalError)
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3}


def chunk_queue(rows: int) -> str:
    return _CHUNK_QUEUES[sum(rows >= 10**digits for digits in _DIGITS[:-1])]


def create_app(address: Address) -> Celery:
    # These would overrule the settings below, and may be meant for another program.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    signals.setup_logging.connect(_leave_logging_alone)
    Channel.connection_class, Channel.connection_class_ssl = PlainConnection, TlsConnection
    app = Celery("vitalicia", fixups=[])
    login = ":".join(quote(part or "", safe="") for part in (address.username, address.password))
    app.conf.update(
        broker_url=f"redis://{login}@{str(address).partition('://')[2]}",
        broker_use_ssl=address.tls,
        broker_transport_options={
            "queue_order_strategy": "sorted",  # "priority" takes its order from a set
            # This redelivers outside clients' messages. A step returns sooner, when its lease ends.
            "visibility_timeout": 60,
            "socket_timeout": TIMEOUT_SECONDS,
            "socket_connect_timeout": TIMEOUT_SECONDS,
            "socket_keepalive": True,
            "socket_keepalive_options": {
                getattr(socket, name): value
                for name, value in _KEEPALIVE.items()
                if hasattr(socket, name)
            },
        },
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_queues={name: {"exchange": name, "routing_key": name} for name in QUEUES},
        # With these two, a worker takes no more messages than it has processes.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        worker_lost_wait=1,
        worker_proc_alive_timeout=60,
        worker_max_memory_per_child=550_000,  # KiB
    )
    return app


def stamp(ledger: Ledger) -> dict[str, float]:
    """Headers with the time of sending, by which the ledger tells that a message is lost."""
    return {"vitalicia_sent_at": ledger.now()}


def send(app: Celery, ledger: Ledger, steps: Iterable[Step], queue: str = FIRST_QUEUE) -> None:
    """Send a task for each step: chunks to `queue`, and the others to the first queue."""
    headers, first = stamp(ledger), queue if queue == EARLIER_QUEUE else FIRST_QUEUE
    for step in steps:
        if task := {SPLIT: SPLIT_TASK, AGGREGATE: AGGREGATE_TASK}.get(step.name):
            app.send_task(task, [step.run], queue=first, headers=headers)
        else:
            app.send_task(CHUNK_TASK, [step.run, int(step.name)], queue=queue, headers=headers)


def step_of(task: str, arguments: list[object]) -> Step | None:
    """The step that a message names, if it is one of those that `send` writes."""
    match task, arguments:
        case str(), [str(run)] if task in (SPLIT_TASK, AGGREGATE_TASK):
            return Step(run, SPLIT if task == SPLIT_TASK else AGGREGATE)
        case str(), [str(run), int(index)] if task == CHUNK_TASK:
            return Step(run, str(index))
    return None


def _leave_logging_alone(**_: object) -> None:
    """Celery takes over the root logger unless something listens to this signal."""

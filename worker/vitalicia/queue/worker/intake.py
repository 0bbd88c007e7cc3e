"""Job messages from outside: each becomes a run, or a failure that `status` shows."""

import codecs
import hashlib
import re

import redis

from vitalicia.errors import InputError
from vitalicia.queue.broker.step_ledger import Ledger, parse_job
from vitalicia.queue.worker.logs import log
from vitalicia.schemas.job import ID_PATTERN, Job, WorkOrder
from vitalicia.schemas.movement import MovementJob
from vitalicia.storage import S3, Location

MESSAGE_LIMIT = 65_536  # bytes


def read_job(message: bytes, source: object = "the job") -> Job | MovementJob:
    if len(message) > MESSAGE_LIMIT:
        raise InputError(f"{source}: a message has at most {MESSAGE_LIMIT:,} bytes")
    job = parse_job(message.removeprefix(codecs.BOM_UTF8), source)
    for key, place in job.places().items():
        if place is None:
            continue
        # A worker's own folder means nothing to the client.
        if not place.startswith(("/", S3)):
            raise InputError(f"{source}: {key} must be an absolute path or s3://bucket/key")
        # This refuses credentials before they are stored anywhere. A disk, which may hang, is
        # left for the producer to look at.
        if "://" in place or "\0" in place:
            Location.of(place)
    return job


def admit(ledger: Ledger, job: WorkOrder) -> None:
    if not ledger.admit(job):
        raise InputError(f"the id {job.id} belongs to a different job; choose another")


def receive(ledger: Ledger, message: bytes) -> str | None:
    """The id of the message's run, or None if it was refused."""
    try:
        job = read_job(message)
        admit(ledger, job)
    except InputError as error:
        refuse(ledger, message, str(error))
        return None
    except redis.RedisError:
        raise
    except Exception as error:  # or it would stay at the head of the inbox for ever
        log.error("message unreadable", exc_info=True)
        refuse(ledger, message, f"the message cannot be read: {type(error).__name__}")
        return None
    return job.id


def refuse(ledger: Ledger, message: bytes, reason: str) -> None:
    """Show the failure under the job's id if that can be made out, and is not another run's."""
    found = re.search(rf'"id"\s*:\s*"({ID_PATTERN})"'.encode(), message)
    own = f"refused-{hashlib.sha256(message).hexdigest()[:12]}"
    for run in [found[1].decode(), f"{found[1].decode()}.{own}"] if found else [own]:
        if ledger.note(run, "failed", reason):
            log.warning("message refused", run=run)
            return

"""Job messages from outside: each becomes a run, or a failure that `status` shows."""

import codecs
import hashlib
import re
from contextlib import suppress
from pathlib import PureWindowsPath

import redis

from vitalicia.errors import InputError
from vitalicia.language import LANGUAGES, Message, _, speaking
from vitalicia.queue.broker.step_ledger import Ledger, parse_job
from vitalicia.queue.worker.logs import log
from vitalicia.schemas.job import ID_PATTERN, Job, WorkOrder
from vitalicia.schemas.movement import MovementJob
from vitalicia.storage import S3, Location

MESSAGE_LIMIT = 65_536  # bytes


def read_job(message: bytes, source: object = None) -> Job | MovementJob:
    source = source or _("the job")
    if len(message) > MESSAGE_LIMIT:
        raise InputError(
            _(
                "{source}: a message has at most {message_limit:,} bytes",
                source=source,
                message_limit=MESSAGE_LIMIT,
            )
        )
    job = parse_job(message.removeprefix(codecs.BOM_UTF8), source)
    for key, place in job.places().items():
        if place is None:
            continue
        if PureWindowsPath(place).drive and not place.startswith("/"):
            raise InputError(
                _(
                    "{source}: {key} is a Windows path; name it as the workers see it, "
                    "as /folder/file or s3://bucket/key",
                    source=str(source),
                    key=key,
                )
            )
        # A relative path would depend on where the worker happened to start.
        if not place.startswith(("/", S3)):
            raise InputError(
                _(
                    "{source}: {key} must be an absolute path or s3://bucket/key",
                    source=source,
                    key=key,
                )
            )
        # Refuse a URL with credentials before it is stored. Local paths are left for the
        # producer to check, since a disk may hang.
        if "://" in place or "\0" in place:
            Location.of(place)
    return job


def language_of(message: str) -> str:
    """The language in which to report on a job, even one whose message is unusable."""
    found = re.search(rf'"language"\s*:\s*"({"|".join(LANGUAGES)})"', message)
    return found[1] if found else "en"


def admit(ledger: Ledger, job: WorkOrder) -> None:
    if not ledger.admit(job):
        raise InputError(_("the id {id} belongs to a different job; choose another", id=job.id))


def receive(ledger: Ledger, message: bytes) -> str | None:
    """Admit a message and return its run's id, or refuse it and return None."""
    try:
        with speaking(language_of(message.decode(errors="replace"))):
            job = read_job(message)
            admit(ledger, job)
    except InputError as error:
        refuse(ledger, message, Message.of(error))
        return None
    except redis.RedisError:
        raise
    except Exception as error:  # or it would stay at the head of the inbox for ever
        log.error("message unreadable", exc_info=True)
        refuse(ledger, message, _("the message cannot be read: {kind}", kind=type(error).__name__))
        return None
    return job.id


def forestall(ledger: Ledger) -> None:
    """Keep new jobs from workers before 1.2.0, for as long as any is present."""
    with suppress(redis.RedisError):
        while not all(worker.build for worker in ledger.workers()):
            while ledger.take_next_message(seconds=2):
                pass


def refuse(ledger: Ledger, message: bytes, reason: str) -> None:
    """Record the failure under the message's id, or a made-up one if that is absent or taken."""
    found = re.search(rf'"id"\s*:\s*"({ID_PATTERN})"'.encode(), message)
    own = f"refused-{hashlib.sha256(message).hexdigest()[:12]}"
    for run in [found[1].decode(), f"{found[1].decode()}.{own}"] if found else [own]:
        if ledger.note_refusal(run, reason):
            log.warning("message refused", run=run)
            return

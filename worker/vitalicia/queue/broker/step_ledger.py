"""The broker's ledger: which runs there are, and who is doing which of their steps.

It only shares out the work. What has been done is recorded in the run folder, from which `resume`
rebuilds a run's entry. The rules are in step_ledger.lua.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, Literal

import redis

from vitalicia.errors import InputError
from vitalicia.formulas import BUILD
from vitalicia.language import N_, Message, _, reworded
from vitalicia.queue.broker.address import Address
from vitalicia.schemas.job import Job, WorkOrder
from vitalicia.schemas.movement import MovementJob
from vitalicia.schemas.status import Outcome, RunStatus, WorkerStatus

INBOX, EVENTS = "vitalicia:jobs", "vitalicia:events"
_TAKEN = "vitalicia:jobs:taken"  # messages that have been moved out of earlier workers' sight
SPLIT, AGGREGATE = "split", "aggregate"  # any other step is a chunk's index
# A step whose process has not renewed its lease for this long is given to another.
LEASE_SECONDS = 15
PYTHON_REASON = "python_reason"  # the annotation that words a run's `reason` for Python
# The queue of producers, aggregators and retries; and one that only workers before 1.2.0 read.
FIRST_QUEUE, EARLIER_QUEUE = "vitalicia.steps.0", "vitalicia.chunks.3"
_LONGEST_REASON = 2000
_WORKER_KEPT_SECONDS = 86_400
# What step_ledger.lua writes of its own, in English.
_SCRIPT_TEXTS = (
    N_("{step} failed {attempts} times: {fault}; `vitalicia resume {run}` tries again"),
    N_("it left a step of {run} to others: {fault}"),
    N_("the producer"),
    N_("the aggregator"),
    N_("its worker died or lost touch with the broker"),
    N_("cancelled on request"),
)

Role = Literal["workers", "schedulers"]


@dataclass(frozen=True)
class Step:
    run: str
    name: str


@dataclass(frozen=True)
class Claim:
    """What a process is told when it is given a step."""

    job: str  # as JSON
    token: str  # names the run's draft; empty until the producer has made a plan
    attempt: int


@dataclass(frozen=True)
class ForAnother:
    """What a process is told when a step is for another worker: the queue to put it back on."""

    queue: str


class Ledger:
    def __init__(self, address: Address, build: str = BUILD) -> None:
        self.address, self.build = address, build
        self.redis: Any = address.client()
        self._script = self.redis.register_script(
            (files(__package__) / "step_ledger.lua").read_text()
        )

    def admit(self, job: WorkOrder) -> bool:
        """Open the job's run, unless it has one. False if another job has its id."""
        return bool(self._call("admit", job.id, _describe(job)))

    def reopen(self, job: WorkOrder) -> None:
        self._call("reopen", job.id, _describe(job))

    def note_refusal(self, run: str, reason: str) -> bool:
        """Record why a message was refused. False if a run with that id has begun."""
        return bool(self._call("note", run, _failure(reason, InputError.exit_code)))

    def note_night(
        self, job: Job, state: Outcome, reason: str, *, quiet: bool = False, by: Role = "workers"
    ) -> bool:
        """Record why a night has not begun. True if this is new. If `quiet`, send no event."""
        fields = {"state": state, **_reason_fields(reason), "noted_by": by, **_describe(job)}
        return bool(self._call("note", job.id, fields, quiet) == "new")

    def retry(self, run: str, most: int, seconds: float) -> bool:
        """Reopen a run that ran out of attempts `seconds` ago or more, up to `most` times."""
        return bool(self._call("retry", run, most, seconds))

    def annotate(self, run: str, **fields: str | float) -> None:
        """Store extra fields with the run's status. Reopening the run clears them."""
        self._call("annotate", run, fields)

    def annotation(self, run: str, field: str) -> str:
        return str(self.redis.hget(_key(run), field) or "")

    def cancel(self, run: str, even_if_ended: bool = False) -> bool:
        return bool(self._call("cancel", run, even_if_ended))

    def claim(self, step: Step, holder: str) -> Claim | ForAnother | None:
        """Take a step's lease. None if it is done, is no longer wanted, or has another holder."""
        queues = FIRST_QUEUE, EARLIER_QUEUE
        found = self._call("claim", step.run, step.name, holder, LEASE_SECONDS, *queues)
        if isinstance(found, str):
            return ForAnother(found)
        return Claim(*found) if found else None

    def renew(self, step: Step, holder: str) -> None:
        self._call("renew", step.run, step.name, holder, LEASE_SECONDS)

    def release(self, step: Step, holder: str, fault: str) -> None:
        """Give back a step whose attempt failed, to be tried again after a pause."""
        self._call("release", step.run, step.name, holder, _brief(fault))

    def decline(self, step: Step, holder: str, reason: str, exit_code: int) -> bool:
        """Leave a step to other workers. False if all have tried it: the run has then failed."""
        return bool(self._call("decline", step.run, step.name, holder, _failure(reason, exit_code)))

    def complete(
        self, step: Step, fields: dict[str, Any], chunks: list[dict[str, Any]]
    ) -> list[Step]:
        """Mark a step done. Returns the next: `chunks`, or the aggregator once none is left."""
        names = self._call("complete", step.run, step.name, fields, chunks)
        return [Step(step.run, name) for name in names]

    def finish(self, step: Step, **figures: int | str) -> None:
        self._call("conclude", step.run, step.name, {"state": "finished", **figures})

    def fail(self, step: Step, reason: str, exit_code: int) -> None:
        self._call("conclude", step.run, step.name, _failure(reason, exit_code))

    def expired(self) -> tuple[list[Step], list[Step]]:
        """Steps whose leases have expired: those to try again, and those with no attempt left."""
        again, given_up = ([Step(*s.split()) for s in steps] for steps in self._call("expired"))
        return again, given_up

    def stranded(self) -> list[Step]:
        """Begin again the runs whose build has no worker left. Returns their first steps."""
        return [Step(run, SPLIT) for run in self._call("stranded")]

    def lost(self, first_queue: str, seconds: float) -> list[tuple[Step, str]]:
        """Steps whose messages have vanished, each with its run's queue."""
        found = self._call("lost", first_queue, seconds)
        return [(Step(run, name), queue) for run, name, queue in found]

    def unread(self) -> int:
        return int(self.redis.exists(INBOX, _TAKEN) and sum(map(self.redis.llen, (INBOX, _TAKEN))))

    def take_next_message(self, seconds: float) -> bool:
        """Wait for a message, and so have it before any worker that only polls the inbox."""
        return self.redis.blmove(INBOX, _TAKEN, seconds, "RIGHT", "LEFT") is not None

    def peek(self, limit: int) -> tuple[bytes, str] | None:
        """The start of the oldest message in the inbox, and the digest by which to drop it."""
        found = self._call("peek", limit)
        return (found[0].encode(errors="surrogateescape"), found[1]) if found else None

    def drop(self, digest: str) -> None:
        self._call("drop", digest)

    def job(self, run: str) -> Job | MovementJob | None:
        text = self.redis.hget(_key(run), "job")
        return parse_job(text, _("job {run}", run=run)) if text else None

    def status(self, run: str) -> RunStatus | None:
        return next(iter(self.statuses([run])), None)

    def statuses(self, runs: Iterable[str]) -> list[RunStatus]:
        """The status of each of these runs that the ledger knows."""
        names, batch = list(RunStatus.model_fields), self.redis.pipeline(transaction=False)
        for run in runs:
            batch.hmget(_key(run), names)
        found = [
            {name: value or None for name, value in zip(names, values, strict=True)}
            for values in batch.execute()
        ]
        for fields in found:
            fields["reason"] = fields["reason"] and reworded(fields["reason"], _SCRIPT_TEXTS)
        return [RunStatus.parse(fields, _("the broker")) for fields in found if fields["state"]]

    def latest(self, count: int) -> list[RunStatus]:
        """The last runs to begin or end, and every active one; oldest first."""
        recent = self.redis.zrange("vitalicia:runs", -count, -1)
        return self.statuses(
            [*sorted(self.redis.smembers("vitalicia:active") - {*recent}), *recent]
        )

    def now(self) -> float:
        seconds, microseconds = self.redis.time()
        return float(seconds + microseconds / 1e6)

    def mark_present(self, role: Role, name: str, seconds: float = LEASE_SECONDS) -> None:
        """Count a process as present for this long."""
        now = self.now()
        self.redis.zadd(f"vitalicia:{role}", {name: now + seconds})
        self.redis.zremrangebyscore(f"vitalicia:{role}", 0, now)

    def present(self, role: Role) -> list[str]:
        return sorted(self.redis.zrangebyscore(f"vitalicia:{role}", self.now(), "+inf"))

    def mark_worker_present(self, name: str) -> None:
        key = _worker_key(name)
        batch = self.redis.pipeline().hset(key, "build", self.build)
        batch.expire(key, _WORKER_KEPT_SECONDS).execute()
        self.mark_present("workers", name)

    def workers(self) -> list[WorkerStatus]:
        names, batch = self.present("workers"), self.redis.pipeline(transaction=False)
        for name in names:
            batch.hmget(_worker_key(name), ["build", "fault"])
        return [
            WorkerStatus(name=name, build=build, fault=fault and reworded(fault, _SCRIPT_TEXTS))
            for name, (build, fault) in zip(names, batch.execute(), strict=True)
        ]

    def eviction_warning(self) -> str | None:
        try:
            policy = self.redis.info("memory").get("maxmemory_policy", "noeviction")
        except redis.ResponseError:  # a managed server may hide it
            return None
        if policy == "noeviction":
            return None
        return _(
            "the broker may drop jobs unnoticed: its maxmemory-policy is {policy}, not noeviction",
            policy=policy,
        )

    def _call(self, operation: str, *arguments: Any) -> Any:
        return self._script(args=[operation, json.dumps(arguments), self.build])


def parse_job(message: str | bytes, source: object) -> Job | MovementJob:
    """Read a job message, which asks for a valuation unless its `kind` is "movement"."""
    kind = None
    with suppress(ValueError, AttributeError, RecursionError):  # the model will say what is wrong
        kind = json.loads(message).get("kind")
    return MovementJob.parse(message, source) if kind == "movement" else Job.parse(message, source)


def message_of(job: WorkOrder) -> str:
    """The job as JSON, in a form that does not depend on how its client wrote it."""
    return job.model_dump_json(exclude_defaults=True)


def _describe(job: WorkOrder) -> dict[str, Any]:
    return {"job": message_of(job), "out": job.out, "valuation_date": str(job.valuation_date)}


def _key(run: str) -> str:
    return f"vitalicia:run:{run}"


def _worker_key(name: str) -> str:
    return f"vitalicia:worker:{name}"


def _failure(reason: str, exit_code: int) -> dict[str, Any]:
    return {"state": "failed", **_reason_fields(reason), "exit_code": exit_code}


def _reason_fields(reason: str) -> dict[str, str]:
    return {"reason": _brief(reason), PYTHON_REASON: _brief(Message.of(reason).for_python)}


def _brief(reason: str) -> str:
    return reason[:_LONGEST_REASON].encode(errors="replace").decode()

"""The schedules in force. They are kept on the broker, for workers and `status` to read."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import takewhile

from vitalicia.errors import InputError
from vitalicia.language import _, speaking
from vitalicia.queue.broker.step_ledger import LEASE_SECONDS, Ledger
from vitalicia.queue.schedule.calendar import DAY, due_at, last_due, next_due, valuation_dates
from vitalicia.schemas.schedule import Schedule, run_id
from vitalicia.schemas.status import RunStatus, ScheduleStatus

_NAMES = "vitalicia:schedules"  # name -> the file that it came from
LOOK_BACK = timedelta(days=70)  # how far back nights are checked; the ledger keeps 90 days
RECENT = timedelta(days=7)  # nights that are still watched, retried and reported
_GRACE = timedelta(minutes=1)  # before a night that has not started counts as missed
_UNREAD_SECONDS = 30  # a scheduler publishes its file three times in this long


@dataclass(frozen=True)
class Entry:
    """A schedule in force, with what the broker has recorded of it."""

    name: str
    schedule: Schedule
    first: date  # the latest date that was due when it was first published
    checked_at: str | None
    problem: str | None
    file_fault: str | None
    disabled_on: date | None  # the last date that was due while it was disabled
    tidied: str | None  # the date and settings with which old nights were last removed
    rerun: str | None  # the run that values the latest night on the basis as it now is

    def dates_due(self, now: datetime) -> list[date]:
        """The valuation dates that have fallen due and are still checked, the latest first."""
        if not self.schedule.enabled:
            return []
        latest = last_due(self.schedule, now)
        # A night that retention has removed was not missed.
        kept = self.schedule.keep_days * DAY if self.schedule.keep_days else LOOK_BACK
        begun = max(self.schedule.start or self.first, self.disabled_on or date.min)
        first = max(begun, latest - min(kept, LOOK_BACK))
        days = valuation_dates(self.schedule, latest, -DAY)
        return list(takewhile(lambda day: day >= first, days))

    def recent_dates(self, now: datetime) -> list[date]:
        days = self.dates_due(now)
        return [day for day in days if day > days[0] - RECENT]

    def by_run_id(self, days: Iterable[date]) -> dict[str, date]:
        return {run_id(self.name, day): day for day in days}

    def status(self, now: datetime) -> ScheduleStatus:
        fields = {
            "name": self.name,
            "next_due": next_due(self.schedule, now),
            "checked_at": self.checked_at,
            "problem": self.file_fault or (self.problem if self.schedule.enabled else None),
            "enabled": self.schedule.enabled,
        }
        return ScheduleStatus.parse(fields, self.name)


def broker_time(ledger: Ledger) -> datetime:
    return datetime.fromtimestamp(ledger.now(), UTC)


def publish(
    ledger: Ledger, source: str, schedules: dict[str, Schedule], now: datetime, fault: str = ""
) -> None:
    """Put the file's schedules in force, and withdraw those that it no longer has.

    `fault` is the error, if the file's latest edit could not be read. A file that has taken a
    schedule from another is that file renamed, unless a scheduler goes on reading the other.
    """
    batch, files = ledger.redis.pipeline(), ledger.redis.hgetall(_NAMES)
    former = {files[name] for name in schedules if name in files}
    for name, file in files.items():
        if name in schedules:
            continue
        if file == source or (_successor(ledger, name) == source and _is_unread(ledger, name)):
            batch.hdel(_NAMES, name).delete(_key(name))
        elif file in former:
            batch.hset(_key(name), "successor", source)
    for name, schedule in schedules.items():
        first, known = last_due(schedule, now), find_entry(ledger, name)
        if known and known.schedule.dates == schedule.dates:
            first = min(first, known.first)
        fields = {"schedule": schedule.model_dump_json(exclude_defaults=True), "first": str(first)}
        if not schedule.enabled:
            fields["disabled_on"] = str(last_due(schedule, now))
        fields |= {"file_fault": fault, "published_at": str(ledger.now()), "successor": ""}
        batch.hset(_NAMES, name, source).hset(_key(name), mapping=fields)
    batch.execute()


def unread_file(ledger: Ledger, name: str) -> str | None:
    """The schedule's file, if no scheduler reads it any longer."""
    is_dated = ledger.redis.hexists(_key(name), "published_at")  # only since version 1.2.0
    return ledger.redis.hget(_NAMES, name) if is_dated and _is_unread(ledger, name) else None


def withdraw(ledger: Ledger, name: str) -> bool:
    """Take a schedule off the broker, provided that no scheduler reads it. False if unknown."""
    if not ledger.redis.hexists(_NAMES, name):
        return False
    if not _is_unread(ledger, name):
        file = ledger.redis.hget(_NAMES, name)
        raise InputError(
            _(
                "a scheduler is reading the schedule {name}; take it out of {file}",
                name=name,
                file=file,
            )
        )
    ledger.redis.pipeline().hdel(_NAMES, name).delete(_key(name)).execute()
    return True


def _is_unread(ledger: Ledger, name: str) -> bool:
    published_at = float(ledger.redis.hget(_key(name), "published_at") or 0)
    return ledger.now() > published_at + _UNREAD_SECONDS


def _successor(ledger: Ledger, name: str) -> str:
    return str(ledger.redis.hget(_key(name), "successor"))


def record(ledger: Ledger, name: str, **fields: str | float) -> None:
    """Store fields of a schedule's `Entry`."""
    ledger.redis.hset(_key(name), mapping=fields)


def begin_check(ledger: Ledger, name: str) -> bool:
    """Take the turn to check a schedule. False if another check of it is under way."""
    return bool(ledger.redis.set(_check_key(name), ledger.now(), nx=True, ex=LEASE_SECONDS))


def renew_check(ledger: Ledger, name: str) -> None:
    ledger.redis.expire(_check_key(name), LEASE_SECONDS)


def end_check(ledger: Ledger, name: str) -> None:
    ledger.redis.delete(_check_key(name))


def seconds_checking(ledger: Ledger, name: str) -> float:
    """For how long the schedule's present check has been under way; 0 if there is none."""
    began = ledger.redis.get(_check_key(name))
    return ledger.now() - float(began) if began else 0


def find_entry(ledger: Ledger, name: str) -> Entry | None:
    fields = ledger.redis.hgetall(_key(name))
    if "schedule" not in fields:
        return None
    schedule = Schedule.parse(fields["schedule"], _("schedule {name}", name=name))
    first = date.fromisoformat(fields["first"])
    texts = {
        k: fields.get(k) or None for k in ("checked_at", "problem", "file_fault", "tidied", "rerun")
    }
    disabled_on = date.fromisoformat(fields["disabled_on"]) if "disabled_on" in fields else None
    return Entry(name, schedule, first, disabled_on=disabled_on, **texts)


def entries(ledger: Ledger) -> list[Entry]:
    return list(filter(None, (find_entry(ledger, n) for n in sorted(ledger.redis.hkeys(_NAMES)))))


def unrecorded_nights(ledger: Ledger, entry: Entry, now: datetime) -> Iterator[RunStatus]:
    """Nights that nothing has recorded, as when the scheduler or every worker is still down."""
    days = entry.by_run_id(reversed(entry.dates_due(now - _GRACE)))
    known = {status.id for status in ledger.statuses(days)}
    for run, day in days.items():
        if run not in known:
            reason = entry.problem or why_missed(entry.schedule, day)
            keys = {"id": run, "state": "missed", "reason": reason}
            place = {"valuation_date": day, "out": entry.schedule.folder(day)}
            yield RunStatus.parse(keys | place, run)


def note_missed(ledger: Ledger, entry: Entry, now: datetime) -> list[str]:
    """Record unrecorded nights as missed, whatever their folders hold. Returns their ids."""
    schedule, due, noted = entry.schedule, entry.dates_due(now), []
    for day in filter(
        None, [night.valuation_date for night in unrecorded_nights(ledger, entry, now)]
    ):
        before = next((schedule.folder(other) for other in due if other < day), None)
        job = schedule.job(entry.name, day, before)
        if ledger.note_night(job, "missed", why_missed(schedule, day), by="schedulers"):
            noted.append(job.id)
    return noted


def is_night(ledger: Ledger, run: str) -> bool:
    now = broker_time(ledger)
    return any(run in (*e.by_run_id(e.dates_due(now)), e.rerun) for e in entries(ledger))


def why_missed(schedule: Schedule, day: date) -> str:
    with speaking(schedule.language):
        return _(
            "due at {due:%Y-%m-%d %H:%M} UTC, with no scheduler or no worker",
            due=due_at(schedule, day),
        )


def _key(name: str) -> str:
    return f"vitalicia:schedule:{name}"


def _check_key(name: str) -> str:
    return f"vitalicia:check:{name}"

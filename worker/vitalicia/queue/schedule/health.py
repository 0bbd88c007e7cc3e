"""What needs an operator, in words for `status --check` and in figures for Prometheus."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from vitalicia.language import N_, _, code_label
from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.schedule.calendar import due_at, next_due
from vitalicia.queue.schedule.timetable import (
    Entry,
    broker_time,
    entries,
    seconds_checking,
    unread_file,
    unrecorded_nights,
)
from vitalicia.schemas.status import RunStatus

TROUBLES = {
    "failed": N_("{run} failed: {reason}"),
    "missed": N_("{run} was missed: {reason}"),
    "overdue": N_("{run} is overdue: {reason}"),
    "input_changed": N_("{run} valued a portfolio that has since changed"),
    "breach": N_("{run} breaches its limits: {breach}"),
    "rerun_failed": N_("{run} failed: {reason}"),
}
_SLOW_CHECK_SECONDS = 600
_HELP = {
    "broker_up": "Whether the broker answers.",
    "problems": "Problems that `status --check` reports.",
    "workers": "Workers that are present.",
    "faulty_workers": "Those that have failed steps which others then did.",
    "worker_builds": "The different versions and formulas among the workers.",
    "schedulers": "Schedulers that are present.",
    "unread_messages": "Job messages that no worker has read.",
    "active_runs": "Runs that are queued or running.",
    "schedule_enabled": "Whether the schedule is enabled.",
    "schedule_problem": "Whether the schedule, or its file, has a problem.",
    "schedule_next_due_timestamp_seconds": "When the next night falls due.",
    "schedule_troubled_nights": "Recent nights that need an operator.",
    "schedule_last_finished_timestamp_seconds": "When the latest finished night ended.",
    "schedule_last_duration_seconds": "How long it took.",
    "schedule_last_policies": "Rows that it valued, whether in force or not.",
    "schedule_last_rejected": "Rows that it rejected.",
}
Sample = tuple[str, dict[str, str], float]


@dataclass(frozen=True)
class TroubledNight:
    trouble: str  # one of TROUBLES
    in_words: str


def problems(ledger: Ledger, now: datetime) -> list[str]:
    found, schedules = list(_fleet_problems(ledger)), entries(ledger)
    has_scheduler = bool(ledger.present("schedulers"))
    if any(entry.schedule.enabled for entry in schedules) and not has_scheduler:
        found.append(_("no scheduler is running"))
    for entry in schedules:
        for problem in _schedule_problems(ledger, entry, now, has_scheduler):
            found.append(_("schedule {name}: {problem}", name=entry.name, problem=problem))
        found += [night.in_words for night in troubled_nights(ledger, entry, now)]
    return found


def _fleet_problems(ledger: Ledger) -> Iterator[str]:
    if not (workers := ledger.workers()):
        yield _("no worker is running")
    if len(builds := {worker.build or _("one before 1.2.0") for worker in workers}) > 1:
        listed = ", ".join(sorted(builds))
        yield _("the workers' figures may differ, since their builds do: {builds}", builds=listed)
    for worker in workers:
        if worker.fault:
            yield _("worker {name}: {fault}", name=worker.name, fault=worker.fault)


def _schedule_problems(
    ledger: Ledger, entry: Entry, now: datetime, has_scheduler: bool
) -> Iterator[str]:
    if problem := entry.status(now).problem:
        yield problem
    if has_scheduler and (file := unread_file(ledger, entry.name)):
        yield _(
            "no scheduler reads {file}; start one, or withdraw the schedule with "
            "`vitalicia cancel {name}`",
            file=file,
            name=entry.name,
        )
    if (seconds := seconds_checking(ledger, entry.name)) > _SLOW_CHECK_SECONDS:
        yield _("its check has taken {seconds:.0f} s so far", seconds=seconds)


def troubled_nights(ledger: Ledger, entry: Entry, now: datetime) -> Iterator[TroubledNight]:
    days = entry.by_run_id(entry.recent_dates(now))
    known = {s.id: s for s in (*unrecorded_nights(ledger, entry, now), *ledger.statuses(days))}
    allowed = timedelta(minutes=entry.schedule.overdue_minutes)
    for run, day in reversed(days.items()):
        if (status := known.get(run)) is None or status.state == "cancelled":
            continue
        if status.state in ("failed", "missed"):
            yield _troubled(status, status.state)
        elif status.state != "finished" and now > due_at(entry.schedule, day) + allowed:
            yield _troubled(status, "overdue")
        elif status.input_changed:
            yield _troubled(status, "input_changed")
        yield from _breach_of(status)
    is_wanted = entry.schedule.enabled and entry.schedule.rerun_on_change
    if is_wanted and entry.rerun and (rerun := ledger.status(entry.rerun)):
        if rerun.state == "failed":
            yield _troubled(rerun, "rerun_failed")
        yield from _breach_of(rerun)


def _breach_of(status: RunStatus) -> Iterator[TroubledNight]:
    if status.breach and not status.accepted:
        yield _troubled(status, "breach")


def _troubled(status: RunStatus, trouble: str) -> TroubledNight:
    reason = status.reason or code_label(status.state)
    text = _(TROUBLES[trouble], run=status.id, reason=reason, breach=status.breach)
    return TroubledNight(trouble, text)


def metrics(ledger: Ledger | None) -> str:
    """Prometheus's text format. Without a ledger, it says only that the broker is down."""
    samples = [("broker_up", {}, 0.0)] if ledger is None else list(_samples(ledger))
    lines = []
    for metric, text in _HELP.items():
        name = f"vitalicia_{metric}"
        if own := [(labels, value) for key, labels, value in samples if key == metric]:
            lines += [f"# HELP {name} {text}", f"# TYPE {name} gauge"]
        for labels, value in own:
            # A schedule's name has no character that needs escaping.
            pairs = ",".join(f'{key}="{label}"' for key, label in labels.items())
            lines.append(f"{name}{f'{{{pairs}}}' if pairs else ''} {value:.15g}")
    return "".join(f"{line}\n" for line in lines)


def _samples(ledger: Ledger) -> Iterator[Sample]:
    now = broker_time(ledger)
    yield "broker_up", {}, 1
    yield "problems", {}, len(problems(ledger, now))
    yield "workers", {}, len(workers := ledger.workers())
    yield "faulty_workers", {}, sum(bool(worker.fault) for worker in workers)
    yield "worker_builds", {}, len({worker.build for worker in workers})
    yield "schedulers", {}, len(ledger.present("schedulers"))
    yield "unread_messages", {}, ledger.unread()
    states = [status.state for status in ledger.latest(1)]
    for state in ("queued", "running"):
        yield "active_runs", {"state": state}, states.count(state)
    for entry in entries(ledger):
        yield from _schedule_samples(ledger, entry, now)


def _schedule_samples(ledger: Ledger, entry: Entry, now: datetime) -> Iterator[Sample]:
    label = {"schedule": entry.name}
    yield "schedule_enabled", label, entry.schedule.enabled
    yield "schedule_problem", label, bool(entry.status(now).problem)
    if entry.schedule.enabled:
        due = next_due(entry.schedule, now)
        yield "schedule_next_due_timestamp_seconds", label, due.timestamp()
    troubles = [night.trouble for night in troubled_nights(ledger, entry, now)]
    for trouble in TROUBLES:
        yield "schedule_troubled_nights", label | {"trouble": trouble}, troubles.count(trouble)
    nights = ledger.statuses(entry.by_run_id(entry.dates_due(now)))
    last = next((night for night in nights if night.state == "finished"), None)
    if last and last.started_at and last.ended_at:
        taken = last.ended_at - last.started_at
        yield "schedule_last_finished_timestamp_seconds", label, last.ended_at.timestamp()
        yield "schedule_last_duration_seconds", label, taken.total_seconds()
        yield "schedule_last_policies", label, last.policies or 0
        yield "schedule_last_rejected", label, last.rejected or 0

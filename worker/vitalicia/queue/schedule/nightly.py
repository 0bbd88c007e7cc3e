"""A worker's look at a schedule. It may be repeated at will: a date and a basis name their run."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial
from itertools import takewhile

from vitalicia.errors import InputError, VitaliciaError
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.queue.broker.client import resubmit, submit
from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.schedule.calendar import DAY, due_at, valuation_dates
from vitalicia.queue.schedule.delivery import has_changed, outline, why_undelivered
from vitalicia.queue.schedule.retention import remove_old_nights
from vitalicia.queue.schedule.timetable import (
    LOOK_BACK,
    Entry,
    broker_time,
    find_entry,
    is_tidied,
    record_check,
    record_tidied,
    why_missed,
)
from vitalicia.queue.worker.logs import log
from vitalicia.runs.folder import BASIS, MANIFEST, RunFolder
from vitalicia.runs.rerun import rerun_job
from vitalicia.runs.store.snapshot import snapshot
from vitalicia.schemas.job import Job
from vitalicia.schemas.schedule import RERUN, run_id
from vitalicia.schemas.status import Outcome, RunStatus
from vitalicia.storage import Location

# How long after its run a portfolio is watched, if every night reads it from the same place.
_SHARED_WATCH = timedelta(hours=4)
_LOGGED_AS = {
    "failed": "night failed",
    "missed": "night missed",
    "missing_input": "night has no input",
}


def check_schedule(
    ledger: Ledger, name: str, roots: tuple[str, ...], now: datetime | None = None
) -> None:
    if (entry := find_entry(ledger, name)) is None:
        return
    nights, problems = _Nights(ledger, entry, roots, now or broker_time(ledger)), []
    for chore in nights.chores():  # the failure of one does not hold up the next
        try:
            chore()
        except (VitaliciaError, OSError) as error:
            problems.append(str(error))
    if (problem := next(iter(problems), "")) and problem != entry.problem:
        log.error("schedule has a problem; see its status", schedule=name)
    record_check(ledger, name, problem)


@dataclass(frozen=True)
class _Nights:
    ledger: Ledger
    entry: Entry
    roots: tuple[str, ...]
    now: datetime

    def chores(self) -> Iterator[Callable[[], None]]:
        """Only the latest date starts by itself; earlier ones wait for `resume`."""
        days = {run_id(self.entry.name, day): day for day in self.entry.dates_due(self.now)}
        if not days:
            return
        known = {status.id: status for status in self.ledger.statuses(days)}
        recent = self.entry.recent_dates(self.now)
        for run, day in reversed(days.items()):
            status, is_late = known.get(run), day != recent[0]
            if status is None or self._awaits_a_look(status, is_late):
                yield partial(self._attend, day, is_late)
            elif day in recent and status.state == "failed" and status.submitted_at:
                yield partial(self._retry, status, day)
            elif day in recent and status.state == "finished":
                yield partial(self._check_input, status, day)
        if self.entry.schedule.rerun_on_change:
            yield partial(self._rerun_if_changed, recent[0])
        yield partial(self._tidy, recent[0])

    def _awaits_a_look(self, status: RunStatus, is_late: bool) -> bool:
        if status.submitted_at or status.state == "cancelled":
            return False
        # A scheduler sees no folders: the night may be there, and its forerunner may not.
        return not is_late or self.ledger.annotation(status.id, "noted_by") == "schedulers"

    def _attend(self, day: date, is_late: bool) -> None:
        try:
            self._start(day, is_late)
        except InputError as error:
            self._note(self.entry.schedule.job(self.entry.name, day), "failed", str(error))

    def _start(self, day: date, is_late: bool) -> None:
        schedule, previous = self.entry.schedule, self._last_finished(day - DAY)
        job = schedule.job(self.entry.name, day, str(previous) if previous else None)
        begun = self._folder(day).job()
        if begun and begun.id == job.id:  # the broker has forgotten it
            job = begun
        elif is_late:
            self._note(job, "missed", why_missed(schedule, day))
            return
        elif not self._is_delivered(job):
            return
        submit(self.ledger, job)
        log.info("scheduled run submitted", schedule=self.entry.name, run=job.id)

    def _is_delivered(self, job: Job) -> bool:
        """If not, its status says why."""
        schedule, portfolio = self.entry.schedule, Location.of(job.portfolio, self.roots)
        absence = why_undelivered(portfolio, schedule.marker(job.valuation_date))
        if not absence and job.basis and not Location.of(job.basis, self.roots).exists():
            absence = f"{job.basis} does not exist"
        if absence:
            self._note(job, "missing_input", absence)
            return False
        if not (seconds := schedule.seconds_to_settle(portfolio.is_folder())):
            return True
        # By the broker's clock alone: a copy may keep its files' old dates.
        reason = f"waiting until {portfolio} has stayed unchanged for {seconds} s"
        self.ledger.note_night(job, "missing_input", reason, quiet=True)
        seen, _, since = self.ledger.annotation(job.id, "delivery").partition(" ")
        if (current := outline(portfolio)) == seen:
            return self.now.timestamp() - float(since) >= seconds
        self.ledger.annotate(job.id, delivery=f"{current} {self.now.timestamp()}")
        return False

    def _note(self, job: Job, state: Outcome, reason: str) -> None:
        if self.ledger.note_night(job, state, reason):
            log.error(_LOGGED_AS[state], schedule=self.entry.name, run=job.id)

    def _retry(self, failure: RunStatus, day: date) -> None:
        schedule, folder = self.entry.schedule, self._folder(day)
        if (job := self.ledger.job(failure.id)) is None:
            return
        if self.ledger.retry(job.id, schedule.retries, 60 * schedule.retry_minutes):
            submit(self.ledger, job)
            log.warning("night retried", schedule=self.entry.name, run=job.id)
            return
        with suppress(InputError):  # it may have been resumed without the broker, which must know
            done = folder.manifest()
            if done.job.id == job.id and failure.ended_at and done.finished_at > failure.ended_at:
                resubmit(self.ledger, job)

    def _check_input(self, status: RunStatus, day: date) -> None:
        """The portfolio is read again only when its files' sizes or dates have moved."""
        if not (folder := self._folder(day)).is_finished():
            return
        if (place := self._own_portfolio(status, day)) is None:
            return
        portfolio = Location.of(place, self.roots)
        current = outline(portfolio, folder / MANIFEST)
        if current == self.ledger.annotation(status.id, "valued"):
            return
        with suppress(InputError):  # a damaged night is no problem of the schedule's
            changed = has_changed(portfolio, folder.manifest(with_results=False))
            self.ledger.annotate(status.id, valued=current, input_changed=int(changed))
            if changed and not status.input_changed:
                log.error("night's input has changed", schedule=self.entry.name, run=status.id)

    def _own_portfolio(self, status: RunStatus, day: date) -> str | None:
        """None once the next date's delivery may rightly have taken its place."""
        schedule, name = self.entry.schedule, self.entry.name
        following = next(valuation_dates(schedule, day + DAY, DAY))
        place = schedule.job(name, day).portfolio
        if place != schedule.job(name, following).portfolio:
            return place
        is_fresh = status.ended_at and broker_time(self.ledger) < status.ended_at + _SHARED_WATCH
        return place if is_fresh and self.now < due_at(schedule, following) else None

    def _tidy(self, latest: date) -> None:
        """Once for each date, and after each edit of the schedule."""
        occasion = f"{latest} {self.entry.schedule.model_dump_json()}"
        if self.entry.schedule.keep_days and not is_tidied(self.ledger, self.entry.name, occasion):
            remove_old_nights(self.ledger, self.entry, self.roots, latest)
            record_tidied(self.ledger, self.entry.name, occasion)

    def _rerun_if_changed(self, latest: date) -> None:
        status = self.ledger.status(run_id(self.entry.name, latest))
        if not status or status.is_active or (earlier := self._last_finished(latest)) is None:
            return
        manifest = earlier.manifest(with_results=False)
        night = self.entry.schedule.job(self.entry.name, manifest.job.valuation_date)
        files = snapshot(read_basis(Location.of(night.basis, self.roots) if night.basis else None))
        hashes = {f"{BASIS}/{n}": hashlib.sha256(data).hexdigest() for n, data in files.items()}
        if hashes == {file.path: file.sha256 for file in manifest.basis}:
            return
        suffix = RERUN + hashlib.sha256(repr(sorted(hashes.items())).encode()).hexdigest()[:8]
        if self.ledger.status(run := night.id + suffix) is None:
            submit(self.ledger, rerun_job(earlier, night.out + suffix, id=run, basis=night.basis))
            log.info("rerun submitted", schedule=self.entry.name, run=run)

    def _last_finished(self, latest: date) -> RunFolder | None:
        days = valuation_dates(self.entry.schedule, latest, -DAY)
        folders = map(self._folder, takewhile(lambda day: day >= latest - LOOK_BACK, days))
        return next((folder for folder in folders if folder.is_finished()), None)

    def _folder(self, day: date) -> RunFolder:
        return RunFolder(Location.of(self.entry.schedule.folder(day), self.roots))

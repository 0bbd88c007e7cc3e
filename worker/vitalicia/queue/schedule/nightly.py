"""A worker's check of a schedule. Repeating it does no harm, since each night has a fixed id."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial
from itertools import takewhile

from vitalicia.errors import InputError, VitaliciaError
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.inputs.portfolio.opening import portfolio_files
from vitalicia.language import _, speaking, system_cause
from vitalicia.queue.broker.client import resubmit, submit
from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.schedule.calendar import DAY, due_at, valuation_dates
from vitalicia.queue.schedule.limits import LIMITS, breach
from vitalicia.queue.schedule.retention import remove_old_nights
from vitalicia.queue.schedule.timetable import (
    LOOK_BACK,
    Entry,
    broker_time,
    find_entry,
    record,
    why_missed,
)
from vitalicia.queue.worker.logs import log
from vitalicia.runs.folder import BASIS, MANIFEST, RunFolder, rerun_job
from vitalicia.runs.store.fingerprints import fingerprint
from vitalicia.runs.store.snapshot import snapshot
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Manifest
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
    for action in nights.actions():  # the failure of one does not hold up the next
        with speaking(entry.schedule.language):
            try:
                action()
            except (VitaliciaError, OSError) as error:
                problems.append(system_cause(error) if isinstance(error, OSError) else str(error))
                record(ledger, name, problem=problems[0])  # at once, since the rest may be slow
    if (problem := next(iter(problems), "")) and problem != entry.problem:
        log.error("schedule has a problem; see its status", schedule=name)
    record(ledger, name, checked_at=ledger.now(), problem=problem)


@dataclass(frozen=True)
class _Nights:
    ledger: Ledger
    entry: Entry
    roots: tuple[str, ...]
    now: datetime

    def actions(self) -> Iterator[Callable[[], None]]:
        """What is to be done now. Only the latest night starts; earlier ones wait for `resume`."""
        days = self.entry.by_run_id(self.entry.dates_due(self.now))
        if not days:
            return
        known = {status.id: status for status in self.ledger.statuses(days)}
        recent = self.entry.recent_dates(self.now)
        for run, day in reversed(days.items()):
            status, is_late = known.get(run), day != recent[0]
            if status is None or self._needs_a_worker(status, is_late):
                yield partial(self._start_or_fail, day, is_late)
            elif day in recent and status.state == "failed" and status.submitted_at:
                yield partial(self._retry, status)
            elif day in recent and status.state == "finished":
                yield partial(self._check_input, status, day)
                yield partial(self._check_limits, status, day)
        if self.entry.schedule.rerun_on_change:
            yield partial(self._rerun_if_changed, recent[0])
        yield partial(self._tidy, recent[0])

    def _needs_a_worker(self, status: RunStatus, is_late: bool) -> bool:
        if status.submitted_at or status.state == "cancelled":
            return False
        # A scheduler cannot read folders, so a worker must confirm what it noted as missed.
        return not is_late or self.ledger.annotation(status.id, "noted_by") == "schedulers"

    def _start_or_fail(self, day: date, is_late: bool) -> None:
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
        """Whether the night's files have arrived and settled. If not, its status says why."""
        schedule, portfolio = self.entry.schedule, Location.of(job.portfolio, self.roots)
        absence = _why_undelivered(portfolio, schedule.marker(job.valuation_date))
        if not absence and job.basis and not Location.of(job.basis, self.roots).exists():
            absence = _("{place} does not exist", place=job.basis)
        if absence:
            self._note(job, "missing_input", absence)
            return False
        if not (seconds := schedule.seconds_to_settle(portfolio.is_folder())):
            return True
        # Time it by the broker's clock, because a copy may keep its files' old dates.
        reason = _(
            "waiting until {portfolio} has stayed unchanged for {seconds} s",
            portfolio=portfolio,
            seconds=seconds,
        )
        self.ledger.note_night(job, "missing_input", reason, quiet=True)
        seen, __, since = self.ledger.annotation(job.id, "delivery").partition(" ")
        if (current := _listing_digest(portfolio)) == seen:
            return self.now.timestamp() - float(since) >= seconds
        self.ledger.annotate(job.id, delivery=f"{current} {self.now.timestamp()}")
        return False

    def _note(self, job: Job, state: Outcome, reason: str) -> None:
        if self.ledger.note_night(job, state, reason):
            log.error(_LOGGED_AS[state], schedule=self.entry.name, run=job.id)

    def _retry(self, failure: RunStatus) -> None:
        if (job := self.ledger.job(failure.id)) is None:
            return
        schedule = self.entry.schedule
        if self.ledger.retry(job.id, schedule.retries, 60 * schedule.retry_minutes):
            submit(self.ledger, job)
            log.warning("night retried", schedule=self.entry.name, run=job.id)
            return
        with suppress(InputError):  # tell the broker if it has been finished by a local `resume`
            done = RunFolder(Location.of(job.out, self.roots)).manifest()
            if done.job.id == job.id and failure.ended_at and done.finished_at > failure.ended_at:
                resubmit(self.ledger, job)

    def _check_input(self, status: RunStatus, day: date) -> None:
        """Flag a portfolio that has changed since. It is read only if its listing has changed."""
        if not (folder := self._folder(day)).is_finished():
            return
        if (place := self._portfolio_to_watch(status, day)) is None:
            return
        portfolio = Location.of(place, self.roots)
        current = _listing_digest(portfolio, folder / MANIFEST)
        if current == self.ledger.annotation(status.id, "valued"):
            return
        with suppress(InputError):  # a damaged night is no problem of the schedule's
            changed = _has_changed(portfolio, folder.manifest(with_results=False))
            self.ledger.annotate(status.id, valued=current, input_changed=int(changed))
            if changed and not status.input_changed:
                log.error("night's input has changed", schedule=self.entry.name, run=status.id)

    def _check_limits(self, status: RunStatus, day: date) -> None:
        """Judge a night again if its schedule has been edited, or it has been valued anew."""
        folder, schedule = self._folder(day), self.entry.schedule
        occasion = _listing_digest(folder / MANIFEST) + schedule.model_dump_json(include=LIMITS)
        if occasion == self.ledger.annotation(status.id, "judged"):
            return
        with suppress(InputError):
            if (found := breach(schedule, folder.summary())) != (status.breach or ""):
                self.ledger.annotate(status.id, breach=found, accepted="")
            self.ledger.annotate(status.id, judged=occasion)

    def _portfolio_to_watch(self, status: RunStatus, day: date) -> str | None:
        """The night's portfolio, or None once the next night's may have replaced it."""
        schedule, name = self.entry.schedule, self.entry.name
        following = next(valuation_dates(schedule, day + DAY, DAY))
        place = schedule.job(name, day).portfolio
        if place != schedule.job(name, following).portfolio:
            return place
        is_fresh = status.ended_at and broker_time(self.ledger) < status.ended_at + _SHARED_WATCH
        return place if is_fresh and self.now < due_at(schedule, following) else None

    def _tidy(self, latest: date) -> None:
        """Remove old nights, once for each date and after each edit of the schedule."""
        occasion = f"{latest} {self.entry.schedule.model_dump_json()}"
        if self.entry.schedule.keep_days and self.entry.tidied != occasion:
            remove_old_nights(self.ledger, self.entry, self.roots, latest)
            record(self.ledger, self.entry.name, tidied=occasion)

    def _rerun_if_changed(self, latest: date) -> None:
        """Rerun the last finished night if the basis is no longer the one that it used."""
        status = self.ledger.status(run_id(self.entry.name, latest))
        if not status or status.is_active or (earlier := self._last_finished(latest)) is None:
            return
        manifest = earlier.manifest(with_results=False)
        night = self.entry.schedule.job(self.entry.name, manifest.job.valuation_date)
        files = snapshot(read_basis(Location.of(night.basis, self.roots) if night.basis else None))
        hashes = {f"{BASIS}/{n}": hashlib.sha256(data).hexdigest() for n, data in files.items()}
        if hashes == {file.path: file.sha256 for file in manifest.basis}:
            record(self.ledger, self.entry.name, rerun="")
            return
        suffix = RERUN + hashlib.sha256(repr(sorted(hashes.items())).encode()).hexdigest()[:8]
        record(self.ledger, self.entry.name, rerun=(run := night.id + suffix))
        if (rerun := self.ledger.status(run)) is None:
            submit(self.ledger, rerun_job(earlier, night.out + suffix, id=run, basis=night.basis))
            log.info("rerun submitted", schedule=self.entry.name, run=run)
        elif rerun.state == "failed":
            self._retry(rerun)

    def _last_finished(self, latest: date) -> RunFolder | None:
        days = valuation_dates(self.entry.schedule, latest, -DAY)
        folders = map(self._folder, takewhile(lambda day: day >= latest - LOOK_BACK, days))
        return next((folder for folder in folders if folder.is_finished()), None)

    def _folder(self, day: date) -> RunFolder:
        return RunFolder(Location.of(self.entry.schedule.folder(day), self.roots))


def _why_undelivered(portfolio: Location, marker: str | None) -> str | None:
    """Why the portfolio cannot be read yet, or None if it has all arrived."""
    if not portfolio.exists():
        return _("{place} does not exist", place=portfolio)
    is_folder = portfolio.is_folder()
    if marker:
        file = portfolio / marker if is_folder else portfolio.beside(marker)
        if not file.exists():
            return _("{place} does not exist", place=file)
    if is_folder and "_temporary" in portfolio.names():
        return _("{place} has a _temporary folder: it is still being written", place=portfolio)
    if is_folder and not portfolio.files():
        return _("{place} is empty", place=portfolio)
    return None


def _listing_digest(*places: Location) -> str:
    """A digest of the files' names, sizes and dates, taken without reading them."""
    found = []
    for place in places:
        files = place.files() if place.is_folder() else {"": place.info()}
        found += sorted((path, info.size, info.mtime_ns) for path, info in files.items())
    return hashlib.sha256(ascii(found).encode()).hexdigest()


def _has_changed(portfolio: Location, manifest: Manifest) -> bool:
    """Whether its content differs from what was valued. False if it has been moved away."""
    if _why_undelivered(portfolio, None):
        return False
    try:
        now = [fingerprint(file).sha256 for file in portfolio_files(portfolio)]
    except InputError:
        return False
    return now != [file.sha256 for file in manifest.portfolio]

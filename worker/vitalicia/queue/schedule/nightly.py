"""A worker's look at a schedule. It may be repeated at will: a date and a basis name their run."""

import hashlib
from dataclasses import dataclass
from datetime import date, datetime
from itertools import takewhile

from vitalicia.errors import InputError, VitaliciaError
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.queue.broker.client import submit
from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.schedule.calendar import DAY, valuation_dates
from vitalicia.queue.schedule.timetable import (
    LOOK_BACK,
    Entry,
    broker_time,
    find_entry,
    record_check,
    why_missed,
)
from vitalicia.queue.worker.logs import log
from vitalicia.runs.folder import BASIS, RunFolder
from vitalicia.runs.rerun import rerun_job
from vitalicia.runs.store.snapshot import snapshot
from vitalicia.schemas.schedule import run_id
from vitalicia.storage import Location


def check_schedule(
    ledger: Ledger, name: str, roots: tuple[str, ...], now: datetime | None = None
) -> None:
    if (entry := find_entry(ledger, name)) is None:
        return
    problem = ""
    try:
        _Nights(ledger, entry, roots).check(now or broker_time(ledger))
    except (VitaliciaError, OSError) as error:
        problem = str(error)
        if problem != entry.problem:
            log.error("schedule has a problem; see its status", schedule=name)
    record_check(ledger, name, problem)


@dataclass(frozen=True)
class _Nights:
    ledger: Ledger
    entry: Entry
    roots: tuple[str, ...]

    def check(self, now: datetime) -> None:
        """Only the latest date starts by itself; earlier ones wait for `resume`."""
        days = {run_id(self.entry.name, day): day for day in self.entry.dates_due(now)}
        known = {status.id: status for status in self.ledger.statuses(days)}
        if not days:
            return
        latest, *earlier = days
        for run in reversed(earlier):
            if run not in known:
                self._attend(days[run], is_late=True)
        if latest not in known or known[latest].submitted_at is None:
            self._attend(days[latest], is_late=False)
        status = self.ledger.status(latest)
        if self.entry.schedule.rerun_on_change and status and not status.is_active:
            self._rerun_if_changed(days[latest])

    def _attend(self, day: date, is_late: bool) -> None:
        try:
            self._start(day, is_late)
        except InputError as error:
            job = self.entry.schedule.job(self.entry.name, day)
            self.ledger.note(job.id, "failed", str(error), job)

    def _start(self, day: date, is_late: bool) -> None:
        schedule, previous = self.entry.schedule, self._last_finished(day - DAY)
        job = schedule.job(self.entry.name, day, str(previous) if previous else None)
        begun = self._folder(day).job()
        needed = filter(None, (job.portfolio, job.basis))
        if begun and begun.id == job.id:  # the broker has forgotten it
            job = begun
        elif is_late:
            self.ledger.note(job.id, "missed", why_missed(schedule, day), job)
            return
        elif absent := [place for place in needed if not Location.of(place, self.roots).exists()]:
            self.ledger.note(job.id, "missing_input", f"{absent[0]} does not exist", job)
            return
        submit(self.ledger, job)
        log.info("scheduled run submitted", schedule=self.entry.name, run=job.id)

    def _rerun_if_changed(self, latest: date) -> None:
        if (earlier := self._last_finished(latest)) is None:
            return
        manifest = earlier.manifest(with_results=False)
        night = self.entry.schedule.job(self.entry.name, manifest.job.valuation_date)
        files = snapshot(read_basis(Location.of(night.basis, self.roots) if night.basis else None))
        hashes = {f"{BASIS}/{n}": hashlib.sha256(data).hexdigest() for n, data in files.items()}
        if hashes == {file.path: file.sha256 for file in manifest.basis}:
            return
        suffix = f"-rerun-{hashlib.sha256(repr(sorted(hashes.items())).encode()).hexdigest()[:8]}"
        if self.ledger.status(run := night.id + suffix) is None:
            submit(self.ledger, rerun_job(earlier, night.out + suffix, id=run, basis=night.basis))
            log.info("rerun submitted", schedule=self.entry.name, run=run)

    def _last_finished(self, latest: date) -> RunFolder | None:
        days = valuation_dates(self.entry.schedule, latest, -DAY)
        folders = map(self._folder, takewhile(lambda day: day >= latest - LOOK_BACK, days))
        return next((folder for folder in folders if folder.is_finished()), None)

    def _folder(self, day: date) -> RunFolder:
        return RunFolder(Location.of(self.entry.schedule.folder(day), self.roots))

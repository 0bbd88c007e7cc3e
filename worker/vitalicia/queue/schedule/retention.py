"""Removing a schedule's old nights: the files that their runs wrote, if they are unchanged."""

import errno
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from vitalicia.errors import InputError, TakenOverError
from vitalicia.language import _, system_cause
from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.schedule.calendar import DAY
from vitalicia.queue.schedule.limits import breach
from vitalicia.queue.schedule.timetable import Entry
from vitalicia.queue.worker.logs import log
from vitalicia.runs.folder import BASIS, JOB, MANIFEST, REPORT, RESULTS, WORK, RunFolder
from vitalicia.runs.store.fingerprints import fingerprint
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Fingerprint
from vitalicia.schemas.schedule import RERUN_SUFFIX, Schedule, run_id
from vitalicia.storage import Location
from vitalicia.storage.drafts import drafts_in

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT)


class _NightFolder(RunFolder):
    """A run folder that counts as its own only what is provably as its run wrote it."""

    def own_files(self) -> set[str]:
        written = super().own_files()
        working = {path for path in written if path.startswith(f"{WORK}/")}
        if not self.is_finished():  # without a manifest, nothing shows what has changed
            return working
        manifest, present = self.manifest(with_results=False), self.location.files()
        listed = (*manifest.basis, *manifest.results, *manifest.outputs)
        # These two have no fingerprint, but were written before the manifest.
        ended = present[MANIFEST].mtime_ns
        unlisted = {n for n in (JOB, REPORT) if n in present and present[n].mtime_ns <= ended}
        intact = {f.path for f in listed if f.path in written and self.is_as_written(f)}
        return working | unlisted | intact

    def is_as_written(self, recorded: Fingerprint) -> bool:
        file = self / recorded.path
        if file.is_link() or file.info().size != recorded.bytes:
            return False
        return fingerprint(file).sha256 == recorded.sha256

    def check_room(self, paths: Collection[str] = ()) -> None:
        """Accept any folder: a removal writes nothing, so no other file is in its way."""


@dataclass(frozen=True)
class _Night:
    job: Job
    folder: _NightFolder

    @property
    def day(self) -> date:
        return self.job.valuation_date


def remove_old_nights(ledger: Ledger, entry: Entry, roots: tuple[str, ...], latest: date) -> None:
    """Remove nights older than `keep_days` that a later good night has superseded."""
    if (keep_days := entry.schedule.keep_days) is None:
        return
    folders = _folders(entry.schedule, roots, latest)
    nights = [_Night(job, folder) for folder in folders if (job := _own_job(entry, folder))]
    refusals = []
    for night in _superseded(ledger, entry, nights):
        status = ledger.status(night.job.id)
        if night.day >= latest - keep_days * DAY or (status and status.is_active):
            continue
        try:
            _remove(entry, night)
        except (InputError, OSError) as error:
            cause = system_cause(error) if isinstance(error, OSError) else error
            refusals.append(_("an old night cannot be removed: {cause}", cause=cause))
    if refusals:
        raise InputError(refusals[0])


def _superseded(ledger: Ledger, entry: Entry, nights: list[_Night]) -> Iterator[_Night]:
    """The nights before the last good one: of their month, if `keep_month_ends`. Oldest first.

    Those after it stay too, since one of them may be the close that was signed.
    """
    periods: dict[date, list[_Night]] = defaultdict(list)
    for night in sorted(nights, key=lambda night: night.day):
        month = night.day.replace(day=1)
        periods[month if entry.schedule.keep_month_ends else date.min].append(night)
    for period in periods.values():
        good = (night.day for night in reversed(period) if _is_good(ledger, entry, night))
        last_good = next(good, date.min)
        yield from (night for night in period if night.day < last_good)


def _is_good(ledger: Ledger, entry: Entry, night: _Night) -> bool:
    """Whether it is whole, is no rerun, and is within the limits or has been accepted."""
    if night.job.id != run_id(entry.name, night.day):
        return False
    try:
        summary = night.folder.summary(night.folder.whole_manifest())
    except InputError:
        return False
    status = ledger.status(night.job.id)
    return not breach(entry.schedule, summary) or bool(status and status.accepted)


def _remove(entry: Entry, night: _Night) -> None:
    folder = night.folder
    if folder.is_finished():
        folder.manifest(with_results=False)  # one that cannot be read leaves the night as it is
    elif not (drafts_in(folder.location) or folder.own_files()):
        return
    try:
        _publish_nothing(entry, night)
    except OSError as error:
        if error.errno not in _NO_SPACE:
            raise
        _make_space(entry, folder)
        _publish_nothing(entry, night)


def _publish_nothing(entry: Entry, night: _Night) -> None:
    """Remove a night by publishing an empty run over it, which cannot harm another writer."""
    folder = night.folder

    def check() -> None:
        if _own_job(entry, folder) is None:
            raise TakenOverError

    with suppress(TakenOverError):
        if folder.publish(folder.claim(check, description=night.job.to_json()), {}):
            folder.location.remove_if_empty()
            log.info("old night removed", schedule=entry.name, run=night.job.id)


def _make_space(entry: Entry, folder: _NightFolder) -> None:
    """Delete the bulk of a night without writing anything, for as long as no writer wants it."""
    drafts = drafts_in(folder.location)
    if _own_job(entry, folder) is None:
        return
    for draft in drafts:
        if not draft.is_sealed():
            draft.discard()
    if not folder.is_finished():
        return
    manifest, own = folder.manifest(with_results=False), folder.own_files()
    for path in sorted(own - {JOB}):
        if folder.owner() or folder.manifest(with_results=False) != manifest:
            return
        (folder / path).remove_file()
    for name in (RESULTS, BASIS):
        (folder / name).remove_if_empty()


def _own_job(entry: Entry, folder: RunFolder) -> Job | None:
    """The folder's job, provided that every job there is this schedule's own for that folder."""
    if (owner := folder.owner()) and owner.kind != folder.kind:
        return None
    jobs = list(filter(None, (folder.published_job(), folder.unfinished_job())))
    for job in jobs:
        day = job.valuation_date
        found = re.fullmatch(re.escape(run_id(entry.name, day)) + RERUN_SUFFIX, job.id)
        if not found or str(folder) != entry.schedule.folder(day) + (found[1] or ""):
            return None
    return jobs[0] if jobs else None


def _folders(schedule: Schedule, roots: tuple[str, ...], day: date) -> Iterator[_NightFolder]:
    """The folders whose paths differ from this day's only in the digits of a date."""
    # These dates differ in day, month and year, so they show where the path starts to vary.
    one, other = (schedule.folder(d).split("/") for d in (date(1999, 12, 31), date(2000, 1, 1)))
    fixed = next(index for index, step in enumerate(one) if step != other[index])
    top = "/".join(one[:fixed])
    steps = schedule.folder(day).split("/")[fixed:]
    patterns = [re.sub(r"\d", r"\\d", re.escape(step)) for step in steps]
    patterns[-1] += RERUN_SUFFIX
    places = [Location.of(top or "/", roots)]
    for pattern in patterns:
        places = [
            place / name
            for place in places
            for name in place.names()
            if re.fullmatch(pattern, name) and not Location(f"{place}/{name}").is_link()
        ]
    return map(_NightFolder, places)

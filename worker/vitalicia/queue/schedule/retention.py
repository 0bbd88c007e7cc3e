"""Removing a schedule's old nights: the files that their runs wrote, and nothing else."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from vitalicia.errors import InputError, TakenOverError
from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.schedule.calendar import DAY, is_last_of_month
from vitalicia.queue.schedule.timetable import Entry
from vitalicia.queue.worker.logs import log
from vitalicia.runs.folder import RunFolder
from vitalicia.schemas.job import Job
from vitalicia.schemas.schedule import RERUN, Schedule, run_id
from vitalicia.storage import Location

_RERUN_SUFFIX = f"({RERUN}[0-9a-f]{{8}})?"


def remove_old_nights(ledger: Ledger, entry: Entry, roots: tuple[str, ...], latest: date) -> None:
    """Remove nights older than `keep_days`, but never the newest finished one."""
    schedule = entry.schedule
    if schedule.keep_days is None:
        return
    folders = _folders(schedule, roots, latest)
    nights = [(job, folder) for folder in folders if (job := _own_job(entry, folder))]
    newest = max((j.valuation_date for j, folder in nights if folder.is_finished()), default=None)
    refusals = []
    for job, folder in nights:
        day, status = job.valuation_date, ledger.status(job.id)
        is_spared = day == newest or (schedule.keep_month_ends and is_last_of_month(schedule, day))
        if day >= latest - schedule.keep_days * DAY or is_spared or (status and status.is_active):
            continue
        try:
            _remove(entry, folder, job)
        except InputError as error:
            refusals.append(f"an old night cannot be removed: {error}")
    if refusals:
        raise InputError(refusals[0])


def _remove(entry: Entry, folder: RunFolder, job: Job) -> None:
    """Remove a night by publishing an empty run over it, which cannot harm another writer."""

    def check() -> None:
        if _own_job(entry, folder) is None:
            raise TakenOverError
        folder.check_room()

    with suppress(TakenOverError):
        if folder.publish(folder.claim(check, description=job.to_json()), {}):
            folder.location.remove_if_empty()
            log.info("old night removed", schedule=entry.name, run=job.id)


def _own_job(entry: Entry, folder: RunFolder) -> Job | None:
    """The folder's job, provided that every job there is this schedule's own for that folder."""
    jobs = list(filter(None, (folder.published_job(), folder.unfinished_job())))
    for job in jobs:
        day = job.valuation_date
        found = re.fullmatch(re.escape(run_id(entry.name, day)) + _RERUN_SUFFIX, job.id)
        if not found or str(folder) != entry.schedule.folder(day) + (found[1] or ""):
            return None
    return jobs[0] if jobs else None


def _folders(schedule: Schedule, roots: tuple[str, ...], day: date) -> Iterator[RunFolder]:
    """The folders whose paths differ from this day's only in the digits of a date."""
    # These dates differ in day, month and year, so they show where the path starts to vary.
    one, other = (schedule.folder(d).split("/") for d in (date(1999, 12, 31), date(2000, 1, 1)))
    fixed = next(index for index, step in enumerate(one) if step != other[index])
    top = "/".join(one[:fixed])
    steps = schedule.folder(day).split("/")[fixed:]
    patterns = [re.sub(r"\d", r"\\d", re.escape(step)) for step in steps]
    patterns[-1] += _RERUN_SUFFIX
    places = [Location.of(top or "/", roots)]
    for pattern in patterns:
        places = [
            place / name
            for place in places
            for name in place.names()
            if re.fullmatch(pattern, name) and not Location(f"{place}/{name}").is_link()
        ]
    return map(RunFolder, places)

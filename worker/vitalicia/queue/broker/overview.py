"""The status of the whole queue, or of one run, from the broker or from its folder."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from vitalicia.errors import EXIT_REJECTED_ROWS, InputError, VitaliciaError
from vitalicia.queue.broker.step_ledger import INBOX, Ledger
from vitalicia.queue.schedule.health import problems
from vitalicia.queue.schedule.timetable import broker_time, entries, unattended
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.store.run_draft import RunDraft
from vitalicia.schemas.status import QueueStatus, RunStatus
from vitalicia.storage import Location


def queue_status(ledger: Ledger, last: int) -> QueueStatus:
    now = broker_time(ledger)
    return QueueStatus(
        workers=ledger.present("workers"),
        schedulers=ledger.present("schedulers"),
        unread=ledger.redis.llen(INBOX),
        schedules=[entry.status(now) for entry in entries(ledger)],
        runs=ledger.latest(last) + _unattended(ledger, now),
        problems=problems(ledger, now),
    )


def run_status(ledger: Ledger, run: str) -> RunStatus | None:
    if recorded := ledger.status(run):
        return recorded
    return next(
        (night for night in _unattended(ledger, broker_time(ledger)) if night.id == run), None
    )


def _unattended(ledger: Ledger, now: datetime) -> list[RunStatus]:
    return [night for entry in entries(ledger) for night in unattended(ledger, entry, now)]


def folder_status(place: str) -> RunStatus | None:
    """Of the finished run, for as long as it stands; its `reason` tells of a replacement."""
    folder = RunFolder(Location.of(place))
    coming, standing = folder.unfinished_job(), folder.published_job()
    is_finished = standing is not None and folder.is_finished()
    if (job := standing if is_finished else coming or standing) is None:
        return None
    keys: dict[str, Any] = {"id": job.id, "valuation_date": job.valuation_date, "out": str(folder)}
    if is_finished:
        try:
            manifest = folder.whole_manifest()
        except InputError as error:
            return RunStatus(**keys, state="unfinished", reason=str(error))
        if coming and coming.id != job.id:
            keys["reason"] = f"the run {coming.id}, which is to replace it, is unfinished"
        return RunStatus(
            **keys,
            **manifest.model_dump(include={"rows", "policies", "rejected", "started_at"}),
            state="finished",
            rows_done=manifest.rows,
            ended_at=manifest.finished_at,
            exit_code=EXIT_REJECTED_ROWS if manifest.rejected else 0,
        )
    with suppress(VitaliciaError):  # it has no plan yet, or has just lost its draft
        if owner := folder.owner():
            plan = RunDraft(owner).plan()
            missing = RunDraft(owner).missing_chunks(plan.chunks)
            done = plan.rows - sum(chunk.rows for chunk in missing)
            keys |= {"rows": plan.rows, "rows_done": done, "started_at": plan.started_at}
    return RunStatus(**keys, state="unfinished")

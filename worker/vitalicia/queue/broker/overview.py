"""The status of the whole queue, or of one run, from the broker or from its folder."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from vitalicia.errors import EXIT_REJECTED_ROWS, InputError, VitaliciaError
from vitalicia.language import _
from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.schedule.health import problems
from vitalicia.queue.schedule.timetable import broker_time, entries, unrecorded_nights
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.store.run_draft import RunDraft
from vitalicia.schemas.status import QueueStatus, RunStatus
from vitalicia.storage import Location


def queue_status(ledger: Ledger, last: int) -> QueueStatus:
    now, workers = broker_time(ledger), ledger.workers()
    return QueueStatus(
        workers=[worker.name for worker in workers],
        worker_details=workers,
        schedulers=ledger.present("schedulers"),
        unread=ledger.unread(),
        schedules=[entry.status(now) for entry in entries(ledger)],
        runs=ledger.latest(last) + _all_unrecorded(ledger, now),
        problems=problems(ledger, now),
    )


def run_status(ledger: Ledger, run: str) -> RunStatus | None:
    if recorded := ledger.status(run):
        return recorded
    return next((n for n in _all_unrecorded(ledger, broker_time(ledger)) if n.id == run), None)


def _all_unrecorded(ledger: Ledger, now: datetime) -> list[RunStatus]:
    return [night for entry in entries(ledger) for night in unrecorded_nights(ledger, entry, now)]


def folder_status(place: str) -> RunStatus | None:
    """The status of the folder's run. A finished one shows until its replacement is published."""
    folder = RunFolder(Location.of(place))
    pending, published = folder.unfinished_job(), folder.published_job()
    is_finished = published is not None and folder.is_finished()
    if (job := published if is_finished else pending or published) is None:
        return None
    keys: dict[str, Any] = {"id": job.id, "valuation_date": job.valuation_date, "out": str(folder)}
    if is_finished:
        try:
            manifest = folder.whole_manifest()
        except InputError as error:
            return RunStatus(**keys, state="unfinished", reason=str(error))
        if pending and pending.id != job.id:
            keys["reason"] = _("the run {id}, which is to replace it, is unfinished", id=pending.id)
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

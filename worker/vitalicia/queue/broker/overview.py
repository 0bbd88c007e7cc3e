"""The status of the whole queue, or of one run, from the broker or from its folder."""

from typing import Any

from vitalicia.errors import EXIT_REJECTED_ROWS
from vitalicia.queue.broker.step_ledger import INBOX, Ledger
from vitalicia.queue.schedule.timetable import broker_time, entries, unattended
from vitalicia.runs.folder import RunFolder
from vitalicia.schemas.status import QueueStatus, RunStatus
from vitalicia.storage import Location


def queue_status(ledger: Ledger, last: int) -> QueueStatus:
    now = broker_time(ledger)
    return QueueStatus(
        workers=ledger.present("workers"),
        schedulers=ledger.present("schedulers"),
        unread=ledger.redis.llen(INBOX),
        schedules=[entry.status(now) for entry in entries(ledger)],
        runs=ledger.latest(last) + unattended(ledger, now),
    )


def run_status(ledger: Ledger, run: str) -> RunStatus | None:
    if recorded := ledger.status(run):
        return recorded
    return next(
        (night for night in unattended(ledger, broker_time(ledger)) if night.id == run), None
    )


def folder_status(place: str) -> RunStatus | None:
    folder = RunFolder(Location.of(place))
    if not folder.location.is_folder() or (job := folder.job()) is None:
        return None
    keys: dict[str, Any] = {"id": job.id, "valuation_date": job.valuation_date, "out": str(folder)}
    if folder.is_finished():
        manifest = folder.manifest()
        return RunStatus(
            **keys,
            **manifest.model_dump(include={"rows", "policies", "rejected", "started_at"}),
            state="finished",
            rows_done=manifest.rows,
            ended_at=manifest.finished_at,
            exit_code=EXIT_REJECTED_ROWS if manifest.rejected else 0,
        )
    if folder.plan_file.exists():
        plan, finished = folder.plan(), folder.finished_chunks()
        done = sum(chunk.rows for chunk in plan.chunks if chunk.index in finished)
        keys |= {"rows": plan.rows, "rows_done": done, "started_at": plan.started_at}
    return RunStatus(**keys, state="unfinished")

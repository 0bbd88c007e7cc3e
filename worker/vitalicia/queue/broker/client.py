"""Handing a job to the workers, and following it. This needs neither Celery nor the kernel."""

import time
from collections.abc import Callable

import redis

from vitalicia.errors import InputError, RunError
from vitalicia.language import _, code_label
from vitalicia.queue.broker.step_ledger import EVENTS, INBOX, Ledger, message_of
from vitalicia.queue.worker.intake import admit, read_job
from vitalicia.schemas.job import WorkOrder
from vitalicia.schemas.status import RunStatus
from vitalicia.storage import Location

_REFRESH_SECONDS = 0.25
_QUIET_SECONDS = 3  # a shorter absence is not worth a warning


def submit(ledger: Ledger, job: WorkOrder) -> None:
    """Queue the job. The ledger admits it first, so that the caller hears of a clash of ids."""
    message = message_of(job)
    admit(ledger, read_job(message.encode()))
    ledger.redis.lpush(INBOX, message)


def resubmit(ledger: Ledger, job: WorkOrder) -> None:
    """Have the workers do what is left of the job, even if it failed or was cancelled."""
    known = ledger.job(job.id)
    if known and not known.is_same_work(job):
        raise InputError(_("on this broker the id {id} belongs to a different job", id=job.id))
    ledger.reopen(job)
    submit(ledger, ledger.job(job.id) or job)


def wait(
    ledger: Ledger,
    job: WorkOrder,
    patience: float,
    progress: Callable[[int, int], None] | None,
    warn: Callable[[str], None],
) -> RunStatus:
    """Wait for the run to end, giving up after `patience` seconds with no broker or no worker."""
    healthy_at, warned, position = time.monotonic(), False, "0"
    while True:
        try:
            if (status := ledger.status(job.id)) is None:
                warn(_("the broker has lost the run; submitting what is left of it"))
                submit(ledger, job)
                continue
            if not status.is_active:
                return status
            if progress and status.rows:
                progress(status.rows_done or 0, status.rows)
            trouble = None if ledger.present("workers") else _("no worker is running")
            position = _next_event(ledger, position)
        except (redis.ConnectionError, redis.TimeoutError):
            trouble = _("the broker at {address} does not answer", address=ledger.address)
            time.sleep(_REFRESH_SECONDS)
        if trouble is None:
            healthy_at, warned = time.monotonic(), False
            continue
        # After a failover, the old node may go on answering with what it last knew.
        ledger.redis.connection_pool.disconnect()
        if time.monotonic() - healthy_at > patience:
            raise RunError(
                _(
                    "{trouble}, after {patience:g} s; the run {id} has not been cancelled: see "
                    "`vitalicia status`, `resume` and `cancel`",
                    trouble=trouble,
                    patience=patience,
                    id=job.id,
                )
            )
        if time.monotonic() - healthy_at > _QUIET_SECONDS and not warned:
            warn(_("{trouble}; waiting up to {patience:g} s", trouble=trouble, patience=patience))
            warned = True


def check_finished(status: RunStatus, job: WorkOrder, shown: Callable[[str], str] = str) -> None:
    """Raise the job's error unless it finished. `shown` makes each line safe to print."""
    if status.state != "finished":
        error = InputError if status.exit_code == InputError.exit_code else RunError
        raise error("\n".join(map(shown, (status.reason or code_label(status.state)).split("\n"))))
    if not (folder := Location.of(job.out)).names():
        raise RunError(
            _("the run has finished, but this machine does not see {folder}", folder=folder)
        )


def _next_event(ledger: Ledger, position: str) -> str:
    """Pause until there is an event after `position`, or it is time to refresh."""
    if ledger.redis.xread({EVENTS: position}, count=1, block=int(1000 * _REFRESH_SECONDS)):
        return str(next(iter(ledger.redis.xrevrange(EVENTS, count=1)), ["0"])[0])
    return position

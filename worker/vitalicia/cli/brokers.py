"""Reaching the broker from a command, and following a run there."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from vitalicia.cli.options import PATIENCE
from vitalicia.cli.output import printable, progress_bar, warn
from vitalicia.errors import InputError, RunError, VitaliciaError
from vitalicia.language import _

if TYPE_CHECKING:
    from vitalicia.queue.broker.address import Address
    from vitalicia.queue.broker.step_ledger import Ledger
    from vitalicia.schemas.job import Job, WorkOrder
    from vitalicia.schemas.summary import Summary

SERVE_FOLDER = "vitalicia-broker"


def refuse_on_windows(command: str) -> None:
    """Refuse one of the queue's processes on Windows, since they need fork and Unix's signals."""
    if sys.platform == "win32":
        raise InputError(
            _(
                "`vitalicia {command}` needs Linux or macOS; on Windows, use `vitalicia run`, "
                "or `vitalicia submit` with another machine's broker",
                command=command,
            )
        )


def chosen_broker(broker: str | None) -> str | None:
    """The broker that was named, or else the one that `serve` keeps in the working folder."""
    return SERVE_FOLDER if broker is None and Path(SERVE_FOLDER).is_dir() else broker


def serve_that_knows(job: WorkOrder) -> str | None:
    """The working folder's broker if it knows this run, so that resuming updates its status."""
    if chosen_broker(None) is None:
        return None
    with suppress(VitaliciaError), connected(None) as ledger:
        known = ledger.job(job.id)
        if known and known.out == job.out:
            return SERVE_FOLDER
    return None


def broker_address(broker: str | None) -> Address:
    from vitalicia.queue.broker.address import Address

    if (chosen := chosen_broker(broker)) is None:
        raise InputError(
            _(
                "name the broker with --broker or VITALICIA_BROKER, or start `vitalicia serve` in "
                "this folder"
            )
        )
    return Address.parse(chosen)


@contextmanager
def connected(broker: str | None) -> Iterator[Ledger]:
    from vitalicia.queue.broker.step_ledger import Ledger

    ledger = Ledger(broker_address(broker))
    with ledger.address.explained(), ledger.redis:
        if warning := ledger.eviction_warning():
            warn(warning)
        yield ledger


def follow(ledger: Ledger, job: Job, patience: int | None) -> Summary:
    """Wait for a submitted run, and return its summary."""
    from vitalicia.runs.store.finished import summary_of_job
    from vitalicia.storage import Location

    see_through(ledger, job, patience)
    return summary_of_job(Location.of(job.out), job.id)


def resumable(cause: str, job: WorkOrder) -> str:
    return _("{cause}; `vitalicia resume {out}` continues the run", cause=cause, out=job.out)


def see_through(ledger: Ledger, job: WorkOrder, patience: int | None) -> None:
    """Wait for a submitted job. Ctrl-C stops it, as it would a local run."""
    from vitalicia.queue.broker.client import check_finished, wait

    try:
        with progress_bar(_("Valuing")) as progress:
            status = wait(ledger, job, patience or PATIENCE, progress, warn)
    except KeyboardInterrupt:
        ledger.cancel(job.id)
        raise RunError(resumable(_("interrupted"), job)) from None
    check_finished(status, job, printable)

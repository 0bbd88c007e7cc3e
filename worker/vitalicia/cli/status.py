"""The command that shows what is queued, running, finished or wrong."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.brokers import chosen_broker, connected
from vitalicia.cli.output import JsonFlag, print_table, printable, warn
from vitalicia.errors import InputError, RunError

if TYPE_CHECKING:
    from vitalicia.schemas.status import QueueStatus, RunStatus


def status(
    run: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="A run folder, or a job's id.")
    ] = None,
    last: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Runs to list.  [default: 20]")
    ] = None,
    broker: options.Broker = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the workers, the schedules and the latest runs, or one run."""
    from vitalicia.queue.broker.overview import queue_status

    if run is None:
        with connected(broker) as ledger:
            overview = queue_status(ledger, last or 20)
        print(overview.to_json(), end="") if as_json else _print_queue(overview)
        return
    if last is not None:
        raise InputError("--last applies to the list, not to one run")
    found = _find(run, chosen_broker(broker))
    print(found.to_json(), end="") if as_json else _print_run(found)


def _find(run: str, broker: str | None) -> RunStatus:
    """The folder is the record; the broker knows why a run is unfinished."""
    from vitalicia.queue.broker.overview import folder_status, run_status

    in_folder = folder_status(run)
    if broker is None or (in_folder and in_folder.state == "finished"):
        if in_folder is None:
            raise InputError(f"{run} holds no run; for a job's id, add --broker")
        return in_folder
    try:
        with connected(broker) as ledger:
            on_broker = run_status(ledger, in_folder.id if in_folder else run)
    except RunError as error:
        if in_folder is None:
            raise
        warn(str(error))
        return in_folder
    if on_broker and not (in_folder and on_broker.state == "finished"):
        return on_broker
    if in_folder is None:
        raise InputError(f"{run} is neither a run folder nor a job on the broker")
    return in_folder


def _print_run(run: RunStatus) -> None:
    for key, value in run:
        if value is not None:
            text = f"{value:,}" if isinstance(value, int) else _text(value)
            print(f"{key.replace('_', ' ').capitalize():<16}{printable(text)}")


def _print_queue(overview: QueueStatus) -> None:
    print(f"Workers: {len(overview.workers)}   Schedulers: {len(overview.schedulers)}")
    if overview.unread:
        print(f"Messages that no worker has read: {overview.unread:,}")
    if overview.schedules:
        print()
        lines = [
            (s.name, _text(s.next_due), _text(s.checked_at), _text(s.problem))
            for s in overview.schedules
        ]
        print_table(("Schedule", "Next due", "Checked", "Problem"), lines, labels=4)
    print()
    if not overview.runs:
        print("No runs.")
        return
    print_table(("Run", "State", "Date", "Since", "Detail"), map(_line, overview.runs), labels=5)


def _line(run: RunStatus) -> list[str]:
    detail = run.reason or ""
    if run.state == "finished":
        detail = f"{run.policies:,} policies, {run.rejected:,} rejected, in {run.out}"
    elif run.is_active and run.rows:
        detail = f"{run.rows_done:,} of {run.rows:,} rows"
    since = run.ended_at or run.started_at or run.submitted_at
    return [run.id, run.state, _text(run.valuation_date), _text(since), detail]


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone():%Y-%m-%d %H:%M:%S %Z}"
    return "" if value is None else str(value)

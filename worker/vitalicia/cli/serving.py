"""The commands that keep running: worker, beat, and both with a broker of their own."""

import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.brokers import SERVE_FOLDER, broker_address
from vitalicia.errors import InputError

TIME_LIMIT = 7200
_WATCH_SECONDS, _STOP_SECONDS = 2, 60

Roots = Annotated[
    list[str] | None,
    typer.Option(
        "--root",
        metavar="DIR",
        envvar="VITALICIA_ROOT",
        help="A folder or s3:// prefix that jobs may read and write. Repeatable.  "
        "[default: the working folder]",
    ),
]
Concurrency = Annotated[
    int | None,
    typer.Option(
        min=1,
        metavar="N",
        envvar="VITALICIA_CONCURRENCY",
        help="Processes that value chunks.  [default: one a core]",
    ),
]
TimeLimit = Annotated[
    int,
    typer.Option(
        min=1,
        metavar="SECONDS",
        envvar="VITALICIA_TIME_LIMIT",
        help="A step that takes longer is ended, and tried again.",
    ),
]
_SCHEDULE = typer.Option(metavar="FILE", envvar="VITALICIA_SCHEDULE", help="The schedule (TOML).")


def worker(
    broker: options.Broker = None,
    roots: Roots = None,
    concurrency: Concurrency = None,
    time_limit: TimeLimit = TIME_LIMIT,
) -> None:
    """Do the runs that are sent to a broker."""
    address, allowed = broker_address(broker), _allowed(roots)
    from vitalicia.queue.worker.lifecycle import run_worker

    raise typer.Exit(run_worker(address, allowed, concurrency, time_limit))


def beat(schedule: Annotated[str, _SCHEDULE], broker: options.Broker = None) -> None:
    """Start the runs of a schedule file when they fall due."""
    from vitalicia.queue.schedule.beat import run_beat
    from vitalicia.storage import Location

    run_beat(broker_address(broker), Location.of(schedule))


def serve(
    schedule: Annotated[str | None, _SCHEDULE] = None,
    roots: Roots = None,
    concurrency: Concurrency = None,
    time_limit: TimeLimit = TIME_LIMIT,
    data: Annotated[
        str, typer.Option(metavar="DIR", help="Where the broker keeps its data and its address.")
    ] = SERVE_FOLDER,
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="[default: a free one, then the same]"),
    ] = None,
) -> None:
    """Run a broker, workers and the scheduler, for this machine only."""
    from vitalicia.queue.broker.embedded import embedded_broker
    from vitalicia.queue.schedule.beat import read_schedules
    from vitalicia.queue.worker.logs import log, start_logging
    from vitalicia.queue.worker.processes import on_stop_signals, own_command
    from vitalicia.storage import Location

    flags = [f"--root={root}" for root in _allowed(roots)] + [f"--time-limit={time_limit}"]
    commands = [["worker", *flags, *([f"--concurrency={concurrency}"] if concurrency else [])]]
    if schedule is not None:
        read_schedules(Location.of(schedule))
        commands.append(["beat", f"--schedule={schedule}"])
    on_stop_signals()
    start_logging(None)
    with suppress(KeyboardInterrupt), ExitStack() as running:
        broker = running.enter_context(embedded_broker(Path(data), port))
        children = [broker.server] + [
            running.enter_context(own_command(command, broker.url, sys.stderr, _STOP_SECONDS))
            for command in commands
        ]
        print(f"Serving; other commands reach it with --broker {Path(data).absolute()}", flush=True)
        while True:
            time.sleep(_WATCH_SECONDS)
            for child in (child for child in children if child.has_ended()):
                log.warning(f"restarting the {child.name}", exit_code=child.process.returncode)
                child.start()


def _allowed(roots: list[str] | None) -> tuple[str, ...]:
    from vitalicia.storage import Location

    if not roots and Path.cwd() == Path(Path.cwd().anchor):
        raise InputError(
            "started in /, a worker could touch any file; name its folders with --root"
        )
    places = [Location.of(root) for root in roots or ["."]]
    for place in places:
        if place.is_local and not place.is_folder():
            raise InputError(f"--root {place} is not a folder")
    return tuple(place.uri for place in places)

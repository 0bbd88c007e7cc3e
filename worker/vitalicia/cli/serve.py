"""`serve`: a worker and the scheduler, with a broker of their own."""

import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from vitalicia.cli.beat import SCHEDULE_OPTION
from vitalicia.cli.brokers import SERVE_FOLDER, refuse_on_windows
from vitalicia.cli.options import LanguageFlag
from vitalicia.cli.worker import TIME_LIMIT, Concurrency, Roots, TimeLimit, allowed_roots
from vitalicia.language import _, current_language

_WATCH_SECONDS, _STOP_SECONDS = 2, 60


def serve(
    schedule: Annotated[str | None, SCHEDULE_OPTION] = None,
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
    language: LanguageFlag = None,
) -> None:
    """Run a broker, workers and the scheduler, for this machine only."""
    refuse_on_windows("serve")
    from vitalicia.queue.broker.embedded import embedded_broker
    from vitalicia.queue.schedule.beat import read_schedules
    from vitalicia.queue.worker.logs import log, start_logging
    from vitalicia.queue.worker.processes import on_stop_signals, own_command
    from vitalicia.storage import Location

    flags = [f"--root={root}" for root in allowed_roots(roots)] + [f"--time-limit={time_limit}"]
    commands = [["worker", *flags, *([f"--concurrency={concurrency}"] if concurrency else [])]]
    if schedule is not None:
        read_schedules(Location.of(schedule))
        commands.append(["beat", f"--schedule={schedule}"])
    spoken = f"--language={current_language()}"
    on_stop_signals()
    start_logging(None)
    with suppress(KeyboardInterrupt), ExitStack() as running:
        broker = running.enter_context(embedded_broker(Path(data), port))
        children = [broker.server] + [
            running.enter_context(
                own_command([*command, spoken], broker.url, sys.stderr, _STOP_SECONDS)
            )
            for command in commands
        ]
        folder = Path(data).absolute()
        print(
            _("Serving; other commands reach it with --broker {folder}", folder=folder), flush=True
        )
        while True:
            time.sleep(_WATCH_SECONDS)
            for child in (child for child in children if child.has_ended()):
                log.warning(f"restarting the {child.name}", exit_code=child.process.returncode)
                child.start()

"""`worker`: do the runs that are sent to a broker."""

from pathlib import Path
from typing import Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.brokers import broker_address, refuse_on_windows
from vitalicia.errors import InputError
from vitalicia.language import _

TIME_LIMIT = 7200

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


def worker(
    broker: options.Broker = None,
    roots: Roots = None,
    concurrency: Concurrency = None,
    time_limit: TimeLimit = TIME_LIMIT,
    language: options.LanguageFlag = None,
) -> None:
    """Do the runs that are sent to a broker."""
    refuse_on_windows("worker")
    address, allowed = broker_address(broker), allowed_roots(roots)
    from vitalicia.queue.worker.lifecycle import run_worker

    raise typer.Exit(run_worker(address, allowed, concurrency, time_limit))


def allowed_roots(roots: list[str] | None) -> tuple[str, ...]:
    from vitalicia.storage import Location

    if not roots and Path.cwd() == Path(Path.cwd().anchor):
        raise InputError(
            _("started in /, a worker could touch any file; name its folders with --root")
        )
    places = [Location.of(root) for root in roots or ["."]]
    for place in places:
        if place.is_local and not place.is_folder():
            raise InputError(_("--root {place} is not a folder", place=place))
    return tuple(place.uri for place in places)

"""`beat`: start scheduled runs."""

from typing import Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.brokers import broker_address, refuse_on_windows

SCHEDULE_OPTION = typer.Option(
    metavar="FILE", envvar="VITALICIA_SCHEDULE", help="The schedule (TOML)."
)


def beat(
    schedule: Annotated[str, SCHEDULE_OPTION],
    broker: options.Broker = None,
    language: options.LanguageFlag = None,
) -> None:
    """Start the runs of a schedule file when they fall due."""
    refuse_on_windows("beat")
    from vitalicia.queue.schedule.beat import run_beat
    from vitalicia.storage import Location

    run_beat(broker_address(broker), Location.of(schedule))

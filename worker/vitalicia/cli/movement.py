"""`movement`: why both reserves moved from one run to another."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.brokers import connected, see_through
from vitalicia.cli.compare import print_runs
from vitalicia.cli.jobs import check_where_to_run, work_here
from vitalicia.cli.output import JsonFlag, unless_unread, warn
from vitalicia.language import _, current_language

if TYPE_CHECKING:
    from vitalicia.schemas.movement import MovementJob


def movement(
    run_a: Annotated[str, options.run_argument("RUN_A", "The opening run.")],
    run_b: Annotated[str, options.run_argument("RUN_B", "The closing run.")],
    out: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="The folder to write.  [default: B-from-A, beside B]"),
    ] = None,
    by: options.By = None,
    chunk_size: options.ChunkSize = None,
    workers: options.Workers = None,
    broker: options.Broker = None,
    patience: options.Patience = None,
    overwrite: options.Overwrite = False,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Show why both reserves moved between two runs, step by step and with no remainder."""
    from vitalicia.analysis.folder import beside
    from vitalicia.runs.folder import RunFolder
    from vitalicia.schemas.job import new_job_id
    from vitalicia.schemas.movement import MovementJob
    from vitalicia.storage import Location

    a, b = Location.of(run_a), Location.of(run_b)
    place = beside(b, f"{b.name}-from-{a.name}") if out is None else Location.of(out)
    job = MovementJob(
        version=1,
        kind="movement",
        id=new_job_id(),
        run_a=a.uri,
        run_b=b.uri,
        valuation_date=RunFolder(b).manifest(with_results=False).job.valuation_date,
        out=place.uri,
        by=by or [],
        chunk_size=chunk_size,
        overwrite=overwrite,
        language=current_language(),
    )
    execute_movement(job, workers, broker, patience, as_json)


def execute_movement(
    job: MovementJob, workers: int | None, broker: str | None, patience: int | None, as_json: bool
) -> None:
    from vitalicia.analysis.movement.pipeline import MovementPipeline
    from vitalicia.cli.table_view import print_tables
    from vitalicia.report.tables.movement import movement_tables

    check_where_to_run(workers, broker, patience)
    pipeline = MovementPipeline(job)
    if broker is None:
        result = work_here(pipeline, workers)
    else:
        from vitalicia.queue.broker.client import resubmit

        with connected(broker) as ledger:
            resubmit(ledger, job)
            see_through(ledger, job, patience)
        result = pipeline.aggregate(None)
    with unless_unread():
        if as_json:
            print(result.to_json(), end="")
        else:
            print_runs(result.a, result.b)
            print_tables(movement_tables(result))
            print("\n" + _("The movement by policy and report.html are in {out}", out=job.out))
    for warning in result.warnings:
        warn(warning)

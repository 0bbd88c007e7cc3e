"""The commands that hand a job to the workers without waiting, and take it back."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli import options
from vitalicia.cli.brokers import connected
from vitalicia.cli.output import JsonFlag, warn
from vitalicia.cli.reading import with_read_options
from vitalicia.cli.running import job_in_folder, new_job
from vitalicia.errors import InputError

if TYPE_CHECKING:
    from vitalicia.schemas.job import Job
    from vitalicia.schemas.reading import ReadOptions


@with_read_options
def submit(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(metavar="PORTFOLIO", help="As for `run`; or a job message, FILE.json."),
    ],
    valuation_date: Annotated[
        date | None, options.date_option("--date", "The valuation date.")
    ] = None,
    out: Annotated[str | None, typer.Option(metavar="DIR", help="The run folder to write.")] = None,
    job_id: Annotated[
        str | None,
        typer.Option("--id", metavar="ID", help="The same id twice is one run.  [default: random]"),
    ] = None,
    basis: options.BasisFile = None,
    chunk_size: options.ChunkSize = None,
    cashflows: options.CashFlows = False,
    process_risk: options.ProcessRisk = False,
    confidence: options.Confidence = None,
    overwrite: options.Overwrite = False,
    broker: options.Broker = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Queue a run, print its id, and return."""
    from vitalicia.queue.broker import client

    if source.lower().endswith(".json"):
        job = _job_from_file(source, context)
    elif valuation_date is None or out is None:
        raise InputError("a portfolio needs --date and --out; a job file's name ends in .json")
    else:
        keys: dict[str, Any] = {} if job_id is None else {"id": job_id}
        keys |= {"portfolio": source, "valuation_date": valuation_date, "out": out, "basis": basis}
        keys |= {"chunk_size": chunk_size, "reading": reading, "overwrite": overwrite}
        job = new_job(**keys, cashflows=cashflows, process_risk=process_risk, confidence=confidence)
    with connected(broker) as ledger:
        earlier = ledger.status(job.id)
        client.submit(ledger, job)
        if earlier and earlier.submitted_at:
            warn(f"{job.id} was submitted before; its state is {earlier.state}")
        elif not ledger.present("workers"):
            warn("no worker is running; the job will wait for one")
        status = ledger.status(job.id)
    print(status.to_json().rstrip() if as_json and status else job.id)


def cancel(run: options.RunOrId, broker: options.Broker = None) -> None:
    """Stop a queued or running job. Its finished chunks are kept for `resume`."""
    with connected(broker) as ledger:
        if ledger.status(run) is None and (job := job_in_folder(run)):
            run = job.id
        ledger.cancel(run)
        status = ledger.status(run)
    if status is None:
        raise InputError(f"the broker knows no run {run}")
    if status.state != "cancelled":
        raise InputError(f"{run} is not queued or running: its state is {status.state}")
    print(f"Cancelled {run}")


def _job_from_file(source: str, context: typer.Context) -> Job:
    from vitalicia.queue.worker.intake import MESSAGE_LIMIT, read_job
    from vitalicia.storage import Location

    for flag in context.command.params:
        origin = context.get_parameter_source(flag.name or "")
        is_typed = origin is not None and origin.name == "COMMANDLINE"
        if is_typed and flag.name not in ("source", "broker", "as_json"):
            raise InputError(f"{flag.opts[0]} does not apply to a job file, which says it all")
    file = Location.of(source)
    return read_job(file.read(MESSAGE_LIMIT), file)

"""`submit`: hand a job to the workers without waiting."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli import options
from vitalicia.cli.brokers import connected
from vitalicia.cli.jobs import new_job, with_job_flags
from vitalicia.cli.output import JsonFlag, warn
from vitalicia.cli.session import is_typed
from vitalicia.errors import InputError
from vitalicia.language import _, code_label, current_language

if TYPE_CHECKING:
    from vitalicia.schemas.job import WorkOrder

_BESIDE_A_JOB_FILE = ("source", "broker", "as_json", "language")


@with_job_flags
def submit(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(metavar="PORTFOLIO", help="As for `run`; or a job message, FILE.json."),
    ],
    valuation_date: Annotated[date | None, options.VALUATION_DATE] = None,
    out: Annotated[str | None, options.RUN_FOLDER] = None,
    job_id: Annotated[
        str | None,
        typer.Option("--id", metavar="ID", help="The same id twice is one run.  [default: random]"),
    ] = None,
    broker: options.Broker = None,
    as_json: JsonFlag = False,
    *,
    job_keys: dict[str, Any],
) -> None:
    """Queue a run, print its id, and return."""
    from vitalicia.queue.broker import client

    if source.lower().endswith(".json"):
        job = _job_from_file(source, context)
    elif valuation_date is None or out is None:
        raise InputError(_("a portfolio needs --date and --out; a job file's name ends in .json"))
    else:
        keys = job_keys if job_id is None else job_keys | {"id": job_id}
        job = new_job(portfolio=source, valuation_date=valuation_date, out=out, **keys)
    with connected(broker) as ledger:
        earlier = ledger.status(job.id)
        client.submit(ledger, job)
        if earlier and earlier.submitted_at:
            warn(
                _(
                    "{id} was submitted before; its state is {state}",
                    id=job.id,
                    state=code_label(earlier.state),
                )
            )
        elif not ledger.present("workers"):
            warn(_("no worker is running; the job will wait for one"))
        status = ledger.status(job.id)
    print(status.to_json().rstrip() if as_json and status else job.id)


def _job_from_file(source: str, context: typer.Context) -> WorkOrder:
    from vitalicia.queue.worker.intake import MESSAGE_LIMIT, read_job
    from vitalicia.storage import Location

    for flag in context.command.params:
        if is_typed(context, flag.name or "") and flag.name not in _BESIDE_A_JOB_FILE:
            raise InputError(
                _("{flag} does not apply to a job file, which says it all", flag=flag.opts[0])
            )
    file = Location.of(source)
    job = read_job(file.read(MESSAGE_LIMIT), file)
    if not any(is_typed(place, "language") for place in (context, context.find_root())):
        return job
    if "language" in job.model_fields_set and job.language != current_language():
        raise InputError(
            _(
                "{file} gives the language as {language}; change it there, or leave out --language",
                file=file,
                language=job.language,
            )
        )
    return job.model_copy(update={"language": current_language()})

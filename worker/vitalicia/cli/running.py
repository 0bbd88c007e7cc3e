"""The commands that value a portfolio into a run folder."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli import options
from vitalicia.cli.brokers import chosen_broker, connected, follow, serve_that_knows
from vitalicia.cli.output import JsonFlag
from vitalicia.cli.progress import progress_bar
from vitalicia.cli.reading import with_read_options
from vitalicia.cli.summary_view import conclude
from vitalicia.errors import InputError, RunError

if TYPE_CHECKING:
    from vitalicia.schemas.job import Job
    from vitalicia.schemas.reading import ReadOptions
    from vitalicia.schemas.summary import Summary


@with_read_options
def run(
    portfolio: options.PortfolioArgument,
    valuation_date: options.ValuationDate,
    out: options.Out,
    basis: options.BasisFile = None,
    chunk_size: options.ChunkSize = None,
    workers: options.Workers = None,
    cashflows: options.CashFlows = False,
    process_risk: options.ProcessRisk = False,
    confidence: options.Confidence = None,
    overwrite: options.Overwrite = False,
    broker: options.Broker = None,
    patience: options.Patience = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Value a portfolio, and compare its two reserves."""
    job = new_job(
        portfolio=portfolio,
        valuation_date=valuation_date,
        out=out,
        basis=basis,
        chunk_size=chunk_size,
        reading=reading,
        cashflows=cashflows,
        process_risk=process_risk,
        confidence=confidence,
        overwrite=overwrite,
    )
    execute(job, workers, broker, patience, as_json)


def rerun(
    earlier: options.RunArgument,
    out: options.Out,
    basis: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            envvar="VITALICIA_BASIS",
            help="The new basis.  [default: the same file, as it is now]",
        ),
    ] = None,
    portfolio: Annotated[
        str | None, typer.Option(metavar="FILE", help="Where the portfolio is, if it has moved.")
    ] = None,
    mapping: Annotated[
        str | None, typer.Option(metavar="FILE", help="Likewise, its mapping file.")
    ] = None,
    reprice: Annotated[
        bool, typer.Option("--reprice", help="Price on the new tariff instead of as sold.")
    ] = False,
    workers: options.Workers = None,
    overwrite: options.Overwrite = False,
    broker: options.Broker = None,
    patience: options.Patience = None,
    as_json: JsonFlag = False,
) -> None:
    """Value a run's portfolio again, after a table has changed."""
    from vitalicia.runs.folder import RunFolder
    from vitalicia.runs.rerun import rerun_job
    from vitalicia.storage import Location

    changes: dict[str, Any] = {"reprice": reprice, "overwrite": overwrite}
    places = {"basis": basis, "portfolio": portfolio, "mapping": mapping}
    changes |= {key: Location.of(place).uri for key, place in places.items() if place is not None}
    job = rerun_job(RunFolder(Location.of(earlier)), Location.of(out).uri, **changes)
    execute(job, workers, broker, patience, as_json)


def resume(
    unfinished: options.RunOrId,
    workers: options.Workers = None,
    broker: options.Broker = None,
    patience: options.Patience = None,
    as_json: JsonFlag = False,
) -> None:
    """Finish an interrupted, failed, cancelled or missed run, doing only its missing chunks."""
    if (job := job_in_folder(unfinished)) is None:
        if (broker := chosen_broker(broker)) is None:
            raise InputError(f"{unfinished} holds no run; for a job's id, add --broker")
        with connected(broker) as ledger:
            job = ledger.job(unfinished)
        if job is None:
            raise InputError(f"{unfinished} is neither a run folder nor a job on the broker")
    elif broker is None and workers is None:
        broker = serve_that_knows(job)
    execute(job, workers, broker, patience, as_json)


def job_in_folder(place: str) -> Job | None:
    """The job of the run that is there now, wherever the folder was before."""
    from vitalicia.runs.folder import RunFolder
    from vitalicia.storage import Location

    folder = RunFolder(Location.of(place))
    job = folder.job() if folder.location.is_folder() else None
    return job and job.model_copy(update={"out": str(folder)})


def new_job(**keys: Any) -> Job:
    """A job from flags, with its places made absolute."""
    from vitalicia.schemas.job import Job, new_job_id
    from vitalicia.storage import Location

    places = {k: Location.of(keys[k]).uri for k in ("portfolio", "out", "basis") if keys.get(k)}
    return Job.parse({"version": 1, "id": new_job_id(), **keys, **places}, "arguments")


def execute(
    job: Job, workers: int | None, broker: str | None, patience: int | None, as_json: bool
) -> None:
    if broker is None and patience is not None:
        raise InputError("--patience applies only with --broker")
    if broker is not None and workers is not None:
        raise InputError(
            "--workers (VITALICIA_WORKERS) is for a run without --broker (VITALICIA_BROKER); "
            "with one, give each worker its --concurrency"
        )
    summary = _run_here(job, workers) if broker is None else _run_there(job, broker, patience)
    conclude(summary, job.out, as_json)


def _run_here(job: Job, workers: int | None) -> Summary:
    from vitalicia.runs.local import run_locally

    try:
        with progress_bar() as progress:
            return run_locally(job, workers, progress)
    except (KeyboardInterrupt, OSError) as error:
        cause = str(error) or "interrupted"
        raise RunError(f"{cause}; `vitalicia resume {job.out}` continues the run") from None


def _run_there(job: Job, broker: str, patience: int | None) -> Summary:
    from vitalicia.queue.broker.client import resubmit

    with connected(broker) as ledger:
        resubmit(ledger, job)
        return follow(ledger, job, patience)

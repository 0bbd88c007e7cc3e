"""`resume`: finish a run that was cut short."""

from vitalicia.cli import options
from vitalicia.cli.brokers import chosen_broker, connected, serve_that_knows
from vitalicia.cli.jobs import execute, job_in_folder
from vitalicia.cli.movement import execute_movement
from vitalicia.cli.output import JsonFlag, warn
from vitalicia.errors import InputError
from vitalicia.language import _, current_language, speaking


def resume(
    unfinished: options.RunOrId,
    workers: options.Workers = None,
    broker: options.Broker = None,
    patience: options.Patience = None,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Finish an interrupted, failed, cancelled or missed run, doing only its missing chunks."""
    from vitalicia.schemas.movement import MovementJob

    if (job := job_in_folder(unfinished)) is None:
        if (broker := chosen_broker(broker)) is None:
            raise InputError(_("{run} holds no run; for a job's id, add --broker", run=unfinished))
        with connected(broker) as ledger:
            job = ledger.job(unfinished)
        if job is None:
            raise InputError(
                _(
                    "{run} is neither a run folder nor a job on the broker",
                    run=unfinished,
                )
            )
    elif broker is None and workers is None:
        broker = serve_that_knows(job)
    with speaking(language or job.language):
        if current_language() != job.language:
            warn(
                _(
                    "The run's files and warnings stay in its own language, {code}.",
                    code=job.language,
                )
            )
        if isinstance(job, MovementJob):
            execute_movement(job, workers, broker, patience, as_json)
        else:
            execute(job, workers, broker, patience, as_json)

"""`cancel`: take a job back from the workers."""

from vitalicia.cli import options
from vitalicia.cli.brokers import connected
from vitalicia.cli.jobs import job_in_folder
from vitalicia.errors import InputError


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

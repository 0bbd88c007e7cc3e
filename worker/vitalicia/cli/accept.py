"""`accept`: count a night as good although it has breached its schedule's limits."""

from vitalicia.cli import options
from vitalicia.cli.brokers import connected
from vitalicia.cli.jobs import job_in_folder
from vitalicia.errors import InputError
from vitalicia.language import _


def accept(
    run: options.RunOrId, broker: options.Broker = None, language: options.LanguageFlag = None
) -> None:
    """Accept a night that has breached its schedule's limits.

    It no longer fails `status --check`, and counts as a good night when old ones are removed.
    """
    with connected(broker) as ledger:
        if ledger.status(run) is None and (job := job_in_folder(run)):
            run = job.id
        if (status := ledger.status(run)) is None:
            raise InputError(_("the broker knows no run {run}", run=run))
        if not status.breach:
            raise InputError(_("{run} has breached no limit", run=run))
        ledger.annotate(run, accepted=1)
    print(_("Accepted {run}: {breach}", run=run, breach=status.breach))

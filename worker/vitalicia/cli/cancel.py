"""`cancel`: take a job back from the workers."""

from vitalicia.cli import options
from vitalicia.cli.brokers import connected
from vitalicia.cli.jobs import job_in_folder
from vitalicia.errors import InputError
from vitalicia.language import _, code_label


def cancel(
    run: options.RunOrId, broker: options.Broker = None, language: options.LanguageFlag = None
) -> None:
    """Stop a queued or running job. Its finished chunks are kept for `resume`.

    A night that failed, was missed or awaits its input is given up: it is no longer retried, and
    no longer fails `status --check`. A schedule that no scheduler reads is withdrawn by its name.
    """
    from vitalicia.queue.schedule.timetable import is_night, withdraw

    with connected(broker) as ledger:
        if ledger.status(run) is None and withdraw(ledger, run):
            print(_("Withdrew the schedule {name}", name=run))
            return
        if ledger.status(run) is None and (job := job_in_folder(run)):
            run = job.id
        ledger.cancel(run, even_if_ended=is_night(ledger, run))
        status = ledger.status(run)
    if status is None:
        raise InputError(_("the broker knows no run {run}", run=run))
    if status.state != "cancelled":
        raise InputError(
            _(
                "{run} is not queued or running: its state is {state}",
                run=run,
                state=code_label(status.state),
            )
        )
    print(_("Cancelled {run}", run=run))

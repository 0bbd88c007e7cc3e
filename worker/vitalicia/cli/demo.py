"""The whole pipeline on a sample book, with nothing to set up."""

import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from vitalicia.cli import options
from vitalicia.cli.brokers import connected, follow
from vitalicia.cli.jobs import execute, new_job
from vitalicia.cli.output import JsonFlag
from vitalicia.cli.sample import SAMPLE_DATE
from vitalicia.cli.summary_view import conclude
from vitalicia.errors import InputError, RunError
from vitalicia.language import _, current_language

if TYPE_CHECKING:
    from vitalicia.schemas.job import Job

_PREFIX, _SAMPLE = "demo-", "sample"


def demo(
    out: options.Out = "vitalicia-demo",
    policies: options.Policies = 100_000,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Value a sample portfolio through Celery workers, or on Windows on this machine's cores."""
    if sys.platform == "win32":
        job = _sample_job(out, policies)
        _announce(job, policies)
        execute(job, workers=None, broker=None, patience=None, as_json=as_json)
    else:
        _through_a_broker(out, policies, as_json)


def _through_a_broker(out: str, policies: int, as_json: bool) -> None:
    from vitalicia.queue.broker.client import submit
    from vitalicia.queue.broker.embedded import embedded_broker
    from vitalicia.queue.worker.processes import on_stop_signals, own_command

    on_stop_signals(signal.SIG_DFL)  # there is nothing to clear up yet
    job = _sample_job(out, policies)
    on_stop_signals()
    try:
        with ExitStack() as running:
            scratch = Path(running.enter_context(TemporaryDirectory(prefix="vitalicia-")))
            broker = running.enter_context(embedded_broker(scratch / "broker"))
            logs = running.enter_context((scratch / "worker.log").open("w"))
            _say(_("Starting a broker and workers."))
            command = ["worker", f"--root={job.out}"]
            worker = running.enter_context(own_command(command, broker.url, logs, stop_seconds=15))
            ledger = running.enter_context(connected(broker.url))
            while not ledger.present("workers"):
                if worker.has_ended():
                    raise RunError(
                        _("the worker did not start:\n{log}", log=Path(logs.name).read_text())
                    )
                time.sleep(0.05)
            _announce(job, policies)
            submit(ledger, job)
            conclude(follow(ledger, job, None), job.out, as_json)
    except KeyboardInterrupt:
        raise RunError(_("interrupted")) from None


def _sample_job(out: str, policies: int) -> "Job":
    """Write the sample into the run folder, which must be new or an earlier demo's."""
    from vitalicia.runs.folder import RunFolder
    from vitalicia.sample.book import BASIS_FILES, portfolio_name, sample_files, write_sample
    from vitalicia.schemas.job import new_job_id
    from vitalicia.storage import Location

    folder = Location.of(out)
    mark = folder / _SAMPLE / ".demo"
    earlier = filter(None, (RunFolder(folder).unfinished_job(), RunFolder(folder).published_job()))
    is_free = not folder.exists() or (folder.is_folder() and not folder.names()) or mark.exists()
    if not is_free or any(not job.id.startswith(_PREFIX) for job in earlier):
        raise InputError(
            _(
                "{folder} holds something other than a demo; choose another with --out",
                folder=folder,
            )
        )
    RunFolder(folder).check_room()
    mark.write("")
    _say(_("Pricing a sample book. The first time, this compiles for up to a minute."))
    with sample_files(folder / _SAMPLE, (portfolio_name(as_csv=False), *BASIS_FILES)):
        portfolio, basis = write_sample(folder / _SAMPLE, policies, SAMPLE_DATE)
    places = {"portfolio": portfolio.uri, "basis": basis.uri, "out": folder.uri}
    return new_job(
        language=current_language(),
        id=_PREFIX + new_job_id(),
        valuation_date=SAMPLE_DATE,
        overwrite=True,
        **places,
    )


def _announce(job: "Job", policies: int) -> None:
    text = _(
        "Valuing {policies:,} sample policies from {portfolio}",
        policies=policies,
        portfolio=job.portfolio,
    )
    _say(text + "\n")


def _say(text: str) -> None:
    print(text, file=sys.stderr)

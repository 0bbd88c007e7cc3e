"""`status`: show what is queued, running, finished or wrong."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.brokers import chosen_broker, connected
from vitalicia.cli.output import JsonFlag, print_table, printable, warn
from vitalicia.errors import InputError, RunError, VitaliciaError
from vitalicia.language import _, code_label, in_words, localised

if TYPE_CHECKING:
    from vitalicia.schemas.status import QueueStatus, RunStatus

_ONLY_ON_BROKER = {"input_changed", "breach", "accepted"}


def status(
    run: Annotated[
        str | None, options.run_argument("RUN", "An output folder, or a job's id.")
    ] = None,
    last: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Runs to list.  [default: 20]")
    ] = None,
    check: Annotated[
        bool,
        typer.Option(
            "--check", help="List what needs an operator, and exit with 1 if anything does."
        ),
    ] = False,
    as_metrics: Annotated[
        bool, typer.Option("--metrics", help="Print figures as text for Prometheus.")
    ] = False,
    broker: options.Broker = None,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the workers, the schedules and the latest runs, or one run."""
    if as_metrics and as_json:
        raise InputError(_("--metrics and --json are two forms of output; choose one"))
    if last is not None and (run is not None or as_metrics or (check and not as_json)):
        raise InputError(_("--last applies to the list, not to one run, --check or --metrics"))
    if run is None:
        _show_queue(broker, last or 20, check, as_metrics, as_json)
    elif check or as_metrics:
        raise InputError(_("--check and --metrics apply to the whole queue, not to one run"))
    else:
        found = _find(run, chosen_broker(broker))
        print(found.to_json(), end="") if as_json else _print_run(found)


def _show_queue(
    broker: str | None, last: int, check: bool, as_metrics: bool, as_json: bool
) -> None:
    from vitalicia.queue.broker.overview import queue_status
    from vitalicia.queue.schedule.health import metrics

    try:
        with connected(broker) as ledger:
            overview = queue_status(ledger, last)
            figures = metrics(ledger) if as_metrics else ""
    except RunError:
        if as_metrics:
            print(metrics(None), end="", flush=True)
        raise
    if as_metrics or as_json:
        print(figures or overview.to_json(), end="")
    elif check:
        print("\n".join(map(printable, overview.problems)) or _("Nothing needs attention."))
    else:
        _print_queue(overview)
    if check and overview.problems:
        raise typer.Exit(RunError.exit_code)


def _find(run: str, broker: str | None) -> RunStatus:
    """A run's status: its folder says whether it finished, and the broker says why not."""
    from vitalicia.analysis.folder_status import analysis_status
    from vitalicia.queue.broker.overview import folder_status, run_status
    from vitalicia.storage import Location

    in_folder = folder_status(run) or analysis_status(Location.of(run))
    if in_folder and not in_folder.id:  # no broker can know of it
        return in_folder
    if broker is None:
        if in_folder is None:
            raise InputError(_("{run} holds no run; for a job's id, add --broker", run=run))
        return in_folder
    try:
        with connected(broker) as ledger:
            on_broker = run_status(ledger, in_folder.id if in_folder else run)
    except VitaliciaError as error:
        if in_folder is None:
            raise
        if in_folder.state != "finished":
            warn(str(error))
        return in_folder
    if on_broker and in_folder and in_folder.state == "finished":
        return in_folder.model_copy(update=on_broker.model_dump(include=_ONLY_ON_BROKER))
    if on_broker and not (in_folder and on_broker.state == "finished"):
        return on_broker
    if in_folder is None:
        raise InputError(_("{run} is neither a run folder nor a job on the broker", run=run))
    return in_folder


def _print_run(run: RunStatus) -> None:
    titles = {key: in_words(key).capitalize() for key in type(run).model_fields}
    titles["policies"] = _("Rows valued")
    width = 2 + max(map(len, titles.values()))
    for key, value in ({"kind": run.kind} | dict(run)).items():
        if value not in (None, ""):
            text = localised(value, ",") if type(value) is int else _text(value)
            text = code_label(text) if key in ("state", "kind") else text
            print(f"{titles[key]:<{width}}{printable(text)}")


def _print_queue(overview: QueueStatus) -> None:
    print(
        _(
            "Workers: {workers}   Schedulers: {schedulers}",
            workers=len(overview.workers),
            schedulers=len(overview.schedulers),
        )
    )
    if overview.unread:
        print(_("Messages that no worker has read: {unread:,}", unread=overview.unread))
    if overview.worker_details:
        print()
        workers = [
            (w.name, w.build or _("before 1.2.0"), _text(w.fault)) for w in overview.worker_details
        ]
        print_table((_("Worker"), _("Version and formulas"), _("Problem")), workers, labels=3)
    if overview.schedules:
        print()
        lines = [
            (
                s.name,
                _text(s.next_due) if s.enabled else _("disabled"),
                _text(s.checked_at),
                _text(s.problem),
            )
            for s in overview.schedules
        ]
        print_table((_("Schedule"), _("Next due"), _("Checked"), _("Problem")), lines, labels=4)
    print()
    if not overview.runs:
        print(_("No runs."))
        return
    print_table(
        (_("Run"), _("State"), _("Date"), _("Since"), _("Detail")),
        map(_line, overview.runs),
        labels=5,
    )


def _line(run: RunStatus) -> list[str]:
    detail = run.reason or ""
    if run.state == "finished":
        detail = _(
            "{policies:,} rows valued, {rejected:,} rejected, in {out}",
            policies=run.policies,
            rejected=run.rejected,
            out=run.out,
        )
        detail += f"; {run.breach}" if run.breach else ""
        detail += _("; its portfolio has changed since") if run.input_changed else ""
    elif run.is_active and run.rows:
        detail = _("{rows_done:,} of {rows:,} rows", rows_done=run.rows_done, rows=run.rows)
    since = run.ended_at or run.started_at or run.submitted_at
    return [run.id, code_label(run.state), _text(run.valuation_date), _text(since), detail]


def _text(value: object) -> str:
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if isinstance(value, datetime):
        return localised(value.astimezone(), "%Y-%m-%d %H:%M:%S %Z")
    return "" if value is None else localised(value)

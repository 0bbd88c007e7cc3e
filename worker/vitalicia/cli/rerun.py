"""`rerun`: value a run's portfolio again."""

from typing import Annotated, Any

import typer

from vitalicia.cli import options
from vitalicia.cli.jobs import execute
from vitalicia.cli.output import JsonFlag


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
        str | None, typer.Option(metavar="FILE", help="Where its mapping file is, if it has moved.")
    ] = None,
    reprice: Annotated[
        bool, typer.Option("--reprice", help="Price on the new tariff instead of as sold.")
    ] = False,
    by: options.By = None,
    cashflows: options.CashFlows = False,
    cashflow_step: options.CashFlowStep = None,
    reconcile: options.Reconcile = None,
    reconcile_with: options.ReconcileWith = None,
    reconcile_tolerance: options.ReconcileTolerance = None,
    workers: options.Workers = None,
    overwrite: options.Overwrite = False,
    broker: options.Broker = None,
    patience: options.Patience = None,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Value a run's portfolio again, after a table has changed."""
    from vitalicia.runs.folder import RunFolder, rerun_job
    from vitalicia.storage import Location

    changes: dict[str, Any] = {"reprice": reprice, "overwrite": overwrite}
    outputs = {
        "language": language,
        "by": by or None,
        "cashflows": cashflows or None,
        "cashflow_step": cashflow_step,
        "reconcile": reconcile,
        "reconcile_with": reconcile_with,
        "reconcile_tolerance": reconcile_tolerance,
    }
    changes |= {key: given for key, given in outputs.items() if given is not None}
    places = {"basis": basis, "portfolio": portfolio, "mapping": mapping}
    changes |= {key: Location.of(place).uri for key, place in places.items() if place is not None}
    job = rerun_job(RunFolder(Location.of(earlier)), Location.of(out).uri, **changes)
    execute(job, workers, broker, patience, as_json)

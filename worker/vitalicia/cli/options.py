"""Arguments and flags that several commands share."""

from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any

import typer

from vitalicia.cli.session import LANGUAGE_FLAG, LANGUAGE_VARIABLE, note_language, note_run
from vitalicia.language import _

PATIENCE = 120


def _date(text: str) -> date:
    with suppress(ValueError):
        if "/" in text:
            return datetime.strptime(text, "%d/%m/%Y").date()
        return date.fromisoformat(text)
    raise typer.BadParameter(
        _("{text!r} is not a date such as 2025-12-31 or, day first, 31/12/2025", text=text)
    )


def date_option(flag: str, text: str) -> Any:
    return typer.Option(flag, parser=_date, metavar="YYYY-MM-DD", help=text)


def run_argument(name: str, text: str) -> Any:
    """An argument that names a run, whose language the command takes unless one is asked for."""
    return typer.Argument(metavar=name, callback=note_run, help=text)


LanguageFlag = Annotated[
    str | None,
    typer.Option(
        LANGUAGE_FLAG,
        metavar="en|es",
        envvar=LANGUAGE_VARIABLE,
        callback=note_language,
        help="The language of messages and reports.  [default: en; a run keeps its own]",
    ),
]
PORTFOLIO_FORMS = "Parquet (a file or a folder), CSV or xlsx."
PortfolioArgument = Annotated[str, typer.Argument(metavar="PORTFOLIO", help=PORTFOLIO_FORMS)]
RunArgument = Annotated[str, run_argument("RUN", "A run folder.")]
RunOrId = Annotated[str, run_argument("RUN", "A run folder, or a job's id.")]
VALUATION_DATE = date_option("--date", "The valuation date.")
ValuationDate = Annotated[date, VALUATION_DATE]
RUN_FOLDER = typer.Option("--out", metavar="DIR", help="The run folder to write.")
Out = Annotated[str, RUN_FOLDER]
OutFolder = Annotated[str, typer.Option("--out", metavar="DIR", help="The folder to write.")]
Policies = Annotated[int, typer.Option("--policies", min=1, metavar="N", help="How many policies.")]
BasisFile = Annotated[
    str | None,
    typer.Option(
        "--basis",
        metavar="FILE",
        envvar="VITALICIA_BASIS",
        help="The basis (TOML).  [default: the built-in classes]",
    ),
]
ChunkSize = Annotated[
    int | None,
    typer.Option(
        "--chunk-size",
        min=1,
        metavar="N",
        envvar="VITALICIA_CHUNK_SIZE",
        help="The most rows in a chunk.  [default: up to 250000]",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        "--workers",
        min=1,
        metavar="N",
        envvar="VITALICIA_WORKERS",
        help="Local processes.  [default: one a core]",
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is already there.")]
CashFlows = Annotated[
    bool, typer.Option("--cashflows", help="Also write the projected cash flows.")
]
ProcessRisk = Annotated[bool, typer.Option("--process-risk", help="Also measure process risk.")]
Confidence = Annotated[
    float | None,
    typer.Option(metavar="P", help="The confidence level for process risk.  [default: 0.995]"),
]
By = Annotated[
    list[str] | None,
    typer.Option(
        "--by", metavar="COLUMN", help="Also group the totals by this column. Repeatable."
    ),
]
CashFlowStep = Annotated[
    str | None,
    typer.Option(metavar="year|month", help="Write cashflows.parquet in these steps."),
]
Reconcile = Annotated[
    str | None,
    typer.Option(metavar="COLUMN", help="Compare with another system's reserve in this column."),
]
ReconcileWith = Annotated[
    str | None,
    typer.Option(
        metavar="RESERVE",
        help="The reserve it holds: contractual or best_estimate.  [default: contractual]",
    ),
]
ReconcileTolerance = Annotated[
    str | None,
    typer.Option(
        "--reconcile-tolerance",
        "--tolerance",
        metavar="AMOUNT",
        help="The difference allowed on a row: an amount, or 0.5%.  [default: 0.01]",
    ),
]
Broker = Annotated[
    str | None,
    typer.Option(
        "--broker",
        metavar="URL",
        envvar="VITALICIA_BROKER",
        help="A redis:// or rediss:// address, or the folder of `vitalicia serve`.",
    ),
]
Patience = Annotated[
    int | None,
    typer.Option(
        "--patience",
        min=1,
        metavar="SECONDS",
        help=f"How long to wait while no worker or no broker answers.  [default: {PATIENCE}]",
    ),
]

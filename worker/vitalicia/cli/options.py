"""Arguments and flags that several commands share."""

from datetime import date
from typing import Annotated

import typer

from vitalicia.errors import InputError
from vitalicia.language.current import language_named, speaking

PATIENCE = 120


def _iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2025-12-31") from None


def date_option(flag: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        flag, parser=_iso_date, metavar="YYYY-MM-DD", help=text
    )
    return option


def _speak(context: typer.Context, code: str | None) -> str | None:
    """Set the language for the whole of the command."""
    if code is None:
        return None
    try:
        language = language_named(code)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None
    context.with_resource(speaking(language))
    return language


LanguageFlag = Annotated[
    str | None,
    typer.Option(
        "--language",
        metavar="en|es",
        envvar="VITALICIA_LANGUAGE",
        callback=_speak,
        help="The language of reports and summaries.  [default: en; a run keeps its own]",
    ),
]
PortfolioArgument = Annotated[
    str, typer.Argument(metavar="PORTFOLIO", help="Parquet (a file or a folder), CSV or xlsx.")
]
RunArgument = Annotated[str, typer.Argument(metavar="RUN", help="A run folder.")]
RunOrId = Annotated[str, typer.Argument(metavar="RUN", help="A run folder, or a job's id.")]
ValuationDate = Annotated[date, date_option("--date", "The valuation date.")]
Out = Annotated[str, typer.Option("--out", metavar="DIR", help="The run folder to write.")]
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

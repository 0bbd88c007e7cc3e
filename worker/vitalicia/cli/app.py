"""The commands, gathered under one name."""

from typing import Annotated

import typer

from vitalicia.cli import (
    beat,
    cancel,
    compare,
    demo,
    experience,
    explain,
    movement,
    quote,
    rerun,
    resume,
    run,
    sample,
    serve,
    status,
    submit,
    validate,
    worker,
)
from vitalicia.cli.tables import commands as tables
from vitalicia.version import VERSION

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(demo.demo)
app.command()(run.run)
app.command()(validate.validate)
app.command()(quote.quote)
app.command()(explain.explain)
app.command()(sample.sample)
app.command()(rerun.rerun)
app.command()(compare.compare)
app.command()(movement.movement)
app.command()(experience.experience)
app.command()(resume.resume)
app.command()(submit.submit)
app.command()(status.status)
app.command()(cancel.cancel)
app.command()(worker.worker)
app.command()(beat.beat)
app.command()(serve.serve)
app.add_typer(tables.app, name="tables")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"vitalicia {VERSION}")
        raise typer.Exit


@app.callback()
def vitalicia(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Premiums, contractual reserves and best estimates of a life portfolio.

    Exit codes: 0 done; 1 failed; 2 unusable input or arguments; 3 done, but rows were rejected.
    """

"""The commands, gathered under one name."""

from importlib import import_module
from typing import Annotated

import typer

from vitalicia.cli.options import LanguageFlag
from vitalicia.cli.session import Command, Group
from vitalicia.version import VERSION

# In the order of `--help`. Each is the function of its name in the module of its name.
COMMANDS = (
    *("demo", "init", "run", "validate", "quote", "explain", "sample", "rerun", "compare"),
    *("movement", "experience", "resume", "submit", "status", "cancel", "accept"),
    *("worker", "beat", "serve"),
)


def build_app(wanted: str | None = None) -> typer.Typer:
    """The application, with only the `wanted` command if it is one, for a quicker start."""
    app = typer.Typer(
        cls=Group,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(vitalicia)
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        app.command()(getattr(import_module(f"vitalicia.cli.{name}"), name))
    commands = list(app.registered_commands)
    if wanted not in COMMANDS:
        tables = import_module("vitalicia.cli.tables.commands").app
        app.add_typer(tables, name="tables")
        commands += tables.registered_commands
    for command in commands:
        command.cls = Command
    return app


def __getattr__(name: str) -> typer.Typer:
    if name == "app":
        return build_app()
    raise AttributeError(name)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"vitalicia {VERSION}")
        raise typer.Exit


def vitalicia(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
    language: LanguageFlag = None,
) -> None:
    """Premiums, contractual reserves and best estimates of a life portfolio.

    Exit codes: 0 done; 1 failed; 2 unusable input or arguments; 3 done, but rows were rejected.
    """

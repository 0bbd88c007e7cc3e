"""The language that a command speaks, from its help to its last error.

It is that of --language, or else of VITALICIA_LANGUAGE, or else of the last run that the command
names, or else English.
"""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from vitalicia.cli.repeated_flags import WarningOfRepeats
from vitalicia.cli.typer_texts import translate_help, translated_error
from vitalicia.errors import InputError, RunError, VitaliciaError
from vitalicia.language import Language, _, current_language, speaking, system_cause
from vitalicia.language.current import language_named

LANGUAGE_FLAG, LANGUAGE_VARIABLE = "--language", "VITALICIA_LANGUAGE"
_ASKED, _RUNS = "vitalicia.language", "vitalicia.runs"  # keys that all of a line's contexts share


def is_typed(context: Any, parameter: str) -> bool:
    """Whether the value is on the command line, and not a default or the environment's."""
    source = context.get_parameter_source(parameter)
    return source is not None and source.name == "COMMANDLINE"


def note_language(context: typer.Context, code: str | None) -> str | None:
    """The callback of --language, which may stand before the command's name or after it."""
    if code is not None:
        try:
            language = language_named(code)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None
        if _ASKED not in context.meta or is_typed(context, "language"):
            context.meta[_ASKED] = language
    return context.meta.get(_ASKED)


def note_run(context: typer.Context, place: str | None) -> str | None:
    """The callback of an argument that may name a run's folder."""
    if place is not None:
        context.meta.setdefault(_RUNS, []).append(place)
    return place


class _TranslatedUsage:
    def format_usage(self: Any, ctx: Any, formatter: Any) -> None:
        pieces = " ".join(self.collect_usage_pieces(ctx))
        formatter.write_usage(ctx.command_path, pieces, _("Usage:") + " ")

    def get_help_option(self, ctx: Any) -> Any:
        if option := TyperCommand.get_help_option(self, ctx):  # type: ignore[arg-type]
            option.help = _("Show this message and exit.")
        return option


class Command(_TranslatedUsage, WarningOfRepeats):
    def invoke(self, ctx: Any) -> Any:
        with speaking(ctx.meta.get(_ASKED) or _language_of_last(ctx.meta.get(_RUNS, []))):
            try:
                return super().invoke(ctx)
            except UnicodeEncodeError as error:  # Arrow refuses the undecodable bytes of a name
                raise InputError(
                    _(
                        "{name!r} has characters that are not in this system's encoding; "
                        "change the name, or set PYTHONUTF8=1",
                        name=error.object[:200],
                    )
                ) from None
            except (VitaliciaError, BrokenPipeError):  # Typer ends quietly on the second
                raise
            except OSError as error:
                raise RunError(system_cause(error)) from error


class Group(_TranslatedUsage, TyperGroup):
    def main(self, args: Sequence[str] | None = None, *others: Any, **keywords: Any) -> Any:
        with speaking(_language_before_parsing(sys.argv[1:] if args is None else args)):
            if current_language() != "en":
                translate_help(self)
            return super().main(args, *others, **keywords)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not args:
            typer.echo(ctx.get_help(), err=True)
            raise typer.Exit(InputError.exit_code)
        with _showing_usage_errors():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _showing_usage_errors():
            return super().invoke(ctx)


def _language_before_parsing(args: Sequence[str]) -> Language | None:
    """The language of the help, and of errors in the arguments, which both end the parsing."""
    words = [part for word in args for part in word.split("=", 1)]
    typed = [code for flag, code in pairwise(words) if flag == LANGUAGE_FLAG]
    for code in (*reversed(typed), os.environ.get(LANGUAGE_VARIABLE, "")):
        with suppress(InputError):  # which the parsing reports
            return language_named(code)
    return None


def _language_of_last(places: list[str]) -> Language | None:
    for place in reversed(places):
        from vitalicia.cli.jobs import job_in_folder

        with suppress(VitaliciaError, OSError, UnicodeEncodeError):  # which the command reports
            if job := job_in_folder(place):
                return job.language
    return None


@contextmanager
def _showing_usage_errors() -> Iterator[None]:
    try:
        yield
    except typer.TyperException as error:
        if context := getattr(error, "ctx", None):
            hint = _("Try '{command} -h' for help.", command=context.command_path)
            typer.echo(f"{context.get_usage()}\n{hint}\n", err=True)
        typer.echo(f"Error: {translated_error(error.format_message())}", err=True)
        raise typer.Exit(error.exit_code) from None

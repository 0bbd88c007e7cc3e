"""The help, and Typer's own words, in the current language.

Help is written in English and left unmarked, since a docstring cannot be marked. The catalogues
hold each of its paragraphs as one line, and each name of a value, such as FILE, in the context
"value". tests/unit/test_catalogues.py lists those that are missing.
"""

from typing import Any

import typer.core

from vitalicia.language import N_, _, pgettext, reworded

# Typer gives these to gettext, which reads only compiled catalogues, by the system's locale.
typer.core._ = _  # type: ignore[attr-defined, assignment]
_ASKED_FOR_BY_TYPER = (
    N_("Arguments"), N_("Options"), N_("Commands"), N_("required"), N_("default: {default}"),
    N_("env var: {var}"), N_("Missing command."), N_("No such command {name!r}."),
)  # fmt: skip
# What Typer writes without gettext.
_ERRORS = (
    N_("Invalid value for {name} (env var: {variable}): {fault}"),
    N_("Invalid value for {name}: {fault}"),
    N_("Invalid value: {fault}"),
    N_("Input should be a valid integer, unable to parse string as an integer"),
    N_("Input should be a valid number, unable to parse string as a number"),
    N_("Input should be greater than or equal to {limit}"),
    N_("Input should be less than or equal to {limit}"),
    N_("Value error, {value} is not one of 'M', 'F'."),  # lest M be taken for mujer
    N_("Value error, {value} is not one of {choices}."),
    N_("Missing option {name} (env var: {variable})."),
    N_("Missing option {name}. Choose from:{choices}"),
    N_("Missing option {name}."),
    N_("Missing argument {name}."),
    N_("No such option: {name} (Possible options: {choices})"),
    N_("No such option: {name}"),
    N_("Option {name} requires an argument."),
    N_("Option {name} does not take a value."),
    N_("Got unexpected extra argument(s) ({arguments})"),
    N_("{fault}. Did you mean {choices}?"),
)
_UNWRAPPED = "\b"  # how Typer marks an example


def translate_help(command: Any) -> None:
    """Put the help of a command, and of those under it, in the current language."""
    command.help = _translated(command.help)
    command.options_metavar = _("[OPTIONS]")
    command.subcommand_metavar = _("COMMAND [ARGS]...")
    for parameter in command.params:
        parameter.help = _translated(parameter.help)
        if name := value_name(parameter):
            parameter.metavar = pgettext("value", name)
        if parameter.param_type_name == "argument":
            parameter.display_type_rich = lambda ctx: None  # which is always <str>
    for inner in getattr(command, "commands", {}).values():
        translate_help(inner)


def paragraphs(text: str | None) -> list[str]:
    """The paragraphs of a help text, each on one line unless it is an example."""
    return [
        paragraph if is_example(paragraph) else paragraph.replace("\n", " ")
        for paragraph in (text.split("\n\n") if text else ())
    ]


def is_example(paragraph: str) -> bool:
    return paragraph.startswith(_UNWRAPPED)


def value_name(parameter: Any) -> str | None:
    """The word that stands for a parameter's value, unless it is a letter or the values to type."""
    is_argument = parameter.param_type_name == "argument"
    name: str = parameter.metavar or (parameter.name if is_argument else "")
    return name if len(name) > 1 and "|" not in name else None


def translated_error(text: str) -> str:
    """One of Typer's errors in the current language. Any other text is returned as it is."""
    return reworded(text, _ERRORS)


def _translated(text: str | None) -> str:
    return "\n\n".join(map(_, paragraphs(text)))

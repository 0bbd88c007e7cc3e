"""Messages are written for the command line. In Python, their flags become arguments."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import get_args

from vitalicia.errors import VitaliciaError
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.job import Job
from vitalicia.schemas.reading import DateOrder, DateOrigin, DecimalMark, ReadOptions

_QUOTED = r"""(?<!\w)(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")"""
_FLAG = r"(?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w/-]|\.\w)"
# What the user wrote is quoted, and stays as it is. A command is between backticks.
_PIECE = re.compile(
    rf"{_QUOTED}|`(?P<command>[^`]+)`|{_FLAG}(?: (?P<next>{_QUOTED}|\w+(?:-\w+)*))?"
)
_ASIDE = re.compile(r" \(--[a-z-]+(?:; [^()]*Python, (?P<argument>\w+))?\)")
_CHOICES = {
    "decimal": get_args(DecimalMark),
    "date_order": get_args(DateOrder),
    "date_origin": get_args(DateOrigin),
    "m_means": ("male", "female"),
    "percent": tuple(COLUMNS),
    "fraction": tuple(COLUMNS),
}


def with_arguments(message: str) -> str:
    """The message as a caller from Python can act on it.

    >>> print(with_arguments("pass --percent technical_rate, or replace it with --overwrite"))
    pass reading={"percent": ["technical_rate"]}, or replace it with overwrite=True
    """
    if "--" not in message:
        return message
    is_of_tables = False

    def reworded(found: re.Match[str]) -> str:
        nonlocal is_of_tables
        if command := found["command"]:
            # No function does what `tables` does, so the flags after it are no arguments.
            is_of_tables |= command.startswith("tables ")
            return f"`{command.partition(' --')[0]}`"
        if not found["flag"]:
            return found[0]
        key, following = found["flag"].replace("-", "_"), found["next"]
        if is_of_tables:
            return f"its option {found[0].removeprefix('--')}"
        if following and (given := _literal(key, following)):
            return f'reading={{"{key}": {given}}}'
        return _argument(key) + (f" {following}" if following else "")

    return _PIECE.sub(reworded, _ASIDE.sub(_aside, message))


def _aside(found: re.Match[str]) -> str:
    """A flag in brackets only repeats the words before it, unless it is one of `reading`."""
    if found["argument"]:
        return f" ({found['argument']})"
    return found[0] if found[0][4:-1].replace("-", "_") in ReadOptions.model_fields else ""


def _argument(key: str) -> str:
    if key in ReadOptions.model_fields:
        return f'reading["{key}"]'
    is_switch = key in Job.model_fields and Job.model_fields[key].annotation is bool
    return f"{key}=True" if is_switch else f"`{key}`"


def _literal(key: str, word: str) -> str | None:
    """The word after a reading flag as Python writes it, if it is that flag's value."""
    if key == "century_start" and word.isdigit():
        return word
    if key == "extra" and word[0] in "'\"":
        return f"[{word}]"
    if word in _CHOICES.get(key, ()):
        return f'["{word}"]' if key in ("percent", "fraction") else f'"{word}"'
    return None


@contextmanager
def naming_arguments() -> Iterator[None]:
    """For the body of each public function."""
    try:
        yield
    except VitaliciaError as error:
        if error.args:
            error.args = (with_arguments(str(error.args[0])), *error.args[1:])
        raise


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """To be called by a public function itself, so that the warning points at its caller."""
    warnings.warn(with_arguments(message), category, stacklevel=3)

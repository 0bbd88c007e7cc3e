"""Messages that name an option: as a flag on the command line, and as an argument in Python.

The option is a placeholder of the text, with its value after a colon if it has one:

>>> from vitalicia.language import _
>>> advice = _("pass {--percent:{name}}, or {--overwrite}", name="growth_rate")
>>> advice
'pass --percent growth_rate, or --overwrite'
>>> advice.for_python
'pass reading={"percent": ["growth_rate"]}, or overwrite=True'

A message keeps both wordings as the value of another's placeholder, and through `joined`.
An f-string keeps only the command line's.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from string import Formatter
from typing import Any, Self

from vitalicia.errors import VitaliciaError

# How Python writes the value of each key of `reading`. A test holds these to the job's schema.
READING_KEYS = {
    **dict.fromkeys(("mapping", "sheet", "encoding", "delimiter", "decimal"), '"{}"'),
    **dict.fromkeys(("date_order", "date_origin", "m_means"), '"{}"'),
    **dict.fromkeys(("percent", "fraction"), '["{}"]'),
    "century_start": "{}",
    "extra": "[{}]",  # a message quotes the header itself
}
SWITCHES = {"overwrite", "cashflows", "process_risk", "reprice"}


class Message(str):
    """A text as the command line words it, which also carries its wording for Python."""

    for_python: str

    def __new__(cls, text: str, for_python: str | None = None) -> Self:
        message = super().__new__(cls, text)
        message.for_python = text if for_python is None else for_python
        return message

    @classmethod
    def of(cls, source: object) -> "Message":
        """The message of an error, or any text as a message."""
        text = source.args[0] if isinstance(source, Exception) and source.args else source
        return text if isinstance(text, Message) else cls(str(source))


def filled_in(text: str, values: Mapping[str, object], write: Callable[[Any, str], str]) -> Message:
    """The text with its placeholders filled. `write` formats each value, as `format` does."""
    return Message(*(_Filler(write, python).vformat(text, (), values) for python in (False, True)))


def joined(separator: str, texts: Iterable[str]) -> Message:
    parts = list(map(Message.of, texts))
    return Message(separator.join(parts), separator.join(part.for_python for part in parts))


def option_named(key: str) -> Message:
    """The option that a key such as date_order stands for."""
    flag = _Flag("--" + key.replace("_", "-"))
    return Message(flag, flag.as_argument(""))


def command(name: str, flags: str) -> Message:
    """A command that no function stands for. Python's callers are told only its name."""
    return Message(f"`{name} {flags}`", f"`{name}`")


def command_option(flag: str) -> Message:
    """An option of such a command, which is therefore no argument."""
    return Message(flag, f"its option {flag.removeprefix('--')}")


def python_wording(texts: Iterable[str]) -> dict[str, str]:
    """The wording for Python of those texts that have one, to be stored beside them."""
    return {str(text): own for text in texts if (own := Message.of(text).for_python) != text}


@contextmanager
def addressing_python() -> Iterator[None]:
    """For the body of each public function: an error that leaves it is worded for Python."""
    try:
        yield
    except VitaliciaError as error:
        error.args = (Message.of(error).for_python, *error.args[1:])
        raise


class _Flag(str):
    """The placeholder of an option, such as --date-order."""

    def as_argument(self, value: str) -> str:
        key = self.removeprefix("--").replace("-", "_")
        if key in READING_KEYS and value:
            return f'reading={{"{key}": {READING_KEYS[key].format(value)}}}'
        if key in READING_KEYS:
            return f'reading["{key}"]'
        return f"{key}=True" if key in SWITCHES else f"`{key}` {value}".rstrip()


class _Filler(Formatter):
    def __init__(self, write: Callable[[Any, str], str], for_python: bool) -> None:
        self._write, self._for_python = write, for_python

    def get_value(self, key: int | str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
        return _Flag(key) if str(key).startswith("--") else super().get_value(key, args, kwargs)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, _Flag):
            as_flag = f"{value} {format_spec}".rstrip()
            return value.as_argument(format_spec) if self._for_python else as_flag
        if self._for_python and isinstance(value, Message | Exception):
            value = Message.of(value).for_python
        return self._write(value, format_spec)

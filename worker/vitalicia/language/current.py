"""The language of the work in hand, and how it writes numbers and dates."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from numbers import Number
from typing import Literal, get_args

from vitalicia.errors import InputError

Language = Literal["en", "es"]
LANGUAGES: tuple[Language, ...] = get_args(Language)

_current: ContextVar[Language] = ContextVar("language", default="en")
_SPANISH_MARKS = str.maketrans({",": ".", ".": ",", "%": "\N{NO-BREAK SPACE}%"})
_MONTHS = {
    "en": "January February March April May June July August September October November December",
    "es": "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre "
    "diciembre",
}
_LONG_DATES = {"en": "{day} {month} {year}", "es": "{day} de {month} de {year}"}
# Not in the catalogues, whose reader imports this module.
_UNKNOWN_LANGUAGE = {
    "en": "unknown language {code!r}: use en (English) or es (Spanish)",
    "es": "no existe el idioma {code!r}: use en (inglés) o es (español)",
}


def current_language() -> Language:
    return _current.get()


def language_named(code: str) -> Language:
    for language in LANGUAGES:
        if code.strip().lower() == language:
            return language
    raise InputError(_UNKNOWN_LANGUAGE[current_language()].format(code=code))


@contextmanager
def speaking(code: str | None) -> Iterator[None]:
    """Write in this language within the block. None keeps the current one."""
    token = _current.set(current_language() if code is None else language_named(code))
    try:
        yield
    finally:
        _current.reset(token)


def localised(value: object, spec: str = "") -> str:
    """A value as `format` writes it, but with 1.234,56 and 31/12/2025 in Spanish."""
    if current_language() == "es":
        if isinstance(value, Number):
            return format(value, spec).translate(_SPANISH_MARKS)
        if isinstance(value, date):
            usual = "%Y-%m-%d %H:%M:%S" if isinstance(value, datetime) else "%Y-%m-%d"
            spec = (spec or usual).replace("%Y-%m-%d", "%d/%m/%Y")
    return format(value, spec)


def month_name(month: int) -> str:
    return _MONTHS[current_language()].split()[month - 1]


def long_date(day: date) -> str:
    pattern = _LONG_DATES[current_language()]
    return pattern.format(day=day.day, month=month_name(day.month), year=day.year)


def percent_sign() -> str:
    return "%".translate(_SPANISH_MARKS) if current_language() == "es" else "%"


def number_list(numbers: Iterable[str]) -> str:
    """Numbers in a list, parted by semicolons where they have decimal commas."""
    return ("; " if current_language() == "es" else ", ").join(numbers)

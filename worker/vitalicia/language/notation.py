"""Numbers and dates as each language writes them, whatever the process's locale."""

from collections.abc import Iterable
from datetime import date, datetime
from numbers import Number

from vitalicia.language.current import current_language

_SPANISH_MARKS = str.maketrans({",": ".", ".": ",", "%": "\N{NO-BREAK SPACE}%"})
_MONTHS = {
    "en": "January February March April May June July August September October November December",
    "es": "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre "
    "diciembre",
}
_LONG_DATES = {"en": "{day} {month} {year}", "es": "{day} de {month} de {year}"}


def localised(value: object, spec: str = "") -> str:
    """As `format`, but 1.234,56 and 31/12/2025 in Spanish. Text is left as it is."""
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
    """A comma cannot part numbers that have decimal commas."""
    return ("; " if current_language() == "es" else ", ").join(numbers)

"""The functions that mark a text for the catalogues, under gettext's usual names."""

from string import Formatter
from typing import Any

from vitalicia.language.catalogue import translations
from vitalicia.language.current import current_language
from vitalicia.language.notation import localised


class _LocalFormatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return localised(value, format_spec)


def _(text: str, /, **values: object) -> str:
    return _written(None, text, values)


def pgettext(context: str, text: str, /, **values: object) -> str:
    return _written(context, text, values)


def ngettext(one: str, many: str, n: float, /, **values: object) -> str:
    """The form that suits `n`, which is also the placeholder {n}."""
    forms = translations(current_language()).get((None, one)) or [one, many]
    return _LocalFormatter().format(forms[0 if n == 1 else 1], n=n, **values)


def N_(text: str, /) -> str:
    """Mark a text that is translated later, where it is shown."""
    return text


def _written(context: str | None, text: str, values: dict[str, object]) -> str:
    if forms := translations(current_language()).get((context, text)):
        text = forms[0] or text
    return _LocalFormatter().format(text, **values) if values else text

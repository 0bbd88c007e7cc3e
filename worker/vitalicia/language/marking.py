"""The functions that mark a text for the catalogues, under gettext's usual names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

from vitalicia.language.catalogue import translations
from vitalicia.language.current import current_language, localised
from vitalicia.language.messages import filled_in

Key = TypeVar("Key")


def _(text: str, /, **values: object) -> str:
    return _written(None, text, values)


def pgettext(context: str, text: str, /, **values: object) -> str:
    return _written(context, text, values)


def ngettext(one: str, many: str, n: float, /, **values: object) -> str:
    """The form that suits `n`, which is also the placeholder {n}."""
    forms = translations(current_language()).get((None, one)) or [one, many]
    return filled_in(forms[0 if n == 1 else 1], {"n": n, **values}, localised)


def N_(text: str, /) -> str:
    """Mark a text that is translated later, where it is shown."""
    return text


def _written(context: str | None, text: str, values: dict[str, object]) -> str:
    if forms := translations(current_language()).get((context, text)):
        text = forms[0] or text
    return filled_in(text, values, localised) if values or "{--" in text else text


class Translated(Mapping[Key, str]):
    """Texts marked with `N_`, each translated when it is looked up."""

    def __init__(self, texts: Mapping[Key, str]) -> None:
        self._texts = texts

    def __getitem__(self, key: Key) -> str:
        text = self._texts[key]
        return _(text)

    def __iter__(self) -> Iterator[Key]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)


def reworded(text: str, patterns: Sequence[str]) -> str:
    """The text in the current language if it fits a marked pattern, and otherwise as it is.

    It is for English that is written beyond Python's reach: by Typer, or in Lua. The first
    pattern that fits is taken, and what fills its placeholders is reworded in turn.
    """
    for english in patterns if current_language() != "en" else ():
        expression = re.sub(r"\\{(\w+)\\}", r"(?P<\1>.*?)", re.escape(english))
        if match := re.fullmatch(expression, text, re.DOTALL):
            parts = {name: reworded(part, patterns) for name, part in match.groupdict().items()}
            return _(english, **parts)
    return text

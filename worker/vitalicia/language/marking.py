"""The functions that mark a text for the catalogues, under gettext's usual names."""

from collections.abc import Iterator, Mapping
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

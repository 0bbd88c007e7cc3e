"""The language being written, which belongs to the work in hand and not to the process."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, get_args

from vitalicia.errors import InputError

Language = Literal["en", "es"]
LANGUAGES: tuple[Language, ...] = get_args(Language)

_current: ContextVar[Language] = ContextVar("language", default="en")


def current_language() -> Language:
    return _current.get()


def language_named(code: str) -> Language:
    for language in LANGUAGES:
        if code.strip().lower() == language:
            return language
    raise InputError(f"unknown language {code!r}: use en (English) or es (Spanish)")


@contextmanager
def speaking(code: str | None) -> Iterator[None]:
    """Write in this language within the block. None keeps the current one."""
    token = _current.set(current_language() if code is None else language_named(code))
    try:
        yield
    finally:
        _current.reset(token)

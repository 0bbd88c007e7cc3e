"""Translating a text that was written in English outside Python's reach: by Typer, or in Lua."""

import re
from collections.abc import Sequence

from vitalicia.language.current import current_language
from vitalicia.language.marking import _


def reworded(text: str, patterns: Sequence[str]) -> str:
    """The text in the current language if it fits a marked pattern, and otherwise as it is.

    The first pattern that fits is taken, and what fills its placeholders is reworded in turn.
    """
    for english in patterns if current_language() != "en" else ():
        expression = re.sub(r"\\{(\w+)\\}", r"(?P<\1>.*?)", re.escape(english))
        if match := re.fullmatch(expression, text, re.DOTALL):
            parts = {name: reworded(part, patterns) for name, part in match.groupdict().items()}
            return _(english, **parts)
    return text

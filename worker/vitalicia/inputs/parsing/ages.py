"""Ages as statistical offices write them: 65, 65 años, Y65, 0–1, Menos de 1 año, 100 y más."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from vitalicia.inputs.parsing.cells import plain

_YEARS = r"(?:anos?|anys?|ans?|years?(?: old)?|yrs?|y|jahre?|anni)"
_AGE = rf"(?:y|age |edad )?(\d{{1,3}})(?:[.,]0+)? ?{_YEARS}?"
_OVER = r"(?:\+|(?:y|o|i|e|and|or|&|et|ou|und) (?:mas|mes|mais|over|more|older|above|up|plus|mehr))"
_SINGLE = re.compile(rf"(?:≤ ?|<= ?)?{_AGE}")  # a scale's first row holds for the younger too
_OPEN = re.compile(rf"(?:de )?{_AGE} ?{_OVER} ?{_YEARS}?|(?:y_ge|>= ?|≥ ?){_AGE}")
_SPAN = re.compile(rf"(?:de |from )?{_AGE} ?(?:[-–—]|a|to) ?{_AGE}")
_INFANT = re.compile(
    rf"(?:< ?|y_lt|under |less than |menos de |menor(?:es)? de )(?:1|un|one) ?{_YEARS}?"
)


class AgeLabel(NamedTuple):
    """The first age, and how many years of age it covers: infinity in an open group."""

    age: int
    span: float = 1


@lru_cache(4096)
def read_age(text: str) -> AgeLabel | None:
    text = plain(text[:60])
    if found := _SINGLE.fullmatch(text):
        return AgeLabel(int(found[1]))
    if found := _OPEN.fullmatch(text):
        return AgeLabel(int(found[1] or found[2]), math.inf)
    if (found := _SPAN.fullmatch(text)) and (years := int(found[2]) - int(found[1])) >= 0:
        # 0–1 runs between two birthdays, while 1–4 counts both its ends.
        return AgeLabel(int(found[1]), 1 if years <= 1 else years + 1)
    return AgeLabel(0) if _INFANT.fullmatch(text) else None

"""The labels of rows: ages as statistical offices write them, totals and notes."""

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
    """An age group: its first age, and the years that it spans, infinite if it is open."""

    age: int
    span: float = 1


@lru_cache(4096)
def read_age(text: str) -> AgeLabel | None:
    """The age group written as 65, 65 años, Y65, 0–1, Menos de 1 año or 100 y más; else None."""
    text = plain(text[:60])
    if match := _SINGLE.fullmatch(text):
        return AgeLabel(int(match[1]))
    if match := _OPEN.fullmatch(text):
        return AgeLabel(int(match[1] or match[2]), math.inf)
    if (match := _SPAN.fullmatch(text)) and (years := int(match[2]) - int(match[1])) >= 0:
        # 0–1 runs between two birthdays, while 1–4 counts both its ends.
        return AgeLabel(int(match[1]), 1 if years <= 1 else years + 1)
    return AgeLabel(0) if _INFANT.fullmatch(text) else None


_SUMMARY = re.compile(
    r"[\W_]*(?:gran |grand |sub-? ?)?(?:total(?:es|s)?|sumas?|sum|sumatorio|medias?|promedios?"
    r"|mean|average|avg|mediana?|m(?:in|ax)(?:imo|imum)?|recuento|count|desviacion|desv|std"
    r"|standard deviation|todas|todos|all|overall|resumen|summary)\b"
)
_NOTE = re.compile(
    r"[*#©†]|\(?\d\) |(?:fuentes?|sources?|notas?|notes?|observaciones|elabora\w+|generado"
    r"|generated|copyright|datos|fin del?|end of)\b|[^\W\d][^:]*:(?: |$)"
)


def is_summary(cell: str) -> bool:
    """Whether a cell begins as `Total`, `Suma` or `Media` do."""
    return bool(_SUMMARY.match(plain(cell[:100])))


def is_note(cell: str) -> bool:
    """Whether a cell begins as `Fuente: INE` or `(1) Provisional` do, or is a sentence."""
    text = plain(cell[:200])
    return bool(_NOTE.match(text)) or (text[:1].isalpha() and len(text.split()) > 3)

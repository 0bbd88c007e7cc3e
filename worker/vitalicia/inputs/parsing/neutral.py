"""Placeholders that systems write for an empty cell: SAS's full stop, a dash, 00/00/0000."""

from collections.abc import Collection, Mapping
from datetime import date
from functools import lru_cache

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Integers, Mask, from_numpy, strings
from vitalicia.inputs.parsing import cells, dates, vocabulary
from vitalicia.inputs.parsing.cells import STORED
from vitalicia.schemas.columns import OPEN_ENDED, Column, column_named

_FEW = 64
_MISSING = r"\.|\.[a-z_]|[(\[<]null[)\]>]"
_DASH = "[-\u2013\u2014]+"
_NOTHING = _DASH + r"|no|ningun[oa]|none|no aplica(?:ble)?|no procede|not applicable|n\.a\.?"
_NOTHING += r"|sin (?:perfil|fecha|vencimiento|baja|garant.a|reversi.n|revalorizaci.n|l.mite)"
_ZERO = r"0+(?:[.,]0+)?"
_NO_DATE = r"[0/.:, -]+|9{8}|9999[-/.]99[-/.]99|99[-/.]99[-/.]9{2,4}|2958465|2936547"
_NO_DATE += r"|(?:0001-?01-?01|0?1[-/.]0?1[-/.]0001|1753-01-01|0?0/0?1/1900|0000-00-00)(?:[t ].*)?"
_FOR_LIFE = "vitalici[oa]|indefinid[oa]|life|-?infinity"
_ONE_LIFE = r"individual|(?:una|1) (?:cabeza|vida)|single(?:[ _]life)?"
# The day 0 of Excel and of SQL Server, and the days between them.
_DAY_ZEROS = (dates.day_count(dates.EXCEL_DAY_ZERO), dates.day_count(date(1900, 1, 1)))
# In these, 0 or "no" may be a company's code, so it is neutral only where they do not apply.
MAY_BE_CODED = ("technical_rate", "payment_timing", "growth_type", "claim_timing")


def ways_to_give(name: str) -> list[str]:
    """A required column, and those that may stand in for it."""
    others = [column_named(name).alternative, "account_value" if name == "benefit" else None]
    return [name, *filter(None, others)]


def is_optional(name: str, given: Collection[str]) -> bool:
    """Whether a row may leave this column empty, in a portfolio with the `given` columns."""
    return not column_named(name).required or any(
        other in given for other in ways_to_give(name)[1:]
    )


def distinct_values(
    array: pa.Array | pa.ChunkedArray,
    column: Column,
    codes: Mapping[str, str] | None,
    optional: bool,
) -> tuple[pa.Array, Integers, Mask]:
    """As `cells.distinct`, with "" for a cell that says nothing and digits for `mensual`.

    The mask marks the cells that held a placeholder, such as a dash, and not a missing value.
    """
    dictionary, positions = cells.encoded(array)
    if len(dictionary) > _FEW:
        texts, neutral = _blanked(cells.cleaned(dictionary, codes), column, optional)
    else:
        words = tuple(cells.as_utf8(dictionary).to_pylist())
        texts, neutral = _few_blanked(words, tuple((codes or {}).items()), column, optional)
    return texts, positions, neutral


@lru_cache(maxsize=512)
def _few_blanked(
    words: tuple[str | None, ...],
    codes: tuple[tuple[str, str], ...],
    column: Column,
    optional: bool,
) -> tuple[pa.Array, Mask]:
    """A cached `_blanked`, since batch after batch has the same few words."""
    texts = strings([word or "" for word in words])
    return _blanked(cells.cleaned(texts, dict(codes)), column, optional)


def _blanked(texts: pa.Array, column: Column, optional: bool) -> tuple[pa.Array, Mask]:
    """The texts with "" for missing values and placeholders, and which were placeholders."""
    if words := vocabulary.COUNT_WORDS.get(column.name):
        texts = strings([words.get(vocabulary.key(t), t) for t in texts.to_pylist()])
    missing = neutral = np.zeros(len(texts), np.bool_)
    # Of many amounts or dates, few need the patterns.
    suspects = ~cells.ends_in_digit(texts) | (column.kind in ("choice", "text"))
    suspects |= column.kind == "date" and optional
    if (suspects := suspects & (cells.lengths(texts) > 0)).any():
        missing, neutral, some = missing.copy(), neutral.copy(), texts.filter(from_numpy(suspects))
        missing[suspects] = cells.matches(some, rf"(?i)^(?:{_MISSING})$")
        if optional and (pattern := _pattern(column)):
            neutral[suspects] = cells.matches(some, rf"(?i)^{STORED}?(?:{pattern})$")
    if column.kind == "choice":
        for index in np.flatnonzero(neutral).tolist():
            word = vocabulary.key(texts[index].as_py())
            neutral[index] = word not in vocabulary.CHOICES[column.name]
    if (blank := missing | neutral).any():
        texts = cells.filled(cells.where(blank, pa.nulls(len(texts), pa.string()), texts))
    return texts, neutral & ~missing


def _pattern(column: Column) -> str | None:
    if column.name in ("risk_class", "item"):  # any word may name these
        return None
    if column.name == "in_force":
        return _DASH
    if column.kind == "date":
        for_life = [_FOR_LIFE] if column.name in OPEN_ENDED else []
        return "|".join([_NOTHING, _NO_DATE, *for_life])
    if column.kind in ("choice", "text"):
        return "|".join([_NOTHING, _ZERO, *([_ONE_LIFE] if column.name == "life_status" else [])])
    return _NOTHING


def is_no_date(days: Integers, name: str) -> Mask:
    """Which days of an optional column are placeholders, such as 0001-01-01."""
    if name in OPEN_ENDED:
        return (days < dates.FIRST_DAY) | is_day_zero(days)
    return (days < dates.FIRST_DAY) | (days >= dates.day_count(date(9999, 1, 1)))


def is_day_zero(days: Integers) -> Mask:
    return (days >= _DAY_ZEROS[0]) & (days <= _DAY_ZEROS[1])

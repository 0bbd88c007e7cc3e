"""Dates as stored and as written: ISO, 31/12/2025, 20251231, 31-dic-2025, Excel's day numbers."""

from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.arrays import Floats, Integers, Mask, from_numpy, present, strings, to_numpy
from vitalicia.inputs.parsing import cells
from vitalicia.schemas.reading import Layout

EXCEL_DAY_ZERO = date(1899, 12, 30)
EXCEL_1904_DAY_ZERO = date(1904, 1, 1)
# Below this range a number is more likely a year or an age; it ends with the year 2099.
DAY_NUMBERS = (2201, 73050)

_EPOCH = date(1970, 1, 1)
_FIRST_DAY, _LAST_DAY = (date(1800, 1, 1) - _EPOCH).days, (date(2199, 12, 31) - _EPOCH).days
_END_OF_TIME = (date.max - _EPOCH).days
# Systems write "never" in these as a far date, such as 9999-12-31.
OPEN_ENDED = ("start_date", "end_date", "premium_end_date", "exit_date")
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_MONTHS = (
    "enero ene january jan",
    "febrero feb february",
    "marzo mar march",
    "abril abr april apr",
    "mayo may",
    "junio jun june",
    "julio jul july",
    "agosto ago august aug",
    "septiembre setiembre sep sept set september",
    "octubre oct october",
    "noviembre nov november",
    "diciembre dic december dec",
)
_MONTH_NUMBERS = {name: n for n, names in enumerate(_MONTHS, 1) for name in names.split()}

_TIME = r"(?:(?:t|,? +|:)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.? ?m\.?)?"
_TIME += r" ?(?:z|utc|[+-]\d\d(?::?\d\d)?)?)?$"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_YEAR_FIRST = r"^(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)" + _TIME
_COMPACT = r"^(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:[.,]0+)?" + _TIME
_YEAR_LAST = r"^(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.]" + _YEAR + _TIME
_NAMED = r"^(?P<day>\d\d?)(?: de |[-/. ])?(?P<month>[a-z]+)\.?(?: del? |,? |[-/])?" + _YEAR + _TIME
_NAME_FIRST = r"^(?P<month>[a-z]+)\.? (?P<day>\d\d?),? " + _YEAR + _TIME
_DAY_NUMBER = r"^(?P<day>\d{4,5})(?:[.,]\d+)?$"


class Written:
    """The parts of dates written as text, before the file's style says what they mean."""

    def __init__(self, texts: pa.Array) -> None:
        self.texts = pc.utf8_lower(pc.utf8_ltrim(texts, cells.STORED))
        self.year, self.month, self.day = np.zeros((3, len(texts)), np.int64)
        self.short_year = np.zeros(len(texts), np.bool_)
        self._unread = cells.lengths(texts) > 0
        self._read(_YEAR_FIRST)
        self.numeric = self._read(_YEAR_LAST)  # held as if the day came first
        self._read(_COMPACT)
        self.day_number = self._read(_DAY_NUMBER)
        self.day_number &= (self.day >= DAY_NUMBERS[0]) & (self.day <= DAY_NUMBERS[1])
        self._read(_NAMED)
        self._read(_NAME_FIRST)

    def styles(self) -> dict[str, Mask]:
        """Which texts can have only one order, which `either_order`, and which need a setting."""
        day, month = self.day, self.month
        possible = self.numeric & (day > 0) & (month > 0)
        return {
            "dmy": possible & (day > 12) & (day <= 31) & (month <= 12),
            "mdy": possible & (month > 12) & (month <= 31) & (day <= 12),
            "ymd": possible & (day > 31) & (month <= 12) & self.short_year,
            "either_order": possible & (day <= 12) & (month <= 12) & (day != month),
            "year_last": possible,
            "swappable": ~self.numeric & (month > 0) & (day <= 12) & (day != month),
            "unswappable": ~self.numeric & (month > 0) & (day > 12),
            "short_year": self.short_year,
            "day_number": self.day_number,
            "full_date": (month > 0) & ~self.short_year,
        }

    def days(self, layout: Layout, open_ended: bool = False) -> Floats:
        """Days since 1970; NaN for what is no date."""
        year, month, day, numeric = self.year, self.month, self.day, self.numeric
        if layout.date_order == "mdy":
            month, day = np.where(numeric, day, month), np.where(numeric, month, day)
        elif layout.date_order == "ymd":
            year, day = np.where(numeric, day, year), np.where(numeric, year, day)
        if (start := layout.century_start) is not None:
            year = np.where(self.short_year, start + (year - start) % 100, year)
        months = (year - 1970) * 12 + month - 1
        first, following = (
            (months + n).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
            for n in (0, 1)
        )
        valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
        days = np.where(valid, first + day - 1, np.nan)
        if layout.day_zero is not None:
            days = np.where(self.day_number, self.day + (layout.day_zero - _EPOCH).days, days)
        return np.where(is_plausible(days, open_ended), days, np.nan)

    def _read(self, pattern: str) -> Mask:
        found = np.zeros_like(self._unread)
        if not self._unread.any():
            return found
        parts = pc.extract_regex(self.texts.filter(from_numpy(self._unread)), pattern)
        found[self._unread] = present(parts)
        parts = parts.drop_null()
        for field, digits in zip(parts.type, parts.flatten(), strict=True):
            getattr(self, field.name)[found] = _whole_numbers(digits)
            if field.name == "year":
                self.short_year[found] = cells.lengths(digits) == 2
        self._unread &= ~found
        return found


def _whole_numbers(texts: pa.Array) -> Integers:
    if cells.only(texts, b"0123456789"):
        return to_numpy(texts.cast(pa.int64()))
    positions = to_numpy(pc.index_in(texts, strings(list(_MONTH_NUMBERS))), -1)
    return np.take([*_MONTH_NUMBERS.values(), 0], positions)


def is_plausible(days: Floats | Integers, open_ended: bool = False) -> Mask:
    return (days >= _FIRST_DAY) & (days <= (_END_OF_TIME if open_ended else _LAST_DAY))


def stored(array: pa.Array) -> pa.Array:
    """Dates or timestamps as date32; a timestamp gives the date in its own time zone."""
    if pa.types.is_date32(array.type):
        return array
    days = np.clip(local_seconds(array) // 86_400, _FIRST_DAY - 1, _END_OF_TIME)
    return from_numpy(days.astype(np.int32), present(array), pa.date32())


def local_seconds(array: pa.Array) -> Integers:
    if pa.types.is_date64(array.type):
        return np.asarray(to_numpy(array) // 1000)
    if array.type.tz not in (None, "UTC"):
        array = pc.local_timestamp(array)
    return np.asarray(to_numpy(array) // _TICKS_A_SECOND[array.type.unit])

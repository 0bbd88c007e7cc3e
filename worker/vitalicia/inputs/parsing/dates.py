"""Dates as stored and as written: ISO, 31/12/2025, 20251231, 31-dic-2025, day numbers."""

from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.arrays import Floats, Integers, Mask, from_numpy, present, strings, to_numpy
from vitalicia.inputs.parsing import cells
from vitalicia.inputs.parsing.vocabulary import MONTHS
from vitalicia.schemas.reading import DateOrigin, Layout

EXCEL_DAY_ZERO = date(1899, 12, 30)
EXCEL_1904_DAY_ZERO = date(1904, 1, 1)
# By --date-origin: the date of 0, and how many the number gains in a day.
ORIGINS: dict[DateOrigin, tuple[date, int]] = {
    "excel": (EXCEL_DAY_ZERO, 1),
    "excel-1904": (EXCEL_1904_DAY_ZERO, 1),
    "sas": (date(1960, 1, 1), 1),
    "unix": (date(1970, 1, 1), 1),
    "sas-seconds": (date(1960, 1, 1), 86_400),
    "unix-seconds": (date(1970, 1, 1), 86_400),
    "unix-milliseconds": (date(1970, 1, 1), 86_400_000),
    "spss": (date(1582, 10, 14), 86_400),
}
# In Excel's count, a number below this range is more likely a year or an age; it ends with 2099.
DAY_NUMBERS = (2201, 73050)


def day_count(day: date) -> int:
    """Days since 1970, as Arrow holds a date."""
    return (day - date(1970, 1, 1)).days


FIRST_DAY, LAST_DAY = day_count(date(1800, 1, 1)), day_count(date(2199, 12, 31))
_END_OF_TIME = day_count(date.max)
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

_ZONE_NAME = r"(?:z|utc|gmt|[a-z]{1,3}t|[a-z]+/[a-z_/]+)"
_ZONE = rf" ?{_ZONE_NAME}? ?(?:[+-]\d\d?(?::?\d\d){{0,2}})? ?(?:\[.+\]|\(.+\)|{_ZONE_NAME})?"
_CLOCK = r"\d\d?[:.]\d\d(?:[:.]\d\d(?:[.,:]\d+)?)?(?: ?[ap]\.? ?m\.?)?"
_TIME = rf"(?:(?:t|,? +|[:_-]){_CLOCK}{_ZONE})?$"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_YEAR_FIRST = r"^(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)" + _TIME
_COMPACT = r"^(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
_COMPACT += rf"(?:(?:[.,]0+)?{_TIME}|[t _]?[0-2]\d[0-5]\d[0-5]\d(?:[.,]\d+)?{_ZONE}$)"
_YEAR_LAST = r"^(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.]" + _YEAR + _TIME
_NAMED = r"^(?P<day>\d\d?)(?: de |[-/. ])?(?P<month>[a-z]+)\.?(?: del? |,? |[-/])?" + _YEAR + _TIME
_NAME_FIRST = r"^(?P<month>[a-z]+)\.? (?P<day>\d\d?),? " + _YEAR + _TIME
_YEAR_AFTER_TIME = rf"^(?P<month>[a-z]+) (?P<day>\d\d?) {_CLOCK}{_ZONE} (?P<year>\d{{4}})$"
_NUMBER = r"^(?P<number>-?\d{1,14})(?:[.,]\d+)?$"
_WEEKDAY = r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|lunes|martes|mi.rcoles|jueves|viernes"
_WEEKDAY += r"|s.bado|domingo),? "
_WRAPPED = r"^(?:\{(?:ts|d) ?'|(?:timestamp|date) '|['#])(.+?)(?:'\}|['#])$"
# Midnight in Spain, written in UTC.
_UTC_MIDNIGHT = r"[t :]2[23]:00(?::00(?:[.,]0+)?)?(?: ?(?:z|utc|gmt|\+00(?::?00)?))?$"


class WrittenDates:
    """The parts of dates written as text, before the file's format says which is the day."""

    def __init__(self, texts: pa.Array) -> None:
        self.texts = pc.ascii_lower(pc.utf8_ltrim(texts, cells.STORED))
        self.year, self.month, self.day, self.number = np.zeros((4, len(texts)), np.int64)
        self.short_year = np.zeros(len(texts), np.bool_)
        self._unread = cells.lengths(texts) > 0
        self.numeric = self._read_ten_characters()  # held as if the day came first
        self._read(_YEAR_FIRST)
        self.numeric |= self._read(_YEAR_LAST)
        self._read(_COMPACT)
        self.is_number = self._read(_NUMBER)
        self._read(_NAMED)
        if self._unread.any():
            for pattern, plainer in ((r"[\s\p{Zs}]+", " "), (_WRAPPED, r"\1"), (_WEEKDAY, "")):
                self.texts = cells.replace(self.texts, pattern, plainer)
            self.numeric |= self._read(_YEAR_LAST)
            for pattern in (_YEAR_FIRST, _NAMED, _NAME_FIRST, _YEAR_AFTER_TIME):
                self._read(pattern)
        self.day_number = self.is_number & (self.number >= DAY_NUMBERS[0])
        self.day_number &= self.number <= DAY_NUMBERS[1]

    def styles(self) -> dict[str, Mask]:
        """Which texts show each way of writing dates, such as `dmy`, or suit `either_order`."""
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
            "negative_number": self.is_number & (self.number < 0) & (self.number > -DAY_NUMBERS[1]),
            "large_number": self.is_number & (np.abs(self.number) >= 10**8),
            "before_1925": self.day_number & (self.number < 9133),
            "before_1970": self.day_number & (self.number < 25569),
            "utc_midnight": self._is_utc_midnight(),
        }

    @property
    def is_date(self) -> Mask:
        """Which texts are meant as dates, whether or not there is such a day."""
        is_far = self.is_number & (np.abs(self.number) > 10**8)
        return np.asarray((self.month > 0) | self.day_number | is_far)

    def days(self, layout: Layout, open_ended: bool = False) -> Floats:
        """Each date in days since 1970, or NaN where the text is no date."""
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
            is_number = self.is_number
            if layout.ticks_a_day > 1:  # eight digits are then no year, month and day
                self._unread = cells.lengths(self.texts) > 0
                is_number = self._read(_NUMBER)
            elif layout.day_zero in (EXCEL_DAY_ZERO, EXCEL_1904_DAY_ZERO):
                is_number = self.day_number | (is_number & open_ended & (self.number > 10**4))
            counted = self.number // layout.ticks_a_day + day_count(layout.day_zero)
            days = np.where(is_number, counted, days)
        return np.where(is_plausible(days, open_ended), days, np.nan)

    def _is_utc_midnight(self) -> Mask:
        if cells.lengths(self.texts).max(initial=0) <= 10:
            return np.zeros(len(self.texts), np.bool_)
        return cells.matches(self.texts, _UTC_MIDNIGHT)

    def _read_ten_characters(self) -> Mask:
        """Read 2025-12-31 and 31/12/2025 without a pattern, and say which have the year last."""
        year_last, rows = np.zeros_like(self._unread), np.flatnonzero(self._unread)
        if not (cells.lengths(self.texts)[rows] == 10).all():
            return year_last
        data = np.frombuffer(cells.content(self.texts), np.uint8).reshape(-1, 10).T.copy()
        is_mark, digits = (data >= ord("-")) & (data <= ord("/")), data - np.uint8(ord("0"))
        for shape in ("yyyy-mm-dd", "dd-mm-yyyy"):
            letters = np.array(list(shape))
            fits = is_mark[letters == "-"].all(0) & (digits[letters != "-"] < 10).all(0)
            if fits.any():
                fitting = rows[fits]
                for part, letter in ((self.year, "y"), (self.month, "m"), (self.day, "d")):
                    value = np.zeros(len(rows), np.int16)
                    for digit in digits[letters == letter]:
                        value = 10 * value + digit
                    part[fitting] = value[fits]
                self._unread[fitting], year_last[fitting] = False, shape[0] == "d"
        return year_last

    def _read(self, pattern: str) -> Mask:
        matched = np.zeros_like(self._unread)
        if not self._unread.any():
            return matched
        parts = pc.extract_regex(self.texts.filter(from_numpy(self._unread)), pattern)
        matched[self._unread] = present(parts)
        parts = parts.drop_null()
        for field, digits in zip(parts.type, parts.flatten(), strict=True):
            getattr(self, field.name)[matched] = _whole_numbers(digits)
            if field.name == "year":
                self.short_year[matched] = cells.lengths(digits) == 2
        self._unread &= ~matched
        return matched


def _whole_numbers(texts: pa.Array) -> Integers:
    if cells.only(texts, b"-0123456789"):
        return to_numpy(texts.cast(pa.int64()))
    positions = to_numpy(pc.index_in(texts, strings(list(MONTHS))), -1)
    return np.take([*MONTHS.values(), 0], positions)


def from_iso(array: pa.Array) -> pa.Array | None:
    """The texts as date32 if all are plausible ISO dates, which is fast to read; else None."""
    if not cells.is_text(array.type) or array.null_count == len(array):
        return None
    first = array[int(present(array).argmax())].as_buffer().to_pybytes()
    if first[4:5] != b"-" or len(first) != 10:  # a cast that fails takes long to do so
        return None
    try:
        days = array.cast(pa.date32())
    except pa.ArrowException:
        return None
    return days if is_plausible(to_numpy(days)).all() else None


def is_plausible(days: Floats | Integers, open_ended: bool = False) -> Mask:
    return (days >= FIRST_DAY) & (days <= (_END_OF_TIME if open_ended else LAST_DAY))


def stored(array: pa.Array) -> pa.Array:
    """Dates or timestamps as date32; a timestamp gives the date in its own time zone."""
    if pa.types.is_date32(array.type):
        return array
    days = np.clip(local_seconds(array) // 86_400, FIRST_DAY - 1, _END_OF_TIME)
    return from_numpy(days.astype(np.int32), present(array), pa.date32())


def local_seconds(array: pa.Array) -> Integers:
    if pa.types.is_date64(array.type):
        return np.asarray(to_numpy(array) // 1000)
    if array.type.tz not in (None, "UTC"):
        array = pc.local_timestamp(array)
    return np.asarray(to_numpy(array) // _TICKS_A_SECOND[array.type.unit])

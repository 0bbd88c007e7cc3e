"""Policy months: calendar months from a date, clipped to the month's last day."""

from datetime import date, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.numerics.compiled import inlined

Days = NDArray[np.int32]

FIRST_YEAR, LAST_YEAR = 1850, 2149


def day_number(day: date) -> int:
    """Days since 1970, as Arrow stores a date."""
    return (day - date(1970, 1, 1)).days


def to_date(number: int) -> date:
    return date(1970, 1, 1) + timedelta(number)


FIRST_DAY = day_number(date(FIRST_YEAR, 1, 1))
LAST_DAY = day_number(date(LAST_YEAR, 12, 31))

# Months are numbered from January of FIRST_YEAR. Looking dates up beats NumPy's conversions.
_MONTHS = np.arange(12 * (FIRST_YEAR - 1970), 12 * (LAST_YEAR + 200 - 1970)).astype("datetime64[M]")
_MONTH_STARTS = _MONTHS.astype("datetime64[D]").astype(np.int32)
_MONTH_LENGTHS = np.diff(_MONTH_STARTS).astype(np.int16)
_MONTH = np.repeat(np.arange(len(_MONTH_LENGTHS), dtype=np.int16), _MONTH_LENGTHS)
_DAY = (np.arange(len(_MONTH)) + FIRST_DAY - _MONTH_STARTS[_MONTH] + 1).astype(np.int8)
# A month's last day completes a policy month that began on any day.
_DAY_REACHED = np.where(_MONTH_LENGTHS[_MONTH] == _DAY, 31, _DAY).astype(np.int8)


def check_valuation_date(day: date) -> None:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise InputError(
            _(
                "the valuation date must be in the years {first_year} to {last_year}",
                first_year=FIRST_YEAR,
                last_year=LAST_YEAR,
            )
        )


def _look_up(table: NDArray[Any], days: Days) -> NDArray[Any]:
    return table.take(days - np.int64(FIRST_DAY), mode="clip")


def calendar_year(days: Days) -> NDArray[Any]:
    return np.asarray(_look_up(_MONTH, days) // 12 + FIRST_YEAR)


def month_of_year(days: Days) -> NDArray[Any]:
    """The calendar month of each day, from 0 for January."""
    return np.asarray(_look_up(_MONTH, days) % 12)


def completed_months(start: Days, end: Days) -> NDArray[np.int16]:
    unfinished = _look_up(_DAY_REACHED, end) < _look_up(_DAY, start)
    return np.asarray(_look_up(_MONTH, end) - _look_up(_MONTH, start) - unfinished)


def add_months(start: Days, months: NDArray[Any]) -> Days:
    return np.asarray(policy_month_start(np.clip(start, FIRST_DAY, LAST_DAY), months))


@inlined
def policy_month_start(issued: Any, months: Any) -> Any:
    """The day on which that policy month begins, for one policy or for arrays of them."""
    month = calendar_month(issued) + months
    day = np.minimum(issued - _MONTH_STARTS[calendar_month(issued)], _MONTH_LENGTHS[month] - 1)
    return _MONTH_STARTS[month] + day


@inlined
def calendar_month(day: Any) -> Any:
    """The number of a day's month, counted from January of FIRST_YEAR."""
    return _MONTH[day - FIRST_DAY]


def months_between(issued: Days, days: Days) -> Floats:
    """Whole policy months plus the share of the next; negative before the issue date."""
    days = np.clip(days, FIRST_DAY + 31, LAST_DAY)
    months = completed_months(issued, days)
    begins, ends = add_months(issued, months), add_months(issued, months + 1)
    return np.asarray(months + (days - begins) / (ends - begins))


def months_elapsed(issued: Days, valuation_date: date) -> Floats:
    """`months_between` issue and the valuation date, but -1 before the issue date."""
    return _look_up(_elapsed_by_issue_day(valuation_date), issued)


@lru_cache(maxsize=4)
def _elapsed_by_issue_day(valuation_date: date) -> Floats:
    today = np.array(day_number(valuation_date), np.int32)
    issued = np.arange(FIRST_DAY, int(today) + 1, dtype=np.int32)
    return np.append(months_between(issued, today), -1)

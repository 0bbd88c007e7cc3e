"""When a schedule's valuation dates fall due."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from vitalicia.schemas.schedule import Schedule

DAY = timedelta(days=1)


def due_at(schedule: Schedule, day: date) -> datetime:
    """When the date falls due: the first of two repeated times, an hour after a skipped one."""
    start = day + schedule.lag_days * DAY
    return datetime.combine(start, schedule.time, ZoneInfo(schedule.timezone)).astimezone(UTC)


def valuation_dates(schedule: Schedule, start: date, step: timedelta) -> Iterator[date]:
    """The schedule's dates from `start`, without end: forwards by DAY, or backwards by -DAY."""
    day = start
    while True:
        skipped = {"weekdays": day.weekday() > 4, "month_ends": (day + DAY).day > 1}
        if not skipped.get(schedule.dates):
            yield day
        day += step


def last_due(schedule: Schedule, now: datetime) -> date:
    days = valuation_dates(schedule, now.date() + DAY, -DAY)
    return next(day for day in days if due_at(schedule, day) <= now)


def next_due(schedule: Schedule, now: datetime) -> datetime:
    start = max(last_due(schedule, now) + DAY, schedule.start or date.min)
    return due_at(schedule, next(valuation_dates(schedule, start, DAY)))

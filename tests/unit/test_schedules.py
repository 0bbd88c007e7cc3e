from datetime import UTC, date, datetime, timedelta
from itertools import groupby

import pytest

from support import ROOT
from vitalicia.errors import InputError
from vitalicia.queue.schedule.beat import read_schedules
from vitalicia.queue.schedule.calendar import due_at, last_due, next_due
from vitalicia.schemas.schedule import Schedule
from vitalicia.storage import Location

KEYS = {"portfolio": "/in/{date}", "out": "/runs", "time": "02:30", "timezone": "Europe/Madrid"}


def schedule(**changes):
    return Schedule.parse(KEYS | changes, "schedule")


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("day", "due"),
    [
        ("2026-03-28", "2026-03-28 01:30"),
        ("2026-03-29", "2026-03-29 01:30"),  # the clocks skip 02:30
        ("2026-03-30", "2026-03-30 00:30"),
        ("2026-10-25", "2026-10-25 00:30"),  # the clocks pass 02:30 twice
        ("2026-10-26", "2026-10-26 01:30"),
    ],
)
def test_a_date_falls_due_by_the_local_clock(day, due):
    assert due_at(schedule(), date.fromisoformat(day)) == utc(due)


@pytest.mark.parametrize("zone", ["Europe/Madrid", "Pacific/Kiritimati", "America/Santiago"])
@pytest.mark.parametrize("time", ["00:00", "02:30", "23:30"])
def test_every_date_of_a_year_comes_up_once_and_in_order(zone, time):
    nightly, start = schedule(timezone=zone, time=time), utc("2026-01-01")
    moments = (start + timedelta(hours=hours) for hours in range(365 * 24))
    days = [day for day, _ in groupby(last_due(nightly, now) for now in moments)]
    assert days == [days[0] + timedelta(days=n) for n in range(len(days))]
    assert len(days) in (365, 366)


@pytest.mark.parametrize(
    ("changes", "last", "following"),
    [
        ({}, "2026-03-01", "2026-03-02 01:30"),
        ({"lag_days": 1}, "2026-02-28", "2026-03-02 01:30"),
        ({"dates": "weekdays", "lag_days": 1}, "2026-02-27", "2026-03-03 01:30"),
        ({"dates": "month_ends", "lag_days": 2}, "2026-01-31", "2026-03-02 01:30"),
        ({"start": "2026-07-01"}, "2026-03-01", "2026-07-01 00:30"),
    ],
)
def test_the_last_and_next_runs_seen_from_a_sunday(changes, last, following):
    now = utc("2026-03-01 12:00")
    assert str(last_due(schedule(**changes), now)) == last
    assert next_due(schedule(**changes), now) == utc(following)


def test_the_example_gives_each_night_its_own_id_portfolio_and_folder():
    [(name, nightly)] = read_schedules(Location.of(ROOT / "deploy" / "schedule.toml")).items()
    job = nightly.job(name, date(2025, 12, 31))
    assert (job.id, job.out) == ("nightly-2025-12-31", "/data/runs/nightly/2025-12-31")
    assert job.portfolio == "/data/portfolios/book-20251231.parquet"


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"timezone": "Europe/Madriz"}, "not a time zone"),
        ({"timezone": "Europe"}, "not a time zone"),
        ({"time": "25:00"}, "time"),
        ({"time": 2}, "02:30"),
        ({"time": "02:30+01:00"}, "timezone"),
        ({"portfolio": "/in/{day}"}, "a pattern is"),
        ({"portfolio": "/in/{date:%H}"}, "a pattern is"),
        ({"out": "/runs/{date:%Y-%m}"}, "same folder"),
        ({"confidence": 0.9}, "process_risk"),
        ({"keep_month_ends": False}, "only with keep_days"),
        ({"keep_days": 30, "dates": "month_ends"}, "keep_month_ends = false"),
        ({"wait_for": "{day}.done"}, "a pattern is"),
        ({"timzone": "UTC"}, "did you mean timezone"),
    ],
)
def test_a_mistake_in_a_schedule_is_named(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        schedule(**changes)

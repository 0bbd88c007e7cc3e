"""A schedule's limits, and the nights and files that retention must spare."""

import errno
import os
import re
import shutil
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq

from nights import Nights, today_at_the_far_side_of_the_clock
from support import ROOT
from vitalicia.storage import Location


def reject_every_row(nights, day):
    rows = pq.read_table(nights.cluster.portfolio).slice(0, 100)
    rows = rows.set_column(rows.column_names.index("product"), "product", pa.array(["?"] * 100))
    pq.write_table(rows, nights.cluster.root / f"{nights.name}-{day.replace('-', '')}.parquet")


def test_a_night_with_every_row_rejected_shows_in_the_check_the_event_and_the_metrics(shared):
    clock, day = today_at_the_far_side_of_the_clock()
    nights, run = Nights(shared, "void", **clock), f"void-{day}"
    reject_every_row(nights, str(day))
    assert nights.look(f"{day} {clock['time']}") == {str(day): "finished"}
    breach = "100 of 100 rows were rejected (max_rejected_share is 0.01); no policy was valued"
    assert shared.redis.xrevrange("vitalicia:events", count=1)[0][1]["breach"] == breach
    line = f"{run} breaches its limits: {breach}"
    assert line in shared.command("status", "--check", expect=1).stdout
    assert 'schedule="void",trouble="breach"} 1' in shared.command("status", "--metrics").stdout
    shared.command("accept", run)
    assert nights.problems(f"{day} {clock['time']}") == []


def test_a_change_beyond_the_limits_is_a_breach_until_they_are_raised(shared):
    nights, moment = Nights(shared, "jumpy"), "2026-02-03 03:00"
    for day, rows in (("01", 400), ("02", 410), ("03", 200)):
        nights.value(f"2026-02-{day}", rows)
    [problem] = nights.problems(moment)
    assert "the rows valued went from 410 on 2026-02-02 to 200" in problem
    reserves = [nights.summary(f"2026-02-0{day}")["totals"]["contractual_reserve"] for day in "23"]
    assert (
        "contractual reserve went from {:,.2f} on 2026-02-02 to {:,.2f}".format(*reserves)
        in problem
    )
    nights.edit(max_policies_change=0.6)
    nights.look(moment)
    assert ["rows valued" in problem for problem in nights.problems(moment)] == [False]
    nights.edit(max_reserves_change=1)
    nights.look(moment)
    assert nights.problems(moment) == []


def test_each_months_last_good_night_is_spared_whatever_the_calendar_says(shared):
    nights = Nights(shared, "closes", dates="weekdays", keep_days=1)
    for day in ("01-29", "01-30", "02-25", "02-26", "03-02", "03-03"):  # none on 27 February
        nights.value(f"2026-{day}")
    nights.edit(dates="daily")
    nights.look("2026-03-20 02:00")
    assert nights.kept() == ["01-30", "02-26", "03-03"]


def test_a_bad_night_supersedes_none_until_it_is_accepted(shared):
    nights = Nights(shared, "empty", keep_days=1, keep_month_ends=False)
    for day in ("02-01", "02-02"):
        nights.value(f"2026-{day}")
    reject_every_row(nights, "2026-02-03")
    nights.look("2026-02-03 02:00")
    nights.value("2026-02-04", rows=5)
    nights.look("2026-02-10 02:00")
    assert nights.kept() == ["02-02", "02-03", "02-04"]
    shared.command("accept", "empty/2026-02-04")
    nights.look("2026-02-11 02:00")
    assert nights.kept() == ["02-04"]


def test_no_file_that_has_changed_is_deleted(shared):
    nights, folder = Nights(shared, "edited"), shared.root / "edited" / "2026-02-01"
    for day in ("02-01", "02-02"):
        nights.value(f"2026-{day}")
    edited = ["basis/basis.toml", "job.json", "report.html", "summary.xlsx"]
    for name in edited:
        (folder / name).write_bytes((folder / name).read_bytes() + b" ")
    part = folder / "results" / "part-000000.parquet"
    before = part.stat()
    part.write_bytes(part.read_bytes()[::-1])
    os.utime(part, ns=(before.st_atime_ns, before.st_mtime_ns))
    nights.edit(keep_days=1)
    for day in (10, 11):
        nights.look(f"2026-02-{day} 02:00")
        left = {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}
        assert left == {*edited, "results/part-000000.parquet"}


def test_a_full_disk_is_given_space_and_no_drafts(shared, monkeypatch):
    nights, folder = Nights(shared, "full"), shared.root / "full" / "2026-02-01"
    for day in ("02-01", "02-02"):
        nights.value(f"2026-{day}")

    @contextmanager
    def no_space(location):
        location.path.parent.mkdir(exist_ok=True)
        raise OSError(errno.ENOSPC, "No space left on device")
        yield

    nights.edit(keep_days=1)
    with monkeypatch.context() as patch:
        patch.setattr(Location, "writing", no_space)
        for second in (0, 1):
            nights.look(f"2026-02-10 02:00:{second}0")
    assert {path.name for path in folder.rglob("*")} == {
        "job.json",
        "manifest.json",
    }
    nights.look("2026-02-10 02:00:20")
    assert (folder.exists(), nights.kept()) == (False, ["02-02"])


def test_a_night_that_version_1_0_wrote_is_judged_and_removed_like_any_other(shared):
    nights = Nights(shared, "stored", keep_days=1, keep_month_ends=False)
    folder = shared.root / "stored" / "2025-12-31"
    shutil.copytree(ROOT / "tests" / "data" / "run-format-1" / "run", folder)
    for name in ("job.json", "manifest.json"):
        text = re.sub(r'"id": "[^"]+"', '"id": "stored-2025-12-31"', (folder / name).read_text())
        (folder / name).write_text(text)
    nights.look("2026-01-05 02:00")
    assert nights.kept() == ["12-31"]
    nights.edit(max_rejected_share=1, max_policies_change=100, max_reserves_change=1e6)
    nights.value("2026-01-06")
    nights.look("2026-01-07 02:00")
    assert (folder.exists(), nights.kept()) == (False, ["01-06"])

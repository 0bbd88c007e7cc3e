"""Deliveries, retries, retention, and what an operator is told."""

import json
import shutil

import pyarrow.parquet as pq
import pytest

from cluster import part, until
from nights import Nights, today_at_the_far_side_of_the_clock
from vitalicia.queue.schedule.beat import read_schedules
from vitalicia.queue.schedule.timetable import broker_time, entries, publish
from vitalicia.storage import Location


def deliver_part(nights, day, index):
    (folder := nights.cluster.root / f"{nights.name}-{day}").mkdir(exist_ok=True)
    rows = pq.read_table(nights.cluster.portfolio).slice(100 * index, 100)
    pq.write_table(rows, folder / f"part-{index}.parquet")
    return folder


def test_a_folder_is_valued_once_it_has_stopped_changing_and_flagged_if_it_changes_again(shared):
    nights, day = Nights(shared, "slow", portfolio="slow-{date}"), "2026-02-01"
    for index, moment in enumerate(("02:00:00", "02:00:50")):
        folder = deliver_part(nights, day, index)
        assert nights.look(f"{day} {moment}") == {day: "missing_input"}
    assert nights.look(f"{day} 02:01:40") == {day: "missing_input"}
    assert nights.look(f"{day} 02:01:50") == {day: "finished"}
    assert nights.summary(day)["rows"] == 200
    assert shared.events(f"slow-{day}") == ["started", "finished"]

    def is_flagged():
        nights.look(f"{day} 03:00")
        return shared.ledger.status(f"slow-{day}").input_changed

    deliver_part(nights, day, 1)  # the same again
    assert is_flagged() is False
    deliver_part(nights, day, 2)
    assert is_flagged()
    assert "Input changed   yes" in shared.command("status", f"slow/{day}").stdout
    shutil.rmtree(folder)  # archived
    assert is_flagged() is False


def test_a_night_waits_for_its_marker(shared):
    day = "2026-02-01"
    nights = Nights(shared, "marked", portfolio="marked-{date}", wait_for="_SUCCESS")
    folder = deliver_part(nights, day, 0)
    for moment in ("02:00", "09:00"):
        assert nights.look(f"{day} {moment}") == {day: "missing_input"}
    assert "_SUCCESS does not exist" in shared.ledger.status(f"marked-{day}").reason
    deliver_part(nights, day, 1)
    (folder / "_SUCCESS").touch()
    assert nights.look(f"{day} 09:01") == {day: "finished"}
    assert nights.summary(day)["rows"] == 200


def test_a_spoilt_or_deleted_night_costs_the_next_only_its_movement(shared):
    nights = Nights(shared, "holes")
    for day in range(1, 5):
        nights.deliver(f"2026-02-0{day}", rows=10)
    nights.look("2026-02-01 02:00")
    (shared.root / "holes" / "2026-02-01" / "summary.json").unlink()
    assert nights.look("2026-02-02 02:00")["2026-02-02"] == "finished"
    assert nights.look("2026-02-04 02:00")["2026-02-03"] == "missed"
    second = nights.summary("2026-02-02")
    shutil.rmtree(shared.root / "holes" / "2026-02-02")
    shared.command("resume", "holes-2026-02-03")
    for summary in (second, nights.summary("2026-02-03")):
        assert summary["movement"] is None
        assert any("No movement is shown" in text for text in summary["warnings"])


def test_a_passing_failure_is_retried_a_few_times_and_a_bad_input_is_not(shared):
    nights, run = Nights(shared, "flaky", retries=1), "flaky-2026-02-01"

    def look_later():
        shared.ledger.annotate(run, ended_at=shared.ledger.now() - 601)
        return nights.look("2026-02-01 03:00")["2026-02-01"]

    nights.deliver("2026-02-01", rows=10)
    full = shared.fault("fill", part("flaky/2026-02-01", 0))
    for moment in ("02:00", "02:01"):
        assert nights.look(f"2026-02-01 {moment}") == {"2026-02-01": "failed"}
    assert [look_later(), look_later()] == ["failed", "failed"]
    assert shared.events(run) == ["started", "failed"] * 2
    full.end()
    nights.edit(retries=2)
    assert (look_later(), shared.ledger.status(run).retries) == ("finished", 2)

    run = "flaky-2026-02-02"
    (shared.root / "flaky-20260202.parquet").write_text("PAR1 cut short")
    nights.look("2026-02-02 02:00")
    shared.ledger.annotate(run, ended_at=1)
    nights.look("2026-02-02 03:00")
    assert shared.events(run) == ["started", "failed"]


def test_a_disabled_schedule_starts_nothing_and_misses_nothing(shared):
    nights = Nights(shared, "paused", enabled=False, start="2026-02-01")
    nights.deliver("2026-02-03", rows=10)
    assert nights.look("2026-02-01 02:00") == nights.look("2026-02-03 02:00") == {}
    assert "disabled" in shared.command("status").stdout
    nights.edit(enabled=True)
    assert nights.look("2026-02-03 02:01") == {"2026-02-03": "finished"}


@pytest.mark.parametrize("out", ["{date}", "{date:%Y/%m}/day-{date:%d}"])
def test_retention_removes_only_the_schedules_own_old_nights(shared, out):
    name = f"kept{len(out)}"
    nights = Nights(shared, name, out=f"{name}/{out}", dates="weekdays")
    days = ["01-26", "01-27", "01-28", "01-29", "01-30", "02-02", "02-03"]
    for day in days:
        nights.deliver(f"2026-{day}", rows=10)
        nights.look(f"2026-{day} 02:00")
    folders = {d: shared.root / shared.ledger.status(f"{name}-2026-{d}").out for d in days}
    (folders["01-27"] / "signed.pdf").write_text("mine")
    by_hand = [shared.root / f"{name}-20260128.parquet", "--date", "2026-01-28", "--overwrite"]
    shared.command("run", *by_hand, "--basis", shared.basis, "--out", folders["01-28"])
    folders["01-29"].rename(shared.root / f"{name}-archive")
    folders["01-29"].symlink_to(shared.root / f"{name}-archive")
    nights.edit(keep_days=1)
    nights.look("2026-02-03 03:00")

    def finished():
        return [day for day in days if (folders[day] / "manifest.json").exists()]

    # Friday the 30th is January's last good night.
    assert finished() == ["01-28", "01-29", "01-30", "02-02", "02-03"]
    assert not folders["01-26"].exists()
    assert [path.name for path in folders["01-27"].iterdir()] == ["signed.pdf"]
    nights.edit(keep_month_ends=False)
    nights.look("2026-02-20 02:00")
    assert finished() == ["01-28", "01-29", "02-03"]


def test_check_metrics_events_and_log_tell_of_a_night_in_trouble(cluster):
    def check(expect):
        return cluster.command("status", "--check", expect=expect).stdout

    def metrics(expect=0):
        lines = cluster.command("status", "--metrics", expect=expect).stdout.splitlines()
        return dict(line.removeprefix("vitalicia_").split() for line in lines if line[0] != "#")

    clock, day = today_at_the_far_side_of_the_clock()
    nights, run = Nights(cluster, "idle", **clock), f"idle-{day}"
    cluster.start("beat", "--schedule", nights.file)
    until(lambda: cluster.redis.exists("vitalicia:schedule:idle"))
    assert f"{run}  missed" in cluster.command("status").stdout
    assert f"no worker is running\n{run} was missed" in check(1)
    assert metrics()['schedule_troubled_nights{schedule="idle",trouble="missed"}'] == "1"
    until(lambda: cluster.logged("night missed", run=run))
    assert (cluster.events(run), cluster.redis.llen("celery")) == (["missed"], 0)

    cluster.worker(concurrency=1)
    until(lambda: cluster.ledger.status(run).state == "missing_input")
    assert check(1).startswith(f"{run} is overdue")
    (cluster.root / "late").write_text("PAR1 cut short")
    (cluster.root / "late").rename(cluster.root / f"idle-{day:%Y%m%d}.parquet")
    until(lambda: cluster.ledger.status(run).state == "failed")
    assert check(1).startswith(f"{run} failed")
    cluster.command("cancel", run)
    assert check(0) == "Nothing needs attention.\n"
    nights.deliver(str(day), rows=10)
    cluster.command("resume", run)
    found = metrics()
    assert (found["problems"], found['schedule_last_policies{schedule="idle"}']) == ("0", "10")

    nights.file.write_text("# [schedules.idle]\n")
    until(lambda: not json.loads(cluster.command("status", "--json").stdout)["schedules"])
    cluster.broker.kill()
    assert metrics(expect=1) == {"broker_up": "0"}


def test_a_schedule_that_no_scheduler_reads_is_withdrawn_or_reported(cluster):
    ledger, schedule = cluster.ledger, read_schedules(Location.of(Nights(cluster, "a").file))["a"]

    def publish_later(file, *names):
        for name in cluster.redis.hkeys("vitalicia:schedules"):
            cluster.redis.hset(f"vitalicia:schedule:{name}", "published_at", 1)
        publish(ledger, file, dict.fromkeys(names, schedule), broker_time(ledger))
        return [entry.name for entry in entries(ledger)]

    publish_later("old.toml", "kept", "dropped")
    publish_later("other.toml", "apart")
    publish_later("renamed.toml", "kept")
    assert publish_later("renamed.toml", "kept") == ["apart", "kept"]
    ledger.mark_present("schedulers", "of renamed.toml", 600)
    assert "no scheduler reads other.toml" in cluster.command("status", "--check", expect=1).stdout
    cluster.command("cancel", "apart")
    assert publish_later("renamed.toml", "kept") == ["kept"]
    assert "take it out of renamed.toml" in cluster.command("cancel", "kept", expect=2).stderr

import json
import re
import shutil
import tomllib
from datetime import timedelta

import pytest
import tomli_w

from cluster import CHUNKS, until
from nights import Nights, today_at_the_far_side_of_the_clock
from vitalicia.mortality.bundled import bundled_table


def test_two_beats_and_a_restart_run_a_night_once(shared):
    clock, day = today_at_the_far_side_of_the_clock()
    nights, run = Nights(shared, "twins", **clock), f"twins-{day}"
    nights.deliver(str(day))
    beats = [shared.start("beat", "--schedule", nights.file) for _ in range(2)]
    until(lambda: len(shared.ledger.present("schedulers")) == 2)
    assert shared.ended(run).state == "finished"
    for beat in beats:
        beat.terminate()
        assert beat.wait(30) == 0
    shared.redis.hdel("vitalicia:schedule:twins", "checked_at")
    beat = shared.start("beat", "--schedule", nights.file)
    until(lambda: shared.redis.hget("vitalicia:schedule:twins", "checked_at"))
    overview = json.loads(shared.command("status", "--json").stdout)
    beat.kill()
    assert (len(overview["workers"]), len(overview["schedulers"])) == (1, 1)
    assert overview["schedules"][0]["next_due"].startswith(str(day + timedelta(days=1)))
    assert shared.events(run) == ["started", "finished"]
    assert shared.parts_written(f"twins/{day}") == list(range(CHUNKS))


def test_each_night_runs_once_through_clock_changes_and_shows_its_movement(shared):
    nights = Nights(shared, "autumn")
    nights.deliver("2026-10-24", rows=500)
    nights.deliver("2026-10-25", rows=600)
    assert nights.look("2026-10-25 00:29") == {"2026-10-24": "finished"}
    # 02:30 in Madrid, 02:30 again, and then a clock that is set back by a day.
    for moment in ("2026-10-25 00:30", "2026-10-25 01:30", "2026-10-24 01:30", "2026-10-25 09:00"):
        assert nights.look(moment) == {"2026-10-24": "finished", "2026-10-25": "finished"}
    for day in ("2026-10-24", "2026-10-25"):
        assert shared.events(f"autumn-{day}") == ["started", "finished"]
    first, second = nights.summary("2026-10-24"), nights.summary("2026-10-25")
    assert first["movement"] is None
    assert (second["movement"]["previous_date"], second["movement"]["policies"]) == (
        "2026-10-24",
        100,
    )
    change = second["totals"]["contractual_reserve"] - first["totals"]["contractual_reserve"]
    assert second["movement"]["totals"]["contractual_reserve"] == pytest.approx(change)

    shared.redis.delete("vitalicia:run:autumn-2026-10-25")  # as an emptied broker would
    assert nights.look("2026-10-25 10:00")["2026-10-25"] == "finished"
    assert shared.parts_written("autumn/2026-10-25") == [0, 1, 2]


def test_a_missing_input_and_a_missed_night_show_as_such(shared):
    nights = Nights(shared, "gaps")
    assert nights.look("2026-02-01 02:00") == {"2026-02-01": "missing_input"}
    assert (
        "gaps-20260201.parquet does not exist" in shared.command("status", "gaps-2026-02-01").stdout
    )
    assert nights.look("2026-02-01 03:00") == {"2026-02-01": "missing_input"}
    nights.deliver("2026-02-01")
    assert nights.look("2026-02-01 04:00") == {"2026-02-01": "finished"}
    assert shared.events("gaps-2026-02-01") == ["missing_input", "started", "finished"]

    nights.deliver("2026-02-02")
    states = nights.look("2026-02-03 02:00")
    assert (states["2026-02-02"], states["2026-02-03"]) == ("missed", "missing_input")
    shared.command("resume", "gaps-2026-02-02", expect=3)
    assert nights.summary("2026-02-02")["movement"]["previous_date"] == "2026-02-01"


def test_a_schedule_outside_the_roots_fails_visibly(shared, tmp_path):
    assert Nights(shared, "astray", out=str(tmp_path)).look("2026-02-01 02:00") == {
        "2026-02-01": "failed"
    }
    assert "--root" in shared.ledger.status("astray-2026-02-01").reason


def test_a_table_edited_in_place_reruns_the_latest_night_once_on_the_tariff_as_sold(shared):
    table, basis = shared.root / "own.csv", shared.root / "own.toml"
    table.write_text(bundled_table("PASEM2020_General_2ndo.orden").to_csv())
    keys = tomllib.loads(shared.basis.read_text())
    keys["classes"]["death"] = {"first_order": "own.csv", "second_order": "own.csv"}
    basis.write_text(tomli_w.dumps(keys))
    nights = Nights(shared, "tables", basis="own.toml", rerun_on_change=True)
    nights.deliver("2026-02-01")
    nights.look("2026-02-01 02:00")
    shutil.copy(shutil.copy(table, shared.root / "copy.csv"), table)  # touched, but the same
    assert nights.look("2026-02-01 03:00") == {"2026-02-01": "finished"}

    table.write_text("half written")
    assert len(nights.look("2026-02-01 04:00")) == 1
    assert "own.csv" in shared.redis.hget("vitalicia:schedule:tables", "problem")

    table.write_text(bundled_table("PASEM2010").to_csv())
    nights.look("2026-02-01 05:00")
    states = nights.look("2026-02-01 06:00")
    assert list(states.values()) == ["finished", "finished"]
    movement = nights.summary(max(states))["movement"]["totals"]
    assert movement["contract_premium"] == 0
    assert movement["contractual_reserve"] > 0


def test_a_failed_rerun_fails_the_check_until_it_is_not_needed(shared):
    basis = shutil.copy(shared.basis, shared.root / "amended.toml")
    nights = Nights(shared, "redone", basis=basis.name, rerun_on_change=True)
    moment = "2026-02-01 05:00"
    nights.value("2026-02-01")
    nights.deliver("2026-02-01", rows=99)  # a rerun refuses a portfolio that has changed
    keys = tomllib.loads(basis.read_text())
    keys["classes"]["death"] = {"first_order": "PASEM2010", "second_order": "PASEM2010"}
    basis.write_text(tomli_w.dumps(keys))
    assert sorted(nights.look(moment).values()) == ["failed", "finished"]
    nights.deliver("2026-02-01", rows=100)
    nights.look(moment)
    [problem] = nights.problems(moment)
    assert re.match(r"redone-2026-02-01-rerun-\w+ failed: .* has changed", problem)
    shutil.copy(shared.basis, basis)
    nights.look(moment)
    assert nights.problems(moment) == []

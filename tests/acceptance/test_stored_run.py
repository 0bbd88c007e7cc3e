"""A run folder of format version 1, which every later release must open. Never write it again."""

import json
import shutil
import tomllib

import pandas as pd
import pytest

from policies import run
from support import ROOT, vitalicia
from vitalicia.runs.folder import RunFolder
from vitalicia.schemas.job import Job
from vitalicia.schemas.schedule import ScheduleFile
from vitalicia.storage import Location

STORED = ROOT / "tests" / "data" / "run-format-1"
RUN = STORED / "run"


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    """Of a copy whose inputs are where its manifest says."""
    place = tmp_path_factory.mktemp("stored")
    shutil.copytree(STORED, place, dirs_exist_ok=True)
    manifest = place / "run" / "manifest.json"
    manifest.write_text(manifest.read_text().replace("/srv/valuation", str(place)))
    vitalicia("rerun", place / "run", "--out", place / "again", expect=3)
    return place / "again"


def test_its_manifest_summary_and_basis_open():
    folder = RunFolder(Location.of(RUN))
    manifest, summary = folder.manifest(), folder.summary()
    assert (manifest.format_version, manifest.policies, manifest.rejected) == (1, 6, 1)
    assert summary.totals == json.loads((RUN / "summary.json").read_text())["totals"]
    assert summary.capital.total > 0
    assert folder.assumptions(manifest.basis).classes["care"].care.mortality_factor == 1.7
    assert "finished" in vitalicia("status", RUN).stdout


def test_its_policies_are_explained_with_the_stored_figures():
    for row in pd.read_parquet(RUN / "results").iloc[::2].itertuples():
        found = json.loads(vitalicia("explain", RUN, row.policy_id, "--json").stdout)
        assert found["sums"]["contractual_reserve"] == pytest.approx(
            row.contractual_reserve, abs=1e-6
        )
        assert found["warnings"] == []


def test_it_is_rerun_and_compared_without_a_change(rerun, tmp_path):
    compared = json.loads(vitalicia("compare", RUN, rerun, "--out", tmp_path, "--json").stdout)
    assert compared["total"]["policies_a"] == compared["total"]["policies_b"] == 6
    assert max(map(abs, compared["total"]["change"].values())) < 1e-6
    for name in ("results", "cashflows.parquet"):
        stored, again = pd.read_parquet(RUN / name), pd.read_parquet(rerun / name)
        pd.testing.assert_frame_equal(stored, again[stored.columns], rtol=1e-9, atol=1e-6)


def test_its_snapshot_is_still_a_basis(tmp_path):
    reading = {"mapping": str(STORED / "mapping.toml")}
    again = run(
        STORED / "cartera.csv", tmp_path, basis=RUN / "basis" / "basis.toml", reading=reading
    )
    assert again.totals == pytest.approx(json.loads((RUN / "summary.json").read_text())["totals"])


def test_its_job_and_schedule_still_parse():
    assert Job.parse((RUN / "job.json").read_text(), "job").cashflows
    schedules = ScheduleFile.parse(tomllib.loads((STORED / "schedule.toml").read_text()), "file")
    assert schedules.schedules["nightly"].lag_days == 1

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
from vitalicia.version import VERSION

STORED = ROOT / "tests" / "data" / "run-format-1"
RUN = STORED / "run"
# Where 1.0.0 lacked a floor, took surrender values from the first order, or had no mass lapse.
_ON_LAPSES = ["best_estimate_reserve", "scr_mortality", "scr_catastrophe", "scr_lapse_mass"]
CORRECTED = {
    "003": [*_ON_LAPSES, "scr_lapse_up"],
    "004": [*_ON_LAPSES, "scr_lapse_down", "contractual_reserve"],
    "005": ["contractual_reserve"],
    "006": ["scr_lapse_mass"],
}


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
        for name in ("contractual_reserve", "best_estimate_reserve"):
            stored, now = getattr(row, name), found["sums"][name]
            assert found["results"][name] == stored
            warning = (
                f"by vitalicia 1.0.0, has a {name} of {stored:,.2f}; vitalicia {VERSION} finds"
            )
            if name in CORRECTED.get(row.policy_id, ()):
                assert any(f"{warning} {now:,.2f}." in text for text in found["warnings"])
            else:
                assert now == pytest.approx(stored, abs=1e-6)
        assert bool(found["warnings"]) == (row.policy_id in CORRECTED)


def test_its_rerun_changes_only_what_has_been_corrected(rerun, tmp_path):
    compared = json.loads(vitalicia("compare", RUN, rerun, "--out", tmp_path, "--json").stdout)
    assert compared["total"]["policies_a"] == compared["total"]["policies_b"] == 6
    stored, again = (
        pd.read_parquet(run / "results").set_index("policy_id") for run in (RUN, rerun)
    )
    again = again[stored.columns].copy()
    for policy, corrected in CORRECTED.items():
        assert (again.loc[policy, corrected] != stored.loc[policy, corrected]).all()
        again.loc[policy, [*corrected, "margin", "margin_other"]] = stored.loc[policy]
    pd.testing.assert_frame_equal(stored, again, rtol=1e-9, atol=1e-6)
    stored, again = (pd.read_parquet(run / "cashflows.parquet") for run in (RUN, rerun))
    untouched = stored["product"].isin(["annuity", "care_annuity"])
    pd.testing.assert_frame_equal(stored[untouched], again[untouched], rtol=1e-9, atol=1e-6)


def test_its_snapshot_is_still_a_basis(rerun, tmp_path):
    reading = {"mapping": str(STORED / "mapping.toml")}
    again = run(
        STORED / "cartera.csv", tmp_path, basis=RUN / "basis" / "basis.toml", reading=reading
    )
    assert again.totals == json.loads((rerun / "summary.json").read_text())["totals"]


def test_its_job_and_schedule_still_parse():
    assert Job.parse((RUN / "job.json").read_text(), "job").cashflows
    schedules = ScheduleFile.parse(tomllib.loads((STORED / "schedule.toml").read_text()), "file")
    assert schedules.schedules["nightly"].lag_days == 1

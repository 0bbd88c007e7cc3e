"""A run that 1.2.0 wrote, which every later release must open. Never write it again."""

import json
import shutil

import pandas as pd
import pytest

from support import ROOT, vitalicia
from vitalicia import open_run

STORED = ROOT / "tests" / "data" / "run-1.2.0"
RUN = STORED / "run"


def test_its_tables_open_whole():
    stored = open_run(RUN)
    assert len(stored.results) == 6
    assert stored.rejects.empty
    assert stored.totals == json.loads((RUN / "summary.json").read_text())["totals"]
    for name in ("contractual_reserve", "discretionary_benefits", "reinsurance_recoverable"):
        assert stored.results[name].sum() == pytest.approx(stored.totals[name], abs=1e-6)
        assert stored.totals[name]
    assert len(stored.cash_flows) == len(pd.read_parquet(RUN / "cashflows.parquet"))


def test_a_ceded_policy_with_a_cover_and_bonuses_is_explained_with_the_stored_figures():
    found = json.loads(vitalicia("explain", RUN, "000037", "--json").stdout)
    for name in ("contractual_reserve", "best_estimate_reserve"):
        assert found["sums"][name] == pytest.approx(found["results"][name], abs=1e-6)


def test_its_rerun_gives_the_stored_figures(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    manifest = tmp_path / "run" / "manifest.json"
    manifest.write_text(manifest.read_text().replace("/srv/valuation", str(tmp_path)))
    vitalicia("rerun", tmp_path / "run", "--out", tmp_path / "again")
    for name in ("results", "cashflows.parquet"):
        stored, again = (pd.read_parquet(run / name) for run in (RUN, tmp_path / "again"))
        pd.testing.assert_frame_equal(stored, again[stored.columns], rtol=1e-9, atol=1e-6)

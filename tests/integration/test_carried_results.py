"""A portfolio's own reserve_floor and capital_at_risk, which 1.0.0 carried, in each analysis."""

import json

import pandas as pd
import pytest

import vitalicia
from policies import TODAY, frame
from small_runs import explain, policy, run
from support import vitalicia as command
from vitalicia.analysis.comparison.comparing import compare_runs
from vitalicia.analysis.comparison.folder import ComparisonFolder
from vitalicia.analysis.experience.folder import ExperienceFolder
from vitalicia.analysis.folder_status import analysis_status
from vitalicia.analysis.movement.folder import MovementFolder
from vitalicia.numerics.exact_sums import exact_total, to_amount
from vitalicia.runs.folder import RunFolder
from vitalicia.storage import Location

OWN = [{"reserve_floor": "mine", "capital_at_risk": "007"}, {"reserve_floor": None}]
COVER = {"product": "whole_life"}


def test_they_keep_their_header_and_cells_and_are_never_taken_for_ours(tmp_path):
    rows = [policy(str(n), **COVER, **own) for n, own in enumerate(OWN)]
    by = ["reserve_floor", "reserve_floor_calculated"]
    own = run(tmp_path / "own", rows, "solvency = true", by=by)
    plain = run(tmp_path / "plain", [policy(n, **COVER) for n in "01"], "solvency = true")
    results, expected = (pd.read_parquet(tmp_path / n / "results") for n in ("own", "plain"))
    assert results.loc[0, list(OWN[0])].tolist() == ["mine", "007"]
    for name in OWN[0]:
        assert results[f"{name}_calculated"].tolist() == expected[name].tolist()
        assert any(f"{name}_calculated" in warning for warning in own.summary().warnings)
    assert [g.names for g in own.summary().combinations] == [["mine", "none"], ["", "none"]]
    assert explain(own, "0").results == explain(plain, "0").results

    for name, kind in (("compare", "comparison"), ("movement", "movement")):
        command(name, plain, own, "--out", tmp_path / kind)
        status = analysis_status(Location.of(tmp_path / kind))
        assert (status.kind, status.state) == (kind, "finished")
    moved = json.loads((tmp_path / "movement" / "movement.json").read_text())["steps"][1:-1]
    assert {step["contractual_reserve"] for step in moved} == {0}
    shown = command("status", tmp_path / "comparison").stdout.split()
    assert {"comparison", "finished"} <= set(shown)


@pytest.mark.parametrize("kind", [ComparisonFolder, MovementFolder, ExperienceFolder])
def test_an_analysis_that_was_only_begun_is_unfinished(tmp_path, kind):
    place = Location.of(tmp_path)
    assert analysis_status(place) is None
    kind(place).claim(lambda: None)
    assert (analysis_status(place).kind, analysis_status(place).state) == (kind.kind, "unfinished")


@pytest.mark.filterwarnings("ignore:The column .* yet it holds amounts")
def test_in_memory_a_rejected_row_keeps_its_own_cell():
    policies = frame({"reserve_floor": 5}, {"reserve_floor": 6, "sex": "?"})
    with pytest.warns(UserWarning, match="reserve_floor_calculated"):
        results = vitalicia.value(policies, TODAY, on_reject="keep")
    assert results["reserve_floor"].tolist() == [5, 6]
    assert results["reserve_floor_calculated"].isna().tolist() == [False, True]


def test_unread_columns_bring_no_warning_about_the_technical_rate(tmp_path):
    row = policy("1", agent="Núñez")
    del row["technical_rate"]
    assert run(tmp_path / "run", [row], "technical_rate = 0.015").summary().warnings == []


def test_a_later_total_that_one_run_has_is_compared_beside_a_column_of_its_name(
    tmp_path, monkeypatch
):
    """The capital at risk stands for a new result that adds up."""
    name, rows = "capital_at_risk", [policy(n, **COVER, capital_at_risk="mine") for n in "01"]
    a, b = run(tmp_path / "a", rows), run(tmp_path / "b", rows, "solvency = true")
    at_risk = pd.read_parquet(tmp_path / "b" / "results")[f"{name}_calculated"]
    summary_of = RunFolder.summary

    def with_its_total(folder, manifest=None):
        summary = summary_of(folder, manifest)
        total = {name: to_amount(exact_total(at_risk.to_numpy()))} if folder == b else {}
        return summary.model_copy(update={"totals": summary.totals | total})

    monkeypatch.setattr(RunFolder, "summary", with_its_total)
    compared = compare_runs(a, b, Location.of(tmp_path / "out"))
    assert compared.total.change[name] == pytest.approx(at_risk.sum())
    assert at_risk.sum() > 0
    assert f"Results that only B has, which count as 0 in A: {name}." in compared.warnings
    changes = pd.read_parquet(tmp_path / "out" / "changes")
    assert changes[f"{name}_a"].isna().all()
    assert changes[f"{name}_b"].tolist() == at_risk.tolist()

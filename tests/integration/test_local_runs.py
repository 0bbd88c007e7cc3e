import hashlib
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vitalicia
from policies import TODAY, frame, reference, run, run_reference
from support import REFERENCE
from vitalicia.runs.totals import ids
from vitalicia.runs.warm_up import warm_up


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    out = tmp_path_factory.mktemp("calm")
    return out, run_reference("solvency", out, cashflows=True, process_risk=True)


@pytest.mark.parametrize("chunk_size", [1, 7, 79])
@pytest.mark.parametrize("row_group", [None, 3, 1000])
def test_no_chunk_size_or_file_layout_moves_a_figure(calm, tmp_path, chunk_size, row_group):
    portfolio, basis, _ = reference("solvency")
    source = REFERENCE / "solvency" / "portfolio.csv"
    if row_group:
        portfolio.to_parquet(source := tmp_path / "book.parquet", row_group_size=row_group)
    out, options = tmp_path / "out", {"cashflows": True, "process_risk": True}
    run(source, out, basis=basis, chunk_size=chunk_size, **options)
    assert pq.read_table(out / "results").equals(pq.read_table(calm[0] / "results"))
    for name in ("summary.json", "summary.csv", "cashflows.parquet"):
        assert (out / name).read_bytes() == (calm[0] / name).read_bytes()


def test_a_run_gives_what_the_python_api_gives(calm):
    portfolio, basis, _ = reference("solvency")
    expected = vitalicia.value(portfolio, TODAY, basis, process_risk=True)
    pd.testing.assert_frame_equal(pd.read_parquet(calm[0] / "results"), expected, check_exact=True)


def test_the_summary_adds_up_the_results(calm):
    out, summary = calm
    results = pd.read_parquet(out / "results")
    bands = pd.cut(results["attained_age"], [0, *range(20, 100, 10), 200], right=False)
    for dimension, groups in summary.by.items():
        grouped = results.groupby(bands if dimension == "age_band" else dimension, observed=True)
        parts = [part for _, part in grouped] if dimension == "age_band" else None
        for index, group in enumerate(groups):
            rows = parts[index] if parts else grouped.get_group(group.name)
            assert group.policies == len(rows)
            assert group.totals == pytest.approx(dict(rows[list(group.totals)].sum()), abs=1e-6)
        assert sum(group.policies for group in groups) == summary.policies == 80
    short = results[results["best_estimate_reserve"] > results["contractual_reserve"]]
    assert summary.shortfall.policies == len(short) == 9
    assert summary.shortfall.amount == pytest.approx(-short["margin"].sum())
    largest = short.nsmallest(10, "margin")["policy_id"].tolist()
    assert [policy.policy_id for policy in summary.largest_shortfalls] == largest
    total = pd.read_csv(out / "summary.csv").iloc[0]
    assert total["margin"] == round(summary.totals["margin"], 2)


def test_the_manifest_fingerprints_what_was_read_and_written(calm):
    out = calm[0]
    manifest = json.loads((out / "manifest.json").read_text())
    for kind in ("portfolio", "basis", "results", "outputs"):
        assert manifest[kind]
        for file in manifest[kind]:
            assert hashlib.sha256((out / file["path"]).read_bytes()).hexdigest() == file["sha256"]
    assert not list(out.glob("unfinished-*"))


def test_a_snapshot_is_a_basis_that_gives_the_same_run(calm, tmp_path):
    run(REFERENCE / "solvency" / "portfolio.csv", tmp_path, basis=calm[0] / "basis" / "basis.toml")
    assert (tmp_path / "summary.csv").read_text() == (calm[0] / "summary.csv").read_text()


def test_repriced_policies_are_those_still_paying_without_a_premium(tmp_path):
    level = {"premium_type": "level"}
    rows = [
        level,
        {"premium_type": "natural"},
        level | {"premium": 1.0},
        level | {"premium_years": 3},
    ]
    frame(*rows, {}).to_parquet(tmp_path / "book.parquet")
    assert run(tmp_path / "book.parquet", tmp_path / "out").repriced_policies == 2


def test_rejected_rows_are_listed_in_order_and_text_stays_text(tmp_path):
    rows = [{}, {"policy_id": "=cmd()", "benefit": -5.0}, {}, {"product": "x\ry;@SUM(A1)"}, {}]
    frame(*rows).to_parquet(tmp_path / "book.parquet")
    summary = run(tmp_path / "book.parquet", tmp_path / "out", chunk_size=2)
    rejects = pd.read_csv(tmp_path / "out" / "rejects.csv", dtype=str)
    assert rejects.iloc[:, :4].to_numpy().tolist() == [
        ["2", "'=cmd()", "benefit", "-5"],
        ["4", "4", "product", "x\ry;'@SUM(A1)"],
    ]
    assert (summary.rows, summary.policies, summary.rejected) == (5, 3, 2)
    assert pd.read_parquet(tmp_path / "out" / "results")["row"].tolist() == [1, 3, 5]


def test_a_run_in_which_every_row_is_rejected_still_finishes(tmp_path):
    frame(*[{"benefit": -1.0}] * 3).to_parquet(tmp_path / "book.parquet")
    (basis := tmp_path / "basis.toml").write_text("solvency = true")
    options = {"basis": basis, "cashflows": True, "process_risk": True}
    summary = run(tmp_path / "book.parquet", tmp_path / "out", **options)
    assert (summary.policies, summary.rejected, summary.capital.total) == (0, 3, 0)
    assert set(summary.totals.values()) == {0}
    assert pd.read_parquet(tmp_path / "out" / "results").empty


@pytest.mark.parametrize("pile", [ids.QUICK_PILE, 20])
@pytest.mark.parametrize("at_once", [ids.HASHES_AT_ONCE, 50])
def test_repeated_ids_are_valued_and_reported_across_chunks(tmp_path, monkeypatch, at_once, pile):
    monkeypatch.setattr(ids, "HASHES_AT_ONCE", at_once)
    monkeypatch.setattr(ids, "QUICK_PILE", pile)
    policies = frame(*[{}] * 1000)
    policies.loc[[400, 999, 700], "policy_id"] = ["1", "1", "20"]
    policies.to_parquet(tmp_path / "book.parquet")
    summary = run(tmp_path / "book.parquet", tmp_path / "out", chunk_size=300)
    assert summary.policies == 1000
    assert (summary.repeated_ids.rows, summary.repeated_ids.examples) == (3, ["1", "20"])
    assert any("repeat" in warning for warning in summary.warnings)


def test_other_columns_keep_their_types(tmp_path):
    table = pa.Table.from_pandas(frame({}, {}, {}), preserve_index=False)
    extras = {
        "agent": pa.array(["007", None, "x"]),
        "seen": pa.array([0, 1, None], pa.timestamp("ms", "Europe/Madrid")),
        "tags": pa.array([[1], [], None], pa.list_(pa.int16())),
        "branch": pa.array(["b", "a", "b"]).dictionary_encode(),
    }
    for name, column in extras.items():
        table = table.append_column(name, column)
    pq.write_table(table, tmp_path / "book.parquet")
    run(tmp_path / "book.parquet", tmp_path / "out", chunk_size=2)
    results = pq.read_table(tmp_path / "out" / "results")
    for name, column in extras.items():
        assert (results[name].type, results[name].to_pylist()) == (column.type, column.to_pylist())


def test_a_run_on_parquet_does_not_import_pandas(tmp_path):
    frame({}, {"benefit": np.inf}).to_parquet(tmp_path / "book.parquet")
    command = ["run", "book.parquet", "--date", TODAY, "--out", "out"]
    warm_up()
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "vitalicia", *command],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 3
    assert " llvmlite\n" in done.stderr
    assert " numba\n" not in done.stderr
    assert " pandas\n" not in done.stderr

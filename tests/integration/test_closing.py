"""Scenarios, the parallel run, own groups and the supervisor's figures."""

import csv
import tomllib
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vitalicia
from policies import TODAY, reference
from small_runs import Report, policy, run, written
from support import REFERENCE
from support import vitalicia as command
from vitalicia.errors import InputError
from vitalicia.runs.totals import batch_flows, flow_files, grouping
from vitalicia.schemas.job import JobOptions
from vitalicia.schemas.schedule import Schedule

FLOWS = ["premiums", "benefits", "expenses", "surrenders"]
BASIS = REFERENCE / "scenarios" / "basis.toml"
BRANCHES = ["NA", "=1+1", "<b>Sur</b>", None]
CLOSE = {"by": ["branch", "line"], "cashflow_step": "month", "reconcile": "old"}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    portfolio = reference("scenarios")[0]
    rows = np.arange(len(portfolio))
    portfolio = portfolio.assign(
        branch=[BRANCHES[row % 4] for row in rows], line=rows % 3 * 5, old=rows * 100.0
    )
    portfolio.to_parquet(file := tmp_path_factory.mktemp("close") / "book.parquet")
    return file


@pytest.fixture(scope="module")
def close(book):
    return book.parent / "run", run(book.parent / "run", book, BASIS, **CLOSE).summary()


def test_groups_add_up_the_results(close):
    out, summary = close
    results = pd.read_parquet(out / "results").fillna({"branch": ""}).astype({"line": str})
    assert [group.name for group in summary.by["line"]] == ["0", "5", "10"]
    assert [group.name for group in summary.by["branch"]] == ["<b>Sur</b>", "=1+1", "NA", ""]
    for by, groups in (["branch"], summary.by["branch"]), (CLOSE["by"], summary.combinations):
        expected = dict(list(results.groupby(by)))
        assert len(groups) == len(expected)
        for group in groups:
            rows = expected[tuple(getattr(group, "names", [group.name]))]
            assert group.policies == len(rows)
            assert group.totals == pytest.approx(dict(rows[list(group.totals)].sum()), abs=1e-5)


def test_each_groups_flows_and_figures_are_those_of_its_own_yearly_run(close, book, tmp_path):
    out, summary = close
    pd.read_parquet(book).query("branch == 'NA' and line == 5").to_parquet(tmp_path / "p.parquet")
    alone = run(tmp_path / "run", tmp_path / "p.parquet", BASIS, cashflows=True).summary()
    yearly = pd.read_parquet(tmp_path / "run" / "cashflows.parquet")
    monthly = pd.read_parquet(out / "cashflows.parquet").query("branch == 'NA' and line == '5'")
    keys, items = ["basis", "product", "year"], [*FLOWS, "present_value"]
    gaps = monthly.groupby(keys)[items].sum().sub(yearly.set_index(keys)[items], fill_value=0)
    assert gaps.abs().max().max() < 1e-4
    assert ((monthly["month"] + 11) // 12 == monthly["year"]).all()
    figures = next(group for group in summary.supervisory.groups if group.names == ["NA", "5"])
    assert figures.amounts == pytest.approx(alone.supervisory.total.amounts, abs=1e-4)
    best = yearly.query("basis == 'best_estimate'")
    bands = best.groupby(pd.cut(best["year"], [*range(31), 40, 50, 200]), observed=False)
    for item in FLOWS:
        assert figures.flows[item] == pytest.approx(bands[item].sum().tolist(), abs=1e-4)
        assert figures.amounts[f"pv_{item}"] == pytest.approx(best[f"pv_{item}"].sum(), abs=1e-4)
    outgo = best[["pv_benefits", "pv_expenses", "pv_surrenders"]].sum(axis=1)
    assert alone.outgo_mean_term == pytest.approx(np.average(best["year"] - 0.5, weights=outgo))


@pytest.mark.parametrize(("chunk_size", "ledgers"), [(7, 1200), (1000, 36)])
def test_neither_chunks_nor_slices_move_a_figure(
    close, book, tmp_path, monkeypatch, chunk_size, ledgers
):
    monkeypatch.setattr(batch_flows, "MOST_LEDGERS", ledgers)
    monkeypatch.setattr(flow_files, "_MOST_OPEN", 3)
    run(tmp_path / "run", book, BASIS, chunk_size=chunk_size, **CLOSE)
    for file in [
        *close[0].glob("*.csv"),
        close[0] / "summary.json",
        close[0] / "cashflows.parquet",
    ]:
        assert (tmp_path / "run" / file.name).read_bytes() == file.read_bytes(), file.name


def test_group_names_stay_text(close):
    report = Report(close[0])
    assert "b" not in report.tags
    assert report.row("<b>Sur</b>")[0] == f"{close[1].by['branch'][0].in_force.policies:.2f}"
    assert report.row("(empty) / 10")
    for name in ("summary", "supervisory", "supervisory_flows", "reconciliation"):
        with (close[0] / f"{name}.csv").open() as file:
            cells = {cell for line in csv.reader(file) for cell in line}
        assert "'=1+1" in cells
        assert not any(cell.startswith("=") for cell in cells)


def test_columns_of_any_type_and_our_own_make_groups(tmp_path):
    own = {
        "day": pa.array([date(2020, 1, 2), None]),
        "flag": pa.array([True, False]),
        "share": pa.array([0.5, float("nan")]),
        "code": pa.array([Decimal("7.00"), Decimal("7.25")]),
        "year": pa.array([" a ", "  "]).dictionary_encode(),
        "nothing": pa.nulls(2),
        "list": pa.array([[1], [2]]),
    }
    table = pa.Table.from_pylist([policy("a"), policy("b")])
    pq.write_table(pa.table({**table.to_pydict(), **own}), tmp_path / "p.parquet")
    by = [*own, "technical_rate", "risk_class", "age_band", "product"]
    summary = run(tmp_path / "run", tmp_path / "p.parquet", by=by, cashflows=True).summary()
    ours = ["0.02", "survival", "70-79", "annuity"]
    assert [group.names for group in summary.combinations] == [
        ["2020-01-02", "true", "0.5", "7", "a", "", "[1]", *ours],
        ["", "false", "", "7.25", "", "", "[2]", *ours],
    ]
    flows = pd.read_parquet(tmp_path / "run" / "cashflows.parquet").query("basis == 'first_order'")
    reserve = flows.query("input_year == 'a'")["present_value"].sum()
    assert reserve == pytest.approx(summary.totals["contractual_reserve"] / 2)


def test_too_many_groups_are_refused_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(grouping, "MOST_GROUPS", 3)
    rows = [policy(n, a=n % 2, b=n // 2) for n in range(4)]
    with pytest.raises(InputError, match="'a', 'b' gives more than 3 groups"):
        run(tmp_path / "run", rows, by=["a", "b"])
    assert not (tmp_path / "run").exists()
    assert len(run(tmp_path / "run", rows[:3], by=["a", "b"]).summary().combinations) == 3


def test_the_duration_is_the_slope_between_two_runs(tmp_path):
    rows = [policy("a"), policy("b", 5000, term_years=12)]
    basis = "[best_estimate]\nrate = 0.03\n[scenarios.dear]\nrate_shift = -0.01"
    summary = run(folder := tmp_path / "run", rows, basis).summary()

    def at(rate):
        results = vitalicia.value(pd.DataFrame(rows), TODAY, {"best_estimate": {"rate": rate}})
        return results["best_estimate_reserve"].sum()

    slope = (at(0.03001) - at(0.02999)) / 0.00002
    assert summary.duration.years == pytest.approx(-slope / at(0.03), rel=1e-5)
    assert summary.duration.change_per_basis_point == pytest.approx(slope / 1e4, rel=1e-5)
    assert Report(folder).row("dear")[:2] == [written(at(0.02)), written(at(0.02) - at(0.03), "+")]
    assert "liabilities alone" in Report(folder).text


def test_a_negative_best_estimate_has_no_duration(tmp_path):
    terms = {"product": "term", "term_years": 20, "premium_type": "level", "premium": 900}
    summary = run(tmp_path / "run", [policy("a", **terms)], "[scenarios.a]\nlapse = 2").summary()
    assert summary.totals["best_estimate_reserve"] < 0
    assert summary.duration.years is None
    assert summary.duration.change_per_basis_point > 0
    assert "No duration is given" in Report(tmp_path / "run").text


def test_capital_at_risk_is_the_sum_assured_less_the_best_estimate(tmp_path):
    rows = [policy("a", 50_000, product="term", term_years=20), policy("b")]
    summary = run(tmp_path / "run", rows, "solvency = true").summary()
    results = pd.read_parquet(tmp_path / "run" / "results")
    expected = 50_000 - results["best_estimate_reserve"][0]
    assert results["capital_at_risk"].tolist() == pytest.approx([expected, 0])
    assert summary.supervisory.total.amounts["capital_at_risk"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "within"),
    [({}, 1), ({"reconcile_tolerance": 5.01}, 2), ({"reconcile_tolerance": "10%"}, 3)],
)
@pytest.mark.parametrize("reserve", ["contractual", "best_estimate"])
def test_a_parallel_run_accounts_for_every_row(tmp_path, keys, within, reserve):
    ours = vitalicia.value(pd.DataFrame([policy("a")]), TODAY)[f"{reserve}_reserve"][0]
    theirs = [round(ours + gap, 2) for gap in (0, 5, -300)]
    cells = [f"{amount:,.2f} €".translate(str.maketrans(",.", ".,")) for amount in theirs]
    rows = [policy(n, old=cell) for n, cell in enumerate([*cells, "", "pendiente", "1e99"])]
    rows += [policy("x", sex="?", old="1.234,56"), policy("y", sex="?", old="")]
    keys = keys | {"reconcile": "OLD", "reconcile_with": reserve, "chunk_size": 3}
    found = run(tmp_path / "run", rows, **keys).summary().reconciliation
    total = found.total
    assert (total.compared, total.empty_cells, total.unreadable_cells) == (3, 1, 2)
    assert (total.within_tolerance, total.share_within_tolerance) == (within, within / 3)
    assert total.difference == pytest.approx(3 * ours - sum(theirs), abs=1e-6)
    assert total.absolute_differences == pytest.approx(305, abs=0.02)
    assert total.ours_not_compared == pytest.approx(3 * ours)
    assert (found.rejected_rows, found.rejected_amount) == (1, pytest.approx(1234.56))
    assert [policy.policy_id for policy in found.largest_differences] == ["2", "1"]
    assert Report(tmp_path / "run").row("Annuity")[-1] == written(total.difference, "+")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"reconcile": "reserva"},
            "--reconcile: there is no column 'reserva'; did you mean reservas",
        ),
        ({"by": ["reserva"]}, "--by: there is no column 'reserva'; did you mean reservas"),
        ({"by": ["sex", "SEX"]}, "twice"),
        ({"reconcile": "reservas"}, "could set off thousands or decimals"),
        ({"reconcile_tolerance": 1}, "applies only with reconcile"),
        ({"reconcile": "reservas", "reconcile_tolerance": -1}, "write an amount"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path / "run", [policy("a", reservas="1.234")], **keys)


def test_a_rerun_keeps_the_flags_unless_it_is_given_others(close, tmp_path):
    flags = ["--by", "line", "--tolerance", "1%", "--workers", "1"]
    printed = command("rerun", close[0], "--out", tmp_path / "again", *flags).stdout
    for words in (
        "rates_up",
        "liabilities alone",
        "Modified duration",
        "tolerance of 1%",
        "\nline",
    ):
        assert words in printed
    columns = pq.read_schema(tmp_path / "again" / "cashflows.parquet").names
    assert columns[:5] == ["basis", "line", "product", "year", "month"]


def test_a_schedule_hands_the_keys_to_its_jobs():
    keys = tomllib.loads('portfolio="/p"\nout="/o"\ntime="02:00"\ntimezone="UTC"') | CLOSE
    job = Schedule.parse(keys | {"reconcile_tolerance": "1%"}, "test").job("n", date(2025, 1, 1))
    expected = JobOptions.parse(CLOSE | {"reconcile_tolerance": "1%"}, "test").model_dump()
    assert job.model_dump(include=set(expected)) == expected

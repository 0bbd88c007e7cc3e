"""A close of a book with covers, profit sharing and treaties: its totals and its templates."""

import math
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from small_runs import Report, policy, run, written
from vitalicia.runs.totals import batch_flows

BOOK = Path(__file__).parents[1] / "data" / "reference" / "whole_book"
TERM = {"product": "term", "term_years": 20, "premium_type": "level", "birth_date": "1980-03-01"}
SHARING = "[classes.survival]\nprofit_sharing = { share = 0.9 }\n"
CARE = """
[classes.care]
first_order = "PER2020_Ind_1er.orden"
second_order = "PER2020_Ind_2ndo.orden"
care = { incidence = [0.01], mortality_factor = 2.0 }
"""
# Article 136, in the order of RISKS.
RISKS = ("mortality", "longevity", "disability", "expense", "lapse", "catastrophe")
CORRELATION = np.array(
    [
        [1, -0.25, 0.25, 0.25, 0, 0.25],
        [-0.25, 1, 0, 0.25, 0.25, 0],
        [0.25, 0, 1, 0.5, 0, 0.25],
        [0.25, 0.25, 0.5, 1, 0.5, 0.25],
        [0, 0.25, 0, 0.5, 1, 0.25],
        [0.25, 0, 0.25, 0.25, 0.25, 1],
    ]
)


def cents(amount):
    return pytest.approx(amount, abs=0.005)


def whole_book(out, basis=BOOK / "basis.toml", **keys):
    return run(out, BOOK / "portfolio.csv", basis, **{"cashflows": True} | keys)


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    return whole_book(tmp_path_factory.mktemp("close") / "out")


@pytest.fixture(scope="module")
def rows(closed):
    """The results, with each row's line of business and treaty."""
    rows = pd.read_parquet(f"{closed}/results")
    shares = rows.risk_class.isin(["with_profits", "survival", "survival_group"])
    line = np.where(shares & (rows.premium_type != "natural"), "with_profit", "other_life")
    has_own = rows["product"].isin(["funeral", "unit_linked"])
    usual = {"death": "quota_share", "survival": "quota_share", "renewable": "surplus"}
    treaty = rows.treaty.fillna(rows.risk_class.map(usual))
    return rows.assign(line=np.where(has_own, rows["product"], line), treaty=treaty)


def sheet(folder, name):
    """A template's cells, by the codes of their row and column, or else by their titles."""
    header, *lines = openpyxl.load_workbook(f"{folder}/templates.xlsx")[name].values
    titles = [title.split()[0] if title.startswith("C0") else title for title in header]
    return {
        line[0] or line[1]: dict(zip(titles[2:], line[2:], strict=True))
        for line in lines
        if line[1]
    }


def capital_of(rows, prefix):
    def total(name):
        return rows[f"{prefix}scr_{name}"].sum()

    lapse = max(total(f"lapse_{name}") for name in ("up", "down", "mass"))
    risks = np.array([lapse if name == "lapse" else total(name) for name in RISKS])
    return math.sqrt(risks @ CORRELATION @ risks)


def test_a_plain_basis_has_no_file_column_or_row_of_the_whole_book(tmp_path):
    book = [policy("a", bonuses="yes")]
    folder = run(tmp_path / "out", book, cashflows=True, by=["bonuses"])
    flows = pd.read_parquet(f"{folder}/cashflows.parquet")
    items = ["premiums", "benefits", "expenses", "surrenders"]
    items += [*(f"pv_{item}" for item in items), "floor", "reserve", "present_value"]
    assert list(flows) == ["basis", "bonuses", "product", "year", *items]
    assert set(flows.basis) == {"first_order", "best_estimate"}
    assert not {"templates.xlsx", "treaties.csv"} & set(folder.location.names())
    assert not any("onus" in limit or "treaty" in limit for limit in folder.summary().limits)


def test_a_group_named_bonuses_keeps_its_name(tmp_path):
    book, basis = [policy("a", bonuses="yes")], f"[best_estimate]\nrate = 0.04\n{SHARING}"
    folder = run(tmp_path / "out", book, basis, cashflows=True, by=["bonuses"])
    flows = pd.read_parquet(f"{folder}/cashflows.parquet")
    assert set(flows.bonuses) == {"yes"}
    assert flows.bonuses_calculated.sum() > flows.pv_bonuses.sum() > 0


def test_each_basis_of_the_flows_adds_up_to_its_own_total(closed):
    summary, flows = closed.summary(), pd.read_parquet(f"{closed}/cashflows.parquet")
    assert not flows.duplicated(["basis", "product", "year"]).any()
    values, totals = flows.groupby("basis").sum(numeric_only=True), summary.totals
    assert values.present_value.to_dict() == {
        "first_order": cents(totals["contractual_reserve"]),
        "best_estimate": cents(totals["best_estimate_reserve"]),
        "reinsurance": cents(totals["reinsurance_recoverable"]),
    }
    assert values.pv_bonuses["best_estimate"] == cents(totals["discretionary_benefits"])
    benefits = sum(summary.supervisory.total.flows["benefits"])
    assert benefits == cents(values.benefits["best_estimate"])


def test_the_capital_is_net_and_has_disability(closed, rows):
    capital = closed.summary().capital
    assert capital.total == cents(capital_of(rows, "net_"))
    assert capital.gross.total == cents(capital_of(rows, ""))
    assert 0 < capital.risks["disability"] < capital.gross.risks["disability"]
    assert "disability" not in capital.not_modelled
    totals = [written(capital.total), written(capital.gross.total)]
    assert Report(closed).row("Life underwriting capital") == totals


def test_the_adjustment_for_default_follows_a_run_at_higher_rates(closed, rows, tmp_path):
    shutil.copytree(BOOK, tmp_path / "book")
    curve, basis = pd.read_csv(BOOK / "curve.csv"), tmp_path / "book" / "basis.toml"
    curve.assign(spot_rate=curve.spot_rate + 1e-4).to_csv(basis.with_name("curve.csv"), index=False)
    basis.write_text(basis.read_text().replace("rate = 0.031,", "rate = 0.0311,"))
    higher = whole_book(tmp_path / "higher", basis, cashflows=False).summary().reinsurance
    ceded, report = closed.summary().reinsurance, Report(closed)
    for treaty, shifted in zip(ceded.treaties, higher.treaties, strict=True):
        own = rows[rows.treaty == treaty.name]
        assert treaty.recoverable == cents(own.reinsurance_recoverable.sum())
        assert treaty.ceded_reserve == cents(own.ceded_reserve.sum())
        odds = treaty.default_probability / (1 - treaty.default_probability)
        fall = 1e4 * (treaty.recoverable - shifted.recoverable)
        assert treaty.default_adjustment == cents(-max(0, 0.5 * odds * fall))
        assert written(treaty.default_adjustment) in report.row(treaty.name)
    assert ceded.default_adjustment < -1000
    net = (rows.best_estimate_reserve - rows.reinsurance_recoverable).sum()
    assert ceded.net_best_estimate == cents(net - ceded.default_adjustment)
    listed = pd.read_csv(f"{closed}/treaties.csv")
    assert list(listed.default_probability) == [0.0005, 0.0024]
    assert listed.adjusted_recoverable.sum() == pytest.approx(ceded.adjusted_recoverable, abs=0.01)


def test_the_provisions_tie_to_the_results_and_the_summary(closed, rows):
    cells, summary = sheet(closed, "S.12.01"), closed.summary()
    columns = {"with_profit": "C0020", "unit_linked": "C0030", "other_life": "C0060"}
    columns["funeral"] = "Funeral, in no line"
    own = {line: capital_of(rows[rows.line == line], "net_") for line in columns}
    margin = summary.capital.risk_margin.amount
    for line, column in columns.items():
        cell, of_line = {code: cells[code][column] for code in cells}, rows[rows.line == line]
        assert cell["R0030"] == cents(of_line.best_estimate_reserve.sum())
        assert cell["R0040"] == cents(of_line.reinsurance_recoverable.sum())
        assert cell["R0250"] == cents(of_line.discretionary_benefits.sum())
        assert cell["R0100"] == cents(margin * own[line] / sum(own.values()))
        assert cell["R0030"] == cents(cell["R0240"] + cell["R0250"] + cell["R0260"] - cell["R0270"])
    whole = {code: row["Whole portfolio"] for code, row in cells.items()}
    assert whole["R0080"] == cents(summary.reinsurance.adjusted_recoverable)
    assert whole["R0090"] == cents(summary.reinsurance.net_best_estimate)
    assert whole["R0200"] == cents(summary.totals["best_estimate_reserve"] + margin)
    assert whole["R0300"] == cents(summary.supervisory.total.amounts["surrender_today"])
    for code, row in cells.items():
        assert row["C0150"] + row[columns["funeral"]] == cents(whole[code])
        assert row["C0160"] is None


def test_the_flows_and_the_risks_tie_to_the_summary(closed):
    summary, cells = closed.summary(), sheet(closed, "S.13.01")
    book = summary.supervisory.total.flows
    for band, code in enumerate(f"R{10 * n:04}" for n in range(1, 34)):
        amounts = np.array([cell or 0 for cell in cells[code].values()]).reshape(5, 4).sum(axis=0)
        paid = book["benefits"][band] + book["surrenders"][band]
        assert amounts[0] + amounts[1] == cents(paid)
        assert list(amounts[2:]) == cents([book["expenses"][band], book["premiums"][band]])
    assert cells["Total"]["C0015"] > 0 == cells["Total"]["C0095"]
    risks = sheet(closed, "S.26.03")
    parts = ("R0100", "R0200", "R0300", "R0400", "R0500", "R0700", "R0800")
    assert sum(risks[code]["C0080"] for code in parts) == cents(summary.capital.total)
    assert risks["R0900"]["C0080"] == cents(summary.capital.total)
    assert {row["C0060"] for row in risks.values()} == {None}


@pytest.mark.parametrize(
    ("keys", "ledgers"),
    [({"by": ["sex", "age_band"]}, 660), ({"by": ["sex"]}, 5), ({"cashflow_step": "month"}, 660)],
)
def test_the_templates_are_the_same_however_the_flows_are_split(
    closed, tmp_path, monkeypatch, keys, ledgers
):
    monkeypatch.setattr(batch_flows, "MOST_LEDGERS", ledgers)
    other = whole_book(tmp_path / "out", **keys)
    for name in ("S.12.01", "S.13.01", "S.26.03"):
        cells = sheet(other, name)
        for code, row in sheet(closed, name).items():
            assert cells[code] == cents(row)


def test_the_minimum_capital_is_net_of_a_quota_share(tmp_path):
    book = [
        policy("bonus"),
        policy("term", 1e5, **TERM | {"premium_type": "single"}),
        policy("funeral", product="funeral"),
    ]
    basis = f"""solvency = true\n[best_estimate]\nrate = 0.04\n[treaties.t]\nquota = 0.25
        [classes.death]\ntreaty = "t"\n{SHARING}treaty = "t"\n"""
    folder = run(tmp_path / "out", book, basis, cashflows=True)
    bonus, term, __ = pd.read_parquet(f"{folder}/results").itertuples()
    guaranteed = bonus.best_estimate_reserve - bonus.discretionary_benefits
    gross = 0.037 * guaranteed - 0.052 * bonus.discretionary_benefits
    gross += 0.021 * term.best_estimate_reserve + 0.0007 * (1e5 - term.best_estimate_reserve)
    assert bonus.discretionary_benefits > 0
    assert folder.summary().templates.minimum_capital.total == cents(0.75 * gross)


def test_care_is_health_business_with_no_risk_margin(tmp_path):
    book = [policy("a"), policy("care", product="care_annuity")]
    folder = run(tmp_path / "out", book, f"solvency = true\n{CARE}", cashflows=True)
    capital, cells = folder.summary().capital, sheet(folder, "S.12.01")
    assert capital.health["scr_disability"] > 0 == capital.risks["disability"]
    assert "health" in capital.not_modelled
    assert cells["R0030"]["C0160"] > 0
    assert cells["R0100"]["C0160"] is cells["R0200"]["Whole portfolio"] is None
    assert cells["R0100"]["C0150"] == cents(capital.risk_margin.amount)
    assert sheet(folder, "S.26.03")["R0900"] == cents(
        {"C0060": capital.total, "C0080": capital.total}
    )


def test_a_negative_collective_class_is_warned_of_and_has_no_weight_in_the_mean_rate(tmp_path):
    level = {"product": "funeral", "premium_type": "level", "technical_rate": 0.01}
    book = [policy("a"), policy("f", **level, premium_growth=0.15)]
    folder = run(tmp_path / "out", book, "[classes.funeral]\ncollective = true")
    summary, reserves = folder.summary(), pd.read_parquet(f"{folder}/results").contractual_reserve
    (pooled,) = summary.collective
    assert 0 < pooled.to_add == cents(-reserves[1])
    assert any(f"Add {pooled.to_add:,.2f}" in warning for warning in summary.warnings)
    assert summary.mean_accounting_rate.rate == pytest.approx(0.02)
    assert Report(folder).row("funeral")[-1] == written(pooled.to_add)


def test_allocated_profit_moves_both_reserves_and_no_other_figure(tmp_path):
    basis = "solvency = true\n[classes.death]\nsurrender_share = 0.9"
    book = [policy("a", technical_rate=0.01), policy("t", 1e5, **TERM, policy_count=2)]
    plain = run(tmp_path / "plain", book, basis)
    book[1]["bonus_balance"] = 500
    book.append(policy("gone", bonus_balance=70, exit_date="2024-01-01"))
    folder = run(tmp_path / "out", book, basis)
    before, after = plain.summary(), folder.summary()
    assert after.bonus_balance == 1000
    for name, total in before.totals.items():
        if "premium" not in name:
            assert after.totals[name] == cents(total + 1000 * name.endswith("_reserve"))
    assert after.mean_accounting_rate.rate == pytest.approx(before.mean_accounting_rate.rate)
    surrenders = [s.supervisory.total.amounts["surrender_today"] for s in (before, after)]
    assert 0 < surrenders[0] == surrenders[1]
    assert Report(folder).row("Before the floors") == Report(plain).row("Before the floors")


def test_a_spanish_close_has_the_same_codes_and_its_limits(closed, tmp_path):
    folder = whole_book(tmp_path / "out", language="es", process_risk=True)
    assert sheet(folder, "S.26.03") == sheet(closed, "S.26.03")
    for page in openpyxl.load_workbook(f"{folder}/templates.xlsx").worksheets[:3]:
        assert any("fuente no oficial" in str(line[0]) for line in page.values)
    assert len(folder.summary().limits) == 9
    for words in ("Ajuste por impago", "Capital mínimo lineal", "o garantías complementarias"):
        assert words in Report(folder).text


def test_figures_that_would_surprise_say_why(closed, tmp_path):
    plain = run(
        tmp_path / "plain", [policy("1", **TERM)], "solvency = true\n[scenarios.a]\nlapse = 2"
    )
    reasons = "mean also leaves out profit", "bonuses rise with the rates", "as accidental death"
    for folder, has_them in (closed, True), (plain, False):
        text = Report(folder).text
        assert [reason in text for reason in reasons] == [has_them] * 3

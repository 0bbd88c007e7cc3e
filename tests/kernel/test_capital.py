"""The risk margin's defaults and curve, the interest shock, health business and floors in a run."""

import numpy as np
import pandas as pd
import pytest
import tomli_w

import vitalicia
from policies import TODAY, frame, run
from saving import save_workbook

ANNUITY = {"product": "annuity", "benefit": 1e4}
YEARS = np.arange(1, 81)
BASIC, ADJUSTED = 0.02, 0.025
WORKBOOK = {"file": "rfr.xlsx", "country": "Euro", "volatility_adjustment": True}
TWO_FILES = {"file": "adjusted.csv", "basic": "basic.csv"}


@pytest.fixture(autouse=True)
def curves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, rate in {"basic": BASIC, "adjusted": ADJUSTED}.items():
        write_curve(name, rate)
    top = [[None, None, "Euro"], [None, None, "EUR_31_12_2025_SWP_LLP_20"]]
    rates = {"RFR_spot_no_VA": BASIC, "RFR_spot_with_VA": ADJUSTED}
    sheets = {name: top + [[None, y, r] for y in YEARS.tolist()] for name, r in rates.items()}
    save_workbook(tmp_path / "rfr.xlsx", sheets)


def write_curve(name, rates):
    pd.DataFrame({"year": YEARS, "spot_rate": rates}).to_csv(f"{name}.csv", index=False)


def summary_of(folder, rows, basis, day=TODAY, name="out"):
    frame(*rows).to_parquet(folder / "book.parquet")
    (folder / "basis.toml").write_text(tomli_w.dumps({"solvency": True} | basis))
    return run(folder / "book.parquet", folder / name, date=day, basis=folder / "basis.toml")


@pytest.mark.parametrize(
    ("day", "rate", "decay", "floor"),
    [("2027-01-29", 0.06, 1, 0), ("2027-01-30", 0.0475, 0.96, 0.5)],
)
def test_the_risk_margins_defaults_follow_the_valuation_date(tmp_path, day, rate, decay, floor):
    margin = summary_of(tmp_path, [ANNUITY], {}, day).capital.risk_margin
    assert (margin.cost_of_capital, margin.decay, margin.floor) == (rate, decay, floor)
    weights = np.maximum(floor, decay ** np.arange(len(margin.discounted_capital)))
    assert len(weights) > 30
    assert margin.amount == pytest.approx(rate * weights @ margin.discounted_capital)


@pytest.mark.parametrize(
    ("curve", "settings"),
    [(WORKBOOK, {}), (TWO_FILES, {}), ("adjusted.csv", {"curve": "basic.csv"})],
)
def test_the_risk_margin_is_discounted_on_the_basic_curve(tmp_path, curve, settings):
    basis = {"best_estimate": {"curve": curve}, "risk_margin": settings}
    found = summary_of(tmp_path, [ANNUITY], basis).capital
    basis = {"best_estimate": {"curve": "adjusted.csv"}}
    adjusted = summary_of(tmp_path, [ANNUITY], basis, name="adjusted").capital
    held = np.array(adjusted.risk_margin.discounted_capital)
    dearer = ((1 + ADJUSTED) / (1 + BASIC)) ** YEARS[: len(held)]
    assert found.total == pytest.approx(adjusted.total)
    assert found.risk_margin.amount == pytest.approx(0.06 * held @ dearer)


@pytest.mark.parametrize("curve", [WORKBOOK, TWO_FILES])
@pytest.mark.parametrize(
    ("shock", "moves"), [("up", [0.014, 0.014, 0.0128]), ("down", [-0.015, -0.013, -0.0112])]
)
def test_the_interest_shock_leaves_the_volatility_adjustment_alone(curve, shock, moves):
    certain = ANNUITY | {"term_years": 4, "guarantee_years": 4, "issue_date": "2024-12-31"}
    basis = {"best_estimate": {"curve": curve}, "scenarios": {"shocked": {"shock": shock}}}
    found = vitalicia.value(frame(certain), TODAY, basis)["best_estimate_shocked"][0]
    assert found == pytest.approx(1e4 * ((1 + ADJUSTED + np.array(moves)) ** -YEARS[:3]).sum())


def test_care_annuities_are_outside_the_life_capital(tmp_path):
    care = {"first_order": "PASEM2010", "second_order": "PASEM2010"}
    basis = {"classes": {"care": care | {"care": {"incidence": [0.01], "mortality_factor": 2.0}}}}
    mixed = summary_of(tmp_path, [ANNUITY, ANNUITY | {"product": "care_annuity"}], basis).capital
    life = summary_of(tmp_path, [ANNUITY], basis, name="life").capital
    own = pd.read_parquet(tmp_path / "out" / "results")["scr_longevity"][1]
    assert own > 0
    assert (mixed.health["scr_longevity"], life.health) == (pytest.approx(own), None)
    assert mixed.total == pytest.approx(life.total)
    assert mixed.risk_margin.amount == pytest.approx(life.risk_margin.amount)


def test_the_summary_gives_what_each_floor_adds(tmp_path):
    term = {"product": "term", "term_years": 25, "premium_type": "level", "benefit": 1e5}
    rows = {
        "none": ANNUITY,
        "zero": term | {"growth_rate": -0.3},
        "surrender_value": term | {"surrender_value": 9e4},
        "tariff": term | {"risk_class": "death_linked"},
        "unearned_premium": term
        | {"premium_type": "natural", "premium": 900.0, "issue_date": "2020-07-01"},
        "account_value": {"product": "savings", "account_value": 5e3, "account_fee": 0.01},
    }
    basis = {"classes": {"death_linked": {"tariff": "PASEM2010"}}}
    floors = summary_of(tmp_path, [*rows.values()] * 2, basis).floors
    results = pd.read_parquet(tmp_path / "out" / "results")
    assert results["reserve_floor"].tolist() == [*rows] * 2
    formula = results[["best_estimate_reserve", "margin_mortality", "margin_interest"]].sum(axis=1)
    added = dict(zip(rows, results["contractual_reserve"] - formula, strict=False))
    assert floors.keys() == rows.keys() - {"none"}
    for name in ("zero", "surrender_value", "account_value", "tariff"):
        assert (floors[name].policies, floors[name].amount) == (2, pytest.approx(2 * added[name]))
    claims = vitalicia.value(frame(rows["unearned_premium"] | {"premium": 0.0}), TODAY)
    unearned = 900 * 182 / 365 - claims["contractual_reserve"][0]
    assert floors["unearned_premium"].amount == pytest.approx(2 * unearned)

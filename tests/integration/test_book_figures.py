"""Cash flows, capital, risk margin and process risk."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import vitalicia
from policies import frame, on_table, run, run_reference, value_one
from small_runs import explain
from vitalicia.runs.folder import RunFolder
from vitalicia.storage import Location

RESERVES = {"first_order": "contractual_reserve", "best_estimate": "best_estimate_reserve"}
TABLE = "PASEM2020_General_2ndo.orden"


def run_policies(tmp_path, rows, basis="", **keys):
    frame(*rows).to_parquet(tmp_path / "book.parquet")
    (tmp_path / "basis.toml").write_text(basis)
    return run(tmp_path / "book.parquet", tmp_path / "out", basis=tmp_path / "basis.toml", **keys)


@pytest.fixture(scope="module", params=["core", "catalogue", "solvency"])
def reference_run(request, tmp_path_factory):
    out = tmp_path_factory.mktemp(request.param)
    return out, run_reference(request.param, out, cashflows=True)


def test_the_present_values_of_the_cash_flows_add_up_to_the_reserves(reference_run):
    out, summary = reference_run
    flows = pd.read_parquet(out / "cashflows.parquet")
    for group in summary.by["product"]:
        for basis, reserve in RESERVES.items():
            years = flows[(flows["product"] == group.name) & (flows["basis"] == basis)]
            assert years["year"].tolist() == list(range(1, len(years) + 1))
            assert years["present_value"].sum() == pytest.approx(group.totals[reserve], abs=1e-4)
            assert years["reserve"].iloc[0] == pytest.approx(group.totals[reserve], abs=1e-4)


def test_an_audit_trail_adds_up_to_the_batch_result(reference_run):
    out, _ = reference_run
    results = pd.read_parquet(out / "results")
    for row in results.iloc[:: len(results) // 40].itertuples():
        found = explain(RunFolder(Location.of(out)), row.policy_id)
        assert bool(found.years) == (row.status == "in_force")
        for basis, reserve in RESERVES.items():
            total = sum(year[f"{basis}_present_value"] for year in found.years)
            assert total == pytest.approx(getattr(row, reserve), abs=1e-6)
            assert not found.years or found.years[0][reserve] == getattr(row, reserve)


def test_cash_flows_fall_in_their_years_and_the_reserve_runs_off(tmp_path):
    terms = {"product": "annuity", "term_years": 8, "benefit": 1200.0, "issue_date": "2020-07-01"}
    terms |= {"payment_frequency": 2, "birth_date": "1950-07-01"}
    basis = f'[classes.survival]\nfirst_order = "{TABLE}"'
    run_policies(tmp_path, [terms], basis, date="2026-01-01", cashflows=True)
    flows = pd.read_parquet(tmp_path / "out" / "cashflows.parquet").query("basis == 'first_order'")
    alive = vitalicia.life_table(TABLE, "M").survival(75.5, np.arange(1, 6) / 2)
    assert flows["benefits"].tolist() == pytest.approx(np.add.reduceat(600 * alive, [0, 2, 4]))
    a_year_on = value_one("2027-01-01", on_table(TABLE), **terms).contractual_reserve
    assert flows["reserve"].iloc[1] == pytest.approx(alive[1] * a_year_on)


def test_capital_combines_the_risks_with_the_regulation_s_matrix(tmp_path):
    summary = run_reference("solvency", tmp_path)
    sums = pd.read_parquet(tmp_path / "results").filter(like="scr_").sum()
    lapse = sums.filter(like="lapse").max()
    risks = np.array(
        [sums.scr_mortality, sums.scr_longevity, sums.scr_expense, lapse, sums.scr_catastrophe]
    )
    matrix = [
        [1, -0.25, 0.25, 0, 0.25],
        [-0.25, 1, 0.25, 0.25, 0],
        [0.25, 0.25, 1, 0.5, 0.25],
        [0, 0.25, 0.5, 1, 0.25],
        [0.25, 0, 0.25, 0.25, 1],
    ]
    assert summary.capital.total == pytest.approx(np.sqrt(risks @ matrix @ risks))
    assert (summary.capital.lapse_scenario, summary.capital.risks["lapse"]) == (
        "mass",
        pytest.approx(lapse),
    )


@pytest.mark.parametrize(
    ("year", "settings", "rate", "weights"),
    [
        (2027, "", 0.06, [1, 1, 1]),
        (2028, "", 0.0475, [1, 0.96, 0.96**2]),
        (2028, "cost_of_capital = 0.05\ndecay = 0.8\nfloor = 0.7", 0.05, [1, 0.8, 0.7]),
    ],
)
def test_the_risk_margin_runs_capital_off_with_the_benefits(
    tmp_path, year, settings, rate, weights
):
    terms = {"product": "annuity", "term_years": 3, "benefit": 1e5, "issue_date": f"{year}-01-01"}
    basis = (
        f'solvency = true\n[classes.survival]\nsecond_order = "{TABLE}"\n[risk_margin]\n{settings}'
    )
    capital = run_policies(tmp_path, [terms], basis, date=f"{year}-01-01").capital
    years = np.arange(1, 4)
    paid = vitalicia.life_table(TABLE, "M").survival(year - 1970, years) / 1.02**years
    outstanding = np.cumsum(paid[::-1])[::-1] * 1.02 ** (years - 1)
    held = capital.total * outstanding / outstanding[0]
    assert capital.total > 0
    assert capital.risk_margin.amount == pytest.approx(rate * (weights * held / 1.02**years).sum())


def simulated_present_values(random, count):
    """Of an endowment and of a continuous annuity, from ages at death drawn on the table."""
    ages = np.arange(50, 112)
    alive = vitalicia.life_table(TABLE, "M").survival(50, ages - 50)
    one, other = np.interp(-random.random((2, count)), -alive, ages) - 50
    years = np.minimum(np.ceil(one), 25)
    endowment = 1000 * 1.02**-years - 30 * (1 - 1.02**-years) / (0.02 / 1.02)
    return endowment, 100 * (1 - 1.02**-other) / np.log(1.02) - 1900


def test_process_risk_agrees_with_a_simulation(tmp_path):
    endowment = {"product": "endowment", "term_years": 25, "premium_type": "level"}
    endowment |= {"benefit": 1000.0, "premium": 30.0}
    annuity = {"product": "annuity", "payment_frequency": 0, "benefit": 100.0, "premium": 1900.0}
    couple = annuity | {"sex_2": "F", "birth_date_2": "1970-01-01", "reversion": 0.5}
    basis = f'[classes.survival]\nfirst_order = "{TABLE}"\nsecond_order = "{TABLE}"'
    options = {"date": "2020-01-01", "process_risk": True, "confidence": 0.9}
    risk = run_policies(
        tmp_path, [endowment, annuity] * 100 + [couple], basis, **options
    ).process_risk
    deviations = pd.read_parquet(tmp_path / "out" / "results")["present_value_deviation"]
    values = simulated_present_values(np.random.default_rng(1), 2_000_000)
    assert deviations[:2].tolist() == pytest.approx([v.std() for v in values], rel=0.005)
    assert np.isnan(deviations[200])
    assert (risk.policies, risk.policies_left_out) == (200, 1)
    books = sum(values).reshape(-1, 100).sum(axis=1)
    assert risk.standard_deviation == pytest.approx(books.std(), rel=0.02)
    assert risk.probability_sufficient == pytest.approx(
        (books <= risk.contractual_reserve).mean(), abs=0.015
    )
    assert (books <= risk.expected_value + risk.loading).mean() == pytest.approx(0.9, abs=0.01)
    assert risk.loading == pytest.approx(NormalDist().inv_cdf(0.9) * risk.standard_deviation)


ANNUITANT = {"product": "annuity", "benefit": 1e3}
TERM_COVER = {"product": "term", "term_years": 1, "benefit": 1e5}


@pytest.mark.parametrize(
    ("contract", "count", "is_unfit"),
    [
        (ANNUITANT, 1, True),
        (ANNUITANT, 25, True),
        (ANNUITANT, 40, False),
        (TERM_COVER, 1000, True),
        (TERM_COVER, 20_000, False),
    ],
)
def test_process_risk_warns_of_too_few_policies_or_deaths(tmp_path, contract, count, is_unfit):
    tables = f'first_order = "{TABLE}"\nsecond_order = "{TABLE}"\n'
    basis = f"[classes.survival]\n{tables}[classes.death]\n{tables}"
    rows = [contract | {"policy_count": count * share} for share in (0.25, 0.75)]
    summary = run_policies(tmp_path, rows, basis, date="2020-01-01", process_risk=True)
    terms = {"age": 50, "sex": "M", "date": "2020-01-01", "technical_rate": 0.02}
    exact = vitalicia.quote(tables=TABLE, **contract, **terms).outcomes
    gaps = exact.present_value - exact.probability @ exact.present_value
    skewness = exact.probability @ gaps**3 / (exact.probability @ gaps**2) ** 1.5
    assert summary.process_risk.skewness == pytest.approx(skewness / count**0.5, rel=1e-9)
    assert summary.process_risk.effective_policies == pytest.approx(count)
    assert any("normal approximation" in text for text in summary.warnings) == is_unfit


def test_the_expected_value_of_process_risk_is_the_best_estimate_without_lapses(tmp_path):
    risk = run_reference("catalogue", tmp_path, process_risk=True).process_risk
    single = pd.read_parquet(tmp_path / "results").query("sex_2.isna()")
    assert risk.expected_value == pytest.approx(single["best_estimate_reserve"].sum(), abs=1e-4)

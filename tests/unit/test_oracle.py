"""The oracle itself: against the reference values, figures worked by hand, and its own sums."""

import csv
import math
from datetime import date
from random import Random

import numpy as np
import pytest
import tomli_w

from oracle.basis import Basis
from oracle.cashflows import cash_flows
from oracle.comparison import differences, read_policies, scale
from oracle.mortality import NoValueError
from oracle.random_policies import book
from oracle.valuation import value
from support import REFERENCE

TODAY = date(2025, 12, 31)
ANNUITY = {
    "product": "annuity",
    "sex": "M",
    "issue_age": 50,
    "issue_date": date(2020, 12, 31),
    "benefit": 1000.0,
    "premium_type": "single",
    "technical_rate": 0.02,
}
TERM = ANNUITY | {"product": "term", "term_years": 25, "premium_type": "level", "benefit": 1e5}
RENEWABLE = TERM | {"premium_type": "natural", "premium": 600.0, "benefit": 1e4}
RENEWABLE |= {"issue_date": date(2020, 7, 1)}
SAVINGS = ANNUITY | {"product": "savings", "account_value": 5e3, "account_fee": 0.02}


def basis_of(folder, **keys):
    (path := folder / "basis.toml").write_text(tomli_w.dumps(keys))
    return Basis(path)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("core", 400),
        ("catalogue", 200),
        ("solvency", 40),
        ("real_book", 150),
        ("accounts", 30),
        ("scenarios", 40),
        ("whole_book", 50),
    ],
)
def test_the_oracle_reproduces_the_reference(name, rows):
    basis = Basis(REFERENCE / name / "basis.toml")
    policies = read_policies(REFERENCE / name / "portfolio.csv")
    figures = read_policies(REFERENCE / name / "expected.csv")
    for policy, expected in Random(0).sample(list(zip(policies, figures, strict=True)), rows):
        found = value(policy, TODAY, basis) | {"policy_id": policy["policy_id"]}
        tolerance = 1e-5 if policy.get("payment_frequency") == 0 else 1e-8
        allowed = 2e-6 + tolerance * scale(policy, expected)
        assert not differences(policy, expected, found, allowed, 1e-8), policy


@pytest.mark.parametrize("name", ["published", "textbook"])
def test_the_oracle_reproduces_the_printed_figures(name):
    basis = Basis(REFERENCE / name / "basis.toml")
    policies = read_policies(REFERENCE / name / "portfolio.csv")
    with (REFERENCE / name / "expected.csv").open(encoding="utf-8") as file:
        for policy, row in zip(policies, csv.DictReader(file), strict=True):
            found = value(policy, date(2022, 1, 1), basis)[row["column"]]
            assert found == pytest.approx(float(row["expected"]), abs=float(row["tolerance"])), row


@pytest.mark.parametrize(("frequency", "premium"), [(0, 2.233253), (1, 2.251576)])
def test_the_oracle_reproduces_the_textbook_care_annuity(tmp_path, frequency, premium):
    law = {"law": "gompertz_makeham", "a": 5.720806e-5, "b": 5.822631e-5, "omega": 120}
    law["c"] = math.exp(0.08840912138)
    care = {"incidence": [0.009849849, -0.0008284281, 0.0000186779], "mortality_factor": 1.7}
    classes = {"care": {"first_order": law, "second_order": law, "care": care}}
    policy = ANNUITY | {"product": "care_annuity", "term_years": 30, "technical_rate": 0.06}
    policy |= {"benefit": 1, "payment_frequency": frequency}
    found = value(policy, policy["issue_date"], basis_of(tmp_path, classes=classes))
    assert found["single_premium"] == pytest.approx(premium, abs=5e-7)


@pytest.mark.parametrize(
    ("policy", "floor", "amount"),
    [
        (RENEWABLE, "unearned_premium", 600 * 182 / 365),
        (TERM | {"surrender_value": 9e4}, "surrender_value", 9e4),
        (TERM | {"growth_rate": -0.3}, "zero", 0),
        (SAVINGS, "account_value", 5e3),
        (SAVINGS | {"product": "unit_linked"}, "account_value", 5e3),
    ],
)
def test_the_floor_that_binds_is_named(tmp_path, policy, floor, amount):
    found = value(policy, TODAY, basis_of(tmp_path))
    assert found["reserve_floor"] == floor
    assert found["contractual_reserve"] == pytest.approx(amount)


def test_the_tariff_floor_is_the_reserve_on_the_tariff_table(tmp_path):
    def valued(**tables):
        return value(TERM, TODAY, basis_of(tmp_path, classes={"death": tables}))

    floored, own = valued(tariff="PASEM2010"), valued(first_order="PASEM2010")
    assert (floored["reserve_floor"], own["reserve_floor"]) == ("tariff", "none")
    assert floored["contractual_reserve"] == pytest.approx(own["contractual_reserve"])


@pytest.mark.parametrize(
    ("terms", "months"),
    [
        ({"payment_timing": "advance"}, [0, 12]),
        ({"payment_timing": "arrears"}, [11, 23]),
        ({"product": "term"}, [11, 23]),
        ({"product": "pure_endowment"}, [24]),
    ],
)
def test_only_claims_and_arrears_fall_in_the_period_that_ends_on_their_day(tmp_path, terms, months):
    flows = cash_flows(ANNUITY | {"term_years": 7} | terms, TODAY, basis_of(tmp_path))
    assert np.flatnonzero(flows["best_estimate"]["benefits"]).tolist() == months


@pytest.mark.parametrize("seed", range(3))
def test_cash_flows_add_up_to_the_reserves(tmp_path, seed):
    path, day, policies = book(seed, tmp_path, 25)
    basis, compared = Basis(path), 0
    for policy in policies:
        try:
            results = value(policy, day, basis)
        except NoValueError:
            continue
        reserves = {"first_order": results["floors"]["none"]}
        if results["status"] == "in_force":
            allocated = policy.get("bonus_balance", 0) * policy.get("policy_count", 1)
            reserves["first_order"] += allocated
        reserves["reinsurance"] = results.get("reinsurance_recoverable", 0)
        reserves["best_estimate"] = results["best_estimate_reserve"]
        for name, flows in cash_flows(policy, day, basis).items():
            outgo = flows["pv_benefits"] + flows["pv_expenses"] + flows["pv_surrenders"]
            total = (outgo - flows["pv_premiums"]).sum()
            assert total == pytest.approx(reserves[name], abs=1e-9 * scale(policy, results))
        compared += results["status"] == "in_force"
    assert compared > 10

"""The engine beside an independent, flow-by-flow valuation of seeded policies."""

import math
from datetime import date
from random import Random

import pandas as pd
import pytest
import tomli_w

import vitalicia
from oracle import random_policies
from oracle.basis import Basis
from oracle.comparison import differences, read_policies
from oracle.mortality import NoValueError
from oracle.random_bases import write_basis
from oracle.valuation import value
from support import REFERENCE

# The last two reach a curve's bend in mid-month, and care in a table's last months.
SEEDS, POLICIES_PER_SEED = (*range(14), 73, 110), 60


def engine(policies, day, basis):
    frame = pd.DataFrame(policies).assign(policy_id="1")
    return vitalicia.value(frame, day, basis, on_reject="keep").to_dict("records")


def is_integrated(policy):
    return policy.get("payment_frequency") == 0 or policy["product"] == "care_annuity"


@pytest.mark.parametrize("name", ["core", "catalogue", "solvency"])
def test_the_oracle_reproduces_the_reference(name):
    basis = Basis(REFERENCE / name / "basis.toml")
    policies = read_policies(REFERENCE / name / "portfolio.csv")
    figures = read_policies(REFERENCE / name / "expected.csv")
    for policy, expected in zip(policies, figures, strict=True):
        found = value(policy, date(2025, 12, 31), basis) | {"policy_id": policy["policy_id"]}
        assert not differences(policy, expected, found, 1e-5 if is_integrated(policy) else 1e-8)


@pytest.mark.parametrize(("frequency", "premium"), [(0, 2.233253), (1, 2.251576)])
def test_the_oracle_reproduces_the_textbook_care_annuity(tmp_path, frequency, premium):
    law = {"law": "gompertz_makeham", "a": 5.720806e-5, "b": 5.822631e-5, "omega": 120}
    law["c"] = math.exp(0.08840912138)
    care = {"incidence": [0.009849849, -0.0008284281, 0.0000186779], "mortality_factor": 1.7}
    classes = {"care": {"first_order": law, "second_order": law, "care": care}}
    (path := tmp_path / "basis.toml").write_text(tomli_w.dumps({"classes": classes}))
    policy = ANNUITY | {"product": "care_annuity", "term_years": 30, "technical_rate": 0.06}
    policy |= {"benefit": 1, "payment_frequency": frequency}
    found = value(policy, policy["issue_date"], Basis(path))
    assert found["single_premium"] == pytest.approx(premium, abs=5e-7)


@pytest.mark.filterwarnings("ignore:The table .* stops at age")  # short tables are the point
@pytest.mark.parametrize("seed", SEEDS)
def test_the_engine_values_and_rejects_the_same_policies_as_the_oracle(tmp_path, seed):
    random = Random(seed)
    path = write_basis(random, tmp_path)
    basis, day = Basis(path), random_policies.valuation_date(random)
    policies = [random_policies.policy(random, day, basis) for _ in range(POLICIES_PER_SEED)]
    compared = 0
    for policy, found in zip(policies, engine(policies, day, path), strict=True):
        try:
            expected = value(policy, day, basis)
        except NoValueError:
            assert pd.notna(found["reject_reason"]), policy
            continue
        assert pd.isna(found["reject_reason"]), policy
        tolerance = 1e-6 if is_integrated(policy) else 1e-9
        assert not differences(policy, expected, found, tolerance), policy
        compared += 1
    assert compared > POLICIES_PER_SEED / 2


ANNUITY = {
    "product": "annuity",
    "sex": "M",
    "birth_date": date(1970, 1, 1),
    "issue_date": date(2020, 1, 1),
    "benefit": 1000.0,
    "premium_type": "single",
    "technical_rate": 0.02,
}
SECOND_LIFE = {"sex_2": "F", "birth_date_2": date(1972, 1, 1)}
DEFERRED = ANNUITY | {"deferral_years": 10, "premium_type": "level"}
BALANCE = DEFERRED | {"refund": "premiums_and_balance"}
TERM = ANNUITY | {"product": "term", "term_years": 10, "premium_type": "level"}
NATURAL = TERM | {"premium_type": "natural"}
REFUNDED = TERM | {"product": "pure_endowment", "refund": "premiums"}
STABILISED = TERM | {"product": "endowment", "stabilised_after_years": 9}
STABILISED |= {"growth_rate": 0.03, "premium_growth": 0.03}


@pytest.mark.parametrize(
    ("valid", "change", "column"),
    [
        (REFUNDED, {"term_years": 80, "technical_rate": 0.0}, "refund"),
        (REFUNDED, {"term_years": 80, "technical_rate": 0.0005}, "refund"),
        (REFUNDED, SECOND_LIFE, "refund"),
        (REFUNDED, {"product": "endowment"}, "refund"),
        (REFUNDED, {"refund": "premiums_and_balance"}, "refund"),
        (REFUNDED, {"refund": "premiums_and_bonus_at_start"}, "refund"),
        (REFUNDED, {"refund": "premiums_and_bonus_at_paid_up"}, "refund"),
        (BALANCE, {"guarantee_years": 5}, "refund"),
        (BALANCE, {"payment_frequency": 0}, "refund"),
        (ANNUITY, {"premium_type": "level"}, "premium_type"),
        (DEFERRED | {"premium_years": 10}, {"premium_years": 11}, "premium_years"),
        (TERM | {"premium_years": 10}, {"premium_years": 11}, "premium_years"),
        (NATURAL, {"deferral_years": 1}, "deferral_years"),
        (NATURAL, {"premium_years": 1}, "premium_years"),
        (NATURAL, {"premium_growth": 0.01}, "premium_growth"),
        (NATURAL, {"product": "endowment"}, "premium_type"),
        (ANNUITY | {"term_years": 5, "guarantee_years": 5}, {"term_years": 4}, "guarantee_years"),
        (ANNUITY, {"reversion": 0.5}, "reversion"),
        (TERM, {"product": "whole_life"}, "term_years"),
        (STABILISED, {"stabilised_after_years": 10}, "stabilised_after_years"),
        (STABILISED, {"growth_type": "linear"}, "stabilised_after_years"),
        (STABILISED, {"growth_steps": 12}, "stabilised_after_years"),
        (STABILISED, {"premium_growth": 0.02}, "stabilised_after_years"),
        (STABILISED | {"premium_years": 10}, {"premium_years": 9}, "stabilised_after_years"),
        (STABILISED, {"maturity_benefit": 1000.0}, "stabilised_after_years"),
        (STABILISED, {"product": "term"}, "stabilised_after_years"),
    ],
)
def test_one_change_that_breaks_a_rule_rejects_a_sound_policy(valid, change, column):
    kept, rejected = engine(
        [valid, valid | change], "2025-12-31", {"loadings": {"acquisition": 0.03}}
    )
    assert pd.isna(kept["reject_reason"])
    assert rejected["reject_reason"].startswith(f"{column}: ")

"""The engine beside an independent, flow-by-flow valuation of seeded policies."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import vitalicia
from oracle.basis import Basis
from oracle.cashflows import cash_flows
from oracle.comparison import disagreement, tolerance
from oracle.covers import has_covers
from oracle.priced_policy import PricedPolicy
from oracle.process_risk import mean_and_deviation
from oracle.random_policies import book
from valuing import figures
from vitalicia.schemas.columns import Status
from vitalicia.valuation.ledger import BASES, ITEMS

POLICIES_PER_SEED = 50
BOOKS = [(seed, False) for seed in range(14)] + [(seed, True) for seed in range(14, 20)]


def engine(policies, day, basis):
    frame = pd.DataFrame(policies).assign(policy_id="1")
    return vitalicia.value(frame, day, basis, on_reject="keep").to_dict("records")


@pytest.mark.filterwarnings("ignore::UserWarning")  # short tables and odd rows are the point
@pytest.mark.parametrize(("seed", "plain"), BOOKS)
def test_the_engine_values_and_rejects_the_same_policies_as_the_oracle(tmp_path, seed, plain):
    path, day, policies = book(seed, tmp_path, POLICIES_PER_SEED, plain)
    basis, results = Basis(path), engine(policies, day, path)
    for policy, found in zip(policies, results, strict=True):
        assert not disagreement(policy, day, basis, found), policy
    assert sum(pd.isna(found["reject_reason"]) for found in results) > POLICIES_PER_SEED / 2


@pytest.mark.parametrize(("seed", "months"), [(seed, (1, 12)[seed % 2]) for seed in range(30, 38)])
def test_each_policy_has_the_oracles_cash_flows(tmp_path, seed, months):
    path, day, policies = book(seed, tmp_path, 25)
    step = "month" if months == 1 else "year"
    found = figures(policies, day, path, cashflows=True, cash_flow_step=step)
    basis, rows = Basis(path), np.flatnonzero(found["valid"])
    for row in rows:
        policy, expected = policies[row], cash_flows(policies[row], day, basis, months)
        for name, flows in zip(BASES, found["cash_flows"][row], strict=True):
            size = max(found["scale"][row], *(np.abs(x).max() for x in expected[name].values()))
            for item, amounts in expected[name].items():
                amounts[: len(flows)] -= flows[:, ITEMS.index(item)]
                allowed = 2e-6 + tolerance(policy) * size
                assert np.abs(amounts).max() <= allowed, (name, item, policy)
    assert len(rows) > 12


def test_process_risk_is_the_spread_over_the_month_of_death(tmp_path):
    compared = set()
    for seed in range(40, 46):
        (folder := tmp_path / str(seed)).mkdir()
        path, day, policies = book(seed, folder, 60)
        found, basis = figures(policies, day, path, process_risk=True), Basis(path)
        for row in np.flatnonzero(found["valid"] & (found["status"] == Status.in_force)):
            policy = policies[row]
            if tolerance(policy) > 1e-9 or "sex_2" in policy or has_covers(policy):
                continue
            priced = PricedPolicy(policy, day, basis)
            if priced.contract.growth_from + priced.contract.term - priced.now <= 96:
                names = ("best_estimate_without_lapses", "present_value_deviation")
                ours = [found[name][row] for name in names]
                allowed = 2e-6 + 1e-8 * found["scale"][row]
                assert ours == pytest.approx(mean_and_deviation(priced), abs=allowed), policy
                compared |= {policy["product"], *policy}
    assert compared >= {"savings", "unit_linked", "death_benefit", "loan_rate", "policy_count"}
    assert "bonus_balance" in compared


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

"""The engine beside an independent, flow-by-flow valuation of seeded policies."""

from datetime import date

import pandas as pd
import pytest

import vitalicia
from oracle.basis import Basis
from oracle.comparison import disagreement
from oracle.random_policies import book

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

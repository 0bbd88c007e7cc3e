"""Rows and bases that are refused, cells that say nothing, and warnings with their counts."""

import re
import warnings

import pandas as pd
import pytest

import vitalicia
from policies import TODAY, frame
from support import REFERENCE
from support import vitalicia as command
from vitalicia.api import load_basis

TERM = {"product": "term", "term_years": 10, "premium_type": "level", "benefit": 1e4}
BY_MONTHS = TERM | {"term_years": None, "term_months": 120}
ANNUITY = {"product": "annuity", "benefit": 1e3}
DEFERRED = ANNUITY | {"deferral_years": 10, "premium_type": "level"}
BONUS = DEFERRED | {"refund": "premiums_and_bonus_at_start"}
STABILISED = TERM | {"product": "endowment", "stabilised_after_years": 5}
SAVINGS = {"product": "savings", "account_value": 5e3}
UNIT_LINKED = SAVINGS | {"product": "unit_linked", "account_fee": 0.01}
SECOND = {"sex_2": "F", "birth_date_2": "1972-01-01"}
BASIS = {"profiles": {"steps": [1.0, 1.5], "low": [0.5], "ending": [1.0, 0.0]}}
BASIS["classes"] = {"death_linked": {"lapse": [0.1]}}


@pytest.mark.parametrize(
    ("valid", "change", "reason"),
    [
        (BY_MONTHS, {"term_months": 1801}, "term_months: must be a whole number"),
        (BY_MONTHS, {"term_months": -3}, "term_months: must be a whole number"),
        (BY_MONTHS, {"premium_months": 121}, "premium_months: runs past the end"),
        (BY_MONTHS, {"deferral_months": 1700}, "deferral_months: with the term or guarantee"),
        (TERM, {"start_date": "2019-06-01"}, "start_date: is before the issue date"),
        (TERM, {"premium_end_date": "2020-01-05"}, "premium_end_date: leaves no premium"),
        (ANNUITY, {"end_date": "2020-01-10"}, "end_date: leaves less than a month"),
        (ANNUITY, {"issue_date": "1990-01-01", "end_date": "2149-01-01"}, "end_date: is over 150"),
        (ANNUITY, {"premium_months": 6}, "premium_months: applies only to level"),
        (DEFERRED, {"premium_end_date": "2031-01-01"}, "premium_end_date: runs past the annuity"),
        ({}, {"term_months": 120}, "term_months: whole life has no term"),
        ({}, {"birth_date": None}, "birth_date: is required"),
        ({}, {"birth_date": None, "issue_age": 151}, "issue_age: must be a whole number"),
        ({}, {"birth_date": None, "issue_age": 118}, "issue_age: the life is older"),
        ({}, {"issue_age_2": 40}, "sex_2: is required"),
        ({}, {"benefit": None}, "benefit: is required"),
        ({}, {"policy_count": -1.0}, "policy_count: must be from 0"),
        ({}, {"policy_count": 2e9}, "policy_count: must be from 0"),
        ({}, {"policy_count": 1e9, "benefit": 1e6}, "benefit: its values are too large"),
        ({}, {"life_status": "last_survivor"}, "life_status: needs a second life"),
        (ANNUITY, {"life_status": "joint"}, "life_status: needs a second life"),
        (ANNUITY | SECOND, {"life_status": "joint", "reversion": 0.5}, "life_status: cannot go"),
        (TERM, {"death_benefit": 5.0}, "death_benefit: applies only to annuity"),
        (ANNUITY, {"death_benefit": -5.0}, "death_benefit: is negative"),
        (ANNUITY, {"death_benefit_profile": "steps"}, "death_benefit_profile: needs a death_b"),
        (ANNUITY, {"payment_frequency": 13}, "payment_frequency: must be"),
        (ANNUITY, {"loan_rate": 0.03}, "loan_rate: applies only to term"),
        (TERM, {"loan_rate": 0.03, "growth_rate": 0.01}, "loan_rate: cannot go with growth_rate"),
        (TERM, {"loan_rate": 0.03, "benefit_profile": "low"}, "loan_rate: cannot go with benefit"),
        (TERM, {"growth_month": 13}, "growth_month: must be a month"),
        (TERM, {"growth_month": 1, "growth_steps": 12}, "growth_month: needs yearly"),
        (TERM, {"benefit_profile": "absent"}, "benefit_profile: is not a profile"),
        (TERM, {"premium_profile": "low"}, "premium_profile: must start with 1"),
        ({}, {"premium_profile": "steps"}, "premium_profile: applies only to level"),
        ({}, {"current_premium": 5.0}, "current_premium: a single premium"),
        (TERM, {"current_premium": 5.0, "premium_profile": "ending"}, "current_premium: the prem"),
        (
            TERM | {"benefit": None, "current_benefit": 5.0},
            {"benefit_profile": "ending"},
            "current_benefit: the benefit's growth",
        ),
        (BONUS, {"term_months": 100}, "refund: a balance or bonus refund needs terms of whole"),
        (BONUS, {"payment_frequency": 14}, "refund: .* cannot go with 14"),
        (BONUS, {"death_benefit": 5.0}, "refund: .* cannot go with death_benefit"),
        (BONUS, {"growth_month": 3}, "refund: .* cannot go with growth_month"),
        (BONUS, {"current_premium": 5.0}, "refund: .* cannot go with current_premium"),
        (STABILISED, {"term_years": None, "term_months": 125}, "stabilised_after_years: needs ter"),
        (STABILISED, {"benefit_profile": "steps"}, "stabilised_after_years: cannot go with benef"),
        (TERM, {"account_value": 5.0}, "account_value: applies only to savings"),
        (TERM, {"account_fee": 0.01}, "account_fee: applies only to savings"),
        (SAVINGS, {"account_value": None}, "account_value: is required"),
        (SAVINGS, {"account_fee": -0.01}, "account_fee: is negative"),
        (SAVINGS, SECOND, "birth_date_2: an account covers one life"),
        (SAVINGS, {"deferral_months": 6}, "deferral_months: an account has no deferral"),
        (SAVINGS, {"premium_type": "level"}, "premium: is required"),
        (SAVINGS, {"premium_type": "natural"}, "premium_type: natural applies only"),
        (SAVINGS, {"claim_timing": "mid_year"}, "claim_timing: an account pays at once"),
        (SAVINGS, {"maturity_benefit": 5.0}, "maturity_benefit: applies only"),
        (SAVINGS, {"refund": "premiums"}, "refund: applies only"),
        (SAVINGS, {"technical_rate": None}, "technical_rate: is empty"),
    ],
)
def test_a_row_that_makes_no_sense_is_rejected_with_its_column_and_reason(valid, change, reason):
    found = vitalicia.value(frame(valid, valid | change), TODAY, BASIS, on_reject="keep")
    assert pd.isna(found["reject_reason"][0])
    assert re.match(reason, str(found["reject_reason"][1])), found["reject_reason"][1]


@pytest.mark.parametrize(
    ("policy", "zeros", "cells"),
    [
        (
            {},
            "term_years term_months premium_years premium_months premium_frequency loan_rate "
            "payment_frequency maturity_benefit account_value account_fee death_benefit reversion "
            "current_benefit current_premium issue_age_2 growth_month guarantee_years",
            {"premium_end_date": "2020-01-01", "exit_date": "9999-12-31"},
        ),
        (ANNUITY, "term_months deferral_months", {"end_date": "9999-12-31"}),
        (TERM | {"premium_months": 60}, "premium_years", {"start_date": "2020-01-01"}),
        (TERM | {"growth_rate": 0.02}, "loan_rate", {"life_status": "joint"}),
        (TERM | {"benefit": None, "current_benefit": 5.0}, "benefit", {}),
        (TERM | {"current_premium": 5.0}, "premium", {}),
    ],
)
def test_a_neutral_cell_changes_nothing(policy, zeros, cells):
    found = vitalicia.value(frame(policy, policy | dict.fromkeys(zeros.split(), 0) | cells), TODAY)
    bare, filled = found[["status", "contract_premium", "single_premium", "margin"]].to_numpy()
    assert bare.tolist() == filled.tolist()


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (ANNUITY | {"issue_date": TODAY}, "single premium is due on the valuation date"),
        (TERM | {"risk_class": "death_linked", "surrender_value": 5.0}, "class death_linked"),
        (ANNUITY | SECOND, "second life but no reversion"),
        (ANNUITY | {"refund": "premiums"}, "refund of premiums pays nothing"),
        (TERM | {"term_months": 100}, "term_years, term_months disagree"),
        ({"end_date": "2060-01-01"}, "whole life whose end_date was ignored"),
        (TERM | {"loan_rate": 0.0}, "loan_rate of 0"),
        (TERM | {"accounting_rate": 0.0}, "accounting_rate of 0"),
        (UNIT_LINKED | {"technical_rate": None}, "best estimate is at 0%"),
        (TERM | {"accounting_rate": 0.021}, "above their technical rate"),
        (TERM | {"in_force": "no", "exit_date": "2026-02-10"}, "exit_date is after"),
        (UNIT_LINKED | {"benefit": 1e5}, "reserve exceeds their balance"),
        (UNIT_LINKED | {"premium_type": "level", "premium": 50.0}, "under 2% of the balance"),
    ],
)
def test_a_surprising_default_is_warned_of_with_the_count_of_valid_rows(policy, words):
    (text,) = warnings_of(frame(TERM, policy, policy, policy, policy | {"benefit": -1.0}), BASIS)
    assert re.search(rf"{words}.*: 3\.", text)


def warnings_of(rows, basis, day=TODAY):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        vitalicia.value(rows, day, basis, on_reject="keep")
    return [str(one.message) for one in caught]


CURVE = str(REFERENCE / "real_book" / "curve.csv")
OLD = ANNUITY | {"issue_date": "2015-12-31", "technical_rate": 0.06}
NEW = OLD | {"issue_date": "2016-01-01"}
LOW = OLD | {"technical_rate": 0.0}


@pytest.mark.parametrize(
    ("basis", "warned"),
    [
        ({"best_estimate": {"rate": 0.02}}, {"no cap or curve": 2}),
        ({"best_estimate": {"curve": CURVE}}, {"no cap or curve": 2}),
        ({"best_estimate": {"rate": 0.02}, "accounting_curve": CURVE}, {"no cap or curve": 1}),
        ({"best_estimate": {"rate": 0.06}}, {}),
        ({}, {}),
        ({"best_estimate": {"rate": 0.02}, "accounting_rate_cap": 0.03}, {"from 2016 on": 1}),
        ({"accounting_rate_cap": 0.03, "accounting_curve": CURVE}, {}),
    ],
)
def test_interest_that_the_regulation_would_not_allow_is_warned_of(basis, warned):
    texts = warnings_of(frame(OLD, NEW, LOW, NEW | {"accounting_rate": 0.05}), basis)
    assert len(texts) == len(warned)
    for text, (words, count) in zip(texts, warned.items(), strict=True):
        assert re.search(rf"{words}.*: {count}\.", text)


@pytest.mark.parametrize("table", ["PERMF2000C", {"table": "PERMF2000P", "factor": 0.9}])
def test_permf2000_is_warned_of_as_a_first_order_table_after_2024(table):
    rows, reserved = frame(ANNUITY), {"classes": {"survival": {"first_order": table}}}
    assert "PER2020 had to replace" in warnings_of(rows, reserved, "2025-01-01")[0]
    assert warnings_of(rows, reserved, "2024-12-31") == []
    assert warnings_of(rows, {"classes": {"survival": {"tariff": table}}}) == []


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ('premiums_due_today = "yes"', "premiums_due_today"),
        ('accounting_rate_cap_from = "soon"', "accounting_rate_cap_from"),
        ("accounting_expense = -1.0", "accounting_expense"),
        ("extra_payment_months = [6, 6]", "extra_payment_months"),
        ("extra_payment_months = [6, 13]", "extra_payment_months"),
        ("loadings.per_policy = -1.0", "loadings.per_policy"),
        ("loadings.initial = 35", "loadings.initial"),
        ("loadings.initial_amount = -1.0", "loadings.initial_amount"),
        ("loadings.claims = 1", "loadings.claims"),
        ("best_estimate.first_year_commission = 30", "best_estimate.first_year_commission"),
        ("best_estimate.claims_expense = 2", "best_estimate.claims_expense"),
        ("profiles.empty = []", "profiles.empty"),
        ("profiles.odd = [1.0, -1.0]", "profiles.odd"),
        ('risk_margin.curve = { file = "curve.csv" }', "risk_margin.curve"),
        ('classes.death.tariff_floor = "no"', "classes.death.tariff_floor"),
        ("classes.death.lapse_in_payment = 1", "classes.death.lapse_in_payment"),
        ("classes.death.surrender_share = [0.5, 90]", "classes.death.surrender_share"),
        ('classes.death.age_basis = "next"', "classes.death.age_basis"),
        ('classes.death.best_estimate = { rate = 0.02, curve = "c" }', "classes.death.best_est"),
        ('classes.death.tariff = { table = "PASEM2010", factor = 0 }', "death.tariff.factor"),
        ('classes.death.tariff = { table = "PASEM2010", factor = { M = 1 } }', "tariff.factor"),
        ('classes.death.tariff = { table = "PASEM2010", select = [-1] }', "death.tariff.select"),
        ('scenarios.up.shock = "up"', "scenarios.up: shock needs a curve"),
        ("scenarios.reserve.lapse = 2", "scenarios.reserve: its column"),
        ('scenarios."a b".lapse = 2', "scenarios.a b: a name"),
        ("scenarios.up.rate_shift = 1", "scenarios.up.rate_shift"),
        (
            'scenarios.up.mortality = 2\nclasses.death.second_order = {law="de_moivre", omega=99}',
            "scenarios.up: mortality needs yearly rates",
        ),
    ],
)
def test_a_basis_that_makes_no_sense_is_refused_with_its_key(tmp_path, text, key):
    (basis := tmp_path / "basis.toml").write_text(text)
    with pytest.raises(vitalicia.InputError, match=re.escape(key)):
        load_basis(basis)


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("loadings.initial = 35", "loadings.initial"),
        ('[scenarios.up]\nshock = "up"\ncurve = "curve.csv"', "scenarios.up.shock"),
    ],
)
def test_a_run_on_such_a_basis_exits_with_2(tmp_path, text, key):
    (basis := tmp_path / "basis.toml").write_text(text)
    (tmp_path / "curve.csv").write_text("year,spot_rate\n1,0.02\n")
    options = "--basis", basis, "--date", "2027-01-30", "--out", tmp_path / "out"
    assert key in command("run", REFERENCE / "core" / "portfolio.csv", *options, expect=2).stderr

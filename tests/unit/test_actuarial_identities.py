"""Relations that hold whatever the life, on the closed form and on the flow-by-flow path."""

from datetime import date, timedelta

import numpy as np
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import vitalicia
from policies import TODAY, frame, on_table, random_lives, reference, value_one
from vitalicia.valuation.contracts import dates

ISSUED = "2020-01-01"
TABLE = "PASEM2020_General_2ndo.orden"


@pytest.fixture(params=["nearest", "exact"])
def basis(request):
    return on_table(TABLE, age_basis=request.param)


def premiums(policies, basis):
    return vitalicia.value(policies, ISSUED, basis)["single_premium"].to_numpy()


@pytest.mark.parametrize("name", ["core", "catalogue"])
@pytest.mark.parametrize("loadings", [{}, {"administration": 0.001, "acquisition": 0.04}])
def test_the_reserve_at_issue_is_zero_at_the_equivalence_premium(name, loadings):
    portfolio = reference(name)[0].drop(columns=["premium", "risk_class"])
    portfolio = portfolio.drop(columns="surrender_value", errors="ignore")
    if loadings and name == "catalogue":  # a freeze keeps the pure reserve, but costs loadings
        portfolio = portfolio[portfolio["stabilised_after_years"].isna()]
    basis = on_table("PER2020_Ind_1er.orden", loadings=loadings)
    results = vitalicia.value(portfolio.assign(issue_date="2025-10-01"), "2025-10-01", basis)
    # The best estimate has no floor, so it shows an error of either sign.
    for reserve in ("contractual_reserve", "best_estimate_reserve"):
        assert_allclose(results[reserve] / results["benefit"], 0, atol=1e-10)


@pytest.mark.parametrize("year", [0, 1, 7])
def test_the_reserve_follows_the_yearly_recursion(year):
    policies = random_lives(1, product="endowment", term_years=9, premium_type="level")
    now, later = (
        vitalicia.value(policies, f"{2020 + years}-01-01", on_table(TABLE))
        for years in (year, year + 1)
    )
    q = np.array(
        [
            1 - vitalicia.life_table(TABLE, row.sex).survival(row.attained_age, 1)
            for row in now.itertuples()
        ]
    )
    held = (now["best_estimate_reserve"] + now["pure_premium"]) * (1 + now["technical_rate"])
    assert_allclose(held, q + (1 - q) * later["best_estimate_reserve"], atol=1e-12)


def test_whole_life_is_one_less_the_discount_on_an_annuity(basis):
    policies = random_lives(2)
    annuity = premiums(policies.assign(product="annuity", payment_timing="advance"), basis)
    discount = policies["technical_rate"] / (1 + policies["technical_rate"])
    assert_allclose(premiums(policies, basis), 1 - discount * annuity, atol=1e-12)


@pytest.mark.parametrize("timing", ["end_of_year", "mid_year", "immediate"])
def test_at_zero_interest_whole_life_is_worth_its_benefit(basis, timing):
    policies = random_lives(3, technical_rate=0.0, claim_timing=timing)
    results = vitalicia.value(policies, "2023-05-17", basis)
    assert_allclose(results[["single_premium", "contractual_reserve"]], 1, atol=1e-12)


def test_that_holds_in_the_last_year_of_the_table(basis):
    policy = {"birth_date": "1910-01-01", "technical_rate": 0.0}
    for day in (ISSUED, "2020-12-30"):
        result = value_one(day if day > ISSUED else "2020-01-02", basis, **policy)
        assert result.attained_age == 110
        assert (result.single_premium, result.contractual_reserve) == pytest.approx((1, 1))


@pytest.mark.parametrize("rate", [0.0, -0.005, 1e-12])
def test_monthly_payments_at_zero_and_negative_rates_match_their_sum(rate):
    life, times = vitalicia.life_table(TABLE, "M"), np.arange(1, 12 * 70) / 12
    expected = (life.survival(50, times) * (1 + rate) ** -times).sum() / 12
    terms = {"product": "annuity", "payment_frequency": 12, "technical_rate": rate}
    assert value_one(basis=on_table(TABLE), **terms).single_premium == pytest.approx(
        expected, 1e-13
    )


def test_growth_equal_to_interest_cancels_it(basis):
    policies = random_lives(4, product="annuity", payment_timing="advance")
    growing = premiums(policies.assign(growth_rate=policies["technical_rate"]), basis)
    assert_allclose(growing, premiums(policies.assign(technical_rate=0.0), basis), rtol=1e-12)


def test_a_leap_day_policy_has_its_fourth_anniversary_on_the_leap_day():
    terms = {"product": "pure_endowment", "term_years": 4, "issue_date": "2020-02-29"}
    eve, day, after = (value_one(f"2024-{d}", **terms) for d in ("02-28", "02-29", "03-01"))
    assert eve.contractual_reserve < 1 - 1e-5
    assert (day.status, day.contractual_reserve) == ("in_force", pytest.approx(1, abs=1e-14))
    assert (after.status, after.contractual_reserve) == ("expired", 0)


@settings(derandomize=True, deadline=None, database=None)
@given(st.dates(date(1900, 1, 1), date(2100, 1, 1)), st.integers(0, 1200))
def test_policy_months_agree_with_a_calendar_library(issued, months):
    start = np.array([dates.day_number(issued)], np.int32)
    day = issued + relativedelta(months=months)
    assert dates.to_date(int(dates.add_months(start, np.array([months]))[0])) == day
    if day.year <= dates.LAST_YEAR:
        eve = np.array([dates.day_number(day - timedelta(1))], np.int32)
        assert dates.completed_months(start, eve + 1) == months
        assert dates.completed_months(start, eve) == months - 1


def test_the_closed_form_and_the_flows_agree():
    portfolio, _, _ = reference("core")
    lapses = {"lapse": [0.1, 0.04], "surrender_share": 0.8}
    basis = {
        "solvency": True,
        "accounting_rate_cap": 0.015,
        "loadings": {"administration": 0.001, "acquisition": 0.03},
        "best_estimate": {"rate": 0.025, "inflation": 0.02},
        "classes": {"death": lapses, "survival": lapses},
    }
    # A factor that differs from 1 in its last bit sends a policy down the general path.
    closed, by_flow = (
        vitalicia.value(portfolio.assign(mortality_factor=factor), TODAY, basis)
        for factor in (1.0, np.nextafter(1, 2))
    )
    figures = closed.loc[:, "single_premium":"scr_lapse_mass"].columns.drop("stabilised_growth")
    assert not closed[figures].equals(by_flow[figures])
    gaps = (closed[figures] - by_flow[figures]).abs().div(closed["benefit"], axis=0)
    assert gaps.max(axis=None) < 1e-11


def test_continuous_payments_are_exact_where_survival_ends_abruptly():
    terms = {"product": "annuity", "payment_frequency": 0, "technical_rate": 0.0, "benefit": 1e4}
    law = {"law": "gompertz_makeham", "a": 0.01, "b": 0, "c": 1, "omega": 100.3}
    in_mid_month = value_one(basis=on_table(law), birth_date="1930-01-01", **terms)
    assert in_mid_month.single_premium == pytest.approx(1e6 * -np.expm1(-0.103), abs=1e-6)
    terms |= {"birth_date": "1910-01-01", "mortality_factor": 0.5}
    like_a_root = value_one(basis=on_table(TABLE), **terms)
    assert like_a_root.single_premium == pytest.approx(1e4 / 1.5, abs=0.001)


class TestFaultsSeenInOtherLibraries:
    def test_an_annuity_deferred_forty_years_from_65_is_not_negative(self):
        terms = {"product": "annuity", "payment_frequency": 12, "birth_date": "1955-01-01"}
        life = vitalicia.life_table("PER2020_Ind_1er.orden", "M", 1955)
        times = 40 + np.arange(1, 12 * 20) / 12
        expected = (life.survival(65, times) * 1.02**-times).sum() / 12
        assert value_one(deferral_years=40, **terms).single_premium == pytest.approx(expected)
        assert expected > 0
        assert value_one(deferral_years=60, **terms).single_premium == 0
        assert (
            value_one(deferral_years=0, **terms).single_premium == value_one(**terms).single_premium
        )

    def test_a_mortality_factor_still_acts_when_growth_is_set(self):
        life, years = vitalicia.life_table(TABLE, "M"), np.arange(1, 70)
        expected = (life.survival(50, years) ** 2 * 1.03 ** (years - 1) / 1.02**years).sum()
        terms = {"product": "annuity", "growth_rate": 0.03, "mortality_factor": 2.0}
        assert value_one(basis=on_table(TABLE), **terms).single_premium == pytest.approx(expected)

    def test_whole_life_from_a_fractional_age_on_a_short_table_is_worth_its_benefit(self, tmp_path):
        rows = "".join(f"{age},{100 - 10 * age},{100 - 10 * age}\n" for age in range(10))
        (tmp_path / "short.csv").write_text("age,l_male,l_female\n" + rows)
        basis = on_table({"file": str(tmp_path / "short.csv")}, age_basis="exact")
        result = value_one(basis=basis, birth_date="2013-11-01", technical_rate=0.0)
        assert result.single_premium == pytest.approx(1, abs=1e-14)

    def test_a_full_reversion_at_100_and_102_is_the_last_survivor_annuity(self):
        years = np.arange(1, 15)
        x, y = (
            vitalicia.life_table(TABLE, s).survival(a, years) for s, a in (("M", 100), ("F", 102))
        )
        couple = {"birth_date": "1920-01-01", "sex_2": "F", "birth_date_2": "1918-01-01"}
        result = value_one(basis=on_table(TABLE), product="annuity", reversion=1.0, **couple)
        assert result.single_premium == pytest.approx(((x + y - x * y) / 1.02**years).sum(), 1e-13)

    def test_survival_never_rises_between_fractional_ages(self):
        # At zero interest a pure endowment's reserve is the survival from today to its maturity.
        policy = frame({"product": "pure_endowment", "term_years": 2, "technical_rate": 0.0})
        policy = policy.assign(birth_date="1925-08-01", mortality_factor=1.3)
        days = [date(2020, 1, 2) + timedelta(days) for days in range(0, 730, 17)]
        basis = on_table(TABLE, age_basis="exact")
        to_maturity = [vitalicia.value(policy, d, basis)["contractual_reserve"][0] for d in days]
        assert (np.diff(to_maturity) > 0).all()

"""Figures that can be worked out by hand, and contracts that must equal one another."""

import numpy as np
import pandas as pd
import pytest

import vitalicia
from policies import TODAY, frame, on_table, random_lives, value_one
from valuing import figures
from vitalicia.schemas.columns import Product
from vitalicia.valuation.contracts import products

TABLE = "PASEM2020_General_2ndo.orden"
AMOUNTS = ["single_premium", "contractual_reserve", "best_estimate_reserve"]
TERM = {"product": "term", "term_years": 25, "premium_type": "level", "benefit": 1e5}
ANNUITY = {"product": "annuity", "benefit": 1e4}
SECOND = {"sex_2": "F", "birth_date_2": "1972-01-01"}


def valued(policies, basis=None, day="2023-05-17"):
    return vitalicia.value(policies, day, basis)


def assert_equal(one, other, columns):
    np.testing.assert_allclose(one[columns], other[columns], rtol=1e-10, atol=1e-7)


def test_a_term_sold_on_an_older_table_is_held_at_the_reserve_of_that_table():
    policy = TERM | {"birth_date": "1965-12-31", "issue_date": "2014-12-31"}
    floored = value_one(TODAY, {"classes": {"death": {"tariff": "PASEM2010"}}}, **policy)
    alive = vitalicia.life_table("PASEM2010", "M").survival(60, np.arange(15))
    discounts = 1.02 ** -np.arange(15)
    claims, premiums = -np.diff(alive) @ discounts[1:], alive[:-1] @ discounts[:-1]
    assert floored.reserve_floor == "tariff"
    assert floored.contractual_reserve == pytest.approx(
        1e5 * claims - floored.gross_premium * premiums
    )
    assert floored.contractual_reserve == pytest.approx(6600, rel=0.1)
    without = {"classes": {"death": {"tariff": "PASEM2010", "tariff_floor": False}}}
    assert value_one(TODAY, without, **policy).contractual_reserve == 0


def test_a_renewable_premium_is_held_for_the_days_it_has_still_to_run():
    policy = TERM | {"premium_type": "natural", "premium": 600.0, "issue_date": "2020-07-01"}
    found = value_one(TODAY, **policy)
    assert (found.reserve_floor, round(found.contractual_reserve, 2)) == (
        "unearned_premium",
        299.18,
    )


@pytest.mark.parametrize(
    ("changes", "unissued", "gross", "net"),
    [
        ({"premium_frequency": 12}, 450, 600 * 274 / 365, 50 * 1 / 31),
        ({}, 0, 600 * 274 / 365, 600 * 274 / 365),
        ({"issue_date": "2020-12-31", "premium_frequency": 4}, 600, 600, 0),
        ({"premium_type": "level"}, 0, 0, 0),
    ],
)
def test_the_accounts_hold_the_whole_years_premium_as_written(changes, unissued, gross, net):
    policy = TERM | {"premium_type": "natural", "premium": 600.0, "issue_date": "2020-10-01"}
    found = figures(frame(policy | changes), TODAY, audit_trail=True)
    assert found["unissued_instalments"][0] == pytest.approx(unissued)
    assert found["gross_unearned_premium"][0] == pytest.approx(gross)
    assert found["unearned_premium"][0] == pytest.approx(net)


def test_funeral_cover_is_capped_whenever_it_was_issued():
    old = {"issue_date": "1995-01-01", "technical_rate": 0.06, "benefit": 4000.0}
    capped = {"accounting_rate_cap": 0.02}
    exempt = capped | {"accounting_rate_cap_from": "1999-01-01"}
    for product, like in ("funeral", capped), ("whole_life", {}):
        held = [value_one(TODAY, basis, **old, product=product) for basis in (exempt, like)]
        assert held[0].contractual_reserve == held[1].contractual_reserve


UNIT_LINKED = {"product": "unit_linked", "account_value": 15e3, "account_fee": 0.005}


def test_a_unit_linked_reserve_holds_the_cover_that_its_fees_do_not_pay_for():
    basis = on_table(TABLE, best_estimate={"rate": 0.03}, accounting_rate_cap=0.01)
    covered = value_one(TODAY, basis, **UNIT_LINKED, benefit=6e4)
    assert covered.contractual_reserve == pytest.approx(covered.best_estimate_reserve)
    assert covered.contractual_reserve > 35_000
    bare = value_one(TODAY, basis, **UNIT_LINKED, benefit=0.0)
    assert (bare.contractual_reserve, bare.reserve_floor) == (15e3, "account_value")


@pytest.mark.parametrize(
    ("product", "benefit", "key", "counted"),
    [
        ("unit_linked", 0.0, None, False),
        ("unit_linked", 0.0, True, True),
        ("unit_linked", 1e3, None, True),
        ("unit_linked", 1e3, False, False),
        ("savings", 0.0, None, True),
        ("savings", 0.0, False, False),
    ],
)
def test_premiums_that_buy_no_cover_or_guarantee_do_not_count(product, benefit, key, counted):
    single = UNIT_LINKED | {"product": product, "benefit": benefit}
    level = single | {"premium_type": "level", "current_premium": 1030.0, "premium_growth": 0.03}
    basis = {"classes": {"death": {"future_premiums": key}}}
    found = valued(frame(single, level), basis, "2021-06-01")
    assert (found.best_estimate_reserve[0] != found.best_estimate_reserve[1]) == counted
    assert found.contract_premium[1] == pytest.approx(1000)


def test_a_policy_that_left_after_the_valuation_date_was_in_force_on_it():
    left = {"in_force": "no"}
    exits = [left | {"exit_date": day} for day in ("2026-02-10", TODAY, "9999-12-31", None)]
    found = valued(frame({}, *exits), day=TODAY)
    assert found.status.tolist() == ["in_force"] * 2 + ["exited"] * 3
    assert found.contractual_reserve[1] == found.contractual_reserve[0]


def test_the_capital_at_risk_of_a_care_annuity_is_that_of_entering_care():
    care = {"incidence": [0.004], "mortality_factor": 2.0}
    tables = {"first_order": TABLE, "second_order": TABLE}
    basis = {"solvency": True, "classes": {"care": tables | {"care": care}}}
    active = {"product": "care_annuity", "benefit": 12e3, "premium_type": "level"}
    found = valued(frame(active, active | {"in_care": "yes"}), basis)
    own, in_care = found.best_estimate_reserve
    assert found.capital_at_risk.tolist() == pytest.approx([in_care - own, 0])
    assert in_care > 200_000


def test_a_row_that_stands_for_no_policy_has_figures_of_0():
    found = valued(frame(TERM | {"policy_count": 0.0, "premium": 5e3}), {"solvency": True})
    amounts = found.loc[0, "single_premium":"capital_at_risk"].drop("stabilised_growth")
    assert set(map(str, amounts)) == {"0.0"}


def test_the_mass_lapse_needs_no_lapse_rates():
    def valued_with(**keys):
        basis = {"solvency": True, "classes": {"death": keys}}
        return value_one(TODAY, basis, **TERM, premium=2000.0)

    without, with_none = valued_with(), valued_with(lapse=[0.0])
    assert without.scr_lapse_mass == pytest.approx(-0.4 * without.best_estimate_reserve)
    assert without.scr_lapse_mass == pytest.approx(with_none.scr_lapse_mass)
    assert without.scr_lapse_mass > 1000


def test_a_single_premium_due_today_is_in_the_reserve_only_once_it_is_paid():
    policy = ANNUITY | {"issue_date": TODAY}
    assert value_one(TODAY, **policy).contractual_reserve == pytest.approx(0, abs=1e-8)
    paid = value_one(TODAY, {"premiums_due_today": "paid"}, **policy)
    assert paid.contractual_reserve == pytest.approx(paid.single_premium)


def test_a_second_life_without_a_reversion_plays_no_part():
    beyond_the_table = ANNUITY | SECOND | {"birth_date_2": "1900-01-01"}
    found = vitalicia.value(frame(ANNUITY, beyond_the_table), TODAY, process_risk=True)
    assert_equal(found[:1], found[1:], [*AMOUNTS, "present_value_deviation"])
    assert found["present_value_deviation"][1] > 0


def test_an_end_date_ends_an_annuity():
    policy = ANNUITY | {"issue_date": "2024-01-01"}
    ends = {"end_date": "2029-01-01"}, {"end_date": "2028-12-31"}, {"term_years": 5}
    found = valued(frame(*(policy | end for end in ends)), on_table(TABLE), TODAY)
    years = np.arange(1, 6)
    by_hand = 1e4 * vitalicia.life_table(TABLE, "M").survival(54, years) @ 1.02**-years
    assert found["single_premium"].tolist() == pytest.approx([by_hand] * 3)


def test_a_policy_that_is_not_in_force_has_no_reserves():
    found = value_one(TODAY, **ANNUITY, in_force="Fallecido")
    assert (found.status, found.contractual_reserve, found.best_estimate_reserve) == (
        "exited",
        0,
        0,
    )


@pytest.mark.parametrize("product", ["annuity", "term", "endowment", "double_endowment"])
def test_a_term_in_months_equals_the_same_term_in_years(product):
    lives = random_lives(1, product=product, premium_type="level", benefit=1e4)
    years = {"deferral": 5, "term": 12, "premium": 4}
    in_years = valued(lives.assign(**{f"{name}_years": n for name, n in years.items()}))
    in_months = valued(lives.assign(**{f"{name}_months": 12 * n for name, n in years.items()}))
    assert in_years[AMOUNTS].equals(in_months[AMOUNTS])


def test_an_annuity_with_a_death_capital_is_an_annuity_and_a_whole_life():
    lives = random_lives(2)
    basis = on_table(TABLE, solvency=True, scenarios={"longer": {"mortality": 0.8}})
    both = valued(lives.assign(**ANNUITY, death_benefit=1e5), basis)
    annuity, insurance = (valued(lives.assign(**x), basis) for x in (ANNUITY, {"benefit": 1e5}))
    columns = [*AMOUNTS, "best_estimate_longer"]
    apart = annuity[columns] + insurance[columns]
    assert_equal(both, apart, columns)
    net = (apart["best_estimate_longer"] - apart["best_estimate_reserve"]).clip(lower=0)
    assert both["scr_longevity"].tolist() == pytest.approx(net.tolist(), abs=1e-6)
    assert both["scr_longevity"].sum() < annuity["scr_longevity"].sum()


@pytest.mark.parametrize("contract", [ANNUITY | {"payment_frequency": 12}, {"benefit": 1e5}])
def test_joint_and_last_survivor_add_up_to_the_two_single_lives(contract):
    first = random_lives(3, **contract)
    second = first.assign(**random_lives(4)[["sex", "birth_date"]])
    couple = first.assign(sex_2=second["sex"], birth_date_2=second["birth_date"])
    joint, last = (valued(couple.assign(life_status=x)) for x in ("joint", "last_survivor"))
    singles = valued(first)[AMOUNTS] + valued(second)[AMOUNTS]
    assert_equal(joint[AMOUNTS] + last[AMOUNTS], singles, AMOUNTS)


def test_a_count_of_three_equals_three_rows():
    policy = TERM | {"product": "endowment", "surrender_value": 4e4}
    basis = {"solvency": True, "loadings": {"per_policy": 12.0, "initial_amount": 90.0}}
    basis |= {"classes": {"death": {"lapse": [0.05], "surrender_share": 0.9}}}
    options = {"cashflows": True, "process_risk": True, "breakdown": True}
    found = figures(frame(policy | {"policy_count": 3.0}, policy), TODAY, basis, **options)
    states = {"valid", "status", "attained_age", "reserve_floor", "pays_premiums", "benefit"}
    for name in found.keys() - states - {"accounting_rate", "skewness"}:
        times = np.sqrt(3) if name == "present_value_deviation" else 3
        np.testing.assert_allclose(found[name][0], times * found[name][1], atol=1e-7, err_msg=name)


def breakdown(policy):
    found = figures(frame(policy), "2025-01-01", on_table(TABLE), breakdown=True)
    return pd.Series({name: values[0] for name, values in found.items()})


@pytest.mark.parametrize("product", ["term", "endowment"])
def test_the_capital_at_risk_of_an_insurance_is_its_sum_assured_less_its_reserve(product):
    found = breakdown(TERM | {"product": product})
    assert found.capital_at_risk == pytest.approx(1e5 - found.best_estimate_reserve)
    outgo = found.pv_benefits + found.pv_expenses + found.pv_surrenders
    assert outgo - found.pv_premiums == pytest.approx(found.best_estimate_reserve)
    alive = vitalicia.life_table(TABLE, "M").survival(55, np.arange(20))
    premiums = found.contract_premium * alive @ 1.02 ** -np.arange(20)
    assert found.pv_premiums == pytest.approx(premiums)


def test_the_capital_at_risk_of_a_guaranteed_annuity_counts_the_rest_of_the_guarantee():
    policy = ANNUITY | {"guarantee_years": 8}
    assert breakdown(policy).capital_at_risk == 0
    found = breakdown(policy | {"death_benefit": 5e5})
    left = 1e4 * (1.02 ** -np.arange(1, 4)).sum()
    assert found.capital_at_risk == pytest.approx(5e5 + left - found.best_estimate_reserve)


def test_the_capital_at_risk_of_a_reversionary_annuity_counts_the_survivors_pension():
    policy = ANNUITY | SECOND | {"reversion": 0.6, "deferral_years": 20, "premium_type": "level"}
    found, years = breakdown(policy), np.arange(16, 70)
    pension = 6e3 * vitalicia.life_table(TABLE, "F").survival(53, years) @ 1.02**-years
    assert found.capital_at_risk == pytest.approx(pension - found.best_estimate_reserve)


@pytest.mark.filterwarnings("ignore:.*rate_shift")
def test_a_scenario_too_large_to_hold_cents_rejects_the_row():
    policy = ANNUITY | {"technical_rate": -0.1}
    basis = {"scenarios": {"down": {"rate_shift": -0.24}}}
    assert value_one(TODAY, **policy).best_estimate_reserve < 1e8
    found = vitalicia.value(frame(policy | {"benefit": 1e6}), TODAY, basis, on_reject="keep")
    assert "too large" in str(found["reject_reason"][0]), found["best_estimate_down"][0]


def test_a_product_without_a_row_of_legs_is_an_error(monkeypatch):
    monkeypatch.delitem(products.PRODUCTS, Product.funeral)
    products.pack_products.cache_clear()
    with pytest.raises(NotImplementedError, match="funeral has no row of legs"):
        value_one()

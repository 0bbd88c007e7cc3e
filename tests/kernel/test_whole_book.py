"""Covers, renewals, profit sharing and reinsurance: identities, and input that makes no sense."""

import numpy as np
import pandas as pd
import pytest

import vitalicia
from policies import TODAY, frame, random_lives, reference
from valuing import figures
from vitalicia.api import load_basis
from vitalicia.valuation.ledger import BASES, ITEMS, net_present_value

RESERVES = ["contractual_reserve", "best_estimate_reserve"]
TERM = {"product": "term", "term_years": 20, "premium_type": "level", "benefit": 1e5}
ENDOWMENT = TERM | {"product": "endowment"}
SECOND = {"sex_2": "F", "birth_date_2": "1972-01-01"}
COVER = {"first_order": 0.002, "second_order": 0.001}
COSTS = {
    "loadings": {"administration": 0.001, "acquisition": 0.05, "initial": 0.2, "claims": 0.01},
    "best_estimate": {"rate": 0.03, "expense": 30.0, "inflation": 0.02},
}
LAPSES = {"lapse": [0.1, 0.05], "surrender_share": 0.9, "guaranteed_renewal": True}


def insurances():
    """Every product that takes a cover, on many lives."""
    kinds = [
        TERM | {"loan_rate": 0.04, "claim_timing": "immediate"},
        TERM | {"premium_type": "natural", "mortality_factor": 1.5},
        ENDOWMENT | {"growth_rate": 0.02, "premium_frequency": 12},
        {"product": "whole_life", "benefit": 1e5, "deferral_years": 7},
        {"product": "funeral", "benefit": 1e5, "premium_type": "level"},
    ]
    lives = [
        random_lives(seed, 20, "2020-05-17", risk_class="death", **kind)
        for seed, kind in enumerate(kinds)
    ]
    return pd.concat(lives, ignore_index=True).assign(policy_id="1")


def assert_same_amounts(found, expected, but=()):
    columns = [x for x in expected.select_dtypes(float) if x not in but]
    assert {*RESERVES, "gross_premium", "scr_lapse_up"} <= {*columns}
    pd.testing.assert_frame_equal(found[columns], expected[columns], rtol=1e-10, atol=2e-6)


def table_file(path, rates):
    lines = [f"{age},{1000 * q},{1000 * q}\n" for age, q in enumerate(rates)]
    path.write_text("age,q_male_per_mille,q_female_per_mille\n" + "".join(lines))
    return {"file": str(path)}


@pytest.mark.parametrize("ends_policy", [True, False])
def test_a_cover_with_rates_of_zero_changes_nothing(ends_policy):
    basis = COSTS | {"solvency": True, "classes": {"death": LAPSES}}
    cover = {"first_order": 0.0, "second_order": 0.0, "ends_policy": ends_policy}
    covered = vitalicia.value(
        insurances().assign(cover_idle=5e4), TODAY, basis | {"covers": {"idle": cover}}
    )
    assert_same_amounts(covered, vitalicia.value(insurances(), TODAY, basis))
    assert covered["scr_disability"].max() < 2e-6


@pytest.mark.parametrize("age_basis", ["nearest", "exact"])
def test_an_ending_cover_of_the_full_sum_is_plain_cover_on_the_combined_table(tmp_path, age_basis):
    ages = np.arange(115)
    deaths, claims = 0.0003 * 1.07**ages, 0.0002 * 1.06**ages * (ages < 80)
    orders = {"tariff": 1.3, "first_order": 1.1, "second_order": 0.9}

    def tables(name, rates):
        return {o: table_file(tmp_path / f"{name}_{o}.csv", rates(k)) for o, k in orders.items()}

    def basis(tables):
        return COSTS | {"solvency": True, "age_basis": age_basis, "classes": {"death": tables}}

    apart = basis(LAPSES | tables("deaths", lambda k: k * deaths))
    apart["covers"] = {"advance": tables("claims", lambda k: k * claims) | {"ends_policy": True}}
    together = basis(LAPSES | tables("both", lambda k: 1 - (1 - k * deaths) * (1 - k * claims)))
    assert_same_amounts(
        vitalicia.value(insurances().assign(cover_advance=1e5), TODAY, apart),
        vitalicia.value(insurances(), TODAY, together),
        but=["scr_mortality", "scr_longevity"],  # these leave a disability cover as it is
    )


def test_a_quota_of_one_on_original_terms_leaves_only_expenses_and_commissions():
    own = LAPSES | {"treaty": "all", "profit_sharing": {"share": 0.9, "volatility": 0.01}}
    basis = COSTS | {"treaties": {"all": {"quota": 1.0, "commission": 0.2}}}
    basis |= {"covers": {"illness": COVER}, "classes": {"death": own}}
    found = figures(insurances().assign(cover_illness=3e4), TODAY, basis, cashflows=True)
    gross = dict(zip(ITEMS, found["cash_flows"][:, 1].sum(axis=1).T, strict=True))
    assert all(gross[item].any() for item in ("pv_bonuses", "pv_surrenders", "pv_premiums"))
    net = found["best_estimate_reserve"] - found["reinsurance_recoverable"]
    assert net == pytest.approx(gross["pv_expenses"] - 0.2 * gross["pv_premiums"], abs=1e-4)
    assert found["ceded_reserve"] == pytest.approx(found["contractual_reserve"])


@pytest.mark.parametrize("step", ["year", "month"])
def test_cash_flows_add_up_to_each_reserve_the_recoverable_and_the_bonuses(step):
    policies, basis, _ = reference("whole_book")
    found = figures(policies[::4], TODAY, basis, cashflows=True, cash_flow_step=step)
    items = dict(zip(ITEMS, np.moveaxis(found["cash_flows"], -1, 0), strict=True))
    totals = dict(zip(BASES, net_present_value(items).sum(axis=-1).T, strict=True))
    for total, column in (
        (totals["first_order"], "contractual_reserve"),
        (totals["best_estimate"], "best_estimate_reserve"),
        (totals["reinsurance"], "reinsurance_recoverable"),
        (items["pv_bonuses"][:, 1].sum(axis=-1), "discretionary_benefits"),
    ):
        assert found[column].any()
        assert (np.abs(total - found[column]) <= 1e-4 + 1e-10 * found["scale"]).all(), column


@pytest.mark.parametrize(("rate", "mean_reversion"), [(0.015, 0.0), (0.025, 0.1), (0.04, 0.04)])
def test_the_expected_bonus_agrees_with_a_simulation(tmp_path, rate, mean_reversion):
    """Nobody dies, so a pure endowment's reserve is its sum discounted at the technical rate."""
    years, paths, volatility, a = 15, 400_000, 0.01, mean_reversion
    nobody = table_file(tmp_path / "nobody.csv", [0.0] * 110)
    terms = {"share": 0.9, "margin": 0.002, "volatility": volatility, "mean_reversion": a}
    own = {"first_order": nobody, "second_order": nobody, "profit_sharing": terms}
    policy = {"product": "pure_endowment", "term_years": years, "benefit": 1e5}
    basis = {"best_estimate": {"rate": rate}, "classes": {"survival": own}}
    found = vitalicia.value(frame(policy), "2020-01-01", basis).iloc[0]

    # The yield takes a step a year, and is drawn back towards the forward rate.
    random, yields, values = np.random.default_rng(7), np.full(paths, rate), np.zeros(paths)
    step = volatility * np.sqrt(-np.expm1(-2 * a) / (2 * a) if a else 1)
    certain = 0.0
    for year in range(1, years + 1):
        base = 1e5 * 1.02 ** (year - years) * (1 + rate) ** -year
        values += base * np.maximum(0, 0.9 * yields - 0.002 - 0.02)
        certain += base * max(0, 0.9 * rate - 0.002 - 0.02)
        yields = rate + (yields - rate) * np.exp(-a) + step * random.standard_normal(paths)
    error = values.std() / np.sqrt(paths)
    assert error < 0.005 * values.mean()
    assert found["discretionary_benefits"] == pytest.approx(values.mean(), abs=4 * error)
    assert found["discretionary_benefits"] - found["time_value"] == pytest.approx(certain, abs=1e-5)


BASIS = {"covers": {"illness": COVER, "accident": COVER}, "treaties": {"half": {"quota": 0.5}}}
ILLNESS = {"cover_illness": 1e4}


@pytest.mark.parametrize(
    ("valid", "change", "reason"),
    [
        ({"product": "annuity"}, ILLNESS, "cover_illness: applies only to term"),
        (TERM | {"product": "pure_endowment"}, ILLNESS, "cover_illness: applies only to"),
        (TERM | {"product": "double_endowment"}, ILLNESS, "cover_illness: applies only to"),
        ({"product": "savings", "account_value": 5e3}, ILLNESS, "cover_illness: applies only to"),
        (TERM | SECOND, ILLNESS, "cover_illness: cannot go with a second life"),
        (TERM | SECOND, {"cover": "illness"}, "cover: cannot go with a second life"),
        (ENDOWMENT | {"stabilised_after_years": 9}, ILLNESS, "cover_illness: cannot go with stab"),
        (ENDOWMENT, {"cover": "illness"}, "cover: applies only to term"),
        (TERM, {"cover": "theft"}, "cover: the basis does not define this cover"),
        (TERM | {"cover": "accident"}, ILLNESS, "cover_illness: cannot go with cover"),
        (TERM | ILLNESS, {"cover_illness": -1.0}, "cover_illness: is negative"),
        (TERM | {"bonus_balance": 5.0}, {"bonus_balance": -5.0}, "bonus_balance: is negative"),
        (TERM | {"treaty": "half"}, {"treaty": "whole"}, "treaty: the basis does not define"),
        (TERM | {"ceded_share": 0.0}, {"ceded_share": 0.3}, "ceded_share: needs a treaty"),
        (TERM | {"treaty": "half", "ceded_share": 0.4}, {"ceded_share": 1.01}, "ceded_share: "),
        (TERM | {"treaty": "half", "ceded_share": 0.0}, {"ceded_share": -0.1}, "ceded_share: "),
    ],
)
@pytest.mark.filterwarnings("ignore:.ceded_share. is read as fractions")
def test_a_row_that_makes_no_sense_is_rejected_with_its_column_and_reason(valid, change, reason):
    results = vitalicia.value(frame(valid, valid | change), TODAY, BASIS, on_reject="keep")
    kept, rejected = results["reject_reason"]
    assert pd.isna(kept)
    assert rejected.startswith(reason), rejected


def a_cover(keys):
    return f"[covers.illness]\nfirst_order = 0.002\nsecond_order = 0.001\n{keys}"


ON_FILE = '[covers.illness]\nfirst_order = { file = "to69.csv" }\nsecond_order = 0.001\n'
LAW = '{ law = "de_moivre", omega = 110 }'


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("[covers.illness]\nfirst_order = 0.002", "covers.illness.*second_order"),
        ("[covers.illness]\nfirst_order = 1.5\nsecond_order = 0.1", "covers.illness.first_order"),
        ("[covers.illness]\nfirst_order = 0.1\nsecond_order = -0.1", "covers.illness.second_order"),
        (a_cover('risk = "longevity"'), "covers.illness.risk"),
        (a_cover("until_age = -1"), "covers.illness.until_age"),
        (a_cover("end_policy = true"), "covers.illness.*end_policy"),
        (a_cover(f"tariff = {LAW}"), "covers.illness.tariff"),
        (a_cover('tariff = { file = "absent.csv" }'), "absent.csv"),
        (a_cover(f"[classes.death]\ntariff = {LAW}"), "classes.death.*covers.illness.*not a law"),
        (ON_FILE + "until_age = 71", "covers.illness.*until_age"),
        (ON_FILE + "[classes.death.covers.illness]\nuntil_age = 71", "illness.*until_age"),
        (a_cover("[classes.death.covers.ilness]\nuntil_age = 60"), "classes.death: covers.ilness"),
        ("[treaties.a]\nquota = 1.1", "treaties.a.quota"),
        ("[treaties.a]\nretention = -1.0", "treaties.a.retention"),
        ("[treaties.a]\nquota = 0.5\nprice = -1.0", "treaties.a.price"),
        ("[treaties.a]\nquota = 0.5\ncommission = 20.0", "treaties.a.commission"),
        ("[treaties.a]\nquota = 0.5\nprice = 1.1\ncommission = 0.2", "treaties.a.*commission"),
        ("[treaties.a]\nquota = 0.5\ndefault_probability = 1.0", "treaties.a.default_probability"),
        ('[classes.death]\ntreaty = "absent"', "classes.death.*treaty"),
        ("[classes.death]\nprofit_sharing = { margin = 0.002 }", "profit_sharing.share"),
        ("[classes.death]\nprofit_sharing = { share = 90.0 }", "profit_sharing.share"),
        ("[classes.death.profit_sharing]\nshare = 0.9\nvolatility = -0.01", "sharing.volatility"),
        ("[classes.death.profit_sharing]\nshare = 0.9\nmean_reversion = -1.0", "mean_reversion"),
        ("[best_estimate]\ninvestment_expense = -0.001", "best_estimate.investment_expense"),
        ('unexpired_expenses = "yes"', "unexpired_expenses"),
        (a_cover("[scenarios.bad]\ndisability = -1.0"), "scenarios.bad.disability"),
    ],
)
def test_a_basis_that_makes_no_sense_is_refused_naming_the_key(tmp_path, text, key):
    table_file(tmp_path / "to69.csv", [0.001] * 70)
    (file := tmp_path / "basis.toml").write_text(text)
    with pytest.raises(vitalicia.InputError, match=key):
        load_basis(file)

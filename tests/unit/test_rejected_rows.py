import numpy as np
import pytest

import vitalicia
from policies import TODAY, frame, on_table

ANNUITY = {"product": "annuity", "deferral_years": 10}
ENDOWMENT = {"product": "endowment", "term_years": 20, "premium_type": "level"}
STABILISED = ENDOWMENT | {"growth_rate": 0.04, "premium_growth": 0.04, "stabilised_after_years": 5}
SECOND = {"sex_2": "F", "birth_date_2": "1972-01-01"}
BALANCE = ANNUITY | {"refund": "premiums_and_balance"}

CASES = [
    ({"product": "lottery"}, "product: is not one of"),
    ({"policy_id": None}, "policy_id: is required"),
    ({"benefit": np.nan}, "benefit: is required"),
    ({"benefit": -1.0}, "benefit: is negative"),
    ({"benefit": np.inf}, "benefit: is infinite"),
    ({"premium": -np.inf}, "premium: is negative"),
    ({"technical_rate": 2.0}, "technical_rate: is too large"),
    ({"technical_rate": None}, "technical_rate: is empty"),
    ({"growth_rate": np.inf}, "growth_rate: is too large"),
    ({"birth_date": "2020-01-02"}, "birth_date: is after the issue date"),
    ({"birth_date": "1840-01-02"}, "birth_date: is outside the years"),
    ({"birth_date": "1890-01-01"}, "birth_date: the life is older than the end"),
    ({"birth_date": "1915-01-01"}, "birth_date: the life is older than the end"),
    (SECOND | {"birth_date_2": "1915-01-01"}, "birth_date_2: the life is older than the end"),
    ({"risk_class": "gold"}, "risk_class: is not a class"),
    ({"mortality_factor": 0.0}, "mortality_factor: must be above 0"),
    ({"deferral_years": 2.5}, "deferral_years: must be a whole number"),
    ({"product": "term", "term_years": -1}, "term_years: must be a whole number"),
    ({"product": "term"}, "term_years: is required"),
    ({"term_years": 10}, "term_years: whole life has no term"),
    ({"payment_frequency": 12}, "payment_frequency: applies only to annuity"),
    ({"maturity_benefit": 5.0}, "maturity_benefit: applies only to"),
    ({"premium_frequency": 12}, "premium_frequency: a single premium"),
    ({"premium_type": "level", "premium_frequency": 5}, "premium_frequency: must be 1, 2"),
    ({"in_care": "yes"}, "in_care: applies only to"),
    ({"sex_2": "F"}, "birth_date_2: is required with sex_2"),
    ({"refund": "premiums"}, "refund: applies only to"),
    (
        ANNUITY | SECOND | {"refund": "premiums", "reversion": 0.5},
        "refund: cannot go with a second life",
    ),
    (ENDOWMENT | BALANCE | {"product": "pure_endowment"}, "refund: a pure endowment"),
    (BALANCE | {"guarantee_years": 5}, "refund: a balance refund cannot go with a guarantee"),
    (BALANCE | {"payment_frequency": 0}, "refund: a balance refund cannot go with continuous"),
    (ANNUITY | {"deferral_years": 80, "refund": "premiums", "technical_rate": 0.0}, "refund: no"),
    ({"product": "annuity", "premium_type": "level"}, "premium_type: an immediate annuity"),
    (ANNUITY | {"premium_type": "level", "premium_years": 11}, "premium_years: runs past the ann"),
    (ENDOWMENT | {"premium_years": 21}, "premium_years: runs past the end of cover"),
    (ENDOWMENT | {"premium_type": "natural"}, "premium_type: natural applies only"),
    ({"premium_type": "natural", "deferral_years": 1}, "deferral_years: cannot go with a natural"),
    ({"premium_type": "natural", "premium_years": 3}, "premium_years: applies only to level"),
    ({"premium_type": "natural", "premium_growth": 0.02}, "premium_growth: applies only to level"),
    (ANNUITY | {"term_years": 5, "guarantee_years": 6}, "guarantee_years: is longer than the term"),
    (ANNUITY | {"reversion": 0.5}, "reversion: needs a second life"),
    (STABILISED | {"stabilised_after_years": 20}, "stabilised_after_years: must be less"),
    (STABILISED | {"premium_growth": 0.03}, "stabilised_after_years: needs capital and premium"),
    (STABILISED | {"premium_years": 15}, "stabilised_after_years: needs level premiums"),
    (STABILISED | {"maturity_benefit": 2.0}, "stabilised_after_years: cannot go with maturity"),
    ({"benefit": 9e12, "growth_rate": 0.4}, "benefit: its values are too large"),
]


@pytest.mark.parametrize(("changes", "reason"), CASES, ids=[reason for _, reason in CASES])
def test_a_bad_row_is_rejected_with_its_cause_and_spares_the_others(changes, reason):
    results = vitalicia.value(frame({}, {}, changes, {}), TODAY, on_reject="keep")
    assert results["reject_reason"][2].startswith(reason)
    assert np.isnan(results["contractual_reserve"][2])
    others = results.drop(2)
    assert others["reject_reason"].isna().all()
    assert (others["contractual_reserve"] == others["contractual_reserve"][0]).all()


def test_a_life_younger_than_the_table_is_rejected(tmp_path):
    (file := tmp_path / "old.csv").write_text("age,l_male,l_female\n60,9,9\n61,5,5\n")
    with pytest.raises(vitalicia.InputError, match=r"row 1 \(policy 1\).*younger"):
        vitalicia.value(frame({}), TODAY, on_table({"file": str(file)}))


def test_an_idle_column_may_hold_its_default():
    idle = {"payment_frequency": 1, "premium_frequency": 1, "refund": "none", "reversion": 0.0}
    results = vitalicia.value(frame({}, idle), TODAY)
    assert results["single_premium"][0] == results["single_premium"][1]

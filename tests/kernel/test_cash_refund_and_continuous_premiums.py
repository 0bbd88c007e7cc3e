"""The annuity that refunds what is left of its premium, and premiums that are paid continuously."""

import numpy as np
import pytest

import vitalicia
from policies import frame, on_table, value_one
from support import REFERENCE

SPAIN = on_table({"file": str(REFERENCE / "tables" / "lx_ES.csv")})
LAW = on_table({"law": "gompertz_makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124, "omega": 130})
CASH = {"product": "annuity", "refund": "cash", "birth_date": "1955-01-01", "benefit": 8873.24}
CASH |= {"payment_timing": "advance"}
CONTINUOUS = {"product": "endowment", "term_years": 20, "birth_date": "1980-01-01"}
CONTINUOUS |= {"premium_type": "level", "premium_frequency": 0, "technical_rate": 0.05}


def test_a_cash_refund_costs_what_its_own_equation_says():
    found = value_one(basis=SPAIN, **CASH)
    assert 138_876.93 / found.pure_premium * 8873.24 == pytest.approx(8873.24, abs=0.005)
    assert found.gross_premium == found.single_premium == found.pure_premium


@pytest.mark.parametrize("changes", [{}, {"growth_rate": 0.03}, {"term_years": 12}])
@pytest.mark.parametrize("premium", [None, 170_000.0])
def test_each_premium_and_reserve_is_that_of_a_death_benefit_with_the_same_refunds(
    changes, premium
):
    loadings = {"acquisition": 0.02, "claims": 0.01, "per_policy": 30.0, "initial_amount": 200.0}
    basis, policy = {"loadings": loadings}, CASH | changes | {"premium": premium}
    paid = 8873.24 * np.cumsum((1 + changes.get("growth_rate", 0)) ** np.arange(60))

    def with_profile(refunded):
        profiles = {"profiles": {"left": np.maximum(0, refunded - paid).tolist()}}
        stated = policy | {"refund": None, "death_benefit": 1.0, "death_benefit_profile": "left"}
        return value_one("2023-05-17", basis | profiles, **stated)

    found = value_one("2023-05-17", basis, **policy)
    assert found.pure_premium_second_order < found.pure_premium < found.gross_premium
    for name in ("pure_premium", "pure_premium_second_order", "gross_premium"):
        assert with_profile(found[name])[name] == pytest.approx(found[name], rel=1e-11)
    for name in ("contractual_reserve", "best_estimate_reserve"):
        assert with_profile(found.contract_premium)[name] == pytest.approx(found[name], rel=1e-11)


def test_a_continuous_premium_grows_continuously():
    growing = {"growth_rate": 0.03, "growth_steps": 0, "premium_growth": 0.03}
    found = value_one(
        basis=LAW, **CONTINUOUS, **growing, claim_timing="immediate", maturity_benefit=1.03**20
    )
    # By direct integration. With claims at the instant of death, and not mid-month, 0.04153181387.
    assert found.pure_premium == pytest.approx(0.0415318151032, abs=1e-12)


def test_continuous_premiums_are_worth_a_continuous_annuity():
    endowment = value_one(**CONTINUOUS, risk_class="survival")
    annuity = CONTINUOUS | {"product": "annuity", "premium_type": "single", "payment_frequency": 0}
    expected = endowment.single_premium / value_one(**annuity).single_premium
    assert endowment.pure_premium == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("policy", "reason"),
    [
        (CASH | {"technical_rate": 0.0}, "refund: no premium exists"),
        (CASH | {"technical_rate": -0.01}, "refund: no premium exists"),
        (CASH | {"deferral_years": 1}, "refund: a cash refund needs an immediate annuity"),
        (CASH | {"guarantee_years": 5}, "refund: a balance refund cannot go with a guarantee"),
        (CASH | {"payment_frequency": 0}, "refund: a balance refund cannot go with continuous"),
        (CONTINUOUS | {"product": "term", "premium_type": "natural"}, "only level premiums"),
        (CONTINUOUS | {"product": "pure_endowment", "refund": "premiums"}, "with continuous prem"),
    ],
)
def test_a_contract_that_has_no_such_form_is_rejected(policy, reason):
    with pytest.raises(vitalicia.InputError, match=reason):
        vitalicia.value(frame(policy), "2025-12-31")

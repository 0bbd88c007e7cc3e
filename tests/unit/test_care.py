import numpy as np
import pytest

import vitalicia
from policies import frame, value_one

LAW = {
    "law": "gompertz_makeham",
    "a": 0.00005720806,
    "b": 0.00005822631,
    "c": float(np.exp(0.08840912138)),
    "omega": 120,
}
INCIDENCE = [0.009849849, -0.0008284281, 0.0000186779]
TERMS = {"product": "care_annuity", "term_years": 30, "technical_rate": 0.06}


def care_basis(incidence=INCIDENCE, factor=1.7):
    care = {"incidence": incidence, "mortality_factor": factor}
    return {"classes": {"care": {"first_order": LAW, "second_order": LAW, "care": care}}}


@pytest.mark.parametrize(("frequency", "expected"), [(0, 2.233253), (1, 2.251576)])
def test_the_textbook_care_annuity(frequency, expected):
    result = value_one(basis=care_basis(), payment_frequency=frequency, **TERMS)
    assert result.single_premium == pytest.approx(expected, abs=5e-7)


def test_someone_in_care_has_an_annuity_on_heavier_mortality_and_pays_no_premium():
    level = value_one("2025-03-10", care_basis(), premium_type="level", in_care="yes", **TERMS)
    annuity = TERMS | {"product": "annuity", "risk_class": "care", "mortality_factor": 1.7}
    expected = value_one("2025-03-10", care_basis(), **annuity).contractual_reserve
    assert level.contractual_reserve == pytest.approx(expected, rel=1e-12)


def test_premiums_are_due_only_while_active(tmp_path):
    (file := tmp_path / "incidence.csv").write_text(
        "age,incidence_male,incidence_female\n40,0.03,0.5\n41,0.03,0.5\n"
    )
    result = value_one(basis=care_basis(str(file)), premium_type="level", **TERMS)
    years = np.arange(30)
    active = vitalicia.life_table(LAW, "M").survival(50, years) * np.exp(-0.03 * years)
    assert result.single_premium / result.pure_premium == pytest.approx(
        (active / 1.06**years).sum()
    )


def test_a_care_annuity_without_a_care_class_is_rejected():
    with pytest.raises(vitalicia.InputError, match="needs a class with `care`"):
        vitalicia.value(frame(TERMS), "2020-01-01")

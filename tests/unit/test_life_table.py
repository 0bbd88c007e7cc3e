import doctest
import math

import numpy as np
import pytest

from vitalicia.errors import InputError
from vitalicia.mortality import life_table
from vitalicia.mortality.bundled import bundled_table
from vitalicia.mortality.life_table import LifeTable
from vitalicia.mortality.table import Table
from vitalicia.schemas.basis import Law

# Dickson, Hardy and Waters's Standard Ultimate Survival Model.
STANDARD = Law(law="gompertz_makeham", a=0.00022, b=2.7e-6, c=1.124, omega=130)
BEARD = Law(law="makeham_beard", a=1.0936e-05, b=0.105865, c=0.000228, k=0.32757, omega=110.5)
TENS = np.arange(100.0, 0, -10)
BY_TENS = Table("tens", {"age": np.arange(10.0), "l_male": TENS, "l_female": TENS})
LIVES = [
    LifeTable(bundled_table("PASEM2020_General_2ndo.orden"), "M"),
    LifeTable(bundled_table("PER2020_Ind_1er.orden"), "F", 1970),
    LifeTable(BY_TENS, "F"),
    LifeTable(STANDARD, "M"),
    LifeTable(BEARD, "F"),
    LifeTable(Law(law="de_moivre", omega=110), "M"),
]
every_life = pytest.mark.parametrize("life", LIVES, ids=lambda life: life.mortality.name[:16])


def test_the_docstring_examples_run():
    outcome = doctest.testmod(life_table)
    assert outcome.attempted
    assert not outcome.failed


def test_the_standard_model_gives_its_textbook_annuity_and_insurance():
    columns = LifeTable(STANDARD, "M").commutation(0.05)
    assert columns.Nx[65] / columns.Dx[65] == pytest.approx(13.5498, abs=5e-5)
    assert columns.Mx[65] / columns.Dx[65] == pytest.approx(0.35477, abs=5e-6)


@every_life
@pytest.mark.parametrize("rate", [0.03, 0, -0.005])
def test_commutation_columns_obey_the_textbook_identities(life, rate):
    columns, d = life.commutation(rate), rate / (1 + rate)
    assert ",".join(columns) == "age,qx,lx,dx,Dx,Nx,Sx,Cx,Mx,Rx"
    np.testing.assert_allclose(columns.Mx, columns.Dx - d * columns.Nx, rtol=1e-11)
    np.testing.assert_allclose(columns.Rx, columns.Nx - d * columns.Sx, rtol=1e-11)
    assert columns.dx.sum() == pytest.approx(100_000)
    assert columns.qx.iloc[-1] == 1


@every_life
def test_survival_never_rises_between_fractional_ages(life):
    survival = life.survival(6 + 2 / 12, np.arange(0, 150, 1 / 365))
    assert (survival[0], survival[-1]) == (1, 0)
    assert np.all(np.diff(survival) <= 0)


@every_life
def test_survival_over_two_spans_is_the_product(life):
    both = life.survival(2.3, 1.4) * life.survival(3.7, 4.45)
    assert life.survival(2.3, 5.85) == pytest.approx(both, rel=1e-13)
    assert life.death_probability(2.3, 5.85) == pytest.approx(1 - both)


@every_life
def test_life_expectancy_is_the_area_under_the_survival_curve(life):
    middles = np.arange(0.0005, 150, 0.001)
    assert life.life_expectancy(7.25) == pytest.approx(life.survival(7.25, middles).sum() / 1000)


def test_on_a_table_the_complete_expectancy_is_the_curtate_plus_half_a_year():
    life, ages = LIVES[1], [0, 65, 100]
    np.testing.assert_allclose(life.life_expectancy(ages), life.life_expectancy(ages, False) + 0.5)


def test_survivors_are_linear_within_a_year_of_age():
    assert LifeTable(BY_TENS, "M").survival(6.25, 0.5) == pytest.approx(32.5 / 37.5)


def test_a_generation_ages_through_the_calendar_years():
    life = LifeTable(bundled_table("PER2020_Ind_1er.orden"), "M", 1960)
    assert life.death_probability(65) == pytest.approx(0.008092 * math.exp(-0.0222 * 13))


def test_beards_law_integrates_its_force():
    ageing = BEARD.a * np.exp(BEARD.b * np.arange(80.0005, 100, 0.001))
    force = BEARD.c + ageing / (1 + BEARD.k * ageing)
    assert LifeTable(BEARD, "M").survival(80, 20) == pytest.approx(math.exp(-force.sum() / 1000))


@pytest.mark.parametrize(
    ("parameters", "force"),
    [
        ({"law": "gompertz_makeham", "a": 0.01, "b": 0.02, "c": 1}, 0.03),
        ({"law": "makeham_beard", "a": 0.02, "b": 0, "c": 0.01, "k": 50}, 0.02),
    ],
)
def test_a_law_without_ageing_has_a_constant_force_up_to_omega(parameters, force):
    life = LifeTable(Law(**parameters, omega=100), "M")
    assert life.survival(40, [10, 60]).tolist() == pytest.approx([math.exp(-10 * force), 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LifeTable(bundled_table("PER2020_Ind_1er.orden"), "M"), "give a birth year"),
        (lambda: LifeTable(bundled_table("PER2020_Ind_1er.orden"), "M", 60), "from 1800"),
        (lambda: LifeTable(BY_TENS, "H"), "'M' or 'F'"),
        (lambda: LifeTable(BY_TENS, "M").survival(10, 1), "age 10 is outside"),
        (lambda: LifeTable(BY_TENS, "M").life_expectancy(math.nan), "age nan is outside"),
        (lambda: LifeTable(BY_TENS, "M").survival(5, -1), "0 or more"),
        (lambda: LifeTable(BY_TENS, "M").commutation(2), "2% is 0.02"),
    ],
)
def test_a_meaningless_question_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()

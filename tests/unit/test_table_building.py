"""Closing, blending, the deviation loading and tables side by side."""

import math
from itertools import product

import numpy as np
import pytest

from vitalicia.errors import InputError
from vitalicia.mortality.building import projected_table, static_table
from vitalicia.mortality.bundled import bundled_table
from vitalicia.mortality.editing.closing import close, fit_logistic
from vitalicia.mortality.editing.deviation import Census, Deviation
from vitalicia.mortality.editing.splice import blend
from vitalicia.mortality.side_by_side import in_year, side_by_side
from vitalicia.schemas.columns import Sex

AGES = np.arange(50, 106)
TRUE = {"a": 4e-6, "b": 0.12, "c": 0.002, "k": 1.1}
BIRTHS = np.array([1930, 1975, 2010])
STATIC = bundled_table("PASEM2020_General_2ndo.orden")
IMPROVING = bundled_table("PER2020_Ind_2ndo.orden")


def logistic_q(ages, a, b, c, k):
    """By the midpoint rule, and so independent of the closed form."""
    x = ages[:, None] + (np.arange(4000) + 0.5) / 4000
    return 1 - np.exp(-(c + a * np.exp(b * x) / (1 + k * a * np.exp(b * x))).mean(axis=1))


def by_year():
    q = logistic_q(AGES, **TRUE)[:, None] * [1, 0.9, 0.7]
    return projected_table("years", AGES[:, None], np.array([2020, 2021, 2030]), q, 0.8 * q)


@pytest.mark.parametrize("true", [TRUE, TRUE | {"c": 0}, TRUE | {"k": 0}])
def test_exact_rates_give_back_the_curve(true):
    assert vars(fit_logistic(AGES, logistic_q(AGES, **true))) == pytest.approx(true, 1e-5, 1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_simulated_deaths_give_back_the_curve_within_sampling_error(seed):
    crude = np.random.default_rng(seed).binomial(2_000_000, logistic_q(AGES, **TRUE)) / 2e6
    found, old = fit_logistic(AGES, crude), np.arange(106, 120)
    assert (found.b, found.c, found.k) == pytest.approx((0.12, 0.002, 1.1), rel=0.05)
    assert found.q(old) == pytest.approx(logistic_q(old, **TRUE), rel=0.015)


@pytest.mark.parametrize("support", [None, (110, 0.5), (115, 0.95), (90, 0.14)])
def test_a_closed_table_keeps_its_young_ages_and_meets_its_support(support):
    supports = dict.fromkeys(Sex, support) if support else {}
    closed, curves = close(STATIC, range(75, 96), range(88, 126), supports)
    for sex, word in (Sex.M, "male"), (Sex.F, "female"):
        q, curve = closed.rates(sex, BIRTHS)[0], {key: curves[word][key] for key in "abck"}
        assert q[:88].tolist() == STATIC.rates(sex, BIRTHS)[0, :88].tolist()
        assert q[88:125] == pytest.approx(logistic_q(np.arange(88, 125), **curve), rel=1e-6)
        assert (closed.last_age, q[125]) == (125, 1)
        assert not support or q[support[0]] == pytest.approx(support[1], abs=1e-12)


def test_a_generational_table_is_closed_in_every_year():
    closed, _ = close(by_year(), range(60, 101), range(101, 121), {})
    q = [
        in_year(closed, year).columns["q_male_per_mille"][60] / 1000 for year in (2020, 2021, 2030)
    ]
    assert q[0] == pytest.approx(logistic_q(np.array([110]), **TRUE)[0], rel=1e-5)
    assert q[0] > q[1] > q[2]
    closed, _ = close(IMPROVING, range(70, 91), range(91, 121), {})
    last = IMPROVING.columns["lambda_male"][90]
    assert closed.columns["lambda_male"][[90, 105, 120]] == pytest.approx([last, last / 2, 0])


@pytest.mark.parametrize(
    ("table", "fitted", "support", "message"),
    [
        (STATIC, range(80, 84), None, "five ages"),
        (STATIC, range(100, 119), None, "0 or 1 at age"),
        (by_year(), range(40, 60), None, "has ages 50 to 105"),
        (STATIC, range(80, 96), (110, 1), "--support"),
        (STATIC, range(80, 96), (110, 0.001), "no rising logistic curve through the support"),
        (static_table("t", AGES, 1 / AGES, 1 / AGES), range(80, 96), None, "no rising"),
    ],
)
def test_what_cannot_be_closed_is_refused(table, fitted, support, message):
    with pytest.raises(InputError, match=message):
        close(table, fitted, range(fitted.stop, 121), {Sex.M: support} if support else {})


KINDS = [STATIC, IMPROVING, bundled_table("PERMF2000P"), by_year()]


@pytest.mark.parametrize(("young", "old"), list(product(KINDS, repeat=2)))
def test_a_blend_moves_evenly_from_one_table_to_the_other_in_every_generation(young, old):
    blended, share = blend(young, old, range(80, 91)), np.clip((np.arange(151) - 80) / 10, 0, 1)
    for sex in Sex:
        expected = (1 - share) * young.rates(sex, BIRTHS) + share * old.rates(sex, BIRTHS)
        assert blended.rates(sex, BIRTHS) == pytest.approx(expected, rel=1e-12)
    assert young is not old or blended.shape == young.shape


def census(lives, amounts):
    ages = np.array([60, 60, 70, 80])
    sexes = np.array([Sex.M, Sex.M, Sex.F, Sex.M])
    return Census(sexes, ages, 2025 - ages, np.array(lives, float), np.array(amounts, float))


@pytest.mark.parametrize("upper", [True, False])
@pytest.mark.parametrize("amounts", [[1, 1, 1, 1], [1, 8, 3, 2]])
def test_the_deviation_loading_agrees_with_a_simulation(amounts, upper):
    lives = census([30_000, 10_000, 20_000, 5000], amounts)
    found = Deviation(lives, lives.rates(STATIC), 0.99, upper)
    male, female = (STATIC.columns[f"q_{sex}_per_mille"] / 1000 for sex in ("male", "female"))
    groups = list(zip(lives.lives, amounts, [*male[[60, 60]], female[70], male[80]], strict=True))
    mean = sum(n * amount * q for n, amount, q in groups)
    spread = math.sqrt(sum(n * amount**2 * q * (1 - q) for n, amount, q in groups))
    assert found.factor == pytest.approx(1 + (2.326348 if upper else -2.326348) * spread / mean)
    years = found.simulated(20_000, seed=1)
    assert years.mean() == pytest.approx(mean, abs=4 * spread / math.sqrt(20_000))
    assert years.std() == pytest.approx(spread, rel=0.02)
    figures = found.statistics(20_000, seed=1)
    assert figures["simulated_confidence"] == pytest.approx(0.99, abs=0.004)
    assert figures["simulated_factor"] - 1 == pytest.approx(found.factor - 1, rel=0.06)
    assert figures == found.statistics(20_000, seed=1)


def test_tables_side_by_side_have_gaps_where_one_has_no_rate():
    ages = np.array([60, 61])
    one, other = (
        static_table("t", ages + shift, np.array(q), np.array(q))
        for shift, q in ((0, [0.2, 1]), (1, [0.5, 1]))
    )
    found = side_by_side([one, other], [Sex.F], None, None).figures["female"]
    np.testing.assert_allclose(found["q"], [[0.2, 1, np.nan], [np.nan, 0.5, 1]])
    np.testing.assert_allclose(found["ratio"][1], [np.nan, 0.5, np.nan])
    np.testing.assert_allclose(found["e"], [[1.3, 0.5, np.nan], [np.nan, 1, 0.5]])

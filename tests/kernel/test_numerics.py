"""The kernel's own exponentials, normal distribution and whole periods."""

from statistics import NormalDist

import numpy as np
import pytest

from vitalicia.arrays import either
from vitalicia.numerics import powers
from vitalicia.numerics.lanes import WIDTH
from vitalicia.valuation.measures.profit_sharing import expected_bonus_rate
from vitalicia.valuation.years import YEARS, whole_periods

LAST_DIGIT = np.finfo(float).eps


def by_lanes(function, values, *arguments):
    return np.concatenate([function(lanes, *arguments) for lanes in values.reshape(-1, WIDTH)])


@pytest.mark.parametrize("reach", [1e-9, 1, 40, 600])
def test_exp_is_right_to_the_last_digits(reach):
    x = np.random.default_rng(0).uniform(-reach, reach, 2000)
    np.testing.assert_allclose(by_lanes(powers.exp, x), np.exp(x), rtol=2 * LAST_DIGIT)


@pytest.mark.parametrize("reach", [1e-9, 1, 40, 600])
def test_log_is_right_to_the_last_digits(reach):
    x = np.exp(np.random.default_rng(0).uniform(-reach, reach, 2000))
    np.testing.assert_allclose(by_lanes(powers.log, x), np.log(x), rtol=3 * LAST_DIGIT)


@pytest.mark.parametrize("exponent", [0.01, 0.5, 1.7, 100.0])
def test_a_power_of_a_probability_is_numpys(exponent):
    x = np.append(np.random.default_rng(0).random(1998), [0, 1])
    found = by_lanes(powers.power, x, exponent)
    np.testing.assert_allclose(found, x**exponent, rtol=1e-12, atol=1e-250)
    assert found[-2:].tolist() == [0, 1]


def test_exp_stays_within_normal_numbers():
    found = powers.exp(np.array([-np.inf, -601, 0, 600, 601, np.inf, 1e300, -1e300]))
    assert found.tolist() == [0, 0, 1, *[pytest.approx(np.exp(600))] * 4, 0]
    assert not powers.exp(powers.log(np.zeros(WIDTH))).any()


def test_the_expected_bonus_is_that_of_the_normal_distribution_far_into_its_tails():
    means, normal = np.linspace(-12, 12, 2000), NormalDist()
    expected = [mean * normal.cdf(mean) + normal.pdf(mean) for mean in means]
    found = by_lanes(expected_bonus_rate, means, np.ones(WIDTH))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)
    assert found.min() == 0
    certain = by_lanes(expected_bonus_rate, means, np.zeros(WIDTH))
    assert certain.tolist() == np.maximum(means, 0).tolist()


@pytest.mark.parametrize("rows", [np.array([True, False, True]), np.True_, np.False_])
@pytest.mark.parametrize(
    ("values", "others"),
    [
        (np.array([-0.0, np.inf, np.nan]), np.nan),
        (np.array([1, -2, 3], np.int16), np.int8(-1)),
        (np.array([1, -2, 3], np.int32), np.array([0.5, 1.5, 2.5])),
        (np.float64(2), np.array([0.5, 1.5, 2.5])),
        (np.array([True, True, False]), np.False_),
        (np.int16(7), np.int16(8)),
    ],
)
def test_either_gives_the_bits_that_numpys_where_does(rows, values, others):
    found, expected = either(rows, values, others), np.where(rows, values, others)
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    assert found.tobytes() == expected.tobytes()


def test_whole_periods_are_those_of_a_division():
    for period in range(1, 13):
        months = range(12 * 3 * YEARS)
        assert [whole_periods(m, period) for m in months] == [m // period for m in months]

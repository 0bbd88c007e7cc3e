import numpy as np
import pytest

from vitalicia.errors import InputError
from vitalicia.mortality.fitting.experience import Experience
from vitalicia.mortality.fitting.graduation import graduate, graduate_classically

AGES = np.arange(30, 96)
GOMPERTZ = np.exp(-10.5 + 0.095 * AGES)
MAKEHAM = GOMPERTZ + 0.002
EXPOSURES = 20_000 * np.exp(-(((AGES - 55) / 22) ** 2))


def experience(deaths, exposures=EXPOSURES):
    columns = (np.array(figures, float)[:, None] for figures in (deaths, exposures, exposures > 0))
    return Experience("male", AGES[: len(deaths)], None, *columns)


def simulated(scale=1.0):
    deaths = np.random.default_rng(7).poisson(scale * EXPOSURES * MAKEHAM)
    return experience(deaths, scale * EXPOSURES)


@pytest.mark.parametrize("smoothing", [None, 1, 1e12])
def test_a_gompertz_curve_is_left_as_it_is(smoothing):
    graduation = graduate(experience(EXPOSURES * GOMPERTZ), 2, smoothing)
    np.testing.assert_allclose(graduation.rates, GOMPERTZ, rtol=1e-8)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_the_chosen_smoothing_comes_far_closer_to_the_truth_than_the_crude_rates(order):
    data = simulated()
    crude_error = np.log(data.crude_rates[:, 0] / MAKEHAM).std()
    assert np.log(graduate(data, order).rates / MAKEHAM).std() < crude_error / 2


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_no_nearby_curve_has_a_lower_penalised_deviance(order):
    data = simulated(0.02)
    assert (data.deaths == 0).any()
    logs = np.log(graduate(data, order, 500).rates)

    def cost(curve):
        return data.deviance(np.exp(curve)[:, None]) + 500 * (np.diff(curve, order) ** 2).sum()

    nudges = 1e-4 * np.vstack([np.eye(len(AGES)), -np.eye(len(AGES))])
    assert min(cost(logs + nudge) for nudge in nudges) > cost(logs)


def test_the_number_of_deaths_and_their_mean_age_are_kept():
    data = simulated()
    expected = graduate(data, 2).rates * EXPOSURES
    assert expected.sum() == pytest.approx(data.deaths.sum())
    assert expected @ AGES == pytest.approx(data.deaths[:, 0] @ AGES)


def test_degrees_of_freedom_run_from_every_age_down_to_the_order():
    assert graduate(simulated(), 3, 1e-6).degrees_of_freedom == pytest.approx(66, abs=0.01)
    assert graduate(simulated(), 2, 1e12).degrees_of_freedom == pytest.approx(2, abs=0.01)


def test_an_age_without_exposure_is_interpolated():
    exposures = np.where(AGES == 50, 0, EXPOSURES)
    graduation = graduate(experience(exposures * GOMPERTZ, exposures), 2, 100)
    assert graduation.rates[20] == pytest.approx(GOMPERTZ[20])


def test_the_classic_graduation_matches_a_case_solved_by_hand():
    # With one second difference d = (1, −2, 1), q = crude − d · (d·crude) / (1 + 6).
    crude = np.array([0.01, 0.09, 0.03])
    data = experience(-1000 * np.log(1 - crude), np.full(3, 1000))
    np.testing.assert_allclose(graduate_classically(data, 2, 1).q, [0.03, 0.05, 0.05])


def test_a_classic_graduation_that_goes_negative_is_refused():
    with pytest.raises(InputError, match=r"q of -0\.\d+ at age 30"):
        graduate_classically(simulated(), 2, 1e7)


def test_too_few_deaths_are_refused():
    with pytest.raises(InputError, match="deaths at 3 ages or more"):
        graduate(experience(np.isin(AGES, [50, 60])), 2)

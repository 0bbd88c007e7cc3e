import math
from dataclasses import replace

import numpy as np
import pytest

from vitalicia.errors import InputError
from vitalicia.mortality.fitting.experience import Experience
from vitalicia.mortality.fitting.lee_carter import fit_lee_carter
from vitalicia.mortality.fitting.projection import improvement_table, projected_q, rates_table
from vitalicia.schemas.columns import Sex

AGES, YEARS = np.arange(60, 90), np.arange(1990, 2020)
A = -10 + 0.09 * AGES
# The two oldest ages get worse as the others improve.
B = (87.5 - AGES) / (87.5 - AGES).sum()
K = np.cumsum(np.random.default_rng(1).normal(-0.6, 0.8, len(YEARS)))
K -= K.mean()
RATES = np.exp(A[:, None] + np.outer(B, K))


def experience(exposure=1e6, seed=None):
    exposures = np.full(RATES.shape, exposure)
    deaths = exposures * RATES
    if seed is not None:
        deaths = np.random.default_rng(seed).poisson(deaths).astype(float)
    return Experience("female", AGES, YEARS, deaths, exposures, np.ones_like(deaths))


def test_expected_deaths_give_back_the_parameters_exactly():
    model = fit_lee_carter(experience())
    for fitted, true in (model.a, A), (model.b, B), (model.k, K):
        np.testing.assert_allclose(fitted, true, atol=1e-9)
    assert model.drift == pytest.approx(np.diff(K).mean())
    assert model.step_deviation == pytest.approx(np.diff(K).std(ddof=1))


def test_simulated_deaths_give_back_the_parameters_within_sampling_error():
    model = fit_lee_carter(experience(seed=2))
    np.testing.assert_allclose(model.a, A, atol=0.006)
    np.testing.assert_allclose(model.b, B, atol=0.0015)
    np.testing.assert_allclose(model.k, K, atol=0.15)
    assert (model.b.sum(), model.k.sum()) == pytest.approx((1, 0), abs=1e-12)
    freedom = 900 - 88
    assert abs(model.statistics()["deviance"] - freedom) < 3 * math.sqrt(2 * freedom)


@pytest.mark.parametrize("seed", range(5))
def test_a_small_portfolio_with_empty_cells_solves_the_likelihood_equations(seed):
    data = experience(150, seed)
    assert (data.deaths == 0).any()
    model = fit_lee_carter(data)
    excess = data.deaths - data.exposures * model.fitted_rates
    for score in excess.sum(axis=1), excess @ model.k, model.b @ excess:
        np.testing.assert_allclose(score, 0, atol=1e-4)


def test_the_statistics_are_those_of_the_poisson_distribution():
    data = experience(150, 3)
    model = fit_lee_carter(data)
    cells = zip(data.deaths.flat, (data.exposures * model.fitted_rates).flat, strict=True)
    logs = sum(math.log(math.exp(-mean) * mean**n / math.factorial(int(n))) for n, mean in cells)
    assert model.statistics()["log_likelihood"] == pytest.approx(logs)
    assert model.statistics()["bic"] == pytest.approx(88 * math.log(900) - 2 * logs)


def test_a_cell_of_weight_zero_has_no_say():
    data = experience()
    data.deaths[3, 4], data.weights[3, 4] = 1e6, 0
    model = fit_lee_carter(data)
    np.testing.assert_allclose(model.k, K, atol=1e-9)
    assert model.statistics()["cells"] == 899


def test_a_weight_of_two_counts_as_twice_the_data():
    data = experience(1e4, 4)
    weights = 1.0 + (AGES[:, None] + YEARS) % 2
    doubled = replace(data, deaths=data.deaths * weights, exposures=data.exposures * weights)
    weighted = fit_lee_carter(replace(data, weights=weights))
    np.testing.assert_allclose(weighted.k, fit_lee_carter(doubled).k, atol=1e-7)


def test_a_year_left_out_is_a_step_of_two_years():
    data, kept = experience(), YEARS != 2000
    cells = (figures[:, kept] for figures in (data.deaths, data.exposures, data.weights))
    model = fit_lee_carter(Experience("male", AGES, YEARS[kept], *cells))
    assert model.drift == pytest.approx(np.diff(K).mean())
    shocks = np.diff(K) - model.drift
    squares = (shocks**2).sum() - (shocks[9:11] ** 2).sum() + shocks[9:11].sum() ** 2 / 2
    assert model.step_deviation == pytest.approx(math.sqrt(squares / 27))
    assert set(rates_table([model]).columns["year"]) == set(YEARS)


@pytest.mark.parametrize("quantile", [0.05, 0.5, 0.9])
def test_a_quantile_is_exceeded_that_often_at_every_age_whatever_the_sign_of_b(quantile):
    model = fit_lee_carter(experience())
    assert model.b[-1] < 0 < model.b[0]
    steps = np.random.default_rng(5).normal(model.drift, model.step_deviation, (40_000, 20))
    q = 1 - np.exp(-np.exp(A[:, None] + np.outer(B, K[-1] + steps.sum(axis=1))))
    above = (q > projected_q(model, np.array([2039]), quantile)).mean(axis=1)
    np.testing.assert_allclose(above, quantile, atol=0.008)


def test_the_table_holds_the_fitted_rates_and_then_the_projected_ones():
    model = fit_lee_carter(experience())
    q = rates_table([model], 2050).rates(Sex.F, np.array([1950]))[0]
    assert q[60] == pytest.approx(1 - math.exp(-RATES[0, 20]))
    assert q[80] == pytest.approx(
        1 - math.exp(-math.exp(A[20] + B[20] * (K[-1] + 11 * model.drift)))
    )


def test_improvement_factors_meet_the_projection_at_both_ends():
    models = [fit_lee_carter(experience())]
    factors, yearly = improvement_table(models, 2050, 0.995), rates_table(models, 2050, 0.995)
    assert factors.base_year == 2019
    births = np.array([2019 - 70, 2050 - 70])
    np.testing.assert_allclose(
        factors.rates(Sex.F, births)[:, 70], yearly.rates(Sex.F, births)[:, 70]
    )


@pytest.mark.parametrize(
    ("cells", "message"),
    [(np.s_[2, 1:], "age 62 has female deaths in fewer"), (np.s_[:, 5], "year 1995 has no")],
)
def test_an_age_or_year_without_deaths_is_named(cells, message):
    data = experience()
    data.deaths[cells] = 0
    with pytest.raises(InputError, match=message):
        fit_lee_carter(data)


def test_rates_without_a_trend_are_refused():
    data = experience()
    data.deaths[:] = data.deaths[:, :1]
    with pytest.raises(InputError, match="no trend"):
        fit_lee_carter(data)

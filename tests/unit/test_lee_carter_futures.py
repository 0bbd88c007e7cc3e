"""Lee-Carter on data that it fits badly, its back-test and its simulated paths."""

from dataclasses import replace

import numpy as np
import pytest

from support import ROOT, real_file
from vitalicia.errors import InputError
from vitalicia.inputs.experience.deaths_and_exposures import Selection, read_experience
from vitalicia.mortality.fitting.experience import Experience
from vitalicia.mortality.fitting.lee_carter import fit_lee_carter
from vitalicia.mortality.fitting.projection import (
    backtest,
    correlation,
    path_table,
    projected_index,
    simulate,
)
from vitalicia.mortality.life_table import LifeTable
from vitalicia.storage import Location

AGES, YEARS = np.arange(60, 80), np.arange(1960, 2020)
A, B = -10 + 0.09 * AGES, np.linspace(0.07, 0.03, 20)


def experience(steps, group="male", random=None, lives=1e6):
    exposures = np.full((len(AGES), len(YEARS)), lives)
    deaths = exposures * np.exp(A[:, None] + np.outer(B, np.cumsum(steps)))
    deaths = deaths if random is None else random.poisson(deaths).astype(float)
    return Experience(group, AGES, YEARS, deaths, exposures, np.ones_like(deaths))


def figures(*files, ages=None):
    selection = Selection(ages, None, "M")
    (men,) = read_experience(*map(Location.of, files), selection=selection, warn=print)
    model = fit_lee_carter(men)
    rival = model.rival_deviance and round(model.rival_deviance, 3)
    return round(model.statistics()["deviance"], 3), round(model.drift, 4), rival


def test_ages_that_move_in_different_ways_are_fitted():
    file = ROOT / "tests" / "data" / "field-cases" / "lee-carter-no-convergence" / "experience.csv"
    assert figures(file) == (48_026.513, -0.8953, 46_391.646)


def test_hungarian_men_are_fitted():
    files = real_file("HUN.Deaths_1x1.txt"), real_file("HUN.Exposures_1x1.txt")
    assert figures(*files, ages=range(91)) == (110_448.094, -1.2041, None)


def test_a_backtest_sees_nothing_of_the_years_held_out():
    data = experience(np.full(60, -0.3))
    worse = replace(data, deaths=data.deaths * np.where(YEARS >= 2015, 1.2, 1))
    test = backtest(worse, 10, 0.95)
    ratios = [year["actual_to_expected"] for year in test.parameters()["years"].values()]
    assert ratios == pytest.approx([1] * 5 + [1.2] * 5)
    assert (test.model.years[-1], test.statistics()["share_in_interval"]) == (2009, 0.5)
    with pytest.raises(InputError, match="three years"):
        backtest(data, 58, 0.95)


def test_a_backtests_interval_holds_about_as_often_as_it_says():
    random = np.random.default_rng(1)
    tests = (
        backtest(experience(random.normal(-0.3, 0.4, 60), random=random), 3, 0.9)
        for _ in range(100)
    )
    shares = [test.statistics()["share_in_interval"] for test in tests]
    assert np.mean(shares) == pytest.approx(0.9, abs=0.05)


@pytest.fixture(scope="module")
def models():
    one, other = np.random.default_rng(2).normal(0, 0.4, (2, 60))
    steps = {"male": one - 0.3, "female": 0.8 * one + 0.6 * other - 0.4}
    return [fit_lee_carter(experience(own, group)) for group, own in steps.items()]


def test_simulated_paths_have_the_models_drift_spread_and_correlation(models):
    men, women = simulate(models, 2044, 20_000, seed=1)
    for paths in men, women:
        steps, model = np.diff(paths.k), paths.model
        assert (paths.k[:, 0] == model.k[-1]).all()
        assert (steps.mean(), steps.std()) == pytest.approx(
            (model.drift, model.step_deviation), 0.01
        )
        lowest = projected_index(model, paths.years, 0.95)[-1]
        assert (paths.k[:, -1] > lowest).mean() == pytest.approx(0.95, abs=0.005)
    seen = np.corrcoef(np.diff(men.k).ravel(), np.diff(women.k).ravel())[0, 1]
    assert seen == pytest.approx(correlation(*models), abs=0.01)
    assert seen == pytest.approx(0.8, abs=0.1)
    wider = simulate(models, 2044, 20_000, seed=1, uncertain_drift=True)[0]
    assert wider.k[:, -1].var() / men.k[:, -1].var() == pytest.approx(1 + 25 / 59, rel=0.03)


def test_a_path_depends_on_the_seed_alone_and_is_a_table(models):
    few, many, other = (simulate(models, 2030, n, seed) for n, seed in ((2, 7), (50, 7), (2, 8)))
    assert path_table(few, 1).to_csv() == path_table(many, 1).to_csv()
    assert path_table(few, 1).to_csv() != path_table(other, 1).to_csv()
    life = LifeTable(path_table(few, 1), "F", birth_year=2020 - 65)
    assert few[1].life_expectancies(65)[1] == pytest.approx(life.life_expectancy(65))

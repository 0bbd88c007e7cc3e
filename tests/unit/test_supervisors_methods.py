"""The steps by which PER2020 was built, each against its formula or the published tables."""

import math

import numpy as np
import pytest

from vitalicia.errors import InputError
from vitalicia.inputs.formats.grid import read_grid
from vitalicia.inputs.tables.series_files import curves_by_sex, read_series
from vitalicia.mortality.building import as_projected, rates_by_year, static_table
from vitalicia.mortality.bundled import bundled_table
from vitalicia.mortality.editing.closing import close, fit_convex
from vitalicia.mortality.editing.deviation import Census, Deviation, loaded_by_age
from vitalicia.mortality.editing.loadings import Margin, shift_ages, shift_ages_tapered
from vitalicia.mortality.editing.ratios import ratio_of
from vitalicia.mortality.editing.smoothing import Smoothing
from vitalicia.mortality.fitting.experience import Experience
from vitalicia.mortality.fitting.improvement import mean_improvement
from vitalicia.mortality.life_table import LifeTable
from vitalicia.mortality.series import Series
from vitalicia.mortality.side_by_side import in_year, side_by_side
from vitalicia.schemas.columns import Sex
from vitalicia.storage import Location

GROUP, STATIC = bundled_table("PER2020_Col_2ndo.orden"), bundled_table("PASEM2010")
BY_YEAR = as_projected(GROUP, 2012)
BIRTHS = np.array([1930, 1975])


def experience(years, rates, weights=1.0):
    deaths = 1000 * np.array([rates], float)
    ones = np.ones_like(deaths)
    return Experience("male", np.array([70]), np.array(years), deaths, 1000 * ones, weights * ones)


def test_the_latest_fall_in_mortality_weighs_most():
    data = experience([2000, 2001, 2002], [0.04, 0.02, 0.02])
    assert mean_improvement(data, math.log(2)) == pytest.approx(math.log(2) / 3)
    assert mean_improvement(data, 0) == pytest.approx(math.log(2) / 2)


def test_a_fall_across_a_year_left_out_is_shared_between_its_steps():
    whole = experience([2000, 2001, 2002, 2003], [0.08, 0.04, 0.02, 0.019])
    absent = experience([2000, 2002, 2003], [0.08, 0.02, 0.019])
    unweighted = experience([2000, 2001, 2002, 2003], [0.08, 0, 0.02, 0.019], [1, 0, 1, 1])
    for data in absent, unweighted:
        assert mean_improvement(data, 0.2) == pytest.approx(mean_improvement(whole, 0.2))


def test_a_step_takes_the_lesser_weight_of_its_years():
    data = experience([2000, 2001, 2002], [0.04, 0.02, 0.02], [0.25, 1, 1])
    assert mean_improvement(data, 0) == pytest.approx(math.log(2) / 5)


def test_a_year_without_deaths_has_no_improvement():
    with pytest.raises(InputError, match="nobody died at age 70 in 2001"):
        mean_improvement(experience([2000, 2001], [0.04, 0]), 0)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_smoothing_solves_its_normal_equations_and_keeps_the_other_ages_and_columns(order):
    crude = np.random.default_rng(1).normal(size=30)
    series = Series(np.arange(30), {"a": crude, "b": crude})
    found = Smoothing(7, order, range(5, 25)).of_series(series, ["a"]).columns
    d = np.diff(np.eye(20), order, axis=0)
    smooth = np.linalg.solve(np.eye(20) + 7 * d.T @ d, crude[5:25])
    assert found["a"] == pytest.approx([*crude[:5], *smooth, *crude[25:]])
    assert found["b"].tolist() == crude.tolist()


def test_a_table_is_smoothed_in_logarithms_and_stays_closed():
    ages = np.arange(60, 101)
    q = np.append(0.01 * 1.1 ** (ages[:-1] - 60), 1)
    smoothed = Smoothing(1e6).of_table(static_table("gompertz", ages, q, q))
    assert smoothed.columns["q_male_per_mille"] == pytest.approx(1000 * q)


def test_a_table_by_year_is_smoothed_in_each_year():
    method = Smoothing(50, span=range(60, 70))
    found, expected = in_year(method.of_table(BY_YEAR), 2030), method.of_table(in_year(GROUP, 2030))
    assert found.rates(Sex.F, BIRTHS) == pytest.approx(expected.rates(Sex.F, BIRTHS))


@pytest.mark.parametrize("order", ["2ndo", "1er"])
def test_a_tapered_shift_of_the_group_table_gives_the_individual_one(order):
    group, individual = (bundled_table(f"PER2020_{kind}_{order}.orden") for kind in ("Col", "Ind"))
    found = shift_ages_tapered(group, -1, Margin((1, 0), (85, 97)))
    assert found.first_age == 1
    for name, values in individual.columns.items():
        rounding = 0.001 if name.startswith("q_") else 0.0001
        assert found.columns[name][10:] == pytest.approx(values[11:], abs=rounding)


@pytest.mark.parametrize("table", [GROUP, STATIC, BY_YEAR], ids=lambda table: table.shape)
@pytest.mark.parametrize("years", [-2, 3])
def test_a_taper_of_one_is_the_whole_shift_and_of_zero_is_none(table, years):
    found = shift_ages_tapered(table, years, Margin((1,), women=Margin((0,))))
    for sex, expected in (Sex.M, shift_ages(table, years)), (Sex.F, table):
        assert found.rates(sex, BIRTHS)[:, 2:120] == pytest.approx(
            expected.rates(sex, BIRTHS)[:, 2:120]
        )


def test_the_published_reduction_differs_by_sex():
    ratios = ratio_of(bundled_table("PER2020_Col_1er.orden"), GROUP, 2012, range(75, 76)).columns
    assert [round(1 - ratio[0], 4) for ratio in ratios.values()] == [0.0747, 0.0881]


def test_a_ratio_is_of_one_calendar_year_and_ends_where_a_table_closes():
    found = ratio_of(GROUP, STATIC, 2030, None)
    q = math.exp(-18 * GROUP.columns["lambda_male"][70]) * GROUP.columns["q_male_per_mille"][70]
    assert found.columns["male"][70] == pytest.approx(q / STATIC.columns["q_male_per_mille"][70])
    assert found.ages[-1] + 1 == np.argmax(STATIC.columns["q_male_per_mille"] == 1000)


@pytest.mark.parametrize(("upper", "most"), [(False, 0.0975), (True, 0.1025)])
def test_each_age_and_sex_is_loaded_for_its_own_lives_up_to_the_cap(upper, most):
    ages, lives = np.array([75, 75, 75, 40]), np.array([20_000.0, 10_000, 50_000, 10])
    census = Census(np.array([Sex.M, Sex.M, Sex.F, Sex.F]), ages, 2012 - ages, lives, np.ones(4))
    deviation = Deviation(census, census.rates(GROUP), 0.75, upper)
    loadings, loaded = loaded_by_age(GROUP, deviation, 0.05, 0.05)
    sign = 1 if upper else -1
    for sex, n in ("male", 30_000), ("female", 50_000):
        q = GROUP.columns[f"q_{sex}_per_mille"] / 1000
        factor = (1 + sign * 0.67448975 * math.sqrt((1 - q[75]) / (n * q[75]))) * (1 + sign * 0.05)
        expected = [most, most, abs(factor - 1)]
        assert loadings.columns[sex][[40, 60, 75]] == pytest.approx(expected)
        assert loaded.columns[f"q_{sex}_per_mille"][75] == pytest.approx(1000 * q[75] * factor)


def annuity_at_85(table, sex):
    columns = LifeTable(table, sex, 1960).commutation(0.02)
    return columns.Nx[85] / columns.Dx[85]


def test_the_published_tail_is_convex_where_a_logistic_one_levels_off_and_is_too_dear():
    closed, curves = close(GROUP, range(80, 94), range(94, 121), {})
    published = [GROUP.columns[f"q_{sex}_per_mille"] / 1000 for sex in curves]
    assert [round(q[110], 2) for q in published] == [0.57, 0.50]
    assert all(np.diff(q[97:116], 2).min() > 0 for q in published)
    assert [round(curve["plateau"], 2) for curve in curves.values()] == [0.20, 0.19]
    excess = [annuity_at_85(closed, sex) / annuity_at_85(GROUP, sex) - 1 for sex in "MF"]
    assert [round(share, 3) for share in excess] == [0.066, 0.079]


@pytest.mark.parametrize("support", [None, (110, 0.57)])
@pytest.mark.parametrize("table", [GROUP, STATIC], ids=lambda table: table.shape)
def test_a_convex_tail_rises_from_the_last_rate_kept_ever_faster(table, support):
    supports = dict.fromkeys(Sex, support) if support else {}
    closed, _ = close(table, range(70, 81), range(81, 121), supports, convex=True)
    q = rates_by_year(closed, Sex.M, np.arange(121), np.array([2012]))[:, 0]
    rising = q[80:][q[80:] < 1]
    assert np.diff(rising).min() > 0 < np.diff(rising, 2).min()
    assert not support or q[110] == pytest.approx(0.57)
    assert (closed.rates(Sex.M, BIRTHS)[:, :121][:, q == 1] == 1).all()


def test_exact_rates_give_back_the_convex_curve():
    t = np.arange(-15, 21)
    q = 0.1 * np.exp(0.06 * t + 0.001 * t**2)
    found = fit_convex(90 + t[:16], q[:16], (90, 0.1), (110, q[-1]))
    assert (found.b, found.c) == pytest.approx((0.06, 0.001))


@pytest.mark.parametrize(("birth_year", "year"), [(1960, None), (None, 2030)])
def test_compared_tables_show_their_improvement_and_survivors_from_one_age(birth_year, year):
    late = static_table("late", np.array([62, 63]), *np.full((2, 2), 0.5))
    tables = [GROUP, BY_YEAR, late]
    found = side_by_side(tables, [Sex.F], birth_year, range(61, 65), year, ["q", "l", "lambda"])
    q, alive, improvement = found.figures["female"].values()
    official = GROUP.columns["lambda_female"][61:65]
    np.testing.assert_allclose(improvement, [official, official, [np.nan, 0, 0, 0]])
    np.testing.assert_allclose(alive[2], [np.nan, 100_000, 50_000, 25_000])
    np.testing.assert_allclose(alive[0, 1:3], [100_000, 100_000 * (1 - q[0, 1])])


def curves(folder, text):
    (file := folder / "curve.csv").write_text(text, encoding="utf-8")
    series = read_series(read_grid(Location.of(str(file))), pytest.fail)
    return [curve.tolist() for curve in curves_by_sex(series, "curve.csv")]


@pytest.mark.parametrize(
    "text",
    [
        "age,male,female\n60,0.05,0.08\n70,0.06,0.09\n",
        "age,F,M\n60,8%,5%\n70,9%,6%\n",
        "Edad;M;H\n60;0,08;0,05\n70;0,09;0,06\n",
        "Edad;Hombres (%);Mujeres (‰)\n60;5;80\n70;6;90\n",
    ],
)
def test_a_curve_is_read_by_its_headers_and_their_units(tmp_path, text):
    np.testing.assert_allclose(curves(tmp_path, text), [[0.05, 0.06], [0.08, 0.09]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,male\n60,0.05\n70,0.06\n", "needs male and female"),
        ("age,a,b\n60,0.05,0.1\n70,0.06,0.1\n", "needs male and female"),
        ("age,sex,loading\n60,M,0.05\n60,F,0.06\n", "give each sex a column"),
        ("age,male,female\n60,0.05,0.1\n70,,0.1\n", "line 3"),
        ("age,loading\n60,0.05\n60.5,0.06\n", "not a whole age"),
    ],
)
def test_a_curve_in_doubt_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        curves(tmp_path, text)

from itertools import product

import numpy as np
import pytest

from vitalicia.errors import InputError
from vitalicia.mortality.bundled import bundled_table
from vitalicia.mortality.editing.loadings import (
    Margin,
    add_improvement,
    load_for_death,
    reduce_rates,
    shift_ages,
)
from vitalicia.mortality.editing.splice import splice
from vitalicia.mortality.table import Table
from vitalicia.schemas.columns import Sex

GENERAL = bundled_table("PASEM2020_General_2ndo.orden")
PER = bundled_table("PER2020_Ind_2ndo.orden")
AGES = np.arange(40.0, 101)
AGE, YEAR = (grid.ravel() for grid in np.meshgrid(AGES, np.arange(2000.0, 2060)))
TABLES = [
    GENERAL,
    PER,
    Table("rebased", PER.columns, 2020),
    Table("survivors", {"age": AGES, "l_male": 101 - AGES, "l_female": 12_000 - AGES**2}),
    Table("projected", {"age": AGE, "year": YEAR, "q_male": AGE / YEAR, "q_female": 30 / YEAR}),
]
BIRTHS = np.array([1900, 1955, 2025])
every_shape = pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)


def rates(table, births=BIRTHS):
    return np.array([table.rates(sex, births) for sex in Sex])


@pytest.mark.parametrize(("young", "old"), list(product(TABLES, TABLES)), ids=lambda t: t.name)
def test_a_splice_of_any_two_shapes_keeps_each_sides_rates(young, old):
    joined = rates(splice(young, old, 85))
    np.testing.assert_allclose(joined[..., :85], rates(young)[..., :85], rtol=1e-14)
    np.testing.assert_allclose(joined[..., 85:], rates(old)[..., 85:], rtol=1e-14)


def test_a_splice_keeps_the_simplest_shape():
    assert splice(GENERAL, TABLES[3], 85).shape == "rates"
    assert splice(GENERAL, PER, 85).base_year == 2012


@pytest.mark.parametrize(
    ("young", "old", "age", "message"),
    [
        (TABLES[4], GENERAL, 102, "40 to 100, so it cannot give the rates below age 102"),
        (GENERAL, TABLES[4], 39, "40 to 100, so it cannot give the rates from age 39"),
        (TABLES[3], GENERAL, 101, "splice at 100 or earlier"),
    ],
)
def test_a_splice_that_would_leave_a_gap_is_refused(young, old, age, message):
    with pytest.raises(InputError, match=message):
        splice(young, old, age)


def test_the_official_loadings_on_the_general_table_give_the_linked_one():
    derived = load_for_death(GENERAL, Margin((0.025,)), Margin((0.05,)), Margin((0.025,)))
    # Both tables are rounded to four decimals per mille.
    rounding = 0.00005 * (1 + 1.025 * 1.075)
    for name, official in bundled_table("PASEM2020_Rel_1er.orden").columns.items():
        np.testing.assert_allclose(derived.columns[name], official, rtol=0, atol=rounding)


@every_shape
def test_a_reduction_lowers_every_rate_but_those_that_close_the_table(table):
    before = rates(table)
    after = rates(reduce_rates(table, Margin((0.1,))))
    np.testing.assert_allclose(after, np.where(before < 1, 0.9 * before, 1))


def test_a_margin_by_age_is_interpolated_and_level_at_the_ends():
    lowered = reduce_rates(GENERAL, Margin((0.1, 0.2), (60, 80)))
    ages = [30, 70, 100]
    ratios = lowered.columns["q_male_per_mille"][ages] / GENERAL.columns["q_male_per_mille"][ages]
    np.testing.assert_allclose(ratios, [0.9, 0.85, 0.8])


def test_an_addition_to_lambda_compounds_from_the_base_year_and_leaves_the_table_closed():
    prudent = add_improvement(PER, Margin((0.005,))).rates(Sex.F, np.array([1960]))[0]
    assert prudent[72] == pytest.approx(PER.rates(Sex.F, np.array([1960]))[0, 72] * np.exp(-0.1))
    assert prudent[118] == 1


def test_an_addition_to_lambda_needs_a_table_that_has_it():
    with pytest.raises(InputError, match="no improvement factors"):
        add_improvement(GENERAL, Margin((0.005,)))


@every_shape
@pytest.mark.parametrize("years", [3, -2])
def test_an_age_shift_reads_another_age_in_the_same_calendar_year(table, years):
    shifted = shift_ages(table, years)
    np.testing.assert_allclose(
        rates(shifted)[..., 70], rates(table, BIRTHS - years)[..., 70 + years]
    )
    assert shifted.last_age == table.last_age - years

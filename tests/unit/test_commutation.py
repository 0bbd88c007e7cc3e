import numpy as np
import pytest

from vitalicia import life_table
from vitalicia.errors import InputError

MAN = life_table("PASEM2010", "M")
HUSBAND = life_table("PER2020_Ind_2ndo.orden", "M", 1960)
WIFE = life_table("PER2020_Ind_2ndo.orden", "F", 1963)


def test_growing_columns_have_the_known_figures():
    row = MAN.commutation(0.05, growth=0.03, claim_timing="mid_year").loc[40]
    assert row[["Dx", "Nx", "Mx"]].round(3).tolist() == [44_977.645, 1_200_198.213, 22_002.816]


def test_two_men_have_the_known_annuity():
    columns = MAN.commutation(0.05, growth=0.03, second=MAN)
    assert round((columns.Nx[40] - columns.Nx[60]) / columns.Dx[40], 6) == 15.923437


@pytest.mark.parametrize(("timing", "delay"), [("end_of_year", 1), ("mid_year", 0.5)])
@pytest.mark.parametrize(("given", "older"), [(None, -3), (-2, -2), (10, 10)])
def test_a_couples_columns_equal_the_sums_year_by_year(timing, delay, given, older):
    row = HUSBAND.commutation(
        0.02, growth=0.01, claim_timing=timing, second=WIFE, age_difference=given
    ).loc[65]
    t = np.arange(70)
    alive = HUSBAND.survival(65, t) * WIFE.survival(65 + older, t)
    annuity = alive * (1.01 / 1.02) ** t
    cover = -np.diff(alive, append=0) * 1.01**t / 1.02 ** (t + delay)
    expected = [annuity.sum(), annuity @ (t + 1), cover.sum(), cover @ (t + 1)]
    assert (row[["Nx", "Sx", "Mx", "Rx"]] / row.Dx).tolist() == pytest.approx(expected, rel=1e-12)


def test_a_couple_starts_when_both_are_in_their_tables():
    assert HUSBAND.commutation(0.02, second=WIFE).iloc[0][["age", "lx"]].tolist() == [3, 100_000]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"growth": 3}, "2% is 0.02"),
        ({"claim_timing": "immediate"}, "`claim_timing` must be end_of_year or mid_year"),
        ({"age_difference": 3}, "`age_difference` needs a second life"),
        ({"second": MAN, "age_difference": 2.5}, "whole number"),
        ({"second": "F"}, "must be a life table"),
        ({"second": MAN, "age_difference": 130}, "never alive together"),
    ],
)
def test_meaningless_columns_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        MAN.commutation(0.02, **arguments)

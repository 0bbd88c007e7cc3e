"""An extra mortality, an instalment or a paid-up policy is valued as the row it stands for."""

import pandas as pd
import pytest

import vitalicia
from policies import TODAY, frame
from vitalicia.schemas.results import RESULTS

LEVEL = {"product": "endowment", "term_years": 20, "premium_type": "level", "benefit": 30_000}
NATURAL = LEVEL | {"product": "term", "premium_type": "natural"}
MONTHLY = LEVEL | {"premium_frequency": 12}
DEFERRED = LEVEL | {"product": "annuity", "deferral_years": 15, "refund": "premiums"}
SAVINGS = LEVEL | {"product": "savings", "account_value": 5000, "benefit": 600}
FUNERAL = {"product": "funeral", "premium_type": "level", "benefit": 4000, "premium_years": 30}
PAID_UP = {"paid_up": "yes"}
BASIS = {
    "solvency": True,
    "loadings": {"administration": 0.001, "acquisition": 0.05},
    "classes": {"death": {"lapse": [0.04], "surrender_share": 0.9}},
}


def valued(*rows):
    return vitalicia.value(frame(*rows), TODAY, BASIS, on_reject="keep")


def figures(results):
    assert results["reject_reason"].isna().all(), results["reject_reason"].tolist()
    return results[[name for name in RESULTS if name in results and name != "row"]]


SAME = [
    (LEVEL | {"extra_mortality": 0.5}, LEVEL | {"mortality_factor": 1.5}),
    (LEVEL | {"extra_mortality": 2, "mortality_factor": 1}, LEVEL | {"mortality_factor": 3}),
    (LEVEL | {"extra_mortality": 0, "mortality_factor": 2}, LEVEL | {"mortality_factor": 2}),
    (LEVEL | {"extra_mortality": -0.25}, LEVEL | {"mortality_factor": 0.75}),
    (MONTHLY | {"instalment": 120}, MONTHLY | {"premium": 1440}),
    (MONTHLY | {"instalment": 120, "premium": 0}, MONTHLY | {"premium": 1440}),
    (MONTHLY | {"instalment": 120, "premium": 1400}, MONTHLY | {"premium": 1400}),
    (
        MONTHLY | {"instalment": 120, "premium_growth": 0.03},
        MONTHLY | {"current_premium": 1440, "premium_growth": 0.03},
    ),
    (
        NATURAL | {"instalment": 30, "premium_frequency": 4},
        NATURAL | {"premium": 120, "premium_frequency": 4},
    ),
    ({"instalment": 0}, {}),
    (LEVEL | PAID_UP, LEVEL | {"premium": 0}),
    (LEVEL | PAID_UP | {"premium": 1500}, LEVEL | {"premium": 0}),
    (LEVEL | PAID_UP | {"current_premium": 1500, "instalment": 9}, LEVEL | {"premium": 0}),
    (LEVEL | PAID_UP | {"premium_years": 0, "premium_frequency": 0}, LEVEL | {"premium": 0}),
    (SAVINGS | PAID_UP, SAVINGS | {"premium": 0}),
    (LEVEL | {"paid_up": "no", "premium": 1500}, LEVEL | {"premium": 1500}),
    (
        DEFERRED | PAID_UP | {"premium_years": 5, "premium": 9000},
        DEFERRED | {"premium_years": 5, "premium": 9000},
    ),
    (
        FUNERAL | {"birth_date": "2022-06-15"},
        FUNERAL | {"birth_date": "2022-06-15", "issue_date": "2022-06-15"},
    ),
]


@pytest.mark.parametrize(("row", "stands_for"), SAME)
def test_a_row_has_the_figures_of_the_one_that_it_stands_for(row, stands_for):
    pd.testing.assert_frame_equal(figures(valued(row)), figures(valued(stands_for)))


@pytest.mark.filterwarnings("ignore:Every sex is M")
def test_so_it_has_among_rows_of_every_other_kind():
    rows, stand_for = zip(*SAME, strict=True)
    pd.testing.assert_frame_equal(figures(valued(*rows)), figures(valued(*stand_for)))


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ({"extra_mortality": 0.5, "mortality_factor": 1.5}, "extra_mortality: cannot go with mort"),
        ({"extra_mortality": -1}, "extra_mortality: must be above -100%"),
        ({"instalment": 100}, "instalment: a single premium is given as premium"),
        (LEVEL | {"instalment": -5}, "instalment: is negative"),
        (LEVEL | {"instalment": 5, "premium_frequency": 0}, "instalment: cannot go with contin"),
        (DEFERRED | PAID_UP, "paid_up: cannot go with a refund until"),
        (DEFERRED | PAID_UP | {"premium_years": 6}, "paid_up: cannot go with a refund until"),
        ({"birth_date": "2022-06-15"}, "birth_date: is after the issue date"),
    ],
)
def test_a_row_that_stands_for_nothing_is_rejected(row, reason):
    assert valued(row)["reject_reason"][0].startswith(reason)


def test_a_life_born_into_a_funeral_policy_is_counted_in_a_warning():
    with pytest.warns(vitalicia.PolicyWarning, match="taken as issued on that birth: 1."):
        valued(FUNERAL | {"birth_date": "2022-06-15"}, FUNERAL)

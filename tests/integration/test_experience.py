"""The study against a day-by-day calculation, and on lives simulated from a known basis."""

import math
import random
import shutil
import tomllib
from datetime import date, timedelta

import numpy as np
import openpyxl
import pyarrow as pa
import pytest

from oracle import experience as oracle
from oracle.basis import Basis
from oracle.clock import add_months
from small_runs import Report
from studies import RATES, csv_rows, simulated, study
from support import REFERENCE
from vitalicia.analysis.census import take_census
from vitalicia.analysis.experience.figures import lapse_rate, totals_of
from vitalicia.api import load_basis
from vitalicia.errors import InputError
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.inputs.portfolio.opening import open_portfolio
from vitalicia.schemas import basis as schemas
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location
from vitalicia.valuation.experience.observer import Observer

BASIS = """
[classes.funeral]
lapse_in_payment = true
age_basis = "last"
[classes.adjusted]
age_basis = "exact"
first_order = "PASEM2010"
second_order = { table = "PER2020_Col_2ndo.orden", factor = { M = 1.9, F = 0.8 }, select = [0.5] }
[classes.law]
age_basis = "exact"
first_order = { law = "de_moivre", omega = 101.5 }
second_order = { law = "gompertz_makeham", a = 0.0014, b = 0.00018, c = 1.07, omega = 110 }
[classes.select]
first_order = { file = "select.csv", factor = 1.2 }
second_order = { file = "select.csv" }
"""
PERIOD = date(2023, 3, 31), date(2025, 2, 28)
ON_OWN_TABLE = '[classes.death]\nfirst_order = "own.csv"\nsecond_order = "own.csv"\n'


def random_policy(number, rng):
    issue = date(2019, 1, 1) + timedelta(rng.randrange(2400))
    issue = rng.choice([issue, issue, date(2020, 2, 29), date(2021, 1, 31), date(2022, 1, 1)])
    name = rng.choice(["death", "survival", "funeral", "adjusted", "law", "select"])
    age = rng.randint(40, 50) if name == "select" else rng.choice([rng.randint(1, 95), 99, 108])
    row = {
        "policy_id": str(number),
        "product": rng.choice(["term", "whole_life", "annuity", "endowment"]),
        "sex": rng.choice("MF"),
        "birth_date": add_months(issue, -12 * age) - timedelta(rng.randrange(365)),
        "issue_date": issue,
        "benefit": rng.uniform(1e3, 1e6),
        "premium_type": "single",
        "risk_class": name,
        "policy_count": rng.choice([1.0, 1.0, 1.0, 2.5, 2.5, 0.5]),
        "mortality_factor": rng.choice([1.0, 1.0, 1.75]),
    }
    if row["product"] in ("term", "endowment"):
        row |= {"term_months": rng.choice([12, 24, 41, 48, 300]), "deferral_years": number % 2}
    if row["product"] == "annuity":
        row |= {"deferral_months": rng.choice([0, 0, 36, 48, 53, 240])}
    if row["product"] in ("term", "whole_life") and number % 4 == 2:
        row |= {"premium_type": "natural"}
    if number % 20 == 0:
        row |= {"sex_2": "F", "birth_date_2": date(1960, 1, 1)}
    end = min(oracle.end_of_cover(row), date(2030, 1, 1))
    edges = [*PERIOD, end, issue, date(2024, 1, 1), add_months(issue, 12), add_months(issue, 48)]
    left = rng.choice(edges) + timedelta(rng.choice([-1, 0, 0, 1, rng.randrange(300)]))
    if left >= issue and rng.random() < 0.8:
        row |= {"exit_date": left, "exit_cause": rng.choice(["death", "lapse"] * 3 + ["other"])}
    return row


def test_every_figure_matches_a_day_by_day_calculation_at_any_batch_size(tmp_path):
    rng = random.Random(1)
    policies = [random_policy(number, rng) for number in range(300)]
    shutil.copy(REFERENCE / "real_book" / "select.csv", tmp_path)
    found = study(tmp_path, policies, BASIS, PERIOD)
    assert (found.rejected, found.two_lives, found.observed + found.not_in_period) == (0, 15, 285)
    sums, left_out = oracle.study(policies, Basis(tmp_path / "basis.toml"), *PERIOD)
    assert min(left_out.values()) > 0
    assert dict(found.certain_death) == pytest.approx(left_out, rel=1e-10)

    names = ["exposure", "deaths", "expected_first_order", "expected_second_order"]
    names += [f"amount_{name}" for name in names]
    of_lapses = ["lapses", "lapse_exposure", "lapses_in_cut_years", "lapses_not_modelled"]
    assert all(sum(own[name] for own in sums.values()) > 2 for name in of_lapses)
    rows = csv_rows(tmp_path / "out" / "experience_by_class.csv")
    assert {(row["risk_class"], row["by"], row["group"]) for row in rows} >= set(sums)
    for row in rows:
        wanted = sums[row["risk_class"], row["by"], row["group"]]
        for name in names + of_lapses * (row["by"] == "policy_year"):
            assert float(row[name]) == pytest.approx(wanted[name], rel=1e-10, abs=1e-12), name
    for row in csv_rows(tmp_path / "out" / "experience.csv"):
        key = (row["group"], "total") if row["by"] == "risk_class" else (row["by"], row["group"])
        parts = [own for at, own in sums.items() if key in (at[:2], at[1:])]
        for name in names:
            assert float(row[name]) == pytest.approx(sum(own[name] for own in parts), rel=1e-10)

    assert study(tmp_path, policies, BASIS, PERIOD, batch_rows=7) == found


def term(number, **changes):
    row = {"policy_id": f"P{number}", "product": "term", "sex": "M", "issue_age": 60}
    row |= {"issue_date": "2020-07-01", "benefit": 1000, "premium_type": "level", "term_years": 10}
    return row | {"exit_date": None, "exit_cause": None} | changes


def test_a_case_by_hand(tmp_path):
    policies = [
        term(1, exit_date="2022-01-01", exit_cause="death"),
        term(2, exit_date="2021-07-01", exit_cause="lapse", policy_count=3),
        term(3, exit_date="2021-10-01", exit_cause="lapse"),
    ]
    found = study(tmp_path, policies, ON_OWN_TABLE)
    assert (found.totals.exposure, found.totals.deaths) == (1 + 1.5 + 0.75, 1)
    expected = -2.5 * math.log(1 - RATES[60]) - 0.75 * math.log(1 - RATES[61])
    assert found.totals.expected_second_order == pytest.approx(expected, rel=1e-12)
    # The period cuts the first year. Nobody stays past the second anniversary.
    lapses = [year.lapse for year in found.by["policy_year"]]
    assert [(n.lapses, n.exposure, n.lapses_in_cut_years) for n in lapses] == [(0, 0, 3), (1, 1, 0)]


def test_a_row_of_no_policies_weighs_nothing(tmp_path):
    left = {"exit_date": "2023-07-01", "policy_count": 0}
    empty = [
        term(2, exit_cause="death", **left),
        term(3, exit_cause="lapse", risk_class="funeral", **left),
        term(4, benefit=None, current_benefit=500, policy_count=0),
    ]
    alone, found = (study(tmp_path, [term(1), *more]) for more in ([], empty))
    assert (found.observed, found.rejected) == (4, 0)
    assert (found.totals, found.by, found.classes) == (alone.totals, alone.by, alone.classes)
    assert study(tmp_path, empty).totals.ratio_first_order is None


def test_no_row_is_lost_and_none_that_has_left_is_exposed_to_the_end(tmp_path):
    policies = [
        term(1, in_force="yes", term_months=6),
        term(2, exit_date="2020-06-30", exit_cause="death"),
        term(3, exit_date="2022-01-01", exit_cause="moved"),
        term(4, exit_cause="death"),
        term(5, exit_date="2022-01-01"),
        term(6, in_force="no"),
        term(7, in_force="no", issue_date="2001-01-01"),
        term(8, risk_class="select", issue_age=1),
        term(9, issue_date=None),
        term(1, term_years=1, exit_date="2021-08-01", exit_cause="death"),
    ]
    shutil.copy(REFERENCE / "real_book" / "select.csv", tmp_path)
    found = study(tmp_path, policies, BASIS, batch_rows=3)
    assert (found.rows, found.observed, found.not_in_period, found.rejected) == (10, 2, 1, 7)
    assert (found.totals.exposure, found.totals.deaths) == (5.5, 0)
    rejects = csv_rows(tmp_path / "out" / "rejects.csv")
    assert [(row["row"], row["column"]) for row in rejects] == [
        ("2", "exit_date"),
        ("3", "exit_cause"),
        ("4", "exit_date"),
        ("5", "exit_cause"),
        ("6", "exit_date"),
        ("8", "issue_age"),
        ("9", "issue_date"),
    ]
    sheet = openpyxl.load_workbook(tmp_path / "out" / "summary.xlsx")["Each rejected row"]
    assert [line[1] for line in sheet.values][1:8] == [row["policy_id"] for row in rejects]
    assert (found.repeated_ids.rows, found.repeated_ids.examples) == (1, ["P1"])
    for words in "after the end of cover", "term_years, term_months disagree", "class law":
        assert any(words in warning for warning in found.warnings)


def test_a_study_of_nobody_says_so(tmp_path):
    for row in term(1, issue_date="2030-01-01"), term(1, exit_cause="death"):
        found = study(tmp_path, [row])
        assert found.totals.ratio_first_order is None
        assert "No policy was observed in the period." in Report(tmp_path / "out").text


def test_a_current_benefit_weighs_as_the_benefit_that_it_gives(tmp_path):
    row = term(1, benefit=None, current_benefit=1000 * 1.1**5, growth_rate=0.1)
    totals = study(tmp_path, [row, term(2, benefit=500)]).totals
    assert totals.by_amounts.exposure == pytest.approx(5 * 1500)


def test_what_cannot_be_studied_is_refused_and_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="is after --to"):
        study(tmp_path, [term(1)], period=PERIOD[::-1])
    with pytest.raises(InputError, match="no column exit_cause"):
        study(tmp_path, pa.Table.from_pylist([term(1)]).drop_columns("exit_cause"))
    assert not list((tmp_path / "out").glob("*"))


def test_the_safe_side_depends_on_the_cover(tmp_path):
    lives = simulated(1, 4000, 0.6, [0])
    products = pa.array(["whole_life", "annuity"] * 2000)
    lives = lives.drop_columns(["product", "premium_type"]).append_column("product", products)
    for name, value in ("risk_class", "death"), ("premium_type", "single"):
        lives = lives.append_column(name, pa.array([value] * 4000))
    (found,) = study(tmp_path, lives, ON_OWN_TABLE).classes
    verdicts = [(side.cover, *dict(side.by_counts).values()) for side in found.safe_side]
    assert verdicts == [("death", True, True), ("survival", False, True)]
    assert Report(tmp_path / "out").row("death")[:3] == ["Death", "Safe", "Safe"]


def test_the_factor_and_the_lapse_rates_are_recovered(tmp_path):
    lapse = [0.12, 0.08, 0.05]
    period = date(2021, 1, 1), date(2025, 1, 1)
    (found,) = study(tmp_path, simulated(1, 100_000, 1.5, lapse), ON_OWN_TABLE, period).classes
    both = found.suggestion.factors[0].fitted
    assert both.low < 1.5 < both.high < both.low + 0.04
    # At these ages a factor on q is plainly not the ratio of the forces.
    assert found.totals.ratio_second_order.low > 1.5

    (found,) = study(tmp_path, simulated(1, 50_000, 0.02, lapse), ON_OWN_TABLE, period).classes
    for at, rate in zip(found.suggestion.lapses, [*lapse, 0.05], strict=True):
        assert at.fitted.low < rate < at.fitted.high < at.fitted.low + 0.007


def test_the_intervals_cover_the_truth_in_about_95_of_100_trials(tmp_path):
    study(
        tmp_path, [term(1)], ON_OWN_TABLE.replace('"own.csv"', '{file = "own.csv", factor = 0.1}')
    )
    assumptions, covered = load_basis(tmp_path / "basis.toml"), []
    for seed in range(400):
        observer = Observer(assumptions, date(2021, 1, 1), date(2025, 12, 31))
        observer.add(decode_own(simulated(seed, 2000, 0.1, [0.1])))
        totals = totals_of(observer.sums.by_policy_year)
        second_year = lapse_rate(observer.sums.by_policy_year[..., 1, :]).rate
        ratios = totals.ratio_second_order, totals.by_amounts.ratio_second_order
        covered.append(
            [r.low < 1 < r.high for r in ratios] + [second_year.low < 0.1 < second_year.high]
        )
    # Three standard errors of 400 trials.
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 3, abs=0.033)


@pytest.mark.parametrize(
    "source",
    [
        '"PER2020_Ind_2ndo.orden"',
        '"own.csv"',
        '{ file = "own.csv", factor = 0.5, select = [0.6, 0.8] }',
        '{ table = "PASEM2010", factor = { M = 0.9, F = 0.4 } }',
        "{ file = 'my  \"per\".csv', base_year = 2000 }",
    ],
)
def test_the_lines_in_the_report_paste_into_a_basis_and_fit(tmp_path, source):
    name = 'vida "<b>ñ".1'
    lives = simulated(2, 3000, 0.8, [0.1, 0.05]).append_column(
        "risk_class", pa.array([name] * 3000)
    )
    official = REFERENCE.parents[2] / "tables" / "PER2020_Ind_2ndo.orden.csv"
    shutil.copy(official, tmp_path / 'my  "per".csv')
    first_order = 'first_order = "PASEM2010"'
    (before,) = study(
        tmp_path, lives, f"[classes.'{name}']\n{first_order}\nsecond_order = {source}"
    ).classes
    report = Report(tmp_path / "out")
    assert "b" not in report.tags
    lines = "\n".join(report.text[report.text.index("[classes.") :].split("\n")[:3])
    (after,) = study(tmp_path, lives, f"{lines}\n{first_order}").classes
    assert after.totals.ratio_second_order.value == pytest.approx(1, abs=5e-4)
    for at in after.suggestion.lapses:
        assert at.current == pytest.approx(at.fitted.value, abs=5e-6)
    given, pasted = (tomllib.loads(text) for text in (f"table = {source}", lines))
    if isinstance(given["table"], dict):
        kept = pasted["classes"][name]["second_order"] | {"factor": None}
        assert kept == given["table"] | {"factor": None}

    by_sex = f"{before.suggestion.heading}\n{before.suggestion.factor_line_by_sex}\n{first_order}"
    ratios = [sex.ratio_second_order.value for sex in study(tmp_path, lives, by_sex).by["sex"]]
    assert ratios == pytest.approx([1, 1], abs=5e-4)


def test_a_law_gets_no_factor_and_unseen_years_keep_their_lapse_rates(tmp_path):
    basis = '[classes.death]\nsecond_order = { law = "de_moivre", omega = 110 }\nlapse = [0.3, 0.2]'
    period = date(2023, 1, 2), date(2025, 1, 1)
    (found,) = study(tmp_path, simulated(3, 2000, 1, [0.1]), basis, period).classes
    keys = tomllib.loads(found.suggestion.to_toml())["classes"]["death"]
    assert list(keys) == ["lapse"]
    assert keys["lapse"][:3] == [0.3, 0.2, 0.2]
    assert keys["lapse"][3:] == pytest.approx([0.1], abs=0.025)


def test_a_census_takes_ages_at_issue_and_leaves_out_rows_of_no_policies(tmp_path):
    def census(*counts):
        rows = [term(n, policy_count=c, technical_rate=0.01) for n, c in enumerate(counts)]
        study(tmp_path, rows)
        portfolio = open_portfolio(
            Location.of(tmp_path / "book.parquet"), ReadOptions(), schemas.Basis()
        )
        return take_census(portfolio, read_basis(None), PERIOD[1], True, pytest.fail)

    found = {name: values.tolist() for name, values in vars(census(0, 2)).items()}
    assert found == {
        "sexes": [0],
        "ages": [64],
        "birth_years": [1960],
        "lives": [2],
        "amounts": [1000],
    }
    with pytest.raises(InputError, match="no valid policy in force"):
        census(0)

"""Lapse rates: which years count, what is said of the other lapses, and whether they are biased."""

import tomllib
from datetime import date

import numpy as np
import openpyxl
import pytest

from small_runs import Report
from studies import FIRST_DAY, LAST_DAY, csv_rows, mixed_book, study
from support import ROOT
from vitalicia.analysis.experience.studying import study_experience
from vitalicia.analysis.experience.suggestions import suggest_lines
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.language import speaking
from vitalicia.storage import Location
from vitalicia.valuation.experience.observer import Observer

TRUE_RATES = [0.15, 0.1, 0.05]


def policy(number=1, **changes):
    row = {"policy_id": str(number), "product": "whole_life", "sex": "M", "issue_age": 40}
    row |= {"issue_date": "2021-03-01", "benefit": 1000, "premium_type": "single"}
    return row | {"exit_date": None, "exit_cause": None} | changes


def lapsed(number, day, **changes):
    return policy(number, exit_date=day, exit_cause="lapse", **changes)


def exposures(found):
    years = found.by["policy_year"]
    return {int(year.name): year.lapse.exposure for year in years if year.lapse.exposure}


@pytest.mark.parametrize(
    ("case", "line", "exposed"),
    [
        ("lapse-cut-policy-year", "lapse = [0.1]", {1: 1000}),
        ("lapse-years-that-cannot-lapse", "lapse = [0.1, 0.1]", {1: 2000, 2: 900}),
    ],
)
def test_field_cases(tmp_path, case, line, exposed):
    census = Location.of(ROOT / "tests" / "data" / "field-cases" / case / "census.csv")
    found = study_experience(census, FIRST_DAY, LAST_DAY, Location.of(tmp_path / "out"))
    assert (found.classes[0].suggestion.lapse_line, exposures(found)) == (line, exposed)


@pytest.mark.parametrize(
    ("terms", "in_payment", "anniversaries"),
    [
        ({}, False, [1, 2, 3, 4]),
        ({"product": "term", "term_months": 36}, False, [1, 2]),
        ({"product": "term", "term_months": 37}, False, [1, 2, 3]),
        ({"product": "term", "term_years": 1, "deferral_years": 2}, False, [1, 2]),
        ({"product": "term", "term_years": 3, "premium_type": "natural"}, False, [1, 2]),
        ({"premium_type": "natural"}, False, [1, 2, 3, 4]),
        ({"product": "annuity"}, False, []),
        ({"product": "annuity"}, True, [1, 2, 3, 4]),
        ({"product": "annuity", "term_years": 3}, True, [1, 2]),
        ({"product": "annuity", "deferral_months": 24}, False, [1]),
        ({"product": "annuity", "deferral_months": 25}, False, [1, 2]),
        ({"product": "savings", "term_years": 3, "account_value": 500}, False, [1, 2]),
        ({"product": "unit_linked", "term_years": 4, "account_value": 500}, False, [1, 2, 3]),
    ],
)
def test_only_anniversaries_that_a_valuation_lapses_count(
    tmp_path, terms, in_payment, anniversaries
):
    basis = f"[classes.survival]\nlapse_in_payment = {str(in_payment).lower()}"
    found = study(tmp_path, [policy(**terms)], basis)
    assert (found.observed, list(exposures(found))) == (1, anniversaries)


@pytest.mark.parametrize(
    ("period", "anniversaries"),
    [
        ((date(2022, 3, 1), date(2024, 3, 1)), [2, 3]),
        ((date(2022, 3, 2), date(2024, 3, 1)), [3]),
        ((date(2022, 3, 1), date(2024, 2, 29)), [2]),
    ],
)
def test_a_year_counts_only_if_both_its_anniversaries_are_in_the_period(
    tmp_path, period, anniversaries
):
    assert list(exposures(study(tmp_path, [policy()], period=period))) == anniversaries


@pytest.mark.parametrize(("language", "sheet"), [("en", "Lapses"), ("es", "Caídas")])
def test_every_lapse_is_counted_once_and_shown(tmp_path, language, sheet):
    rows = [
        lapsed(1, "2021-03-01"),
        lapsed(2, "2022-03-01", policy_count=2),
        lapsed(3, "2025-06-01", policy_count=4),
        lapsed(4, "2021-09-01", product="term", term_years=1, policy_count=8),
        policy(5, exit_date="2022-03-01", exit_cause="death", policy_count=16),
    ]
    with speaking(language):
        found = study(tmp_path, rows)
    (own,) = (r for r in csv_rows(tmp_path / "out" / "experience.csv") if r["by"] == "risk_class")
    names = "lapse_exposure", "lapses", "lapses_in_cut_years", "lapses_not_modelled"
    assert [float(own[name]) for name in names] == [19, 3, 4, 8]
    cells = list(openpyxl.load_workbook(tmp_path / "out" / "summary.xlsx")[sheet].values)[1]
    assert cells[3:5] + cells[-2:] == (19, 3, 4, 8)
    assert Report(tmp_path / "out").row("1")[:2] == ["7", "3"]
    assert Report(tmp_path / "out").row("5")[-2:] == ["4", "0"]
    assert sum(warning.endswith(": 8.") for warning in found.warnings) == 1


def test_a_calendar_year_alone_gives_no_rate_and_says_why(tmp_path):
    found = study(tmp_path, [lapsed(1, "2025-03-01")], period=(date(2025, 1, 1), LAST_DAY))
    assert found.classes[0].suggestion.lapse_line is None
    assert any("a longer period" in warning for warning in found.warnings)


def test_late_years_without_lapses_are_not_pooled_with_an_earlier_one(tmp_path):
    rows = [lapsed(1, "2022-03-01", policy_count=100), policy(2, policy_count=900)]
    line = study(tmp_path, rows).classes[0].suggestion.lapse_line
    assert tomllib.loads(line)["lapse"] == [0.1, 0, 0, 0]


@pytest.mark.parametrize("day", ["2023-03-01", "2026-02-01"])
def test_an_exit_date_decides_whatever_in_force_says(tmp_path, day):
    yes, no = (study(tmp_path, [lapsed(1, day, in_force=word)]) for word in ("yes", "no"))
    assert (yes.observed, yes.by) == (1, no.by)


def estimates(seeds, size):
    """By trial: the value, low and high of the first two suggested rates, and of the last."""
    assumptions, found = read_basis(None), []
    for seed in seeds:
        observer = Observer(assumptions, FIRST_DAY, LAST_DAY)
        book = decode_own(mixed_book(seed, size, TRUE_RATES))
        observer.add(book)
        assert book.faults.valid.all()
        sums = observer.sums.by_policy_year[list(assumptions.classes).index("death")]
        no_deaths = np.zeros_like(observer.sums.by_rate[0])
        lapses = suggest_lines("death", assumptions, sums, no_deaths).lapses
        assert len(lapses) >= 3
        found.append([list(dict(lapses[at].fitted).values()) for at in (0, 1, -1)])
    return np.array(found).transpose(2, 0, 1)


def test_the_suggested_rates_are_unbiased_and_their_intervals_cover_about_95_in_100():
    values, lows, highs = estimates(range(400), 2000)
    standard_errors = values.std(axis=0) / np.sqrt(400)
    assert (abs(values.mean(axis=0) - TRUE_RATES) < 3 * standard_errors).all()
    covered = (lows < TRUE_RATES) & (highs > TRUE_RATES)
    assert covered.mean(axis=0) == pytest.approx([0.95] * 3, abs=0.033)  # three standard errors

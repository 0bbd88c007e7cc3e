import csv
import subprocess
import sys

import pytest

from support import REFERENCE, ROOT, real_file, vitalicia

FOLDER = ROOT / "examples" / "fourth_age"


def run(*arguments):
    """The printed text, and its figures by tariff and life."""
    command = [sys.executable, FOLDER / "fourth_age.py", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    header, *rows = (line.replace(",", "").split() for line in done.stdout.splitlines())
    figures = {(r[0], r[1]): dict(zip(header[2:], map(float, r[2:]), strict=True)) for r in rows}
    return done.stdout, figures


@pytest.fixture(scope="module")
def printed():
    return run()


def womens_rates(file, born=1949):
    """One generation's, by age."""
    rows = csv.DictReader(file.read_text().splitlines())
    return {
        int(row["age"]): float(row["q_female"])
        for row in rows
        if int(row["year"]) - int(row["age"]) == born
    }


def annuity(rates, age):
    value = 0
    for year in range(105, age - 1, -1):
        value = (1 - rates[year]) * (1500 + value) / 1.0098
    return value


@pytest.mark.parametrize(("tariff", "start"), [("prudent", 85), ("general", 86)])
def test_the_example_agrees_with_a_calculation_payment_by_payment(printed, tariff, start):
    median = womens_rates(REFERENCE / "tables" / "lee_carter_median.csv")
    quantile = womens_rates(REFERENCE / "tables" / "lee_carter_fourth_age.csv")
    spliced = {age: (median if age < start else quantile)[age] for age in median}
    shocked = {age: 0.8 * q for age, q in median.items()}
    extra, shock, later_extra, later_shock = (
        annuity(rates, age) - annuity(median, age)
        for age in (66, 76)
        for rates in (spliced, shocked)
    )
    assert printed[1][tariff, "F66"] == pytest.approx(
        {
            "ordinary": annuity(median, 66),
            "fourth_age": annuity(spliced, 66),
            "extra": extra,
            "extra_%": 100 * extra / annuity(median, 66),
            "shock": shock,
            "absorbed_%": 100 * extra / shock,
            "after_10_years_%": 100 * later_extra / later_shock,
        },
        abs=0.005,
    )


def test_the_examples_page_shows_what_it_prints(printed):
    assert printed[0] in (FOLDER / "README.md").read_text(encoding="utf-8")


def test_the_example_prices_on_the_projection_of_the_files_it_is_given(tmp_path):
    files = real_file("ESP.Deaths_1x1.txt"), real_file("ESP.Exposures_1x1.txt")
    scope = "--ages", "66-106", "--years", "1984-2014", "--until", 2055
    rates = []
    for quantile in 0.5, 0.995:
        out = tmp_path / f"{quantile}.csv"
        vitalicia("tables", "project", *files, *scope, "--quantile", quantile, "--out", out)
        rates.append(womens_rates(out))
    spliced = {age: rates[age >= 85][age] for age in rates[0]}
    figures = run(*files)[1]["prudent", "F66"]
    assert figures["ordinary"] == pytest.approx(annuity(rates[0], 66), abs=0.005)
    assert figures["fourth_age"] == pytest.approx(annuity(spliced, 66), abs=0.005)


def test_the_gap_between_the_extra_premiums_is_all_in_the_band(tmp_path):
    files = real_file("ESP.Deaths_1x1.txt"), real_file("ESP.Exposures_1x1.txt")
    scope = "--ages", "66-106", "--years", "1984-2014", "--until", 2055, "--sex", "F"
    fitted = tmp_path / "median.csv", tmp_path / "quantile.csv"
    for out, quantile in zip(fitted, (0.5, 0.995), strict=True):
        vitalicia("tables", "project", *files, *scope, "--quantile", quantile, "--out", out)
    given = FOLDER / "median.csv", FOLDER / "quantile_995.csv"
    pairs = [[womens_rates(file, born=1935) for file in pair] for pair in (given, fitted)]
    for name, (median, _) in zip(("printed", "fitted"), pairs, strict=True):
        extras = []
        for middle, low in pairs:
            banded = median | {x: median[x] * low[x] / middle[x] for x in range(85, 106)}
            extras.append(annuity(banded, 80) - annuity(median, 80))
        row = f"| The {name} median | {extras[0]:,.2f} | {extras[1]:,.2f} |"
        assert row in (FOLDER / "README.md").read_text(encoding="utf-8")


def test_a_fit_to_her_own_ages_closes_most_of_the_gap(tmp_path):
    files = real_file("ESP.Deaths_1x1.txt"), real_file("ESP.Exposures_1x1.txt")
    scope = "--ages", "79-106", "--years", "1984-2014", "--until", 2055, "--sex", "F"
    fitted = tmp_path / "median.csv", tmp_path / "quantile.csv"
    for out, quantile in zip(fitted, (0.5, 0.995), strict=True):
        vitalicia("tables", "project", *files, *scope, "--quantile", quantile, "--out", out)
    median, low = (womens_rates(file, born=1935) for file in fitted)
    extra = annuity(median | {x: low[x] for x in range(85, 106)}, 80) - annuity(median, 80)
    assert round(extra) == 958
    assert f"an extra premium of {extra:.2f}" in (FOLDER / "README.md").read_text(encoding="utf-8")

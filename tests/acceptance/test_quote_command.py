import itertools
import json

import pandas as pd
import pytest

from support import REFERENCE, vitalicia


def quote(flags, *tables):
    found = json.loads(vitalicia("quote", *flags.split(), *tables, "--json").stdout)
    return {(one["table"], one["sex"], one["age"]): one for one in found}


def test_one_command_prices_a_product_on_ten_countries():
    flags = "--product annuity --age 40 --deferral 25 --payment-timing advance --benefit 15000 "
    flags += "--premium-type level --premium-years 15 --refund premiums --rate 0.02"
    found = quote(flags, *sorted((REFERENCE / "tables").glob("lx_*.csv")))
    assert len(found) == 20
    assert found["lx_ES", "M", 40]["gross_premium"] == pytest.approx(8946.35, abs=0.02)
    assert found["lx_JP", "F", 40]["gross_premium"] == pytest.approx(13353.14, abs=0.02)
    assert found["lx_ES", "F", 40]["against_men"] == pytest.approx(10649.78 / 8946.35 - 1, abs=1e-5)


def test_old_and_new_tables_stand_side_by_side_with_their_difference():
    flags = "--product term --term 10 --age 30 --age 50 --benefit 100000 --rate 0.0046"
    shown = vitalicia("quote", *flags.split(), "PASEM2010", "PASEM2020_Rel_1er.orden").stdout
    assert shown.splitlines()[-1].split()[1:] == [
        "50", "3,321.30", "-46.16%", "1,640.17", "-52.18%", "-50.62%",
    ]  # fmt: skip


def test_a_premium_buys_the_benefit_that_costs_it():
    flags = "--product endowment --term 20 --age 45 --sex F --maturity-benefit 5000 --rate 0.02 "
    flags += f"--premium-type level --basis {REFERENCE / 'catalogue' / 'basis.toml'} --class legacy"
    (bought,) = quote(f"{flags} --premium 600").values()
    (priced,) = quote(f"{flags} --benefit {bought['benefit']}").values()
    assert priced["gross_premium"] == pytest.approx(600, abs=1e-8)
    assert priced["pure_premium"] < 600


def test_a_law_is_priced_directly_with_the_digits_that_a_benefit_of_1_needs():
    flags = "--product whole_life --age 60 --sex M --benefit 1 --rate 0.05 de_moivre:omega=100"
    shown = vitalicia("quote", *flags.split()).stdout
    assert shown.split()[-1] == f"{(1 - 1.05**-40) / 0.05 / 40:.8f}"


def test_each_class_has_its_own_rate_and_loadings_also_when_the_premium_is_given(tmp_path):
    tables = '{ law = "de_moivre", omega = 100 }'
    (basis := tmp_path / "basis.toml").write_text(f"""
        technical_rate = 0.03
        profiles.double = [2.0]
        [classes.own]
        first_order = {tables}
        second_order = {tables}
        technical_rate = 0.0
        loadings = {{ initial_amount = 100.0, acquisition = 0.2 }}
    """)
    flags = f"--product annuity --age 60 --sex M --basis {basis} --class own --class survival "
    flags += "--death-benefit 1000 --death-benefit-profile double --premium 51375"
    own, usual = quote(flags).values()
    # The annuity is worth 19.5, and the death benefit is certain: 0.8 × 51,375 = 19.5 b + 2,100.
    assert own["benefit"] == pytest.approx(2000)
    assert (own["technical_rate"], usual["technical_rate"]) == (0, 0.03)


def test_a_term_may_be_a_date_and_a_flag_that_has_no_effect_is_named():
    flags = "--product annuity --age 60 --sex F --benefit 1000 --rate 0.02 --date 2025-03-01"
    (dated,) = quote(f"{flags} --end-date 2030-09-01 --refund premiums").values()
    (in_months,) = quote(f"{flags} --term-months 66").values()
    assert dated["gross_premium"] == pytest.approx(in_months["gross_premium"], rel=1e-12)
    assert [text[:35] for text in dated["warnings"]] == ["The refund of premiums pays nothing"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--product term --age 40 --benefit 1 --rate 0.02", "--term-years: is required"),
        ("--product annuity --age 40 --rate 0.02", "either --benefit or --premium"),
        ("--product annuity --age 40 --benefit 100.000", "without thousands marks"),
        ("--product annuity --age 40 --benefit 1 --sex-2 F --age-2 40", "--reversion"),
        ("--product savings --age 40 --benefit 1", "savings has no price"),
        ("--product annuity --age 40 --benefit 1 --term 0", "must be at least 1"),
        ("--product annuity --age 40 --benefit 1 de_moivre", "write de_moivre:omega=N"),
        ("--product anuity --age 40 --benefit 1", "did you mean annuity"),
        ("--product annuity --age 60 --benefit 1 --rate nan", "write nan as a fraction"),
        ("--product annuity --age 60-40 --benefit 1", "or a range such as 30-65"),
        ("--product term --age 0-100 --term 1-500 --benefit 1", "101,000 cells (101 of --age ×"),
        ("--product annuity --age 40 --benefit 1 --out grid.txt", "ends in .csv / .xlsx"),
        ("--product term --age 40 --benefit 1 --cover-sum 5000", "as NAME=AMOUNT"),
    ],
)
def test_a_contract_that_cannot_be_priced_names_the_flag(flags, cause):
    assert cause in vitalicia("quote", *flags.split(), expect=2).stderr


GRID = "--product endowment --age 30-50:10 --term 10 --term 20 --rate 1% --rate 2% --benefit 1e5 "
GRID += "--premium-type level --date 2025-01-01"


def test_repeated_flags_make_a_grid_with_each_premium_as_a_share_of_the_first():
    done = vitalicia("quote", *GRID.split(), "--sex", "F")
    header, _, *lines, _ = (line.split() for line in done.stdout.splitlines()[2:])
    assert (done.stderr, header[:5]) == ("", ["Table", "Age", "Rate", "term_years", "Women"])
    cells = itertools.product(("30", "40", "50"), ("1.00%", "2.00%"), ("10", "20"))
    assert [tuple(line[2:5]) for line in lines] == list(cells)
    premiums = [float(line[5].replace(",", "")) for line in lines]
    assert [line[6] for line in lines] == [f"{one / premiums[0]:.2%}" for one in premiums]


def test_the_json_the_csv_files_and_the_workbook_hold_the_same_figures(tmp_path):
    flags = ["quote", *GRID.split(), "--by-year", "--distribution", "--out"]
    found = json.loads(vitalicia(*flags, tmp_path / "q.csv", "--json").stdout)
    vitalicia(*flags, tmp_path / "q.xlsx")
    sheets = pd.read_excel(tmp_path / "q.xlsx", sheet_name=None, engine="calamine")
    years = [year for one in found for year in one["by_year"]]
    spreads = [own for one in found for own in one["distribution"].values()]
    assert (len(found), len(years), len(spreads)) == (24, 12 * (11 + 21), 48)
    for name, sheet, records, key, title in (
        ("q", "Prices", found, "gross_premium", "Gross premium"),
        ("q_by_year", "By year", years, "reserve", "Reserve"),
        ("q_distribution", "Distribution", spreads, "percentile_95", "95%"),
    ):
        expected = pytest.approx([record[key] for record in records])
        assert pd.read_csv(tmp_path / f"{name}.csv")[key].tolist() == expected
        assert sheets[sheet][title].dropna().tolist() == expected
    assert "give --overwrite" in vitalicia(*flags, tmp_path / "q.csv", expect=2).stderr


def test_the_page_draws_the_grid_the_reserves_and_the_distributions_in_spanish(tmp_path):
    vitalicia("quote", *GRID.split(), "--plot", tmp_path / "q.html", "--language", "es")
    page = (tmp_path / "q.html").read_text(encoding="utf-8")
    assert page.count("<svg") == 1 + 6 + 1 + 6
    assert "Probabilidad de ruina" in page
    assert "los 6 primeros contratos de un total de 24" in page


def test_a_cover_of_the_basis_is_added_with_each_sum_given(tmp_path):
    (basis := tmp_path / "basis.toml").write_text(
        "covers.accident = { first_order = 0.001, second_order = 0.001 }"
    )
    flags = f"--product term --term 1 --age 40 --sex F --benefit 1000 --rate 0 --basis {basis} "
    flags += "--cover-sum accident=0 --cover-sum accident=50000 --json"
    plain, covered = json.loads(vitalicia("quote", *flags.split()).stdout)
    assert covered["varied"] == {"cover_accident": 50000}
    assert covered["pure_premium"] - plain["pure_premium"] == pytest.approx(50, rel=1e-3)

"""The unit of a curve, of plain rates in a basis, and of figures under a row of units."""

from datetime import date

import numpy as np
import pytest

from saving import save_workbook
from support import ROOT, real_file
from vitalicia.errors import InputError
from vitalicia.inputs.basis.basis_file import read_basis, resolve_basis
from vitalicia.inputs.basis.basis_warnings import basis_warnings
from vitalicia.inputs.basis.curves import read_curve, read_eiopa
from vitalicia.inputs.tables.table_files import read_incidence, read_table
from vitalicia.runs.store.snapshot import snapshot
from vitalicia.schemas.columns import Sex
from vitalicia.storage import Location

CASES = ROOT / "tests" / "data" / "field-cases"
DAY = date(2025, 12, 31)


@pytest.fixture
def file(tmp_path):
    def file(content, name="own.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return Location.of(tmp_path / name)

    return file


def curve(header, rates):
    return header + "\n" + "".join(f"{n},{rate}\n" for n, rate in enumerate(rates.split(), 1))


def test_a_curve_in_per_cent_near_zero_is_asked_about(file):
    case = Location.of(CASES / "curve-in-percent-near-zero")
    with pytest.raises(InputError, match=r"line 2.*-26%.*spot_rate \(%\).*spot_rate \(fraction\)"):
        read_basis(case / "basis.toml")
    answered = file((case / "curve.csv").read().decode().replace("spot_rate", "spot_rate (%)"))
    signed = read_curve(case / "curve_ref.csv")
    assert read_curve(answered).spot_rates.tolist() == signed.spot_rates.tolist()
    assert signed.spot_rates[0] == -0.0026


@pytest.mark.parametrize(
    ("header", "rates", "message"),
    [
        ("year,spot_rate", "-0.585 -0.395 -0.246 -0.145 0.026", "far below 0"),
        ("year,spot_rate", "-0.02 0.01 0.05 0.12 0.2", "too large"),
        ("year,spot_rate", "0.01 0.03 0.08 0.15 0.22", "too large"),
        ("year,spot_rate", "0.3% 0.4% 0.5", "has no % sign"),
        ("year,spot_rate (%)", "0.02 0.021 0.022", "no rate reaches 0.1%"),
    ],
)
def test_a_curve_whose_unit_is_in_doubt_is_refused(file, header, rates, message):
    with pytest.raises(InputError, match=message):
        read_curve(file(curve(header, rates)))


@pytest.mark.parametrize(
    ("header", "rates", "expected"),
    [
        ("year,spot_rate\n,%", "0.05 0.2", [0.0005, 0.002]),
        ("Rates in per cent\nyear,spot_rate", "0.05 0.2", [0.0005, 0.002]),
        ("Curve with a shock of 1%\nyear,spot_rate", "0.02 0.03", [0.02, 0.03]),
        ("year,spot_rate_pct", "2 3", [0.02, 0.03]),
        ("year,spot rate (bp)", "-5 20", [-0.0005, 0.002]),
        ("year,spot_rate (fraction)", "0.03 0.3", [0.03, 0.3]),
        ("year,spot_rate", "30% 35%", [0.3, 0.35]),
        ("year,spot_rate", "0.4 0.2 0.1", [0.4, 0.2, 0.1]),
        ("year,spot_rate", "-0.008 0.001", [-0.008, 0.001]),
    ],
)
def test_a_curve_is_read_in_the_unit_that_it_states(file, header, rates, expected):
    assert read_curve(file(curve(header, rates))).spot_rates.tolist() == expected


def test_a_high_curve_is_warned_of_and_a_runs_copy_is_not_asked_about_again(file):
    basis = file('accounting_curve = "own.csv"', "mine.toml")
    file(curve("year,spot_rate", "0.1 0.15"))
    assert "reach 15%" in basis_warnings(read_basis(basis), DAY)[0]
    file(curve("year,spot_rate", "1% 30%"))
    assert not basis_warnings(read_basis(basis), DAY)
    for name, content in snapshot(read_basis(basis)).items():
        file(content.decode(), name)
    assert read_basis(basis.beside("basis.toml")).accounting_curve.spot_rates[1] == 0.3
    file(curve("year,spot_rate", "0.01 0.3"))  # as earlier releases stored it
    assert read_basis(basis.beside("basis.toml"), of_run=True).accounting_curve.spot_rates[1] == 0.3


def test_eiopas_codes_need_no_date(tmp_path):
    assumptions = read_basis(Location.of(CASES / "eiopa-codes-without-date" / "basis.toml"))
    assert assumptions.best_estimate_curve.spot_rates.tolist() == [0.03] * 150
    assert (
        "date of the curve EIOPA Spain without VA is unknown" in basis_warnings(assumptions, DAY)[0]
    )
    rows = [[None, None, "Euro"], [None, None, "EU_SWP_LLP_20_EXT_40"], [None, 1, 0.02]]
    sheets = {"Main_Menu": [["Risk-free curves as of 2023-04-30"]], "RFR_spot_no_VA": rows}
    book = Location.of(save_workbook(tmp_path / "rfr.xlsx", sheets))
    assert read_eiopa(book, "EUR", False).as_of == date(2023, 4, 30)


def test_eiopas_workbook_of_may_2023_is_read():
    book = Location.of(real_file("EIOPA_RFR_20230531_Term_Structures.xlsx"))
    found = read_eiopa(book, "Spain", False)
    assert (found.as_of, found.spot_rates[[0, -1]].tolist()) == (
        date(2023, 5, 31),
        [0.03739, 0.03291],
    )


@pytest.mark.parametrize(
    ("content", "female", "shared"),
    [
        ("age,q\n99,0.3\n100,1\n", 0.3, True),
        ("Edad;qx\n;‰\n99;300\n100;1000\n", 0.3, True),
        ("age,q_male,q_female\n99,0.3,0.25\n100,1,1\n", 0.25, False),
    ],
)
def test_a_basis_takes_plain_probabilities(file, content, female, shared):
    orders = {"first_order": {"file": "own.csv"}, "second_order": {"file": "own.csv"}}
    assumptions = resolve_basis({"classes": {"survival": orders}}, file(content))
    table = read_table(file(content), None)
    assert [table.rates(sex, np.array([1950]))[0, 99] for sex in (Sex.M, Sex.F)] == [0.3, female]
    assert ["both sexes share" in text for text in basis_warnings(assumptions, DAY)] == [
        True
    ] * shared


def test_plain_rates_that_are_no_probabilities_are_refused(file):
    per_mille = "".join(f"{age},{0.3 + 0.02 * (age - 20):.2f}\n" for age in range(20, 40))
    for content in (
        "age,q\n60,8\n61,9\n",
        "age,q\n" + per_mille,
        "Central death rates\nage,q\n60,0.01\n",
    ):
        with pytest.raises(InputError, match="not a probability of death"):
            read_table(file(content), None)


def test_a_row_of_units_counts_in_the_projects_own_files(file):
    entry = read_incidence(file("age,incidence_male,incidence_female\nyears,%,‰\n60,1,2\n"))
    assert [values[0] for values in entry.columns.values()] == [60, 0.01, 0.002]
    header = "age,q_male_per_mille,q_female_per_mille,lambda_male,lambda_female\n"
    table = read_table(file(header + ",‰,‰,%,%\n60,8,4,-2,0.1\n"), 2020)
    assert [values[0] for values in table.columns.values()] == [60, 8, 4, -0.02, 0.001]
    assert table.worsens
    with pytest.raises(InputError, match="two units"):
        read_table(file(header + ",%,%,,\n60,0.8,0.4,0,0\n"), 2020)

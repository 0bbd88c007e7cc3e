"""Curves under other headers than ours, and files that hold several."""

import csv
from datetime import date

import pytest

from policies import run
from saving import save_workbook
from support import ROOT, real_file
from vitalicia.errors import InputError
from vitalicia.inputs.basis.basis_file import resolve_basis
from vitalicia.inputs.formats.workbook import Workbook
from vitalicia.inputs.parsing.cells import STORED
from vitalicia.storage import Location

CASE = ROOT / "tests" / "data" / "field-cases" / "curve-other-headers"
EIOPA = """,,,
,Main menu,Euro,Spain
,,EUR_30_06_2025_SWP_LLP_20,ES_30_06_2025_SWP
,UFR,3.3,3.3
,VA,{0},{0}
,1,0.01,0.02
,2,0.015,0.03
"""


@pytest.fixture
def read(tmp_path):
    def read(content, solvency=False, **keys):
        (tmp_path / "c.csv").write_text(content, encoding="utf-8")
        curve = {"file": "c.csv", **keys} if keys else "c.csv"
        basis = {"solvency": solvency, "best_estimate": {"curve": curve}}
        return resolve_basis(basis, Location.of(tmp_path / "b.toml")).best_estimate_curve

    return read


def points(curve):
    return dict(zip(curve.years.tolist(), curve.spot_rates.tolist(), strict=True))


@pytest.mark.parametrize("basis", ["zero.toml", "countries.toml"])
def test_a_curve_under_other_headers_gives_the_same_best_estimate(basis, tmp_path):
    summary = run(CASE / "book.csv", tmp_path / "out", basis=CASE / basis)
    assert round(summary.totals["best_estimate_reserve"], 2) == 15_219.71


@pytest.mark.parametrize(
    ("content", "is_warned_of"),
    [
        ("year,zero_spot\n1,0.02\n2,0.03\n", False),
        ("Plazo (años);Tipo cupón cero (%)\n1;2\n2;3\n", False),
        ("year,forward,zero rate,discount factor\n1,0.02,0.02,0.98\n2,0.04,0.03,0.94\n", False),
        (",maturity (years),spot\n0,1,0.02\n1,2,0.03\n", False),
        ("spot,years to maturity\n0.02,1\n0.03,2\n", False),
        ("Tenor,Rate\n1Y,2%\n2Y,3%\n", True),
        ("date,term,yield\n2025-12-31,1,0.02\n2025-12-31,2,0.03\n", True),
        ("t,EUR\n1,0.02\n2,0.03\n", True),
    ],
)
def test_the_columns_are_found_and_an_inference_is_stated(read, content, is_warned_of):
    curve = read(content)
    assert points(curve) == {1: 0.02, 2: 0.03}
    assert ("terms of 1 to 2 years" in getattr(curve, "warning", "")) == is_warned_of


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("year,Euro,Spain\n1,0.02,0.03\n", {}, 'several curves.*column = "Euro"'),
        ("year,spot up,spot down\n1,0.02,0.03\n", {}, "several curves"),
        (EIOPA.format("n/a"), {}, "several curves"),
        ("year,Euro,Spain\n1,0.02,0.03\n", {"column": "Spian"}, "did you mean Spain"),
        ("year,forward rate\n1,0.02\n", {}, "no column of yearly compounded spot"),
        ("year,spot (continuous)\n1,0.02\n", {}, "no column of yearly compounded spot"),
        ("year,spot,fwd\n1,0.02,0.03\n", {"column": "fwd"}, "no column of yearly compounded"),
        ("year,value\n1,0.98\n2,0.96\n", {}, "too large"),
        ("term (months),spot\n12,0.02\n24,0.03\n", {}, "no column of terms in whole years"),
        (",spot\n0,0.02\n1,0.03\n", {}, "no column of terms in whole years"),
        (EIOPA.format(20), {"country": "ES", "volatility_adjustment": False}, "row VA.* with "),
        (
            EIOPA.format(20),
            {"country": "ES", "volatility_adjustment": True, "solvency": True},
            "does not hold the basic curve",
        ),
    ],
)
def test_a_curve_in_doubt_is_refused_with_the_remedy(read, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, **keys)


def test_the_basis_names_one_of_several_curves(read, tmp_path):
    assert points(read("year,spot_rate,up\n1,0.02,0.03\n", column="Up")) == {1: 0.03}
    spain = read(EIOPA.format("n/a"), country="ES", volatility_adjustment=False)
    assert (points(spain), spain.as_of) == ({1: 0.02, 2: 0.03}, date(2025, 6, 30))
    (tmp_path / "basic.csv").write_text("Country;Euro;Spain\n1;1,1%;1,2%\n")
    both = read(EIOPA.format(20), basic="basic.csv", column="España")
    assert (points(both), points(both.basic)) == ({1: 0.02, 2: 0.03}, {1: 0.012})
    save_workbook(tmp_path / "c.xlsx", [["Country", "Euro", "Spain"], [1, 0.01, 0.04]])
    assert points(read("", file="c.xlsx", country="Spain", volatility_adjustment=False)) == {
        1: 0.04
    }


@pytest.mark.parametrize(("sheet", "first"), [("no_VA", 0.02236), ("with_VA", 0.02466)])
@pytest.mark.parametrize("marks", [",.", ";,"])
def test_a_sheet_of_eiopas_saved_as_csv_is_read(read, tmp_path, sheet, first, marks):
    book = Workbook(Location.of(real_file("EIOPA_RFR_20241231_Term_Structures.xlsx")))
    with (tmp_path / "saved.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=marks[0]).writerows(
            [c[1:].replace(".", marks[1]) if c.startswith(STORED) else c for c in row]
            for row in book.rows(f"RFR_spot_{sheet}")
        )
    curve = read("", file="saved.csv", country="Euro", volatility_adjustment=sheet == "with_VA")
    assert (len(curve.years), curve.spot_rates[0]) == (150, first)

import json
from datetime import date

import numpy as np
import pytest

import command_line
from saving import XTBML, save_text, save_workbook
from support import REFERENCE
from vitalicia.assumptions import Curve, Incidence
from vitalicia.errors import InputError
from vitalicia.inputs.basis.curves import read_curve, read_eiopa
from vitalicia.inputs.tables.table_files import read_incidence, read_table
from vitalicia.mortality.bundled import bundled_table
from vitalicia.mortality.table import Table
from vitalicia.storage import Location

RATES = "age,q_male_per_mille,q_female_per_mille\n"


@pytest.fixture
def file(tmp_path):
    def file(content, name="own.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return Location.of(tmp_path / name)

    return file


@pytest.fixture
def imported(tmp_path):
    def imported(source, *flags):
        out = tmp_path / "out.csv"
        arguments = ["tables", "import", source, "--out", out, "--json", *flags]
        done = command_line.invoke(arguments)
        report = json.loads(done.stdout)
        table = read_table(Location.of(out), 2000 if report["shape"] == "improving" else None)
        out.unlink()
        return report["unit"], listed(table)

    return imported


def listed(table):
    return [values.tolist() for values in table.columns.values()]


def test_what_the_program_writes_reads_back_bit_for_bit(file):
    random = np.random.default_rng(1)
    ages, rates = np.arange(100.0), random.random(100) ** 9
    tables = [
        bundled_table("PER2020_Ind_1er.orden"),
        Table("t", {"age": ages, "q_male_per_mille": rates * 1e3, "q_female_per_mille": ages}),
        Table("t", {"age": ages[:1], "l_male": ages[1:2] + 0.234, "l_female": ages[1:2]}),
        read_table(Location.of(REFERENCE / "tables" / "lee_carter_median.csv"), None),
    ]
    for table in tables:
        again = read_table(file(table.to_csv()), table.base_year)
        assert (again.name, listed(again)) == ("own", listed(table))
    curve = Curve("c", ages + 1, rates / 10 - 0.01)
    assert read_curve(file(curve.to_csv())).spot_rates.tolist() == curve.spot_rates.tolist()
    entry = Incidence("i", {"age": ages, "incidence_male": rates, "incidence_female": rates * 3})
    assert listed(read_incidence(file(entry.to_csv()))) == listed(entry)


def test_a_table_saved_again_by_a_spreadsheet_is_the_same(tmp_path):
    header = ["Q_Female_Per_Mille ", "Edad", "q_male_per_mille", "Notas"]
    rows = [
        ["Tabla propia"],
        [],
        header,
        ["1,5", "60", "2,125 ‰", "a"],
        ["1.000", "61", "1000", ""],
    ]
    rows += [["", "62", "", ""], [], ["Fuente: propia"]]
    for path in (
        save_text(tmp_path / "a.csv", rows, ";", "cp1252"),
        save_text(tmp_path / "b.txt", rows, "\t", "utf-16"),
        save_workbook(tmp_path / "c.xlsx", rows),
    ):
        assert listed(read_table(Location.of(path), None)) == [[60, 61], [2.125, 1000], [1.5, 1000]]


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        ("table", "age,qx\n0,0.1\n", "`tables import` converts"),
        ("table", RATES.strip() + ",lamda\n0,1,1,0.02\n", "'lamda', but a table has"),
        ("table", RATES, "no header row with rows of figures"),
        ("table", RATES + "0,1,1\n1,x,1\n", "line 3: 'q_male_per_mille' .'x'. is not a number"),
        ("table", RATES + "0,1,1\n1,,1\n2,1,1\n", "no value at age 1"),
        ("table", RATES + "0,1,1\n1,1,5,1\n", "line 3: 4 cells under 3 headers"),
        ("table", RATES + "99,0.05,0.05\n100,1,1\n", "holds probabilities"),
        ("table", "age;l_male;l_female\n0;100.000;100.000\n", "thousands or decimals"),
        ("curve", "year,spot_rate\n1,2.2\n2,2.3\n", "line 2.*write 2% as 0.02"),
        ("curve", "year,spot_rate\n1,0.3\n2,0.5\n3,0.1\n", "too large"),
        ("curve", "year,spot_rate\n2,0.02\n2,0.02\n", "line 3.*not above"),
        ("curve", "year,spot_rate\n0.5,0.02\n", "whole number"),
        ("curve", "year,spot_rate\n1,0.02\n2,\n3,0.02\n", "line 3.*is empty"),
        ("curve", "year,spot_rate\n1,0.02\n2,1e999\n", "not a number"),
        ("incidence", "age,incidence_male,incidence_female\n60,0,0\n62,0,0\n", "does not follow"),
        ("incidence", "age,incidence_male,incidence_female\n60,0,-1\n", "negative"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(file, read, content, message):
    readers = {"curve": read_curve, "incidence": read_incidence}
    with pytest.raises(InputError, match=message):
        readers.get(read, lambda place: read_table(place, None))(file(content))


def test_a_curve_may_be_in_spanish_and_in_percent(file):
    curve = read_curve(file("Año;Tipo\n0;0\n1;2,236 %\n5;-0,5%\n"))
    assert (curve.years.tolist(), curve.spot_rates.tolist()) == ([1, 5], [0.02236, -0.005])


def test_a_country_is_taken_from_a_workbook_in_the_shape_of_eiopas(tmp_path):
    def sheet(rate):
        codes = [None, None, "EUR_30_06_2025_SWP_LLP_20", "ES_30_06_2025_SWP", "BR_30_06_2025_GOV"]
        top = [[], [None, "Main menu", "Euro", "Spain", "Brazil"], codes, [None, "UFR", 3.3, 3.3]]
        return [*top, [None, 1, rate, 0.05], [None, 2, 0.04, 0.06]]

    sheets = {"RFR_spot_no_VA": sheet(0.01), "RFR_spot_with_VA": sheet(0.02)}
    book = Location.of(save_workbook(tmp_path / "rfr.xlsx", sheets))
    assert read_eiopa(book, "euro", False).spot_rates.tolist() == [0.01, 0.04]
    assert read_eiopa(book, "EUR", True).spot_rates.tolist() == [0.02, 0.04]
    spain = read_eiopa(book, "España", False)
    assert (spain.spot_rates.tolist(), spain.as_of) == ([0.05, 0.06], date(2025, 6, 30))
    with pytest.raises(InputError, match="did you mean Spain"):
        read_eiopa(book, "Spian", False)
    with pytest.raises(InputError, match="no rates for Brazil"):
        read_eiopa(book, "Brazil", False)
    with pytest.raises(InputError, match="EIOPA's workbook"):
        read_curve(book)


@pytest.mark.parametrize(
    ("content", "flags", "unit"),
    [
        ("age,qx_m,qx_f\n60,0.0081,0.004\n61,0.0093,0.005\n", "", "probability"),
        ("Edad;qx M;qx H\n60;4;8,1\n61;5;9,3\n", "", "per-mille"),
        ("x;Hombres;Mujeres\n60;0,81 %;0,4 %\n61;0,93 %;0,5 %\n", "", "percent"),
        ("x;Hombres;Mujeres\n60;0,81;0,4\n61;0,93;0,5\n", "--unit percent", "percent"),
        (";Hombres;;Mujeres;\nx;qx;px;qx;px\n60;8,1;1;4;1\n61;9,3;1;5;1\n", "", "per-mille"),
        ("A;B\n4;8,1\n5;9,3\n", "--first-age 60 --male-column 2 --female-column a", "per-mille"),
    ],
)
def test_rates_are_imported_in_the_unit_they_have(file, imported, content, flags, unit):
    assert imported(file(content), *flags.split()) == (unit, [[60, 61], [8.1, 9.3], [4, 5]])


def test_survivors_are_imported_and_trailing_blanks_do_not_move_the_end(file, imported):
    content = "edad;lx hombres;lx mujeres\n0;100.000;100.000\n1;50.000;60.000\n2;;10\n3;;\n"
    expected = [[0, 1, 2], [100_000, 50_000, 0], [100_000, 60_000, 10]]
    assert imported(file(content), "--decimal", "comma") == ("survivors", expected)


def test_rates_by_year_are_imported(file, imported):
    content = "Año;Edad;Hombres;Mujeres\n2020;60;8,1;4\n2021;60;8;3\n"
    assert imported(file(content))[1] == [[60, 60], [2020, 2021], [0.0081, 0.008], [0.004, 0.003]]


def test_each_sex_may_have_its_sheet_and_its_own_end(tmp_path, imported):
    header = ["x+t", "Rec. técnico base", "qx+t, tabla base", "Rec. técnico factor", "λx+t"]
    men = [["Hombres"], header, [60, 0.1, 0.0081, 0.005, 0.02], [61, 0, 1, 0, None]]
    women = [header, [60, 0.1, 0.004, 0, 0.03], [61, 0.1, 0.005, 0, 0.01], [62, 0, 1, 0, 0]]
    book = save_workbook(tmp_path / "tablas.xlsx", {"H": men, "M": women})
    _, columns = imported(book, "--male-sheet", "H", "--female-sheet", "M")
    assert columns[1:] == [[8.1, 1000, 1000], [4, 5, 1000], [0.02, 0, 0], [0.03, 0.01, 0]]
    with pytest.raises(InputError, match="--male-sheet and --female-sheet"):
        imported(book)


def test_a_table_of_one_sex_needs_the_other_or_a_flag(file, imported):
    men, women = file(XTBML, "men.xml"), file(XTBML.replace("0.0081", "0.004"), "women.xml")
    with pytest.raises(InputError, match=r"--female-file.*--both-sexes"):
        imported(men)
    assert imported(men, "--both-sexes")[1] == [[60, 61], [8.1, 9.3], [8.1, 9.3]]
    assert imported(men, "--female-file", women)[1] == [[60, 61], [8.1, 9.3], [4, 9.3]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,qx\n60,0.008\n62,0.009\n", "line 3.*gap"),
        ("age,qx\n60,0.008\n61,\n62,0.009\n", "no value at age 61"),
        ("age,qx\n60,0.008\n61,0.009\n62,1.2\n", "line 4.*not from 0 to 1 "),
        ("age,qx\n60,0.008\n61,-0.009\n", "not from 0 to 1 "),
        ("age,qx\n60,0.8\n61,0.9\n", "--unit"),
        ("age,lx\n60,1000\n61,1001\n", "rises"),
        ("age,px\n60,0.99\n61,0.98\n", "no header"),
        ("age,qx 2000,qx 2010\n60,0.008,0.009\n", "--male-column"),
        ("age,qx_m,qx_f\n60,0.008,0.004\n", "has both sexes"),
        ("qx\n0.008\n0.009\n", "--first-age"),
        (XTBML.replace("</Table>", "</Table><Table/>"), "a table without rates"),
        (XTBML.replace("Group Life", "Projection Scale"), "not rates of mortality"),
        (XTBML.replace('t="61"', 't="63"'), "line 6.*gap"),
        (XTBML[:-9], "not well-formed"),
    ],
)
def test_a_table_that_is_unsound_or_unclear_is_not_imported(file, imported, content, message):
    with pytest.raises(InputError, match=message):
        imported(file(content), "--both-sexes")


def test_an_import_replaces_no_file_unasked(file, imported):
    kept = file("mine", "out.csv")
    with pytest.raises(InputError, match="--overwrite"):
        imported(file(XTBML), "--both-sexes")
    assert kept.read() == b"mine"

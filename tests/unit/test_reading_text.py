import csv
from datetime import date

import numpy as np
import pytest

from saving import Read, policies, save_text
from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits, text
from vitalicia.inputs.portfolio.decoding import raw_texts

HEADER = "policy_id,product,sex,birth_date,issue_date,benefit,premium_type,name\n"
SPANISH = ["Póliza", "Producto", "SEXO", "FECHA NAC", "Fecha de efecto", "Capital", "Tipo de prima"]


def line(policy_id, end=",Ana"):
    return f"{policy_id},term,F,1970-03-25,2020-01-15,1000,level{end}\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "portfolio.csv"


@pytest.fixture
def read(path):
    def read(content, **options):
        if isinstance(content, list):
            save_text(path, content)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Read(path, **options)

    return read


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850", "mac-roman"],
)
def test_the_encoding_is_detected(path, encoding):
    rows = policies(premium_type=["Única"], name=["Íñigo Muñoz"])
    rows[0][:7] = SPANISH
    found = Read(save_text(path, rows, encoding=encoding))
    assert (found["name"], found["premium_type"]) == (["Íñigo Muñoz"], ["single"])


def test_an_accent_far_down_the_file_decides_the_encoding(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 1000)
    content = HEADER + line(1) * 200 + line(2, ",Muñoz")
    assert read(content.encode("cp1252"))["name"][-1] == "Muñoz"


def test_a_stray_byte_in_utf_8_is_reported_with_its_line(read):
    with pytest.raises(InputError, match=r"line 3: .*--encoding"):
        read((HEADER + line(1, ",Íñigo")).encode() + line(2, ",Muñoz").encode("cp1252"))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,56", "1.500", "7"], [1234.56, 1500, 7]),
        (["1,234.56", "1,500", "7"], [1234.56, 1500, 7]),
        (["1.500 €", "900 €"], [1500, 900]),
        (["1.234.567", "1.500"], [1234567, 1500]),
        (["€ 1\u00a0234,5", " 12 EUR ", "1e+05", "+3"], [1234.5, 12, 100000, 3]),
        (["905.25", "905.255"], [905.25, 905.255]),
    ],
)
def test_amounts_are_read_in_the_style_that_the_file_shows(read, cells, values):
    assert read(policies(benefit=cells))["benefit"] == values


def test_the_style_holds_for_the_whole_file_whatever_the_batch(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 500)
    rows = policies(
        benefit=["1.500"] * 60 + ["2,5"], birth_date=["01/01/1970"] * 59 + ["1/2/1970", "1/13/1970"]
    )
    rows[1][3] = "12/25/1970"
    found = read(rows, size=7)
    assert found["benefit"] == [1500] * 60 + [2.5]
    assert found["birth_date"][59] == date(1970, 1, 2)


@pytest.mark.parametrize("rate", ["", "0.02"])
def test_an_amount_that_reads_two_ways_stops_the_run(read, rate):
    rows = policies(benefit=["900", "1.500"], technical_rate=[rate] * 2)
    with pytest.raises(InputError, match=r"line 3 has '1.500' in 'benefit'.*--decimal"):
        read(rows)
    assert read(rows, decimal="comma")["benefit"] == [900, 1500]
    assert read(rows, decimal="point")["benefit"] == [900, 1.5]


def test_one_slip_does_not_turn_thousands_into_decimals(read):
    with pytest.raises(InputError, match="--decimal"):
        read(policies(benefit=["1,500", "20,000", "35,000", "12,5"]))


def test_a_rate_shows_that_a_point_in_an_amount_sets_off_thousands(read):
    found = read(policies(benefit=["1.500"], technical_rate=["2,125 %"]))
    assert (found["benefit"], found["technical_rate"]) == ([1500], [0.02125])


def test_a_negative_rate_may_be_written_as_accounts_write_it(read):
    cells = ["-0,5 %", "\u22120,005", "(0,5%)", "0,005-"]
    assert read(policies(technical_rate=cells))["technical_rate"] == [-0.005] * 4


def test_two_number_styles_stop_the_run_but_one_slip_rejects_its_row(read):
    with pytest.raises(InputError, match=r"two ways: line 2 .* line 4"):
        read(policies(benefit=["1.5", "2.5", "3,5", "4,5"]))
    found = read(policies(benefit=["1.5", "2.5", "3.5", "4,5"]))
    assert found.faults == {3: ("benefit", "is not a number with a decimal point")}


@pytest.mark.parametrize("cell", ["12.34.5", "1,2,3", "1 2", "5%", "$5", "-", "0x10", "1'5", "١٢"])
def test_what_is_no_amount_rejects_its_row(read, cell):
    found = read(policies(benefit=["1.5", cell]))
    assert (found["benefit"], list(found.faults)) == ([1.5, None], [1])


def test_words_for_no_value_are_empty_cells_and_spreadsheet_errors_are_not(read):
    found = read(policies(premium=["NA", "null", " ", "\\N", "#N/A", "#¡DIV/0!"]))
    assert found["premium"] == [None] * 6
    assert found.faults == dict.fromkeys((4, 5), ("premium", "is a spreadsheet error"))


@pytest.mark.parametrize(
    "cell",
    [
        "1970-03-25",
        "1970/3/25",
        "25/03/1970",
        "25-3-1970",
        "25.03.1970 0:00",
        "19700325",
        "25652",
        "1970-03-25T23:30:00+01:00",
        "25-mar-1970",
        "25 de marzo de 1970",
        "25MAR1970:00:00:00",
        "March 25, 1970",
        "3/25/1970 12:00:00 AM",
    ],
)
def test_a_date_is_read_however_it_is_written(read, cell):
    found = read(policies(birth_date=[cell], issue_date=[cell]))
    assert found["birth_date"] == [date(1970, 3, 25)]


@pytest.mark.parametrize(
    "cell",
    [
        "1970",
        "31/02/1970",
        "1970-13-01",
        "25031970",
        "197003",
        "0",
        "25652",
        "9999-12-31",
        "1/2/70",
    ],
)
def test_what_is_no_date_in_a_sound_file_rejects_its_row(read, cell):
    found = read(policies(birth_date=["1970-03-25"] * 3 + [cell]))
    assert (found["birth_date"][3], list(found.faults)) == (None, [3])


def test_dates_are_day_first_unless_the_file_or_the_user_says_otherwise(read):
    rows = policies(birth_date=["01/02/1970"])
    found = read(rows)
    assert found["birth_date"] == [date(1970, 2, 1)]
    assert "day first" in found.notes
    assert "--date-order" in found.warnings
    assert read(rows, date_order="mdy")["birth_date"] == [date(1970, 1, 2)]


@pytest.mark.parametrize(
    "cells", [["25/03/1970", "03/25/1970"] * 2, ["01/02/1970"] * 10 + ["01/13/1970"]]
)
def test_dates_that_disagree_or_hang_on_one_cell_stop_the_run(read, cells):
    with pytest.raises(InputError, match=r"line \d+ has .*--date-order"):
        read(policies(birth_date=cells))


def test_two_digit_years_need_their_century(read):
    rows = policies(birth_date=["25/03/30", "25/03/29"], issue_date=["15-ene-20"] * 2)
    with pytest.raises(InputError, match=r"line 2 has '25/03/30'.*--century-start"):
        read(rows)
    found = read(rows, century_start=1930)
    assert found["birth_date"] == [date(1930, 3, 25), date(2029, 3, 25)]
    assert found["issue_date"] == [date(2020, 1, 15)] * 2


@pytest.mark.parametrize(
    ("cells", "sexes"),
    [
        ("MF", "MF"),
        ("HM", "MF"),
        ("mv", "FM"),
        ("MM", "MM"),
        ("HF", "MF"),
        (["Varón", "MUJER"], "MF"),
    ],
)
def test_what_m_means_follows_from_the_other_letters(read, cells, sexes):
    assert read(policies(sex=list(cells)))["sex"] == list(sexes)


def test_the_second_life_shows_what_m_means_too(read):
    found = read(policies(sex=["M", "M"], sex_2=["H", ""]))
    assert (found["sex"], found["sex_2"]) == (["F", "F"], ["M", None])


@pytest.mark.parametrize("cells", ["MM", "MMHHFF", "M" * 30 + "H"])
def test_an_m_that_cannot_be_told_stops_the_run(read, cells):
    rows = policies(sex=list(cells))
    rows[0] = SPANISH
    with pytest.raises(InputError, match="--m-means"):
        read(rows)
    assert read(rows, m_means="female")["sex"][0] == "F"
    assert read(rows, m_means="male")["sex"][0] == "M"


def test_one_h_among_m_and_f_rejects_only_its_row(read):
    found = read(policies(sex=list("MFFFH")))
    assert (found["sex"], list(found.faults)) == ([*"MFFF", None], [4])


def test_h_beside_v_may_be_hembra(read):
    with pytest.raises(InputError, match="hombre or hembra"):
        read(policies(sex=list("VHVH")))


def test_a_column_of_percentages_needs_saying(read):
    rows = policies(technical_rate=["2", "3,5", "0,1", "1 %", ""])
    with pytest.raises(InputError, match=r"line 2 has '2'.*--percent technical_rate"):
        read(rows)
    rates = [0.02, 0.035, 0.001, 0.01, None]
    assert read(rows, percent=["technical_rate"])["technical_rate"] == rates
    rows[0][-1] = "Interés técnico (%)"
    assert read(rows)["technical_rate"] == rates


def test_fractions_under_a_percent_header_are_not_divided_again(read):
    found = read(policies(**{"Interés (%)": ["0,02"]}))
    assert found["technical_rate"] == [0.02]
    assert "--percent" in found.warnings


def test_one_large_rate_is_left_to_reject_its_row(read):
    assert read(policies(growth_rate=["", "0", "2"]))["growth_rate"] == [None, 0, 2]


def test_spanish_words_are_understood(read):
    found = read(
        policies(
            product=["RENTA", "Vida entera", " decesos "],
            premium_type=["única", "Periódica", "natural"],
            Fraccionamiento=["Única", "mensual", "4"],
            Duración=["vitalicia", "20 años", "5,0"],
        )
    )
    assert found["product"] == ["annuity", "whole_life", "funeral"]
    assert found["premium_type"] == ["single", "level", "natural"]
    assert found["premium_frequency"] == [None, 12, 4]
    assert found["term_years"] == [None, 20, 5]


def test_a_temporary_annuity_without_its_term_is_not_valued_for_life(read):
    found = read(policies(product=["Renta temporal"] * 2, term_years=["10", ""]))
    assert found.faults == {1: ("term_years", "is required by the name of the product")}


def test_ids_stay_as_written_unless_a_spreadsheet_spoiled_them(read):
    found = read(policies(policy_id=["007", " A 1 ", '="0012"', "NA", "", "1,23457E+15"]))
    assert found["policy_id"][:5] == ["007", "A 1", "0012", "NA", None]
    assert list(found.faults) == [5]


def test_raw_texts_are_the_cells_as_written(read):
    found = read(policies(benefit=["1,5", "mucho", ""]))
    (raw,) = found.portfolio.batches(10)
    assert raw_texts(raw, found.layout, "benefit", np.array([1, 2])) == ["mucho", ""]
    assert raw_texts(raw, found.layout, "premium", np.array([0])) == [""]


@pytest.mark.parametrize("block", [90, 10_000])
def test_rows_of_the_wrong_width_keep_their_place_and_are_rejected(read, monkeypatch, block):
    monkeypatch.setattr(text, "BLOCK", block)
    found = read(HEADER + line(1) + line(2, "") + "\n" + line(3, ",Ana,") + line(4) + "5")
    assert found["policy_id"] == list("12345")
    assert {row: reason.split()[3] for row, (_, reason) in found.faults.items()} == {
        1: "fewer",
        2: "more",
        4: "fewer",
    }


@pytest.mark.parametrize("block", [*range(75, 135, 7), 10_000])
def test_a_quoted_cell_may_span_lines_and_blocks(read, monkeypatch, block):
    monkeypatch.setattr(text, "BLOCK", block)
    found = read(HEADER + line(1, ',"Ana,\n\n""la"" de\nJaén"') + line(2) + line(3, ',"a\nb"'))
    assert found["name"] == ['Ana,\n\n"la" de\nJaén', "Ana", "a\nb"]
    assert not found.faults


@pytest.mark.parametrize("last", ["Eva", 'Eva"', '"Eva"'])
def test_a_stray_quote_swallows_no_rows(read, last):
    found = read(HEADER + line(1, ',"Ana') + line(2) + line(3, f",{last}") + line(4))
    assert found["policy_id"] == list("1234")


def test_titles_empty_rows_and_empty_columns_are_left_out(read):
    header, *rows = ([" ", *row, ""] for row in policies(benefit=["1", "2"]))
    found = read([["Cartera, a 31/12/2025"], [], header, rows[0], [""] * 9, [], rows[1], [" "]])
    assert (found["benefit"], found.faults, found.layout.extra) == ([1, 2], {}, [])
    assert "line 3" in found.notes


def test_a_delimiter_may_end_only_the_header_or_only_the_rows(read):
    assert not read(HEADER.replace("\n", ",\n") + line(1)).faults
    assert not read(HEADER + line(1, ",Ana,") * 3).faults


def test_quotes_and_old_line_ends_change_nothing(path):
    rows = policies(benefit=["1,5"])
    save_text(path, rows, ",", quoting=csv.QUOTE_ALL, lineterminator="\r")
    assert Read(path)["benefit"] == [1.5]


def test_a_row_of_totals_is_left_out_with_a_warning(read):
    found = read([*policies(policy_id=["1", "Total"]), ["TOTAL", "", "", "", "", "2.000", ""]])
    assert (found["policy_id"], found.faults) == (["1", "Total"], {})
    assert "Line 4 ('TOTAL')" in found.warnings
    assert read(policies(policy_id=["1", "Total"]))["policy_id"] == ["1", "Total"]


def test_a_header_alone_is_a_portfolio_of_no_policies(read):
    assert read(HEADER.strip()).rows == []


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"", {}, "is empty"),
        (b"\xd0\xcf\x11\xe0 old", {}, "save it as plain .xlsx"),
        (HEADER + "1\0", {}, "null characters"),
        ("a;b\n1;2\n", {}, "no column for policy_id.*'a', 'b'"),
        (HEADER, {"sheet": "Hoja1"}, "--sheet applies to a workbook"),
        (HEADER, {"encoding": "rot13"}, "not an encoding"),
        (HEADER, {"delimiter": ";;"}, "one character"),
        (HEADER, {"delimiter": ";"}, "no column for"),
        (HEADER, {"percent": ["benefit"]}, "not one of its rate columns"),
        pytest.param(
            HEADER + line(1, "," + "x" * 40_000), {}, "line 2.*limit is 32,767", id="cell"
        ),
        pytest.param(HEADER + "x" * 2 * limits.LINE_CHARACTERS, {}, "line 2.*limit", id="line"),
        pytest.param("x," * 3000 + HEADER, {}, "columns; the limit is 2,000", id="columns"),
    ],
)
def test_an_unusable_file_is_refused_with_its_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)

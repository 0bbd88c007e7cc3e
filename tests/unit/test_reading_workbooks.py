import re
import zipfile
from datetime import date, datetime

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from saving import Read, policies, save_workbook
from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits

BORN = date(1970, 3, 25)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cartera.xlsx"


def save_like_excel(path, rows):
    """With shared texts, and a cell given as (formula, result) saved with its result."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.add_write_handler(
            tuple,
            lambda sheet, row, column, cell, style: sheet.write_formula(
                row, column, cell[0], style, cell[1]
            ),
        )
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return path


def test_a_formula_gives_its_saved_result(path):
    rows = policies(premium=[("=1+1", 2), ("=1/0", "#DIV/0!"), ('=" "', " ")])
    found = Read(save_like_excel(path, rows))
    assert (found["premium"], list(found.faults)) == ([2, None, None], [1])


def test_numeric_ids_keep_their_digits_and_the_zeros_that_excel_shows(path):
    rows = policies(policy_id=[123456789012, 7, "008", 1234567890123456789])
    found = Read(save_workbook(path, rows, {"A3": "000000"}))
    assert found["policy_id"][:3] == ["123456789012", "000007", "008"]
    assert list(found.faults) == [3]


def test_stored_numbers_are_not_read_in_the_style_of_the_text_beside_them(path):
    found = Read(save_workbook(path, policies(benefit=[1.125, "1.125", "2,5"])))
    assert found["benefit"] == [1.125, 1125, 2.5]


def test_a_percent_cell_is_divided_once(path):
    save_workbook(path, policies(technical_rate=[0.035, 2, 3]), {"H2": "0.00%"})
    assert Read(path, percent=["technical_rate"])["technical_rate"] == [0.035, 0.02, 0.03]


def test_dates_may_be_date_cells_day_numbers_or_text(path):
    cells = [BORN, datetime(1970, 3, 25, 18), "25/03/1970", 25652, 25652.5]
    assert Read(save_workbook(path, policies(birth_date=cells)))["birth_date"] == [BORN] * 5


def test_dates_that_excel_converted_only_in_part_stop_the_run(path):
    cells = [date(1970, 3, 4), "03/25/1970"] * 3
    with pytest.raises(InputError, match="day and month it could swap"):
        Read(save_workbook(path, policies(birth_date=cells)))
    assert Read(path, date_order="mdy")["birth_date"][:2] == [date(1970, 3, 4), BORN]


def test_a_workbook_that_counts_from_1904_is_read_so(path):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in policies(birth_date=[BORN, 24190, 24190]):
        book.active.append(row)
    book.save(path)
    assert Read(path)["birth_date"] == [BORN] * 3


def test_errors_and_formulas_never_calculated_do_not_pass_as_empty(path):
    found = Read(save_workbook(path, policies(technical_rate=[None, "#N/A", "=1/50", "#REF!"])))
    assert found.faults == dict.fromkeys((1, 2, 3), ("technical_rate", "is a spreadsheet error"))


def test_a_table_may_start_anywhere_and_end_in_totals(path):
    rows = [[None, None, *row] for row in policies(benefit=[1, 2], premium=[None, "#N/A"])]
    total = [None, None, "Total", None, None, None, None, 3]
    found = Read(save_workbook(path, [[], [], [None, "Cartera"], *rows, [], total]))
    assert (found["benefit"], list(found.faults), found.layout.extra) == ([1, 2], [1], [])
    assert "Row 8 ('Total')" in found.warnings


def test_extra_columns_keep_their_types(path):
    extra = {"age": [55, None], "share": [0.5, 2], "seen": [BORN, None], "note": [1, "a"]}
    found = Read(save_workbook(path, policies(**extra)))
    assert {name: found[name] for name in extra} == extra | {"note": ["1", "a"]}


def test_the_sheet_is_found_or_asked_for(path):
    sheets = {"Notas": [["Cierre"]], "Vacía": [], "Vida": policies(benefit=[1])}
    assert Read(save_workbook(path, sheets))["benefit"] == [1]
    save_workbook(path, sheets | {"Decesos": policies(benefit=[2])})
    with pytest.raises(InputError, match=r"'Vida', 'Decesos'.*--sheet"):
        Read(path)
    assert Read(path, sheet="decesos")["benefit"] == [2]
    with pytest.raises(InputError, match="did you mean Decesos"):
        Read(path, sheet="Deceso")


@pytest.mark.parametrize(("cell", "unit"), [("XFD1", "columns"), ("ZZ1000000", "cells")])
def test_a_sheet_too_large_to_hold_is_refused_before_it_is_read(path, cell, unit):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[cell] = 1
    book.save(path)
    with pytest.raises(InputError, match=f"{unit}; the limit is"):
        Read(path)


def test_a_workbook_that_expands_beyond_reason_is_refused(path):
    with zipfile.ZipFile(save_workbook(path, policies()), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(40 << 20))
    with pytest.raises(InputError, match="once unpacked; the limit is"):
        Read(path)


def test_one_long_text_repeated_down_a_sheet_counts_each_time(path, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_EXPANDED_BYTES", 200_000)
    save_like_excel(path, policies(note=["x" * 10_000] + ["y"] * 30))
    assert len(Read(path).rows) == 31
    save_like_excel(path, policies(note=["x" * 10_000] * 31))
    with pytest.raises(InputError, match="bytes of text; the limit is 200,000"):
        Read(path)


def test_cells_need_not_say_where_they_are(path, monkeypatch):
    with zipfile.ZipFile(save_workbook(path, policies(benefit=[1, 2]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, re.sub(rb'<c r="\w+"', b"<c", xml))
    assert Read(path)["benefit"] == [1, 2]
    monkeypatch.setattr(limits, "SHEET_CELLS", 20)
    with pytest.raises(InputError, match="21 cells"):
        Read(path)


def test_a_cut_workbook_is_refused(path):
    path.write_bytes(save_workbook(path, policies()).read_bytes()[:-100])
    with pytest.raises(InputError, match="not a readable"):
        Read(path)

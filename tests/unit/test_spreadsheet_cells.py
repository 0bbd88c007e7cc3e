"""Cells that a spreadsheet would misread, in our CSV files and in both kinds of workbook."""

import csv
from datetime import date

import pytest

from spreadsheets import cells, recalculated
from vitalicia.analysis.explain.workbook.sheets import Sheet, to_xlsx
from vitalicia.report.table import DATE, Column, Row, Table, at
from vitalicia.report.workbook import workbook
from vitalicia.runs.store.csv_text import csv_text

TEXTS = ["_x0041_x0042_ x", "<r>_x0041_</r>", "<r><t>&</t></r>", "_x0041_", "_x000D_", " =1 "]
DAYS = [date(1850, 1, 1), date(1899, 12, 31), date(1900, 2, 28), date(1900, 3, 1)]
SHOWN = [*TEXTS, "1850-01-01", "1899-12-31", "1900-02-28", date(1900, 3, 1)]


@pytest.mark.parametrize(
    ("first", "written"),
    [("ID", '"ID"'), ("ID;agente", '"ID;agente"'), ('ID,"a"', '"ID,""a"""'), ("id", "id")],
)
def test_a_csv_never_starts_with_a_bare_id(first, written):
    rows = [[first, "ID"], ["ID", "1"]]
    assert csv_text(rows) == f"{written},ID\nID,1\n"
    assert list(csv.reader(csv_text(rows).splitlines())) == rows
    assert csv_text([[first]]) == f"{written}\n"


def workbooks():
    sheet = Sheet("Cells", "Title", "Note")
    values = sheet.column("Value")
    sheet.column("Other")
    for row, value in enumerate([*TEXTS, *DAYS]):
        values.label(row, value)
    rows = [Row("name", value) for value in (*TEXTS, *DAYS)]
    table = Table("Cells", [Column("Value", at(), DATE)], rows)
    return {"policy": to_xlsx([sheet]), "summary": workbook([table], DAYS[0], "summary.json")}


def values_of(sheets):
    return [
        [cell for cell in row if cell not in (None, "")][-1]
        for row in sheets["Cells"][-len(SHOWN) :]
    ]


def test_text_reads_back_exactly_and_early_dates_are_text():
    assert [values_of(cells(content)) for content in workbooks().values()] == [SHOWN] * 2


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("_x0041\x01", "_x0041␁"),
        ("_x0041\r\nx0042_", "_x0041␍\nx0042_"),
        ("_x0041_x0042_\x1f", "_x0041_x0042_␟"),
        ("_x0041\uffff", "_x0041\ufffd"),
        ("a\x01b", "a\x01b"),
    ],
)
def test_a_control_character_never_completes_an_escape(text, shown):
    table = Table("Cells", [Column("Value", at(), DATE)], [Row("name", text)])
    assert cells(workbook([table], DAYS[0], "summary.json"))["Cells"][-1][-1] == shown


def test_libreoffice_reads_the_same(tmp_path):
    for sheets in recalculated(workbooks(), tmp_path).values():
        # LibreOffice reads the first text well, but spoils it in the copy that it saves.
        assert values_of(sheets)[1:] == SHOWN[1:]

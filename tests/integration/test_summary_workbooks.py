"""summary.xlsx of a run, a comparison, a movement and a study, read back as a spreadsheet would."""

import io
import json
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest

from small_runs import policy, run
from studies import study
from support import vitalicia
from vitalicia import InputError
from vitalicia.analysis.comparison.comparing import compare_runs
from vitalicia.language import speaking
from vitalicia.report import workbook as writer
from vitalicia.report.run_report import run_workbook
from vitalicia.report.table import Row, Table
from vitalicia.storage import Location

TEXTS = ["=1+1", "007", "2025-12-31", "https://example.org", "<r><t>&</r>", "{=A1}"]
BASIS = "solvency = true\n[scenarios.low]\nrate_shift = -0.01"
CLOSE = {"by": ["agent", "sex"], "cashflows": True, "reconcile": "theirs", "process_risk": True}
ROWS = [policy(text, 1000 + n, agent=text, theirs=20_000) for n, text in enumerate(TEXTS)]


def opened(folder):
    return openpyxl.load_workbook(io.BytesIO((folder / "summary.xlsx").read()))


def line(sheet, label):
    """The first row with this label, by the sheet's headings."""
    header, *rows = sheet.values
    return dict(zip(header, next(row for row in rows if label in row[:2]), strict=True))


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    rows = [*ROWS, policy("bad", sex="?")]
    return run(tmp_path_factory.mktemp("workbooks") / "run", rows, BASIS, **CLOSE)


def test_each_table_of_a_run_has_a_sheet_of_typed_figures(closed):
    book, summary = opened(closed), closed.summary()
    reserve = summary.totals["contractual_reserve"]
    flows = pd.read_parquet(str(closed / "cashflows.parquet")).query("basis == 'best_estimate'")
    assert line(book["Summary"], "Valuation date")["Value"] == datetime(2025, 12, 31)
    for sheet, label, column, expected in [
        ("Summary", "Contractual reserve", "Value", reserve),
        ("Groups", "Women", "Contractual reserve", reserve),
        ("Groups", "Total", "Scenario: low", summary.scenarios[0].best_estimate),
        ("Combinations", "007", "Margin", summary.combinations[0].totals["margin"]),
        ("Floors", "Contractual reserve", "Amount", reserve),
        ("Capital", "Longevity", "Amount", summary.capital.risks["longevity"]),
        ("Risk margin", "Cost of capital", "Value", 0.06),
        ("Process risk", "Standard deviation", "Value", summary.process_risk.standard_deviation),
        ("Scenarios", "low", "Change", summary.scenarios[0].change),
        ("Reconciliation", "Total", "Difference", reserve - 120_000),
        ("Supervisor", "Total", "Best estimate", summary.totals["best_estimate_reserve"]),
        ("Cash flows", "Best estimate", "Benefits", flows.query("year == 1")["benefits"].sum()),
        ("Rejected rows", "sex", "First row", 7),
    ]:
        assert line(book[sheet], label)[column] == pytest.approx(expected, abs=1e-6), sheet
    paid = next(r for r in book["Supervisor, flows"].values if r[:3] == ("Total", None, "Benefits"))
    assert sum(paid[3:]) == pytest.approx(flows["benefits"].sum())
    assert [row[0] for row in book["Warnings"].values][1:] == summary.warnings
    assert book["Floors"]["C2"].number_format == "#,##0.00"
    assert {sheet.freeze_panes[1:] for sheet in book} == {"2"}


def test_users_text_stays_text(closed):
    book = opened(closed)
    assert {cell.value for cell in book["Combinations"]["A"][1:]} == set(TEXTS)
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]


def test_the_same_figures_give_the_same_bytes_and_the_file_is_the_runs_own(closed, tmp_path):
    run(tmp_path / "run", ROWS)
    again = run(tmp_path / "run", [*ROWS, policy("bad", sex="?")], BASIS, overwrite=True, **CLOSE)
    assert (again / "summary.xlsx").read() == (closed / "summary.xlsx").read()
    assert opened(again).properties.created == datetime(2025, 12, 31)
    assert "summary.xlsx" in again.own_files()


def test_in_spanish_the_titles_and_the_dates_change(closed):
    with speaking("es"):
        book = openpyxl.load_workbook(io.BytesIO(run_workbook(closed.summary(), "", None)))
    assert book["Resumen"]["B2"].number_format == "dd/mm/yyyy"
    assert line(book["Suelos"], "Provisión matemática")["Importe"] > 0


@pytest.mark.parametrize("rows", [[[n] for n in range(20)], [["x" * 40_000]]])
def test_beyond_excels_limits_it_says_where_the_table_is(monkeypatch, rows):
    monkeypatch.setattr(writer, "MOST_ROWS", 10)
    content = writer.workbook(
        [Table("S", rows=[Row(row) for row in rows])], date(2025, 1, 1), "all.json"
    )
    sheet = openpyxl.load_workbook(io.BytesIO(content))["S"]
    assert sheet.max_row <= 10
    assert "all.json has it all" in sheet.cell(sheet.max_row, 1).value


def test_a_comparison_and_a_movement_have_theirs(closed, tmp_path):
    later = run(tmp_path / "later", ROWS[1:], valuation_date="2026-12-31")
    before, after = (one.summary().totals["contractual_reserve"] for one in (closed, later))
    compared = Location.of(tmp_path / "compared")
    for _ in range(2):
        compare_runs(closed, later, compared)
    change = line(opened(compared)["Summary"], "Contractual reserve")["Change"]
    assert change == pytest.approx(after - before)
    vitalicia("movement", closed, later, "--out", tmp_path / "moved")
    *steps, closing = (c.value for c in opened(Location.of(tmp_path / "moved"))["Summary"]["C"][1:])
    assert sum(steps) == pytest.approx(closing) == round(after, 2)

    # Version 1.0.0 wrote no workbook, so one that is beside its comparison is the user's.
    record = json.loads((compared / "comparison.json").read())
    del record["program_version"]
    (compared / "comparison.json").write(json.dumps(record))
    with pytest.raises(InputError, match=r"summary\.xlsx was not written by a comparison"):
        compare_runs(closed, later, compared, overwrite=True)


def test_a_study_has_its_own(tmp_path):
    found = study(tmp_path, [policy("1", exit_date="2023-05-01", exit_cause="death"), policy("2")])
    (file,) = tmp_path.glob("*/summary.xlsx")
    total = line(openpyxl.load_workbook(file)["Deaths by counts"], "Total")
    assert total["Deaths"] == 1
    assert total["Over first order"] == pytest.approx(found.totals.ratio_first_order.value)

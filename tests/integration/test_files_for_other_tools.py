"""What Excel, DuckDB and Spark would make of a run's files."""

import json

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from small_runs import policy, run
from support import vitalicia
from vitalicia.runs.steps import aggregate


def listed_rejects(place):
    return openpyxl.load_workbook(place / "summary.xlsx")["Each rejected row"]


def test_the_workbook_lists_the_rejected_rows_as_they_were_written(tmp_path):
    texts = ["Núñez", "=1+1", "007", "NA", 'a,"b"\nc']
    rows = [policy("good"), *(policy(text, sex=text + "?") for text in texts)]
    run(tmp_path / "run", [*rows, policy("long", sex="x" * 30_000)], chunk_size=2)
    sheet = listed_rejects(tmp_path / "run")
    *found, long = list(sheet.values)[1:7]
    assert [row[:4] for row in found] == [(n, t, "sex", t + "?") for n, t in enumerate(texts, 2)]
    assert len(long[3]) <= 501
    assert not [cell for row in sheet for cell in row if cell.data_type == "f"]


def test_it_says_how_many_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(aggregate, "MOST_REJECTS", 3)
    run(tmp_path / "run", [policy(str(n), -1) for n in range(7)], chunk_size=2)
    *rows, _, note = list(listed_rejects(tmp_path / "run").values)[1:]
    assert [row[0] for row in rows] == [1, 2, 3]
    assert "listed here: 3 of 7" in note[0]


@pytest.mark.parametrize(
    ("column", "file"),
    [
        ("Year", "cashflows.parquet"),
        ("Years", "supervisory_flows.csv"),
        ("Rows_In_Force", "supervisory.csv"),
        ("Ours", "reconciliation.csv"),
        ("Margin", "results/"),
    ],
)
def test_of_two_names_that_differ_in_case_ours_is_first_and_a_warning_says_so(
    tmp_path, column, file
):
    rows = [policy("1", agent="Ana", theirs=1, **{column: "theirs"})]
    keys = {"by": [column, "agent"], "cashflows": True, "reconcile": "theirs"}
    folder = run(tmp_path / "run", rows, reading={"extra": [column]}, **keys)
    (warning,) = (text for text in folder.summary().warnings if "case is ignored" in text)
    assert f"Columns of {file} " in warning
    assert f"{column.lower()} / {column}" in warning
    table = (pd.read_csv if file.endswith(".csv") else pd.read_parquet)(tmp_path / "run" / file)
    assert list(table).index(column.lower()) < list(table).index(column)
    assert set(table[column]) == {"theirs"}
    assert set(table["agent"]) == {"Ana"}


@pytest.mark.parametrize(("unit", "expected"), [("ns", 1), ("us", 0)])
def test_a_run_and_validate_warn_of_nanoseconds_and_of_case(tmp_path, unit, expected):
    table = pa.Table.from_pylist([policy("1", Margin="high")])
    table = table.append_column("loaded", pa.array([1], pa.timestamp(unit)))
    pq.write_table(table, book := tmp_path / "book.parquet")
    checked = json.loads(vitalicia("validate", book, "--date", "2025-12-31", "--json").stdout)
    assert checked["rows_in_force"] == 1
    for warnings in checked["warnings"], run(tmp_path / "run", book).summary().warnings:
        assert sum("Spark 3 refuses to read: loaded" in text for text in warnings) == expected
        assert sum("margin / Margin" in text for text in warnings) == 1

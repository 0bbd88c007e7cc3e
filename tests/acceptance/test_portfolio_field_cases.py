"""Small portfolios as users' systems export them, each with its right result."""

import csv
import json

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vitalicia as api
from policies import TODAY, frame, run
from support import ROOT, vitalicia
from vitalicia.errors import InputError
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.policies import ORIGINAL_COLUMNS

CASES = ROOT / "tests" / "data" / "field-cases"
THREE_POLICIES = (322_598.81, 314_657.91)


def reserves(summary):
    assert summary.rejected == 0
    return tuple(round(summary.totals[f"{n}_reserve"], 2) for n in ("contractual", "best_estimate"))


@pytest.mark.parametrize(
    "file",
    [
        "parquet-v2-delta/duckdb_v2.parquet",
        "parquet-v2-delta/pyarrow_delta.parquet",
        "sas-missing-dot/p.csv",
        "sqlplus-footer/p.csv",
    ],
)
def test_an_export_is_valued_as_it_stands(file, tmp_path):
    assert reserves(run(CASES / file, tmp_path)) == THREE_POLICIES


def test_an_extract_taken_after_the_valuation_date_loses_no_policy(tmp_path):
    summary = run(CASES / "exit-after-valuation-date" / "book.csv", tmp_path)
    assert reserves(summary) == (370_466.69, 358_337.39)
    assert any(
        "after the valuation date, whatever in_force says: 1." in w for w in summary.warnings
    )


def test_sas_day_numbers_are_asked_about(tmp_path):
    file = CASES / "sas-day-numbers" / "p.csv"
    with pytest.raises(InputError, match="Pass --date-origin sas if it is 2023-04-20"):
        run(file, tmp_path / "asked")
    assert reserves(run(file, tmp_path / "told", reading={"date_origin": "sas"})) == THREE_POLICIES


def test_an_age_at_entry_stands_in_for_the_birth_date(tmp_path):
    case = CASES / "age-instead-of-birth-date"
    by_age, by_date = (run(case / name, tmp_path / name) for name in ("p.csv", "reference.csv"))
    assert reserves(by_age) == reserves(by_date) == (952.64, 480.59)


def test_free_text_under_any_later_name_is_carried_and_changes_nothing():
    notes = dict.fromkeys(COLUMNS.keys() - ORIGINAL_COLUMNS | {"cover_note"}, "see the file")
    with pytest.warns(UserWarning, match="carried into the results but not read") as warned:
        results = api.value(frame(notes), TODAY, reading={"m_means": "male"})
    assert len(warned) == len(notes.keys() - {"item"})  # any text may tell rows apart
    assert results.iloc[0][list(notes)].to_dict() == notes
    pd.testing.assert_frame_equal(results.drop(columns=list(notes)), api.value(frame({}), TODAY))


def test_an_empty_basis_is_a_warning(tmp_path):
    case = CASES / "empty-basis"
    empty = run(case / "p.csv", tmp_path / "empty", basis=case / "basis.toml")
    intended = run(case / "p.csv", tmp_path / "intended", basis=case / "intended.toml")
    assert "basis.toml is empty" in " ".join(empty.warnings)
    assert "is empty" not in " ".join(intended.warnings)
    assert reserves(intended)[0] == 388_582.70


def test_validate_shows_constants_as_they_were_written():
    case = CASES / "validate-constants-garbled"
    shown = vitalicia("validate", case / "p.csv", "--mapping", case / "m.toml").stdout
    assert all(f"always {value}" in shown for value in ("5000", "2%", "whole_life"))
    assert "ue000" not in ascii(shown)


def test_a_rejected_row_has_its_line_in_the_file(tmp_path):
    text = frame({}, {"sex": "?"}).to_csv(index=False).replace("\n", "\n\n")
    (tmp_path / "p.csv").write_text("Cartera\n" + text)
    frame({}, {"sex": "?"}).to_parquet(tmp_path / "p.parquet")
    for name, line in (("p.csv", "6"), ("p.parquet", "")):
        run(tmp_path / name, out := tmp_path / f"from {name}")
        (reject,) = csv.DictReader((out / "rejects.csv").read_text().splitlines())
        assert (reject["row"], reject["line"]) == ("2", line)


def test_a_quote_takes_a_rate_with_its_sign():
    contract = "--product term --term 10 --age 50 --benefit 1 --growth-type linear --json"
    quotes = [
        vitalicia("quote", *contract.split(), "--rate", rate, "--growth-rate", growth).stdout
        for rate, growth in (("0.035", "1"), ("3.5%", "100%"))
    ]
    assert quotes[0] == quotes[1]


def test_a_carried_column_keeps_its_header_and_cells_and_is_no_input(tmp_path):
    term = {"product": "term", "term_years": 20}
    own = {
        "end_date": "01/01/2040",
        "policy_count": "see file",
        "death_benefit": "7",
        "status": "x",
    }
    frame(term | own).to_csv(tmp_path / "p.csv", index=False)
    run(tmp_path / "p.csv", tmp_path / "run", reading={"extra": ["death_benefit"]})
    results = pq.read_table(tmp_path / "run" / "results")
    (row,) = results.to_pylist()
    assert [row[name] for name in (*list(own)[:3], "input_status")] == list(own.values())
    known = decode_own(results).known
    assert str(known["end_date"][0]) == str(row["end_date_as_read"]) == "2040-01-01"
    assert {"policy_count", "death_benefit"}.isdisjoint(known.column_names)
    inputs = json.loads(vitalicia("explain", tmp_path / "run", "1", "--json").stdout)["inputs"]
    assert (inputs["end_date"], inputs.get("death_benefit")) == ("2040-01-01", None)


def test_a_stored_runs_carried_column_is_no_input():
    stored = pq.read_table(ROOT / "tests" / "data" / "run-format-1" / "run" / "results")
    stored = stored.append_column("policy_count", pa.array([3.0] * stored.num_rows))
    assert "policy_count" not in decode_own(stored).known.column_names


def test_a_typed_column_under_our_name_is_in_the_results_once():
    given = frame({"accounting_rate": 0.02, "in_force": True, "Fecha de baja": "0"})
    results = api.value(given, TODAY)
    for name in ("accounting_rate", "in_force", "Fecha de baja"):
        pd.testing.assert_series_equal(results[name], given[name], check_dtype=False)
    assert not [name for name in results if name.endswith("_as_read")]
    assert results["exit_date"].isna().all()

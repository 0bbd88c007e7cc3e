"""`explain --xlsx`: LibreOffice recalculates each workbook, and the engine is its judge."""

import io
import json

import openpyxl
import pandas as pd
import pytest
import tomli_w

from kernel import cases
from small_runs import explain, folder_at, policy, rerun, run
from spreadsheets import cells, edited, recalculated, reserves, stale_cells, workbook_of
from support import REFERENCE, ROOT, vitalicia
from vitalicia.schemas.columns import Product

RESERVES = ["contractual_reserve", "best_estimate_reserve"]
A_THOUSANDTH = 1e-3  # well within a cent
HARDLY_ALIVE = {"term_years": 40, "mortality_factor": 100}  # its survival underflows


def stored(folder):
    results = pd.read_parquet(f"{folder}/results").set_index("policy_id")
    return results.loc[results["status"] == "in_force"]


def run_cases(place, name, changes):
    for file, text in cases.FILES.items():
        (place / file).write_text(text)
    rows = [
        {"policy_id": str(number), "in_force": "yes"} | cases.USUAL | change
        for number, change in enumerate(changes)
    ]
    return run(place / name, rows, tomli_w.dumps(cases._bases()[name]))


def test_every_product_and_arrangement_recalculates_to_the_cent(tmp_path):
    wanted = [
        (folder, stored(folder))
        for folder in (
            run_cases(tmp_path, "tables", [*cases.ON_TABLES, HARDLY_ALIVE]),
            run_cases(tmp_path, "laws", cases.ON_LAWS[:1] + cases.ON_LAWS[4:]),
        )
    ]
    for name in ("catalogue", "accounts"):
        given = REFERENCE / name
        folder = run(tmp_path / name, given / "portfolio.csv", given / "basis.toml")
        wanted.append((folder, stored(folder).groupby("product", observed=True).head(1)))
    assert {p for _, rows in wanted for p in rows["product"]} == set(Product.labels())
    expected = {
        (folder, policy_id): list(figures)
        for folder, rows in wanted
        for policy_id, *figures in rows[RESERVES].itertuples()
    }
    workbooks = {key: workbook_of(*key) for key in expected}
    for key, fresh in recalculated(workbooks, tmp_path).items():
        assert reserves(fresh) == pytest.approx(expected[key], abs=A_THOUSANDTH), key
        assert {row[3] for row in fresh["Summary"][3:]} == {0, ""}, key
        assert not stale_cells(cells(workbooks[key]), fresh), key


BASIS = """
accounting_curve = "{accounting}.csv"
loadings = {{ administration = 0.001, acquisition = 0.03 }}
best_estimate = {{ curve = "{curve}.csv", expense = 30.0, inflation = 0.02 }}
[classes.own]
first_order = {{ file = "{first}.csv" }}
second_order = {{ file = "{second}.csv" }}
lapse = [0.1, 0.05]
surrender_share = 0.9
"""
FILES = {
    "table": cases._table(range(110), lambda age: 0.0004 * age),
    "accounting": "year,spot_rate\n1,0.012\n4,0.018\n10,0.03\n",
    "curve": cases.FILES["curve.csv"],
}
AS_SOLD = {"first": "table", "second": "table", "accounting": "accounting", "curve": "curve"}
# The basis's key, the line of its file before and after, and the same change in the workbook.
CHANGES = [
    ("first", "\n77,30.8", "\n77,90,", ("Mortality", "q, first order", 77, 0.09)),
    ("first", "\n77,30.8", "\n77,1,", ("Mortality", "q, first order", 77, 0.001)),
    ("second", "\n75,30.0", "\n75,200,", ("Mortality", "q, second order", 75, 0.2)),
    ("curve", "\n5,0.015", "\n5,0.04", ("Curve", "Spot rate", 5, 0.04)),
    ("accounting", "\n4,0.018", "\n4,-0.01", ("Accounting curve", "Spot rate", 4, -0.01)),
]
AUDITED = {
    "term": cases.LEVEL | {"term_years": 10, "mortality_factor": 1.5, "premium_frequency": 4},
    "annuity": cases.DEFERRED | cases.SECOND | {"reversion": 0.6, "guarantee_years": 2},
    "account": cases.ACCOUNT | cases.LEVEL | {"product": "unit_linked", "premium": 1200.0},
}


def with_line_changed(text, before, after):
    """Only as much of the line as `after` has fields for."""
    (line,) = (line for line in text.splitlines() if f"\n{line}".startswith(before))
    kept = line.rsplit(",", 1)[1] if after.endswith(",") else ""
    return text.replace(f"\n{line}\n", f"{after}{kept}\n")


def test_a_changed_q_or_spot_rate_moves_the_reserves_as_a_rerun_does(tmp_path):
    for name, text in FILES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    rows = [
        {"policy_id": name, "risk_class": "own"} | cases.USUAL | change
        for name, change in AUDITED.items()
    ]
    folder = run(tmp_path / "sold", rows, BASIS.format(**AS_SOLD))
    originals = {name: workbook_of(folder, name) for name in AUDITED}
    workbooks, expected = {}, {}
    for number, (key, before, after, change) in enumerate(CHANGES):
        text = with_line_changed(FILES[AS_SOLD[key]], before, after)
        (tmp_path / f"changed{number}.csv").write_text(text)
        basis = BASIS.format(**AS_SOLD | {key: f"changed{number}"})
        results = stored(rerun(folder, tmp_path / f"rerun{number}", basis))[RESERVES]
        assert (results - stored(folder)[RESERVES]).abs().max(axis=None) > 1
        for name in AUDITED:
            if name != "account" or key in ("second", "curve"):
                workbooks[number, name] = edited(originals[name], [change])
                expected[number, name] = results.loc[name].tolist()
    for key, fresh in recalculated(workbooks, tmp_path).items():
        assert reserves(fresh) == pytest.approx(expected[key], abs=A_THOUSANDTH), key


TEXTS = ["=1+1", "<r><t>x</t></r>", "007", "https://example.org"]


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    rows = [policy(text, term_years=8) for text in TEXTS]
    rows.append(policy("expired", term_years=2))
    return run(tmp_path_factory.mktemp("small") / "run", rows, "[scenarios.low]\nmortality = 0.5")


@pytest.mark.parametrize("text", TEXTS)
def test_a_policy_id_stays_text(small, text):
    book = openpyxl.load_workbook(io.BytesIO(workbook_of(small, text)))
    (cell,) = (value for name, value in book["Policy"].iter_rows() if name.value == "policy_id")
    assert (cell.value, cell.data_type, cell.hyperlink) == (text, "s", None)
    assert {sheet.freeze_panes for sheet in book} == {"A4"}


def test_a_policy_that_is_not_in_force_has_no_calculation(small):
    sheets = cells(workbook_of(small, "expired"))
    assert list(sheets) == ["Summary", "Policy"]
    assert reserves(sheets) == [0, 0]
    assert "not in force" in sheets["Summary"][1][0]


def test_the_results_have_the_scenarios(small):
    found = explain(small, "007")
    assert found.results["best_estimate_low"] == stored(small).loc["007", "best_estimate_low"]
    assert found.results["best_estimate_low"] > found.results["best_estimate_reserve"]
    assert not found.warnings


def test_a_run_of_the_first_release_shows_both_versions():
    folder = folder_at(ROOT / "tests" / "data" / "run-format-1" / "run")
    summary = cells(workbook_of(folder, "005"))["Summary"]
    _, ours, engine, difference, of_the_run, from_the_run = summary[3]
    assert (ours, difference) == (pytest.approx(engine), 0)
    assert of_the_run == pytest.approx(stored(folder).loc["005", "contractual_reserve"])
    assert from_the_run == round(ours - of_the_run, 2) > 0
    assert any("1.0.0" in row[0] for row in summary)


def test_the_command_replaces_a_file_only_when_asked(small, tmp_path):
    file = tmp_path / "policy.xlsx"
    file.write_text("an auditor's notes")
    assert "--overwrite" in vitalicia("explain", small, "007", "--xlsx", file, expect=2).stderr
    assert file.read_text() == "an auditor's notes"
    done = vitalicia("explain", small, "007", "--xlsx", file, "--overwrite", "--json")
    results = json.loads(done.stdout)["results"]
    assert reserves(cells(file.read_bytes())) == pytest.approx([results[n] for n in RESERVES])

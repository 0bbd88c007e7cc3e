"""`vitalicia.run` and `vitalicia.open_run`, and messages that name arguments."""

import json
import re
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest

import vitalicia
from policies import TODAY, frame
from small_runs import folder_at, rerun
from support import REFERENCE, ROOT

SELECT = REFERENCE / "real_book" / "select.csv"
STORED = ROOT / "tests" / "data" / "run-format-1"
DOUBTS = vitalicia.InputError, UserWarning


@pytest.mark.filterwarnings("ignore:Every sex is M")
def test_a_table_and_a_dict_give_the_figures_of_value_and_a_run_that_can_be_rerun(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    shutil.copy(STORED / "curve.csv", tmp_path)
    basis, policies = {"best_estimate": {"curve": "curve.csv"}}, frame({}, {"benefit": 5.0})
    done = vitalicia.run(policies, TODAY, "run", basis, cashflows=True, chunk_size=1, workers=1)
    pd.testing.assert_frame_equal(done.results, vitalicia.value(policies, TODAY, basis))
    best = done.results["best_estimate_reserve"].sum()
    assert done.summary["best_estimate_reserve"][0] == pytest.approx(best)
    flows = done.cash_flows.query("basis == 'best_estimate'")
    assert flows["present_value"].sum() == pytest.approx(best)
    assert done.rejects.empty
    monkeypatch.chdir(ROOT)
    basis_file = folder_at(done.path).manifest().job.basis
    again = rerun(folder_at(done.path), tmp_path / "again", Path(basis_file))
    assert again.summary().totals == done.totals


@pytest.mark.filterwarnings("ignore:Every sex is M")
def test_only_the_standing_runs_inputs_are_kept(tmp_path):
    out = tmp_path / "run"
    with pytest.raises(vitalicia.InputError, match="`by`"):
        vitalicia.run(frame({}), TODAY, out, by="agent")
    assert not out.exists()
    first = vitalicia.run(frame({}), TODAY, out)
    saved = set((out / "inputs").iterdir())
    with pytest.raises(vitalicia.InputError, match="replace it with overwrite=True"):
        vitalicia.run(frame({}, {}), TODAY, out)
    assert set((out / "inputs").iterdir()) == saved
    assert len(vitalicia.run(frame({}, {}), TODAY, out, overwrite=True).results) == 2
    (now,) = (out / "inputs").iterdir()
    assert now not in saved
    with pytest.raises(vitalicia.RunError, match="was replaced"):
        first.read_results()


@pytest.mark.filterwarnings("ignore:Every sex is M")
def test_rejected_rows_and_defaults_are_warned_of(tmp_path):
    policies = frame({"issue_date": TODAY}, {"policy_id": "=007", "benefit": -1.0})
    with pytest.warns(UserWarning, match="Rows rejected|single premium|exceeds") as caught:
        done = vitalicia.run(policies, TODAY, tmp_path / "run")
    (notice,) = (warning for warning in caught if warning.category is vitalicia.PolicyWarning)
    assert "single premium" in str(notice.message)
    assert notice.filename == __file__
    assert done.rejects.loc[0, ["row", "policy_id", "column"]].tolist() == [2, "=007", "benefit"]
    with pytest.raises(vitalicia.InputError, match="without cashflows=True"):
        _ = done.cash_flows


def test_a_run_in_spanish_has_a_spanish_workbook_and_warnings(tmp_path):
    with pytest.warns(vitalicia.PolicyWarning, match="Filas cuya prima única"):
        vitalicia.run(frame({"issue_date": TODAY}), TODAY, tmp_path / "run", language="es")
    assert "Resumen" in pd.read_excel(tmp_path / "run" / "summary.xlsx", None, engine="calamine")
    with pytest.raises(vitalicia.InputError, match="unknown language"):
        vitalicia.run(frame({}), TODAY, tmp_path / "other", language="fr")


def test_a_run_of_the_first_release_opens():
    stored = vitalicia.open_run(STORED / "run")
    totals = json.loads((STORED / "run" / "summary.json").read_text())["totals"]
    assert stored.totals == totals
    assert stored.summary.loc[0, list(totals)].to_dict() == totals
    assert stored.results["margin"].sum() == pytest.approx(totals["margin"])
    assert (len(stored.results), len(stored.rejects)) == (6, 1)
    assert stored.cash_flows.equals(pd.read_parquet(STORED / "run" / "cashflows.parquet"))
    with pytest.raises(vitalicia.InputError, match="did you mean margin"):
        stored.read_results(["margn"])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: vitalicia.value(frame({"technical_rate": 2}), TODAY),
            'reading={"percent": ["technical_rate"]}',
        ),
        (
            lambda: vitalicia.value(frame({"Revaloriz.": 0.02}), TODAY),
            """reading={"extra": ['Revaloriz.']}""",
        ),
        (lambda: vitalicia.life_table(SELECT, "M"), "or ultimate (issue_age)"),
        (lambda: vitalicia.run("x", TODAY, "y", confidence=0.9), "only with process_risk"),
        (lambda: vitalicia.run("x", TODAY, "y", patience=3), "only with broker"),
        (lambda: vitalicia.run("x", TODAY, "y", workers=0), "workers must be"),
    ],
)
def test_errors_name_arguments(call, words):
    with pytest.raises(vitalicia.InputError, match=re.escape(words)) as caught:
        call()
    assert "--" not in str(caught.value)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"birth_date": "01/02/1970", "issue_date": "03/04/2020"}, "date_order"),
        ({"birth_date": "25/02/70", "issue_date": "25/04/20"}, "century_start"),
        ({"benefit": "1.000", "technical_rate": "0"}, "decimal"),
        ({"technical_rate": "2"}, "percent"),
    ],
)
def test_a_doubt_about_a_file_names_the_argument_that_settles_it(tmp_path, cells, words):
    frame(cells).to_csv(tmp_path / "book.csv", index=False)
    with warnings.catch_warnings(action="error"), pytest.raises(DOUBTS) as caught:
        vitalicia.run(tmp_path / "book.csv", TODAY, tmp_path / "run", workers=1)
    assert re.search(rf'reading(={{|\[)"{words}"', str(caught.value))
    assert "--" not in str(caught.value).replace(str(tmp_path), "")


def test_a_users_text_that_looks_like_a_flag_is_left_alone(tmp_path):
    with pytest.raises(vitalicia.InputError, match=re.escape("'a --by b'")):
        vitalicia.open_run(STORED / "run").read_results(["a --by b"])
    missing = tmp_path / "x--out" / "--sheet.csv"
    with pytest.raises(vitalicia.InputError, match=re.escape(str(missing))):
        vitalicia.run(missing, TODAY, tmp_path / "run")


def test_stored_texts_name_flags_and_are_read_back_with_arguments(tmp_path):
    days = [{"birth_date": day} for day in ("01/02/1960", "03/04/1961") * 100]
    policies = frame(*days, {"birth_date": "01/02/60"})
    with pytest.warns(UserWarning, match="Rows|pass reading|Policies") as caught:
        done = vitalicia.run(policies, TODAY, tmp_path / "run", chunk_size=150, workers=2)
    assert any('reading={"date_order": "mdy"}' in str(warning.message) for warning in caught)
    assert done.rejects["reason"][0].endswith('see reading["century_start"]')
    assert "pass --date-order mdy" in (tmp_path / "run" / "summary.json").read_text()
    assert "see --century-start" in (tmp_path / "run" / "rejects.csv").read_text()

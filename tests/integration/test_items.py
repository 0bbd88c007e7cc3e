"""A policy with several rows, told apart by `item`, and rows that the mapping leaves out."""

import json

import pandas as pd
import pytest

import vitalicia as library
from small_runs import Report, policy, rerun, run
from spreadsheets import recalculated, reserves, workbook_of
from support import vitalicia

BAD = {"sex": "?"}
NONSENSE = {"product": "", "sex": "?", "birth_date": "x", "benefit": "n/a", "policy_count": -3}
RULES = """
[[rules]]
when = { line = "ASIS" }
leave_out = "Valued <b>elsewhere</b>"
[[rules]]
when = { line = "TEST" }
leave_out = "A test policy"
"""


def row(policy_id, item, benefit=1000, **changes):
    return policy(policy_id, item=item, line="LIFE") | {"benefit": benefit} | changes


def analysed(command, a, b, out):
    found = json.loads(vitalicia(command, a, b, "--out", out, "--json").stdout)
    return found, pd.read_parquet(out / ("changes" if command == "compare" else "policies"))


@pytest.fixture
def reading(tmp_path):
    (tmp_path / "rules.toml").write_text(RULES)
    return {"mapping": str(tmp_path / "rules.toml")}


def test_items_are_no_repeats_and_their_policy_counts_once(tmp_path):
    rows = [row("1", "a"), row("1", "b"), row("2", "a"), row("1/a", ""), row("1", "")]
    summary = run(tmp_path / "a", rows, chunk_size=2).summary()
    assert (summary.repeated_ids.rows, summary.in_force.policies, summary.policies) == (0, 3, 5)
    summary = run(tmp_path / "b", [*rows, row("1", "b")], chunk_size=2).summary()
    assert (summary.repeated_ids.examples, summary.in_force.policies) == (["1 / b"], 3)
    assert summary.warnings[0].startswith("Rows that repeat an earlier policy id and item: 1,")
    done = vitalicia("validate", tmp_path / "b.csv", "--date", "2025-12-31")
    assert "policy id and item: 1. For example: 1 / b." in done.stderr


@pytest.mark.parametrize("command", ["compare", "movement"])
def test_rows_are_paired_by_id_and_item_in_any_order(command, tmp_path):
    a = [row("1", "a"), row("1", "b", 2000), row("1", "c", 3000), row("1", "=d", **BAD)]
    b = [row("1", "=d"), row("1", "e"), row("1", "c", 3000), row("1", "b", 2000)]
    runs = run(tmp_path / "a", a), run(tmp_path / "b", b)
    found, lines = analysed(command, *runs, tmp_path / "out")
    pairs = lines.set_index("item")[["row_a", "row_b"]].fillna(0).T.to_dict("list")
    assert pairs == {"a": [1, 0], "b": [2, 4], "c": [3, 3], "=d": [4, 1], "e": [0, 2]}
    counts = found["roll_forward"]
    assert (counts["exits"], counts["entries"], counts["rejected_in_a"]) == (1, 1, 1)


@pytest.mark.parametrize("command", ["compare", "movement"])
def test_a_run_without_items_is_paired_by_id_with_a_warning(command, tmp_path):
    runs = run(tmp_path / "a", [policy("1")]), run(tmp_path / "b", [row("1", "a"), row("1", "b")])
    found, lines = analysed(command, *runs, tmp_path / "out")
    assert lines["row_a"].fillna(0).tolist() == [1, 0]
    assert any(text.startswith("Only B has the column item") for text in found["warnings"])


def test_an_instalment_and_a_paid_up_policy_move_as_their_premiums_do(tmp_path):
    terms = {"product": "endowment", "term_years": 20, "premium_type": "level"}
    terms |= {"premium_frequency": 12}
    books = {
        "own": [policy("1", instalment=5, **terms), policy("2", paid_up="yes", **terms)],
        "plain": [policy("1", premium=60, **terms), policy("2", premium=0, **terms)],
    }
    steps = []
    for name, rows in books.items():
        a = run(tmp_path / f"{name}-a", rows, valuation_date="2024-12-31")
        b = run(tmp_path / f"{name}-b", rows)
        steps.append(analysed("movement", a, b, tmp_path / name)[0]["steps"])
    assert steps[0] == steps[1]


def test_explain_lists_a_policys_items_or_takes_one(tmp_path):
    folder = run(tmp_path / "a", [row("1", "a"), row("1", "b", 2000), row("1", "c", **BAD)])
    listed = "has the items 'a' (row 1), 'b' (row 2); choose one with --item"
    assert listed in vitalicia("explain", folder, "1", expect=2).stderr
    assert listed in vitalicia("explain", folder, "1", "--item", "z", expect=2).stderr
    rejected = vitalicia("explain", folder, "1", "--item", "c", expect=2).stderr
    assert "(row 3) was rejected" in rejected
    inputs = json.loads(vitalicia("explain", folder, "1", "--item", "b", "--json").stdout)["inputs"]
    assert (inputs["item"], inputs["benefit"]) == ("b", 2000)


def test_explain_shows_what_a_cell_stood_for_and_its_workbook_recalculates(tmp_path):
    terms = {"product": "endowment", "term_years": 20, "premium_type": "level"}
    rows = [
        policy("1", instalment=5, premium_frequency=12, extra_mortality=0.5, **terms),
        policy("2", premium=60, paid_up="yes", **terms),
        policy("3", product="funeral", birth_date="2022-01-01"),
    ]
    folder = run(tmp_path / "a", rows)
    found = {key: json.loads(vitalicia("explain", folder, key, "--json").stdout) for key in "123"}
    assert (found["1"]["inputs"]["mortality_factor"], found["1"]["inputs"]["premium"]) == (1.5, 60)
    assert found["2"]["inputs"]["premium"] == 0
    books = recalculated({key: workbook_of(folder, key) for key in found}, tmp_path)
    for key, sheets in books.items():
        stored = [found[key]["results"][f"{n}_reserve"] for n in ("contractual", "best_estimate")]
        assert reserves(sheets) == pytest.approx(stored, abs=0.005)


BOOK = [
    row("1", "b", line="ASIS"),
    row("1", "a"),
    row("", "", line="ASIS", **NONSENSE),
    row("2", "a", **BAD),
    row("1", "a", line="TEST"),
    row("3", "a", 500),
]


@pytest.mark.parametrize("chunk_size", [1, 100])
def test_rows_left_out_are_in_the_results_and_in_no_figure(chunk_size, reading, tmp_path):
    keys = {"by": ["line", "sex"], "cashflows": True, "process_risk": True, "reconcile": "benefit"}
    basis = "solvency = true"
    folder = run(tmp_path / "a", BOOK, basis, reading=reading, chunk_size=chunk_size, **keys)
    plain = run(tmp_path / "b", [BOOK[1], BOOK[3], BOOK[5]], basis, **keys)
    summary, expected = folder.summary(), plain.summary()
    assert (summary.rows, summary.policies, summary.rejected, summary.left_out) == (6, 2, 1, 3)
    for name in "totals by in_force policy_count capital supervisory process_risk".split():  # noqa: SIM905
        assert getattr(summary, name) == getattr(expected, name), name
    assert (summary.repeated_ids.rows, summary.reconciliation.rejected_rows) == (0, 1)
    assert summary.reconciliation.left_out_amount == 2000
    results = pd.read_parquet(tmp_path / "a" / "results").set_index("row")
    left_out = results[results["status"] == "left_out"]
    assert left_out["left_out_reason"].str[:6].to_dict() == {1: "Valued", 3: "Valued", 5: "A test"}
    assert left_out[[*summary.totals, "attained_age", "reserve_floor"]].isna().all(axis=None)
    first_page = Report(folder).text.partition("Warnings")[0]
    assert "Rows read: 6 = 2 valued + 1 rejected + 3 left out" in first_page
    assert "Rows left out (Valued <b>elsewhere</b>): 2" in first_page


def test_every_command_accounts_for_rows_left_out(reading, tmp_path):
    a = run(tmp_path / "a", BOOK, reading=reading, valuation_date="2024-12-31")
    flags = tmp_path / "a.csv", "--mapping", reading["mapping"], "--date", "2025-12-31"
    for command in ("validate",), ("run", "--out", tmp_path / "cli"):
        shown = vitalicia(*command, *flags, "--language", "es", expect=3).stdout
        assert "Filas leídas: 6 = 2 valoradas + 1 rechazadas + 3 excluidas" in shown
        assert "Filas excluidas (A test policy): 1" in shown
    refusal = vitalicia("explain", a, "1", "--item", "b", expect=2).stderr
    assert "(row 1) was left out by the mapping: Valued <b>elsewhere</b>" in refusal
    again = rerun(a, tmp_path / "again", "[best_estimate]\nrate = 0.03").summary()
    assert again.left_out_reasons == a.summary().left_out_reasons
    b = run(tmp_path / "b", [*BOOK[::-1][1:], BOOK[5] | {"line": "TEST"}], reading=reading)
    for command in "compare", "movement":
        found, lines = analysed(command, a, b, tmp_path / command)
        assert lines[["row_a", "row_b"]].fillna(0).values.tolist() == [[2, 4], [6, 0]]
        assert (found["roll_forward"]["exits"], found["roll_forward"]["entries"]) == (1, 0)
        assert any("the mapping left out of B: 4." in text for text in found["warnings"])


def test_a_portfolio_may_be_left_out_whole(reading, tmp_path):
    folder = run(tmp_path / "a", [BOOK[0], BOOK[4]], reading=reading)
    assert (folder.summary().policies, folder.summary().left_out) == (0, 2)
    for command in "compare", "movement":
        done = vitalicia(command, folder, folder, "--out", tmp_path / command, "--json")
        assert json.loads(done.stdout)["roll_forward"]["in_force_b"] == 0


@pytest.mark.parametrize("on_reject", ["raise", "keep"])
def test_value_gives_a_row_left_out_no_figures(on_reject, reading):
    rows = pd.DataFrame([BOOK[1], BOOK[2], BOOK[4]]).astype(str).replace("nan", "").fillna("")
    results = library.value(rows, "2025-12-31", reading=reading, on_reject=on_reject)
    assert results["status"].tolist() == ["in_force", "left_out", "left_out"]
    assert results["contractual_reserve"].isna().tolist() == [False, True, True]


def test_a_study_counts_a_death_once_however_many_covers_the_life_has(tmp_path):
    died = {"product": "term", "term_years": 10, "exit_date": "2024-05-01", "exit_cause": "death"}
    rows = [row("1", "life", **died), row("1", "rider", cover="accident", **died)]
    pd.DataFrame(rows).to_csv(file := tmp_path / "a.csv", index=False)
    basis = tmp_path / "basis.toml"
    basis.write_text("[covers.accident]\nfirst_order = 0.0004\nsecond_order = 0.0002")
    flags = "--from", "2021-01-01", "--to", "2025-12-31", "--basis", basis, "--json"
    study = json.loads(vitalicia("experience", file, *flags, "--out", tmp_path / "out").stdout)
    assert [study[name] for name in ("rows", "observed", "not_in_period", "covers")] == [2, 1, 0, 1]


def test_a_study_does_not_observe_rows_left_out(reading, tmp_path):
    died = {"exit_date": "2024-05-01", "exit_cause": "death"}
    pd.DataFrame([line | died for line in BOOK]).to_csv(file := tmp_path / "a.csv", index=False)
    flags = "--from", "2021-01-01", "--to", "2025-12-31", "--mapping", reading["mapping"]
    done = vitalicia("experience", file, *flags, "--out", tmp_path / "out", "--json", expect=3)
    study = json.loads(done.stdout)
    assert [study[name] for name in ("rows", "observed", "rejected", "left_out")] == [6, 2, 1, 3]
    assert study["repeated_ids"]["rows"] == 0


def test_the_largest_shortfalls_and_differences_name_their_item(tmp_path):
    rows = [row("1", "a", 3000, PM=1), row("1", "b", 2000, PM=1), row("2", "", PM=1)]
    folder = run(tmp_path / "a", rows, "[best_estimate]\nrate = 0.0\n", reconcile="PM")
    summary = folder.summary()
    for listed in summary.largest_shortfalls, summary.reconciliation.largest_differences:
        assert [(p.policy_id, p.item) for p in listed] == [("1", "a"), ("1", "b"), ("2", None)]
    labels = [cells[0] for cells in Report(tmp_path / "a").rows]
    assert (labels.count("1 / a"), labels.count("1 / b")) == (2, 2)

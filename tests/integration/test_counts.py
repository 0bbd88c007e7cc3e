"""Every count and total of a run, a comparison or a movement says what it is of."""

import csv
import json
import random
import shutil

import openpyxl
import pandas as pd
import pytest

import vitalicia as library
from small_runs import Report, folder_at, policy, run
from support import ROOT, vitalicia
from vitalicia.runs.totals import shared_ids

DATA = ROOT / "tests" / "data"
LEFT = {"exit_date": "2024-05-01"}


def term(policy_id, **changes):
    cover = {"product": "term", "term_years": 20, "premium_type": "level", "premium": 100}
    return policy(policy_id, 50_000, **cover | changes)


def lines(file):
    with file.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def sheet(folder, name):
    """The other filled cells of each row, by its first."""
    rows = openpyxl.load_workbook(folder / "summary.xlsx")[name].values
    filled = ([cell for cell in row if cell is not None] for row in rows)
    return {cells[0]: cells[1:] for cells in filled if cells}


def shown(output, title):
    """The words after the title, on the first line of a terminal that starts with it."""
    line = next(line.strip() for line in output.splitlines() if line.strip().startswith(title))
    return line.removeprefix(title).split()


def test_a_parallel_run_does_not_count_exits_as_matches(tmp_path):
    case, out = DATA / "field-cases" / "parallel-run-counts-exits", tmp_path / "out"
    flags = "--date", "2025-12-31", "--basis", case / "b.toml", "--reconcile", "PM", "--out", out
    done = vitalicia("run", case / "c.csv", *flags, "--language", "es", expect=3)
    assert "0,00 % (0 de 1 filas comparadas)" in done.stdout.replace("\xa0", " ")
    assert "Pólizas en vigor: 2\n" in done.stdout
    total = folder_at(out).summary().reconciliation.total
    assert (total.compared, total.within_tolerance, total.share_within_tolerance) == (1, 0, 0)
    assert (total.not_in_force, total.empty_cells) == (3, 1)
    (line,) = lines(out / "reconciliation.csv")
    assert (line["compared"], line["within_tolerance"], line["not_in_force"]) == ("1", "0", "3")
    assert "0 de 1 filas comparadas" in Report(out).text
    assert sheet(out, "Conciliación")["Total"][:2] == [1, 0]


def test_a_reserve_that_only_the_other_system_holds_is_compared(tmp_path):
    rows = [policy("held", theirs=500, **LEFT), policy("blank", theirs="", **LEFT)]
    rows += [term("expired", term_years=2, theirs=0), policy("garbled", theirs="?", **LEFT)]
    summary = run(tmp_path / "run", rows, reconcile="theirs").summary()
    total = summary.reconciliation.total
    assert (total.compared, total.compared_not_in_force, total.difference) == (1, 1, -500)
    assert (total.not_in_force, total.empty_cells, total.unreadable_cells) == (2, 0, 1)
    assert any("not in force here, but have a reserve in theirs: 1" in w for w in summary.warnings)


BOOK = [
    term("two covers"),
    policy("two covers", premium=7000),
    term("group", policy_count=10),
    term("group", policy_count=4),
    term("one cover left"),
    term("one cover left", **LEFT),
    policy("left", premium=9000, **LEFT),
    term("expired", term_years=2),
    term("to come", issue_date="2026-03-01"),
    term("paid", premium_years=5),
]


@pytest.mark.parametrize(
    ("language", "headline", "titles"),
    [
        (
            "en",
            "Policies in force: 13 (6 rows)",
            ["Summary", "Policies in force", "Yearly premiums in force"],
        ),
        (
            "es",
            "Pólizas en vigor: 13 (6 filas)",
            ["Resumen", "Pólizas en vigor", "Primas anuales en vigor"],
        ),
    ],
)
def test_the_headline_is_the_policies_in_force(tmp_path, language, headline, titles):
    pd.DataFrame(BOOK, dtype=object).to_csv(tmp_path / "book.csv", index=False)
    out = tmp_path / "out"
    flags = "--date", "2025-12-31", "--cashflows", "--language", language, "--out", out
    printed = vitalicia("run", tmp_path / "book.csv", *flags).stdout
    expected = {"policies": 13, "rows": 6, "yearly_premiums": 1600, "single_premiums": 7000}
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert summary["in_force"] == library.open_run(out).in_force == expected
    assert (summary["policies"], summary["policy_count"]) == (10, 22)
    assert headline in printed
    assert headline in Report(out).text
    assert shown(printed, titles[2]) in (["1,600.00"], ["1.600,00"])
    assert [sheet(out, titles[0])[title] for title in titles[1:]] == [[13], [1600]]
    total = lines(out / "summary.csv")[0]
    assert {name: float(total[f"{name}_in_force"]) for name in expected} == expected
    by_product = {g["product"]: g["policies_in_force"] for g in lines(out / "supervisory.csv")}
    assert by_product == {"annuity": "1", "term": "13"}
    assert summary["supervisory"]["total"]["in_force"] == expected


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"premium_growth": 0.1}, 100 * 1.1**5),
        ({"premium_profile": "steps"}, 300),
        ({"premium": "", "current_premium": 250, "premium_growth": 0.03}, 250),
        ({"premium": "", "current_premium": 250, "premium_profile": "steps"}, 250),
        ({"premium_years": 6}, 100),
        ({"premium_years": 5}, 0),
        ({"premium_type": "natural"}, 100),
        ({"product": "annuity", "deferral_years": 6}, 100),
        ({"product": "annuity", "deferral_years": 5}, 0),
        (
            {"product": "endowment", "stabilised_after_years": 3}
            | {"premium_growth": 0.05, "growth_rate": 0.05},
            100 * 1.05**2,
        ),
    ],
)
def test_a_yearly_premium_is_that_of_the_present_policy_year(tmp_path, changes, expected):
    folder = run(tmp_path / "run", [term("1", **changes)], "[profiles]\nsteps = [1, 2, 3]")
    in_force = folder.summary().in_force
    assert (in_force.rows, in_force.single_premiums) == (1, 0)
    assert in_force.yearly_premiums == pytest.approx(expected)


@pytest.mark.parametrize("by", [["agent", "term_years"], ["policy_count", "attained_age"]])
def test_policies_are_told_apart_in_every_group_for_any_chunks_and_order(tmp_path, monkeypatch, by):
    monkeypatch.setattr(shared_ids, "ROWS_IN_MEMORY", 70)
    pick = random.Random(1).choice
    rows = [
        term(
            str(pick(range(60))),
            sex=pick("MF"),
            agent=pick(["Ana", " Ana", "Luis", ""]),
            term_years=pick([2, 10, 20]),
            policy_count=pick([1, 2.5, 7]),
            birth_date=pick(["1955-03-01", "1980-03-01"]),
        )
        for _ in range(200)
    ]
    one = run(tmp_path / "one", rows, by=by, chunk_size=37).summary()
    other = run(tmp_path / "other", rows[::-1], by=by).summary()
    assert (one.in_force, one.by, one.combinations) == (
        other.in_force,
        other.by,
        other.combinations,
    )
    live = pd.DataFrame(rows).query("term_years > 2")
    live["agent"] = live["agent"].str.strip()
    live["attained_age"] = live["birth_date"].map({"1955-03-01": 70, "1980-03-01": 45})

    def expected(columns):
        largest = live.groupby([*columns, "policy_id"])["policy_count"].max()
        return sorted(largest.groupby(columns).sum())

    def found(groups):
        return sorted(group.in_force.policies for group in groups if group.in_force.rows)

    assert one.in_force.policies == live.groupby("policy_id")["policy_count"].max().sum()
    for column in ("sex", *by):
        assert found(one.by[column]) == expected([column])
    assert found(one.by["age_band"]) == expected(["birth_date"])
    assert found(one.combinations) == found(one.supervisory.groups) == expected(by)


@pytest.mark.parametrize(
    ("language", "exits", "entries", "title"),
    [
        ("en", "Exits, including expiries", "Entries", "Exits and entries"),
        ("es", "Bajas, incluidas las vencidas", "Altas", "Altas y bajas"),
    ],
)
def test_a_comparison_and_a_movement_count_the_same_exits(
    tmp_path, language, exits, entries, title
):
    old = [policy(f"left long ago {n}", **LEFT) for n in range(5)]
    both = [*old, policy("stays"), term("expires", term_years=6)]
    both += [policy("dies", exit_date="2026-06-01"), policy("starts", issue_date="2026-02-01")]
    a = [*both, policy("dropped"), policy("purged", **LEFT), policy("breaks"), policy("mends", -1)]
    b = [*both, policy("sold"), policy("came and went", **LEFT), policy("breaks", -1)]
    a = run(tmp_path / "a", a)
    b = run(tmp_path / "b", [*b, policy("mends")], valuation_date="2026-12-31")
    for command, record in ("compare", "comparison.json"), ("movement", "movement.json"):
        out = tmp_path / command
        printed = vitalicia(command, a, b, "--out", out, "--language", language).stdout
        assert json.loads((out / record).read_text(encoding="utf-8"))["roll_forward"] == {
            "in_force_a": 5,
            "exits": 3,
            "exits_by_status": {"exited": 1, "expired": 1, "absent": 1, "not_started": 0},
            "rejected_in_b": 1,
            "entries": 2,
            "entries_by_status": {"exited": 0, "expired": 0, "absent": 1, "not_started": 1},
            "rejected_in_a": 1,
            "in_force_b": 4,
        }
        words = [line.split() for line in printed.splitlines()]
        assert [*exits.split(), "-3"] in words
        assert [entries, "+2"] in words
        assert [exits, "−3"] in Report(out).rows
        assert (sheet(out, title)[exits], sheet(out, title)[entries]) == ([-3], [2])
    # The step has the row that B rejected, and not the one that expired.
    released = {"en": "Released in the exits step", "es": "Liberadas en el paso «Bajas»"}
    assert Report(out).row(released[language])[0] == "3"
    total = lines(tmp_path / "compare" / "comparison.csv")[0]
    assert (total["rows_in_force_a"], total["rows_in_force_b"]) == ("5", "4")
    fates = json.loads((out / record).read_text(encoding="utf-8"))["policies"]
    assert [(f["rows"], f["rows_in_force_a"]) for f in fates if f["fate"] == "exited"] == [(8, 2)]


def test_a_summary_without_the_totals_in_force_still_shows_and_compares(tmp_path):
    stored = shutil.copytree(DATA / "run-format-1" / "run", tmp_path / "stored")
    assert library.open_run(stored).in_force is None
    assert "policies_in_force" not in library.open_run(stored).summary
    live = int((pd.read_parquet(stored / "results")["status"] == "in_force").sum())
    later = run(tmp_path / "later", [term("1")], previous=str(stored))
    assert Report(later).row("Policies in force") == ["–", "1", "–", "–"]
    printed = vitalicia("compare", stored, later, "--out", tmp_path / "compared").stdout
    assert shown(printed, "Rows in force")[:2] == [str(live), "1"]
    assert shown(printed, "Yearly premiums in force") == ["-", "100.00", "-"]
    assert shown(printed, "Exits, including expiries") == [f"-{live}"]


def test_the_mean_accounting_rate_is_weighted_by_reserves_and_counts_the_curve(tmp_path):
    (tmp_path / "curve.csv").write_text("year,spot_rate\n1,0.025\n30,0.035\n")
    basis = "accounting_curve = 'curve.csv'\naccounting_curve_from = 2016-01-01"
    old = {"issue_date": "2010-03-01"}
    fund = {"product": "unit_linked", "account_value": 1e6, "term_years": 30}
    rows = [policy("low", technical_rate=0.01, **old), policy("high", policy_count=3, **old)]
    rows += [
        policy("curve", technical_rate=0.05),
        policy("fund", 0, **fund),
        policy("left", **LEFT),
    ]
    folder = run(out := tmp_path / "run", rows, basis, chunk_size=2)
    low, high, curve = pd.read_parquet(out / "results")["contractual_reserve"][:3]
    expected = (0.01 * low + 0.02 * high + 0.025 * curve) / (low + high + curve)
    summary = folder.summary()
    assert summary.mean_accounting_rate.model_dump() == pytest.approx(
        {"rate": expected, "reserves": low + high + curve}
        | {"reserves_on_curve": curve, "curve_rate": 0.025}
    )
    assert summary.one_year_cover is None
    assert Report(out).row("Mean accounting rate") == [f"{expected:.3%}"]
    assert sheet(out, "Summary")["Mean accounting rate"] == pytest.approx([expected])


def test_one_year_cover_shows_its_unissued_instalments_and_gross_unearned_premium(tmp_path):
    monthly = {"issue_date": "2025-10-01", "premium": 600, "premium_frequency": 12}
    book = pd.DataFrame([term("year", term_years=1, policy_count=2, **monthly), term("long")])
    book.to_csv(tmp_path / "book.csv", index=False)
    out = tmp_path / "out"
    printed = vitalicia("run", tmp_path / "book.csv", "--date", "2025-12-31", "--out", out).stdout
    cover = folder_at(out).summary().one_year_cover
    assert cover.unissued_instalments == pytest.approx(2 * 9 * 50)
    assert cover.gross_unearned_premium == pytest.approx(2 * 600 * 274 / 365)
    title = "Cover of a year or less: the year's unissued instalments"
    assert shown(printed, title) == Report(out).row(title) == ["900.00"]
    assert sheet(out, "Summary")[title] == pytest.approx([900])


def test_rows_that_stand_for_no_policy_leave_nothing_to_divide_by(tmp_path):
    rows = [term("1", policy_count=0, theirs=0), policy("1", policy_count=0, theirs=0)]
    keys = {"reconcile": "theirs", "cashflows": True, "process_risk": True, "by": ["sex"]}
    basis = "solvency = true\n[scenarios.low]\nrate_shift = -0.01"
    folder = run(tmp_path / "run", rows, basis, **keys)
    summary = folder.summary()
    assert (summary.in_force.policies, summary.in_force.rows, summary.rejected) == (0, 2, 0)
    assert summary.mean_accounting_rate is None
    assert summary.reconciliation.total.share_within_tolerance is None
    for command in "compare", "movement":
        vitalicia(command, folder, folder, "--out", tmp_path / command)
        assert "nan" not in Report(tmp_path / command).text.lower().split()

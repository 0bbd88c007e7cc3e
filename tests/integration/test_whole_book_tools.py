"""Covers, renewals, profit sharing and reinsurance through rerun, explain and experience."""

import shutil

import pandas as pd
import pytest
import tomli_w

from kernel import cases
from small_runs import Report, explain, policy, rerun, run
from spreadsheets import cells, edited, recalculated, stale_cells, workbook_of
from studies import study
from support import REFERENCE, vitalicia
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.runs.differences import basis_differences
from vitalicia.storage import Location

GIVEN = REFERENCE / "whole_book"
BASIS = (GIVEN / "basis.toml").read_text()
PRICES = ["single_premium", "pure_premium", "gross_premium", "contract_premium"]


def results(folder):
    return pd.read_parquet(f"{folder}/results").set_index("policy_id")


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    return shutil.copytree(GIVEN, tmp_path_factory.mktemp("whole") / "book")


@pytest.fixture(scope="module")
def book(place):
    return run(place / "run", place / "portfolio.csv", place / "basis.toml")


def changed(*pairs):
    text = BASIS
    for before, after in pairs:
        assert before in text
        text = text.replace(before, after, 1)
    return text


def test_the_stored_basis_has_every_key(book):
    given = read_basis(Location.of(GIVEN / "basis.toml"))
    stored = book.assumptions(book.manifest().basis)
    assert not list(basis_differences(given, stored, given.classes, 2025))
    assert stored.basis.treaties == given.basis.treaties
    report = Report(book)
    assert report.row("Cover illness, a claim ends the policy") == ["no"]
    assert report.row("Treaty surplus, retention") == ["60,000"]
    assert "Cover illness, a claim ends the policy: yes" in report.text
    assert "Profit sharing, share of the yield: 90" in report.text


def test_a_rerun_keeps_covers_as_sold_and_says_what_it_overruled(book, place):
    accident = BASIS[BASIS.index("[covers.accident]") : BASIS.index("[treaties.")]
    new = changed(
        ("factor = 1.5", "factor = 1.9"),
        ("until_age = 65", "until_age = 62"),
        ("ends_policy = true, until_age = 60", "ends_policy = false, until_age = 60"),
        ("factor = 2.0", "factor = 2.5"),  # a first order, which is also that cover's tariff
        (accident, ""),
    )
    kept = rerun(book, place / "kept", new)
    before, after = results(book), results(kept)
    pd.testing.assert_frame_equal(before[PRICES], after[PRICES])
    moved = before["contractual_reserve"] != after["contractual_reserve"]
    assert moved.any()
    assert (before["cover_illness"].notna() | (before["cover"] == "illness"))[moved].all()
    overruled = [w.split()[4] for w in kept.summary().warnings if "keep as sold" in w]
    assert sorted(overruled) == [
        "classes.renewable.covers.illness.ends_policy,",
        "covers.accident,",
        "covers.disability.tariff,",
        "covers.disability.until_age,",
    ]
    assert "The rate of claims differs" in Report(kept).text


def test_an_audit_trail_adds_up_to_both_reserves_and_the_recoverable(book):
    for policy_id in results(book).query("status == 'in_force'").index[:25]:
        found = explain(book, policy_id)
        assert found.sums == pytest.approx({n: found.results[n] for n in found.sums}, abs=1e-5)
        assert bool(found.reinsurance) == bool(found.results["reinsurance_recoverable"])


def test_the_trail_of_a_renewable_policy_has_one_contractual_year(book):
    found = explain(book, "000000")
    first, *later = found.years
    assert first["contractual_reserve"] == pytest.approx(found.results["contractual_reserve"])
    assert [year["contractual_reserve"] for year in later] == [None] * 20
    for place, year in enumerate(later):
        rest = sum(own["best_estimate_present_value"] for own in later[place:])
        for factor in ("survival", "persistency", "discount"):
            rest /= year[f"best_estimate_{factor}"]
        assert year["best_estimate_reserve"] == pytest.approx(rest)
    assert {"cover_illness", "guaranteed_renewal", "treaty"} <= found.assumptions.keys()
    assert "Net" in vitalicia("explain", book, "000000").stdout


def differences(sheets):
    lines = [row for row in sheets["Summary"][3:] if isinstance(row[2], float)]
    return max(abs(ours - engine) for _, ours, engine, *_ in lines)


def test_workbooks_of_the_whole_book_recalculate_to_the_cent(book, tmp_path):
    rows = (0, 1, 7, 10, 11, 12, 23, 24, 27, 28, 31, 36, 40, 44)
    workbooks = {row: workbook_of(book, f"{row:06d}") for row in rows}
    for row, fresh in recalculated(workbooks, tmp_path).items():
        assert differences(fresh) < 1e-3, row
        assert not stale_cells(cells(workbooks[row]), fresh), row


def test_so_do_renewals_and_bonuses_without_yearly_rates_or_without_deaths(tmp_path):
    for name, text in cases.FILES.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "none.csv").write_text("age,q\n" + "".join(f"{age},0\n" for age in range(110)))
    law, none = {"law": "de_moivre", "omega": 105}, {"file": "none.csv"}
    keys = {"guaranteed_renewal": True, "profit_sharing": {"share": 0.9, "volatility": 0.01}}
    keys |= {"first_order": law, "second_order": law, "tariff": law | {"omega": 95}}
    care = {"first_order": "PASEM2010", "second_order": "PASEM2010", "tariff_male_share": 0.5}
    care |= {"tariff": "PASEM2010", "care": {"incidence": [0.02], "mortality_factor": 3.0}}
    term = {"product": "term", "term_years": 9, "premium_type": "natural"}
    rows = [policy("1", **term), policy("2", **term, premium=0), policy("3", term_years=9)]
    rows.append(policy("4", product="care_annuity", term_years=9))
    classes = {"death": keys | {"lapse": [0.1]}, "survival": keys, "care": keys | care}
    on_laws = run(tmp_path / "laws", rows, tomli_w.dumps({"classes": classes}))
    basis = {"covers": {"own": {"first_order": 0.01, "second_order": 0.02}}}
    basis["classes"] = {"death": {"first_order": none, "second_order": none}}
    covered = [policy("5", **term, cover_own=9000, mortality_factor=1.5)]
    immortal = run(tmp_path / "immortal", covered, tomli_w.dumps(basis))
    workbooks = {n: workbook_of(immortal if n == "5" else on_laws, n) for n in "12345"}
    for key, fresh in recalculated(workbooks, tmp_path).items():
        assert differences(fresh) < 1e-3, key


def test_a_changed_rate_or_term_moves_the_workbook_as_a_rerun_does(place, tmp_path):
    terms = {"product": "whole_life", "premium_type": "level", "birth_date": "1956-01-10"}
    rows = [
        policy("1", 9e4, **terms, risk_class="with_profits", treaty="surplus", cover_accident=2e5)
    ]
    sold = run(place / "sold", rows, BASIS)
    new = changed(
        ("second_order = 0.00015", "second_order = 0.05"),
        ("volatility = 0.008", "volatility = 0.02"),
        ("retention = 60000.0", "retention = 25000.0"),
    )
    (after,) = results(rerun(sold, place / "after", new)).itertuples()
    changes = [
        ("Mortality", "Rate of accident, second order", 69, 0.05),
        ("Parameters", "Value", "Volatility of the yield", 0.02),
        ("Parameters", "Value", "Retention of the treaty", 25000),
    ]
    (fresh,) = recalculated({"1": edited(workbook_of(sold, "1"), changes)}, tmp_path).values()
    ours = {row[0]: row[1] for row in fresh["Summary"]}
    best, ceded = after.best_estimate_reserve, after.reinsurance_recoverable
    assert ours["Best estimate"] == pytest.approx(best, abs=1e-3)
    assert ours["Best estimate, net"] == pytest.approx(best - ceded, abs=1e-3)
    assert abs(best - results(sold)["best_estimate_reserve"].item()) > 100


def test_a_study_tests_death_alone_and_leaves_out_cover_rows(tmp_path):
    life = policy("1", product="term", term_years=30, exit_date=None, exit_cause=None, cover=None)
    died = life | {"policy_id": "2", "exit_date": "2024-06-01", "exit_cause": "death"}
    covers = "[covers.own]\nfirst_order = 0.2\nsecond_order = 0.1\nends_policy = true"
    rows = [life | {"cover_own": 500.0}, died | {"cover_own": None}]
    rows.append(died | {"policy_id": "3", "cover": "own"})
    for name in ("plain", "covered"):
        (tmp_path / name).mkdir()
    plain, covered = (
        study(tmp_path / "plain", [life, died]),
        study(tmp_path / "covered", rows, covers),
    )
    assert (covered.rows, covered.observed, covered.covers, covered.rejected) == (3, 2, 1, 0)
    assert covered.totals == plain.totals

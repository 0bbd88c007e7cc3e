import re
import shutil
import subprocess
import sys

import pytest

from small_runs import Report, policy, rerun, run, written
from support import REFERENCE
from vitalicia.runs.steps import aggregate as aggregator

HOSTILE = '<script>alert(1)</script>"><img src=x onerror=alert(1)>&amp;'
STRONGER_TABLE = '[classes.survival]\nfirst_order = "PER2020_Col_1er.orden"\ntariff_floor = false\n'


@pytest.fixture(scope="module")
def solvency(tmp_path_factory):
    files = REFERENCE / "solvency"
    out = tmp_path_factory.mktemp("report") / "run"
    return run(
        out, files / "portfolio.csv", files / "basis.toml", cashflows=True, process_risk=True
    )


def test_the_reserves_and_the_warnings_come_before_everything_else(solvency):
    report, summary = Report(solvency), solvency.summary()
    opening = report.text.partition(report.headings[0])[0]
    for name in "contractual_reserve", "best_estimate_reserve", "margin":
        assert written(summary.totals[name]) in opening
    assert len(summary.warnings) == 4
    assert all(warning.replace("`", "") in opening for warning in summary.warnings)
    assert report.headings == [
        "From contractual reserve to best estimate",
        "Floors of the contractual reserve",
        "Figures for the accounts",
        "By product, class and age",
        "Policies and premiums in force",
        "First- against second-order mortality",
        "Cash flows",
        "Capital",
        "Minimum capital",
        "Process risk",
        "Figures for the supervisor",
        "Largest shortfalls",
        "Basis and tables",
        "Limits",
        "Record of the run",
    ]


def test_the_figures_are_those_of_the_summary(solvency):
    report, summary = Report(solvency), solvency.summary()
    for name in "margin_mortality", "margin_interest", "margin_other":
        assert written(-summary.totals[name], "+") in report.text
    annuities = summary.by["product"][0]
    assert report.row("Annuity")[0] == str(annuities.in_force.rows)
    assert report.row("Annuity")[1] == f"{annuities.totals['contractual_reserve']:,.0f}"
    worst = summary.largest_shortfalls[0]
    assert report.row(worst.policy_id)[-1] == written(worst.amount)
    assert written(summary.capital.total) in report.text
    assert report.row("Standard deviation") == [written(summary.process_risk.standard_deviation)]


def test_the_cash_flows_shown_add_up_to_the_best_estimate(solvency):
    rows = Report(solvency).rows
    start = next(index for index, row in enumerate(rows) if row[0] == "Year")
    end = next(index for index, row in enumerate(rows) if index > start and row[0] == "Total")
    *periods, total = (int(row[-1].replace(",", "")) for row in rows[start + 1 : end + 1])
    assert total == round(solvency.summary().totals["best_estimate_reserve"])
    assert sum(periods) == pytest.approx(total, abs=len(periods) / 2)


def test_the_limits_and_the_simplified_risk_margin_are_spelt_out(solvency):
    report, summary = Report(solvency), solvency.summary()
    assert all(limit.replace("`", "") in report.text for limit in summary.limits)
    assert report.row("Risk margin, simplified") == [written(summary.capital.risk_margin.amount)]
    assert "risk margin: revision, market, operational, counterparty" in report.text


def test_the_basis_the_hashes_and_the_version_are_recorded(solvency):
    report, manifest = Report(solvency), solvency.manifest()
    for file in *manifest.portfolio, *manifest.basis, *manifest.outputs:
        assert file.sha256 in report.text
    assert f"vitalicia {manifest.program_version}" in report.text
    assert report.row("Cap on the accounting rate") == ["3%"]
    assert "Tariff: PASEM2010" in report.text
    assert "Lapse rates: 70%, 45%, 4%" in report.text


def test_the_page_needs_no_script_and_no_other_file(solvency):
    report = Report(solvency)
    assert "svg" in report.tags
    assert not report.tags & {"script", "link", "img", "iframe", "object"}
    assert not report.attributes & {"src", "href"}
    assert not re.search(r"url\(|@import|\bnan\b|\binf\b", report.source)


def test_users_text_stays_text(tmp_path):
    basis = f"""
        best_estimate.rate = -0.02
        [classes.'{HOSTILE}']
        first_order = {{ file = "<b>&.csv" }}
        second_order = "PASEM2010"
    """
    shutil.copy(REFERENCE / "tables" / "lx_JP.csv", tmp_path / "<b>&.csv")
    policies = [policy(HOSTILE, risk_class=HOSTILE) | {"<i>": ""}] * 2 + [policy("x", HOSTILE)]
    first = run(tmp_path / "<u>", policies, basis)
    second = rerun(first, tmp_path / "<s>", basis.replace("PASEM2010", "PASEM2020_Rel_1er.orden"))
    for report in Report(first), Report(second):
        assert not report.tags & {"script", "img", "b", "i", "u", "s"}
        assert "onerror" not in report.attributes
        assert [HOSTILE, "Annuity", "1"] in [row[:3] for row in report.rows]
        assert f"For example: {HOSTILE}" in report.text
    assert Report(second).row(f"Class {HOSTILE}: second-order table")[0] == "PASEM2010"


def test_with_every_row_rejected_no_reserve_is_shown_as_zero(tmp_path):
    policies = [policy("1", -1), policy("2", -2)]
    report = Report(run(tmp_path / "run", policies, "solvency = true", cashflows=True))
    assert report.headings == ["Rejected rows", "Basis and tables", "Limits", "Record of the run"]
    assert report.row("benefit") == ["is negative", "1", "2"]
    assert "No policy was valued" in report.text
    assert "0.00" not in report.text


def test_one_expired_policy_has_a_report(tmp_path):
    expired = [policy("1", term_years=1)]
    folder = run(tmp_path / "run", expired, "solvency = true", cashflows=True, process_risk=True)
    report = Report(folder)
    assert "Policies in force: 0 · Rows valued: 1" in report.text
    assert report.row("Expired") == ["0", *["0.00"] * 6, "–"]


def test_laws_and_care_are_drawn_and_named(tmp_path):
    basis = """
        [classes.care]
        first_order = { law = "gompertz_makeham", a = 0.001, b = 2e-5, c = 1.1, omega = 99.5 }
        second_order = { law = "de_moivre", omega = 110 }
        care = { incidence = [0.001, 0.0002], mortality_factor = 2.5 }
    """
    report = Report(run(tmp_path / "run", [policy("1", product="care_annuity")], basis))
    assert "Both sexes" in report.text
    assert "omega=99.5" in report.text
    assert "Care incidence: polynomial in age [0.001, 0.0002]" in report.text
    assert "Care mortality: × 2.5" in report.text
    assert not re.search(r"\bnan\b", report.source)


@pytest.mark.parametrize("reprice", [False, True])
def test_a_rerun_leads_with_what_changed_and_by_how_much(tmp_path, reprice):
    first = run(tmp_path / "first", [policy("1"), policy("2", 5000)])
    second = rerun(first, tmp_path / "second", STRONGER_TABLE, reprice=reprice)
    report = Report(second)
    assert report.headings[:2] == ["What changed in the basis", "By how much"]
    assert "PER2020_Col_1er.orden" in report.row("Class survival: first-order table")[1]
    assert ("Class survival: tariff table" in report.text) == reprice
    assert ("Contracts were repriced" in report.text) == reprice
    assert ("The tariff was kept" in report.text) != reprice
    a, b = (folder.summary().totals["contractual_reserve"] for folder in (first, second))
    assert report.row("Contractual reserve")[:3] == [written(a), written(b), written(b - a, "+")]
    assert (report.row("Control total: gross premium")[2] == "0.00") != reprice


def test_a_night_shows_its_movement(tmp_path):
    first = run(tmp_path / "first", [policy("1")], valuation_date="2025-12-30")
    report = Report(run(tmp_path / "second", [policy("1"), policy("2")], previous=str(first)))
    assert report.headings[0] == "Movement since the previous run"
    assert report.row("Valuation date")[:2] == ["2025-12-30", "2025-12-31"]
    assert report.row("Policies in force") == ["1", "2", "+1", "+100.00%"]
    assert report.row("Rows rejected") == ["0", "0", "0", "–"]
    assert "What else differs" not in report.text  # another date is no news


def test_damage_to_the_earlier_basis_does_not_cost_the_run(tmp_path):
    first = run(tmp_path / "first", [policy("1")])
    (first / "basis/basis.toml").write("")
    report = Report(rerun(first, tmp_path / "second", STRONGER_TABLE, reprice=True))
    assert "The earlier run's basis can no longer be read." in report.text
    assert report.row("Policies in force")[:2] == ["1", "1"]


def test_a_run_without_its_report_is_unfinished(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(aggregator, "write_report", full_disk)
    with pytest.raises(OSError, match="No space"):
        run(tmp_path / "run", [policy("1")])
    assert list(tmp_path.glob("run/unfinished-*/*/summary.json"))
    assert not (tmp_path / "run/manifest.json").exists()


def test_the_report_does_not_import_pandas(solvency):
    script = f"""
import sys
from vitalicia.runs.differences import Run
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.steps.aggregate import write_report
from vitalicia.storage import Location
import pyarrow.parquet as pq
folder = RunFolder(Location.of({str(solvency)!r}))
write_report(Run.read(folder), pq.ParquetFile((folder / "cashflows.parquet").uri).read())
sys.exit("pandas" in sys.modules)
"""
    before = Report(solvency).source
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
    assert Report(solvency).source == before

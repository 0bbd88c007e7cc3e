"""Rerun, compare, explain and the sample, on the contracts of a real book."""

import tomllib
from datetime import date

import pyarrow.parquet as pq
import pytest

from small_runs import Report, explain, policy, rerun, run
from vitalicia.analysis.comparison.comparing import compare_runs
from vitalicia.inputs.basis.basis_file import resolve_basis
from vitalicia.runs.as_sold import keep_tariff
from vitalicia.runs.previous_run import with_tariff_warning
from vitalicia.sample.book import write_sample
from vitalicia.storage import Location

SOLD_ON = """
profiles.waiting = [0.5, 1.0]
[classes.survival]
extra_payment_months = [7, 12]
loadings = { per_policy = 10.0 }
"""
PENSION = policy("1", benefit_profile="waiting", payment_frequency=14, policy_count=2.5)
ACCOUNT = policy("2", 0, product="unit_linked", account_value=5000)


def results(folder):
    return pq.read_table(f"{folder}/results").to_pylist()


def summary_of(folder):
    return folder.summary(folder.manifest())


def test_a_rerun_keeps_profiles_and_a_classs_settings_as_sold(tmp_path):
    before = run(tmp_path / "before", [PENSION], SOLD_ON)
    new = SOLD_ON.replace("0.5", "0.25").replace("[7,", "[3,").replace("10.0", "30.0")
    kept = rerun(before, tmp_path / "kept", new)
    assert results(kept) == results(before)
    warnings = " ".join(summary_of(kept).warnings)
    for key in "profiles.waiting", "survival.loadings", "survival.extra_payment_months":
        assert key in warnings
    assert "Months of the extra payments: July and December" in Report(kept).text
    assert Report(kept).row("Profile waiting") == ["0.5, 1"]


def test_a_rerun_warns_when_it_overrules_the_tariffs_care():
    def basis(**factors):
        keys = {key: {"incidence": [0.01], "mortality_factor": f} for key, f in factors.items()}
        return resolve_basis({"classes": {"survival": keys}}, Location.of("basis"))

    kept, warnings = keep_tariff(basis(care=3.0, tariff_care=4.0), basis(care=2.0))
    assert kept.classes["survival"].tariff_care.mortality_factor == 2
    assert ["classes.survival.tariff_care" in text for text in warnings] == [True]
    assert not keep_tariff(basis(care=3.0), basis(care=2.0))[1]


def test_a_night_names_the_changes_that_reprice_and_no_others(tmp_path):
    paying = PENSION | {"premium_type": "level", "deferral_years": 10}
    before = run(tmp_path / "before", [paying], SOLD_ON)
    new = SOLD_ON.replace("0.5", "0.25").replace("10.0", "30.0") + "tariff_floor = false"
    tonight = resolve_basis(tomllib.loads(new), Location.of("basis"))
    warning = " ".join(with_tariff_warning(summary_of(before), tonight, before).warnings)
    assert ": profiles.waiting, classes.survival.loadings.per_policy. " in warning


def test_a_comparison_takes_accounts_exits_and_policy_counts(tmp_path):
    a = run(tmp_path / "a", [PENSION | {"in_force": "yes"}], SOLD_ON)
    b = run(tmp_path / "b", [PENSION | {"in_force": "no"}, ACCOUNT], SOLD_ON)
    found = compare_runs(a, b, Location.of(tmp_path / "out"))
    assert (found.a.policy_count, found.b.policy_count) == (2.5, 3.5)
    new = found.by_presence["new"].change
    assert (new["gross_premium"], new["contractual_reserve"]) == (0, 5000)
    assert {group.name: group.total.policies_b for group in found.by["status"]} == {
        "in_force": 1,
        "exited": 1,
    }


def test_an_explanation_shows_what_the_basis_adds_to_a_contract(tmp_path):
    folder = run(tmp_path / "run", [PENSION, ACCOUNT], SOLD_ON)
    pension, account = explain(folder, "1"), explain(folder, "2")
    assert pension.assumptions["benefit_profile_multiples"] == "0.5, 1"
    assert pension.assumptions["extra_payment_months"] == "July and December"
    for found in pension, account:
        assert found.sums == pytest.approx({name: found.results[name] for name in found.sums})


@pytest.mark.parametrize("as_csv", [False, True])
def test_the_sample_is_in_force_on_real_premiums_and_shows_the_tariff_floor(tmp_path, as_csv):
    portfolio, _ = write_sample(Location.of(tmp_path), 2000, date(2025, 12, 31), as_csv=as_csv)
    summary = summary_of(run(tmp_path / "run", portfolio, tmp_path / "basis.toml"))
    assert (summary.rejected, summary.repriced_policies, summary.warnings) == (0, 0, [])
    assert [group.name for group in summary.by["status"]] == ["in_force"]
    assert summary.floors["tariff"].amount > 0
    assert min(summary.totals["time_value"], summary.bonus_balance) > 0
    assert [treaty.policies > 0 for treaty in summary.reinsurance.treaties] == [True, True]
    assert pq.read_table(tmp_path / "run" / "results")["cover_disability"].drop_null()

"""The checks on the figures, and the field cases that they and the stand-in columns answer."""

import json
import tomllib

import pandas as pd
import pytest

from small_runs import Report, policy, run
from support import ROOT, vitalicia
from vitalicia import value
from vitalicia.inputs.basis.slips import slip_warnings
from vitalicia.schemas.basis import Basis

CASES = ROOT / "tests" / "data" / "field-cases"
CHECKS = ("Premiums of", "Rows issued after", "The basis's")


def endowments(*premiums, **changes):
    """Their tariff's premium is 966.81 if it is paid monthly."""
    terms = {"product": "endowment", "sex": "M", "birth_date": "1980-03-15", "term_years": 25}
    terms |= {"issue_date": "2022-07-20", "premium_type": "level", "premium_frequency": 12}
    return [policy(f"P{n}", 30_000, premium=p, **terms | changes) for n, p in enumerate(premiums)]


def checks(folder):
    return [warning for warning in folder.summary().warnings if warning.startswith(CHECKS)]


def run_case(name, tmp_path, file="c.csv", basis="b.toml", mapping=None, **reading):
    reading |= {"mapping": str(CASES / name / mapping)} if mapping else {}
    out = tmp_path / f"{file}-{bool(mapping)}"
    folder = run(out, CASES / name / file, CASES / name / basis, reading=reading)
    return folder, pd.read_parquet(out / "results").round(2)


def test_a_monthly_premium_read_as_yearly_is_the_first_warning_everywhere(tmp_path):
    folder, results = run_case("instalment", tmp_path)
    assert results["contractual_reserve"].tolist() == [18_498.11, 3_537.65]
    first = folder.summary().warnings[0]
    assert "below half the tariff's: 1 of the 2 rows compared" in first
    assert "Policy 1 has 80.00, against 966.81. They look like instalments" in first
    assert first in Report(folder).text
    case = CASES / "instalment"
    command = "validate", case / "c.csv", "--date", "2025-12-31", "--basis", case / "b.toml"
    assert json.loads(vitalicia(*command, "--json").stdout)["warnings"][0] == first
    assert "Parecen primas del recibo" in vitalicia(*command, "--language", "es").stderr


def test_the_remedy_gives_the_yearly_premiums_reserve(tmp_path):
    (mapping := tmp_path / "m.toml").write_text('[columns]\ninstalment = "Prima"\n')
    _, results = run_case("instalment", tmp_path, mapping=mapping)
    assert results["contractual_reserve"][0] == 3_537.65


def test_an_extra_mortality_raises_the_reserve(tmp_path):
    _, results = run_case("extra-mortality", tmp_path)
    _, right = run_case("extra-mortality", tmp_path, "right.csv")
    assert results["contractual_reserve"].tolist() == right["contractual_reserve"].tolist()
    assert results["contractual_reserve"].tolist()[:2] == [8_279.05, 12_121.46]


def test_an_indexation_that_is_not_read_is_the_first_warning_until_it_is_mapped(tmp_path):
    folder, level = run_case("indexation-unread", tmp_path)
    assert "PCT_REVAL" in folder.summary().warnings[0]
    (mapping := tmp_path / "m.toml").write_text('[columns]\ngrowth_rate = "PCT_REVAL"\n')
    folder, growing = run_case(
        "indexation-unread", tmp_path, mapping=mapping, percent=["growth_rate"]
    )
    assert not any("PCT_REVAL" in warning for warning in folder.summary().warnings)
    assert growing["growth_rate"][0] == 0.02
    assert growing["contractual_reserve"][0] > 1.2 * level["contractual_reserve"][0]


def test_a_growing_annuity_says_which_years_amount_it_was_taken_for(tmp_path):
    folder, results = run_case("current-amount", tmp_path)
    assert results["contractual_reserve"][0] == 153_312.92
    assert all(word in folder.summary().warnings[0] for word in ("Renta anual", "current_benefit"))
    folder, results = run_case("current-amount", tmp_path, "c2.csv")
    assert results["contractual_reserve"][0] == 103_175.20
    assert not any("current_benefit" in warning for warning in folder.summary().warnings)


def test_an_extra_mortality_mapped_as_a_factor_is_the_first_warning(tmp_path):
    folder, _ = run_case("extra-mortality", tmp_path, mapping="m.toml")
    assert "name the column as extra_mortality" in folder.summary().warnings[0]


def test_a_paid_up_policy_pays_nothing_and_is_not_repriced(tmp_path):
    folder, results = run_case("paid-up", tmp_path, mapping="m2.toml")
    reserves = results[["contractual_reserve", "best_estimate_reserve"]].values.tolist()
    assert reserves[:3] == [[16_620.43, 15_868.11]] * 3
    summary = folder.summary()
    assert (summary.repriced_policies, summary.in_force.yearly_premiums) == (0, 640)
    assert checks(folder) == []


@pytest.mark.parametrize(
    ("basis", "words"),
    [
        ("comma.toml", ("classes.death.lapse is [0, 1]", "0%, 100%", "write [0.1]")),
        ("admin.toml", ("loadings.administration is 0.1", "means 10%", "write 0.001")),
    ],
)
def test_a_slip_in_the_basis_is_the_first_warning(basis, words, tmp_path):
    first = run_case("basis-slips", tmp_path, basis=basis)[0].summary().warnings[0]
    assert all(word in first for word in words), first


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("technical_rate = 0.2", "technical_rate"),
        ("[classes.death.best_estimate]\ninvestment_expense = 0.1", "classes.death.best_est"),
        ("[classes.death]\nlapse = [0,1, 0,1]", "classes.death.lapse"),
        ("[classes.death]\nlapse = [1]", "classes.death.lapse"),
        ("[classes.death]\nsecond_order = { table = 'PASEM2010', factor = 80 }", "classes.death"),
        ("[scenarios.up]\nlapse = 50", "scenarios.up.lapse"),
        ("[covers.accident]\nfirst_order = 0.4\nsecond_order = 0.0003", "covers.accident.first"),
        ("technical_rate = 0.06\n[loadings]\nadministration = 0.005\nacquisition = 0.4", None),
        ("[classes.death]\nlapse = [0, 0.1, 0.1, 1]\nsurrender_share = [0, 1]", None),
        ("[classes.death]\nlapse = [0, 0]\n[profiles]\nlapse = [0, 1]", None),
    ],
)
def test_only_a_key_far_outside_practice_is_named(text, key):
    warnings = slip_warnings(Basis.parse(tomllib.loads(text), "basis"))
    assert [w.startswith(f"The basis's {key}") for w in warnings] == [True] * bool(key)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (endowments(500, 1900, 960), None),
        (endowments(80, 960, 960), None),
        (endowments(0, 0, "", 960), None),
        (endowments(80, 80, exit_date="2024-01-01"), None),
        (endowments(80, 80, premium_years=2), None),
        (endowments(960, 5000, 5000), "above twice the tariff's: 2 of the 3 rows compared"),
        (endowments(80, 80, premium_frequency=1), "may be instalments with no premium_frequency"),
        (endowments(80, policy_count=7), "Policy P0 has 80.00, against 966.81"),
        (endowments(80) + endowments(950, 950, premium_frequency=1), "look like instalments"),
        (endowments(960, 960) + endowments(9, risk_class="death_linked"), "class death_linked"),
    ],
)
def test_premiums_are_judged_by_product_and_class(rows, words, tmp_path):
    found = checks(run(tmp_path / "out", rows))
    assert [words in warning for warning in found] == [True] * bool(words)


def test_more_than_one_row_in_a_hundred_issued_later_is_a_warning(tmp_path):
    later = [policy(f"L{n}", issue_date="2026-03-01") for n in range(2)]
    rows = [policy(str(n)) for n in range(99)]
    assert checks(run(tmp_path / "one", rows + later[:1])) == []
    (warning,) = checks(run(tmp_path / "two", rows + later))
    assert "no reserve: 2 of the 101 valued, such as policy L0" in warning


def test_the_checks_do_not_depend_on_the_chunks(tmp_path):
    rows = endowments(960, 960, 81, 82, 83) + endowments(80, 80, issue_date="2026-03-01")
    whole, *others = (checks(run(tmp_path / f"o{n}", rows, chunk_size=n)) for n in (100, 1, 3))
    assert others == [whole, whole]
    assert len(whole) == 2
    assert "3 of the 5 rows compared. Policy P2 has 81.00" in whole[0]


def test_no_check_fires_on_the_sample(tmp_path):
    vitalicia("sample", "--policies", 5000, cwd=tmp_path)
    sample = tmp_path / "sample"
    assert checks(run(tmp_path / "out", sample / "portfolio.parquet", sample / "basis.toml")) == []


def test_a_table_valued_in_memory_gets_the_same_checks():
    rows = [*endowments(80), policy("late", issue_date="2026-03-01")]
    with pytest.warns(UserWarning, match="Premiums of|Rows issued after") as caught:
        value(pd.DataFrame(rows), "2025-12-31")
    far, later = sorted(str(warning.message) for warning in caught)
    assert "Policy P0 has 80.00, against 966.81. They look like instalments" in far
    assert "1 of the 2 valued, such as policy late" in later
    assert "--" not in far + later

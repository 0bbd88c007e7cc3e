"""The analysis of movement, against ordinary valuations."""

import json
import math
import os
import pty
import shutil
import subprocess
import tomllib

import jsonschema
import numpy as np
import pandas as pd
import pytest
import tomli_w

import vitalicia as api
from policies import reference
from small_runs import Report, policy, rerun, run, written
from support import COMMAND, REFERENCE, ROOT, vitalicia
from vitalicia.analysis.comparison import matching
from vitalicia.analysis.movement.pipeline import MovementPipeline
from vitalicia.errors import InputError, RunError
from vitalicia.runs.local import work_locally
from vitalicia.schemas.movement import BOTH_RESERVES, STEPS, MovementJob

START, END = "2025-12-31", "2026-09-20"
TWO = list(BOTH_RESERVES)


def pipeline(a, b, out, **keys):
    keys |= {"run_a": str(a), "run_b": str(b), "out": str(out), "valuation_date": END}
    return MovementPipeline(MovementJob(version=1, kind="movement", id="m", **keys))


def move(a, b, out, **keys):
    found = work_locally(pipeline(a, b, out, **keys), workers=1)
    return found, pd.read_parquet(out / "policies").set_index("policy_id")


def moved(found):
    return {line.step for line in found.steps[1:-1] if any(line.amounts)}


def run_frame(out, policies, basis, date=START):
    policies.to_csv(out.with_suffix(".csv"), index=False)
    return run(out, out.with_suffix(".csv"), basis, valuation_date=date)


def basis_text(name):
    text = (REFERENCE / name / "basis.toml").read_text()
    for file in ("curve.csv", "select.csv", "disability.csv"):
        text = text.replace(f'"{file}"', json.dumps(str(REFERENCE / name / file)))
    return text


def edited(text, *changes):
    """Each change maps dotted keys to their values."""
    keys = tomllib.loads(text)
    for path, value in (item for change in changes for item in change.items()):
        *parents, last = path.split(".")
        table = keys
        for parent in parents:
            table = table.setdefault(parent, {})
        table[last] = value
    return tomli_w.dumps(keys)


BASIS = """
accounting_rate_cap = 0.018
[loadings]
administration = 0.001
acquisition = 0.02
[best_estimate]
rate = 0.025
inflation = 0.02
[classes.death]
tariff = "PASEM2020_NoRel_1er.orden"
lapse = [0.1, 0.05]
surrender_share = 0.9
[classes.survival]
tariff = "PER2020_Ind_1er.orden"
"""
CHANGES = {
    "mortality": [
        {"classes.death.second_order": "PASEM2010"},
        {"classes.survival.first_order": {"table": "PER2020_Ind_1er.orden", "factor": 0.9}},
    ],
    "lapses_and_expenses": [
        {"classes.death.lapse": [0.2]},
        {"classes.death.surrender_share": 0.5},
        {"best_estimate.expense": 30.0},
        {"best_estimate.inflation": 0.04},
        {"classes.death.best_estimate.commission": 0.1},
        {"accounting_expense": 90.0},
    ],
    "interest": [
        {"accounting_rate_cap": 0.01},
        {"accounting_rate_cap_from": pd.Timestamp("2015-01-01").date()},
        {"accounting_curve": str(REFERENCE / "catalogue" / "curve.csv")},
        {"best_estimate.rate": 0.03},
        {"classes.survival.best_estimate.curve": str(REFERENCE / "catalogue" / "curve.csv")},
    ],
    "other_basis": [
        {"loadings.administration": 0.002},
        {"age_basis": "last"},
        {"classes.death.tariff": "PASEM2010"},
    ],
}


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    policies = reference("core")[0].astype({"benefit": float})
    return policies, run_frame(tmp_path_factory.mktemp("core") / "a", policies, BASIS)


def test_each_step_is_the_difference_of_two_ordinary_valuations(core, tmp_path, monkeypatch):
    monkeypatch.setattr(matching, "ROWS_IN_MEMORY", 100)
    opening, a = core
    staying = opening[30:]
    updated = staying.assign(benefit=staying["benefit"] * ([1, 1.1] * 185))
    new = opening[:20].assign(policy_id=[f"new {n}" for n in range(20)])
    closing = pd.concat([updated, new]).sample(frac=1, random_state=1)
    bases = [BASIS]
    for changes in CHANGES.values():
        bases.append(edited(bases[-1], *changes))
    b = run_frame(tmp_path / "b", closing, bases[-1], END)
    found, lines = move(a, b, tmp_path / "out", chunk_size=70)

    def valued(policies, date, basis):
        (file := tmp_path / "step.toml").write_text(basis)
        results = api.value(policies, date, file).set_index("policy_id")
        return results[TWO].reindex(lines.index, fill_value=0.0)

    levels = [valued(opening, START, BASIS), valued(staying, START, BASIS)]
    levels += [valued(staying, END, BASIS), *(valued(updated, END, basis) for basis in bases)]
    levels.append(valued(closing, END, bases[-1]))
    assert len(lines) == 420
    assert moved(found) == set(STEPS[1:])
    for line, before, after in zip(found.steps, [0, *levels], levels, strict=False):
        ours = lines[[f"{name}_{line.step}" for name in TWO]].to_numpy()
        np.testing.assert_allclose(ours, after - before, rtol=0, atol=1e-6)
        assert line.amounts == pytest.approx(tuple((after - before).sum()), abs=1e-5)
    for name in TWO:
        *steps, last = (getattr(line, name) for line in found.steps)
        assert (steps[0], last) == (a.summary().totals[name], b.summary().totals[name])
        assert math.fsum(steps) == pytest.approx(last, abs=1e-7)

    table = pd.read_csv(tmp_path / "out" / "movement.csv")
    cents = (table.set_index(["by", "group", "step"])[TWO] * 100).round()
    summed = cents.drop("closing", level="step").groupby(["by", "group"]).sum()
    assert summed.equals(cents.xs("closing", level="step").sort_index())
    assert set(table["by"]) == {"total", "product", "risk_class"}
    schema = json.loads((ROOT / "schemas" / "movement.schema.json").read_text())
    jsonschema.validate(json.loads((tmp_path / "out" / "movement.json").read_text()), schema)
    assert Report(tmp_path / "out").row("Closing")[-1] == written(last)
    assert move(a, b, tmp_path / "whole")[0] == found


@pytest.mark.parametrize(("step", "change"), [(s, c) for s in CHANGES for c in CHANGES[s]])
def test_a_change_to_one_thing_lands_in_one_step(core, tmp_path, step, change):
    b = run_frame(tmp_path / "b", core[0], edited(BASIS, change))
    assert moved(move(core[1], b, tmp_path / "out")[0]) == {step}


def test_so_does_a_change_of_date_or_of_rows(core, tmp_path):
    policies, a = core
    for step, rows, date in (
        ("time", policies, END),
        ("data", policies.assign(sex="F"), START),
        ("exits", policies[5:], START),
        ("new_business", pd.concat([policies, policies[:9].assign(policy_id="new")]), START),
    ):
        b = run_frame(tmp_path / step, rows, BASIS, date)
        assert moved(move(a, b, tmp_path / f"out-{step}")[0]) == {step}


def test_prices_stay_as_in_a_until_other_basis(tmp_path):
    policies = [policy("1", product="whole_life", premium_type="level")]
    a, table = run(tmp_path / "a", policies), '[classes.death]\nfirst_order = "PASEM2010"'
    as_sold = move(a, rerun(a, tmp_path / "b", table), tmp_path / "as-sold")[0]
    repriced = move(a, run(tmp_path / "c", policies, table), tmp_path / "repriced")[0]
    assert (moved(as_sold), moved(repriced)) == ({"mortality"}, {"mortality", "other_basis"})
    assert as_sold.steps[4] == repriced.steps[4]


@pytest.mark.parametrize("name", ["catalogue", "real_book", "accounts", "whole_book"])
def test_results_hold_every_input(tmp_path, name):
    policies, text = reference(name)[0], basis_text(name)
    a = run_frame(tmp_path / "a", policies, text)
    twin = run_frame(tmp_path / "twin", policies, text)
    b = run_frame(tmp_path / "b", policies, edited(text, {"accounting_rate_cap": 0.001}))
    # With a change in a later step too, `interest` is valued and not read from B.
    later = edited(text, {"accounting_rate_cap": 0.001, "loadings.per_policy": 7.5})
    c = run_frame(tmp_path / "c", policies, later)
    for file in tmp_path.glob("*.csv"):
        file.unlink()
    assert not moved(move(a, twin, tmp_path / "none")[0])
    read, valued = (move(a, run, tmp_path / f"to-{run.location.name}")[0] for run in (b, c))
    assert moved(read) == {"interest"}
    assert valued.steps[6].amounts == pytest.approx(read.steps[6].amounts, abs=1e-6)
    assert not valued.warnings


def test_time_keeps_the_amounts_that_a_derived_and_grows_the_balance(tmp_path):
    grows = {"product": "endowment", "term_years": 20, "premium_type": "level", "policy_count": 3}
    grows |= {"growth_rate": 0.03, "premium_growth": 0.02}
    saves = {"product": "savings", "account_fee": 0.01, "issue_date": "2020-12-31"}

    def book(years):
        current = {"current_benefit": 5000 * 1.03**years, "current_premium": 300 * 1.02**years}
        balance = 7000 * (1.02 * 0.99) ** years
        return [policy("1", "", **grows, **current), policy("2", 0, **saves, account_value=balance)]

    a = run(tmp_path / "a", book(0))
    b = run(tmp_path / "b", book(2), valuation_date="2027-12-31")
    lines = move(a, b, tmp_path / "out")[1]
    assert (lines["contractual_reserve_time"].abs() > 100).all()
    np.testing.assert_allclose(lines[[f"{name}_data" for name in TWO]], 0, atol=1e-8)


def test_the_remainder_of_time_is_the_effect_of_having_survived(tmp_path):
    law = '{ law = "de_moivre", omega = 100 }'
    basis = (
        f"[best_estimate]\nrate = 0.03\nexpense = 10.0\n[classes.survival]\nsecond_order = {law}"
    )
    annuity = [policy("1", birth_date="1955-12-31", issue_date="2020-12-31")]
    a = run(tmp_path / "a", annuity, basis)
    b = run(tmp_path / "b", annuity, basis, valuation_date="2026-12-31")
    found = move(a, b, tmp_path / "out")[0]
    opening, closing = (found.steps[n].best_estimate_reserve for n in (0, -1))
    assert dict(found.best_estimate_time) == pytest.approx(
        {"premiums": 0, "surrenders": 0, "restated": 0, "benefits": -1000 * 29 / 30}
        | {"expenses": -10, "interest": 0.03 * (opening - 10), "remainder": closing / 30}
    )


@pytest.mark.parametrize(
    ("interest", "rate"),
    [("", 0.02), ("accounting_rate_cap = 0.015", 0.015), ('accounting_curve = "low.csv"', 0.01)],
)
def test_the_contractual_reserve_earns_its_own_interest(tmp_path, interest, rate):
    (tmp_path / "low.csv").write_text("year,spot_rate\n1,0.01\n50,0.01\n")
    basis = f"{interest}\n[loadings]\nper_policy = 10.0\n[best_estimate]\nrate = 0.03\n"
    basis += '[classes.survival]\nfirst_order = { law = "de_moivre", omega = 100 }'
    annuity = [policy("1", birth_date="1955-12-31", issue_date="2020-12-31")]
    a = run(tmp_path / "a", annuity, basis)
    b = run(tmp_path / "b", annuity, basis, valuation_date="2026-12-31")
    found = move(a, b, tmp_path / "out")[0]
    opening, closing = (found.steps[n].contractual_reserve for n in (0, -1))
    assert dict(found.contractual_time) == pytest.approx(
        {"premiums": 0, "floors": 0, "restated": 0, "benefits": -1000 * 29 / 30}
        | {"expenses": -10, "interest": rate * (opening - 10), "remainder": closing / 30}
    )


def test_without_exits_the_expected_flows_leave_no_remainder(tmp_path):
    """Unexpired expenses, allocated bonuses and a floor that binds are all accounted for."""
    (tmp_path / "none.csv").write_text("age,q\n" + "".join(f"{age},0\n" for age in range(110)))
    basis = "unexpired_expenses = true\n[loadings]\nper_policy = 24.0\ninitial = 0.9\n"
    basis += '[classes.death]\nfirst_order = { file = "none.csv" }\n'
    basis += 'second_order = { file = "none.csv" }\nbest_estimate = { rate = 0.03 }'
    terms = {"product": "endowment", "term_years": 15, "premium_type": "level"}
    book = [policy("1", 9000, **terms, bonus_balance=500, surrender_value=3300)]
    a = run(tmp_path / "a", book, basis)
    b = run(tmp_path / "b", book, basis, valuation_date="2026-09-01")
    found = move(a, b, tmp_path / "out")[0]
    assert found.contractual_time.floors < -20
    assert found.best_estimate_time.expenses == pytest.approx(-16, abs=0.1)
    # The expense that the closing reserve holds was due earlier, by half a year of interest.
    assert abs(found.contractual_time.remainder) < 0.2
    assert abs(found.best_estimate_time.remainder) < 0.2


@pytest.fixture(scope="module")
def whole_book(tmp_path_factory):
    policies, text = reference("whole_book")[0], basis_text("whole_book")
    return policies, text, run_frame(tmp_path_factory.mktemp("whole") / "a", policies, text)


@pytest.mark.parametrize(
    ("step", "change"),
    [
        ("mortality", {"covers.accident.second_order": 0.0003}),
        ("mortality", {"covers.disability.first_order.factor": 1.3}),
        ("lapses_and_expenses", {"classes.funds.best_estimate.investment_expense": 0.004}),
        ("other_basis", {"covers.disability.tariff.factor": 1.6}),
        ("other_basis", {"covers.disability.until_age": 60}),
        ("other_basis", {"covers.accident.ends_policy": True}),
        ("other_basis", {"classes.renewable.guaranteed_renewal": False}),
        ("other_basis", {"classes.with_profits.profit_sharing.share": 0.8}),
        ("other_basis", {"classes.funeral.collective": False}),
        ("other_basis", {"classes.funds.future_premiums": True}),
        ("other_basis", {"unexpired_expenses": False}),
        (None, {"treaties.surplus.price": 1.3}),
    ],
)
def test_each_key_of_the_whole_book_has_its_step_and_is_named(whole_book, tmp_path, step, change):
    policies, text, a = whole_book
    b = run_frame(tmp_path / "b", policies, edited(text, change))
    found = move(a, b, tmp_path / "out")[0]
    assert moved(found) == {step} - {None}
    (key,) = change
    assert [d.key for d in found.differences if d.key != "portfolio"] == [
        key.removesuffix(".factor")
    ]


def test_exits_and_time_are_split_in_every_group(whole_book, tmp_path):
    policies, text = whole_book[:2]
    policies = policies.assign(ramo=["vida", "=decesos", "", "ahorro"] * 80)
    a = run_frame(tmp_path / "a", policies, text)
    causes = ["death"] * 20 + ["lapse"] * 30 + [""] * 260
    dates = [cause and "2026-03-01" for cause in causes]
    later = policies[10:].assign(exit_cause=causes, exit_date=dates)
    b = run_frame(tmp_path / "b", later, text, END)
    found, lines = move(a, b, tmp_path / "out", by=["Ramo", "sex"], chunk_size=90)
    opening = pd.read_parquet(tmp_path / "a" / "results")
    assert not found.warnings
    spans = {"death": slice(10, 30), "lapse": slice(30, 60), "not_listed": slice(10)}
    for line, (cause, span) in zip(found.exits, spans.items(), strict=True):
        assert (line.cause, line.rows_in_force_a) == (
            cause,
            sum(opening[span].status == "in_force"),
        )
        assert line.amounts == pytest.approx(tuple(-opening[span][TWO].sum()))
    assert (lines["exit_cause"] == "lapse").sum() == 30
    sums = opening.fillna({"ramo": ""}).groupby(["ramo", "sex"])[TWO].sum()
    assert (found.by_columns, len(found.groups)) == (["ramo", "sex"], 8)
    for group in found.groups:
        assert group.steps[0].amounts == pytest.approx(tuple(sums.loc[tuple(group.cells)]))
        own = lines[lines["group"] == group.name]["contractual_reserve_time"].sum()
        assert sum(dict(group.contractual_time).values()) == pytest.approx(own)
    keys = ["by", "group", "step"]
    steps = pd.read_csv(tmp_path / "out" / "movement.csv").set_index(keys)[TWO]
    parts = pd.read_csv(tmp_path / "out" / "movement_parts.csv").groupby(keys)[TWO].sum()
    np.testing.assert_allclose(parts, steps.loc[parts.index], rtol=0, atol=1e-6)
    assert Report(tmp_path / "out").row("Deaths")[1] == written(found.exits[0].amounts[0])
    with pytest.raises(InputError, match="there is no column 'ramo'"):
        move(whole_book[2], b, tmp_path / "none", by=["ramo"])


def test_every_fate_is_told_apart(tmp_path):
    own = '[classes.own]\nfirst_order = "PASEM2010"\nsecond_order = "PASEM2010"'
    names = ["continuing", "all_in_data", "exited", "left", "rejected_in_b"]
    a = [*map(policy, names), policy("rejected_in_a", -1), policy("neither", -1)]
    b = [policy("continuing"), policy("all_in_data", risk_class="own"), policy("new")]
    b += [policy("left", exit_date="2026-02-01", exit_cause="death"), policy("rejected_in_b", -1)]
    b += [policy("rejected_in_a"), policy("neither", -1)]
    runs = run(tmp_path / "a", a), run(tmp_path / "b", b, own, valuation_date=END)
    found, lines = move(*runs, tmp_path / "out", chunk_size=1)
    fates = {name: name for name in (*names, "new", "rejected_in_a")} | {"left": "exited"}
    assert lines["fate"].to_dict() == fates
    lone = lines.loc["all_in_data"].filter(like="contractual_reserve_").to_numpy()
    assert lone.tolist() == [lone[0], 0, 0, lone[-1] - lone[0], 0, 0, 0, 0, 0, lone[-1]]
    assert found.steps[1].contractual_reserve == pytest.approx(-3 * lone[0])
    later = lines["contractual_reserve_closing"]["new"]
    assert [r.contractual_reserve for r in found.rejected] == pytest.approx([-lone[0], later])
    assert [": 1. " in warning for warning in found.warnings] == [True] * 3
    moved_in = next(group for group in found.by["risk_class"] if group.name == "own")
    assert moved_in.steps[3].amounts == moved_in.steps[-1].amounts != (0, 0)
    assert Report(tmp_path / "out").row("of which rejected in B")[1] == written(-lone[0])


def test_a_stored_run_of_the_first_version_as_a(tmp_path):
    stored = shutil.copytree(ROOT / "tests" / "data" / "run-format-1", tmp_path / "stored")
    old = stored / "run"
    job = json.loads((old / "job.json").read_text())
    reading = job["reading"] | {"mapping": str(stored / "mapping.toml")}
    keys = {"reading": reading, "valuation_date": job["valuation_date"]}
    b = run(tmp_path / "b", stored / "cartera.csv", old / "basis" / "basis.toml", **keys)
    found = move(old, b, tmp_path / "out")[0]
    totals = json.loads((old / "summary.json").read_text())["totals"]
    assert found.steps[0].amounts == tuple(totals[name] for name in TWO)
    change = [b.summary().totals[name] - totals[name] for name in TWO]
    assert found.steps[2].amounts == found.restated.amounts == pytest.approx(change, abs=1e-6)
    assert moved(found) == {"time"}
    assert "Run A is by vitalicia 1.0.0" in found.warnings[0]
    assert not moved(move(old, old, tmp_path / "none")[0])


def test_unusable_runs_and_folders_are_refused(tmp_path):
    a, out = run(tmp_path / "a", [policy("1")]), tmp_path / "out"
    b = run(tmp_path / "b", [policy("1")], valuation_date=END)
    with pytest.raises(InputError, match="name the earlier run first"):
        move(b, a, out)
    with pytest.raises(InputError, match="within the run"):
        move(a, b, tmp_path / "a" / "out")
    first = move(a, b, out)[0]
    with pytest.raises(InputError, match="holds another movement"):
        move(a, a, out)
    with pytest.raises(RunError, match="another writer has taken over"):
        pipeline(a, a, out).aggregate(None)
    part = tmp_path / "a" / "results" / "part-000000.parquet"
    part.write_bytes(part.read_bytes().replace(np.float64(1000).tobytes(), bytes(8)))
    with pytest.raises(InputError, match=r"part-000000\.parquet has been changed"):
        move(a, a, out, overwrite=True)
    assert (out / "movement.json").read_text() == first.to_json()
    assert not list(out.glob("unfinished*"))


def test_an_unfinished_movement_is_resumed_without_its_lost_chunk(core, tmp_path):
    b = run_frame(tmp_path / "b", core[0], BASIS, END)
    begun = pipeline(core[1], b, tmp_path / "out", chunk_size=100)
    token = begun.split().token
    for index in range(4):
        begun.value_chunk(token, index)
    next((tmp_path / "out").glob("*/policies/part-000002.parquet")).write_bytes(b"")
    with pytest.raises(RunError, match=r"chunk 2 .* is missing or damaged"):
        begun.aggregate(token)
    assert [chunk.index for chunk in begun.split().missing] == [2]
    shown = vitalicia("resume", tmp_path / "out").stdout
    whole = move(core[1], b, tmp_path / "whole")[0]
    assert begun.aggregate(token) == whole
    assert f"{whole.steps[-1].contractual_reserve:,.2f}" in shown


@pytest.mark.parametrize(("command", "rows"), [("movement", 400), ("compare", 800)])
def test_a_terminal_shows_progress(core, tmp_path, command, rows):
    screen, terminal = pty.openpty()
    arguments = [*COMMAND, command, str(core[1]), str(core[1]), "--out", tmp_path / "out"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    subprocess.run(arguments, stderr=terminal, env=environment, check=True)
    os.set_blocking(screen, False)
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert f"{rows} of {rows} rows" in shown

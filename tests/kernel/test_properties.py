"""What must hold for any policy, on seeded books with every product and column."""

import tomllib
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import tomli_w

from oracle.random_policies import book
from policies import TODAY, frame, random_lives, reference, run, run_reference
from support import REFERENCE
from valuing import EVERY_OUTPUT, assert_close, decoded, figures
from vitalicia.api import load_basis
from vitalicia.runs.steps import value_chunk
from vitalicia.schemas.columns import Product, column_named
from vitalicia.valuation import engine, sharing
from vitalicia.valuation.ledger import BASES, ITEMS, net_present_value
from vitalicia.valuation.outcome import Fault

RESERVES = ("contractual_reserve", "best_estimate_reserve")
MONTHLY = {"cashflows": True, "cash_flow_step": "month"}


def assert_identical(found, expected, order=slice(None)):
    for name, values in expected.items():
        np.testing.assert_array_equal(found[name], values[order], err_msg=name)


@pytest.mark.parametrize("seed", range(100, 112))
def test_yearly_and_monthly_steps_are_equal(tmp_path, seed):
    path, day, policies = book(seed, tmp_path, 120, plain=seed % 3 == 0)
    yearly = figures(policies, day, path, **EVERY_OUTPUT)
    assert yearly["valid"].sum() > 60
    assert_close(figures(policies, day, path, monthly_steps=True, **EVERY_OUTPUT), yearly, 1e-10)


@pytest.mark.parametrize("seed", range(120, 126))
def test_monthly_cash_flows_add_up_to_yearly_ones(tmp_path, seed):
    path, day, policies = book(seed, tmp_path, 40)
    yearly = figures(policies, day, path, cashflows=True)
    monthly = figures(policies, day, path, **MONTHLY)
    by_month = monthly["cash_flows"].reshape(len(policies), len(BASES), -1, 12, len(ITEMS))
    monthly["cash_flows"] = by_month.sum(axis=3)
    monthly["cash_flows"][..., ITEMS.index("reserve")] = by_month[..., 0, ITEMS.index("reserve")]
    is_integrated = np.array([policy.get("payment_frequency") == 0 for policy in policies])
    assert yearly["cash_flows"].any()
    assert_close(monthly, yearly, np.where(is_integrated, 1e-6, 1e-10))


@pytest.mark.parametrize("seed", range(130, 134))
def test_cash_flows_add_up_to_both_reserves_and_the_recoverable_for_every_product(tmp_path, seed):
    path, day, policies = book(seed, tmp_path, 250)
    found = figures(policies, day, path, cashflows=True)
    items = dict(zip(ITEMS, np.moveaxis(found["cash_flows"], -1, 0), strict=True))
    found.setdefault("reinsurance_recoverable", np.zeros(len(policies)))
    amounts = (*RESERVES, "reinsurance_recoverable")
    expected = {name: found[name] for name in (*amounts, "valid", "scale")}
    for totals in (net_present_value(items).sum(axis=-1), items["reserve"][..., 0]):
        assert_close(found | dict(zip(amounts, totals.T, strict=True)), expected, 1e-10)
    reserved = np.flatnonzero(found["contractual_reserve"])
    assert {policies[row]["product"] for row in reserved} == set(Product.labels())


@pytest.mark.parametrize("seed", range(140, 143))
def test_no_accounting_key_moves_a_best_estimate(tmp_path, seed):
    path, day, policies = book(seed, tmp_path, 100)
    (tmp_path / "low.csv").write_text("year,spot_rate\n1,-0.01\n30,0.001\n")

    def valued(accounting, policies):
        keys = tomllib.loads(path.read_text())
        for place in (keys, *keys["classes"].values()):
            for key in [key for key in place if key.startswith("accounting_")]:
                del place[key]
        (changed := tmp_path / "changed.toml").write_text(tomli_w.dumps(keys | accounting))
        return figures(policies, day, changed, **EVERY_OUTPUT)

    plain = pd.DataFrame(policies).drop(columns="accounting_rate")
    before = valued({}, plain)
    kept = [name for name in before if any(x in name for x in ("best_", "scr_", "pv_", "_today"))]
    for after in (
        valued({"accounting_rate_cap": -0.01}, plain),
        valued({"accounting_rate_cap": -0.01, "accounting_rate_cap_from": date(2010, 1, 1)}, plain),
        valued({"accounting_curve": "low.csv", "accounting_curve_from": date(1950, 1, 1)}, plain),
        valued({"accounting_expense": 500.0}, plain),
        valued({}, plain.assign(accounting_rate=0.001)),
    ):
        assert (after["contractual_reserve"] != before["contractual_reserve"]).any()
        assert_identical(after, {name: before[name] for name in kept})
        assert (after["cash_flows"][:, 1] == before["cash_flows"][:, 1]).all()


@pytest.mark.parametrize("source", ["real_book", "accounts", "scenarios", *range(150, 158)])
def test_the_order_of_the_rows_moves_no_bit(tmp_path, source):
    if isinstance(source, str):
        (policies, path, _), day = reference(source), TODAY
    else:
        path, day, policies = book(source, tmp_path, 200)
    policies = pd.DataFrame(policies)
    expected = figures(policies, day, path, **EVERY_OUTPUT)
    rows = np.arange(len(policies))
    for order in (rows[::-1], np.random.default_rng(1).permutation(rows)):
        assert_identical(figures(policies.iloc[order], day, path, **EVERY_OUTPUT), expected, order)


@pytest.mark.parametrize("apart", [1e-17, 1e-5])
def test_a_rate_never_borrows_the_discount_factors_of_another(apart):
    rates = 0.0175 + apart * np.arange(3000)
    policies = frame({"benefit": 1e5}).iloc[[0] * len(rates)].assign(technical_rate=rates)
    basis = {"accounting_rate_cap": 0.03, "scenarios": {"up": {"rate_shift": 0.001}}}
    expected, backwards = figures(policies, TODAY, basis), slice(None, None, -1)
    assert expected["single_premium"][0] > expected["single_premium"][-1]
    assert_identical(figures(policies[backwards], TODAY, basis), expected, backwards)


@pytest.mark.parametrize(("name", "chunk_size"), [("real_book", 97), ("accounts", 7)])
def test_no_chunk_size_worker_count_or_order_moves_a_run(tmp_path, name, chunk_size):
    options = {"cashflows": True, "process_risk": True}
    calm, split, turned = (tmp_path / folder for folder in ("calm", "split", "turned"))
    summary = run_reference(name, calm, **options)
    run_reference(name, split, workers=2, chunk_size=chunk_size, **options)
    assert pq.read_table(split / "results").equals(pq.read_table(calm / "results"))
    assert (split / "summary.json").read_bytes() == (calm / "summary.json").read_bytes()
    reference(name)[0][::-1].to_csv(portfolio := tmp_path / "turned.csv", index=False)
    backwards = run(portfolio, turned, basis=REFERENCE / name / "basis.toml", **options)
    for part in ("totals", "floors", "capital", "process_risk"):
        assert getattr(backwards, part) == getattr(summary, part)
    flows = [pq.read_table(out / "cashflows.parquet") for out in (calm, split, turned)]
    assert flows[0].equals(flows[1])
    assert flows[0].equals(flows[2])


def test_no_batch_size_moves_a_run(tmp_path, monkeypatch):
    lives = random_lives(7, 500, benefit=1e5)
    lives.to_parquet(narrow := tmp_path / "narrow.parquet")
    lives.assign(**{f"note_{n}": "x" for n in range(12)}).to_parquet(
        wide := tmp_path / "wide.parquet"
    )
    summary = run(narrow, tmp_path / "whole")
    expected = pq.read_table(tmp_path / "whole" / "results")
    monkeypatch.setattr(value_chunk, "BATCH_ROWS", 50)
    for portfolio, batches in ((narrow, 5), (wide, 10)):
        out = tmp_path / portfolio.stem
        assert run(portfolio, out).totals == summary.totals
        (part,) = (out / "results").iterdir()
        assert pq.read_metadata(part).num_row_groups == batches
        assert pq.read_table(part, columns=expected.column_names).equals(expected)


@pytest.mark.parametrize("seed", range(160, 164))
def test_asking_for_more_outputs_moves_no_figure(tmp_path, seed):
    path, day, policies = book(seed, tmp_path, 100)
    assert_identical(figures(policies, day, path, **EVERY_OUTPUT), figures(policies, day, path))


@pytest.mark.parametrize("seed", range(170, 176))
def test_policies_that_differ_in_their_amounts_get_what_each_would_get_alone(tmp_path, seed):
    path, day, policies = book(seed, tmp_path, 80, plain=seed % 2 == 0)
    first = pd.DataFrame(policies)
    amounts = [name for name in first if column_named(name).kind == "amount"] + ["policy_count"]
    copies = [first.assign(**{name: first[name] * k for name in amounts}) for k in (1, 0.37, 5)]
    together = figures(pd.concat(copies), day, path, **EVERY_OUTPUT)
    for place, copy in enumerate(copies):
        rows = slice(place * len(first), (place + 1) * len(first))
        assert_identical(figures(copy, day, path, **EVERY_OUTPUT), together, rows)


def with_one_cell_changed(policies, rng):
    """For each policy, a few copies that take one cell from another of the same product."""
    for policy in policies:
        others = [other for other in policies if other["product"] == policy["product"]]
        other = others[rng.integers(len(others))]
        for name in sorted(policy.keys() | other.keys()):
            if policy.get(name) != other.get(name):
                yield policy, policy | {name: other.get(name)}


@pytest.mark.parametrize("seed", range(180, 186))
def test_a_policy_takes_nothing_from_a_neighbour_that_differs_in_one_cell(
    tmp_path, monkeypatch, seed
):
    path, day, policies = book(seed, tmp_path, 100, plain=seed % 3 == 0)
    pairs = list(with_one_cell_changed(policies, np.random.default_rng(seed)))
    # The second of each pair may keep the listing that the first has been given twice.
    rows = [row for policy, changed in pairs for row in (policy, policy, changed)]
    with monkeypatch.context() as patched:
        patched.setattr(
            sharing, "order_of_work", lambda terms, varying, valid: np.flatnonzero(valid)
        )
        together = figures(rows, day, path)
        apart = np.random.default_rng(seed).permutation(len(rows))
        assert_identical(figures([rows[row] for row in apart], day, path), together, apart)
    assert together["valid"][2::3].sum() > 200
    assert_identical(figures(rows, day, path), together)


def sold_on_other_days(policy, rng):
    """The same contract at the same ages, up to two years earlier or later and at other rates."""
    dates = {n: day for n, day in policy.items() if isinstance(day, date) and day.year < 9000}
    for days in (0, *rng.integers(-730, 730, 3).tolist(), *rng.integers(-40, 40, 2).tolist()):
        moved = {name: day + timedelta(days) for name, day in dates.items()}
        rates = [name for name in ("technical_rate", "accounting_rate") if policy.get(name)]
        yield policy | moved | {name: rng.uniform(0, 0.05) for name in rates}


@pytest.mark.parametrize("seed", range(190, 196))
def test_a_policy_takes_nothing_from_the_same_contract_sold_on_another_day(
    tmp_path, monkeypatch, seed
):
    path, day, policies = book(seed, tmp_path, 100, plain=seed % 3 == 0)
    rng = np.random.default_rng(seed)
    rows = [row for policy in policies for row in sold_on_other_days(policy, rng)]
    monkeypatch.setattr(
        sharing, "order_of_work", lambda terms, varying, valid: np.flatnonzero(valid)
    )
    together = figures(rows, day, path, **EVERY_OUTPUT)
    assert together["valid"].sum() > 300
    apart = np.arange(len(rows)).reshape(len(policies), -1).T.ravel()
    alone = figures([rows[row] for row in apart], day, path, **EVERY_OUTPUT)
    assert_identical(alone, together, apart)


@pytest.mark.parametrize(
    "change",
    [
        {"technical_rate": 0.03},
        {"accounting_rate": 0.01},
        {"issue_date": "2020-02-15"},
        {"issue_date": "2017-01-01", "birth_date": "1967-01-01"},
        {"birth_date": "1960-01-01"},
        {"sex": "F"},
        {"term_years": 21},
        {"benefit": 70_000.0},
    ],
    ids=lambda change: "-".join(change),
)
@pytest.mark.parametrize("product", ["endowment", "annuity"])
def test_a_valuer_keeps_nothing_of_its_last_policy_that_the_next_does_not_share(product, change):
    assumptions = load_basis(REFERENCE / "solvency" / "basis.toml")
    first = {"product": product, "term_years": 20, "benefit": 50_000.0, "growth_rate": 0.01}

    def valued_in_turn(*policies):
        valuer = engine.Valuer(assumptions, date.fromisoformat(TODAY))
        for policy in policies:
            valued = valuer.value(decoded(frame(policy), assumptions))
            assert valued.valid.all()
        return {name: valued[name] for name in valued.names}

    alone = valued_in_turn(first | change)
    assert any(alone[name] != valued_in_turn(first)[name] for name in RESERVES)
    assert_identical(valued_in_turn(first, first | change), alone)


@pytest.mark.parametrize("years_past", [0, 4, 15, 40])
def test_a_life_past_the_end_of_its_table_is_rejected_whoever_comes_before(monkeypatch, years_past):
    monkeypatch.setattr(
        sharing, "order_of_work", lambda terms, varying, valid: np.flatnonzero(valid)
    )
    for_life = {"product": "whole_life", "premium_type": "single", "term_years": None}
    young = for_life | {"birth_date": date(1990, 1, 1), "issue_date": date(2020, 1, 1)}
    born = 1904 - years_past
    old = for_life | {"birth_date": date(born, 1, 1), "issue_date": date(born + 100, 1, 1)}
    assert figures(frame(young, old), TODAY)["fault"].tolist() == [Fault.none, Fault.too_old]

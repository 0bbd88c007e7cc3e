"""Policies, and ways to value them in the test's own process."""

import itertools

import numpy as np
import pandas as pd

import vitalicia
from support import REFERENCE
from vitalicia.cli.jobs import new_job
from vitalicia.runs.local import run_locally

TODAY = "2025-12-31"
POLICY = {
    "policy_id": "1",
    "product": "whole_life",
    "sex": "M",
    "birth_date": "1970-01-01",
    "issue_date": "2020-01-01",
    "benefit": 1.0,
    "premium_type": "single",
    "technical_rate": 0.02,
}


def frame(*changes):
    """One row for each dict of changes to the usual policy."""
    numbers = itertools.count(1)
    return pd.DataFrame([POLICY | {"policy_id": str(next(numbers))} | one for one in changes])


def value_one(date="2020-01-01", basis=None, **changes):
    return vitalicia.value(frame(changes), date, basis).iloc[0]


def on_table(table, **keys):
    """A basis in which every default class has this one table."""
    tables = {"first_order": table, "second_order": table}
    return {"classes": dict.fromkeys(("survival", "death", "funeral"), tables), **keys}


def reference(name):
    """A reference portfolio as text, its basis file, and the expected values."""
    folder = REFERENCE / name
    expected = pd.read_csv(folder / "expected.csv", dtype={"policy_id": str})
    return pd.read_csv(folder / "portfolio.csv", dtype=str), folder / "basis.toml", expected


def run(portfolio, out, workers=1, date=TODAY, **keys):
    job = new_job(portfolio=portfolio, out=out, valuation_date=date, **keys)
    return run_locally(job, workers)


def run_reference(name, out, **keys):
    return run(
        REFERENCE / name / "portfolio.csv", out, basis=REFERENCE / name / "basis.toml", **keys
    )


def random_lives(seed, count=200, issued="2020-01-01", **columns):
    """The usual policy on many lives and rates, zero and negative among them."""
    random = np.random.default_rng(seed)
    born = np.datetime64(issued) - random.integers(0, 95 * 365, count).astype("m8[D]")
    rates = random.choice([-0.01, 0, 0.0046, 0.02, 0.06], count)
    varied = {"birth_date": born.astype(str), "sex": random.choice(["M", "F"], count)}
    policies = frame(*[{"issue_date": issued}] * count)
    return policies.assign(**varied | {"technical_rate": rates} | columns)

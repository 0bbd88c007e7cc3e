"""Experience studies run in this process, and lives simulated from a known basis."""

import csv
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from vitalicia.analysis.experience.studying import study_experience
from vitalicia.storage import Location

FIRST_DAY, LAST_DAY = date(2021, 1, 1), date(2025, 12, 31)
AGES = np.arange(111)
RATES = np.minimum(1, 0.3 * 1.09 ** (AGES - 95.0))
OWN_TABLE = "age,q_male_per_mille,q_female_per_mille\n" + "".join(
    f"{age},{1000 * q:.12f},{1000 * q:.12f}\n" for age, q in zip(AGES, RATES, strict=True)
)


def study(folder, policies, basis=None, period=(FIRST_DAY, LAST_DAY), **keywords):
    """`policies` is a table or a list of rows, and `basis` a file or its text."""
    if isinstance(policies, list):
        names = dict.fromkeys(name for policy in policies for name in policy)
        policies = pa.table({name: [policy.get(name) for policy in policies] for name in names})
    pq.write_table(policies, folder / "book.parquet")
    if isinstance(basis, str):
        (folder / "own.csv").write_text(OWN_TABLE)
        (folder / "basis.toml").write_text(basis, encoding="utf-8")
        basis = folder / "basis.toml"
    places = Location.of(folder / "book.parquet"), Location.of(folder / "out")
    keywords |= {"basis": basis and Location.of(basis), "overwrite": True}
    return study_experience(places[0], *period, places[1], **keywords)


def csv_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def simulated(seed, size, factor, lapse):
    """Whole-life policies of 2021 on RATES times `factor`, which lapse on their anniversaries."""
    rng = np.random.default_rng(seed)
    ages, issued = rng.integers(60, 90, size), np.datetime64("2021-01-01")
    left, causes = np.full(size, np.datetime64("NaT"), "datetime64[D]"), np.full(size, None)
    for year in range(5):
        begins, ends = (np.datetime64(f"{2021 + n}-01-01") for n in (year, year + 1))
        lived = rng.exponential(size=size) / -np.log1p(-factor * RATES[ages + year])
        dies = np.isnat(left) & (lived < 1)
        left[dies] = begins + (lived[dies] * (ends - begins).astype(int)).astype(int)
        lapses = np.isnat(left) & (rng.random(size) < lapse[min(year, len(lapse) - 1)])
        left[lapses], causes[dies], causes[lapses] = ends, "death", "lapse"
    return pa.table(
        {
            "policy_id": np.arange(size).astype(str),
            "product": ["whole_life"] * size,
            "sex": rng.choice(["M", "F"], size),
            "issue_age": ages,
            "issue_date": np.full(size, issued),
            "benefit": rng.lognormal(10, 0.7, size).round(),
            "premium_type": ["level"] * size,
            "exit_date": pa.array(left, mask=np.isnat(left)),
            "exit_cause": pa.array(causes, pa.string()),
        }
    )


def mixed_book(seed, size, lapse):
    """Sales that grow by 30% a year from 2016, extracted in mid-2026, and many deaths.

    Policies lapse on the anniversaries before `lapse_months`; some also leave when no valuation
    would lapse them, at quite another rate.
    """
    kinds = [
        # product, premium, deferral and term in months, lapse_months
        ("term", "level", 0, 12, 12),
        ("term", "level", 0, 24, 24),
        ("term", "level", 0, 30, 30),
        ("endowment", "level", 0, 36, 36),
        ("term", "natural", 0, 60, 60),
        ("whole_life", "level", 0, 0, 999),
        ("annuity", "single", 0, 0, 0),
        ("annuity", "single", 36, 0, 36),
    ]
    rng = np.random.default_rng(seed)
    chosen = rng.integers(len(kinds), size=size)
    products, premiums, deferrals, terms, lapse_months = (
        np.array(column)[chosen] for column in zip(*kinds, strict=True)
    )
    growth = 1.3 ** (np.arange(120) / 12)
    month = np.datetime64("2016-01") + rng.choice(120, size, p=growth / growth.sum())
    day, ages = rng.integers(28, size=size), rng.integers(50, 80, size)

    def after(months):
        return (month + months).astype("datetime64[D]") + day

    end = after(np.where(terms, terms, 999))
    left, causes = end.copy(), np.full(size, "maturity")
    for year in range(11):
        opens, closes = after(12 * year), after(12 * year + 12)
        death = opens + rng.integers(1, 365, size)
        dies = (rng.random(size) < RATES[ages + year]) & (death < left)
        left[dies], causes[dies] = death[dies], "death"
        can_lapse = 12 * year + 12 < lapse_months
        rate = np.where(can_lapse, lapse[min(year, len(lapse) - 1)], 0.01)
        lapse_day = np.where(can_lapse, closes, opens + 100)
        lapses = (rng.random(size) < rate) & (lapse_day < left)
        left[lapses], causes[lapses] = lapse_day[lapses], "lapse"
    in_force = left > np.datetime64("2026-06-30")
    return pa.table(
        {
            "policy_id": np.arange(size).astype(str),
            "product": products,
            "risk_class": ["death"] * size,
            "sex": rng.choice(["M", "F"], size),
            "issue_age": ages,
            "issue_date": after(0),
            "deferral_months": deferrals,
            "term_months": pa.array(terms, mask=terms == 0),
            "benefit": np.full(size, 1000.0),
            "premium_type": premiums,
            "exit_date": pa.array(left, mask=in_force),
            "exit_cause": pa.array(causes, pa.string(), mask=in_force),
        }
    )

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

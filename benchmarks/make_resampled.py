"""A reference portfolio resampled: make_resampled.py NAME POLICIES OUT.parquet.

Each row gets its own id, its birth dates move back by up to three years, and its amounts are
scaled together, so that few policies share a calculation.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "reference"
AMOUNTS = (
    *("benefit", "premium", "maturity_benefit", "surrender_value"),
    *("current_benefit", "current_premium", "death_benefit", "account_value"),
)

name, policies, out = sys.argv[1], int(sys.argv[2]), sys.argv[3]
random = np.random.default_rng(1)
rows = pd.read_csv(REFERENCE / name / "portfolio.csv")
dates = [column for column in rows if "date" in column]
rows[dates] = rows[dates].astype("datetime64[s]")
book = rows.sample(policies, replace=True, random_state=1, ignore_index=True)
book["policy_id"] = np.arange(policies).astype(str)
for column in ("birth_date", "birth_date_2"):
    book[column] -= random.integers(0, 3 * 365, policies).astype("timedelta64[D]")
scale = random.uniform(0.5, 2, policies)
for column in set(AMOUNTS) & set(book):
    book[column] = (book[column] * scale).round(2)
book.to_parquet(out, index=False, row_group_size=125_000)

"""The reference catalogue, repeated with new ids: make_catalogue.py POLICIES OUT.parquet."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

source = Path(__file__).parents[1] / "tests" / "data" / "reference" / "catalogue" / "portfolio.csv"
rows = pd.read_csv(source, parse_dates=["birth_date", "issue_date", "birth_date_2"])
book = rows.sample(int(sys.argv[1]), replace=True, random_state=1)
book["policy_id"] = np.arange(len(book)).astype(str)
book.to_parquet(sys.argv[2], index=False, row_group_size=125_000)

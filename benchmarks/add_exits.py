"""Give the benchmark portfolio five years of exits: add_exits.py BOOK.parquet OUT.parquet.

A quarter of the policies leave, on a day from their issue, or from 2021, to the end of 2025.
"""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

if __name__ == "__main__":
    book, rng = pq.read_table(sys.argv[1]), np.random.default_rng(1)
    first = np.maximum(book["issue_date"].to_numpy(), np.datetime64("2021-01-01"))
    days = (np.datetime64("2026-01-01") - first).astype(int)
    stays = rng.random(len(book)) >= 0.25
    causes = rng.choice(["death", "lapse", "other"], len(book), p=[0.1, 0.85, 0.05])
    book = book.append_column("exit_date", pa.array(first + rng.integers(0, days), mask=stays))
    book = book.append_column("exit_cause", pa.array(causes, mask=stays))
    pq.write_table(book, sys.argv[2], row_group_size=250_000)

"""A book a year on, in another order: `python benchmarks/make_next_year.py BOOK OUT`.

One policy in twenty has given way to a new one, and every other benefit has been revalued.
"""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

book = pq.read_table(sys.argv[1])
numbers, ids = np.arange(len(book)), book["policy_id"].cast(pa.string())
changed = {
    "policy_id": pc.if_else(numbers % 20 == 0, pc.binary_join_element_wise("N", ids, ""), ids),
    "benefit": pc.multiply(book["benefit"], 1 + 0.02 * (numbers % 2)),
}
book = pa.table({name: changed.get(name, book[name]) for name in book.column_names})
shuffled = book.take(np.random.default_rng(1).permutation(numbers))
pq.write_table(shuffled, sys.argv[2], row_group_size=125_000)

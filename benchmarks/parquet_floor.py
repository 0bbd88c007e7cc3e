"""The seconds that one pyarrow thread takes to read a portfolio and write its results.

python benchmarks/parquet_floor.py PORTFOLIO RUN/results
"""

import sys
import tempfile
import timeit
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

pa.set_cpu_count(1)
pa.set_io_thread_count(1)
portfolio, results = sys.argv[1], pq.read_table(sys.argv[2])
# By default pyarrow tries a dictionary on every column, which makes the copy a third slower.
write = partial(pq.write_table, results, use_dictionary=["product", "status"])

reading = min(
    timeit.repeat(lambda: pq.read_table(portfolio, use_threads=False), number=1, repeat=3)
)
with tempfile.TemporaryDirectory() as folder:
    writing = min(timeit.timeit(partial(write, f"{folder}/{n}"), number=1) for n in range(3))
print(f"{reading + writing:.3f}")

"""The seconds one pyarrow thread takes to read a portfolio and write its results, with defaults.

python benchmarks/parquet_floor.py PORTFOLIO RUN/results
"""

import sys
import tempfile
import timeit

import pyarrow as pa
import pyarrow.parquet as pq

pa.set_cpu_count(1)
pa.set_io_thread_count(1)
portfolio, results = sys.argv[1], pq.read_table(sys.argv[2])
# The results also repeat the inputs; leaving those out gives a lower floor.
figures = results.select(results.column_names[: results.column_names.index("row")])

reading = min(
    timeit.repeat(lambda: pq.read_table(portfolio, use_threads=False), number=1, repeat=3)
)
for name, table in (("every column", results), ("the ids and figures alone", figures)):
    with tempfile.TemporaryDirectory() as folder:
        times = [
            timeit.timeit(lambda t=table, n=n: pq.write_table(t, f"{folder}/{n}.parquet"), number=1)
            for n in range(3)
        ]
    print(f"{name}: {reading + min(times):.2f}")

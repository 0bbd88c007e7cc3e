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

reading = min(
    timeit.repeat(lambda: pq.read_table(portfolio, use_threads=False), number=1, repeat=3)
)
with tempfile.TemporaryDirectory() as folder:
    writing = min(
        timeit.timeit(lambda n=n: pq.write_table(results, f"{folder}/{n}.parquet"), number=1)
        for n in range(3)
    )
print(f"{reading + writing:.3f}")

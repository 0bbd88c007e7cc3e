"""The requests and the time of a run's steps on a slow loopback S3: s3_requests.py [CHUNKS]...

The portfolio has a small file for each chunk. The producer and the aggregator wait 30 ms more for
each request. The tasks, which a fleet would share, do not: their requests are only counted.
"""

import argparse
import io
import json
import multiprocessing
import os
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from vitalicia.runs.pipeline import RunPipeline
from vitalicia.runs.warm_up import import_last_step, warm_up
from vitalicia.sample.book import write_sample
from vitalicia.schemas.job import Job
from vitalicia.storage import Location

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from buckets import BUCKET, busy_front, s3_server

DAY, ROWS_IN_A_FILE, GOAL_SECONDS = date(2025, 12, 31), 100, 30
SERIAL = ("producer", "aggregator")


class Meter:
    """Counts and delays the requests of the step under way."""

    def __init__(self, delay):
        self.delay, self.step, self.waiting, self.lock = delay, "", 0, threading.Lock()
        self.steps = defaultdict(Counter)

    def __call__(self, method, path, size):
        with self.lock:
            self.waiting += 1
            figures = self.steps[self.step]
            figures["requests"] += 1
            figures["at_once"] = max(figures["at_once"], self.waiting)
        time.sleep(self.delay * (self.step in SERIAL))
        with self.lock:
            self.waiting -= 1
        return False


def start(settings):
    os.environ.update(settings)
    warm_up()
    import_last_step()


def timed(job, method, *arguments):
    began, cpu = time.perf_counter(), time.process_time()
    result = getattr(RunPipeline(job), method)(*arguments)
    return result, time.perf_counter() - began, time.process_time() - cpu


def upload(s3, scratch, chunks, repeats):
    portfolio, basis = write_sample(Location.of(scratch), chunks * ROWS_IN_A_FILE, DAY)
    book = pq.read_table(portfolio.uri)
    ids = [str(row // (1 + repeats)) for row in range(len(book))]
    book = book.set_column(book.schema.get_field_index("policy_id"), "policy_id", pa.array(ids))
    for number in range(chunks):
        pq.write_table(book.slice(number * ROWS_IN_A_FILE, ROWS_IN_A_FILE), file := io.BytesIO())
        s3.put_object(Bucket=BUCKET, Key=f"book/{number:06d}.parquet", Body=file.getvalue())
    places = {"portfolio": f"s3://{BUCKET}/book", "basis": basis.uri, "out": f"s3://{BUCKET}/run"}
    return Job(version=1, id="run", valuation_date=DAY, cashflows=True, by=["sex"], **places)


def measure(chunks, delay, repeats):
    """Each step's figures. The steps have a process of their own, so the CPU time is theirs."""
    meter, context = Meter(delay), multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as scratch,
        s3_server() as s3,
        busy_front(meter) as settings,
        ProcessPoolExecutor(1, context, start, (dict(settings),)) as worker,
    ):
        job = upload(s3, scratch, chunks, repeats)

        def do(step, *call):
            meter.step = step
            result, seconds, cpu = worker.submit(timed, job, *call).result()
            meter.steps[step].update(seconds=seconds, cpu_seconds=cpu)
            return result

        token = (work := do("producer", "split")).token
        while work:
            for task in work.missing:
                step = "valuing" if task.rows else task.label.partition(" of ")[2]
                do(step, "value_chunk", token, task.index)
                meter.steps[step]["tasks"] += 1
            work = do("aggregator", "next_stage", token)
        summary = do("aggregator", "aggregate", token)
    assert meter.steps["valuing"]["tasks"] == chunks
    assert summary.repeated_ids.rows == repeats * summary.policies // 2
    return meter.steps


def show(chunks, steps):
    print(f"{chunks} chunks{'tasks':>42}  requests  a chunk  seconds  CPU seconds")
    for step, figures in steps.items():
        requests = figures["requests"]
        print(
            f"  {step:<44}{figures['tasks'] or 1:>6}{requests:>10,}{requests / chunks:>9.1f}"
            f"{figures['seconds']:>9.1f}{figures['cpu_seconds']:>13.1f}"
        )
    requests = sum(figures["requests"] for figures in steps.values())
    seconds = sum(steps[step]["seconds"] for step in SERIAL)
    print(f"  {requests:,} requests in all, {requests / chunks:.1f} a chunk")
    print(f"  producer and aggregator: {seconds:.1f} s; the goal for 400 is {GOAL_SECONDS} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chunks", type=int, nargs="*", default=[40, 400])
    parser.add_argument("--delay", type=float, default=0.03, help="seconds added to a request")
    parser.add_argument("--repeats", action="store_true", help="give each id to two rows")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    for chunks in options.chunks:
        steps = measure(chunks, options.delay, options.repeats)
        print(json.dumps(steps)) if options.json else show(chunks, steps)

"""What each of a run's three steps costs on one core: chunk_costs.py PORTFOLIO OUT."""

import sys
import time

from vitalicia.cli.jobs import new_job
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.steps.aggregate import aggregate
from vitalicia.runs.steps.split import split
from vitalicia.runs.steps.tasks import do_task
from vitalicia.runs.steps.value_chunk import load_run
from vitalicia.runs.warm_up import warm_up
from vitalicia.storage import Location

job = new_job(portfolio=sys.argv[1], out=sys.argv[2], valuation_date="2025-12-31")
folder = RunFolder(Location.of(job.out))
warm_up()
times = [time.perf_counter()]
plan = split(job)
load_run(folder, plan.token)
times.append(time.perf_counter())
for chunk in plan.chunks:
    do_task(folder, plan.token, chunk.index)
times.append(time.perf_counter())
aggregate(folder, plan.token)
times.append(time.perf_counter())

count = len(plan.chunks)
written = sum(part.bytes for part in folder.manifest().results)
print(
    f"{count} chunks of {plan.rows // count:,} rows, {written / count / 1e6:.1f} MB of results each"
)
for step, began, ended in zip(
    ("producer", "valuation", "aggregator"), times, times[1:], strict=False
):
    print(f"  {step}: {ended - began:.2f} s, {1000 * (ended - began) / count:.0f} ms a chunk")

"""Gathering what a run's report shows."""

import pyarrow as pa

from vitalicia.errors import InputError
from vitalicia.report.run_report import run_report
from vitalicia.runs.differences import Run, run_differences
from vitalicia.runs.folder import REPORT, RunFolder
from vitalicia.schemas.comparison import Difference
from vitalicia.storage import Location


def write_report(run: Run, cash_flows: pa.Table | None) -> None:
    page = run_report(run.manifest, run.summary, run.assumptions, cash_flows, _differences(run))
    (run.folder / REPORT).write(page)


def _differences(run: Run) -> list[Difference] | None:
    job = run.manifest.job
    if (place := job.rerun_of or job.previous) is None:
        return None
    try:
        earlier = Run.read(RunFolder(Location.of(place, run.folder.location.roots)))
    except InputError:  # the loss of the earlier run must not cost this one
        return None
    return run_differences(earlier, run)

"""The job that values a finished run's portfolio again."""

from typing import Any

from vitalicia.runs.folder import RunFolder
from vitalicia.schemas.job import Job, new_job_id


def rerun_job(earlier: RunFolder, out: str, **changes: Any) -> Job:
    """Unless `changes` has a `basis`, the earlier run's basis file is read again as it is now."""
    keys = earlier.manifest(with_results=False).job.model_dump(exclude={"overwrite", "reprice"})
    keys |= {"id": new_job_id(), "out": out, "rerun_of": str(earlier), "previous": str(earlier)}
    if "mapping" in changes:
        keys["reading"]["mapping"] = changes.pop("mapping")
    return Job.parse(keys | changes, "rerun")

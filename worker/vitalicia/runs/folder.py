"""The run folder: the one record of a run. Without its manifest, the run is unfinished."""

import json
import re
from dataclasses import dataclass

from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError, RunError
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.runs.store.fingerprints import fingerprint
from vitalicia.runs.store.plan import Chunk, Plan
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Fingerprint, Manifest
from vitalicia.schemas.summary import Summary
from vitalicia.storage import UNFINISHED, Location
from vitalicia.version import FORMAT_VERSION, VERSION

MANIFEST, JOB, REPORT = "manifest.json", "job.json", "report.html"
SUMMARY, SUMMARY_CSV = "summary.json", "summary.csv"
REJECTS, CASH_FLOWS = "rejects.csv", "cashflows.parquet"
RESULTS, BASIS, WORK = "results", "basis", "work"
BASIS_FILE = f"{BASIS}/basis.toml"
# In the order of their removal: the run is first unfinished, and last unclaimed.
CONTENTS = (MANIFEST, WORK, REPORT, SUMMARY, SUMMARY_CSV, REJECTS, CASH_FLOWS, RESULTS, BASIS, JOB)


@dataclass(frozen=True)
class RunFolder:
    location: Location

    def __truediv__(self, name: str) -> Location:
        return self.location / name

    def __str__(self) -> str:
        return str(self.location)

    @property
    def plan_file(self) -> Location:
        return self / f"{WORK}/plan.json"

    def part_name(self, index: int) -> str:
        return f"{RESULTS}/part-{index:06d}.parquet"

    def chunk_file(self, index: int, kind: str) -> Location:
        """A chunk's working file. Its `json` record is written last, and marks it finished."""
        return self / f"{WORK}/chunk-{index:06d}.{kind}"

    def is_finished(self) -> bool:
        return (self / MANIFEST).exists()

    def finished_chunks(self) -> set[int]:
        matches = (re.fullmatch(r"chunk-(\d+)\.json", name) for name in (self / WORK).names())
        return {int(match[1]) for match in matches if match}

    def missing_chunks(self, plan: Plan) -> list[Chunk]:
        finished = self.finished_chunks()
        return [chunk for chunk in plan.chunks if chunk.index not in finished]

    def job(self) -> Job | None:
        """The job that has claimed this folder."""
        file = self / JOB
        return Job.parse(file.read(), file) if file.exists() else None

    def plan(self) -> Plan:
        text = self.plan_file.read()
        if (version := json.loads(text)["program_version"]) != VERSION:
            raise RunError(
                f"the run in {self} was started by vitalicia {version} and this is {VERSION}; "
                "use one version on every machine, or start the run again with --overwrite"
            )
        return Plan.parse(text, self.plan_file)

    def manifest(self) -> Manifest:
        if not self.is_finished():
            if (self / JOB).exists():
                raise InputError(f"the run in {self} is unfinished; see `vitalicia resume`")
            raise InputError(f"{self} is not a run folder: it has no {MANIFEST}")
        text = (self / MANIFEST).read()
        version = re.search(rb'"format_version":\s*(\d+)', text)
        if version and int(version[1]) > FORMAT_VERSION:
            raise InputError(f"{self} was written by a later vitalicia; upgrade to open it")
        return Manifest.parse(text, self / MANIFEST)

    def summary(self) -> Summary:
        self.manifest()
        return Summary.parse((self / SUMMARY).read(), self / SUMMARY)

    def assumptions(self, snapshot: list[Fingerprint]) -> Assumptions:
        """The basis as the run used it; `snapshot` is from its plan or its manifest."""
        for file in snapshot:
            if fingerprint(self / file.path).sha256 != file.sha256:
                raise InputError(f"{self / file.path} has been changed since the run wrote it")
        return read_basis(self / BASIS_FILE)

    def clear(self) -> None:
        """Remove a run's files, and nothing else."""
        for name in CONTENTS:
            (self / name).remove()
        self.remove_drafts()

    def remove_drafts(self) -> None:
        """Remove what killed processes left half written."""
        for folder in (self.location, self / RESULTS, self / BASIS):
            for name in folder.names():
                if name.startswith(".") and name.endswith(UNFINISHED):
                    (folder / name).remove()

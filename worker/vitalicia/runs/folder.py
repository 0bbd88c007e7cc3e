"""The run folder: the one record of a run. Without its manifest, the run is unfinished."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError, RunError
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.language import _
from vitalicia.runs.store.fingerprints import fingerprint
from vitalicia.runs.store.finished import MANIFEST as MANIFEST
from vitalicia.runs.store.finished import SUMMARY as SUMMARY
from vitalicia.runs.store.finished import (
    LaterFormatError,
    altered,
    read_manifest,
    read_summary,
)
from vitalicia.schemas.columns import ACCOUNTS
from vitalicia.schemas.job import Job, new_job_id
from vitalicia.schemas.manifest import Fingerprint, Manifest
from vitalicia.schemas.summary import Summary
from vitalicia.storage.drafts import CLAIM
from vitalicia.storage.output_folder import OutputFolder

JOB, REPORT, SUMMARY_CSV = "job.json", "report.html", "summary.csv"
WORKBOOK, TEMPLATES = "summary.xlsx", "templates.xlsx"
REJECTS, CASH_FLOWS = "rejects.csv", "cashflows.parquet"
SUPERVISORY, SUPERVISORY_FLOWS = "supervisory.csv", "supervisory_flows.csv"
RECONCILIATION, TREATIES = "reconciliation.csv", "treaties.csv"
RESULTS, BASIS, WORK = "results", "basis", "work"
BASIS_FILE = f"{BASIS}/basis.toml"
_CLOSING_FILES = (SUPERVISORY, SUPERVISORY_FLOWS, RECONCILIATION, TREATIES, TEMPLATES)
_SUMMARIES = (SUMMARY, SUMMARY_CSV, WORKBOOK)
_FILES = (MANIFEST, REPORT, *_SUMMARIES, REJECTS, CASH_FLOWS, *_CLOSING_FILES, JOB)
CONTENTS = (*_FILES, RESULTS, BASIS)
_PART = rf"{RESULTS}/part-\d{{6}}\.parquet"
# Version 1.0 worked in the folder itself, and may have left these.
_WORKING_FILE = rf"{WORK}/(plan\.json|chunk-\d{{6}}\.\w+)|\w+/\.[0-9a-f]{{32}}\.unfinished"


class RunFolder(OutputFolder):
    kind, record, contents, datasets = "run", MANIFEST, CONTENTS, (RESULTS,)

    def job(self) -> Job | None:
        """The job that is being done here, or else the one that has been."""
        return self.unfinished_job() or self.published_job()

    def unfinished_job(self) -> Job | None:
        if (owner := self.owner()) and owner.kind == self.kind:
            with suppress(InputError):  # it has just been published
                return Job.parse((owner / CLAIM).read(), owner / CLAIM)
        return None

    def published_job(self) -> Job | None:
        with suppress(InputError):
            return read_manifest(self.location).job
        with suppress(InputError):
            job = Job.parse((self / JOB).read(), self / JOB)
            # A run spells out every key. A message that a user keeps under this name does not.
            if job.model_fields_set >= {"reading", "overwrite", "rerun_of", "reprice", "previous"}:
                return job
        return None

    def manifest(self, *, with_results: bool = True) -> Manifest:
        """The finished run's manifest. `with_results` also checks its result files."""
        if not self.is_finished():
            if self.job():
                raise InputError(
                    _("the run in {place} is unfinished; see `vitalicia resume`", place=self)
                )
            raise InputError(
                _(
                    "{place} is not a run folder: it has no {manifest}",
                    place=self,
                    manifest=MANIFEST,
                )
            )
        manifest = read_manifest(self.location)
        if with_results:
            self._check_results(manifest)
        return manifest

    def whole_manifest(self) -> Manifest:
        """The manifest, once every file that it lists has been found."""
        manifest = self.manifest()
        self.summary(manifest)
        for file in (*manifest.basis, *manifest.outputs):
            if not (self / file.path).exists():
                raise _missing(self / file.path)
        return manifest

    @contextmanager
    def reading(self, manifest: Manifest) -> Iterator[None]:
        """A block that reads this manifest's files, and fails if the run is replaced meanwhile."""
        try:
            yield
        except Exception:
            self._check_still(manifest)
            raise
        self._check_still(manifest)

    def _check_still(self, manifest: Manifest) -> None:
        with suppress(InputError):
            if read_manifest(self.location) == manifest:
                return
        raise RunError(
            _("the run in {place} was replaced while it was being read; try again", place=self)
        )

    def summary(self, manifest: Manifest | None = None) -> Summary:
        return read_summary(self.location, manifest or self.manifest(with_results=False))

    def assumptions(self, snapshot: list[Fingerprint]) -> Assumptions:
        """The basis as the run used it, checked against the fingerprints in `snapshot`."""
        for file in snapshot:
            if fingerprint(self / file.path).sha256 != file.sha256:
                raise altered(self / file.path)
        return read_basis(self / BASIS_FILE, of_run=True)

    def own_files(self) -> set[str]:
        if self.published_job() is None:
            return set()
        inner = {
            f"{name}/{path}"
            for name in (RESULTS, BASIS, WORK)
            if not (self / name).is_link()
            for path in (self / name).names()
        }
        own = {path for path in inner if re.fullmatch(f"{_PART}|{_WORKING_FILE}", path)}
        try:
            manifest = read_manifest(self.location)
        except LaterFormatError:
            raise
        except InputError:
            settings = (self / BASIS_FILE).read().decode() if BASIS_FILE in inner else ""
            tables = {f"{BASIS}/{name}" for name in re.findall(r'"([^"]+\.csv)"', settings)}
            return own | set(_FILES) | (inner & {BASIS_FILE, *tables})
        listed = {file.path for file in (*manifest.basis, *manifest.outputs)}
        return own | {MANIFEST, JOB, REPORT} | (listed & {*inner, *_FILES})

    def _check_results(self, manifest: Manifest) -> None:
        sizes = {f"{RESULTS}/{path}": file.size for path, file in (self / RESULTS).files().items()}
        for part in manifest.results:
            if part.path not in sizes:
                raise _missing(self / part.path)
            if sizes.pop(part.path) != part.bytes:
                raise altered(self / part.path)
        if strays := [path for path in sizes if re.fullmatch(_PART, path)]:
            raise InputError(
                _("{file} is not from the run in {place}", file=self / min(strays), place=self)
            )


def _missing(file: object) -> InputError:
    return InputError(_("{file} does not exist, and the run is not whole without it", file=file))


def rerun_job(earlier: RunFolder, out: str, **changes: Any) -> Job:
    """The job that values a run again, by default on its basis file as that is now."""
    keys = earlier.manifest(with_results=False).job.model_dump(exclude={"overwrite", "reprice"})
    keys |= {"id": new_job_id(), "out": out, "rerun_of": str(earlier), "previous": str(earlier)}
    if "mapping" in changes:
        keys["reading"]["mapping"] = changes.pop("mapping")
    return Job.parse(keys | changes, "rerun")


@dataclass(frozen=True)
class Run:
    """A run's manifest, summary and basis, read from its folder or about to be written there."""

    folder: RunFolder
    manifest: Manifest
    summary: Summary
    assumptions: Assumptions

    @classmethod
    def read(cls, folder: RunFolder) -> "Run":
        manifest = folder.manifest()
        return cls(folder, manifest, folder.summary(manifest), folder.assumptions(manifest.basis))

    @property
    def classes_in_use(self) -> set[str]:
        return {group.name for group in self.summary.by["risk_class"]}

    @property
    def has_accounts(self) -> bool:
        products = {group.name for group in self.summary.by["product"]}
        return any(product.name in products for product in ACCOUNTS)

"""The first step of a run: check the job, snapshot the basis, and plan the chunks."""

import hashlib
from datetime import UTC, datetime

from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.inputs.basis.basis_warnings import basis_warnings
from vitalicia.inputs.portfolio.opening import open_portfolio, portfolio_files
from vitalicia.runs.folder import BASIS, CONTENTS, JOB, RunFolder
from vitalicia.runs.steps.chunking import chunk_size, plan_chunks
from vitalicia.runs.store.fingerprints import check_unchanged, fingerprint, record_input, write_file
from vitalicia.runs.store.plan import Input, Plan
from vitalicia.runs.store.snapshot import keep_tariff, snapshot
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Fingerprint
from vitalicia.storage import Location
from vitalicia.valuation.contracts.dates import check_valuation_date
from vitalicia.version import VERSION

Roots = tuple[str, ...] | None


def split(job: Job, roots: Roots = None) -> Plan | None:
    """The job's plan, or None if it has finished. Calling it again, even at once, does no harm.

    The folder is touched only once the basis and the portfolio have been found usable.
    """
    folder = RunFolder(Location.of(job.out, roots))
    is_ours = _check_folder(folder, job)
    if is_ours and folder.is_finished():
        return None
    if is_ours and folder.plan_file.exists():
        return folder.plan()

    started_at = datetime.now(UTC)
    check_valuation_date(job.valuation_date)
    source = Location.of(job.portfolio, roots)
    files = portfolio_files(source)
    inputs = [record_input(file) for file in files]
    mapping = fingerprint(source.beside(job.reading.mapping)) if job.reading.mapping else None
    assumptions, warnings = _assumptions(job, roots, inputs, mapping)
    basis_files = snapshot(assumptions)
    if job.previous:
        RunFolder(Location.of(job.previous, roots)).manifest()
    portfolio = open_portfolio(source, job.reading)
    size = chunk_size(portfolio, job.chunk_size)

    if not _check_folder(folder, job):
        folder.clear()
        (folder / JOB).write(job.to_json())
    elif folder.is_finished():
        return None
    basis = [write_file(folder.location, f"{BASIS}/{n}", data) for n, data in basis_files.items()]
    chunks = plan_chunks(portfolio, size, folder)
    for recorded, file in zip(inputs, files, strict=True):
        check_unchanged(recorded, file)
    read = [*(recorded.fingerprint for recorded in inputs), *basis, *filter(None, [mapping])]
    identity = job.to_json() + "".join(file.sha256 for file in read)
    plan = Plan(
        token=hashlib.sha256(identity.encode()).hexdigest()[:32],
        program_version=VERSION,
        job=job,
        started_at=started_at,
        portfolio=inputs,
        mapping=mapping,
        basis=basis,
        layout=portfolio.layout,
        warnings=warnings,
        chunks=chunks,
    )
    folder.plan_file.write(plan.model_dump_json())
    return plan


def _check_folder(folder: RunFolder, job: Job) -> bool:
    """Whether this job has already claimed the folder; an error if it may not."""
    out = f"{folder}/"
    if out.startswith(f"{Location.of(job.portfolio)}/"):
        raise InputError(f"the run folder {folder} cannot be inside the portfolio")
    for place in filter(None, (job.portfolio, job.rerun_of, job.previous)):
        needed = f"{Location.of(place)}/"
        if needed == out or needed.startswith(tuple(f"{out}{name}/" for name in CONTENTS)):
            raise InputError(f"a run in {folder} would replace {place}, which it needs")
    if folder.location.exists() and not folder.location.is_folder():
        raise InputError(f"{folder} is a file, not a folder")
    if (claimant := folder.job()) and claimant.id == job.id:
        if not claimant.is_same_work(job):
            raise InputError(f"{folder} holds a different job with the id {job.id}; choose another")
        return True
    held = [name for name in folder.location.names() if name in CONTENTS]
    if held and not (claimant or folder.is_finished()):
        raise InputError(f"{folder} is not a run, and has its own {held[0]}; choose another folder")
    if held and not job.overwrite:
        if folder.is_finished():
            raise InputError(f"{folder} holds a finished run; replace it with --overwrite")
        raise InputError(
            f"{folder} holds an unfinished run; finish it with `vitalicia resume`, "
            "or replace it with --overwrite"
        )
    return False


def _assumptions(
    job: Job, roots: Roots, inputs: list[Input], mapping: Fingerprint | None
) -> tuple[Assumptions, list[str]]:
    assumptions = read_basis(Location.of(job.basis, roots) if job.basis else None)
    warnings = basis_warnings(assumptions, job.valuation_date)
    if job.rerun_of is None:
        return assumptions, warnings
    earlier = RunFolder(Location.of(job.rerun_of, roots))
    manifest = earlier.manifest()
    if manifest.job.valuation_date != job.valuation_date:
        raise InputError(f"{earlier} was valued at {manifest.job.valuation_date}: so is its rerun")
    for what, then, now in (
        (job.portfolio, manifest.portfolio, [recorded.fingerprint for recorded in inputs]),
        (job.reading.mapping, [manifest.mapping], [mapping]),
    ):
        if [file and file.sha256 for file in then] != [file and file.sha256 for file in now]:
            raise InputError(f"{what} has changed since the run in {earlier}; use `run` instead")
    if job.reprice:
        return assumptions, warnings
    assumptions, overruled = keep_tariff(assumptions, earlier.assumptions(manifest.basis))
    return assumptions, warnings + overruled

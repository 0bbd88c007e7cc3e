"""The first step of a run: check the job, snapshot the basis, and plan the chunks."""

from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime

from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError, TakenOverError, VitaliciaError
from vitalicia.formulas import FORMULAS
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.inputs.basis.basis_warnings import basis_warnings, empty_basis_warnings
from vitalicia.inputs.parsing import dates
from vitalicia.inputs.portfolio.decoding import decode
from vitalicia.inputs.portfolio.inference.inferred_format import InferredFormat
from vitalicia.inputs.portfolio.inference.survey import Survey, needs_survey
from vitalicia.inputs.portfolio.mapping import Mapping
from vitalicia.inputs.portfolio.opening import Portfolio, open_portfolio, portfolio_files
from vitalicia.language import _
from vitalicia.runs.as_sold import keep_tariff
from vitalicia.runs.folder import BASIS, RESULTS, RunFolder
from vitalicia.runs.steps import hashing
from vitalicia.runs.steps.chunking import BATCH_ROWS, chunk_size, is_read_in_place, plan_chunks
from vitalicia.runs.store.fingerprints import content_fingerprint, fingerprint
from vitalicia.runs.store.plan import Input, Plan
from vitalicia.runs.store.run_draft import PLAN, RunDraft, published, run_token
from vitalicia.runs.store.snapshot import snapshot
from vitalicia.runs.totals.grouping import check_group_count, group_columns, groups_of
from vitalicia.runs.totals.parallel_run import reconciled_header
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Fingerprint, Manifest
from vitalicia.schemas.reading import DecimalMark, ReadOptions
from vitalicia.storage import Location
from vitalicia.storage.drafts import drafts_in
from vitalicia.valuation.contracts.dates import check_valuation_date
from vitalicia.valuation.engine import check_basis_date, check_scenario_columns
from vitalicia.version import VERSION

MOST_ROWS_UNSPREAD, MOST_CHUNKS_UNSPREAD = 4_000_000, 32
Roots = tuple[str, ...] | None
_AN_AMOUNT = "benefit"  # the other system's reserve is surveyed as this column of ours would be


def split(job: Job, roots: Roots = None) -> Plan | None:
    """The job's plan, or None if it has finished. Calling it again, even at once, does no harm.

    The folder is touched only once the basis and the portfolio have been found usable.
    """
    folder = RunFolder(Location.of(job.out, roots))
    _check_places(folder, job)
    if (owner := folder.owner()) and _is_same_job(folder.unfinished_job(), job, folder):
        with suppress(TakenOverError), owner.held():
            if owner.is_sealed():
                owner.swap_in()
            elif RunDraft(owner).has_plan():
                return RunDraft(owner).plan()
    try:
        _check_folder(folder, job)
        return _plan(folder, job, roots)
    except _FinishedError:
        _sweep(folder)
        return None


class _FinishedError(VitaliciaError):
    """The folder holds this very job's finished run."""


def _plan(folder: RunFolder, job: Job, roots: Roots) -> Plan:
    started_at = datetime.now(UTC)
    check_valuation_date(job.valuation_date)
    source = Location.of(job.portfolio, roots)
    files = portfolio_files(source)
    inputs = hashing.listed_inputs(files)
    if (groups := len(hashing.file_groups(inputs))) == 1:
        inputs = hashing.hash_files(files)
    mapping = fingerprint(source.beside(job.reading.mapping)) if job.reading.mapping else None
    earlier = RunFolder(Location.of(job.rerun_of, roots)) if job.rerun_of else None
    assumptions, warnings = _assumptions(job, roots)
    if earlier:
        manifest = earlier.manifest(with_results=False)
        _check_rerun(job, earlier, manifest, inputs, mapping)
        if not job.reprice:
            assumptions, overruled = keep_tariff(assumptions, earlier.assumptions(manifest.basis))
            warnings += overruled
    check_basis_date(assumptions.basis, job.valuation_date)
    basis_files = snapshot(assumptions)
    named = [*job.by, *filter(None, [job.reconcile])]
    portfolio = open_portfolio(source, job.reading, assumptions.basis, named)
    check_scenario_columns(assumptions.basis, portfolio.layout.headers_to_carry)
    size = chunk_size(portfolio, job.chunk_size)
    decimal = _reconciled_decimal(portfolio, job)
    _check_groups(portfolio, job)
    hashing_tasks = groups if groups > 1 and is_read_in_place(portfolio, size) else 0
    if groups > 1 and not hashing_tasks:  # the hashes must be those of the rows that it stages
        inputs = hashing.hash_files(files)
        if earlier:
            _check_rerun(job, earlier, manifest, inputs, mapping)

    basis = [content_fingerprint(f"{BASIS}/{name}", data) for name, data in basis_files.items()]
    token = run_token(job, inputs, [*basis, mapping])
    paths = [file.path for file in basis]
    draft = RunDraft(folder.claim(lambda: _check_folder(folder, job, paths), token, job.to_json()))
    with draft.draft.held():
        for path, data in zip(paths, basis_files.values(), strict=True):
            (draft / path).write(data)
        chunks = plan_chunks(portfolio, size, draft)
        if not hashing_tasks:
            hashing.check_files(draft, inputs)
        is_large = portfolio.rows > MOST_ROWS_UNSPREAD or len(chunks) > MOST_CHUNKS_UNSPREAD
        plan = Plan(
            token=token,
            program_version=VERSION,
            formulas=FORMULAS,
            job=job,
            started_at=started_at,
            portfolio=inputs,
            mapping=mapping,
            basis=basis,
            layout=portfolio.layout,
            warnings=warnings,
            chunks=chunks,
            reconciled_decimal=decimal,
            hashing_tasks=hashing_tasks,
            rerun_hashes=[file.sha256 for file in manifest.portfolio] if earlier else [],
            is_spread=is_large or hashing_tasks > 0,
        )
        (draft / PLAN).write(plan.model_dump_json())
    return plan


def _check_places(folder: RunFolder, job: Job) -> None:
    """Refuse a run that would destroy what it reads, by whatever links either is named."""
    out, roots = folder.location, folder.location.roots
    if out.is_within(Location.of(job.portfolio)):
        raise InputError(_("the run folder {folder} cannot be inside the portfolio", folder=folder))
    replaced = [Location.of(out.uri) / path for path in folder.own_files()]
    gone = {place.resolved() for place in (out, *replaced)}
    mapping = job.reading.mapping and Location.of(job.portfolio).beside(job.reading.mapping).uri
    for place in filter(None, (job.portfolio, job.rerun_of, job.previous, job.basis, mapping)):
        needed = Location.of(place, roots)
        if needed.resolved() in gone or needed.is_within(Location.of(out.uri) / RESULTS):
            raise InputError(
                _(
                    "a run in {folder} would replace {place}, which it needs",
                    folder=folder,
                    place=place,
                )
            )


def _check_folder(folder: RunFolder, job: Job, paths: Collection[str] = ()) -> None:
    """Raise an error if this job may not write in the folder, or has finished there."""
    unfinished, published = folder.unfinished_job(), folder.published_job()
    is_finished = published is not None and folder.is_finished()
    if _is_same_job(published, job, folder) and is_finished:
        raise _FinishedError
    folder.check_room(paths)
    if job.overwrite:
        return
    if is_finished:
        raise InputError(
            _("{folder} holds a finished run; replace it with {--overwrite}", folder=folder)
        )
    if (other := unfinished or published) and not _is_same_job(other, job, folder):
        raise InputError(
            _(
                "{folder} holds an unfinished run; finish it with `vitalicia resume`, or replace "
                "it with {--overwrite}",
                folder=folder,
            )
        )


def _is_same_job(other: Job | None, job: Job, folder: RunFolder) -> bool:
    if other is None or other.id != job.id:
        return False
    if not other.is_same_work(job):
        raise InputError(
            _(
                "{folder} holds a different job with the id {id}; choose another",
                folder=folder,
                id=job.id,
            )
        )
    return True


def _sweep(folder: RunFolder) -> None:
    """Remove what the finished run's writer left, if it was killed while clearing up."""
    for draft in drafts_in(folder.location):
        if not draft.is_claimed() and published(folder, draft.token):
            draft.discard()


def _assumptions(job: Job, roots: Roots) -> tuple[Assumptions, list[str]]:
    assumptions = read_basis(Location.of(job.basis, roots) if job.basis else None)
    warnings = basis_warnings(assumptions, job.valuation_date)
    return assumptions, warnings + empty_basis_warnings(assumptions, job.basis or None)


def _check_rerun(
    job: Job,
    earlier: RunFolder,
    manifest: Manifest,
    inputs: list[Input],
    mapping: Fingerprint | None,
) -> None:
    """Refuse a rerun on another date or other files. Tasks check the hashes not yet known."""
    if manifest.job.valuation_date != job.valuation_date:
        raise InputError(
            _(
                "{earlier} was valued at {valuation_date}: so is its rerun",
                earlier=earlier,
                valuation_date=manifest.job.valuation_date,
            )
        )
    if len(inputs) != len(manifest.portfolio) or not all(
        hashing.may_be_same(now.fingerprint, then)
        for now, then in zip(inputs, manifest.portfolio, strict=True)
    ):
        raise hashing.changed_since_run(job.portfolio, earlier)
    if (manifest.mapping and manifest.mapping.sha256) != (mapping and mapping.sha256):
        raise hashing.changed_since_run(job.reading.mapping, earlier)


def _check_groups(portfolio: Portfolio, job: Job) -> None:
    """Refuse at once a `by` whose first batch has too many groups. The chunks count the rest."""
    if columns := [c for c in group_columns(job.by, portfolio.layout) if c.kind != "result"]:
        policies = decode(next(iter(portfolio.batches(BATCH_ROWS))), portfolio.layout)
        check_group_count(len(groups_of(columns, policies, None).names), job.by)


def _reconciled_decimal(portfolio: Portfolio, job: Job) -> DecimalMark:
    """The decimal mark of the other system's reserves, which no other column may show."""
    if job.reconcile is None:
        return portfolio.layout.decimal
    header = reconciled_header(job.reconcile, portfolio.layout)
    if job.reading.decimal:
        return job.reading.decimal
    survey = Survey({_AN_AMOUNT: header}, {_AN_AMOUNT}, Mapping(), "row")
    for raw in portfolio.batches(BATCH_ROWS):
        if not needs_survey(_AN_AMOUNT, raw[header].type):
            break
        survey.add(raw)
    inferred = InferredFormat(survey, ReadOptions(), job.portfolio, dates.EXCEL_DAY_ZERO)
    decimal: DecimalMark = inferred.settled().style["decimal"]
    return decimal

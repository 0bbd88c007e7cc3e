"""Hashing the portfolio before its chunks are valued, and again after them.

The producer and the aggregator hash a portfolio that is small or is one file, since one SHA-256
cannot be shared out. Any other is hashed by tasks, a group of files each.
"""

from collections import Counter
from collections.abc import Sequence

from vitalicia.errors import InputError
from vitalicia.inputs.formats import parquet
from vitalicia.inputs.portfolio.opening import portfolio_files
from vitalicia.language import N_, _
from vitalicia.runs.store.fingerprints import changed, check_unchanged, record_input
from vitalicia.runs.store.plan import Input, Plan
from vitalicia.runs.store.run_draft import RunDraft
from vitalicia.runs.store.stages import Stage
from vitalicia.schemas.manifest import Fingerprint
from vitalicia.schemas.model import Model
from vitalicia.storage import Location
from vitalicia.storage.parallel import do_in_parallel, in_parallel

HASHING = Stage(1, "hashed", N_("hashing the portfolio"))
REHASHING = Stage(2, "unchanged", N_("checking that the portfolio is unchanged"))
GROUP_BYTES = 64 << 20
_FILE_BYTES = 1 << 20  # what could be read in the time that it takes to open a file on S3


class HashedFiles(Model):
    files: list[Input]


def listed_inputs(files: Sequence[Location]) -> list[Input]:
    """The files with their sizes and dates, and no hashes yet."""
    infos = in_parallel(files[0], Location.info, files)
    return [
        Input(
            fingerprint=Fingerprint(path=file.uri, bytes=info.size or 0, sha256=""),
            modified_ns=info.mtime_ns,
        )
        for file, info in zip(files, infos, strict=True)
    ]


def file_groups(inputs: Sequence[Input]) -> list[range]:
    """The places of the files that each task hashes."""
    groups, first, size = [], 0, 0
    for end, recorded in enumerate(inputs, 1):
        size += recorded.fingerprint.bytes + _FILE_BYTES
        if size >= GROUP_BYTES or end == len(inputs):
            groups.append(range(first, end))
            first, size = end, 0
    return groups


def hash_files(files: Sequence[Location]) -> list[Input]:
    return list(in_parallel(files[0], record_input, files))


def may_be_same(listed: Fingerprint, hashed: Fingerprint) -> bool:
    """Whether two files are the same as far as is known. The first may have no hash yet."""
    return listed.bytes == hashed.bytes and listed.sha256 in ("", hashed.sha256)


def hash_group(draft: RunDraft, plan: Plan, place: int) -> None:
    """Hash files that must still be as the producer found them."""
    rows = Counter[int | None]()
    for chunk in plan.chunks:
        rows[chunk.file] += chunk.rows

    def hashed(number: int) -> Input:
        listed = plan.portfolio[number]
        file = _file(draft, listed)
        now = record_input(file)
        if now.modified_ns != listed.modified_ns or not may_be_same(
            listed.fingerprint, now.fingerprint
        ):
            raise changed(file)
        if plan.rerun_hashes and now.fingerprint.sha256 != plan.rerun_hashes[number]:
            raise changed_since_run(plan.job.portfolio, plan.job.rerun_of)
        with parquet.opened(file) as reader:
            if reader.metadata.num_rows != rows[number]:
                raise changed(file)
        return now

    group = file_groups(plan.portfolio)[place]
    files = list(in_parallel(Location.of(plan.job.portfolio), hashed, group))
    HASHING.file(draft, place).write(HashedFiles(files=files).model_dump_json())


def rehash_group(draft: RunDraft, plan: Plan, place: int) -> None:
    check_files(draft, HASHING.record(draft, place, HashedFiles).files, thoroughly=True)
    REHASHING.file(draft, place).write("{}")


def hashed_input(draft: RunDraft, plan: Plan, number: int) -> Input:
    """One file of the portfolio, with its hash."""
    if not plan.hashing_tasks:
        return plan.portfolio[number]
    groups = file_groups(plan.portfolio)
    place = next(place for place, group in enumerate(groups) if number in group)
    return HASHING.record(draft, place, HashedFiles).files[groups[place].index(number)]


def checked_portfolio(draft: RunDraft, plan: Plan) -> list[Fingerprint]:
    """The portfolio's fingerprints, once it is known to be as it was before the first chunk."""
    source = Location.of(plan.job.portfolio, draft.draft.folder.roots)
    files = portfolio_files(source) if source.exists() else []
    if [file.uri for file in files] != [recorded.fingerprint.path for recorded in plan.portfolio]:
        raise changed(source)
    groups = HASHING.records(draft, plan.hashing_tasks, HashedFiles)
    inputs = [recorded for group in groups for recorded in group.files] or plan.portfolio
    if not plan.hashing_tasks:  # otherwise tasks have checked them since the last chunk
        check_files(draft, inputs, thoroughly=True)
    return [recorded.fingerprint for recorded in inputs]


def check_files(draft: RunDraft, inputs: Sequence[Input], *, thoroughly: bool = False) -> None:
    do_in_parallel(
        _file(draft, inputs[0]),
        lambda recorded: check_unchanged(recorded, _file(draft, recorded), thoroughly=thoroughly),
        inputs,
    )


def changed_since_run(what: object, earlier: object) -> InputError:
    return InputError(
        _(
            "{what} has changed since the run in {earlier}; use `run` instead",
            what=what,
            earlier=earlier,
        )
    )


def _file(draft: RunDraft, recorded: Input) -> Location:
    return Location.of(recorded.fingerprint.path, draft.draft.folder.roots)

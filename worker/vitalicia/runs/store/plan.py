"""The producer's plan of a run, and a worker's record of a finished chunk."""

from dataclasses import dataclass
from datetime import datetime

from pydantic import Field

from vitalicia.language import _
from vitalicia.runs.figure_checks import Findings
from vitalicia.schemas.closing import PolicyDifference
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Fingerprint, Part
from vitalicia.schemas.model import Model, StoredMessage
from vitalicia.schemas.reading import DecimalMark, Layout
from vitalicia.schemas.summary import PolicyShortfall, RejectReason

MAX_CHUNKS = 999_999  # so that the parts' names sort in order


@dataclass(frozen=True)
class Task:
    """A piece of work for any process: a chunk, or a task of another stage."""

    index: int
    label: str
    rows: int = 0  # those that it values

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class Workload:
    token: str  # names the job's draft
    rows: int
    rows_done: int
    missing: list[Task]  # those that can be done now
    is_spread: bool = False  # whether more may follow them


class Chunk(Model):
    """A stretch of the portfolio's rows. `first_row` counts from 1."""

    index: int
    first_row: int
    rows: int
    # Which Parquet file has them, and from which of its rows; None if the producer staged them.
    file: int | None = None
    offset: int = 0

    def __str__(self) -> str:
        last_row = self.first_row + self.rows - 1
        return _(
            "chunk {index} (rows {first:,} to {last:,})",
            index=self.index,
            first=self.first_row,
            last=last_row,
        )

    @property
    def task(self) -> Task:
        return Task(self.index, str(self), self.rows)


class Input(Model):
    fingerprint: Fingerprint
    modified_ns: int | None


class Plan(Model):
    # A digest of the job and all it reads, which names its draft.
    token: str
    program_version: str
    formulas: str
    job: Job
    started_at: datetime
    portfolio: list[Input]  # with no hashes, if tasks are to find them
    mapping: Fingerprint | None
    basis: list[Fingerprint]
    layout: Layout
    warnings: list[StoredMessage]
    chunks: list[Chunk]
    reconciled_decimal: DecimalMark = "point"
    hashing_tasks: int = 0
    rerun_hashes: list[str] = Field(default=[])  # what they must find, in a rerun
    is_spread: bool = False  # whether tasks, and not the aggregator, search for repeated ids

    @property
    def rows(self) -> int:
        return sum(chunk.rows for chunk in self.chunks)


class Subtotals(Model):
    """What some rows add to the summary. Lists in `sums` add up entry by entry."""

    sums: dict[str, list[int]]
    largest_shortfalls: list[PolicyShortfall] = Field(default=[])
    reject_reasons: list[RejectReason] = Field(default=[])
    largest_differences: list[PolicyDifference] = Field(default=[])
    findings: Findings = Field(default={})
    python_wording: dict[str, str] = Field(default={})  # of the reasons that name a flag


class ChunkRecord(Model):
    part: Part
    subtotals: Subtotals

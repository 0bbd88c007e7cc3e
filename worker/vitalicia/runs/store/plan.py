"""The producer's plan of a run, and a worker's record of a finished chunk."""

from datetime import datetime

from pydantic import Field

from vitalicia.runs.figure_checks import Findings
from vitalicia.schemas.closing import PolicyDifference
from vitalicia.schemas.job import Job
from vitalicia.schemas.manifest import Fingerprint, Part
from vitalicia.schemas.model import Model, StoredMessage
from vitalicia.schemas.reading import DecimalMark, Layout
from vitalicia.schemas.summary import PolicyShortfall, RejectReason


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
        return f"chunk {self.index} (rows {self.first_row:,} to {last_row:,})"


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
    portfolio: list[Input]
    mapping: Fingerprint | None
    basis: list[Fingerprint]
    layout: Layout
    warnings: list[StoredMessage]
    chunks: list[Chunk]
    reconciled_decimal: DecimalMark = "point"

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

"""What the queue tells of its runs: their status, and the events that downstream systems read."""

from datetime import date, datetime
from typing import Literal

from pydantic import Field

from vitalicia.schemas.model import Model

Outcome = Literal["finished", "failed", "cancelled", "missed", "missing_input"]
_BREACH = "Which of its schedule's limits a finished night has breached, if any."


class RunStatus(Model):
    id: str
    state: Literal["queued", "running", "unfinished", Outcome] = Field(
        description="`unfinished` is a folder with no manifest that no broker knows of."
    )
    valuation_date: date | None = None
    out: str | None = None
    reason: str | None = Field(None, description="Why it did not finish, or what is to replace it.")
    exit_code: int | None = Field(None, description="As `vitalicia run` would exit.")
    rows: int | None = None
    rows_done: int | None = None
    policies: int | None = Field(None, description="Rows valued, whether in force or not.")
    rejected: int | None = None
    submitted_at: datetime | None = None
    started_at: datetime | None = None
    ended_at: datetime | None = None
    retries: int | None = Field(None, description="Times that its schedule has started it again.")
    input_changed: bool | None = Field(
        None, description="Whether a finished night's portfolio has changed since it was valued."
    )
    breach: str | None = Field(None, description=_BREACH)
    accepted: bool | None = Field(None, description="Whether that breach has been accepted.")
    kind: str | None = Field(
        None,
        description="`comparison`, `movement` or `study`, if the folder holds one and no run. "
        "Its `id` is then empty, unless it is an unfinished movement.",
    )

    @property
    def is_active(self) -> bool:
        return self.state in ("queued", "running")


class ScheduleStatus(Model):
    name: str
    next_due: datetime
    checked_at: datetime | None = Field(description="When a worker last looked at it.")
    problem: str | None
    enabled: bool = True


class WorkerStatus(Model):
    name: str
    build: str | None = Field(
        description="Its version, a + and the digest of its formulas; none before version 1.2.0."
    )
    fault: str | None = Field(description="Why it failed its latest steps, which others then did.")


class QueueStatus(Model):
    workers: list[str]
    worker_details: list[WorkerStatus] = Field([], description="Of each of `workers`.")
    schedulers: list[str]
    unread: int = Field(description="Job messages that no worker has read yet.")
    schedules: list[ScheduleStatus]
    runs: list[RunStatus]
    problems: list[str] = Field([], description="What needs an operator; see `status --check`.")


class Event(Model):
    """An entry of the stream vitalicia:events. Redis gives every value as text."""

    version: int = Field(ge=1, le=1)
    event: Literal["started", Outcome]
    id: str
    valuation_date: date | None = None
    out: str | None = None
    reason: str | None = None
    exit_code: int | None = None
    policies: int | None = Field(None, description="Rows valued, whether in force or not.")
    rejected: int | None = None
    breach: str | None = Field(None, description=_BREACH)

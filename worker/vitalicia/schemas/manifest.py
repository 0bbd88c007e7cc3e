"""manifest.json: what a finished run read and wrote."""

from datetime import datetime

from pydantic import Field

from vitalicia.formulas import build_name
from vitalicia.schemas.job import Job
from vitalicia.schemas.model import Model


class Fingerprint(Model):
    path: str
    bytes: int
    sha256: str


class Part(Fingerprint):
    rows: int


class Manifest(Model):
    format_version: int
    program_version: str
    formulas: str | None = Field(
        None, description="A digest of the source that decided the figures; since version 1.2.0."
    )
    job: Job
    started_at: datetime
    finished_at: datetime
    rows: int
    policies: int = Field(description="Rows valued, whether in force or not.")
    rejected: int
    left_out: int = Field(
        0, description="By the mapping. They are in the results, with no figures."
    )
    portfolio: list[Fingerprint] = Field(description="Its files, in reading order.")
    mapping: Fingerprint | None
    reading_notes: list[str] = Field(description="How the portfolio was understood.")
    basis: list[Fingerprint] = Field(description="The snapshot; paths are within the run folder.")
    results: list[Part]
    outputs: list[Fingerprint] = Field(description="The summary, rejects and cash flows.")

    @property
    def build(self) -> str:
        return build_name(self.program_version, self.formulas)

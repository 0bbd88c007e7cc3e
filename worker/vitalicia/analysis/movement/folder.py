"""A movement's folder, its CSV files and its plan. Without movement.json it is unfinished."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress

from vitalicia.analysis.folder import AnalysisFolder
from vitalicia.errors import InputError
from vitalicia.formulas import BUILD
from vitalicia.runs.folder import REPORT, WORKBOOK
from vitalicia.runs.store.csv_text import cents, csv_text
from vitalicia.runs.store.plan import Chunk
from vitalicia.schemas.comparison import ComparedRun, Difference
from vitalicia.schemas.manifest import Manifest
from vitalicia.schemas.model import Model
from vitalicia.schemas.movement import (
    BOTH_RESERVES,
    GroupMovement,
    Movement,
    MovementJob,
    Reserves,
    in_cents,
    parts_in_cents,
)
from vitalicia.storage.drafts import CLAIM, taken_over

MOVEMENT, MOVEMENT_CSV, POLICIES = "movement.json", "movement.csv", "policies"
PARTS_CSV = "movement_parts.csv"
_RUNS_DIGITS = 24  # of a token's 32


class Side(Model):
    """What a movement keeps of run A or run B once its rows have been staged."""

    run: ComparedRun
    manifest: Manifest
    totals: Reserves


class MovementPlan(Model):
    program_version: str
    formulas: str
    a: Side
    b: Side
    differences: list[Difference]
    limits: list[str]
    pairing_warnings: list[str]
    names: list[str]  # of classes and profiles, by their codes in the staged rows
    by_columns: list[str]
    by: list[str]  # as the job words them
    chunk_size: int
    pairs_schema: str  # of either side of a pair
    is_spread: bool  # whether tasks pair the runs; if so, they also make the chunks
    chunks: list[Chunk]


class MovementFolder(AnalysisFolder):
    kind, record, model = "movement", MOVEMENT, Movement
    contents = (MOVEMENT, REPORT, WORKBOOK, MOVEMENT_CSV, PARTS_CSV, POLICIES)
    datasets = (POLICIES,)

    def unfinished_job(self) -> MovementJob | None:
        if (owner := self.owner()) and owner.kind == self.kind:
            with suppress(InputError):  # it has just been published
                return MovementJob.parse((owner / CLAIM).read(), owner / CLAIM)
        return None

    def published(self, token: str | None = None) -> Movement:
        """The finished movement, if it is between the runs that this token stands for."""
        record = self.earlier()
        if not isinstance(record, Movement):
            raise taken_over(self)
        if (
            token
            and movement_token(record.a, record.b, None)[:_RUNS_DIGITS] != token[:_RUNS_DIGITS]
        ):
            raise taken_over(self)
        return record


def movement_token(a: ComparedRun, b: ComparedRun, options: object) -> str:
    """A digest of both runs and the job's options, by which a movement can be continued."""
    runs, size = (
        hashlib.sha256(text.encode()).hexdigest()
        for text in (BUILD + a.to_json() + b.to_json(), str(options))
    )
    return (runs[:_RUNS_DIGITS] + size)[:32]


def _groups(movement: Movement) -> Iterator[tuple[str, str, GroupMovement | Movement]]:
    yield "total", "total", movement
    groupings = {str(by): groups for by, groups in movement.by.items()}
    groupings.setdefault(" / ".join(movement.by_columns), movement.groups)
    for by, groups in groupings.items():
        yield from ((by, group.name, group) for group in groups)


def movement_csv(movement: Movement) -> str:
    lines = [["by", "group", "step", *BOTH_RESERVES, *(f"{n}_rejected" for n in BOTH_RESERVES)]]
    for by, name, group in _groups(movement):
        rejected = {line.step: line.amounts for line in group.rejected}
        for line in in_cents(group.steps):
            amounts = (*line.amounts, *rejected.get(line.step, (0, 0)))
            lines.append([by, name, line.step, *map(cents, amounts)])
    return csv_text(lines)


def parts_csv(movement: Movement) -> str:
    lines = [["by", "group", "step", "part", *BOTH_RESERVES]]
    for by, name, group in _groups(movement):
        for step in ("exits", "time"):
            both = [parts_in_cents(group, step, reserve) for reserve in BOTH_RESERVES]
            for part in sorted(both[0] | both[1], key=("restated", "remainder").__contains__):
                lines.append([by, name, step, part, *(cents(own.get(part, 0)) for own in both)])
    return csv_text(lines)

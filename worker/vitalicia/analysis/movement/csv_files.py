"""A movement's CSV files: its steps, and the parts of two of them, in total and by group."""

from collections.abc import Iterator

from vitalicia.runs.store.csv_text import cents, csv_text
from vitalicia.schemas.movement import (
    BOTH_RESERVES,
    GroupMovement,
    Movement,
    in_cents,
    parts_in_cents,
)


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

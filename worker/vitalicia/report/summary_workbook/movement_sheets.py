"""The workbook of a movement. Its steps are in cents that add up, as in the report."""

from collections.abc import Sequence

from vitalicia.language import _
from vitalicia.report.formats import COLUMN_TITLES, DIMENSION_TITLES, group_title
from vitalicia.report.movement_page import (
    MEANINGS,
    REJECTED_TITLES,
    WHERE_RESERVES_GO,
    rejected_part,
    time_lines,
)
from vitalicia.report.summary_workbook.shared_sheets import (
    differences_sheet,
    limits_sheet,
    roll_forward_sheet,
    runs_sheet,
    warnings_sheet,
)
from vitalicia.report.summary_workbook.writer import Cell, TableSheet, Total, workbook
from vitalicia.schemas.movement import (
    BOTH_RESERVES,
    FATE_TITLES,
    STEP_TITLES,
    Movement,
    StepAmounts,
    in_cents,
)


def movement_workbook(movement: Movement, limits: Sequence[str]) -> bytes:
    sheets = [
        _steps(movement),
        warnings_sheet(movement.warnings),
        runs_sheet(movement.a, movement.b),
        differences_sheet(movement.differences),
        _time(movement),
        roll_forward_sheet(movement.roll_forward, _(WHERE_RESERVES_GO)),
        _policies(movement),
        *(_by_group(movement, name) for name in BOTH_RESERVES),
        limits_sheet(limits),
    ]
    return workbook(sheets, movement.b.valuation_date, "movement.json")


def _steps(movement: Movement) -> TableSheet:
    rows: list[list[Cell]] = []
    for line in in_cents(movement.steps):
        title, meaning = STEP_TITLES[line.step], MEANINGS.get(line.step)
        cells: list[Cell] = [title, meaning, *line.amounts]
        rows.append(cells if meaning else Total(cells))
        if rejected := rejected_part(movement, line.step):
            rows.append([None, REJECTED_TITLES[line.step], *rejected.amounts])
    header = [_("Step"), _("Detail"), *(COLUMN_TITLES[name] for name in BOTH_RESERVES)]
    return TableSheet(_("Summary"), header, rows, labels=2)


def _time(movement: Movement) -> TableSheet:
    lines = time_lines(movement)
    rows: list[list[Cell]] = [[title, amount] for title, amount in lines]
    rows.append(Total([_("Time"), sum(amount for _title, amount in lines)]))
    has_passed = movement.a.valuation_date != movement.b.valuation_date
    return TableSheet(_("Time"), [_("Item"), _("Effect on the best estimate")], rows * has_passed)


def _policies(movement: Movement) -> TableSheet:
    rows: list[list[Cell]] = [
        [
            FATE_TITLES[part.fate],
            part.rows_in_force_a,
            part.rows_in_force_b,
            *part.opening.amounts,
            *part.closing.amounts,
        ]
        for part in movement.policies
    ]
    amounts = (f"{COLUMN_TITLES[name]}, {run}" for run in "AB" for name in BOTH_RESERVES)
    return TableSheet(
        _("Policies"), [_("Group"), _("Rows in force, A"), _("Rows in force, B"), *amounts], rows
    )


def _by_group(movement: Movement, name: str) -> TableSheet:
    def amounts(steps: list[StepAmounts]) -> list[Cell]:
        return [getattr(line, name) for line in in_cents(steps)]

    rows: list[list[Cell]] = [
        [DIMENSION_TITLES[grouping], group_title(grouping, group.name), *amounts(group.steps)]
        for grouping, groups in movement.by.items()
        for group in groups
    ]
    rows.append(Total([_("Total"), None, *amounts(movement.steps)]))
    header = [_("By"), _("Group"), *map(_, STEP_TITLES.values())]
    return TableSheet(COLUMN_TITLES[name], header, rows, 2, source="movement.csv")

"""The sheets that more than one kind of workbook has."""

from collections.abc import Sequence

from vitalicia.language import _
from vitalicia.report.in_force import WHAT_EXITS_ARE, Pair, roll_forward_steps
from vitalicia.report.summary_workbook.writer import (
    Cell,
    TableSheet,
    Total,
    count_of,
    share_of,
    text_sheet,
)
from vitalicia.schemas.comparison import ComparedRun, Difference
from vitalicia.schemas.in_force import InForceTotals, RollForward
from vitalicia.schemas.summary import RejectReason


def warnings_sheet(warnings: Sequence[str]) -> TableSheet:
    return text_sheet(_("Warnings"), warnings or [_("There are no warnings.")])


def limits_sheet(limits: Sequence[str]) -> TableSheet:
    return text_sheet(_("Limits"), map(_, limits))


def rejected_sheet(reasons: Sequence[RejectReason]) -> TableSheet:
    return TableSheet(
        _("Rejected rows"),
        [_("Column"), _("Reason"), _("First row"), _("Rows")],
        [[found.column, found.reason, found.first_row, found.rows] for found in reasons],
        labels=2,
        notes=[_("These rows are in no figure. rejects.csv lists each one.")],
    )


def in_force_cells(found: InForceTotals | None) -> list[Cell]:
    """Under `IN_FORCE_TITLES`."""
    if found is None:
        return [None] * 4
    return [count_of(found.policies), found.rows, found.yearly_premiums, found.single_premiums]


def change_row(pair: Pair) -> list[Cell]:
    """Its title, both figures, and the change as an amount and as a share."""
    a, b = (n if n is None or not pair.is_count else count_of(n) for n in (pair.a, pair.b))
    change = () if a is None or b is None else (b - a, share_of(b - a, a))
    return [pair.title, a, b, *change]


def roll_forward_sheet(found: RollForward | None, *notes: str) -> TableSheet:
    rows: list[list[Cell]] = []
    for kind, title, count in roll_forward_steps(found) if found else ():
        cells: list[Cell] = [None, title, None, count] if kind == "part" else [title, None, count]
        rows.append(Total(cells) if kind == "total" else cells)
    header = [_("Item"), _("Detail"), _("Rows"), _("Of which")]
    return TableSheet(_("Exits and entries"), header, rows, 2, [_(WHAT_EXITS_ARE), *notes])


def runs_sheet(a: ComparedRun, b: ComparedRun) -> TableSheet:
    rows: list[list[Cell]] = [
        [name, run.folder, run.valuation_date, run.rejected] for name, run in (("A", a), ("B", b))
    ]
    header = [_("Run"), _("Folder"), _("Valuation date"), _("Rows rejected")]
    return TableSheet(_("Runs"), header, rows, labels=2)


def differences_sheet(differences: Sequence[Difference]) -> TableSheet:
    rows = [[found.subject, found.a, found.b, found.detail] for found in differences]
    return TableSheet(_("What changed"), [_("Item"), "A", "B", _("Detail")], rows, labels=4)

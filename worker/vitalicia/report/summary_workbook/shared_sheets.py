"""The sheets that more than one kind of workbook has."""

from collections.abc import Sequence

from vitalicia.language import _
from vitalicia.report.summary_workbook.writer import Cell, TableSheet, text_sheet
from vitalicia.schemas.comparison import ComparedRun, Difference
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


def runs_sheet(a: ComparedRun, b: ComparedRun) -> TableSheet:
    rows: list[list[Cell]] = [
        [name, run.folder, run.valuation_date, run.rejected] for name, run in (("A", a), ("B", b))
    ]
    header = [_("Run"), _("Folder"), _("Valuation date"), _("Rows rejected")]
    return TableSheet(_("Runs"), header, rows, labels=2)


def differences_sheet(differences: Sequence[Difference]) -> TableSheet:
    rows = [[found.subject, found.a, found.b, found.detail] for found in differences]
    return TableSheet(_("What changed"), [_("Item"), "A", "B", _("Detail")], rows, labels=4)

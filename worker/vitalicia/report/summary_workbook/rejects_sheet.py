"""The rejected rows one by one. Excel garbles the accents of rejects.csv, but not a sheet's."""

from collections.abc import Sequence
from typing import NamedTuple

from vitalicia.language import _
from vitalicia.report.summary_workbook.writer import TableSheet

MOST_REJECTS, LONGEST_TEXT = 5_000, 500  # more would slow every run of a faulty portfolio


class Reject(NamedTuple):
    """A line of rejects.csv."""

    row: int
    policy_id: str
    column: str
    value: str
    reason: str
    line: int | None


def rejects_sheet(first: Sequence[Reject], rejected: int) -> TableSheet:
    header = [_("Row"), _("Policy"), _("Column"), _("Value"), _("Reason"), _("Line in the file")]
    note = _(
        "Rejected rows listed here: {listed:,} of {rejected:,}. This sheet holds the first "
        "{most:,} at most, and rejects.csv has them all.",
        listed=len(first),
        rejected=rejected,
        most=MOST_REJECTS,
    )
    return TableSheet(_("Each rejected row"), header, first, 5, [note], "rejects.csv")

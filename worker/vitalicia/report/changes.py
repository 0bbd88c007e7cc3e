"""What changed between two runs, and by how much: shared by reruns, nights and comparisons."""

from collections.abc import Sequence

from vitalicia.language import _
from vitalicia.report.formats import COLUMN_TITLES, count, figure_of, share
from vitalicia.report.markup import Html, Row, table, tag
from vitalicia.schemas.comparison import Change, Difference


def differences_table(differences: Sequence[Difference], before: str, after: str) -> Html:
    if not differences:
        return tag("p", _("Nothing: portfolio, date, settings and tables are the same."))
    rows: list[Sequence[str] | Row] = []
    for found in differences:
        rows.append((found.subject, found.a, found.b))
        if found.detail:
            rows.append(Row("detail", ["", found.detail]))
    return table(("", before, after), rows, labels=3, kind="differences")


def totals_table(change: Change, before: str, after: str, *more: Sequence[str]) -> Html:
    moved = change.policies_b - change.policies_a
    counts = count(change.policies_a), count(change.policies_b), count(moved, signed=True)
    rows = [
        Row(
            "part" if name.startswith("margin_") else "",
            amounts_row(title, change.a[name], change.b[name]),
        )
        for name, title in COLUMN_TITLES.items()
    ]
    policies = [_("Policies"), *counts, share(moved, change.policies_a, 2, signed=True)]
    return table(("", before, after, _("Change"), "%"), [policies, *rows, *more])


def amounts_row(title: str, a: float, b: float) -> list[str]:
    change = figure_of(b - a, signed=True)
    return [title, figure_of(a), figure_of(b), change, share(b - a, a, 2, signed=True)]

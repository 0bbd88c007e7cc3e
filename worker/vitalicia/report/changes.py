"""What changed between two runs, and by how much: shared by reruns, nights and comparisons."""

from collections.abc import Callable, Sequence

from vitalicia.language import _
from vitalicia.report.formats import (
    COLUMN_TITLES,
    CONTROL_TITLES,
    NO_FIGURE,
    count,
    figure_of,
    share,
)
from vitalicia.report.in_force import WHAT_EXITS_ARE, Pair, roll_forward_steps
from vitalicia.report.markup import NOTHING, Html, Row, note, section, table, tag
from vitalicia.schemas.comparison import Difference
from vitalicia.schemas.in_force import RollForward
from vitalicia.schemas.summary import Totals


def differences_table(differences: Sequence[Difference], before: str, after: str) -> Html:
    if not differences:
        return tag("p", _("Nothing: portfolio, date, settings and tables are the same."))
    rows: list[Sequence[str] | Row] = []
    for found in differences:
        rows.append((found.subject, found.a, found.b))
        if found.detail:
            rows.append(Row("detail", ["", found.detail]))
    return table(("", before, after), rows, labels=3, kind="differences")


def totals_table(
    in_force: Sequence[Pair], a: Totals, b: Totals, titles: tuple[str, str], *more: Sequence[str]
) -> Html:
    """`titles` name the two runs."""
    rows = [
        Row("part" if name.startswith("margin_") else "", amounts_row(title, a[name], b[name]))
        for name, title in COLUMN_TITLES.items()
    ]
    controls = [amounts_row(title, a[name], b[name]) for name, title in CONTROL_TITLES.items()]
    counts = [amounts_row(p.title, p.a, p.b, count if p.is_count else figure_of) for p in in_force]
    return table(("", *titles, _("Change"), "%"), [*counts, *rows, *more, *controls])


def amounts_row(
    title: str, a: float | None, b: float | None, shown: Callable[..., str] = figure_of
) -> list[str]:
    ends = [NO_FIGURE if value is None else shown(value) for value in (a, b)]
    if a is None or b is None:
        return [title, *ends, NO_FIGURE, NO_FIGURE]
    return [title, *ends, shown(b - a, signed=True), share(b - a, a, 2, signed=True)]


def roll_forward_section(found: RollForward | None, remark: str = "") -> Html:
    if found is None:
        return NOTHING
    rows = [
        Row(step.kind, [step.title, count(step.rows, signed=step.kind != "total")])
        for step in roll_forward_steps(found)
    ]
    words = note(f"{_(WHAT_EXITS_ARE)} {remark}".strip())
    return section(_("Exits and entries"), words, table(("", _("Rows")), rows), kind="whole")

"""Tables by the user's own groups, of which a page can hold only so many."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from vitalicia.language import N_, _
from vitalicia.report.formats import BEST_ESTIMATE, CONTRACTUAL, Unit, count, group_title, share
from vitalicia.report.markup import NOTHING, Html, Row, note, section, table
from vitalicia.schemas.summary import Group, Summary

MOST_SHOWN = 40
EMPTY = N_("(empty)")
Line = TypeVar("Line")


def group_label(columns: Sequence[str], names: Sequence[str]) -> str:
    """The user's words stay as they were written."""
    return " / ".join(
        group_title("product", name) if column == "product" else name or _(EMPTY)
        for column, name in zip(columns, names, strict=True)
    )


def group_header(columns: Sequence[str]) -> str:
    return " / ".join(_("Product") if column == "product" else column for column in columns)


def group_rows(
    groups: Sequence[Line],
    size: Callable[[Line], float],
    cells: Callable[[Line], list[str]],
    file: str,
) -> list[list[str] | Row]:
    """Every group, or else the largest by `size` and a line that says where the rest are."""
    if len(groups) <= MOST_SHOWN:
        return [cells(group) for group in groups]
    largest = sorted(groups, key=lambda group: -abs(size(group)))[:MOST_SHOWN]
    rest = _(
        "These are the {most_shown} largest of {count} groups. {file} has them all.",
        most_shown=MOST_SHOWN,
        count=count(len(groups)),
        file=file,
    )
    return [*map(cells, largest), Row("part", [rest])]


def own_groups_section(summary: Summary) -> Html:
    if not (columns := summary.grouped_by):
        return NOTHING
    amounts = ("contract_premium", CONTRACTUAL, BEST_ESTIMATE, "margin")
    unit = Unit.fitting(summary.totals[name] for name in amounts)

    def line(title: str, group: Group | Summary) -> list[str]:
        relative = share(group.totals["margin"], group.totals[CONTRACTUAL])
        return [title, count(group.policies), *(unit(group.totals[n]) for n in amounts), relative]

    def block(by: Sequence[str], groups: Sequence[Group]) -> list[list[str] | Row]:
        rows = group_rows(
            groups,
            lambda group: group.totals[CONTRACTUAL],
            lambda group: line(group_label(by, getattr(group, "names", [group.name])), group),
            "summary.csv",
        )
        return [Row("heading", [group_header(by)]), *rows] if rows else []

    rows = [row for column in columns for row in block([column], summary.by[column])]
    rows += [*block(columns, summary.combinations), Row("total", line(_("Total"), summary))]
    header = [
        "",
        _("Policies"),
        _("Contract premiums"),
        _("Contractual reserve"),
        _("Best estimate"),
    ]
    header += [_("Margin"), _("% of reserve")]
    return section(_("By the chosen columns"), note(unit.words), table(header, rows))

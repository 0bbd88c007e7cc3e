"""Tables by the user's own groups, of which a page can hold only so many."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from vitalicia.language import N_, _
from vitalicia.report.formats import (
    BEST_ESTIMATE,
    CONTRACTUAL,
    NO_FIGURE,
    Unit,
    count,
    group_title,
    share,
)
from vitalicia.report.in_force import WHAT_IS_COUNTED
from vitalicia.report.markup import NOTHING, Html, Row, note, section, table
from vitalicia.schemas.in_force import IN_FORCE_TITLES, PREMIUMS_IN_FORCE, InForceTotals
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


def in_force_cells(found: InForceTotals | None, unit: Unit) -> list[str]:
    """The policies, and their yearly and single premiums."""
    if found is None:
        return [NO_FIGURE] * 3
    return [count(found.policies), unit(found.yearly_premiums), unit(found.single_premiums)]


def own_groups_section(summary: Summary) -> Html:
    if not (columns := summary.grouped_by):
        return NOTHING
    amounts = (CONTRACTUAL, BEST_ESTIMATE, "margin")
    unit = Unit.fitting(summary.totals[name] for name in amounts)

    def line(title: str, group: Group | Summary) -> list[str]:
        relative = share(group.totals["margin"], group.totals[CONTRACTUAL])
        return [
            title,
            *in_force_cells(group.in_force, unit),
            *(unit(group.totals[n]) for n in amounts),
            relative,
        ]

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
        *(IN_FORCE_TITLES[name] for name in ("policies", *PREMIUMS_IN_FORCE)),
        _("Contractual reserve"),
        _("Best estimate"),
    ]
    header += [_("Margin"), _("% of reserve")]
    return section(
        _("By the chosen columns"), note(f"{unit.words} {_(WHAT_IS_COUNTED)}"), table(header, rows)
    )

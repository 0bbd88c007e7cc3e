"""Tables by the user's own groups, of which a page can hold only so many."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from vitalicia.report.formats import BEST_ESTIMATE, CONTRACTUAL, Unit, count, group_title, share
from vitalicia.report.markup import NOTHING, Html, Row, note, section, table
from vitalicia.schemas.summary import Group, Summary

MOST_SHOWN = 40
EMPTY = "(empty)"
Line = TypeVar("Line")


def group_label(columns: Sequence[str], names: Sequence[str]) -> str:
    """The user's words stay as they were written."""
    return " / ".join(
        group_title("product", name) if column == "product" else name or EMPTY
        for column, name in zip(columns, names, strict=True)
    )


def group_header(columns: Sequence[str]) -> str:
    return " / ".join("Product" if column == "product" else column for column in columns)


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
    rest = (
        f"These are the {MOST_SHOWN} largest of {count(len(groups))} groups. {file} has them all."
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
    rows += [*block(columns, summary.combinations), Row("total", line("Total", summary))]
    header = ["", "Policies", "Contract premiums", "Contractual reserve", "Best estimate"]
    header += ["Margin", "% of reserve"]
    return section("By the chosen columns", note(unit.words), table(header, rows))

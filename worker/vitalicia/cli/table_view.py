"""Described tables, drawn in the terminal."""

from collections.abc import Iterable

from vitalicia.cli.output import aligned, printable
from vitalicia.report.formats import NO_FIGURE
from vitalicia.report.table import TERMINAL, Table, written


def print_tables(tables: Iterable[Table]) -> None:
    """Print the tables that belong in the terminal, each after an empty line."""
    for table in tables:
        if TERMINAL in table.shown and (lines := lines_of(table)):
            print("", *lines, sep="\n")


def lines_of(table: Table) -> list[str]:
    header, lines, texts, notes, unit = written(table, TERMINAL)
    if not lines:
        return [printable(f"{table.title}. {table.if_empty}")] if table.if_empty else []
    # A narrow table has room for its title in the header's empty first cell.
    is_titled_above = header[0] or len(header) > 4
    title = [printable(table.title)] if is_titled_above else []
    rows, indent = [], ""
    for style, cells in lines:
        if style == "heading":
            indent = "  "
        elif len(cells) == len(header):
            name = {"part": "  ", "total": ""}.get(style, indent) + cells[0]
            # Figures take a plain hyphen, so that they can be pasted into a spreadsheet.
            figures = (
                "-" if cell == NO_FIGURE else cell.replace("−", "-") for cell in cells[texts:]
            )
            rows.append([name, *cells[1:texts], *figures])
    top, rule, *rest = aligned([header[0] if title else table.title, *header[1:]], rows, texts)
    body = [
        rest.pop(0)
        if len(cells) == len(header)
        else "    " * (style != "heading") + printable(cells[0])
        for style, cells in lines
    ]
    return [*title, top, rule, *body, *map(printable, filter(None, [*notes, unit]))]

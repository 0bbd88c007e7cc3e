"""HTML built from small functions. Text is escaped unless it is already `Html`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from vitalicia.charts.svg import plain
from vitalicia.language import _, current_language

# Should any text ever escape its escaping, the browser will still run and fetch nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


class Html(str):
    """Markup. Any operation on it gives a plain `str`, which would be escaped."""


NOTHING = Html()


def join(*children: str) -> Html:
    return Html("".join(child if isinstance(child, Html) else plain(child) for child in children))


def tag(name: str, *children: str, kind: str = "") -> Html:
    """`kind` names classes of the style sheet."""
    opening = f'{name} class="{plain(kind)}"' if kind else name
    return Html(f"<{opening}>{join(*children)}</{name}>")


def section(title: str, *children: str, kind: str = "") -> Html:
    return join(tag("section", tag("h2", title), *children, kind=kind), Html("\n"))


def note(*children: str) -> Html:
    return tag("p", *children, kind="note")


def picture(svg: str, caption: str = "") -> Html:
    return tag("figure", Html(svg), tag("figcaption", caption) if caption else NOTHING)


def bullets(sentences: Iterable[str]) -> Html:
    """Names between backticks are set as code."""

    def item(sentence: str) -> Html:
        pieces = enumerate(re.split(r"(?<!\S)`([a-z_. -]+)`", sentence))
        return tag("li", *(tag("code", piece) if n % 2 else piece for n, piece in pieces))

    return tag("ul", *map(item, sentences))


@dataclass(frozen=True)
class Row:
    """A table's row of a `kind`: total, part, heading or detail. Its last cell fills it."""

    kind: str
    cells: Sequence[str]


def table(
    header: Sequence[str], rows: Iterable[Sequence[str] | Row], labels: int = 1, kind: str = ""
) -> Html:
    """The first `labels` columns hold words, and the rest figures."""

    def line(cell_tag: str, row: Sequence[str] | Row) -> Html:
        row = row if isinstance(row, Row) else Row("", row)
        cells = [
            tag(cell_tag, cell, kind="" if index < labels else "n")
            for index, cell in enumerate(row.cells)
        ]
        if missing := len(header) - len(cells):
            cells[-1] = Html(f'<td colspan="{missing + 1}">{join(row.cells[-1])}</td>')
        return join(tag("tr", *cells, kind=row.kind), Html("\n"))

    head = tag("thead", line("th", header)) if any(header) else NOTHING
    body = tag("tbody", *(line("td", row) for row in rows))
    return tag("div", tag("table", head, body, kind=kind), kind="wide")


def key_figures(*figures: tuple[str, str, str]) -> Html:
    """Each a label, an amount and a remark."""
    boxes = (
        tag("div", tag("dt", label), tag("dd", amount, kind="amount"), tag("dd", remark))
        for label, amount, remark in figures
    )
    return tag("dl", *boxes, kind="key")


def warnings_box(warnings: Sequence[str]) -> Html:
    return tag("aside", tag("h3", _("Warnings")), bullets(warnings)) if warnings else NOTHING


def page(kicker: str, title: str, subtitle: str, *sections: str) -> str:
    style = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
    header = tag("header", tag("p", kicker, kind="kicker"), tag("h1", title), tag("p", subtitle))
    lines = (tag("span", role) for role in (_("Prepared by"), _("Reviewed by"), _("Date")))
    return (
        f'<!DOCTYPE html>\n<html lang="{current_language()}">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"{tag('title', title)}\n<style>\n{style}</style>\n</head>\n"
        f"{tag('body', tag('main', header, *sections, tag('footer', *lines)))}\n</html>\n"
    )

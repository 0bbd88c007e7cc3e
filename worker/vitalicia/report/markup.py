"""HTML built from small functions. Text is escaped unless it is already `Html`."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from vitalicia.charts.svg import plain
from vitalicia.language import _, current_language
from vitalicia.report.table import PAGE, Line, Table, written

# Should any text ever escape its escaping, the browser will still run and fetch nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_SHORT_SECTION = 24  # rows


class Html(str):
    """Text that is already HTML. An operation on it gives a plain `str`, which is escaped."""


NOTHING = Html()


def join(*children: str) -> Html:
    return Html("".join(child if isinstance(child, Html) else plain(child) for child in children))


def tag(name: str, *children: str, kind: str = "") -> Html:
    """An element, with `kind` as its class in the style sheet."""
    opening = f'{name} class="{plain(kind)}"' if kind else name
    return Html(f"<{opening}>{join(*children)}</{name}>")


def section(title: str, *children: str, kind: str = "") -> Html:
    return join(tag("section", tag("h2", title), *children, kind=kind), Html("\n"))


def note(*sentences: str) -> Html:
    text = " ".join(filter(None, sentences))
    return tag("p", text, kind="note") if text else NOTHING


def picture(svg: str, caption: str = "") -> Html:
    """A chart, which scrolls sideways in a window too narrow to read it in."""
    chart = tag("div", Html(svg), kind="wide")
    return tag("figure", chart, tag("figcaption", caption) if caption else NOTHING)


def bullets(sentences: Iterable[str]) -> Html:
    """A list of sentences, in which names between backticks are set as code."""

    def item(sentence: str) -> Html:
        pieces = enumerate(re.split(r"(?<!\S)`([a-z_. -]+)`", sentence))
        return tag("li", *(tag("code", piece) if n % 2 else piece for n, piece in pieces))

    return tag("ul", *map(item, sentences))


def grid(header: Sequence[str], lines: Iterable[Line], text_columns: int, kind: str = "") -> Html:
    """An HTML table, which scrolls sideways in a narrow window."""

    def row(cell_tag: str, line: Line) -> Html:
        if len(line.cells) < len(header):
            cells = [Html(f'<td colspan="{len(header)}">{join(*line.cells)}</td>')]
        else:
            cells = [tag(cell_tag, text) for text in line.cells[:text_columns]]
            cells += [tag(cell_tag, _figure(text), kind="n") for text in line.cells[text_columns:]]
        return join(tag("tr", *cells, kind=line.style), Html("\n"))

    head = tag("thead", row("th", Line("", header))) if any(header) else NOTHING
    body = tag("tbody", *(row("td", line) for line in lines))
    return tag("div", tag("table", head, body, kind=kind), kind="wide")


def _figure(text: str) -> str:
    """A confidence interval is set under its estimate."""
    if parts := re.fullmatch(r"(.+ )(\([−\d.,]+–[\d.,]+\))", text):
        return join(parts[1], tag("span", parts[2], kind="interval"))
    return text


def table_sections(tables: Iterable[Table], charts: Mapping[str, Callable[[], Html]]) -> Html:
    """A section for each table that belongs on the page. `charts` draws those that they name."""
    sections: list[tuple[str, list[Html]]] = []
    for table in (table for table in tables if PAGE in table.shown):
        header, lines, text_columns, notes, unit = written(table, PAGE)
        chart = charts[table.chart]() if table.chart else NOTHING
        if lines:
            kind = "texts" if text_columns == len(header) else ""
            # A chart has its own units, so the table's are stated below it.
            above = [note(*notes), chart, note(unit)] if chart else [note(*notes, unit)]
            body = [*above, grid(header, lines, text_columns, kind)]
        elif chart or table.if_empty:
            body = [chart or note(table.if_empty)]
        else:
            continue
        if table.is_subsection and sections:
            sections[-1][1].extend([tag("h3", table.title), *body])
        else:
            sections.append((table.title, body))
    # In print, a short section is kept on one page.
    return join(
        *(
            section(title, *body, kind="whole" * (join(*body).count("<tr") <= _SHORT_SECTION))
            for title, body in sections
        )
    )


def key_figures(*figures: tuple[str, str, str]) -> Html:
    """A strip of large figures, each given as a label, an amount and a remark."""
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

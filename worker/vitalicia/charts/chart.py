"""A chart's layout, and several charts as one figure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from vitalicia.charts.axes import Axis, AxisScale, fit_scale
from vitalicia.charts.marks import Mark, Pixel
from vitalicia.charts.svg import GRID, MUTED, document, element, number, shortened, text, width_of
from vitalicia.language import _

PADDING, LINE, HEADING = 16, 18, 40


@dataclass(frozen=True)
class Chart:
    """Marks on a pair of axes, the later ones on top."""

    title: str
    marks: Sequence[Mark]
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)


@dataclass(frozen=True)
class _Plot:
    """The area inside the axes, in pixels."""

    x: AxisScale
    y: AxisScale
    left: float
    right: float
    top: float
    bottom: float

    def across(self, x: float) -> float:
        return self.left + self.x.share(x) * (self.right - self.left)

    def down(self, y: float) -> float:
        return self.bottom - self.y.share(y) * (self.bottom - self.top)

    def place(self, x: float, y: float) -> Pixel | None:
        shown = self.x.axis.shows(x) and self.y.axis.shows(y)
        return (self.across(x), self.down(y)) if shown else None


def figure(
    charts: Sequence[Chart], title: str = "", columns: int = 1, width: int = 440, height: int = 320
) -> str:
    """An SVG document with `charts` in a grid, each `width` by `height` pixels."""
    top = HEADING if title else 0
    whole_width, whole_height = columns * width, top + math.ceil(len(charts) / columns) * height
    panels = (
        _moved(_draw(chart, width, height), n % columns * width, top + n // columns * height)
        for n, chart in enumerate(charts)
    )
    heading = text(title, PADDING, 28, font_size=17, font_weight=600) if title else ""
    name = title or "; ".join(chart.title for chart in charts)
    return document(name, whole_width, whole_height, heading, *panels)


def _draw(chart: Chart, width: int, height: int) -> str:
    extents = [mark.extent() for mark in chart.marks]
    legend, top = _legend(chart.marks, width)
    bottom = height - PADDING - LINE * (2 if chart.x.label else 1)
    y = fit_scale(chart.y, [y for __, ys in extents for y in ys], max(3, int(bottom - top) // 28))
    labels = max(map(width_of, y.ticks.values()), default=0)
    left, right = PADDING + (LINE if chart.y.label else 0) + labels + 6, width - PADDING
    x = fit_scale(chart.x, [x for xs, __ in extents for x in xs], max(3, int(right - left) // 42))
    plot = _Plot(x, y, left, right, top, bottom)
    heading = text(chart.title, PADDING, PADDING + 10, font_size=13, font_weight=600)
    return "".join([heading, legend, _axes(plot), *(mark.draw(plot.place) for mark in chart.marks)])


def _legend(marks: Sequence[Mark], width: int) -> tuple[str, float]:
    """The legend, in rows under the title, and the height at which the plot can start."""
    entries, x, y = [], float(PADDING), PADDING + 26
    for mark in (mark for mark in marks if mark.label):
        label = shortened(mark.label, width - 2 * PADDING - 20)
        if x + 20 + width_of(label) > width - PADDING:
            x, y = PADDING, y + LINE
        entries.append(_moved(mark.key() + text(label, 20, 4, fill=MUTED), x, y))
        x += 38 + width_of(label)
    return "".join(entries), y + 16


def _axes(plot: _Plot) -> str:
    parts = []
    for tick, label in plot.y.ticks.items():
        y = plot.down(tick)
        parts.append(_rule(plot.left, y, plot.right, y, MUTED if tick == 0 else GRID))
        parts.append(text(label, plot.left - 6, y + 4, text_anchor="end"))
    room = (plot.right - plot.left) / max(1, len(plot.x.ticks))
    for tick, label in plot.x.ticks.items():
        x = plot.across(tick)
        label = shortened(label, room) if plot.x.axis.categories else label
        parts.append(_rule(x, plot.bottom, x, plot.bottom + 4, MUTED))
        parts.append(text(label, x, plot.bottom + LINE, text_anchor="middle"))
    parts.append(_rule(plot.left, plot.bottom, plot.right, plot.bottom, MUTED))
    centre, middle = (plot.left + plot.right) / 2, (plot.top + plot.bottom) / 2
    parts.append(text(_(plot.x.axis.label), centre, plot.bottom + 2 * LINE, text_anchor="middle"))
    label = _(plot.y.axis.label)
    parts.append(text(label, -middle, PADDING + 9, text_anchor="middle", transform="rotate(-90)"))
    return element("g", *parts, fill=MUTED)


def _rule(x1: float, y1: float, x2: float, y2: float, colour: str) -> str:
    return element("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=colour, shape_rendering="crispEdges")


def _moved(markup: str, x: float, y: float) -> str:
    return element("g", markup, transform=f"translate({number(x)} {number(y)})")

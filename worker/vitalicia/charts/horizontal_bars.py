"""Charts with a labelled bar on each row: the waterfall and the tornado."""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

from vitalicia.charts.axes import Axis, AxisScale, fit_scale, short_amount
from vitalicia.charts.svg import GRID, MUTED, document, element, shortened, text, width_of
from vitalicia.language import _

Entry = tuple[str, float]

NAVY, ORANGE, BLUE = "#27496d", "#c2571a", "#5b9bc8"
WIDTH, TOP, ROW, BAR, FOOT, GAP = 800, 24, 28, 16, 24, 30
PLAIN, BOLD = 400, 700
BOLD_WIDTH = 1.08  # of bold text, over that of plain text
VISIBLE = 0.005  # a smaller step is shown as 0.00, and gets no bar
# Steps that span less than this share of the scale are drawn a second time, enlarged.
SMALL = 0.3
LONGEST_LABEL = 0.3 * WIDTH


def waterfall(
    start: Entry | None, steps: Sequence[Entry], end: Entry, show: Callable[[float], str]
) -> str:
    """The steps from one total to another, with a second, enlarged panel if they are small."""
    levels = list(accumulate((amount for __, amount in steps), initial=0.0))
    whole = [level + (start[1] if start else 0) for level in levels]
    rows = [
        *([(start[0], show(start[1]), BOLD)] if start else []),
        *((label, "+" * (amount >= VISIBLE) + show(amount), PLAIN) for label, amount in steps),
        (end[0], show(end[1]), BOLD),
    ]
    # A least width keeps the waterfalls of one page in line.
    needed = max(
        width_of(f"{label}  {amount}") * (BOLD_WIDTH if weight == BOLD else 1)
        for label, amount, weight in rows
    )
    figures_end = max(needed, 0.34 * WIDTH)
    left, right, first = figures_end + GAP, WIDTH - GAP / 2, 0 if start else -1
    if VISIBLE <= max(levels) - min(levels) < SMALL * (max(0, *whole) - min(0, *whole)):
        middle, title = left + 0.4 * (right - left), _("Enlarged: change from the first line")
        panels = _panel(_("To scale"), whole, left, middle, first)
        panels += _panel(title, levels, middle + GAP, right, first, enlarged=True)
    else:
        panels = _panel("", whole, left, right, first)
    words = []
    for index, (label, amount, weight) in enumerate(rows):
        y = _centre(index) + 4
        words.append(text(label, 0, y, font_weight=weight))
        words.append(text(amount, figures_end, y, font_weight=weight, text_anchor="end"))
    title = "; ".join(f"{label} {amount}" for label, amount, __ in rows)
    return document(title, WIDTH, TOP + ROW * len(rows) + FOOT, panels, *words)


def _panel(
    title: str, levels: list[float], left: float, right: float, first: int, enlarged: bool = False
) -> str:
    """The bars of a waterfall through `levels`, the first in row `first`, which is hidden if -1."""
    scale = fit_scale(Axis(format=short_amount), [0, *levels], max(4, int(right - left) // 46))
    last = first + len(levels)
    bottom = TOP + ROW * (last + 1)

    def across(value: float) -> float:
        return left + scale.share(value) * (right - left)

    def bar(row: int, one: float, other: float, colour: str, least: float = 1) -> str:
        low, high = sorted((across(one), across(other)))
        size = max(high - low, least)
        x, y = (low + high - size) / 2, _centre(row) - BAR / 2
        return element("rect", x=x, y=y, width=size, height=BAR, fill=colour) if row >= 0 else ""

    parts = [text(title, left, 14, fill=MUTED), *_ticks(scale, across, TOP, bottom, GRID)]
    for row, level in enumerate(levels, start=first):
        x, y1, y2 = across(level), _centre(max(row, 0)), _centre(row + 1)
        parts.append(element("line", x1=x, x2=x, y1=y1, y2=y2, stroke=MUTED, stroke_width=0.6))
    for row, level in (first, levels[0]), (last, levels[-1]):
        parts.append(
            bar(row, level, level, NAVY, least=3) if enlarged else bar(row, 0, level, NAVY)
        )
    for row, (before, after) in enumerate(pairwise(levels), start=first + 1):
        if abs(after - before) >= VISIBLE:
            parts.append(bar(row, before, after, ORANGE if after > before else BLUE))
    return "".join(parts)


def _ticks(
    scale: AxisScale, across: Callable[[float], float], top: float, bottom: float, at_zero: str
) -> list[str]:
    parts = []
    for tick, label in scale.ticks.items():
        x, colour = across(tick), GRID if tick else at_zero
        parts.append(element("line", x1=x, x2=x, y1=top, y2=bottom, stroke=colour))
        parts.append(text(label, x, bottom + 16, text_anchor="middle", fill=MUTED))
    return parts


def _centre(row: int) -> float:
    return TOP + ROW * (row + 0.5)


def tornado(changes: Sequence[Entry], show: Callable[[float], str]) -> str:
    """Changes from one figure as bars on either side of zero, the largest on top."""
    rows = sorted(changes, key=lambda change: -abs(change[1]))
    words = [(shortened(label, LONGEST_LABEL), show(amount)) for label, amount in rows]
    figures_end = sum(max(map(width_of, column)) for column in zip(*words, strict=True)) + GAP
    left, right, bottom = figures_end + GAP, WIDTH - GAP, ROW * len(rows)
    reach = max(abs(rows[0][1]), 1)
    scale = fit_scale(Axis(format=short_amount), [-reach, reach], int(right - left) // 60)

    def across(value: float) -> float:
        return left + scale.share(value) * (right - left)

    parts = _ticks(scale, across, 0, bottom, MUTED)
    for row, ((label, figure), (__, amount)) in enumerate(zip(words, rows, strict=True)):
        y = ROW * (row + 0.5)
        parts += [text(label, 0, y + 4), text(figure, figures_end, y + 4, text_anchor="end")]
        if abs(amount) >= VISIBLE:
            size = max(abs(across(amount) - across(0)), 1)
            x, colour = (across(0), ORANGE) if amount > 0 else (across(0) - size, BLUE)
            parts.append(element("rect", x=x, y=y - BAR / 2, width=size, height=BAR, fill=colour))
    return document("; ".join(map(" ".join, words)), WIDTH, bottom + FOOT, *parts)

"""A tornado: changes from one figure, as bars on either side of it, the largest on top."""

from collections.abc import Callable, Sequence

from vitalicia.charts.axes import Axis, fit_scale, short_amount
from vitalicia.charts.svg import GRID, MUTED, document, element, shortened, text, width_of
from vitalicia.charts.waterfall import BAR, BLUE, FOOT, GAP, ORANGE, ROW, VISIBLE, WIDTH, Entry

LONGEST_LABEL = 0.3 * WIDTH


def tornado(changes: Sequence[Entry], show: Callable[[float], str]) -> str:
    rows = sorted(changes, key=lambda change: -abs(change[1]))
    words = [(shortened(label, LONGEST_LABEL), show(amount)) for label, amount in rows]
    figures_end = sum(max(map(width_of, column)) for column in zip(*words, strict=True)) + GAP
    left, right, bottom = figures_end + GAP, WIDTH - GAP, ROW * len(rows)
    reach = max(abs(rows[0][1]), 1)
    scale = fit_scale(Axis(format=short_amount), [-reach, reach], int(right - left) // 60)

    def across(value: float) -> float:
        return left + scale.share(value) * (right - left)

    parts = []
    for tick, label in scale.ticks.items():
        x = across(tick)
        parts.append(element("line", x1=x, x2=x, y1=0, y2=bottom, stroke=GRID if tick else MUTED))
        parts.append(text(label, x, bottom + 16, text_anchor="middle", fill=MUTED))
    for row, ((label, figure), (_, amount)) in enumerate(zip(words, rows, strict=True)):
        y = ROW * (row + 0.5)
        parts += [text(label, 0, y + 4), text(figure, figures_end, y + 4, text_anchor="end")]
        if abs(amount) >= VISIBLE:
            size = max(abs(across(amount) - across(0)), 1)
            x, colour = (across(0), ORANGE) if amount > 0 else (across(0) - size, BLUE)
            parts.append(element("rect", x=x, y=y - BAR / 2, width=size, height=BAR, fill=colour))
    return document("; ".join(map(" ".join, words)), WIDTH, bottom + FOOT, *parts)

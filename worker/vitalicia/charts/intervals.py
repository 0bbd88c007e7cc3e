"""Estimates with their intervals, as a dot on a whisker."""

from collections.abc import Sequence
from dataclasses import dataclass

from vitalicia.charts.marks import Mark, Place, Values
from vitalicia.charts.svg import element, number


@dataclass(frozen=True, eq=False)
class Intervals(Mark):
    """A whisker stops at `ceiling` without its cap, so that a wide one cannot flatten the rest."""

    low: Values
    high: Values
    ceiling: float = float("inf")

    def extent(self) -> tuple[Sequence[float], Sequence[float]]:
        return list(self.x), [min(y, self.ceiling) for y in (*self.low, *self.high)]

    def draw(self, place: Place) -> str:
        parts = []
        for x, value, low, high in zip(self.x, self.y, self.low, self.high, strict=True):
            dot, bottom, top = (place(x, min(y, self.ceiling)) for y in (value, low, high))
            if dot and bottom and top:
                ends = [bottom[1]] * (low <= self.ceiling) + [top[1]] * (high <= self.ceiling)
                path = f"M{number(dot[0])} {number(bottom[1])}V{number(top[1])}"
                path += "".join(f"M{number(dot[0] - 2)} {number(y)}h4" for y in ends)
                parts.append(element("path", d=path, stroke=self.colour, stroke_width=1.25))
                parts += [self._dot(*dot)] * (value <= self.ceiling)
        return element("g", *parts, opacity=self.opacity)

    def key(self) -> str:
        return element("path", d="M8 -6v12", stroke=self.colour) + self._dot(8, 0)

    def _dot(self, x: float, y: float) -> str:
        return element("circle", cx=x, cy=y, r=2.75, fill=self.colour)

"""What a chart draws. A value that its axes cannot show, such as NaN, leaves a gap."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import groupby
from typing import Any

from numpy.typing import NDArray

from vitalicia.charts.svg import element, number

# After Okabe and Ito, whose colours stay apart for colour-blind readers.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")

Values = Sequence[float] | NDArray[Any]
Pixel = tuple[float, float]
Place = Callable[[float, float], Pixel | None]


@dataclass(frozen=True, eq=False)
class Mark(ABC):
    """Something drawn at the points (`x`, `y`). With a `label`, it appears in the legend."""

    x: Values
    y: Values
    _: KW_ONLY
    label: str = ""
    colour: str = PALETTE[0]
    opacity: float = 1

    def extent(self) -> tuple[Sequence[float], Sequence[float]]:
        """The x and y values that the axes must reach."""
        return list(self.x), list(self.y)

    @abstractmethod
    def draw(self, place: Place) -> str: ...

    def key(self) -> str:
        """Its sample in the legend, 16 wide and centred on y = 0."""
        return self._paint("M1 -5h14v10h-14z")

    def _paint(self, path: str) -> str:
        return element("path", d=path, fill=self.colour, opacity=self.opacity)

    def _pixels(self, place: Place, y: Values) -> list[Pixel | None]:
        return [place(*point) for point in zip(self.x, y, strict=True)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Line(Mark):
    dashed: bool = False

    def draw(self, place: Place) -> str:
        stretches = groupby(self._pixels(place, self.y), key=bool)
        return self._stroke("".join(_path(*filter(None, pixels)) for _, pixels in stretches))

    def key(self) -> str:
        return self._stroke("M0 0h16")

    def _stroke(self, path: str) -> str:
        return element(
            "path",
            d=path,
            fill="none",
            stroke=self.colour,
            stroke_width=1.75,
            stroke_linejoin="round",
            stroke_dasharray="5 3" if self.dashed else "none",
            opacity=self.opacity,
        )


@dataclass(frozen=True, eq=False)
class Points(Mark):
    def draw(self, place: Place) -> str:
        return self._dots(filter(None, self._pixels(place, self.y)))

    def key(self) -> str:
        return self._dots(iter([(8, 0)]))

    def _dots(self, pixels: Iterator[Pixel]) -> str:
        circle = "m-2 0a2 2 0 1 0 4 0a2 2 0 1 0 -4 0"
        return self._paint("".join(_path(pixel) + circle for pixel in pixels))


@dataclass(frozen=True, eq=False)
class Band(Mark):
    """The area between `y` and `other`."""

    other: Values

    def extent(self) -> tuple[Sequence[float], Sequence[float]]:
        return list(self.x), [*self.y, *self.other]

    def draw(self, place: Place) -> str:
        edges = zip(self._pixels(place, self.y), self._pixels(place, self.other), strict=True)
        sides = (zip(*pairs, strict=True) for shown, pairs in groupby(edges, key=all) if shown)
        return self._paint("".join(_path(*out, *back[::-1]) + "z" for out, back in sides))


@dataclass(frozen=True, eq=False)
class _Rectangles(Mark):
    @abstractmethod
    def corners(self) -> list[tuple[float, float, float, float]]:
        """Left, right, bottom and top of each."""

    def extent(self) -> tuple[Sequence[float], Sequence[float]]:
        boxes = self.corners()
        return [x for box in boxes for x in box[:2]], [y for box in boxes for y in box[2:]]

    def draw(self, place: Place) -> str:
        boxes = ((place(x0, y0), place(x1, y1)) for x0, x1, y0, y1 in self.corners())
        outlines = (
            f"{_path(start)}H{number(end[0])}V{number(end[1])}H{number(start[0])}z"
            for start, end in boxes
            if start and end
        )
        return self._paint("".join(outlines))


@dataclass(frozen=True, eq=False, kw_only=True)
class Bars(_Rectangles):
    """Bars from zero, or from `base` as in a stack, to `y`. `width` is in units of x."""

    base: Values | None = None
    width: float = 0.7

    def corners(self) -> list[tuple[float, float, float, float]]:
        bases = [0.0] * len(self.x) if self.base is None else self.base
        return [
            (x - self.width / 2, x + self.width / 2, base, y)
            for x, y, base in zip(self.x, self.y, bases, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class Tiles(_Rectangles):
    """A unit square round each point: one class of a heat map."""

    def corners(self) -> list[tuple[float, float, float, float]]:
        return [(x - 0.5, x + 0.5, y - 0.5, y + 0.5) for x, y in zip(self.x, self.y, strict=True)]


def _path(*pixels: Pixel) -> str:
    return "".join(
        f"{'L' if index else 'M'}{number(x)} {number(y)}" for index, (x, y) in enumerate(pixels)
    )


@dataclass(frozen=True, eq=False)
class Intervals(Mark):
    """Estimates as dots on whiskers, cut at `ceiling` so that none flattens the rest."""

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

"""Charts as self-contained SVG, for a file or inline in a page. They need no script or style."""

from vitalicia.charts.axes import Axis, short_amount
from vitalicia.charts.chart import Chart, figure
from vitalicia.charts.horizontal_bars import BLUE, NAVY, ORANGE, tornado, waterfall
from vitalicia.charts.marks import PALETTE, Band, Bars, Intervals, Line, Mark, Points, Tiles

__all__ = [
    "BLUE",
    "NAVY",
    "ORANGE",
    "PALETTE",
    "Axis",
    "Band",
    "Bars",
    "Chart",
    "Intervals",
    "Line",
    "Mark",
    "Points",
    "Tiles",
    "figure",
    "short_amount",
    "tornado",
    "waterfall",
]

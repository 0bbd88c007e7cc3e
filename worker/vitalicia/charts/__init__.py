"""Charts as self-contained SVG, for a file or inline in a page. They need no script or style."""

from vitalicia.charts.axes import Axis, short_amount
from vitalicia.charts.chart import Chart, figure
from vitalicia.charts.intervals import Intervals
from vitalicia.charts.marks import PALETTE, Band, Bars, Line, Mark, Points, Tiles
from vitalicia.charts.tornado import tornado
from vitalicia.charts.waterfall import BLUE, NAVY, ORANGE, waterfall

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

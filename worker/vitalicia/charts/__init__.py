"""Charts as self-contained SVG, for a file or inline in a page. They need no script or style."""

from vitalicia.charts.axes import Axis
from vitalicia.charts.chart import Chart, figure
from vitalicia.charts.marks import PALETTE, Band, Bars, Line, Mark, Points, Tiles

__all__ = ["PALETTE", "Axis", "Band", "Bars", "Chart", "Line", "Mark", "Points", "Tiles", "figure"]

import math
import re
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalicia.charts import Axis, Band, Bars, Chart, Line, Points, figure
from vitalicia.charts.axes import fit_scale


def drawn(*marks, **axes):
    """The path of each mark."""
    root = ElementTree.fromstring(figure([Chart("title", marks, **axes)]))
    return [path.get("d") for path in root.findall(".//{*}path")]


def numbers(path):
    return [float(number) for number in re.findall(r"-?[\d.]+", path)]


@pytest.mark.parametrize(
    ("axis", "values", "labels"),
    [
        (Axis(), [0, 9_500], ["0", "2,000", "4,000", "6,000", "8,000"]),
        (Axis(), [-0.011, 0.031], ["−0.01", "0.00", "0.01", "0.02", "0.03"]),
        (Axis(whole=True), [2020, 2022], ["2020", "2021", "2022"]),
        (Axis(log=True), [0.0009, 0.9], ["0.001", "0.01", "0.1", "1"]),
        (Axis(log=True), [0.01, 0.2], ["0.01", "0.02", "0.05", "0.1", "0.2"]),
        (Axis(format="{:.0%}".format), [0, 0.2], ["0%", "5%", "10%", "15%", "20%"]),
        (Axis(categories=["term", "annuity"]), [0, 1], ["term", "annuity"]),
    ],
)
def test_ticks_are_round_numbers(axis, values, labels):
    assert list(fit_scale(axis, values, 5).ticks.values()) == labels


@given(st.lists(st.floats(-1e12, 1e12).map(lambda value: round(value, 12))), st.booleans())
def test_a_scale_holds_all_its_values_and_tells_its_ticks_apart(values, log):
    scale = fit_scale(Axis(log=log), values, 6)
    assert all(0 <= scale.share(value) <= 1 for value in values if scale.axis.shows(value))
    assert 2 <= len(set(scale.ticks.values())) == len(scale.ticks) <= 7


def test_users_text_stays_text():
    hostile = '</text><script>alert("x")</script> & \x07'
    chart = Chart(
        hostile, [Line([0, 1], [0, 1], label=hostile)], Axis(hostile, categories=[hostile])
    )
    root = ElementTree.fromstring(figure([chart], hostile))
    assert not root.findall(".//{*}script")
    assert root.find("{*}title").text == hostile.replace("\x07", " ")


def test_a_log_axis_spaces_equal_ratios_equally():
    (path,) = drawn(Line([0, 1, 2], [0.001, 0.01, 0.1]), y=Axis(log=True))
    low, middle, high = numbers(path)[1::2]
    assert low - middle == pytest.approx(middle - high, abs=0.02)
    assert low > high


def test_a_value_that_cannot_be_shown_leaves_a_gap():
    x, y = range(7), [1, 2, math.nan, 3, 4, 0, 5]
    line, points, band = drawn(Line(x, y), Points(x, y), Band(x, y, [9] * 7), y=Axis(log=True))
    assert (line.count("M"), points.count("M"), band.count("z")) == (3, 5, 3)


def test_a_waterfalls_bar_starts_where_the_last_one_ended():
    (path,) = drawn(Bars([0, 1], [100, 75], base=[0, 100]), x=Axis(categories=["start", "fall"]))
    (_, zero, _, top, _), (_, start, _, end, _) = map(numbers, path.split("z")[:2])
    assert start == top
    assert end - start == pytest.approx((zero - top) / 4, abs=0.02)

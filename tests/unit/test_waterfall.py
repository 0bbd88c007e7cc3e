from xml.etree import ElementTree

import pytest

from vitalicia.charts import BLUE, NAVY, ORANGE, short_amount, waterfall


def bars(start, *steps):
    """Each bar's colour, left edge and width; and all the words."""
    first = start if start is None else ("<start>", start)
    svg = waterfall(first, [("step", s) for s in steps], ("end", (start or 0) + sum(steps)), str)
    root = ElementTree.fromstring(svg)
    found = [r for r in root.iter("{http://www.w3.org/2000/svg}rect") if r.get("x")]
    return [(r.get("fill"), float(r.get("x")), float(r.get("width"))) for r in found], svg


def test_totals_stand_on_zero_and_all_bars_share_one_scale():
    (start, end, fall, rise), _ = bars(100, -60, 20)
    assert [bar[0] for bar in (start, end, fall, rise)] == [NAVY, NAVY, BLUE, ORANGE]
    assert start[1] == end[1]
    assert [100 * bar[2] / start[2] for bar in (end, fall, rise)] == pytest.approx(
        [60, 60, 20], 1e-3
    )


def test_small_steps_are_drawn_again_enlarged_and_no_total_is_cut_short():
    (start, end, _, _, *marks, fall, rise), svg = bars(1000, -30, 10)
    assert "Enlarged" in svg
    assert end[2] / start[2] == pytest.approx(0.98, abs=1e-3)
    assert [mark[2] for mark in marks] == [3, 3]
    assert fall[2] > 200
    assert fall[2] / rise[2] == pytest.approx(3, abs=1e-2)


def test_a_negative_total_lies_left_of_zero():
    (start, end, _), _ = bars(10, -40)
    assert end[1] + end[2] == pytest.approx(start[1], abs=0.02)
    assert end[2] == pytest.approx(3 * start[2], abs=0.05)


def test_steps_may_build_up_from_nothing_and_one_of_zero_has_no_bar():
    (end, first, second), _ = bars(None, 30, 0, 10)
    assert first[1] == end[1]
    assert first[2] + second[2] == pytest.approx(end[2], abs=0.02)


def test_ticks_are_short():
    ticks = [short_amount(value) for value in (0, 0.30000000000000004, -2500, 1.25e6, 2e11)]
    assert ticks == ["0", "0.3", "−2.5k", "1.25m", "200bn"]

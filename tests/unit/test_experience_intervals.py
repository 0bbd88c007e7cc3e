import math

import numpy as np
import pytest

from vitalicia.analysis.experience.intervals import binomial_rate, normal_ratio, poisson_ratio
from vitalicia.charts import Chart, Intervals, figure


def at_most(deaths, mean):
    return sum(math.exp(n * math.log(mean) - mean - math.lgamma(n + 1)) for n in range(deaths + 1))


@pytest.mark.parametrize("deaths", [0, 1, 2, 10, 137, 20_000])
def test_the_poisson_interval_leaves_exactly_its_tails(deaths):
    ratio = poisson_ratio(deaths, 2.0)
    assert at_most(deaths, 2 * ratio.high) == pytest.approx(0.025, abs=1e-9)
    if deaths:
        assert at_most(deaths - 1, 2 * ratio.low) == pytest.approx(0.975, abs=1e-9)
    else:
        assert ratio.low == 0


def test_the_poisson_interval_takes_any_count():
    # Twice a gamma variable of shape 1/2 is the square of a normal one.
    assert math.erf(math.sqrt(poisson_ratio(0.5, 1).low)) == pytest.approx(0.025)
    assert poisson_ratio(1e-6, 1).high == pytest.approx(-math.log(0.025), rel=1e-5)
    below, above = (poisson_ratio(deaths, deaths) for deaths in (1e6 - 2, 1e6))
    assert (below.low, below.high) == pytest.approx((above.low, above.high), abs=1e-8)


def test_the_other_intervals_end_where_the_deviation_is_significant():
    _, *ends = dict(normal_ratio(900, 1000, 5000)).values()
    deviations = [(900 - 1000 * r) / math.sqrt(5000 * r) for r in ends]
    assert deviations == pytest.approx([1.959964, -1.959964])
    _, *ends = dict(binomial_rate(12, 80)).values()
    deviations = [(12 - 80 * p) / math.sqrt(80 * p * (1 - p)) for p in ends]
    assert deviations == pytest.approx([1.959964, -1.959964])
    assert normal_ratio(0, 1000, 5000).high > 0
    assert poisson_ratio(1, 0) is normal_ratio(1, 0, 0) is binomial_rate(1, 0) is None


def test_a_whisker_beyond_the_ceiling_loses_its_cap_and_its_dot():
    mark = Intervals(np.arange(3), [1, 1, 9], [0.5, 0.1, 1], [1.5, 50, 60], 2)
    svg = figure([Chart("Ratios", [mark])])
    assert (svg.count("<circle"), svg.count("h4"), max(mark.extent()[1])) == (2, 4, 2)

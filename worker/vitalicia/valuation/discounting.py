"""Discounting at a flat rate, or on a curve that starts at the valuation date."""

import math
from typing import NamedTuple

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import Record, compiled, inlined
from vitalicia.numerics.powers import SMALL, small_exp

FLAT = -1


class Discounting(NamedTuple):
    rate: float  # if flat
    which: int  # FLAT, or the curve's place in the model
    curve: Record
    today: float


@inlined
def log_discount(discounting: Discounting, time: float) -> float:
    """From the valuation date to `time`."""
    years = (time - discounting.today) / 12
    if discounting.which == FLAT:
        return -math.log1p(discounting.rate) * years
    whole, logs = int(years), discounting.curve.log_discount
    return float(logs[whole] + (years - whole) * (logs[whole + 1] - logs[whole]))


@compiled
def discount(discounting: Discounting, now: float, time: float) -> float:
    return math.exp(log_discount(discounting, time) - log_discount(discounting, now))


@compiled
def discount_flows(flows: Record, discounting: Discounting) -> None:
    """Set each flow's factor. Where it can, it takes it from the flow before."""
    times, factors = flows.time[: flows.count], flows.discount
    at_start, logs = log_discount(discounting, flows.now), discounting.curve.log_discount
    flat_slope = -math.log1p(discounting.rate) / 12
    index, last_log = 0, math.inf
    while index < len(times):
        time, slope, bend = times[index], flat_slope, math.inf
        log = flat_slope * (time - flows.now)
        if discounting.which != FLAT:
            year = np.uint16((time - discounting.today) * (1 / 12))
            slope, bend = (logs[year + 1] - logs[year]) / 12, discounting.today + 12 * year + 12
            log = logs[year + 1] - slope * (bend - time) - at_start
        if abs(log - last_log) < SMALL:
            factors[index] = factors[index - 1] * small_exp(log - last_log)
        else:
            factors[index] = math.exp(log)
        index += 1 + _continue_run(times[index:], factors[index:], slope, bend)
        last_log = log + slope * (times[index - 1] - time)


@inlined
def _continue_run(times: Floats, factors: Floats, slope: float, bend: float) -> int:
    """Discount the flows that follow the first at even steps before `bend`; return how many."""
    if len(times) < 3 or not times[0] <= times[1] <= times[2] <= bend:
        return 0
    step = times[1] - times[0]
    if abs(slope * step) >= SMALL:
        return 0
    factor, ratio, expected = factors[0], small_exp(slope * step), times[1]
    for index in range(1, len(times)):
        if times[index] > bend or abs(times[index] - expected) > 1e-11:
            return index - 1
        factor, expected = factor * ratio, times[index] + step
        factors[index] = factor
    return len(times) - 1

"""Discounting at a flat rate, or on a curve that starts at the valuation date."""

import math
from typing import NamedTuple

from vitalicia.valuation.compiled import Record, compiled, inlined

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
    """Set each flow's factor. Along evenly spaced flows a product replaces the exponential."""
    times, count = flows.time, flows.count
    at_start = log_discount(discounting, flows.now)
    index = 0
    while index < count:
        time = times[index]
        log = log_discount(discounting, time)
        factor = flows.discount[index] = math.exp(log - at_start)
        index += 1
        bend = math.inf
        if discounting.which != FLAT:
            bend = discounting.today + 12 * (int((time - discounting.today) / 12) + 1)
        if index + 1 >= count or not time <= times[index] <= times[index + 1] <= bend:
            continue
        step = times[index] - time
        ratio = math.exp(log_discount(discounting, times[index]) - log)
        while index < count and times[index] <= bend:
            if abs(times[index] - times[index - 1] - step) > 1e-11:
                break
            factor *= ratio
            flows.discount[index] = factor
            index += 1

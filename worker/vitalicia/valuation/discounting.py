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
    times, factors = flows.time[: flows.count], flows.discount
    at_start, logs = log_discount(discounting, flows.now), discounting.curve.log_discount
    flat_slope = -math.log1p(discounting.rate) / 12
    factor = ratio = step = earlier = math.nan
    bend = -math.inf  # up to here, the rate is that of the last flow
    for index in range(len(times)):
        time = times[index]
        if time <= bend and abs(time - earlier - step) < 1e-11:
            factor *= ratio
        else:
            log, slope, bend = flat_slope * (time - flows.now), flat_slope, math.inf
            if discounting.which != FLAT:
                year = int((time - discounting.today) / 12)
                slope, bend = (logs[year + 1] - logs[year]) / 12, discounting.today + 12 * year + 12
                log = logs[year + 1] - slope * (bend - time) - at_start
            factor = math.exp(log)
            following = times[index + 1] if index + 1 < len(times) else -1.0
            step = following - time if time <= following <= bend else math.nan
            if step >= 0:
                ratio = math.exp(slope * step)
        factors[index], earlier = factor, time

"""The expected rate of bonus for the year that ends at an anniversary."""

import math
from statistics import NormalDist

NORMAL = NormalDist()


def bonus_rate(keys, technical_rate, discount, now, time):
    opens = max(now, time - 12)
    forward = float(discount(opens) / discount(time)) ** (12 / (time - opens)) - 1
    mean = keys["share"] * forward - keys.get("margin", 0) - technical_rate
    years, reversion = (opens - now) / 12, keys.get("mean_reversion", 0)
    if reversion:
        years = (1 - math.exp(-2 * reversion * years)) / (2 * reversion)
    deviation = keys["share"] * keys.get("volatility", 0) * math.sqrt(years)
    if not deviation:
        return max(0, mean)
    return mean * NORMAL.cdf(mean / deviation) + deviation * NORMAL.pdf(mean / deviation)

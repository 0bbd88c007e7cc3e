"""Dates as policy months, and integrals over them."""

import calendar
import math
from datetime import date

import numpy as np

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_U = (_ROOTS + 1) / 2
# Crowding the nodes at both ends tames survival that ends like a fractional power.
_NODES = _U**3 * (10 - 15 * _U + 6 * _U**2)
_SHARES = 15 * _WEIGHTS * _U**2 * (1 - _U) ** 2


def add_months(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def months_between(first, last):
    whole = (last.year - first.year) * 12 + last.month - first.month
    if add_months(first, whole) > last:
        whole -= 1
    start, end = add_months(first, whole), add_months(first, whole + 1)
    return whole + (last - start).days / (end - start).days


def nearest_month(issue, day):
    return math.floor(months_between(issue, day) + 0.5)


def months_old(birth, issue, age_basis):
    months = int(months_between(birth, issue))
    return {"nearest": (months + 6) // 12 * 12, "last": months // 12 * 12, "exact": months}[
        age_basis
    ]


def quadrature(starts, ends):
    """Times and weights in years, one row for each span."""
    lengths = (ends - starts)[:, None]
    return starts[:, None] + lengths * _NODES, lengths * _SHARES / 12

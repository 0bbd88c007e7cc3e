"""Axes: the range shown, round ticks and their labels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from vitalicia.language import _, localised


@dataclass(frozen=True)
class Axis:
    """With `categories`, the value n is the nth of them. `whole` suits ages and years.

    A `label` marked with `N_` is translated when it is drawn.
    """

    label: str = ""
    log: bool = False
    whole: bool = False
    categories: Sequence[str] = ()
    format: Callable[[float], str] | None = None

    def shows(self, value: float) -> bool:
        return math.isfinite(value) and (value > 0 or not self.log)


@dataclass(frozen=True)
class AxisScale:
    """An axis fitted to its data: the range shown, and the label of each tick."""

    axis: Axis
    low: float
    high: float
    ticks: dict[float, str]

    def share(self, value: float) -> float:
        """How far along the axis `value` lies, from 0 to 1."""
        if self.axis.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def fit_scale(axis: Axis, values: Sequence[float], room: int) -> AxisScale:
    """A scale that shows all of `values`, with about `room` ticks at most."""
    if axis.categories:
        return AxisScale(axis, -0.5, len(axis.categories) - 0.5, dict(enumerate(axis.categories)))
    shown = [value for value in values if axis.shows(value)] or [1]
    low, high = min(shown), max(shown)
    if axis.log:
        margin = max((high / low) ** 0.04, 1.001) if high > low else 2
        low, high = low / margin, high * margin
    else:
        alone = high - low <= 1e-9 * abs(high)
        margin = (1 if axis.whole else abs(high) / 10 or 1) if alone else (high - low) * 0.03
        # Bars stand on zero, with no gap below them.
        low, high = low - (margin if low else 0), high + (margin if high or not low else 0)
    if axis.log and high / low > 8:
        ticks = _log_ticks(low, high, room)
        labels = [_digits(tick, tick) for tick in ticks]
    else:
        step = _round_step((high - low) / room, axis.whole)
        ticks = [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
        labels = [f"{tick:.0f}" if axis.whole else _digits(tick, step) for tick in ticks]
    if axis.format:
        labels = [axis.format(tick) for tick in ticks]
    return AxisScale(axis, low, high, dict(zip(ticks, labels, strict=True)))


def short_amount(value: float) -> str:
    """A tick's label in thousands (k), millions (m) or thousands of millions (bn)."""
    units = ((1e9, _("{amount}bn")), (1e6, _("{amount}m")), (1e3, _("{amount}k")))
    unit, pattern = next((pair for pair in units if abs(value) >= pair[0]), (1, "{amount}"))
    return pattern.format(amount=localised(value / unit, "z,.6g")).replace("-", "−")


def _round_step(least: float, whole: bool) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * digit for digit in (1, 2, 5, 10) if power * digit >= least)
    return max(step, 1) if whole else step


def _log_ticks(low: float, high: float, room: int) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for digits in (1, 2, 5), (1, 3), (1,):
        ticks = [tick for n in powers for d in digits if low <= (tick := d * 10.0**n) <= high]
        if len(ticks) <= room + 1:
            break
    return ticks[:: math.ceil(len(ticks) / (room + 1))]


def _digits(value: float, step: float) -> str:
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    return localised(value, f",.{decimals}f" if decimals < 8 else ".4g").replace("-", "−")

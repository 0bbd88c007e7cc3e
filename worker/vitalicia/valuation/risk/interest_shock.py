"""A scenario's curve, with the standard formula's interest shock.

Delegated Regulation (EU) 2015/35, articles 166 and 167.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from vitalicia.assumptions import Curve
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.schemas.basis import Basis, Scenario
from vitalicia.valuation.risk.capital import REVISED_FROM

_YEARS = (*range(1, 21), 90)
_PER_CENT = {
    "up": (70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20),
    "down": (75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20),
}
_LEAST_RISE = 0.01


def check_shocks_apply(basis: Basis, valuation_date: date) -> None:
    for name, scenario in basis.scenarios.items():
        if scenario.shock and valuation_date >= REVISED_FROM:
            raise InputError(
                _(
                    "scenarios.{name}.shock: another formula applies from {revised_from}; give "
                    "EIOPA's shocked curve as `curve` instead",
                    name=name,
                    revised_from=REVISED_FROM,
                )
            )


def scenario_curve(curve: Curve, scenario: Scenario) -> Curve:
    """A curve under a scenario's shock and shift. A volatility adjustment is not shocked."""
    rates = curve.spot_rates
    if scenario.shock:
        basic = curve.basic.spot_rates_at(curve.years) if curve.basic else rates
        share = np.interp(curve.years, _YEARS, _PER_CENT[scenario.shock]) / 100
        if scenario.shock == "up":
            rates = rates + np.maximum(_LEAST_RISE, share * np.abs(basic))
        else:
            rates = rates - share * np.maximum(0, basic)
    return replace(curve, spot_rates=rates + scenario.rate_shift, basic=None)

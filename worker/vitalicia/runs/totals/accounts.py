"""What the accounts ask of the whole book: its mean accounting rate, and one-year cover."""

import numpy as np

from vitalicia.assumptions import Curve
from vitalicia.numerics.exact_sums import add_up_groups, to_amount, to_units
from vitalicia.schemas.columns import HALF_A_CENT, Product
from vitalicia.schemas.summary import MeanAccountingRate, OneYearCover
from vitalicia.valuation.engine import Valued

_RATES, _ONE_YEAR = "accounting_rates", "one_year_cover"


def accounting_sums(valued: Valued) -> dict[str, list[int]]:
    rates = valued["accounting_rate"]
    counted = valued.valid & ~valued.terms.is_any("product", Product.unit_linked)
    reserves, on_curve = valued["contractual_reserve"] * counted, np.isnan(rates)
    amounts = [reserves, reserves * on_curve, np.where(on_curve, 0, reserves * rates)]
    amounts += [valued[name] for name in OneYearCover.model_fields]
    (sums,) = to_units(add_up_groups(np.zeros(len(rates), np.int64), 1, np.stack(amounts)))
    return {_RATES: sums[:3], _ONE_YEAR: sums[3:]}


def mean_accounting_rate(
    sums: dict[str, list[int]], curve: Curve | None
) -> MeanAccountingRate | None:
    """A reserve on the curve counts at its one-year rate, which it must earn in the coming year."""
    reserves, on_curve, flat_interest = map(to_amount, sums[_RATES])
    if reserves < HALF_A_CENT:
        return None
    curve_rate = float(curve.spot_rates_at(np.ones(1))[0]) if curve and on_curve else None
    return MeanAccountingRate(
        rate=(flat_interest + on_curve * (curve_rate or 0)) / reserves,
        reserves=reserves,
        reserves_on_curve=on_curve,
        curve_rate=curve_rate,
    )


def one_year_cover(sums: dict[str, list[int]]) -> OneYearCover | None:
    amounts = dict(zip(OneYearCover.model_fields, map(to_amount, sums[_ONE_YEAR]), strict=True))
    return OneYearCover(**amounts) if any(amounts.values()) else None

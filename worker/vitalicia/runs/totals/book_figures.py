"""Figures of the whole book: mean accounting rate, one-year cover, collective classes, duration."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats, Mask, either, to_numpy
from vitalicia.assumptions import Curve
from vitalicia.numerics.exact_sums import add_up_groups, exact_total, to_amount, to_units
from vitalicia.numerics.records import field_of
from vitalicia.schemas.closing import Duration
from vitalicia.schemas.columns import HALF_A_CENT, Product, Status
from vitalicia.schemas.summary import CollectiveClass, MeanAccountingRate, OneYearCover
from vitalicia.valuation.engine import BASIS_POINT, DURATION_SHIFT, SHIFTED, Valued

_RATES, _ONE_YEAR = "accounting_rates", "one_year_cover"
SLOPE, BONUS_BALANCE, _COLLECTIVE = "slope", "bonus_balance", "collective"
# A best estimate below this share of its outgo is a small difference of two large amounts, and a
# ratio to it would say nothing of when they fall due.
LEAST_SHARE_OF_OUTGO = 0.05
_OUTGO = ("pv_benefits", "pv_expenses", "pv_surrenders")


def is_in_force(valued: Valued) -> Mask:
    return np.asarray(valued.valid & (valued["status"] == Status.in_force.value))


def bonus_balances(valued: Valued) -> Floats:
    """The profit already allocated that is in each row's reserves."""
    balances = valued.terms["bonus_balance"] * valued.terms["policy_count"]
    return either(is_in_force(valued), balances, 0.0)


def accounting_sums(valued: Valued) -> dict[str, list[int]]:
    rates = valued["accounting_rate"]
    counted = valued.valid & ~valued.terms.is_any("product", Product.unit_linked)
    reserves, found = valued["contractual_reserve"], {}
    if valued.terms.has("bonus_balance"):
        balances = bonus_balances(valued)
        reserves, found = reserves - balances, {BONUS_BALANCE: [exact_total(balances)]}
    # Weights of both signs could put the mean outside the rates that it is a mean of.
    reserves, on_curve = np.maximum(reserves, 0) * counted, np.isnan(rates)
    amounts = [reserves, reserves * on_curve, either(on_curve, 0.0, reserves * rates)]
    amounts += [valued[name] for name in OneYearCover.model_fields]
    (sums,) = to_units(add_up_groups(np.zeros(len(rates), np.int64), 1, np.stack(amounts)))
    return found | {_RATES: sums[:3], _ONE_YEAR: sums[3:]}


def mean_accounting_rate(
    sums: dict[str, list[int]], curve: Curve | None
) -> MeanAccountingRate | None:
    """The reserves' mean rate. One on the curve counts at the curve's one-year rate."""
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


def collective_sums(valued: Valued) -> dict[str, list[int]]:
    """For each collective class: its funeral rows in force, their negative reserves, and all."""
    sums = {}
    for code in np.flatnonzero(field_of(valued.basis.classes, "collective")).tolist():
        is_funeral = valued.terms.is_any("product", Product.funeral)
        rows = is_in_force(valued) & is_funeral & (valued.terms["risk_class"] == code)
        if len(reserves := valued["contractual_reserve"][rows]):
            amounts = exact_total(np.minimum(reserves, 0)), exact_total(reserves)
            sums[f"{_COLLECTIVE}/{valued.terms.class_names[code]}"] = [len(reserves), *amounts]
    return sums


def collective_classes(
    sums: dict[str, list[int]], class_names: Iterable[str]
) -> Iterator[CollectiveClass]:
    for name in class_names:
        if of_class := sums.get(f"{_COLLECTIVE}/{name}"):
            negative, total = map(to_amount, of_class[1:])
            yield CollectiveClass(
                name=name,
                policies=of_class[0],
                negative_reserves=negative,
                contractual_reserve=total,
                to_add=max(0.0, -total),
            )


def slope_sums(valued: Valued) -> dict[str, list[int]]:
    change = valued[SHIFTED] - valued["best_estimate_reserve"]
    return {SLOPE: [exact_total(change * (BASIS_POINT / DURATION_SHIFT))]}


def duration(sums: dict[str, list[int]], amounts: dict[str, float]) -> Duration:
    """The best estimate's duration. `amounts` are the book's best estimate and its breakdown."""
    change, best_estimate = to_amount(sums[SLOPE][0]), amounts["best_estimate_reserve"]
    least = max(HALF_A_CENT, LEAST_SHARE_OF_OUTGO * sum(amounts[name] for name in _OUTGO))
    years = -change / (BASIS_POINT * best_estimate) if best_estimate >= least else None
    return Duration(years=years, change_per_basis_point=change)


def outgo_mean_term(yearly: pa.Table) -> float | None:
    """The mean years to the outgo, by present value, with each year's flows at its middle."""
    chosen = np.array(yearly["basis"].to_pylist(), str) == "best_estimate"
    outgo = np.sum([to_numpy(yearly[name])[chosen] for name in _OUTGO], axis=0)
    if outgo.sum() < HALF_A_CENT:
        return None
    return float(((to_numpy(yearly["year"])[chosen] - 0.5) * outgo).sum() / outgo.sum())

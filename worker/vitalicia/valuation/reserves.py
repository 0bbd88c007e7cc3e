"""The contractual reserve, the best estimate, and the margin between them."""

import math
from typing import NamedTuple

from vitalicia.numerics.compiled import Record, compiled, inlined
from vitalicia.valuation.chances import Lives
from vitalicia.valuation.discounting import Discounting
from vitalicia.valuation.lapses import EXPECTED, cost_of_lapses, fix_surrender_values
from vitalicia.valuation.passes import present_values, values_by_year
from vitalicia.valuation.values import Prices, reserve, roll_back


class Footing(NamedTuple):
    """All that one of the two reserves is computed on."""

    lives: Lives
    discounting: Discounting
    prices: Prices


@inlined
def contractual_prices(settings: Record, terms: Record, outcome: Record) -> Prices:
    premium = outcome.contract_premium
    capitalised = min(premium, outcome.gross_premium)
    administration = settings.administration * terms.benefit
    return Prices(premium, capitalised, settings.acquisition, administration, 0.0)


@inlined
def expected_prices(settings: Record, contractual: Prices) -> Prices:
    expense = contractual.expense if math.isnan(settings.expense) else settings.expense
    premium = contractual.refunded
    return Prices(premium, premium, settings.commission, expense, settings.inflation)


@inlined
def reserve_on(work: Record, lives: Lives, discounting: Discounting, prices: Prices) -> float:
    return reserve(present_values(work, lives, discounting), prices)


@inlined
def compare_reserves(
    work: Record,
    risk_class: Record,
    first: Footing,
    best: Footing,
    floor: float,
    outcome: Record,
) -> float:
    """Fill in both reserves and the margin; return the contractual reserve before its floors."""
    prudent = reserve_on(work, first.lives, first.discounting, first.prices)
    on_second_order = reserve_on(work, best.lives, first.discounting, first.prices)
    expected = present_values(work, best.lives, best.discounting)
    outcome.pays_premiums = expected.premiums > 0
    outcome.contractual_reserve = max(prudent, floor)
    if risk_class.has_lapses:
        _roll_back(work, first)
        fix_surrender_values(work, risk_class.surrender_share)
    if risk_class.has_lapses or best.prices.inflation:
        outcome.best_estimate_reserve = best_estimate(work, risk_class, best)
    else:
        outcome.best_estimate_reserve = reserve(expected, best.prices)
    outcome.margin = outcome.contractual_reserve - outcome.best_estimate_reserve
    outcome.margin_mortality = prudent - on_second_order
    outcome.margin_interest = on_second_order - reserve(expected, first.prices)
    # The remainder, taken so that it is exactly 0 where nothing else differs.
    outcome.margin_other = (outcome.contractual_reserve - prudent) + (
        reserve(expected, first.prices) - outcome.best_estimate_reserve
    )
    return prudent


@compiled
def _roll_back(work: Record, footing: Footing) -> float:
    years = values_by_year(work, footing.lives, footing.discounting)
    return roll_back(years, footing.prices, work.contract.today, work.remaining)


@inlined
def best_estimate(work: Record, risk_class: Record, footing: Footing) -> float:
    """With lapses, once the surrender values are fixed. It leaves its years in the workspace."""
    return _roll_back(work, footing) + cost_of_lapses(work, risk_class, EXPECTED)

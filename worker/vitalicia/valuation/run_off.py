"""What the risk margin runs capital off with: the value of what is still to be paid."""

import math

from vitalicia.numerics.compiled import Record, compiled
from vitalicia.numerics.exact_sums import Sums, add_exactly
from vitalicia.valuation.discounting import FLAT, log_discount
from vitalicia.valuation.reserves import Footing
from vitalicia.valuation.values import (
    BENEFIT_VALUE,
    REFUND_VALUE,
    UPKEEP_VALUE,
    expense_in_year,
)


@compiled
def add_run_off(work: Record, risk_class: Record, best: Footing, driver: Sums) -> None:
    """Add the policy whose best-estimate years are in the workspace.

    `driver[t + 1]` gains the value t years on of the benefits and expenses then outstanding,
    discounted from t + 1, when that year's cost of capital is paid. `driver[0]` gains their
    value today. Between anniversaries the value is interpolated.
    """
    years, contract, prices, outgo = work.years, work.contract, best.prices, work.remaining
    first = years.first
    expense, staying = expense_in_year(prices, contract.today, first), 1.0
    for year in range(first, years.last + 1):
        if first < year < contract.lapse_end:
            staying *= 1 - risk_class.lapse[year]
        paid = 0.0
        for part in range(years.parts):
            paid += (
                years.value[part, BENEFIT_VALUE, year]
                + prices.refunded * years.value[part, REFUND_VALUE, year]
                + expense * years.value[part, UPKEEP_VALUE, year]
            )
        outgo[year] = staying * paid
        expense *= 1 + prices.inflation
    share_left = 1 - (contract.today / 12 - first)
    later, one_year = 0.0, 1 / (1 + best.discounting.rate)
    for year in range(years.last, first - 1, -1):
        if best.discounting.which != FLAT:
            time = contract.today + 12 * (year - first)
            forward = log_discount(best.discounting, time + 12) - log_discount(
                best.discounting, time
            )
            one_year = math.exp(forward)
        outstanding = later + outgo[year] * (share_left if year > first else 1.0)
        add_exactly(driver[year - first + 1], outstanding * one_year)
        later += outgo[year]
    add_exactly(driver[0], later)

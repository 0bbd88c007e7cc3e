"""What the risk margin runs capital off with: the value of what is still to be paid."""

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled
from vitalicia.numerics.exact_sums import add_to_row
from vitalicia.numerics.lanes import WIDTH, counting, lanes_over, load, repeated, store, where
from vitalicia.numerics.records import Record, array
from vitalicia.valuation.basis.discounting import Interest, discounts
from vitalicia.valuation.contracts.legs import (
    BENEFITS,
    BONUSES,
    EXPENSES,
    INVESTMENT_EXPENSES,
    REFUNDS,
)
from vitalicia.valuation.measures.best_estimate import best_estimate_flows, expected_costs, paid_in
from vitalicia.valuation.projection.values import Values, net_outgo
from vitalicia.valuation.workspace import Policy
from vitalicia.valuation.years import YEARS, sum_from_each_year


class RunOff(Record):
    """Exact sums of the benefits and expenses that are outstanding."""

    today: Floats = array(2, WIDTH)  # in the first lane
    # Their value t years on, discounted from t + 1, when that year's cost of capital is paid.
    by_year: Floats = array(2, YEARS)


@compiled
def add_run_off(run_off: RunOff, policy: Policy, expected: Interest, basic: Interest) -> None:
    """Add a policy's outstanding outgo at each year, interpolated between its anniversaries."""
    work, count, costs = policy.work, policy.terms.policy_count, expected_costs(policy, 1.0)
    projection, persistency, yearly = work.projection, work.persistency, work.yearly
    outgo, remaining, none = work.by_month, work.row, repeated(0.0)
    for at in lanes_over(0, projection.years):
        paid = none
        for level in range(work.contract.levels):
            benefits = paid_in(work, persistency, yearly, level, BENEFITS, at)
            refunds = paid_in(work, persistency, yearly, level, REFUNDS, at)
            expenses = paid_in(work, persistency, yearly, level, EXPENSES, at)
            bonuses = paid_in(work, persistency, yearly, level, BONUSES, at)
            invested = paid_in(work, persistency, yearly, level, INVESTMENT_EXPENSES, at)
            values = Values(benefits, refunds, none, none, expenses, none, bonuses, invested)
            paid = paid + net_outgo(best_estimate_flows(values, costs))
        store(outgo, at, count * paid)
    sum_from_each_year(outgo, projection.years, remaining)
    share_past = projection.origin / 12 - projection.first_year
    for at in lanes_over(0, projection.years):
        past = where(counting(at) > 0, share_past, 0.0) * load(outgo, at)
        outstanding = load(remaining, at) - past
        factors = discounts(basic, 12.0, at) / discounts(expected, 0.0, at)
        add_to_row(run_off.by_year, at, outstanding * factors)
    add_to_row(run_off.today, 0, where(counting(0) < 1, remaining[0], 0.0))

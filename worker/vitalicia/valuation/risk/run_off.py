"""What the risk margin runs capital off with: the value of what is still to be paid."""

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled
from vitalicia.numerics.exact_sums import add_to_row
from vitalicia.numerics.lanes import WIDTH, counting, lanes_over, load, repeated, store, where
from vitalicia.numerics.records import Record, array
from vitalicia.valuation.basis.discounting import Interest, discounts
from vitalicia.valuation.contracts.legs import BENEFITS, EXPENSES, REFUNDS
from vitalicia.valuation.measures.best_estimate import paid_in
from vitalicia.valuation.measures.reserve_formula import Charges, reserve
from vitalicia.valuation.projection.values import Values
from vitalicia.valuation.workspace import Workspace
from vitalicia.valuation.years import YEARS, sum_from_each_year


class RunOff(Record):
    """Exact sums of the benefits and expenses that are outstanding."""

    today: Floats = array(2, WIDTH)  # in the first lane
    # Their value t years on, discounted from t + 1, when that year's cost of capital is paid.
    by_year: Floats = array(2, YEARS)


@compiled
def add_run_off(
    run_off: RunOff,
    work: Workspace,
    charges: Charges,
    expected: Interest,
    basic: Interest,
    count: float,
) -> None:
    """Between a policy's anniversaries, the value is interpolated."""
    projection, none = work.projection, repeated(0.0)
    outgo, remaining = work.by_month, work.row
    for at in lanes_over(0, projection.years):
        paid = none
        for part in range(work.contract.parts):
            benefits = paid_in(work.by_year, work.persistency, work.inflation, part, BENEFITS, at)
            refunds = paid_in(work.by_year, work.persistency, work.inflation, part, REFUNDS, at)
            expenses = paid_in(work.by_year, work.persistency, work.inflation, part, EXPENSES, at)
            paid = paid + reserve(Values(benefits, refunds, none, none, expenses, none), charges)
        store(outgo, at, count * paid)
    sum_from_each_year(outgo, projection.years, remaining)
    share_past = projection.origin / 12 - projection.first_year
    for at in lanes_over(0, projection.years):
        outstanding = load(remaining, at) - where(counting(at) > 0, share_past, 0.0) * load(
            outgo, at
        )
        factors = discounts(basic, 12.0, at) / discounts(expected, 0.0, at)
        add_to_row(run_off.by_year, at, outstanding * factors)
    add_to_row(run_off.today, 0, where(counting(0) < 1, remaining[0], 0.0))

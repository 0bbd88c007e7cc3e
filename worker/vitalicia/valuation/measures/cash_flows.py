"""A policy's expected cash flows, added to those of its book by year or by month."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.exact_sums import add_to_row
from vitalicia.numerics.lanes import (
    WIDTH,
    Lanes,
    backwards,
    counting,
    is_any,
    lanes_over,
    load,
    preceded,
    repeated,
    running_sum,
    store,
    total,
    where,
)
from vitalicia.numerics.records import Record, Records, array
from vitalicia.valuation.basis.classes import PackedClass, Settings
from vitalicia.valuation.basis.discounting import Interest, discounts
from vitalicia.valuation.contracts.legs import END, KINDS, SURRENDERS
from vitalicia.valuation.contracts.terms.policy_terms import PolicyTerms
from vitalicia.valuation.ledger import BASES, CASH_FLOWS, ITEMS
from vitalicia.valuation.measures.best_estimate import share_paid
from vitalicia.valuation.measures.reserve_formula import (
    Charges,
    ItemisedFlows,
    contractual_charges,
    expected_charges,
    itemised,
    net_outgo,
)
from vitalicia.valuation.measures.trail import Trail, write_trail
from vitalicia.valuation.outcome import Outcome
from vitalicia.valuation.projection.probabilities import Probabilities
from vitalicia.valuation.projection.values import expected, places_of, values_in
from vitalicia.valuation.projection.weights import Weights
from vitalicia.valuation.workspace import Workspace, weights_on
from vitalicia.valuation.years import TWELFTH, WIDE, YEARS, lanes_start

FIRST_ORDER_FLOWS, EXPECTED_FLOWS = range(len(BASES))
_PLAIN, _DISCOUNTED = range(2)
_PRESENT_VALUES, _FLOOR, _RESERVE = len(CASH_FLOWS), ITEMS.index("floor"), ITEMS.index("reserve")


class FlowSums(Record):
    """Exact sums for one period of each year: the whole of it, or one of its months."""

    sums: Floats = array(len(BASES), len(ITEMS), 2, YEARS)


@compiled
def add_cash_flows(
    ledgers: Records[FlowSums],
    trails: Records[Trail],
    work: Workspace,
    terms: PolicyTerms,
    risk_class: PackedClass,
    settings: Settings,
    undiscounted: Interest,
    accounting: Interest,
    expected: Interest,
    outcome: Outcome,
) -> None:
    """An audit trail's periods are policy years; others count from the valuation date."""
    periods, count, plain = (
        settings.cash_flow_periods,
        terms.policy_count,
        weights_on(work, undiscounted),
    )
    first = terms.group * periods
    opens = 0.0 if settings.audit_trail else work.projection.bend
    for basis in (FIRST_ORDER_FLOWS, EXPECTED_FLOWS):
        found, interest = work.second_order, expected
        charges = expected_charges(risk_class, outcome, 1.0)
        if basis == FIRST_ORDER_FLOWS:
            found, interest = work.first_order, accounting
            charges = contractual_charges(risk_class, outcome, risk_class.accounting_expense)
        if settings.audit_trail:
            write_trail(trails[basis], work, found, interest, basis == EXPECTED_FLOWS)
        discounted = weights_on(work, interest)
        _spread_over_periods(work, basis, found, plain, discounted, periods, opens)
        _post_cash_flows(ledgers, first, periods, work, basis, charges, interest, count)
    _post_floor(ledgers[first], count * outcome.added_by_floor)


@compiled
def _spread_over_periods(
    work: Workspace,
    basis: int,
    found: Probabilities,
    plain: Weights,
    discounted: Weights,
    periods: int,
    opens: float,
) -> None:
    """Fill `work.by_period`, for periods that start at the month `opens` of each policy year.

    A payment on the day between two periods goes where the reserve puts it: in the earlier one if
    it is a claim or in arrears, and otherwise in the later.
    """
    contract, projection = work.contract, work.projection
    for period in range(periods):
        for at in lanes_over(WIDTH, WIDTH + projection.years):
            for kind in range(KINDS):
                store(work.by_period[period, _PLAIN, kind], at, repeated(0.0))
                store(work.by_period[period, _DISCOUNTED, kind], at, repeated(0.0))
    for place in range(projection.on_parts_count):
        on_part = projection.on_parts[place]
        payments = projection.payments[on_part.payments]
        kind, part = on_part.counts_as, on_part.part
        if kind == SURRENDERS and basis == FIRST_ORDER_FLOWS:
            continue
        paid_at, places = payments.paid_at, places_of(on_part)
        if payments.is_paid_at_the_end:
            paid_at = contract.dates[END] - 12.0 * projection.first_year
        elapsed = (paid_at - opens) * (TWELFTH if periods == 1 else 1.0)
        period = math.ceil(elapsed) - 1 if payments.closes_period else math.floor(elapsed)
        # Rows start with spare lanes, since a payment may fall in the year before its own.
        year = WIDTH + (period if periods == 1 else period // 12)
        rows = work.by_period[period - (year - WIDTH) * periods]
        multiple, is_paid_at_the_end = on_part.multiple, payments.is_paid_at_the_end
        level = repeated(multiple * found.level[part])
        for at in lanes_over(on_part.first, on_part.last):
            share = level
            if basis == EXPECTED_FLOWS:
                share = multiple * share_paid(work.persistency, work.inflation, part, kind, at)
            amounts = share * expected(plain, places, found.rows[part], at)
            values = share * expected(discounted, places, found.rows[part], at)
            if is_paid_at_the_end:
                rows[_PLAIN, kind, year] += total(amounts)
                rows[_DISCOUNTED, kind, year] += total(values)
            else:
                _add(rows[_PLAIN, kind], year + at, amounts)
                _add(rows[_DISCOUNTED, kind], year + at, values)


@inlined
def _add(row: Floats, at: int, amounts: Lanes) -> None:
    store(row, at, load(row, at) + amounts)


@compiled
def _post_cash_flows(
    ledgers: Records[FlowSums],
    first_ledger: int,
    periods: int,
    work: Workspace,
    basis: int,
    charges: Charges,
    interest: Interest,
    count: float,
) -> None:
    """Add `work.by_period` for `count` policies, with the run-off of their reserve."""
    later_years = 0.0
    for at in range(lanes_start(work.projection.years - 1), -1, -WIDTH):
        in_year = repeated(0.0)
        for period in range(periods):
            rows, sums = work.by_period[period], ledgers[first_ledger + period].sums[basis]
            _post(sums, 0, at, itemised(values_in(rows[_PLAIN], WIDTH + at), charges), count)
            values = itemised(values_in(rows[_DISCOUNTED], WIDTH + at), charges)
            _post(sums, _PRESENT_VALUES, at, values, count)
            store(work.by_month, period * WIDE + at, net_outgo(values))
            in_year += net_outgo(values)
        from_each = later_years + running_sum(backwards(in_year))
        store(work.row, at, backwards(preceded(later_years, from_each)))
        later_years = from_each[WIDTH - 1]
    for period in range(periods - 1, -1, -1):
        reserves = ledgers[first_ledger + period].sums[basis, _RESERVE]
        for at in lanes_over(0, work.projection.years):
            outstanding = load(work.row, at) + load(work.by_month, period * WIDE + at)
            store(work.row, at, outstanding)
            add_to_row(reserves, at, count * outstanding / discounts(interest, float(period), at))


@inlined
def _post(
    sums: Floats, first_item: int, at: int, flows: ItemisedFlows[Lanes], count: float
) -> None:
    for item in range(len(CASH_FLOWS)):
        if is_any(flows[item] * flows[item] > 0):
            add_to_row(sums[first_item + item], at, count * flows[item])


@inlined
def _post_floor(ledger: FlowSums, amount: float) -> None:
    today = where(counting(0) < 1, amount, 0.0)
    add_to_row(ledger.sums[FIRST_ORDER_FLOWS, _FLOOR], 0, today)
    add_to_row(ledger.sums[FIRST_ORDER_FLOWS, _RESERVE], 0, today)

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
from vitalicia.valuation.basis.discounting import Interest, discounts
from vitalicia.valuation.contracts.legs import ANYONE, BONUSES, END, INSURED, SURRENDERS
from vitalicia.valuation.contracts.statuses import SECOND
from vitalicia.valuation.ledger import BASES, CASH_FLOWS, ITEMS
from vitalicia.valuation.measures.best_estimate import (
    Costs,
    best_estimate_flows,
    expected_costs,
    share_paid,
)
from vitalicia.valuation.measures.contractual import Loadings, accounting_loadings, v1_flows
from vitalicia.valuation.measures.reinsurance import ceded_flows
from vitalicia.valuation.projection.probabilities import Probabilities
from vitalicia.valuation.projection.values import (
    Flows,
    clear_listed,
    net_outgo,
    places_of,
    value_of,
    values_in,
)
from vitalicia.valuation.projection.weights import Weights
from vitalicia.valuation.workspace import Policy, Workspace, weights_on
from vitalicia.valuation.years import TWELFTH, WIDE, YEARS, lanes_start

FIRST_ORDER_FLOWS, EXPECTED_FLOWS, CEDED_FLOWS = range(len(BASES))
_PLAIN, _DISCOUNTED = range(2)
_PRESENT_VALUES, _FLOOR, _RESERVE = len(CASH_FLOWS), ITEMS.index("floor"), ITEMS.index("reserve")
_BENEFITS, _BONUSES = ITEMS.index("benefits"), ITEMS.index("bonuses")


class FlowSums(Record):
    """Exact sums for one period of each year: the whole of it, or one of its months."""

    sums: Floats = array(len(BASES), len(ITEMS), 2, YEARS)


class Trail(Record):
    """The factors that an audit trail shows on one basis, by policy year from today's."""

    years: int  # that are filled in
    survival: Floats = array(YEARS)  # of whoever pays the premiums; with care, in either state
    survival_2: Floats = array(YEARS)
    persistency: Floats = array(YEARS)
    discount: Floats = array(YEARS)


@inlined
def add_cash_flows(
    ledgers: Records[FlowSums],
    trails: Records[Trail],
    policy: Policy,
    basis: int,
    undiscounted: Interest,
    interest: Interest,
) -> None:
    """Add a policy's flows on one basis to its group's.

    Periods count from the valuation date, but an audit trail's are policy years.
    """
    work, settings, periods = policy.work, policy.settings, policy.settings.cash_flow_periods
    first, opens = (
        policy.terms.group * periods,
        0.0 if settings.audit_trail else work.projection.cut,
    )
    survival = work.first_order if basis == FIRST_ORDER_FLOWS else work.second_order
    if settings.audit_trail:
        _write_trail(trails[basis], work, survival, interest, basis == EXPECTED_FLOWS)
    plain, discounted = weights_on(work, undiscounted), weights_on(work, interest)
    _spread_over_periods(work, basis, survival, plain, discounted, periods, opens)
    _post_cash_flows(ledgers, first, policy, basis, interest)
    sums, count = ledgers[first].sums[basis], policy.terms.policy_count
    if basis == FIRST_ORDER_FLOWS and policy.outcome.added_by_floor:
        _post_today(sums, (_FLOOR, _RESERVE), count * policy.outcome.added_by_floor)
    if policy.terms.bonus_balance:
        items = _BENEFITS, _PRESENT_VALUES + _BENEFITS, _RESERVE
        _post_today(sums, items, count * policy.terms.bonus_balance)
    if basis == EXPECTED_FLOWS and policy.terms.treaty:
        _post_cash_flows(ledgers, first, policy, CEDED_FLOWS, interest)


@inlined
def _spread_over_periods(
    work: Workspace,
    basis: int,
    survival: Probabilities,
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
        clear_listed(work.by_period[period, _PLAIN], projection, WIDTH)
        clear_listed(work.by_period[period, _DISCOUNTED], projection, WIDTH)
    for place in range(projection.on_parts_count):
        on_part = projection.on_parts[place]
        payments = projection.payments[on_part.payments]
        kind, part, level = on_part.counts_as, on_part.part, on_part.level
        if kind >= SURRENDERS and basis == FIRST_ORDER_FLOWS:
            continue
        paid_at, places = payments.paid_at, places_of(on_part)
        if payments.is_paid_at_the_end:
            paid_at = contract.dates[END] - 12.0 * projection.first_year
        elapsed = (paid_at - opens) * (TWELFTH if periods == 1 else 1.0)
        period = math.ceil(elapsed) - 1 if payments.closes_period else math.floor(elapsed)
        # Rows start with spare lanes, since a payment may fall in the year before its own.
        year = WIDTH + (period if periods == 1 else period // 12)
        rows = work.by_period[period - (year - WIDTH) * periods]
        money, is_paid_at_the_end = on_part.money, payments.is_paid_at_the_end
        without_lapses = repeated(money * survival.level[part])
        for at in lanes_over(on_part.first, on_part.last):
            share = without_lapses
            if basis == EXPECTED_FLOWS:
                share = money * share_paid(work.persistency, work.yearly, level, kind, at)
            amounts = share * value_of(plain, places, survival.rows[part], at)
            values = share * value_of(discounted, places, survival.rows[part], at)
            if is_paid_at_the_end:
                rows[_PLAIN, kind, year] += total(amounts)
                rows[_DISCOUNTED, kind, year] += total(values)
            else:
                _add(rows[_PLAIN, kind], year + at, amounts)
                _add(rows[_DISCOUNTED, kind], year + at, values)


@inlined
def _add(row: Floats, at: int, amounts: Lanes) -> None:
    store(row, at, load(row, at) + amounts)


@inlined
def _flows_in(
    rows: Floats, at: int, basis: int, policy: Policy, loadings: Loadings, costs: Costs
) -> Flows[Lanes]:
    values = values_in(rows, policy.work.projection, WIDTH + at)
    if basis == FIRST_ORDER_FLOWS:
        return v1_flows(values, loadings)
    flows = best_estimate_flows(values, costs)
    return ceded_flows(flows, policy, flows) if basis == CEDED_FLOWS else flows


@inlined
def _post_cash_flows(
    ledgers: Records[FlowSums], first_ledger: int, policy: Policy, basis: int, interest: Interest
) -> None:
    """Add `work.by_period` to the ledgers as money, with the run-off of the reserve."""
    work, periods, count = policy.work, policy.settings.cash_flow_periods, policy.terms.policy_count
    loadings, costs = accounting_loadings(policy), expected_costs(policy, 1.0)
    later_years = 0.0
    for at in range(lanes_start(work.projection.years - 1), -1, -WIDTH):
        in_year = repeated(0.0)
        for period in range(periods):
            rows, sums = work.by_period[period], ledgers[first_ledger + period].sums[basis]
            amounts = _flows_in(rows[_PLAIN], at, basis, policy, loadings, costs)
            _post(sums, 0, at, amounts, count)
            values = _flows_in(rows[_DISCOUNTED], at, basis, policy, loadings, costs)
            _post(sums, _PRESENT_VALUES, at, values, count)
            if basis != FIRST_ORDER_FLOWS and work.projection.listed[BONUSES]:
                add_to_row(sums[_BONUSES], at, count * amounts.bonuses)
                add_to_row(sums[_BONUSES + 1], at, count * values.bonuses)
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
def _post(sums: Floats, first_item: int, at: int, flows: Flows[Lanes], count: float) -> None:
    for item in range(len(CASH_FLOWS)):
        if is_any(flows[item] * flows[item] > 0):
            add_to_row(sums[first_item + item], at, count * flows[item])


@inlined
def _post_today(sums: Floats, items: tuple[int, ...], amount: float) -> None:
    for item in items:
        add_to_row(sums[item], 0, where(counting(0) < 1, amount, 0.0))


@compiled
def _write_trail(
    trail: Trail, work: Workspace, survival: Probabilities, interest: Interest, lapses: bool
) -> None:
    contract, projection = work.contract, work.projection
    trail.years = projection.years
    status = contract.statuses[ANYONE if contract.covers_care else INSURED]
    for at in lanes_over(0, projection.years):
        alive = repeated(0.0)
        for term in range(status.count):
            alive += status.multiples[term] * load(survival.rows[status.parts[term]], at)
        store(trail.survival, at, alive)
        store(trail.survival_2, at, load(survival.rows[SECOND], at))
        store(
            trail.persistency,
            at,
            load(work.persistency.persisting, at) if lapses else repeated(1.0),
        )
        store(
            trail.discount,
            at,
            discounts(interest, 12 * projection.first_year - projection.curve_starts, at),
        )

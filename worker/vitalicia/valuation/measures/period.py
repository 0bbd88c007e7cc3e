"""What each reserve expects of the period up to a later date: its flows and its interest."""

from vitalicia.numerics.compiled import compiled
from vitalicia.numerics.lanes import counting, lanes_over, larger, smaller, total, where
from vitalicia.valuation.basis.classes import FIRST_ORDER, SECOND_ORDER
from vitalicia.valuation.basis.discounting import Interest, discount
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.accumulations import balance_at
from vitalicia.valuation.contracts.legs import END, KINDS, NEVER, UNEXPIRED_END
from vitalicia.valuation.measures.best_estimate import (
    best_estimate_flows,
    expected_costs,
    share_paid,
)
from vitalicia.valuation.measures.contractual import accounting_loadings, v1_flows
from vitalicia.valuation.projection.listing import (
    AFTER_TODAYS_PREMIUM,
    list_payments,
    start_projection,
)
from vitalicia.valuation.projection.values import Flows, net_outgo, places_of, value_of, values_of
from vitalicia.valuation.workspace import Policy, follow_table, other_weights_on
from vitalicia.valuation.years import year_of


@compiled
def expect_period(
    policy: Policy, undiscounted: Interest, interest: Interest, credited: Interest
) -> None:
    """Set what the best estimate expects. A flow earns interest until it is paid."""
    work, outcome, until = policy.work, policy.outcome, policy.terms.until
    _project_period(policy, SECOND_ORDER)
    flows = _flows_until(policy, SECOND_ORDER, undiscounted)
    outcome.period_premiums, outcome.period_benefits = flows.premiums, flows.benefits
    outcome.period_expenses, outcome.period_surrenders = flows.expenses, flows.surrenders
    outcome.period_interest = net_outgo(flows) + _growth(
        policy, SECOND_ORDER, interest, outcome.best_estimate_reserve
    )
    if policy.product.has_account:
        is_paid = policy.settings.premiums_paid_today
        outcome.closing_balance = balance_at(work.contract, work.account, credited, until, is_paid)


@compiled
def expect_first_order_period(policy: Policy, undiscounted: Interest, accounting: Interest) -> None:
    """Set what V₁ expects of the period."""
    outcome = policy.outcome
    _project_period(policy, FIRST_ORDER)
    flows = _flows_until(policy, FIRST_ORDER, undiscounted)
    outcome.period_first_order_premiums = flows.premiums
    outcome.period_first_order_benefits = flows.benefits
    outcome.period_first_order_expenses = flows.expenses
    outcome.period_first_order_interest = net_outgo(flows) + _growth(
        policy, FIRST_ORDER, accounting, outcome.reserve_before_floors
    )


@compiled
def _project_period(policy: Policy, table: int) -> None:
    work, today, until = policy.work, policy.terms.today, policy.terms.until
    near = work.other_projection
    start_projection(near, work.contract, today, today)
    # The period may end on any day, so its years take monthly steps, which are cut on that day.
    near.years = min(near.years, year_of(until) + 1 - near.first_year)
    near.yearly_steps, near.cut, near.cut_every = False, until % 12, 1
    list_payments(near, work.contract, policy.product, work.projection.purpose)
    follow_table(work, work.other_probabilities, near, policy.risk_class, table)


@compiled
def _growth(policy: Policy, table: int, interest: Interest, opening: float) -> float:
    """The expected change in a reserve: what the period's flows leave of it, with interest."""
    left = opening - net_outgo(_flows_until(policy, table, interest))
    return left / discount(interest, policy.terms.until - policy.terms.today) - opening


@compiled
def _flows_until(policy: Policy, table: int, interest: Interest) -> Flows[float]:
    """The period's flows. One on its last day counts if that day's reserve no longer holds it."""
    work, until = policy.work, policy.terms.until
    contract, near, survival = work.contract, work.other_projection, work.other_probabilities
    weights, sums = other_weights_on(work, near, interest), near.values[0]
    for kind in range(KINDS):
        sums[kind] = 0.0
    for place in range(near.on_parts_count):
        on_part = near.on_parts[place]
        payments, kind, part = near.payments[on_part.payments], on_part.counts_as, on_part.part
        is_premium = kind == legs.PREMIUMS or kind == legs.FIRST_YEAR_PREMIUMS
        is_collected = is_premium and near.purpose == AFTER_TODAYS_PREMIUM
        is_made = payments.closes_period or is_collected or kind >= legs.SURRENDERS
        for at in lanes_over(payments.first, payments.last):
            year_starts = 12 * counting(near.first_year + at)
            due = year_starts + payments.paid_at
            if payments.is_paid_at_the_end:
                due = 0 * due + contract.dates[END]
            value = value_of(weights, places_of(on_part), survival.rows[part], at)
            if table == FIRST_ORDER:
                value *= survival.level[part]
            else:
                value *= share_paid(work.persistency, work.yearly, on_part.level, kind, at)
            if kind == legs.EXPENSES and contract.dates[UNEXPIRED_END] != NEVER:
                # The closing reserve still holds the part of a year's expense that has not run.
                runs_to = smaller(float(contract.dates[UNEXPIRED_END]), year_starts + 12)
                value *= smaller(1.0, (until - due) / larger(1e-9, runs_to - due))
            later = where(due > until, value, 0.0)
            within = value - later if is_made else where(due < until, value, 0.0)
            sums[kind] += on_part.money * total(within)
    if table == FIRST_ORDER:
        return v1_flows(values_of(sums), accounting_loadings(policy))
    return best_estimate_flows(values_of(sums), expected_costs(policy, 1.0))

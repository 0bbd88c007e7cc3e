"""What the best estimate expects of the period up to a later date: its flows and its interest."""

from vitalicia.numerics.compiled import compiled
from vitalicia.numerics.lanes import counting, lanes_over, total, where
from vitalicia.valuation.basis.classes import SECOND_ORDER, PackedClass
from vitalicia.valuation.basis.discounting import Interest, discount
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.legs import END, KINDS, LegsOfProduct
from vitalicia.valuation.measures.best_estimate import share_paid
from vitalicia.valuation.measures.reserve_formula import (
    ItemisedFlows,
    expected_charges,
    itemised,
    net_outgo,
)
from vitalicia.valuation.outcome import Outcome
from vitalicia.valuation.projection.listing import (
    AFTER_TODAYS_PREMIUM,
    list_payments,
    start_projection,
)
from vitalicia.valuation.projection.values import expected, places_of, values_of
from vitalicia.valuation.projection.weights import weigh
from vitalicia.valuation.workspace import Workspace, follow, insured_on
from vitalicia.valuation.years import year_of


@compiled
def expect_period(
    work: Workspace,
    product: LegsOfProduct,
    risk_class: PackedClass,
    undiscounted: Interest,
    interest: Interest,
    until: float,
    outcome: Outcome,
) -> None:
    """Each flow earns interest until it is paid, or else until the period's end."""
    contract, near = work.contract, work.other_projection
    start_projection(near, contract, contract.today)
    # The period may end on any day, so its years take monthly steps, which are cut on that day.
    near.years = min(near.years, year_of(until) + 1 - near.first_year)
    near.yearly_steps, near.bend, near.bends_every = False, until % 12, 1
    list_payments(near, contract, product, work.projection.purpose)
    insured = insured_on(work, risk_class, SECOND_ORDER)
    follow(work, work.other_probabilities, near, insured, risk_class.care[SECOND_ORDER])
    flows = _flows_until(work, risk_class, undiscounted, until, outcome)
    opening = outcome.best_estimate_reserve
    left = opening - net_outgo(_flows_until(work, risk_class, interest, until, outcome))
    closing = left / discount(interest, until - contract.today)
    outcome.period_premiums, outcome.period_benefits = flows.premiums, flows.benefits
    outcome.period_expenses, outcome.period_surrenders = flows.expenses, flows.surrenders
    outcome.period_interest = closing + net_outgo(flows) - opening


@compiled
def _flows_until(
    work: Workspace, risk_class: PackedClass, interest: Interest, until: float, outcome: Outcome
) -> ItemisedFlows[float]:
    """A payment on the last day counts if a reserve on that day no longer holds it."""
    contract, near, found = work.contract, work.other_projection, work.other_probabilities
    weigh(work.other_weights, near, contract, interest)
    sums = near.sums
    for kind in range(KINDS):
        sums[kind] = 0.0
    for place in range(near.on_parts_count):
        on_part = near.on_parts[place]
        payments, kind, part = near.payments[on_part.payments], on_part.counts_as, on_part.part
        is_premium = kind == legs.PREMIUMS or kind == legs.FIRST_YEAR_PREMIUMS
        is_collected = is_premium and near.purpose == AFTER_TODAYS_PREMIUM
        is_made = payments.closes_period or is_collected or kind == legs.SURRENDERS
        for at in lanes_over(payments.first, payments.last):
            due = 12 * counting(near.first_year + at) + payments.paid_at
            if payments.is_paid_at_the_end:
                due = 0 * due + contract.dates[END]
            value = expected(work.other_weights, places_of(on_part), found.rows[part], at)
            value *= share_paid(work.persistency, work.inflation, part, kind, at)
            later = where(due > until, value, 0.0)
            within = value - later if is_made else where(due < until, value, 0.0)
            sums[kind] += on_part.multiple * total(within)
    return itemised(values_of(sums), expected_charges(risk_class, outcome, 1.0))

"""The capital at risk: Delegated Regulation (EU) 2015/35, article 251."""

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.valuation.basis.classes import SECOND_ORDER
from vitalicia.valuation.basis.discounting import Interest, discount
from vitalicia.valuation.contracts import statuses
from vitalicia.valuation.contracts.legs import END, FIRST_COVER, REFUNDS, START
from vitalicia.valuation.measures.best_estimate import best_estimate_flows, expected_costs
from vitalicia.valuation.projection.payments import SURVIVES
from vitalicia.valuation.workspace import Policy, follow_table, insured_on, values_on


@inlined
def capital_at_risk(policy: Policy, interest: Interest) -> float:
    """What the first life's death or disability today would cost beyond the best estimate."""
    cost, on_disability = _paid_today(policy, interest)
    if policy.product.covers_care:
        on_disability = _annuity_in_care(policy, interest)
    elif policy.work.contract.has_levels:
        cost += _left_after_death(policy, interest)
    cost = max(cost, on_disability) if on_disability else cost
    return max(0.0, cost - policy.outcome.best_estimate_reserve)


@inlined
def _paid_today(policy: Policy, interest: Interest) -> tuple[float, float]:
    """The sums due on a death today, and those of the disability covers that are still running."""
    contract, projection = policy.work.contract, policy.work.projection
    cost, on_disability, today = 0.0, 0.0, projection.origin - 12 * projection.first_year
    for place in range(projection.count):
        payments = projection.payments[place]
        covers_today = payments.first == 0 and payments.alive_at == today
        # A status of one part ends with the first death.
        ends = contract.statuses[payments.status].count == 1
        if payments.dead_by != SURVIVES and covers_today and ends:
            amount = policy.work.sums.of[payments.sum_place] * projection.multiples[payments.row]
            if payments.is_paid_at_the_end:
                amount *= discount(interest, contract.dates[END] - projection.origin)
            if payments.status < FIRST_COVER:
                cost += amount * (policy.outcome.premium if payments.counts_as == REFUNDS else 1.0)
                continue
            cover = policy.risk_class.covers[payments.status - FIRST_COVER]
            if cover.is_disability and policy.outcome.attained_age < cover.until_age:
                on_disability += amount
    return cost, on_disability


@compiled
def _annuity_in_care(policy: Policy, interest: Interest) -> float:
    """The expected value of the annuity to a life that is in care from today on."""
    work, risk_class = policy.work, policy.risk_class
    insured = insured_on(work, risk_class, SECOND_ORDER)
    was_in_care, insured.in_care = insured.in_care, True
    follow_table(work, work.other_probabilities, work.projection, risk_class, SECOND_ORDER)
    insured.in_care = was_in_care
    return values_on(work, work.other_probabilities, interest).benefits


@compiled
def _left_after_death(policy: Policy, interest: Interest) -> float:
    """The value of the rest of a guarantee, and of the second life's benefits less its premiums."""
    work = policy.work
    contract, survival, level = work.contract, work.second_order, work.second_order.level
    kept = level[statuses.GUARANTEED], level[statuses.WIDOWED]
    has_started = work.projection.origin >= contract.dates[START]
    goes_on = contract.arrangement == statuses.LAST_SURVIVOR
    level[statuses.FIRST] = level[statuses.BOTH] = 0.0
    level[statuses.GUARANTEED] = 1.0 if has_started else survival.second_at_start * goes_on
    level[statuses.WIDOWED] = 1.0 - has_started
    flows = best_estimate_flows(values_on(work, survival, interest), expected_costs(policy, 1.0))
    level[statuses.FIRST] = level[statuses.BOTH] = 1.0
    level[statuses.GUARANTEED], level[statuses.WIDOWED] = kept
    return flows.benefits - flows.premiums

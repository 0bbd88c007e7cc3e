"""What death or entry into care today would cost: Regulation (EU) 2015/35, article 251."""

from vitalicia.numerics.compiled import compiled
from vitalicia.valuation.basis.classes import SECOND_ORDER, PackedClass
from vitalicia.valuation.basis.discounting import Interest, discount
from vitalicia.valuation.contracts import statuses
from vitalicia.valuation.contracts.legs import END, REFUNDS, START
from vitalicia.valuation.measures.reserve_formula import Charges, itemised
from vitalicia.valuation.projection.payments import SURVIVES
from vitalicia.valuation.projection.values import add_up, values_of
from vitalicia.valuation.workspace import Workspace, follow_table, insured_on, values_on, weights_on


@compiled
def cost_of_death_today(work: Workspace, charges: Charges, interest: Interest) -> float:
    """Sums payable on the death count in full, and later benefits at their expected value."""
    contract, projection = work.contract, work.projection
    cost, today = 0.0, projection.origin - 12 * projection.first_year
    for place in range(projection.count):
        payments = projection.payments[place]
        covers_today = payments.first == 0 and payments.alive_at == today
        # A status of one part ends with the first death.
        ends = contract.statuses[payments.status].count == 1
        if payments.dead_by != SURVIVES and covers_today and ends:
            amount = projection.amounts[payments.row]
            if payments.is_paid_at_the_end:
                amount *= discount(interest, contract.dates[END] - projection.origin)
            cost += amount * (
                charges.refunded if payments.counts_as == REFUNDS else charges.benefit_unit
            )
    if contract.parts > 1 and not contract.covers_care:
        cost += _left_after_death(work, charges, interest)
    return cost


@compiled
def cost_of_entering_care_today(
    work: Workspace, risk_class: PackedClass, charges: Charges, interest: Interest
) -> float:
    """The expected value of the annuity to a life that is in care from today on."""
    insured = insured_on(work, risk_class, SECOND_ORDER)
    was_in_care, insured.in_care = insured.in_care, True
    follow_table(work, work.other_probabilities, work.projection, risk_class, SECOND_ORDER)
    insured.in_care = was_in_care
    return itemised(values_on(work, work.other_probabilities, interest), charges).benefits


@compiled
def _left_after_death(work: Workspace, charges: Charges, interest: Interest) -> float:
    """The rest of a guarantee, and the second life's benefits less its premiums."""
    contract, found = work.contract, work.second_order
    level = found.level
    kept = level[statuses.GUARANTEED], level[statuses.WIDOWED]
    has_started = work.projection.origin >= contract.dates[START]
    goes_on = contract.arrangement == statuses.LAST_SURVIVOR
    level[statuses.FIRST] = level[statuses.BOTH] = 0.0
    level[statuses.GUARANTEED] = 1.0 if has_started else found.second_at_start * goes_on
    level[statuses.WIDOWED] = 1.0 - has_started
    sums = work.projection.sums
    add_up(work.projection, weights_on(work, interest), found, sums, found, sums)
    flows = itemised(values_of(sums), charges)
    level[statuses.FIRST] = level[statuses.BOTH] = 1.0
    level[statuses.GUARANTEED], level[statuses.WIDOWED] = kept
    return flows.benefits - flows.premiums

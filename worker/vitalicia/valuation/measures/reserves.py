"""Both reserves of a policy in force, and the margin between them."""

import math

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.records import Records
from vitalicia.schemas.columns import PremiumType
from vitalicia.valuation.basis.classes import (
    FIRST_ORDER,
    SECOND_ORDER,
    TABLES,
    PackedClass,
    Settings,
)
from vitalicia.valuation.basis.discounting import (
    Interest,
)
from vitalicia.valuation.contracts.accumulations import project_account
from vitalicia.valuation.contracts.legs import PREMIUM_END, LegsOfProduct
from vitalicia.valuation.contracts.terms.policy_terms import PolicyTerms
from vitalicia.valuation.measures import contractual
from vitalicia.valuation.measures.best_estimate import expected_values, inflate
from vitalicia.valuation.measures.lapses import (
    follow_lapses,
    surrender_of_account,
    surrender_on_tariff,
)
from vitalicia.valuation.measures.reserve_formula import (
    contractual_charges,
    expected_charges,
    itemised,
    net_outgo,
    reserve,
)
from vitalicia.valuation.outcome import Outcome
from vitalicia.valuation.projection.listing import (
    AFTER_TODAYS_PREMIUM,
    FOR_RESERVES,
    list_payments,
    start_projection,
)
from vitalicia.valuation.projection.values import value_by_year
from vitalicia.valuation.workspace import (
    Workspace,
    follow_table,
    values_on,
    weights_on,
)


@compiled
def project_from_now(
    work: Workspace,
    terms: PolicyTerms,
    product: LegsOfProduct,
    risk_class: PackedClass,
    settings: Settings,
    credited: Interest,
) -> None:
    """List what is still to come, and follow the lives on both orders of table."""
    contract, projection, today = work.contract, work.projection, terms.today
    now, is_paid = max(today, terms.later), settings.premiums_paid_today
    if product.has_account:
        account = work.account
        account.balance, account.fee_log = terms.account_value, math.log1p(-terms.account_fee)
        account.first_premium_due = math.floor(today) + 1 if is_paid else math.ceil(today)
        project_account(contract, account, credited)
    start_projection(projection, contract, now)
    if settings.cash_flow_periods > 1:
        projection.yearly_steps, projection.bends_every = False, 1
    purpose = AFTER_TODAYS_PREMIUM if is_paid and now == today else FOR_RESERVES
    list_payments(projection, contract, product, purpose)
    if product.covers_care:
        for table in range(TABLES):
            work.insured[table].in_care = terms.in_care > 0
    follow_table(work, work.first_order, work.projection, risk_class, FIRST_ORDER)
    follow_table(work, work.second_order, work.projection, risk_class, SECOND_ORDER)


@inlined
def value_reserves(
    work: Workspace,
    terms: PolicyTerms,
    product: LegsOfProduct,
    risk_class: PackedClass,
    settings: Settings,
    interests: Records[Interest],
    technical: Interest,
    expected: Interest,
    outcome: Outcome,
) -> Interest:
    """Both reserves and the margin between them. It returns the accounting interest."""
    contract, projection = work.contract, work.projection
    is_today = projection.origin == terms.today
    charges = contractual_charges(risk_class, outcome, risk_class.accounting_expense)
    outcome.accounting_expense = charges.expense
    if product.has_account:
        later = contract.account_at_anniversary[projection.first_year]
        outcome.account_floor = terms.account_value if is_today else later
    if product.is_unit_linked:  # article 37.1 exempts it from the cap
        accounting, outcome.accounting_rate = expected, math.nan
        outcome.reserve_before_floors = reserve(
            values_on(work, work.first_order, expected), charges
        )
    else:
        accounting = contractual.accounting_interest(
            work, terms, product, risk_class, settings, interests, charges, outcome
        )
    v1 = outcome.reserve_before_floors
    values = values_on(work, work.second_order, accounting)
    v2 = v3 = reserve(values, charges)
    if expected.key != accounting.key:
        values = values_on(work, work.second_order, expected)
        v3 = reserve(values, charges)
    outcome.tariff_floor = contractual.tariff_floor(work, risk_class, accounting, charges, v1)
    if is_today and contractual.has_unearned_premium(terms, product):
        contractual.set_unearned_premium(outcome, contract, terms, settings)
    contractual.apply_floors(outcome, terms.surrender_value if is_today else 0.0)
    is_level = terms.premium_type == PremiumType.level
    is_outside = not terms.counts_premiums and contract.dates[PREMIUM_END] > projection.origin
    outcome.pays_premiums = (
        values.premiums > 0 or is_outside if is_level else terms.premium_type == PremiumType.natural
    )

    if risk_class.has_lapses or risk_class.inflation or settings.by_year:
        if product.has_account:
            surrender = surrender_of_account(work, risk_class)
        else:
            on_tariff = contractual_charges(risk_class, outcome, 0.0)
            surrender = surrender_on_tariff(work, risk_class, technical, on_tariff)
        outcome.surrender_today = max(terms.surrender_value, surrender)
        value_by_year(
            work.by_year, projection, contract, weights_on(work, expected), work.second_order
        )
        follow_lapses(work.persistency, work, work.second_order, risk_class.lapse, 1.0, 1.0)
        inflate(work.inflation, work, risk_class.inflation)
        # Otherwise the totals stand, so that asking for more outputs moves no figure.
        if risk_class.has_lapses or risk_class.inflation or settings.solvency:
            values = expected_values(work, work.by_year, work.persistency, work.inflation)
    charges = expected_charges(risk_class, outcome, 1.0)
    flows, outcome.expected_expense = itemised(values, charges), charges.expense
    outcome.pv_premiums, outcome.pv_benefits, outcome.pv_expenses, outcome.pv_surrenders = flows
    outcome.best_estimate_reserve = net_outgo(flows)
    outcome.margin = outcome.contractual_reserve - outcome.best_estimate_reserve
    outcome.margin_mortality, outcome.margin_interest = v1 - v2, v2 - v3
    # The remainder, taken so that it is exactly 0 where nothing else differs.
    outcome.margin_other = outcome.added_by_floor + (v3 - outcome.best_estimate_reserve)
    return accounting

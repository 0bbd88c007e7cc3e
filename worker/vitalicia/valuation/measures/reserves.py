"""Both reserves of a policy in force, and the margin between them."""

import math

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.records import Records
from vitalicia.schemas.columns import PremiumType
from vitalicia.valuation.basis.classes import FIRST_ORDER, SECOND_ORDER, TABLES
from vitalicia.valuation.basis.discounting import ACCOUNTING, FLAT, Interest, interest_of
from vitalicia.valuation.contracts.accumulations import project_account
from vitalicia.valuation.contracts.legs import BONUSES, FINAL_ACCOUNT, NEVER, PREMIUM_END
from vitalicia.valuation.measures import contractual
from vitalicia.valuation.measures.best_estimate import (
    best_estimate_flows,
    expected_costs,
    set_yearly,
    total_paid,
    values_with_lapses,
)
from vitalicia.valuation.measures.contractual import v1
from vitalicia.valuation.measures.lapses import follow_lapses, set_surrender_values
from vitalicia.valuation.measures.profit_sharing import set_bonuses
from vitalicia.valuation.measures.reinsurance import set_reinsurance
from vitalicia.valuation.measures.renewals import add_renewals
from vitalicia.valuation.outcome import Fault
from vitalicia.valuation.projection.listing import (
    AFTER_TODAYS_PREMIUM,
    FOR_RESERVES,
    list_payments,
    start_projection,
)
from vitalicia.valuation.projection.values import Values, add_up_on_two, net_outgo, value_by_year
from vitalicia.valuation.sharing import share_nothing
from vitalicia.valuation.workspace import (
    Policy,
    Workspace,
    check_alive_on,
    follow_table,
    values_on,
    weights_on,
)


@inlined
def project_from_now(policy: Policy, credited: Interest) -> Fault:
    """List what is still to come, and follow the lives on both orders, if both have them alive.

    An account's balance grows at the interest `credited`.
    """
    work, fault = policy.work, list_from_now(policy, credited)
    if fault == Fault.none:
        follow_table(work, work.first_order, work.projection, policy.risk_class, FIRST_ORDER)
        follow_table(work, work.second_order, work.projection, policy.risk_class, SECOND_ORDER)
    return fault


@compiled
def list_from_now(policy: Policy, credited: Interest) -> Fault:
    """The first half of `project_from_now`: the payments, without their probabilities."""
    terms, work, risk_class = policy.terms, policy.work, policy.risk_class
    contract, projection, today = work.contract, work.projection, terms.today
    now, is_paid = max(today, terms.later), policy.settings.premiums_paid_today
    for table in (FIRST_ORDER, SECOND_ORDER):
        fault = check_alive_on(work, risk_class, table, now)
        if fault != Fault.none:
            return fault
    if policy.product.has_account:
        account = work.account
        account.today, account.balance = today, terms.account_value
        account.fee_log = math.log1p(-terms.account_fee)
        account.credited = policy.outcome.contract_premium * (1 - risk_class.acquisition)
        account.first_premium_due = math.floor(today) + 1 if is_paid else math.ceil(today)
        work.sums.of[FINAL_ACCOUNT] = project_account(contract, account, credited)
    start_projection(projection, contract, now, today)
    if policy.settings.cash_flow_periods > 1:
        projection.yearly_steps, projection.cut_every = False, 1
    purpose = AFTER_TODAYS_PREMIUM if is_paid and now == today else FOR_RESERVES
    list_payments(projection, contract, policy.product, purpose)
    if policy.product.covers_care:
        share_nothing(work)  # its transitions from today take the place of those from issue
        for table in range(TABLES):
            work.insured[table].in_care = terms.in_care > 0
    return Fault.none


@inlined
def _on_both_orders(work: Workspace, interest: Interest) -> tuple[Values[float], Values[float]]:
    weights = weights_on(work, interest)
    return add_up_on_two(work.projection, weights, work.first_order, work.second_order)


@inlined
def value_reserves(
    policy: Policy, interests: Records[Interest], technical: Interest, expected: Interest
) -> Interest:
    """Set both reserves and the margin between them, and return the interest that V₁ is on."""
    work, outcome, loadings = policy.work, policy.outcome, contractual.accounting_loadings(policy)
    accounting, rate = expected, math.nan  # article 37.1 exempts unit-linked from the cap
    if not policy.product.is_unit_linked:
        rate = contractual.accounting_rate(policy)
        accounting = interest_of(interests, FLAT, ACCOUNTING, rate)
    first_order, second_order = _on_both_orders(work, accounting)
    last_tried, at_market = accounting, second_order
    if contractual.is_under_accounting_curve(policy) and not policy.product.is_unit_linked:
        last_tried = interest_of(interests, policy.settings.accounting_curve, ACCOUNTING, rate)
        on_curve, at_market = _on_both_orders(work, last_tried)
        if v1(on_curve, loadings) > v1(first_order, loadings):
            accounting, rate, first_order, second_order = last_tried, math.nan, on_curve, at_market
    if last_tried.key != expected.key:
        at_market = values_on(work, work.second_order, expected)
    outcome.accounting_rate, outcome.accounting_expense = rate, loadings.yearly_expense
    outcome.reserve_before_floors = v1(first_order, loadings)
    contractual.apply_floors(policy, accounting, loadings)
    outcome.pays_premiums = _pays_premiums(policy, at_market)

    _set_best_estimate(policy, at_market, technical, expected)
    v2, v3 = v1(second_order, loadings), v1(at_market, loadings)
    outcome.margin = outcome.contractual_reserve - outcome.best_estimate_reserve
    outcome.margin_mortality, outcome.margin_interest = outcome.reserve_before_floors - v2, v2 - v3
    # The remainder, taken so that it is exactly 0 where nothing else differs.
    outcome.margin_other = outcome.added_by_floor + (v3 - outcome.best_estimate_reserve)
    return accounting


@inlined
def _pays_premiums(policy: Policy, values: Values[float]) -> bool:
    terms, work = policy.terms, policy.work
    if terms.premium_type != PremiumType.level:
        return terms.premium_type == PremiumType.natural
    if terms.counts_premiums:
        return values.premiums > 0
    return bool(work.contract.dates[PREMIUM_END] > work.projection.origin)


@inlined
def _set_best_estimate(
    policy: Policy, values: Values[float], technical: Interest, expected: Interest
) -> None:
    """Set the best estimate, from its `values` before lapses, inflation and renewals."""
    work, risk_class, outcome = policy.work, policy.risk_class, policy.outcome
    is_renewed = work.contract.renewal_end != NEVER
    if is_renewed:
        add_renewals(policy, technical)
        list_from_now(policy, technical)
        follow_table(work, work.second_order, work.projection, risk_class, SECOND_ORDER)
    varies_by_year = risk_class.has_lapses or risk_class.inflation != 0 or policy.settings.solvency
    varies_by_year |= is_renewed or risk_class.shares_profits or risk_class.investment_expense != 0
    if varies_by_year or policy.settings.by_year:
        surrender = set_surrender_values(policy, technical)
        outcome.surrender_today = max(policy.terms.surrender_value, surrender)
        weights = weights_on(work, expected)
        value_by_year(work.by_year, work.projection, work.contract, weights, work.second_order)
        follow_lapses(work.persistency, work, work.second_order, risk_class.lapse, 1.0, 1.0)
        set_yearly(work.yearly, policy, expected, risk_class.inflation)
    if varies_by_year:  # otherwise the totals stand, so that asking for more moves no figure
        values = values_with_lapses(work, work.persistency, work.yearly)
    costs = expected_costs(policy, 1.0)
    flows, outcome.expected_expense = best_estimate_flows(values, costs), costs.yearly_expense
    outcome.pv_premiums, outcome.pv_benefits = flows.premiums, flows.benefits
    outcome.pv_expenses, outcome.pv_surrenders = flows.expenses, flows.surrenders
    outcome.best_estimate_reserve, outcome.discretionary_benefits = net_outgo(flows), flows.bonuses
    if flows.bonuses and risk_class.yield_volatility:
        set_bonuses(work.other_yearly.bonuses, policy, expected, 0.0)
        certain = total_paid(work, work.persistency, work.other_yearly, BONUSES)
        outcome.time_value = flows.bonuses - certain
    if policy.terms.treaty:
        set_reinsurance(policy, flows)


@inlined
def add_bonus_balance(policy: Policy) -> None:
    """Add the profit already allocated to both reserves, once all that it does not move is done."""
    outcome, balance = policy.outcome, policy.terms.bonus_balance
    outcome.contractual_reserve += balance
    outcome.best_estimate_reserve += balance
    outcome.pv_benefits += balance
    outcome.best_estimate_without_lapses += balance

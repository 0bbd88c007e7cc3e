"""The compiled loop: every step in the valuation of a policy, in order."""

import math
from typing import NamedTuple

from vitalicia.arrays import Floats, Integers
from vitalicia.numerics.compiled import entry_point, inlined
from vitalicia.numerics.records import Records
from vitalicia.schemas.columns import Status
from vitalicia.valuation.basis.classes import PackedBasis
from vitalicia.valuation.basis.discounting import (
    EXPECTED,
    FLAT,
    TECHNICAL,
    UNDISCOUNTED,
    Interest,
    interest_of,
)
from vitalicia.valuation.block import Block, give_outcomes, take_terms
from vitalicia.valuation.contracts.legs import NEVER
from vitalicia.valuation.contracts.terms.policy_terms import PolicyTerms
from vitalicia.valuation.measures.capital_at_risk import capital_at_risk
from vitalicia.valuation.measures.cash_flows import (
    EXPECTED_FLOWS,
    FIRST_ORDER_FLOWS,
    FlowSums,
    Trail,
    add_cash_flows,
)
from vitalicia.valuation.measures.period import expect_first_order_period, expect_period
from vitalicia.valuation.measures.premiums import set_premiums, yearly_premium
from vitalicia.valuation.measures.renewals import drop_renewals
from vitalicia.valuation.measures.reserves import (
    add_bonus_balance,
    project_from_now,
    value_reserves,
)
from vitalicia.valuation.outcome import Fault, Outcome, fits
from vitalicia.valuation.preparation import prepare
from vitalicia.valuation.risk.changes import OWN, apply_shocks, value_scenarios
from vitalicia.valuation.risk.process_risk import moments
from vitalicia.valuation.risk.run_off import RunOff, add_run_off
from vitalicia.valuation.sharing import keep_what_is_shared, share_nothing
from vitalicia.valuation.workspace import Policy, Workspace
from vitalicia.valuation.years import year_of


class CurrentPolicy(NamedTuple):
    """The records of the policy that is being valued. A `_row` is the same memory as a row."""

    work: Records[Workspace]
    terms: Records[PolicyTerms]
    terms_row: Integers
    outcome: Records[Outcome]
    outcome_row: Floats  # it goes on with `under_changes`
    under_changes: Floats  # the two figures of each shock, and then of each scenario


class BookTotals(NamedTuple):
    """What the kernel adds up over a batch, and not policy by policy."""

    ledgers: Records[FlowSums]  # by group, and by period of the year
    run_off: Records[RunOff]
    trails: Records[Trail]  # the last policy's, by basis


@entry_point
def value_policies(
    block: Block, basis: PackedBasis, current: CurrentPolicy, totals: BookTotals
) -> None:
    work, terms, outcome = current.work[0], current.terms[0], current.outcome[0]
    share_nothing(work)
    # `max` tells the compiler that no row counts from the end.
    for row in range(max(0, block.first_row), block.end_row):
        keep_what_is_shared(work, take_terms(block, row, current.terms_row))
        for field in range(len(current.outcome_row)):
            current.outcome_row[field] = 0.0
        product, risk_class = basis.products[terms.product], basis.classes[terms.risk_class]
        treaty = basis.treaties[terms.treaty]
        policy = Policy(terms, product, risk_class, treaty, basis.settings[0], work, outcome)
        outcome.fault = _value_policy(policy, basis, current.under_changes, totals).value
        give_outcomes(block, row, current.outcome_row, terms.policy_count)


@inlined
def _value_policy(
    policy: Policy, basis: PackedBasis, under_changes: Floats, totals: BookTotals
) -> Fault:
    terms, risk_class, outcome = policy.terms, policy.risk_class, policy.outcome
    status, now = _status(terms), max(terms.today, terms.later)
    outcome.status, outcome.attained_age = status.value, year_of(terms.age + max(0.0, now))
    rate = terms.technical_rate if not math.isnan(terms.technical_rate) else 0.0
    technical = interest_of(basis.interests, FLAT, TECHNICAL, rate)

    fault = prepare(policy.work, terms, basis)
    if fault == Fault.none:
        fault = set_premiums(policy, technical)
    if status == Status.exited and (fault == Fault.too_old or fault == Fault.second_too_old):
        outcome.lacks_prices = True  # a renewable policy that ended long ago has no price today
        return Fault.none
    if fault != Fault.none or status != Status.in_force:
        return fault
    outcome.yearly_premium = yearly_premium(policy)

    rate = rate if math.isnan(risk_class.expected_rate) else risk_class.expected_rate
    expected = interest_of(basis.interests, risk_class.expected_curve, EXPECTED, rate)
    outcome.expected_rate = math.nan if expected.is_curve else rate
    credited = expected if policy.product.is_unit_linked else technical
    fault = project_from_now(policy, credited)
    if fault != Fault.none:
        return fault
    accounting = value_reserves(policy, basis.interests, technical, expected)
    for amount in (
        outcome.reserve_before_floors,
        outcome.margin,
        outcome.margin_interest,
        terms.bonus_balance,
    ):
        if not fits(amount, terms.policy_count):
            return Fault.too_large
    if policy.settings.by_year:
        value_scenarios(policy, basis, expected, rate, under_changes)
        if policy.settings.shocks:
            apply_shocks(policy, basis, expected, under_changes)
        for place in range(len(basis.changes)):
            if not fits(under_changes[OWN, place], terms.policy_count):
                return Fault.too_large
        # The policy is now known to be valid, so it may be added to the book's totals.
        _add_further_outputs(policy, basis, totals, accounting, expected, credited)
    if terms.bonus_balance:
        add_bonus_balance(policy)
    return Fault.none


@inlined
def _add_further_outputs(
    policy: Policy,
    basis: PackedBasis,
    totals: BookTotals,
    accounting: Interest,
    expected: Interest,
    credited: Interest,
) -> None:
    terms, settings, outcome = policy.terms, policy.settings, policy.outcome
    covers_care, basic_curve = policy.product.covers_care, policy.risk_class.risk_margin_curve
    undiscounted = interest_of(basis.interests, FLAT, UNDISCOUNTED, 0.0)
    if settings.shocks and not covers_care:  # health business is outside the life capital
        basic = expected
        if basic_curve != FLAT:
            basic = interest_of(basis.interests, basic_curve, EXPECTED, 0.0)
        add_run_off(totals.run_off[0], policy, expected, basic)
    if settings.breakdown:
        outcome.capital_at_risk = capital_at_risk(policy, expected)
    has_one_exit = not (terms.has_second_life or covers_care or policy.work.contract.cover_count)
    if settings.process_risk and has_one_exit:
        mean, deviation, outcome.skewness = moments(policy, expected)
        outcome.best_estimate_without_lapses = mean
        outcome.present_value_deviation = deviation * math.sqrt(terms.policy_count)
    ledgers, trails, has_period = totals.ledgers, totals.trails, terms.until > terms.today
    if has_period:
        expect_period(policy, undiscounted, expected, credited)
    if settings.cash_flow_periods:
        add_cash_flows(ledgers, trails, policy, EXPECTED_FLOWS, undiscounted, expected)
    if policy.work.contract.renewal_end != NEVER and (has_period or settings.cash_flow_periods):
        drop_renewals(policy)
        project_from_now(policy, credited)
    if has_period:
        expect_first_order_period(policy, undiscounted, accounting)
    if settings.cash_flow_periods:
        add_cash_flows(ledgers, trails, policy, FIRST_ORDER_FLOWS, undiscounted, accounting)


@inlined
def _status(terms: PolicyTerms) -> Status:
    if terms.has_exited:
        return Status.exited
    if terms.today < 0:
        return Status.not_started
    return Status.expired if terms.today > terms.end else Status.in_force

"""The compiled loop: every step in the valuation of a policy, in order."""

import math
from typing import NamedTuple

from vitalicia.arrays import Floats, Integers
from vitalicia.numerics.compiled import entry_point, inlined
from vitalicia.numerics.lanes import has_same_bits, lanes_over, load, store
from vitalicia.numerics.records import Records
from vitalicia.schemas.columns import Status
from vitalicia.valuation.basis.classes import (
    FIRST_ORDER,
    SECOND_ORDER,
    PackedBasis,
    interest_of,
)
from vitalicia.valuation.basis.discounting import (
    EXPECTED,
    FLAT,
    SCENARIO,
    TECHNICAL,
    UNDISCOUNTED,
    Interest,
)
from vitalicia.valuation.basis.lives import check_alive
from vitalicia.valuation.block import Block, fetch_later_rows, give_outcomes, take_terms
from vitalicia.valuation.contracts.accumulations import balance_at
from vitalicia.valuation.contracts.drawing_up import is_in_proportion
from vitalicia.valuation.contracts.terms.policy_terms import PolicyTerms
from vitalicia.valuation.measures.cash_flows import (
    FlowSums,
    add_cash_flows,
)
from vitalicia.valuation.measures.death_today import (
    cost_of_death_today,
    cost_of_entering_care_today,
)
from vitalicia.valuation.measures.lapses import (
    surrender_of_account,
)
from vitalicia.valuation.measures.period import expect_period
from vitalicia.valuation.measures.premiums import set_premiums
from vitalicia.valuation.measures.reserve_formula import (
    expected_charges,
)
from vitalicia.valuation.measures.reserves import project_from_now, value_reserves
from vitalicia.valuation.measures.trail import Trail
from vitalicia.valuation.outcome import Fault, Outcome, fits
from vitalicia.valuation.preparation import prepare
from vitalicia.valuation.risk.changes import best_estimate_under
from vitalicia.valuation.risk.process_risk import mean_and_deviation
from vitalicia.valuation.risk.run_off import RunOff, add_run_off
from vitalicia.valuation.risk.shocks import CHANGING_SHOCKS, apply_shocks
from vitalicia.valuation.workspace import (
    Workspace,
    insured_on,
)
from vitalicia.valuation.years import year_of


class Desk(NamedTuple):
    """The policy in hand. Each `_row` shows one of its records as a plain row."""

    work: Records[Workspace]
    terms: Records[PolicyTerms]
    terms_row: Integers
    outcome: Records[Outcome]
    outcome_row: Floats  # it goes on with `scenarios`
    scenarios: Floats
    contract_row: Floats  # the bits of what the contract pays
    last_contract_row: Floats


class Books(NamedTuple):
    """What goes beyond a policy's own figures."""

    ledgers: Records[FlowSums]  # by group, and by period of the year
    run_off: Records[RunOff]
    trails: Records[Trail]  # the last policy's, by basis


@entry_point
def value_policies(rows: Block, basis: PackedBasis, desk: Desk, books: Books) -> None:
    work, terms, is_shareable = desk.work[0], desk.terms[0], False
    # `max` tells the compiler that no row counts from the end.
    for row in range(max(0, rows.first_row), rows.end_row):
        fetch_later_rows(rows, row)
        alike = take_terms(rows, row, desk.terms_row)
        product = basis.products[terms.product]
        work.is_shared = is_shareable and alike >= rows.projection_fields
        work.is_prepared = is_shareable and alike >= rows.contract_fields
        if product.covers_care:  # its reserves overwrite the transitions from issue
            work.is_prepared = work.is_shared
        for field in range(len(desk.outcome_row)):
            desk.outcome_row[field] = 0.0
        fault = _value_policy(basis, desk, books)
        desk.outcome[0].fault = fault.value
        is_shareable = fault == Fault.none and not terms.has_exited
        is_shareable &= is_in_proportion(terms, product)
        give_outcomes(rows, row, desk.outcome_row, terms.policy_count)


@inlined
def _is_as_before(row: Floats, last: Floats) -> bool:
    """It then takes the last one's place."""
    is_same = True
    for at in lanes_over(0, len(row)):
        is_same &= has_same_bits(load(row, at), load(last, at))
        store(last, at, load(row, at))
    return is_same


@inlined
def _value_policy(basis: PackedBasis, desk: Desk, books: Books) -> Fault:
    work, terms, outcome, settings = desk.work[0], desk.terms[0], desk.outcome[0], basis.settings[0]
    product, risk_class = basis.products[terms.product], basis.classes[terms.risk_class]
    status, now, count = _status(terms), max(terms.today, terms.later), terms.policy_count
    outcome.status, outcome.attained_age = status.value, year_of(terms.age + max(0.0, now))
    rate = terms.technical_rate if not math.isnan(terms.technical_rate) else 0.0
    technical = interest_of(basis.interests, FLAT, TECHNICAL, rate)

    fault, work.contract.today = Fault.none, terms.today
    if not work.is_prepared:
        fault = prepare(work, terms, product, risk_class, basis)
        work.is_listed_at_issue &= _is_as_before(desk.contract_row, desk.last_contract_row)
    if fault == Fault.none:
        fault = set_premiums(work, terms, product, risk_class, technical, outcome)
    if status == Status.exited and (fault == Fault.too_old or fault == Fault.second_too_old):
        outcome.lacks_prices = True  # a renewable policy that ended long ago has no price today
        return Fault.none
    if fault != Fault.none or status != Status.in_force:
        return fault

    for table in range(FIRST_ORDER, 0 if work.is_shared else SECOND_ORDER + 1):
        fault = check_alive(insured_on(work, risk_class, table), work.contract.has_second_life, now)
        if fault != Fault.none:
            return fault
    rate = rate if math.isnan(risk_class.expected_rate) else risk_class.expected_rate
    expected = interest_of(basis.interests, risk_class.expected_curve, EXPECTED, rate)
    outcome.expected_rate = math.nan if expected.is_curve else rate
    credited = expected if product.is_unit_linked else technical
    if not work.is_shared:
        project_from_now(work, terms, product, risk_class, settings, credited)
    accounting = value_reserves(
        work, terms, product, risk_class, settings, basis.interests, technical, expected, outcome
    )
    for amount in (outcome.reserve_before_floors, outcome.margin, outcome.margin_interest):
        if not fits(amount, count):
            return Fault.too_large
    if not settings.by_year:
        return Fault.none

    if len(desk.scenarios) and not _value_scenarios(basis, desk, expected, rate):
        return Fault.too_large
    charges = expected_charges(risk_class, outcome, 1.0)
    undiscounted = interest_of(basis.interests, FLAT, UNDISCOUNTED, 0.0)
    if settings.solvency:
        shocks = apply_shocks(work, product, risk_class, outcome, basis.changes, expected)
        if not fits(shocks, count):
            return Fault.too_large
        if not product.covers_care:  # health business is outside the life capital
            basic = expected
            if risk_class.risk_margin_curve != FLAT:
                basic = interest_of(basis.interests, risk_class.risk_margin_curve, EXPECTED, rate)
            add_run_off(books.run_off[0], work, charges, expected, basic, count)
    if settings.breakdown:
        cost = cost_of_death_today(work, charges, expected)
        if product.covers_care:
            cost = max(cost, cost_of_entering_care_today(work, risk_class, charges, expected))
        outcome.capital_at_risk = max(0.0, cost - outcome.best_estimate_reserve)
    if settings.cash_flow_periods:
        add_cash_flows(
            books.ledgers,
            books.trails,
            work,
            terms,
            risk_class,
            settings,
            undiscounted,
            accounting,
            expected,
            outcome,
        )
    if settings.process_risk and not (work.contract.has_second_life or product.covers_care):
        insured = insured_on(work, risk_class, SECOND_ORDER)
        mean, deviation = mean_and_deviation(work, product, insured, charges, expected)
        outcome.best_estimate_without_lapses = mean
        outcome.present_value_deviation = deviation * math.sqrt(count)
    if terms.until > terms.today:
        expect_period(work, product, risk_class, undiscounted, expected, terms.until, outcome)
        if product.has_account:
            outcome.closing_balance = balance_at(
                work.contract, work.account, credited, terms.until, settings.premiums_paid_today
            )
    return Fault.none


@inlined
def _value_scenarios(basis: PackedBasis, desk: Desk, expected: Interest, rate: float) -> bool:
    """It is false if one of them is too large."""
    work, terms, outcome, settings = desk.work[0], desk.terms[0], desk.outcome[0], basis.settings[0]
    product, risk_class = basis.products[terms.product], basis.classes[terms.risk_class]
    for scenario in range(len(desk.scenarios)):
        change, interest = basis.changes[CHANGING_SHOCKS + scenario], expected
        if change.changes_interest:
            curve = basis.scenario_curves[terms.risk_class, scenario]
            interest = interest_of(basis.interests, curve, SCENARIO, rate + change.rate_shift)
        # A unit-linked balance grows at the scenario's interest, and afterwards as before.
        regrows = product.is_unit_linked and change.changes_interest
        if regrows:
            project_from_now(work, terms, product, risk_class, settings, interest)
            surrender_of_account(work, risk_class)
        figure = best_estimate_under(work, product, risk_class, outcome, change, interest)
        if regrows:
            project_from_now(work, terms, product, risk_class, settings, expected)
            surrender_of_account(work, risk_class)
        if not fits(figure, terms.policy_count):
            return False
        desk.scenarios[scenario] = figure
    return True


@inlined
def _status(terms: PolicyTerms) -> Status:
    if terms.has_exited:
        return Status.exited
    if terms.today < 0:
        return Status.not_started
    return Status.expired if terms.today > terms.end else Status.in_force

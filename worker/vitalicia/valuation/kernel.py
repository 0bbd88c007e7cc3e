"""The compiled loop: every step in the valuation of a policy, in order."""

import math
from typing import NamedTuple

from vitalicia.arrays import Floats, Integers, Mask
from vitalicia.numerics.compiled import compiled, entry_point, inlined
from vitalicia.numerics.records import Records
from vitalicia.schemas.columns import PremiumType, Status
from vitalicia.valuation.basis.classes import (
    FIRST_ORDER,
    SECOND_ORDER,
    TABLES,
    PackedBasis,
    PackedClass,
    Settings,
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
from vitalicia.valuation.basis.lives import check_alive, fill_life, months_left, place_life
from vitalicia.valuation.basis.survival import TABULATED, Cohort, Life
from vitalicia.valuation.contracts import drawing_up
from vitalicia.valuation.contracts.accumulations import balance_at, project_account
from vitalicia.valuation.contracts.amounts import tabulate_growth
from vitalicia.valuation.contracts.cell_rules import MAX_AMOUNT
from vitalicia.valuation.contracts.columns import NONE
from vitalicia.valuation.contracts.legs import LegsOfProduct
from vitalicia.valuation.contracts.terms import PolicyTerms
from vitalicia.valuation.measures import cash_flows, contractual
from vitalicia.valuation.measures.best_estimate import expected_values, inflate
from vitalicia.valuation.measures.cash_flows import EXPECTED_FLOWS, FIRST_ORDER_FLOWS, Ledger
from vitalicia.valuation.measures.death_today import cost_of_death_today
from vitalicia.valuation.measures.lapses import (
    follow_lapses,
    surrender_of_account,
    surrender_on_tariff,
)
from vitalicia.valuation.measures.period import expect_period
from vitalicia.valuation.measures.premiums import price, stabilise
from vitalicia.valuation.measures.reserve_formula import (
    contractual_charges,
    expected_charges,
    itemised,
    net_outgo,
    reserve,
)
from vitalicia.valuation.measures.trail import Trail, write_trail
from vitalicia.valuation.outcome import Fault, Outcome
from vitalicia.valuation.projection.listing import (
    AFTER_TODAYS_PREMIUM,
    FOR_RESERVES,
    list_payments,
    start_projection,
)
from vitalicia.valuation.projection.values import value_by_year
from vitalicia.valuation.risk.changes import best_estimate_under
from vitalicia.valuation.risk.process_risk import mean_and_deviation
from vitalicia.valuation.risk.run_off import RunOff, add_run_off
from vitalicia.valuation.risk.shocks import CHANGING_SHOCKS, apply_shocks
from vitalicia.valuation.workspace import (
    Workspace,
    follow_table,
    insured_on,
    values_on,
    weights_on,
)
from vitalicia.valuation.years import year_of


class Desk(NamedTuple):
    """The policy in hand. `terms_row` and `outcome_row` show its records as plain rows."""

    work: Records[Workspace]
    terms: Records[PolicyTerms]
    terms_row: Integers
    outcome: Records[Outcome]
    outcome_row: Floats  # it goes on with `scenarios`
    scenarios: Floats


class Books(NamedTuple):
    """What goes beyond a policy's own figures."""

    ledgers: Records[Ledger]  # by group, and by period of the year
    run_off: Records[RunOff]
    trails: Records[Trail]  # the last policy's, by basis


class Rows(NamedTuple):
    """A block of policies by column, and where their outcomes go."""

    terms: Integers  # by varying field and row, each cell with the bits of its field's type
    term_fields: Integers
    valid: Mask
    groups: Integers
    outcomes: Floats  # by wanted field and row of the batch
    outcome_fields: Integers
    amounts: int  # so many of the first outcomes are multiplied by the policy count
    first_row: int


@entry_point
def value_policies(rows: Rows, basis: PackedBasis, desk: Desk, books: Books) -> None:
    for row in range(len(rows.valid)):
        if not rows.valid[row]:
            continue
        for field in range(len(rows.term_fields)):
            desk.terms_row[rows.term_fields[field]] = rows.terms[field, row]
        for field in range(len(desk.outcome_row)):
            desk.outcome_row[field] = 0.0
        desk.outcome[0].fault = _value_policy(basis, desk, books, rows.groups[row]).value
        count = desk.terms[0].policy_count
        for field in range(len(rows.outcome_fields)):
            figure = desk.outcome_row[rows.outcome_fields[field]]
            rows.outcomes[field, rows.first_row + row] = figure * (
                count if field < rows.amounts else 1
            )


@inlined
def _value_policy(basis: PackedBasis, desk: Desk, books: Books, group: int) -> Fault:
    work, terms, outcome, settings = desk.work[0], desk.terms[0], desk.outcome[0], basis.settings[0]
    product, risk_class = basis.products[terms.product], basis.classes[terms.risk_class]
    status, now = _status(terms), max(terms.today, terms.later)
    outcome.status, outcome.attained_age = status.value, year_of(terms.age + max(0.0, now))
    rate = terms.technical_rate if not math.isnan(terms.technical_rate) else 0.0
    technical = interest_of(basis.interests, FLAT, TECHNICAL, rate)

    fault = _draw_up(work, terms, product, risk_class, basis)
    if fault == Fault.none:
        fault = _set_premiums(work, terms, product, risk_class, technical, outcome)
    if status == Status.exited and (fault == Fault.too_old or fault == Fault.second_too_old):
        outcome.lacks_prices = True  # a renewable policy that ended long ago has no price today
        return Fault.none
    if fault != Fault.none or status != Status.in_force:
        return fault

    for table in (FIRST_ORDER, SECOND_ORDER):
        fault = check_alive(insured_on(work, risk_class, table), work.contract.has_second_life, now)
        if fault != Fault.none:
            return fault
    rate = rate if math.isnan(risk_class.expected_rate) else risk_class.expected_rate
    expected = interest_of(basis.interests, risk_class.expected_curve, EXPECTED, rate)
    outcome.expected_rate = math.nan if expected.is_curve else rate
    _project(
        work,
        terms,
        product,
        risk_class,
        settings,
        expected if product.is_unit_linked else technical,
    )
    accounting = _value_reserves(
        work, terms, product, risk_class, settings, basis.interests, technical, expected, outcome
    )
    if not _fits(terms, outcome.reserve_before_floors, outcome.margin, outcome.margin_interest):
        return Fault.too_large

    charges = expected_charges(risk_class, outcome, 1.0)
    if terms.until > terms.today:
        undiscounted = interest_of(basis.interests, FLAT, UNDISCOUNTED, 0.0)
        expect_period(work, product, risk_class, undiscounted, expected, terms.until, outcome)
        if product.has_account:
            credited = expected if product.is_unit_linked else technical
            outcome.closing_balance = balance_at(
                work.contract, work.account, credited, terms.until, settings.premiums_paid_today
            )
    if settings.breakdown:
        cost = cost_of_death_today(work, charges, expected)
        outcome.capital_at_risk = max(0.0, cost - outcome.best_estimate_reserve)
    if settings.cash_flow_periods:
        undiscounted = interest_of(basis.interests, FLAT, UNDISCOUNTED, 0.0)
        interests = (undiscounted, accounting, expected)
        _add_cash_flows(
            books, group, work, terms, product, risk_class, settings, *interests, outcome
        )
    if settings.process_risk and not (work.contract.has_second_life or product.covers_care):
        insured = insured_on(work, risk_class, SECOND_ORDER)
        mean, deviation = mean_and_deviation(work, product, insured, charges, expected)
        outcome.best_estimate_without_lapses = mean
        outcome.present_value_deviation = deviation * math.sqrt(terms.policy_count)
    if settings.solvency:
        apply_shocks(work, product, risk_class, outcome, basis.changes, expected)
        if not product.covers_care:  # health business is outside the life capital
            basic = expected
            if risk_class.risk_margin_curve != FLAT:
                basic = interest_of(basis.interests, risk_class.risk_margin_curve, EXPECTED, rate)
            add_run_off(books.run_off[0], work, charges, expected, basic, terms.policy_count)
    for scenario in range(len(desk.scenarios)):
        change = basis.changes[CHANGING_SHOCKS + scenario]
        interest = expected
        if change.changes_interest:
            curve = basis.scenario_curves[terms.risk_class, scenario]
            interest = interest_of(basis.interests, curve, SCENARIO, rate + change.rate_shift)
        if product.is_unit_linked:  # its balance grows at the scenario's interest
            _project(work, terms, product, risk_class, settings, interest)
            surrender_of_account(work, risk_class)
        is_new = change.changes_interest or product.is_unit_linked
        desk.scenarios[scenario] = best_estimate_under(
            work, product, risk_class, outcome, change, interest, is_new
        )
    return Fault.none


@inlined
def _status(terms: PolicyTerms) -> Status:
    if terms.has_exited:
        return Status.exited
    if terms.today < 0:
        return Status.not_started
    return Status.expired if terms.today > terms.end else Status.in_force


@inlined
def _fits(terms: PolicyTerms, a: float, b: float, c: float) -> bool:
    """False also for NaN, so that none can reach a total."""
    most = MAX_AMOUNT / terms.policy_count
    return abs(a) < most and abs(b) < most and abs(c) < most


@inlined
def _draw_up(
    work: Workspace,
    terms: PolicyTerms,
    product: LegsOfProduct,
    risk_class: PackedClass,
    basis: PackedBasis,
) -> Fault:
    """The contract, and its lives on each table of the class."""
    contract, lifetime = work.contract, 0
    for place in range(TABLES):
        if risk_class.same_as[place] != place:
            continue
        insured, table = work.insured[place], risk_class.tables[place]
        insured.in_care, insured.first.factor, insured.second.factor = (
            False,
            terms.mortality_factor,
            1.0,
        )
        fault = place_life(
            insured.first, table, basis.cohorts, terms.sex, terms.age, terms.birth_year
        )
        if fault != Fault.none:
            return fault
        lifetime = max(lifetime, months_left(insured.first))
        if terms.sex_2 != NONE:
            fault = place_life(
                insured.second, table, basis.cohorts, terms.sex_2, terms.age_2, terms.birth_year_2
            )
            if fault != Fault.none:
                is_young = fault == Fault.too_young
                return Fault.second_too_young if is_young else Fault.second_no_select_rates
            lifetime = max(lifetime, months_left(insured.second))
    drawing_up.draw_up(contract, terms, product, risk_class, lifetime)
    contract.takes_yearly_steps &= not basis.settings[0].monthly_steps
    if terms.benefit_profile or terms.death_benefit_profile or terms.premium_profile:
        drawing_up.add_profiles(contract, terms, basis.profiles)
    if contract.benefit_changes_every or contract.premium_varies:
        tabulate_growth(contract)
    _fill_lives(work, risk_class, basis.cohorts)
    if not contract.payment_step:
        _note_abrupt_ends(work, risk_class)
    return Fault.none


@inlined
def _fill_lives(work: Workspace, risk_class: PackedClass, cohorts: Records[Cohort]) -> None:
    years = work.contract.years + 2  # an exact age, and a catastrophe, look a little further
    for place in range(TABLES):
        if risk_class.same_as[place] == place:
            fill_life(work.insured[place].first, risk_class.tables[place], cohorts, years)
            if work.contract.has_second_life:
                fill_life(work.insured[place].second, risk_class.tables[place], cohorts, years)


@compiled
def _note_abrupt_ends(work: Workspace, risk_class: PackedClass) -> None:
    """Where a table's survival ends other than along a straight line, or the benefit runs out."""
    contract = work.contract
    for place in range(TABLES):
        insured = insured_on(work, risk_class, place)
        is_bent = insured.first.factor != 1 or contract.covers_care
        contract.abrupt_ends[place] = _abrupt_end(insured.first, is_bent)
        second = _abrupt_end(insured.second, False) if contract.has_second_life else math.inf
        contract.abrupt_ends[TABLES + place] = second
    contract.abrupt_ends[2 * TABLES] = math.inf
    if contract.grows_linearly and contract.growth < 0 and not contract.growth_step:
        contract.abrupt_ends[2 * TABLES] = contract.growth_from - 12 / contract.growth


@inlined
def _abrupt_end(life: Life, is_bent: bool) -> float:
    if life.formula.law != TABULATED:
        return 12 * life.formula.omega - life.age
    return 12.0 * life.end_age - life.age if is_bent else math.inf


@inlined
def _set_premiums(
    work: Workspace,
    terms: PolicyTerms,
    product: LegsOfProduct,
    risk_class: PackedClass,
    technical: Interest,
    outcome: Outcome,
) -> Fault:
    contract, premium = work.contract, terms.premium
    if math.isnan(terms.benefit) and not math.isnan(terms.current_benefit):
        multiple = drawing_up.current_benefit_multiple(contract)
        if not multiple > 0:
            return Fault.no_current_benefit
        contract.benefit = terms.current_benefit / multiple
    if math.isnan(premium) and not math.isnan(terms.current_premium):
        multiple = drawing_up.current_premium_multiple(contract)
        if not multiple > 0:
            return Fault.no_current_premium
        premium = terms.current_premium / multiple
    outcome.benefit, outcome.inventory_share = contract.benefit, 1 - risk_class.acquisition
    outcome.lacks_prices = product.has_account
    if not product.has_account:
        fault = price(work, terms, product, risk_class, technical, outcome)
        if fault != Fault.none:
            return fault
    years = terms.stabilised_after_years
    if years:
        if not stabilise(work, product, risk_class, technical, years, outcome.pure_premium):
            return Fault.no_stabilised_growth
        outcome.stabilised_growth = contract.frozen_growth
    outcome.contract_premium = outcome.gross_premium if math.isnan(premium) else premium
    outcome.premium = outcome.contract_premium
    largest = max(outcome.gross_premium, outcome.contract_premium)
    fits = _fits(terms, outcome.single_premium, largest, outcome.pure_premium_second_order)
    work.account.credited = outcome.contract_premium * (1 - risk_class.acquisition)
    return Fault.none if fits else Fault.too_large


@compiled
def _project(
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
    follow_table(work, work.first_order, risk_class, FIRST_ORDER)
    follow_table(work, work.second_order, risk_class, SECOND_ORDER)


@inlined
def _value_reserves(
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
    values = values_on(work, work.second_order, expected)
    if product.has_account:
        later = contract.account_at_anniversary[projection.first_year]
        outcome.account_floor = terms.account_value if is_today else later
    if product.is_unit_linked:
        accounting = expected
        v1 = v2 = v3 = outcome.reserve_before_floors = outcome.account_floor
        outcome.tariff_floor = v1 * risk_class.has_tariff_floor
    else:
        accounting = contractual.accounting_interest(
            work, terms, risk_class, settings, interests, charges, outcome
        )
        v1, v3 = outcome.reserve_before_floors, reserve(values, charges)
        is_same = accounting.key == expected.key
        v2 = v3 if is_same else reserve(values_on(work, work.second_order, accounting), charges)
        outcome.tariff_floor = contractual.tariff_floor(work, risk_class, accounting, charges, v1)
    if is_today and contractual.has_unearned_premium(terms, product):
        share = contractual.unearned_share(contract, terms, settings)
        outcome.unearned_premium = share * outcome.contract_premium
    contractual.apply_floors(outcome, terms.surrender_value if is_today else 0.0)
    is_level = terms.premium_type == PremiumType.level
    outcome.pays_premiums = (
        values.premiums > 0 if is_level else terms.premium_type == PremiumType.natural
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


@compiled
def _add_cash_flows(
    books: Books,
    group: int,
    work: Workspace,
    terms: PolicyTerms,
    product: LegsOfProduct,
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
    ledgers, first = books.ledgers, group * periods
    opens = 0.0 if settings.audit_trail else work.projection.bend
    for basis in (FIRST_ORDER_FLOWS, EXPECTED_FLOWS):
        found, interest = work.second_order, expected
        charges = expected_charges(risk_class, outcome, 1.0)
        if basis == FIRST_ORDER_FLOWS:
            found, interest = work.first_order, accounting
            charges = contractual_charges(risk_class, outcome, risk_class.accounting_expense)
        if settings.audit_trail:
            write_trail(books.trails[basis], work, found, interest, basis == EXPECTED_FLOWS)
        # A unit-linked policy's contractual reserve is its balance, which no flows add up to.
        if basis == EXPECTED_FLOWS or not product.is_unit_linked:
            discounted = weights_on(work, interest)
            cash_flows.spread_over_periods(work, basis, found, plain, discounted, periods, opens)
            cash_flows.post_cash_flows(
                ledgers, first, periods, work, basis, charges, interest, count
            )
    floor = outcome.contractual_reserve if product.is_unit_linked else outcome.added_by_floor
    cash_flows.post_floor(ledgers[first], count * floor)

"""The compiled loop: every step in the valuation of a policy, in order."""

import math
from typing import NamedTuple

from vitalicia.arrays import Floats, Mask
from vitalicia.numerics.compiled import Record, Records, compiled, entry_point, inlined
from vitalicia.numerics.exact_sums import Sums, add_exactly
from vitalicia.schemas.columns import PremiumType, Product, Status
from vitalicia.valuation.chances import Lives
from vitalicia.valuation.contract import draw_up, status_of, year_of
from vitalicia.valuation.contracts.rules import MAX_AMOUNT
from vitalicia.valuation.contracts.terms import NONE
from vitalicia.valuation.deviation import mean_and_deviation
from vitalicia.valuation.discounting import FLAT, Discounting
from vitalicia.valuation.insured import (
    check_old_age,
    check_youth,
    lifetime,
    lives_at,
    note_table_ends,
    table_of,
)
from vitalicia.valuation.ledger import ITEMS, add_floor, write_ledger
from vitalicia.valuation.model import (
    ACCOUNTING_CURVE,
    BEST_ESTIMATE_CURVE,
    FIRST_ORDER,
    SECOND_ORDER,
    TARIFF,
    Model,
)
from vitalicia.valuation.outcome import OUTCOME_NAMES, Fault
from vitalicia.valuation.passes import start_afresh
from vitalicia.valuation.premiums import price, stabilise
from vitalicia.valuation.reserves import (
    Footing,
    compare_reserves,
    contractual_prices,
    expected_prices,
    reserve_on,
)
from vitalicia.valuation.run_off import add_run_off
from vitalicia.valuation.shocks import apply_shocks

_COLUMNS = len(OUTCOME_NAMES)


class Books(NamedTuple):
    """Where the kernel writes what goes beyond a policy's row, and room for its working."""

    ledgers: Records  # the last policy's, by basis
    cash_flows: Sums  # by product, basis, year and item
    run_off: Sums
    months: Floats
    outcome: Records  # just one, which `outcome_row` shows as plain numbers
    outcome_row: Floats


@entry_point
def value_policies(
    policies: Records,
    first_row: int,
    valid: Mask,
    model: Model,
    workspace: Records,
    books: Books,
    outcomes: Floats,
) -> None:
    work, settings, outcome = workspace[0], model.settings[0], books.outcome[0]
    work.with_upkeep = settings.administration > 0 or settings.expense > 0
    for row in range(first_row, first_row + len(policies)):
        if not valid[row]:
            continue
        outcome.fault = _value_policy(work, model, books, policies[row - first_row]).value
        for column in range(_COLUMNS):
            if books.outcome_row[column]:  # a column that stays 0 takes no memory
                outcomes[column, row], books.outcome_row[column] = books.outcome_row[column], 0.0


@inlined
def _value_policy(work: Record, model: Model, books: Books, terms: Record) -> Fault:
    settings, contract, outcome = model.settings[0], work.contract, books.outcome[0]
    tariff_table = table_of(model, terms, TARIFF)
    first_table = table_of(model, terms, FIRST_ORDER)
    second_table = table_of(model, terms, SECOND_ORDER)
    fault = check_youth(terms, tariff_table, first_table, second_table)
    if fault != Fault.none:
        return fault
    draw_up(contract, terms, lifetime(terms, tariff_table, first_table, second_table))
    if contract.payment_step == 0:
        note_table_ends(contract, terms, TARIFF, tariff_table)
        note_table_ends(contract, terms, FIRST_ORDER, first_table)
        note_table_ends(contract, terms, SECOND_ORDER, second_table)
    start_afresh(work)
    work.states.sex = terms.sex
    status = status_of(terms)
    outcome.status, outcome.attained_age = status.value, year_of(terms.age + max(0.0, terms.now))

    tariff = lives_at(tariff_table, terms, 12.0 * contract.priced_at, False)
    second_order = lives_at(second_table, terms, 12.0 * contract.priced_at, False)
    fault = check_old_age(tariff, second_order)
    if fault != Fault.none:
        return fault
    technical = Discounting(terms.technical_rate, FLAT, model.curves[0], terms.today)
    fault = price(work, terms, settings, tariff, second_order, technical, outcome)
    if fault != Fault.none:
        return fault
    if terms.stabilised_after_years != NONE:
        tariff = lives_at(tariff_table, terms, 12.0 * terms.stabilised_after_years, False)
        if not stabilise(work, tariff, technical, outcome.pure_premium):
            return Fault.no_stabilised_growth
        outcome.stabilised_growth = contract.frozen_growth
    if not _fits(outcome.single_premium, outcome.gross_premium, outcome.pure_premium_second_order):
        return Fault.too_large
    if status != Status.in_force:
        return Fault.none
    first_order = lives_at(first_table, terms, terms.now, terms.in_care > 0)
    second_order = lives_at(second_table, terms, terms.now, terms.in_care > 0)
    return _value_reserves(work, model, books, terms, first_order, second_order)


@inlined
def _value_reserves(
    work: Record, model: Model, books: Books, terms: Record, first_order: Lives, second_order: Lives
) -> Fault:
    settings, outcome = model.settings[0], books.outcome[0]
    risk_class = model.classes[terms.risk_class]
    fault = check_old_age(first_order, second_order)
    if fault != Fault.none:
        return fault
    prices = contractual_prices(settings, terms, outcome)
    rate, curve = terms.technical_rate, model.curves[ACCOUNTING_CURVE]
    accounting = Discounting(min(rate, settings.rate_cap), FLAT, curve, terms.today)
    if terms.under_accounting_curve:
        accounting = Discounting(rate, FLAT, curve, terms.today)
        on_curve = Discounting(rate, ACCOUNTING_CURVE, curve, terms.today)
        at_technical_rate = reserve_on(work, first_order, accounting, prices)
        if reserve_on(work, first_order, on_curve, prices) > at_technical_rate:
            accounting = on_curve
    first = Footing(first_order, accounting, prices)
    rate, which = _expected_interest(settings, terms)
    market = Discounting(rate, which, model.curves[BEST_ESTIMATE_CURVE], terms.today)
    best = Footing(second_order, market, expected_prices(settings, prices))
    floor = terms.surrender_value if terms.now == terms.today else 0.0
    before_floors = compare_reserves(work, risk_class, first, best, floor, outcome)
    if not _fits(before_floors, outcome.best_estimate_reserve, outcome.margin_interest):
        return Fault.too_large
    if terms.premium_type != PremiumType.level:
        outcome.pays_premiums = terms.premium_type == PremiumType.natural

    if settings.solvency:
        apply_shocks(work, risk_class, best, terms.surrender_value, outcome)
        add_run_off(work, risk_class, best, books.run_off)
    if settings.process_risk and terms.sex_2 == NONE and terms.product != Product.care_annuity:
        mean, deviation = mean_and_deviation(work, best, books.months)
        outcome.best_estimate_without_lapses, outcome.present_value_deviation = mean, deviation
    if settings.cashflows or settings.audit_trail:
        origin = 12.0 * year_of(terms.now) if settings.audit_trail else terms.now
        write_ledger(books.ledgers[0], work, risk_class, first, False, origin)
        add_floor(books.ledgers[0], outcome.contractual_reserve - before_floors)
        write_ledger(books.ledgers[1], work, risk_class, best, risk_class.has_lapses, origin)
        _post_ledgers(books.ledgers, books.cash_flows[terms.product])
    return Fault.none


@inlined
def _fits(a: float, b: float, c: float) -> bool:
    """False also for NaN, so that none can reach a total."""
    return abs(a) < MAX_AMOUNT and abs(b) < MAX_AMOUNT and abs(c) < MAX_AMOUNT


@inlined
def _expected_interest(settings: Record, terms: Record) -> tuple[float, int]:
    rate = settings.best_estimate_rate
    which = BEST_ESTIMATE_CURVE if settings.has_best_estimate_curve else FLAT
    return terms.technical_rate if math.isnan(rate) else rate, which


@compiled
def _post_ledgers(ledgers: Records, cash_flows: Sums) -> None:
    for basis in range(len(ledgers)):
        ledger = ledgers[basis]
        for year in range(ledger.rows):
            for item in range(len(ITEMS)):
                add_exactly(cash_flows[basis, year, item], ledger.items[year, item])

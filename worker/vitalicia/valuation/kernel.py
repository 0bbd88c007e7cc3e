"""The compiled loop: every step in the valuation of a policy, in order."""

import math
from typing import NamedTuple

from vitalicia.arrays import Floats, Mask
from vitalicia.schemas.columns import PremiumType, Product, Status
from vitalicia.valuation.chances import Lives
from vitalicia.valuation.compiled import (
    Record,
    Records,
    compiled,
    constructor,
    entry_point,
    inlined,
)
from vitalicia.valuation.contract import draw_up, status_of, year_of
from vitalicia.valuation.dates import FIRST_YEAR
from vitalicia.valuation.deviation import mean_and_deviation
from vitalicia.valuation.discounting import FLAT, Discounting
from vitalicia.valuation.exact_sums import Sums, add_exactly
from vitalicia.valuation.ledger import ITEMS, add_floor, write_ledger
from vitalicia.valuation.lives import Life, survivors_at
from vitalicia.valuation.model import (
    ACCOUNTING_CURVE,
    BEST_ESTIMATE_CURVE,
    FIRST_ORDER,
    SECOND_ORDER,
    TARIFF,
    Model,
)
from vitalicia.valuation.outcome import Fault
from vitalicia.valuation.passes import start_afresh
from vitalicia.valuation.premiums import price, stabilise
from vitalicia.valuation.reserves import (
    Footing,
    compare_reserves,
    contractual_prices,
    expected_prices,
    reserve_on,
)
from vitalicia.valuation.rules import MAX_AMOUNT
from vitalicia.valuation.run_off import add_run_off
from vitalicia.valuation.shocks import apply_shocks
from vitalicia.valuation.terms import NONE


class Books(NamedTuple):
    """Where the kernel writes what goes beyond a policy's row."""

    ledgers: Records  # the last policy's, by basis
    cash_flows: Sums  # by product, basis, year and item
    run_off: Sums
    months: Floats  # scratch


@entry_point
def value_policies(
    policies: Records,
    sound: Mask,
    model: Model,
    workspace: Records,
    books: Books,
    outcomes: Records,
) -> None:
    work, settings = workspace[0], model.settings[0]
    work.with_upkeep = settings.administration > 0 or settings.expense > 0
    for row in range(len(policies)):
        if sound[row]:
            terms, outcome = policies[row], outcomes[row]
            outcome.fault = _value_policy(work, model, books, terms, outcome).value


@inlined
def _value_policy(
    work: Record, model: Model, books: Books, terms: Record, outcome: Record
) -> Fault:
    settings, contract = model.settings[0], work.contract
    lifetime = 0
    for role in range(3):
        for life in range(1 + (terms.sex_2 != NONE)):
            cohort, age = _cohort(model, terms, role, life), terms.age_2 if life else terms.age
            if age < 12 * cohort.first_age:
                return Fault.second_too_young if life else Fault.too_young
            lifetime = max(lifetime, cohort.end_age - year_of(age))
    draw_up(contract, terms, lifetime)
    start_afresh(work)
    work.states.sex = terms.sex
    outcome.status = status_of(terms).value
    outcome.attained_age = year_of(terms.age + max(0.0, terms.now))

    tariff = _lives(model, terms, TARIFF, 12.0 * contract.priced_at, False)
    second_order = _lives(model, terms, SECOND_ORDER, 12.0 * contract.priced_at, False)
    fault = _beyond_table(tariff, second_order)
    if fault != Fault.none:
        return fault
    technical = Discounting(terms.technical_rate, FLAT, model.curves[0], terms.today)
    fault = price(work, terms, settings, tariff, second_order, technical, outcome)
    if fault != Fault.none:
        return fault
    year = terms.stabilised_after_years
    if year != NONE:
        tariff = _lives(model, terms, TARIFF, 12.0 * year, False)
        if not stabilise(work, year, tariff, technical, outcome.pure_premium):
            return Fault.no_stabilised_growth
        outcome.stabilised_growth = contract.frozen_growth
    if not outcome.single_premium + outcome.gross_premium < MAX_AMOUNT:
        return Fault.too_large
    if outcome.status != Status.in_force:
        return Fault.none
    return _value_reserves(work, model, books, terms, outcome)


@inlined
def _value_reserves(
    work: Record, model: Model, books: Books, terms: Record, outcome: Record
) -> Fault:
    settings, risk_class = model.settings[0], model.classes[terms.risk_class]
    first_order = _lives(model, terms, FIRST_ORDER, terms.now, terms.in_care > 0)
    second_order = _lives(model, terms, SECOND_ORDER, terms.now, terms.in_care > 0)
    fault = _beyond_table(first_order, second_order)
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
    if not abs(before_floors) + abs(outcome.best_estimate_reserve) < MAX_AMOUNT:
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
def _cohort(model: Model, terms: Record, role: int, life: int) -> Record:
    place = model.places[terms.risk_class, role]
    sex, born = (terms.sex_2, terms.birth_year_2) if life else (terms.sex, terms.birth_year)
    return model.cohorts[place.first + sex * place.by_sex + (born - FIRST_YEAR) * place.by_year]


@constructor
def _lives(model: Model, terms: Record, role: int, time: float, in_care: bool) -> Lives:
    one, other = _cohort(model, terms, role, 0), _cohort(model, terms, role, terms.sex_2 != NONE)
    scale, other_scale = 1 / survivors_at(one, terms.age + time), _second_scale(other, terms, time)
    first = Life(one, float(terms.age), terms.mortality_factor, time, scale, 0.0)
    second = Life(other, float(terms.age_2), 1.0, time, other_scale, 0.0)
    key = _key(model, terms, role, in_care)
    return Lives(first, second, model.care[terms.risk_class, role], in_care, key)


@inlined
def _second_scale(cohort: Record, terms: Record, time: float) -> float:
    return 1.0 if terms.sex_2 == NONE else 1 / survivors_at(cohort, terms.age_2 + time)


@inlined
def _key(model: Model, terms: Record, role: int, in_care: bool) -> int:
    if terms.product == Product.care_annuity:  # one table may go with two incidences
        return 2 * role + in_care
    return int(model.places[terms.risk_class, role].first)


@inlined
def _beyond_table(one: Lives, other: Lives) -> Fault:
    if math.isinf(one.first.scale + other.first.scale):
        return Fault.too_old
    return Fault.second_too_old if math.isinf(one.second.scale + other.second.scale) else Fault.none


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

"""Premiums by equivalence, and the terms of a contract that its tariff fixes."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.schemas.columns import Refund
from vitalicia.valuation.basis.classes import SECOND_ORDER, TARIFF, PackedClass
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.basis.lives import check_alive
from vitalicia.valuation.contracts import drawing_up
from vitalicia.valuation.contracts.accumulations import add_up_annuity, add_up_premiums
from vitalicia.valuation.contracts.amounts import tabulate_growth
from vitalicia.valuation.contracts.legs import END, PRICING, LegsOfProduct
from vitalicia.valuation.contracts.terms.policy_terms import PolicyTerms
from vitalicia.valuation.measures.reserve_formula import yearly_loading
from vitalicia.valuation.outcome import Fault, Outcome, fits
from vitalicia.valuation.projection.listing import FOR_PRICING, list_payments, start_projection
from vitalicia.valuation.projection.values import Values, add_up, values_of
from vitalicia.valuation.projection.weights import weigh
from vitalicia.valuation.workspace import Workspace, follow_table, insured_on, values_on

# Refunds that cancel the premiums exactly leave a few units of rounding, of either sign.
_ROUNDING = 1e-12


@inlined
def set_premiums(
    work: Workspace,
    terms: PolicyTerms,
    product: LegsOfProduct,
    risk_class: PackedClass,
    technical: Interest,
    outcome: Outcome,
) -> Fault:
    contract, premium = work.contract, terms.premium
    benefit = terms.benefit if terms.benefit >= 0 else 0.0
    if math.isnan(terms.benefit) and not math.isnan(terms.current_benefit):
        multiple = drawing_up.current_benefit_multiple(contract)
        if not multiple > 0:
            return Fault.no_current_benefit
        benefit = terms.current_benefit / multiple
    if math.isnan(premium) and not math.isnan(terms.current_premium):
        multiple = drawing_up.current_premium_multiple(contract)
        if not multiple > 0:
            return Fault.no_current_premium
        premium = terms.current_premium / multiple
    outcome.benefit, outcome.inventory_share = benefit, 1 - risk_class.acquisition
    is_for_one = drawing_up.is_in_proportion(terms, product)
    contract.benefit, outcome.benefit_unit = (1.0, benefit) if is_for_one else (benefit, 1.0)
    outcome.lacks_prices = product.has_account
    work.is_listed_at_issue &= is_for_one  # otherwise its amounts have yet to be fixed
    if not product.has_account:
        fault = _price(work, terms, product, risk_class, technical, outcome)
        if fault != Fault.none:
            return fault
        work.is_listed_at_issue = is_for_one
    years = terms.stabilised_after_years
    if years:
        if not _stabilise(work, product, risk_class, technical, years, outcome.pure_premium):
            return Fault.no_stabilised_growth
        outcome.stabilised_growth = contract.frozen_growth
    outcome.contract_premium = outcome.gross_premium if math.isnan(premium) else premium
    outcome.premium = outcome.contract_premium
    largest = max(outcome.single_premium, outcome.pure_premium_second_order)
    largest = max(largest, outcome.gross_premium, outcome.contract_premium)
    work.account.credited = outcome.contract_premium * (1 - risk_class.acquisition)
    return Fault.none if fits(largest, terms.policy_count) else Fault.too_large


@inlined
def _price(
    work: Workspace,
    terms: PolicyTerms,
    product: LegsOfProduct,
    risk_class: PackedClass,
    technical: Interest,
    outcome: Outcome,
) -> Fault:
    contract = work.contract
    issued = float(contract.dates[PRICING])
    if not work.is_prepared:
        for table in (TARIFF, SECOND_ORDER):
            insured = insured_on(work, risk_class, table)
            fault = check_alive(insured, contract.has_second_life, issued)
            if fault != Fault.none:
                return fault
    all_premiums = add_up_premiums(contract) if terms.refund and not work.is_prepared else 0.0
    values, expected = _values_at_issue(work, outcome.benefit_unit, product, risk_class, technical)
    initial_share = risk_class.initial * values.first_year_premiums
    net_premiums = (1 - risk_class.acquisition) * values.premiums - initial_share - values.refunds
    if not net_premiums > _ROUNDING * values.premiums:
        return Fault.no_premium
    if not expected.premiums - expected.refunds > _ROUNDING * expected.premiums:
        return Fault.no_premium
    if terms.refund > Refund.premiums:
        without_refund = values.benefits / values.premiums
        bonus = all_premiums * (_pure_premium(values) - without_refund)
        drawing_up.fix_extra_refund(contract, terms.refund, all_premiums * without_refund, bonus)
        if terms.refund == Refund.premiums_and_balance:
            add_up_annuity(contract)
        values, expected = _values_at_issue(
            work, outcome.benefit_unit, product, risk_class, technical
        )

    initial_amount = 0.0 if issued else risk_class.initial_amount
    expenses = yearly_loading(risk_class, outcome.benefit) * values.expenses
    gross = (values.benefits * (1 + risk_class.claims) + expenses + initial_amount) / net_premiums
    outcome.pure_premium, outcome.gross_premium = _pure_premium(values), gross
    outcome.single_premium = values.benefits + outcome.pure_premium * values.refunds
    outcome.pure_premium_second_order = _pure_premium(expected)
    # κ = (B′ + E + gross · R) / (gross · A), written as what the loadings leave of a premium.
    if initial_share or initial_amount:
        initial_share += initial_amount / gross if initial_amount else 0.0
        outcome.inventory_share -= initial_share / values.premiums
    return Fault.none


@inlined
def _values_at_issue(
    work: Workspace,
    unit: float,
    product: LegsOfProduct,
    risk_class: PackedClass,
    technical: Interest,
) -> tuple[Values[float], Values[float]]:
    """On the tariff and on the second-order table."""
    if not work.is_shared:
        _value_from_issue(work, product, risk_class, technical)
    return _scaled(work.tariff_values, unit), _scaled(work.second_order_values, unit)


@compiled
def _value_from_issue(
    work: Workspace, product: LegsOfProduct, risk_class: PackedClass, technical: Interest
) -> None:
    contract, projection, weights = work.contract, work.at_issue, work.other_weights
    if not work.is_listed_at_issue:
        start_projection(projection, contract, float(contract.dates[PRICING]))
        list_payments(projection, contract, product, FOR_PRICING)
    if not work.is_prepared:
        follow_table(work, work.on_tariff, projection, risk_class, TARIFF)
        follow_table(work, work.on_second_order, projection, risk_class, SECOND_ORDER)
    weigh(weights, projection, contract, technical)
    add_up(
        projection,
        weights,
        work.on_tariff,
        work.tariff_values,
        work.on_second_order,
        work.second_order_values,
    )


@inlined
def _scaled(by_kind: Floats, unit: float) -> Values[float]:
    benefits, refunds, premiums, first_year_premiums, expenses, _ = values_of(by_kind)
    return Values(unit * benefits, refunds, premiums, first_year_premiums, expenses, 0.0)


@inlined
def _pure_premium(values: Values[float]) -> float:
    return values.benefits / (values.premiums - values.refunds)


@compiled
def _on_tariff(
    work: Workspace,
    product: LegsOfProduct,
    risk_class: PackedClass,
    technical: Interest,
    time: float,
) -> Values[float]:
    start_projection(work.projection, work.contract, time)
    list_payments(work.projection, work.contract, product, FOR_PRICING)
    follow_table(work, work.other_probabilities, work.projection, risk_class, TARIFF)
    return values_on(work, work.other_probabilities, technical)


@compiled
def _stabilise(
    work: Workspace,
    product: LegsOfProduct,
    risk_class: PackedClass,
    technical: Interest,
    years: int,
    pure_premium: float,
) -> bool:
    """Freeze the premium after `years`, and find the growth that keeps the tariff reserve."""
    contract, time = work.contract, 12.0 * years
    tariff = insured_on(work, risk_class, TARIFF)
    if check_alive(tariff, contract.has_second_life, time) != Fault.none:
        return False
    as_issued = _on_tariff(work, product, risk_class, technical, time)
    contract.frozen_after, contract.frozen_growth = years - 1, contract.growth
    tabulate_growth(contract)
    add_up_premiums(contract)
    frozen = _on_tariff(work, product, risk_class, technical, time)
    premiums_lost = as_issued.premiums - as_issued.refunds - (frozen.premiums - frozen.refunds)
    affordable = as_issued.benefits - pure_premium * premiums_lost
    if not affordable > 0:
        return affordable == as_issued.benefits  # no benefit is left: any growth will do
    # The secant method on logarithms, in which the benefits are almost linear.
    gap, slope = math.log(frozen.benefits / affordable), (contract.dates[END] / 12 - years + 1) / 2
    for _ in range(60):
        if abs(gap) < 1e-13:
            return True
        step = -gap / slope
        contract.frozen_growth = math.expm1(math.log1p(contract.frozen_growth) + step)
        tabulate_growth(contract)
        benefits = _on_tariff(work, product, risk_class, technical, time).benefits
        if not benefits > 0:
            return False
        new_gap = math.log(benefits / affordable)
        gap, slope = new_gap, (new_gap - gap) / step
    return False

"""The two stages that make a policy ready to be priced: its contract, and then its lives."""

import math

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.valuation import sharing
from vitalicia.valuation.basis.classes import SECOND_ORDER, TABLES, TARIFF, PackedBasis, PackedClass
from vitalicia.valuation.basis.covers import add_covers
from vitalicia.valuation.basis.lives import fill_life, place_life
from vitalicia.valuation.basis.survival import TABULATED, Life
from vitalicia.valuation.contracts import drawing_up
from vitalicia.valuation.contracts.accumulations import add_up_premiums
from vitalicia.valuation.contracts.legs import PRICING, Contract, LegsOfProduct
from vitalicia.valuation.contracts.multiples import tabulate_growth
from vitalicia.valuation.contracts.terms.policy_terms import ContractTerms, LifeTerms
from vitalicia.valuation.outcome import Fault
from vitalicia.valuation.projection.listing import FOR_PRICING, list_payments, start_projection
from vitalicia.valuation.workspace import Workspace, check_alive_on, follow_table, insured_on
from vitalicia.valuation.years import YEARS_BEYOND


@inlined
def prepare(work: Workspace, terms: LifeTerms, basis: PackedBasis) -> Fault:
    """Do whichever stages the last policy has not left ready."""
    if work.prepared < sharing.CONTRACT:
        _prepare_contract(work, terms, basis)
        work.prepared = sharing.CONTRACT
    if work.prepared < sharing.LIVES:
        fault = _prepare_lives(work, terms, basis)
        if fault != Fault.none:
            return fault
        work.prepared = sharing.LIVES
    return Fault.none


@inlined
def _prepare_contract(work: Workspace, terms: ContractTerms, basis: PackedBasis) -> None:
    contract, product = work.contract, basis.products[terms.product]
    drawing_up.draw_up(contract, terms, product, basis.classes[terms.risk_class])
    if terms.benefit_profile or terms.death_benefit_profile or terms.premium_profile:
        drawing_up.add_profiles(contract, basis.profiles)
    if contract.benefit_changes_every or contract.premium_varies:
        tabulate_growth(contract)
    if terms.refund:
        contract.all_premiums = add_up_premiums(contract)
    if not (_is_continuous(contract) or product.has_account):
        list_for_pricing(work, product, float(contract.dates[PRICING]))


@inlined
def _prepare_lives(work: Workspace, terms: LifeTerms, basis: PackedBasis) -> Fault:
    contract, product = work.contract, basis.products[terms.product]
    risk_class, years = basis.classes[terms.risk_class], contract.years + YEARS_BEYOND
    for place in range(TABLES):
        if risk_class.same_as[place] != place:
            continue
        insured, table = work.insured[place], risk_class.tables[place]
        insured.in_care = insured.care_transitions.are_from_issue = False
        first, second, cohorts = insured.first, insured.second, basis.cohorts
        first.factor, second.factor = terms.mortality_factor, 1.0
        fault = place_life(first, table, cohorts, terms.sex, terms.age, terms.generation)
        if fault != Fault.none:
            return fault
        fill_life(first, table, cohorts, years)
        if contract.cover_count:
            fault = add_covers(
                insured, contract, risk_class, place, cohorts, terms.generation, years
            )
            if fault != Fault.none:
                return fault
        if contract.has_second_life:
            fault = place_life(second, table, cohorts, terms.sex_2, terms.age_2, terms.birth_year_2)
            if fault != Fault.none:
                is_young = fault == Fault.too_young
                return Fault.second_too_young if is_young else Fault.second_no_select_rates
            fill_life(second, table, cohorts, years)
    priced_at = float(contract.dates[PRICING])
    if _is_continuous(contract):  # continuous payments are cut finer where a table ends
        _note_abrupt_ends(work, risk_class)
    if not product.has_account:
        if _is_continuous(contract):
            list_for_pricing(work, product, priced_at)
        work.pricing_fault = follow_for_pricing(work, risk_class).value
    return Fault.none


@inlined
def _is_continuous(contract: Contract) -> bool:
    return not (contract.payment_step and contract.premium_step)


@inlined
def list_for_pricing(work: Workspace, product: LegsOfProduct, origin: float) -> None:
    start_projection(work.for_pricing, work.contract, origin, origin)
    list_payments(work.for_pricing, work.contract, product, FOR_PRICING)


@inlined
def follow_for_pricing(work: Workspace, risk_class: PackedClass) -> Fault:
    """Follow the tariff and then the second-order table, until one of them has nobody alive."""
    projection = work.for_pricing
    for table, survival in (
        (TARIFF, work.pricing_tariff),
        (SECOND_ORDER, work.pricing_second_order),
    ):
        fault = check_alive_on(work, risk_class, table, projection.origin)
        if fault != Fault.none:
            return fault
        follow_table(work, survival, projection, risk_class, table)
    return Fault.none


@compiled
def _note_abrupt_ends(work: Workspace, risk_class: PackedClass) -> None:
    """Note where survival ends other than along a straight line, or a benefit runs out."""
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

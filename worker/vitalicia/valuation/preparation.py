"""A policy made ready for the projection: its contract, and its lives on each table."""

import math

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.valuation.basis.classes import (
    TABLES,
    PackedBasis,
    PackedClass,
)
from vitalicia.valuation.basis.lives import fill_life, months_left, place_life
from vitalicia.valuation.basis.survival import TABULATED, Life
from vitalicia.valuation.contracts import drawing_up
from vitalicia.valuation.contracts.amounts import tabulate_growth
from vitalicia.valuation.contracts.legs import LegsOfProduct
from vitalicia.valuation.contracts.terms.defaults import NONE
from vitalicia.valuation.contracts.terms.policy_terms import PolicyTerms
from vitalicia.valuation.outcome import Fault
from vitalicia.valuation.workspace import (
    Workspace,
    insured_on,
)


@inlined
def prepare(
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
        insured.in_care = insured.care_transitions.are_from_issue = False
        insured.first.factor, insured.second.factor = terms.mortality_factor, 1.0
        fault = place_life(
            insured.first, table, basis.cohorts, terms.sex, terms.age, terms.generation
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
        drawing_up.add_profiles(contract, basis.profiles)
    if contract.benefit_changes_every or contract.premium_varies:
        tabulate_growth(contract)
    years = contract.years + 2  # an exact age, and a catastrophe, look a little further
    for place in range(TABLES):
        if risk_class.same_as[place] == place:
            insured, table = work.insured[place], risk_class.tables[place]
            fill_life(insured.first, table, basis.cohorts, years)
            if contract.has_second_life:
                fill_life(insured.second, table, basis.cohorts, years)
    if not contract.payment_step:
        _note_abrupt_ends(work, risk_class)
    return Fault.none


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

"""The best estimate under other assumptions: each shock and each scenario is one such change."""

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.valuation.basis.classes import SECOND_ORDER, AssumptionChange, PackedClass
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.basis.lives import Insured
from vitalicia.valuation.basis.survival import Life, add_catastrophe, known_alive, shock_rates
from vitalicia.valuation.contracts.legs import LegsOfProduct
from vitalicia.valuation.measures.best_estimate import add_up_with_lapses, expected_values, inflate
from vitalicia.valuation.measures.lapses import follow_lapses
from vitalicia.valuation.measures.reserve_formula import expected_charges, reserve
from vitalicia.valuation.outcome import Outcome
from vitalicia.valuation.projection.values import values_of
from vitalicia.valuation.projection.weights import weigh
from vitalicia.valuation.risk.catastrophe import add_those_not_yet_taken, take_all_at_once
from vitalicia.valuation.workspace import Workspace, follow, insured_on, weights_on


@compiled
def best_estimate_under(
    work: Workspace,
    product: LegsOfProduct,
    risk_class: PackedClass,
    outcome: Outcome,
    change: AssumptionChange,
    interest: Interest,
) -> float:
    """Only what the change touches is worked out again."""
    contract, projection, sums = work.contract, work.projection, work.projection.sums
    found, persistency, inflation = work.second_order, work.persistency, work.inflation
    taken = 0.0
    is_new_mortality = change.mortality != 1 or change.catastrophe > 0
    if is_new_mortality:
        insured, found = insured_on(work, risk_class, SECOND_ORDER), work.other_probabilities
        if change.mortality != 1:
            insured = _with_rates_times(work, insured, change.mortality)
        _set_catastrophe(work, insured, change.catastrophe)
        follow(work, found, projection, insured, risk_class.care[SECOND_ORDER])
        taken = insured.first.catastrophe
        _set_catastrophe(work, insured, 0.0)
    has_new_surrenders = change.changes_interest and product.is_unit_linked
    if change.lapse != 1 or has_new_surrenders or (is_new_mortality and contract.parts > 1):
        persistency, fall = work.other_persistency, change.largest_lapse_fall
        follow_lapses(persistency, work, found, risk_class.lapse, change.lapse, fall)
    if change.inflation:
        inflation = work.other_inflation
        inflate(inflation, work, risk_class.inflation + change.inflation)
    charges = expected_charges(risk_class, outcome, change.expense)
    if not (is_new_mortality or change.changes_interest):
        return reserve(expected_values(work, work.by_year, persistency, inflation), charges)

    weights = work.other_weights if change.changes_interest else weights_on(work, interest)
    if change.changes_interest:
        weigh(weights, projection, contract, interest)
    is_bent = change.catastrophe > 0 and projection.yearly_steps
    if is_bent:
        take_all_at_once(found, work.second_order, taken)
    add_up_with_lapses(sums, work, weights, found, persistency, inflation)
    if is_bent:
        add_those_not_yet_taken(sums, work, interest, persistency, taken)
    return reserve(values_of(sums), charges)


@inlined
def _with_rates_times(work: Workspace, insured: Insured, multiple: float) -> Insured:
    shocked = work.other_insured
    _shock(work, shocked.first, insured.first, multiple)
    if work.contract.has_second_life:
        _shock(work, shocked.second, insured.second, multiple)
    shocked.in_care, shocked.care_transitions.are_from_issue = insured.in_care, False
    return shocked


@compiled
def _shock(work: Workspace, shocked: Life, life: Life, multiple: float) -> None:
    shock_rates(shocked, life, multiple, work.contract.years + 2)
    known_alive(shocked, life.since)


@compiled
def _set_catastrophe(work: Workspace, insured: Insured, extra_deaths: float) -> None:
    insured.first.catastrophe = insured.second.catastrophe = 0.0
    if extra_deaths:
        add_catastrophe(insured.first, extra_deaths)
        if work.contract.has_second_life:
            add_catastrophe(insured.second, extra_deaths)

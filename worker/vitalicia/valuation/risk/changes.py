"""The best estimate under other assumptions: the Solvency II life shocks, and scenarios.

The shocks are those of Delegated Regulation (EU) 2015/35, articles 137 to 143.
"""

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.valuation.basis.classes import (
    SECOND_ORDER,
    AssumptionChange,
    PackedBasis,
    interest_of,
)
from vitalicia.valuation.basis.discounting import SCENARIO, Interest
from vitalicia.valuation.basis.lives import Insured
from vitalicia.valuation.basis.survival import Life, add_catastrophe, known_alive, shock_rates
from vitalicia.valuation.contracts.legs import SURRENDERS
from vitalicia.valuation.measures.best_estimate import (
    add_up_with_lapses,
    best_estimate_flows,
    expected_costs,
    inflate,
    values_with_lapses,
)
from vitalicia.valuation.measures.lapses import follow_lapses, set_surrender_values
from vitalicia.valuation.measures.reserves import project_from_now
from vitalicia.valuation.projection.values import Flows, net_outgo, values_of
from vitalicia.valuation.risk.catastrophe import add_those_not_yet_taken, take_all_at_once
from vitalicia.valuation.workspace import (
    Policy,
    Workspace,
    follow,
    insured_on,
    other_weights_on,
    weights_on,
)

# By its result column, the fields of the `AssumptionChange` that each shock is.
SHOCK_CHANGES = {
    "scr_mortality": {"mortality": 1.15},
    "scr_longevity": {"mortality": 0.8},
    "scr_catastrophe": {"catastrophe": 0.0015},
    "scr_expense": {"expense": 1.1, "inflation": 0.01},
    "scr_lapse_up": {"lapse": 1.5},
    "scr_lapse_down": {"lapse": 0.5, "largest_lapse_fall": 0.2},
}
MASS_LAPSE = 0.4


@inlined
def apply_shocks(policy: Policy, basis: PackedBasis, expected: Interest, figures: Floats) -> None:
    """Give each shock's figure the rise that it causes in the best estimate."""
    outcome, can_lapse = policy.outcome, policy.work.projection.listed[SURRENDERS] > 0
    for shock in range(policy.settings.shocks):
        change = basis.changes[shock]
        if can_lapse or change.lapse == 1:
            shocked = net_outgo(_flows_under(policy, change, expected))
            figures[shock] = max(shocked - outcome.best_estimate_reserve, 0.0)
    loss = outcome.surrender_today - outcome.best_estimate_reserve
    outcome.scr_lapse_mass = MASS_LAPSE * max(0.0, loss)


@inlined
def value_scenarios(
    policy: Policy, basis: PackedBasis, expected: Interest, rate: float, figures: Floats
) -> None:
    """Give each scenario's figure its best estimate. `rate` is the flat rate that it may shift."""
    for place in range(policy.settings.shocks, len(basis.changes)):
        change, interest = basis.changes[place], expected
        if change.changes_interest:
            curve = basis.scenario_curves[policy.terms.risk_class, place - policy.settings.shocks]
            interest = interest_of(basis.interests, curve, SCENARIO, rate + change.rate_shift)
        regrows = policy.product.is_unit_linked and change.changes_interest
        if regrows:
            _grow_account_at(policy, interest)
        figures[place] = net_outgo(_flows_under(policy, change, interest))
        if regrows:
            _grow_account_at(policy, expected)


@compiled
def _grow_account_at(policy: Policy, interest: Interest) -> None:
    project_from_now(policy, interest)
    set_surrender_values(policy, interest)


@compiled
def _flows_under(policy: Policy, change: AssumptionChange, interest: Interest) -> Flows[float]:
    """The best estimate's flows after a change. Only what it touches is worked out again."""
    work, risk_class = policy.work, policy.risk_class
    survival, persistency, inflation = work.second_order, work.persistency, work.inflation
    projection, taken = work.projection, 0.0
    is_new_mortality = change.mortality != 1 or change.catastrophe > 0
    is_taken_at_once = change.catastrophe > 0 and projection.yearly_steps
    if is_new_mortality:
        insured, survival = insured_on(work, risk_class, SECOND_ORDER), work.other_probabilities
        if change.mortality != 1:
            insured = _with_rates_times(work, insured, change.mortality)
        _set_catastrophe(work, insured, change.catastrophe)
        taken = insured.first.catastrophe
        follow(work, survival, projection, insured, risk_class.care[SECOND_ORDER])
        _set_catastrophe(work, insured, 0.0)
    has_new_surrenders = change.changes_interest and policy.product.is_unit_linked
    if change.lapse != 1 or has_new_surrenders or (is_new_mortality and work.contract.parts > 1):
        persistency, fall = work.other_persistency, change.largest_lapse_fall
        follow_lapses(persistency, work, survival, risk_class.lapse, change.lapse, fall)
    if change.inflation:
        inflation = work.other_inflation
        inflate(inflation, work, risk_class.inflation + change.inflation)

    if is_taken_at_once:
        take_all_at_once(survival, work.second_order, taken)
    if change.changes_interest:
        weights = other_weights_on(work, projection, interest)
        values = add_up_with_lapses(work, weights, survival, persistency, inflation)
    elif is_new_mortality:
        weights = weights_on(work, interest)
        values = add_up_with_lapses(work, weights, survival, persistency, inflation)
    else:
        values = values_with_lapses(work, persistency, inflation)
    if is_taken_at_once:
        add_those_not_yet_taken(projection.values[0], work, interest, persistency, taken)
        values = values_of(projection.values[0])
    return best_estimate_flows(values, expected_costs(policy, change.expense))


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


@inlined
def _set_catastrophe(work: Workspace, insured: Insured, extra_deaths: float) -> None:
    insured.first.catastrophe = insured.second.catastrophe = 0.0
    if extra_deaths:
        add_catastrophe(insured.first, extra_deaths)
        if work.contract.has_second_life:
            add_catastrophe(insured.second, extra_deaths)

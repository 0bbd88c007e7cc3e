"""The best estimate under other assumptions: the Solvency II life shocks, and scenarios.

The shocks are those of Delegated Regulation (EU) 2015/35, articles 137 to 143.
"""

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.valuation.basis.classes import (
    SECOND_ORDER,
    AssumptionChange,
    PackedBasis,
)
from vitalicia.valuation.basis.covers import shock_covers
from vitalicia.valuation.basis.discounting import SCENARIO, Interest, interest_of
from vitalicia.valuation.basis.lives import Insured
from vitalicia.valuation.basis.survival import catastrophe_share, shock_rates
from vitalicia.valuation.contracts.legs import BONUSES, KINDS, SURRENDERS
from vitalicia.valuation.measures.best_estimate import (
    add_up_with_lapses,
    best_estimate_flows,
    expected_costs,
    set_yearly,
    total_paid,
    values_with_lapses,
)
from vitalicia.valuation.measures.lapses import follow_lapses, set_surrender_values
from vitalicia.valuation.measures.reinsurance import ceded_flows, is_on_original_terms
from vitalicia.valuation.measures.reserves import list_from_now
from vitalicia.valuation.projection.values import Flows, Values, net_outgo, values_of
from vitalicia.valuation.risk.catastrophe import add_those_not_yet_taken, take_all_at_once
from vitalicia.valuation.workspace import (
    Policy,
    Workspace,
    follow,
    insured_on,
    other_weights_on,
    weights_on,
)
from vitalicia.valuation.years import YEARS_BEYOND

# By its result column, the fields of the `AssumptionChange` that each shock is.
SHOCK_CHANGES = {
    "scr_mortality": {"mortality": 1.15},
    "scr_longevity": {"mortality": 0.8},
    "scr_catastrophe": {"catastrophe": 0.0015},
    "scr_expense": {"expense": 1.1, "inflation": 0.01},
    "scr_lapse_up": {"lapse": 1.5},
    "scr_lapse_down": {"lapse": 0.5, "largest_lapse_fall": 0.2},
    "scr_disability": {"disability": 1.25, "first_year_disability": 1.35},
}
MASS_LAPSE = 0.4
# Each change has two figures. The second is a shock's net rise, or a scenario's recoverable.
OWN, REINSURED = range(2)


@inlined
def apply_shocks(policy: Policy, basis: PackedBasis, expected: Interest, figures: Floats) -> None:
    """Give each shock the rise that it causes in the best estimate, gross and net of reinsurance.

    The value of the bonuses is held fixed (article 83.1.c).
    """
    outcome, bonuses = policy.outcome, policy.outcome.discretionary_benefits
    usual = Flows(
        outcome.pv_premiums,
        outcome.pv_benefits,
        outcome.pv_expenses,
        outcome.pv_surrenders,
        bonuses,
    )
    for shock in range(policy.settings.shocks):
        change = basis.changes[shock]
        if not _can_move(policy, change):
            continue
        premiums, benefits, expenses, surrenders, moved = _flows_under(policy, change, expected)
        shocked = Flows(premiums, benefits + (bonuses - moved), expenses, surrenders, bonuses)
        rise = net_rise = net_outgo(shocked) - outcome.best_estimate_reserve
        if policy.terms.treaty:
            # A reinsurer's price does not follow the claims that a shock brings.
            priced = usual if change.lapse == 1 else shocked
            net_rise -= (
                net_outgo(ceded_flows(shocked, policy, priced)) - outcome.reinsurance_recoverable
            )
        figures[OWN, shock], figures[REINSURED, shock] = max(rise, 0.0), max(net_rise, 0.0)
    owed = outcome.surrender_today + bonuses
    recovered = outcome.ceded_share * owed if is_on_original_terms(policy) else 0.0
    loss = owed - outcome.best_estimate_reserve
    outcome.scr_lapse_mass = MASS_LAPSE * max(0.0, loss)
    outcome.net_scr_lapse_mass = MASS_LAPSE * max(
        0.0, loss - recovered + outcome.reinsurance_recoverable
    )


@inlined
def _can_move(policy: Policy, shock: AssumptionChange) -> bool:
    if shock.disability != 1:
        return _has_incidence(policy.work)
    return shock.lapse == 1 or policy.work.projection.listed[SURRENDERS] > 0


@inlined
def _has_incidence(work: Workspace) -> bool:
    return work.contract.cover_count > 0 or work.contract.covers_care


@inlined
def value_scenarios(
    policy: Policy, basis: PackedBasis, expected: Interest, rate: float, figures: Floats
) -> None:
    """Give each scenario its best estimate and recoverable. It may shift the flat `rate`."""
    grown_at = expected.key
    for place in range(policy.settings.shocks, len(basis.changes)):
        change, interest = basis.changes[place], expected
        if change.is_for_treaties and not policy.terms.treaty:
            continue
        if change.changes_interest:
            curve = basis.scenario_curves[policy.terms.risk_class, place - policy.settings.shocks]
            interest = interest_of(basis.interests, curve, SCENARIO, rate + change.rate_shift)
        if policy.product.is_unit_linked and interest.key != grown_at:
            _grow_account_at(policy, interest)
            grown_at = interest.key
        flows = _flows_under(policy, change, interest)
        figures[OWN, place] = net_outgo(flows) + policy.terms.bonus_balance
        if policy.terms.treaty:
            figures[REINSURED, place] = net_outgo(ceded_flows(flows, policy, flows))
    if grown_at != expected.key:
        _grow_account_at(policy, expected)


@compiled
def _grow_account_at(policy: Policy, interest: Interest) -> None:
    list_from_now(policy, interest)
    set_surrender_values(policy, interest)


@compiled
def _flows_under(policy: Policy, change: AssumptionChange, interest: Interest) -> Flows[float]:
    """The best estimate's flows after a change. Only what it touches is worked out again."""
    work, risk_class = policy.work, policy.risk_class
    survival, persistency, yearly = work.second_order, work.persistency, work.yearly
    projection, taken = work.projection, 0.0
    has_new_rates = change.mortality != 1 or (change.disability != 1 and _has_incidence(work))
    is_taken_at_once = change.catastrophe > 0 and projection.yearly_steps
    if is_taken_at_once and not work.contract.has_levels:  # every payment then falls alike
        values = _values_after_catastrophe(policy, change.catastrophe, interest)
        return best_estimate_flows(values, expected_costs(policy, 1.0))
    is_new_mortality = has_new_rates or change.catastrophe > 0
    if is_new_mortality:
        insured, survival = insured_on(work, risk_class, SECOND_ORDER), work.other_probabilities
        if has_new_rates:
            insured = _with_new_rates(policy, insured, change)
        _set_catastrophe(work, insured, change.catastrophe)
        taken = insured.first.catastrophe
        follow(work, survival, projection, insured, risk_class.care[SECOND_ORDER])
        _set_catastrophe(work, insured, 0.0)
    has_new_surrenders = change.changes_interest and policy.product.is_unit_linked
    if change.lapse != 1 or has_new_surrenders or (is_new_mortality and work.contract.has_levels):
        persistency, fall = work.other_persistency, change.largest_lapse_fall
        follow_lapses(persistency, work, survival, risk_class.lapse, change.lapse, fall)
    if (
        change.inflation
        or has_new_surrenders
        or (change.changes_interest and projection.listed[BONUSES])
    ):
        yearly = work.other_yearly
        set_yearly(yearly, policy, interest, risk_class.inflation + change.inflation)

    if is_taken_at_once:
        take_all_at_once(survival, work, taken)
    if change.changes_interest:
        weights = other_weights_on(work, projection, interest)
        values = add_up_with_lapses(work, weights, survival, persistency, yearly)
    elif is_new_mortality:
        weights = weights_on(work, interest)
        values = add_up_with_lapses(work, weights, survival, persistency, yearly)
    else:
        values = values_with_lapses(work, persistency, yearly)
    if is_taken_at_once:
        add_those_not_yet_taken(projection.values[0], work, interest, persistency, taken)
        values = values_of(projection.values[0])
    return best_estimate_flows(values, expected_costs(policy, change.expense))


@inlined
def _values_after_catastrophe(
    policy: Policy, extra_deaths: float, interest: Interest
) -> Values[float]:
    work, life = policy.work, insured_on(policy.work, policy.risk_class, SECOND_ORDER).first
    taken, sums = catastrophe_share(life, extra_deaths), work.projection.values[0]
    for kind in range(KINDS):
        sums[kind] = (1 - taken) * total_paid(work, work.persistency, work.yearly, kind)
    add_those_not_yet_taken(sums, work, interest, work.persistency, taken)
    return values_of(sums)


@inlined
def _with_new_rates(policy: Policy, insured: Insured, change: AssumptionChange) -> Insured:
    contract, shocked = policy.work.contract, policy.work.other_insured
    years = contract.years + YEARS_BEYOND
    if contract.cover_count:
        shock_covers(shocked, insured, contract, policy.risk_class, change, years)
    else:
        shock_rates(shocked.first, insured.first, change.mortality, years)
    if contract.has_second_life:
        shock_rates(shocked.second, insured.second, change.mortality, years)
    shocked.first.first_year_entry = change.first_year_disability
    shocked.first.later_entry = change.disability
    shocked.in_care, shocked.care_transitions.are_from_issue = insured.in_care, False
    return shocked


@inlined
def _set_catastrophe(work: Workspace, insured: Insured, extra_deaths: float) -> None:
    insured.first.catastrophe = insured.second.catastrophe = 0.0
    if extra_deaths:
        insured.first.catastrophe = catastrophe_share(insured.first, extra_deaths)
        if work.contract.has_second_life:
            insured.second.catastrophe = catastrophe_share(insured.second, extra_deaths)

"""The best estimate under other assumptions: each shock and each scenario is one such change."""

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import counting, load, store, where
from vitalicia.valuation.basis.classes import SECOND_ORDER, Change, PackedClass
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.basis.lives import Insured
from vitalicia.valuation.basis.survival import Life, add_catastrophe, known_alive, shock_rates
from vitalicia.valuation.contracts.legs import KINDS, LegsOfProduct
from vitalicia.valuation.measures.best_estimate import expected_values, inflate
from vitalicia.valuation.measures.lapses import follow_lapses
from vitalicia.valuation.measures.reserve_formula import expected_charges, reserve
from vitalicia.valuation.outcome import Outcome
from vitalicia.valuation.projection.listing import list_payments, start_projection
from vitalicia.valuation.projection.values import value_by_year
from vitalicia.valuation.projection.weights import weigh
from vitalicia.valuation.workspace import Workspace, follow, insured_on, weights_on

_STRUCK_YEARS = 2  # the policy years that the twelve months of a catastrophe touch


@compiled
def best_estimate_under(
    work: Workspace,
    product: LegsOfProduct,
    risk_class: PackedClass,
    outcome: Outcome,
    change: Change,
    interest: Interest,
) -> float:
    """Only what the change touches is worked out again."""
    contract, projection = work.contract, work.projection
    found, by_year, persistency = work.second_order, work.by_year, work.persistency
    is_new_interest = change.changes_interest
    is_new_mortality = change.mortality != 1 or change.catastrophe > 0
    insured = insured_on(work, risk_class, SECOND_ORDER)
    if change.mortality != 1:
        insured = _with_rates_times(work, insured, change.mortality)
    if is_new_mortality:
        _strike(work, insured, change.catastrophe)
        found = work.other_probabilities
        follow(work, found, projection, insured, risk_class.care[SECOND_ORDER])
    if (
        change.lapse != 1
        or is_new_interest * product.is_unit_linked
        or is_new_mortality * (contract.parts > 1)
    ):
        persistency = work.other_persistency
        follow_lapses(
            persistency, work, found, risk_class.lapse, change.lapse, change.largest_lapse_fall
        )
    if is_new_interest:
        by_year = work.other_by_year
        weigh(work.other_weights, projection, contract, interest)
        value_by_year(by_year, projection, contract, work.other_weights, found)
    elif is_new_mortality:
        by_year = work.other_by_year
        value_by_year(by_year, projection, contract, weights_on(work, interest), found)
    if change.catastrophe:
        if projection.yearly_steps:
            _value_struck_years(work, product, risk_class, insured, interest)
        _strike(work, insured, 0.0)
    inflation = work.inflation
    if change.inflation:
        inflation = work.other_inflation
        inflate(inflation, work, risk_class.inflation + change.inflation)
    values = expected_values(work, by_year, persistency, inflation)
    return reserve(values, expected_charges(risk_class, outcome, change.expense))


@inlined
def _with_rates_times(work: Workspace, insured: Insured, multiple: float) -> Insured:
    shocked = work.other_insured
    _shock(work, shocked.first, insured.first, multiple)
    if work.contract.has_second_life:
        _shock(work, shocked.second, insured.second, multiple)
    shocked.in_care = insured.in_care
    return shocked


@compiled
def _shock(work: Workspace, shocked: Life, life: Life, multiple: float) -> None:
    shock_rates(shocked, life, multiple, work.contract.years + 2)
    known_alive(shocked, life.since)


@compiled
def _strike(work: Workspace, insured: Insured, extra_deaths: float) -> None:
    insured.first.catastrophe = insured.second.catastrophe = 0.0
    if extra_deaths:
        add_catastrophe(insured.first, extra_deaths)
        if work.contract.has_second_life:
            add_catastrophe(insured.second, extra_deaths)


@inlined
def _value_struck_years(
    work: Workspace,
    product: LegsOfProduct,
    risk_class: PackedClass,
    insured: Insured,
    interest: Interest,
) -> None:
    """A catastrophe bends survival while it lasts, so those years take monthly steps."""
    contract, near, by_year = work.contract, work.other_projection, work.near_by_year
    start_projection(near, contract, work.projection.origin)
    near.years, near.yearly_steps = min(near.years, _STRUCK_YEARS), False
    list_payments(near, contract, product, work.projection.purpose)
    weigh(work.other_weights, near, contract, interest)
    follow(work, work.other_probabilities, near, insured, risk_class.care[SECOND_ORDER])
    value_by_year(by_year, near, contract, work.other_weights, work.other_probabilities)
    for part in range(contract.parts):
        for kind in range(KINDS):
            exact, later = (
                load(by_year.rows[part, kind], 0),
                load(work.other_by_year.rows[part, kind], 0),
            )
            store(
                work.other_by_year.rows[part, kind],
                0,
                where(counting(0) < _STRUCK_YEARS, exact, later),
            )

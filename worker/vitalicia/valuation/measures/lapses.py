"""Surrender values, and what lapses leave in force. They happen at anniversaries."""

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import (
    WIDTH,
    counting,
    lanes_over,
    larger,
    load,
    preceded,
    repeated,
    running_product,
    running_sum,
    smaller,
    store,
    where,
)
from vitalicia.valuation.basis.classes import FIRST_ORDER, TARIFF
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.contracts.legs import (
    BONUSES,
    EVERYONE,
    INVESTMENT_EXPENSES,
    LAPSE_END,
    NEVER,
)
from vitalicia.valuation.measures.contractual import tariff_loadings, v1
from vitalicia.valuation.outcome import Fault
from vitalicia.valuation.projection.probabilities import Probabilities, level_at_anniversaries
from vitalicia.valuation.projection.values import value_by_year, values_in
from vitalicia.valuation.workspace import (
    Persistency,
    Policy,
    Workspace,
    check_alive_on,
    follow_table,
    weights_on,
)
from vitalicia.valuation.years import sum_from_each_year

OF_RESERVE, OF_ACCOUNT = range(2)  # the rows of a class's surrender shares


@inlined
def set_surrender_values(policy: Policy, technical: Interest) -> float:
    """Fill in the base and what a lapse is paid at each anniversary, and return today's payment.

    It is a share of the tariff reserve (Real Decreto 2486/1998, article 36.3), or of a balance.
    """
    work, projection, has_account = policy.work, policy.work.projection, policy.product.has_account
    is_open = projection.origin < work.contract.surrender_end
    rests_on_base = projection.listed[BONUSES] or projection.listed[INVESTMENT_EXPENSES]
    for at in lanes_over(0, projection.years):
        store(work.surrender_base, at, repeated(0.0))
    today = 0.0
    if has_account:
        today = _balances(work)
    elif rests_on_base or (is_open and policy.risk_class.pays_surrenders):
        today = _tariff_reserves(policy, technical)
    shares = policy.risk_class.surrender_share[OF_ACCOUNT if has_account else OF_RESERVE]
    for at in lanes_over(0, projection.years):
        store(
            work.surrender_values,
            at,
            load(shares, projection.first_year + at) * load(work.surrender_base, at),
        )
    return float(shares[projection.first_year + 1] * today * is_open)


@compiled
def _tariff_reserves(policy: Policy, technical: Interest) -> float:
    """Fill the base with the positive tariff reserves at later anniversaries; return today's."""
    work, risk_class, loadings = policy.work, policy.risk_class, tariff_loadings(policy)
    contract, projection, by_year = work.contract, work.projection, work.other_by_year
    held, years, survival = work.surrender_base, projection.years, work.first_order
    is_renewed = contract.renewal_end != NEVER  # the first order then has only the current year
    if risk_class.same_as[TARIFF] != FIRST_ORDER or is_renewed:
        survival = work.other_probabilities
        if check_alive_on(work, risk_class, TARIFF, projection.origin) != Fault.none:
            return 0.0
        follow_table(work, survival, work.projection, risk_class, TARIFF)
    value_by_year(by_year, projection, contract, weights_on(work, technical), survival)
    today = 0.0
    for part in range(contract.levels):
        for at in lanes_over(0, years):
            store(work.row, at, v1(values_in(by_year.rows[part], projection, at), loadings))
        sum_from_each_year(work.row, years, work.row)
        today += survival.level[part] * work.row[0]
        for at in lanes_over(0, years):
            remaining = level_at_anniversaries(survival, contract, part, at) * load(work.row, at)
            store(held, at, load(held, at) + remaining)
    everyone = contract.statuses[EVERYONE]
    for at in lanes_over(0, years):
        unit = repeated(0.0)  # the value today of 1 on each anniversary, if all are alive then
        for term in range(min(everyone.count, contract.levels)):
            rows = by_year.rows[everyone.parts[term] * contract.has_levels]
            values = values_in(rows, projection, at)
            unit = unit + larger(values.surrenders, larger(values.bonuses, values.invested))
        per_unit = larger(0.0, load(held, at)) / where(unit > 0, unit, 1.0)
        store(held, at, where(unit > 0, per_unit, 0.0))
    return float(today)


@compiled
def _balances(work: Workspace) -> float:
    """Fill the base with an account's balance before each anniversary, and return today's."""
    projection = work.projection
    for at in lanes_over(0, projection.years):
        balances = load(work.contract.account_at_anniversary, projection.first_year + at)
        store(work.surrender_base, at, where(counting(at) < projection.years, balances, 0.0))
    return work.account.balance


@compiled
def follow_lapses(
    persistency: Persistency,
    work: Workspace,
    survival: Probabilities,
    rates: Floats,
    multiple: float,
    largest_fall: float,
) -> None:
    """Fill in what the lapse `rates`, times `multiple`, leave in force.

    A lapse needs every life alive, and takes with it all that the policy would still pay.
    """
    contract, first_year = work.contract, work.projection.first_year
    last_anniversary = contract.dates[LAPSE_END] / 12 - first_year
    persisting = 1.0
    for at in lanes_over(0, work.projection.years):
        years, usual = counting(at), load(rates, first_year + at)
        changed = smaller(1.0, larger(multiple * usual, usual - largest_fall))
        lapse = where((years > 0) & (years < last_anniversary), changed, 0.0)
        after = persisting * running_product(1 - lapse)
        before = preceded(persisting, after)
        lapsing, persisting = before * lapse, after[WIDTH - 1]
        store(persistency.not_yet_lapsed, at, before)
        store(persistency.persisting, at, after)
        store(persistency.surrendered, at, lapsing * load(work.surrender_values, at))
        if contract.has_levels:
            _lapse_each_part(persistency, work, survival, lapsing, at)
        else:
            store(persistency.in_force[0], at, after)


@compiled
def _lapse_each_part(
    persistency: Persistency, work: Workspace, survival: Probabilities, lapsing: Floats, at: int
) -> None:
    for part in range(work.contract.parts):
        lost = where(
            lapsing > 0, lapsing * level_at_anniversaries(survival, work.contract, part, at), 0.0
        )
        lapsed = running_sum(lost) + (persistency.lapsed[part] if at else 0.0)
        store(persistency.in_force[part], at, survival.level[part] - lapsed)
        persistency.lapsed[part] = lapsed[WIDTH - 1]

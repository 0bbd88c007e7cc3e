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
from vitalicia.valuation.basis.classes import FIRST_ORDER, TARIFF, PackedClass
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.contracts.legs import EVERYONE, LAPSE_END, SURRENDERS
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
    """Fill in what a lapse is paid at each later anniversary, and return what it would be today."""
    if policy.product.has_account:
        return _surrender_of_account(policy.work, policy.risk_class)
    return _surrender_on_tariff(policy, technical)


@compiled
def _surrender_on_tariff(policy: Policy, technical: Interest) -> float:
    """A lapse is paid a share of the tariff reserve (Real Decreto 2486/1998, article 36.3)."""
    work, risk_class, loadings = policy.work, policy.risk_class, tariff_loadings(policy)
    contract, projection, by_year = work.contract, work.projection, work.other_by_year
    held, years = work.surrender_values, projection.years
    for at in lanes_over(0, years):
        store(held, at, repeated(0.0))
    if not risk_class.pays_surrenders or projection.origin >= contract.surrender_end:
        return 0.0
    survival = work.first_order
    if risk_class.same_as[TARIFF] != FIRST_ORDER:
        survival = work.other_probabilities
        if check_alive_on(work, risk_class, TARIFF, projection.origin) != Fault.none:
            return 0.0
        follow_table(work, survival, work.projection, risk_class, TARIFF)
    value_by_year(by_year, projection, contract, weights_on(work, technical), survival)
    today = 0.0
    for part in range(contract.parts):
        for at in lanes_over(0, years):
            store(work.row, at, v1(values_in(by_year.rows[part], at), loadings))
        sum_from_each_year(work.row, years, work.row)
        today += survival.level[part] * work.row[0]
        for at in lanes_over(0, years):
            remaining = level_at_anniversaries(survival, contract, part, at) * load(work.row, at)
            store(held, at, load(held, at) + remaining)
    # The value today of 1 on each anniversary, if every life is alive then.
    unit_values = by_year.rows[contract.statuses[EVERYONE].parts[0], SURRENDERS]
    shares = risk_class.surrender_share[OF_RESERVE]
    for at in lanes_over(0, years):
        unit = load(unit_values, at)
        reserves = where(unit > 0, larger(0.0, load(held, at)) / where(unit > 0, unit, 1.0), 0.0)
        store(held, at, load(shares, projection.first_year + at) * reserves)
    return float(shares[projection.first_year + 1] * today)


@compiled
def _surrender_of_account(work: Workspace, risk_class: PackedClass) -> float:
    """The lapse of an account is paid a share of its balance."""
    contract, projection = work.contract, work.projection
    shares, first_year = risk_class.surrender_share[OF_ACCOUNT], projection.first_year
    for at in lanes_over(0, projection.years):
        balances = load(contract.account_at_anniversary, first_year + at)
        in_cover = counting(at) < projection.years
        paid = where(in_cover, load(shares, first_year + at) * balances, 0.0)
        store(work.surrender_values, at, paid)
    is_open = projection.origin < contract.surrender_end
    return float(shares[first_year + 1] * work.account.balance * is_open)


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
        lapsing, persisting = preceded(persisting, after) * lapse, after[WIDTH - 1]
        store(persistency.persisting, at, after)
        store(persistency.surrendered, at, lapsing * load(work.surrender_values, at))
        if contract.parts == 1:
            store(persistency.in_force[0], at, after)
        else:
            _lapse_each_part(persistency, work, survival, lapsing, at)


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

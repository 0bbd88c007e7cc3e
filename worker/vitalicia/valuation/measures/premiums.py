"""Premiums by equivalence, and the terms of a contract that its tariff fixes."""

import math

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import lanes_over, load, store
from vitalicia.schemas.columns import PremiumType, Refund
from vitalicia.valuation.basis.classes import TARIFF
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.contracts import drawing_up, legs
from vitalicia.valuation.contracts.accumulations import add_up_annuity, add_up_premiums
from vitalicia.valuation.contracts.legs import END, PRICING
from vitalicia.valuation.contracts.multiples import tabulate_growth
from vitalicia.valuation.outcome import Fault, fits
from vitalicia.valuation.preparation import follow_for_pricing, list_for_pricing
from vitalicia.valuation.projection.values import Amount, Values, add_up_on_two
from vitalicia.valuation.sharing import share_nothing
from vitalicia.valuation.workspace import Policy, Workspace, check_alive_on, other_weights_on

# Refunds that cancel the premiums exactly leave a few units of rounding, of either sign.
_ROUNDING = 1e-12
_PURE, _SECOND_ORDER, _GROSS = range(3)  # the premiums of a contract


@inlined
def pure_premium(values: Values[float]) -> float:
    """The pure premium, B / (A − R)."""
    return values.benefits / (values.premiums - values.refunds)


@inlined
def gross_premium(values: Values[Amount], policy: Policy, initial_amount: float) -> Amount:
    """The gross premium, (B′ + E + initial_amount) / ((1 − acquisition) · A − initial · A₁ − R)."""
    outgo = values.benefits * (1 + policy.risk_class.claims)
    outgo = outgo + yearly_loading(policy) * values.expenses
    return (outgo + initial_amount) / _net_premiums(values, policy)


@inlined
def kappa(values: Values[float], policy: Policy, gross: float) -> float:
    """κ = (B′ + E + gross · R) / (gross · A), the inventory premium's share of the gross premium.

    It is written as what the acquisition loadings leave, so that it is exact where they are plain.
    """
    share = 1 - policy.risk_class.acquisition
    initial_costs = policy.risk_class.initial * values.first_year_premiums
    if not (gross and (initial_costs or _initial_amount(policy))):
        return share
    return share - (initial_costs + _initial_amount(policy) / gross) / values.premiums


@inlined
def yearly_loading(policy: Policy) -> float:
    """The tariff's maintenance expenses for a year."""
    return policy.risk_class.administration * policy.outcome.benefit + policy.risk_class.per_policy


@inlined
def _initial_amount(policy: Policy) -> float:
    """The loading that is charged at issue, and not at a natural premium's renewals."""
    return 0.0 if policy.work.contract.dates[PRICING] else policy.risk_class.initial_amount


@inlined
def _net_premiums(values: Values[Amount], policy: Policy) -> Amount:
    initial_costs = policy.risk_class.initial * values.first_year_premiums
    return (1 - policy.risk_class.acquisition) * values.premiums - initial_costs - values.refunds


@inlined
def set_premiums(policy: Policy, technical: Interest) -> Fault:
    """Set the policy's sums, its tariff's premiums and the premium that it really pays."""
    terms, work, outcome, premium = policy.terms, policy.work, policy.outcome, policy.terms.premium
    if not _set_sums(policy):
        return Fault.no_current_benefit
    if math.isnan(premium) and not math.isnan(terms.current_premium):
        multiple = drawing_up.current_premium_multiple(work.contract, terms.today)
        if not multiple > 0:
            return Fault.no_current_premium
        premium = terms.current_premium / multiple
    outcome.inventory_share = 1 - policy.risk_class.acquisition
    outcome.lacks_prices = policy.product.has_account
    if not policy.product.has_account:
        fault = _price(policy, technical)
        if fault != Fault.none:
            return fault
    if terms.stabilised_after_years:
        if not _stabilise(policy, technical):
            return Fault.no_stabilised_growth
        outcome.stabilised_growth = work.contract.frozen_growth
    outcome.contract_premium = outcome.gross_premium if math.isnan(premium) else premium
    outcome.premium = work.premium_unit = outcome.contract_premium
    if terms.refund == Refund.cash:
        work.contract.refundable_balance = outcome.contract_premium
    largest = max(outcome.single_premium, outcome.pure_premium_second_order)
    largest = max(largest, outcome.gross_premium, outcome.contract_premium)
    return Fault.none if fits(largest, terms.policy_count) else Fault.too_large


@inlined
def yearly_premium(policy: Policy) -> float:
    """The premium of a year at today's rate: 0 for a single premium, or once its term has ended."""
    terms, contract, premium = policy.terms, policy.work.contract, policy.outcome.contract_premium
    if terms.premium_type == PremiumType.natural:
        return premium
    if terms.premium_type == PremiumType.single or terms.today >= contract.dates[legs.PREMIUM_END]:
        return 0.0
    return premium * drawing_up.current_premium_multiple(contract, terms.today)


@inlined
def _set_sums(policy: Policy) -> bool:
    """Set the sums that the legs pay, and return whether a first year's benefit can be found."""
    terms, sums = policy.terms, policy.work.sums.of
    benefit, multiple = terms.benefit if terms.benefit >= 0 else 0.0, 1.0
    if math.isnan(terms.benefit) and not math.isnan(terms.current_benefit):
        multiple = drawing_up.current_benefit_multiple(policy.work.contract, terms.today)
        if not multiple > 0:
            return False
        benefit = terms.current_benefit / multiple
    for at in lanes_over(0, legs.MOST_SUMS):
        store(sums, at, load(terms.sums, at))
    for place in range(policy.work.contract.cover_count):
        sums[legs.FIRST_COVER_SUM + policy.work.contract.covers[place]] /= multiple
    sums[legs.ONE], sums[legs.BENEFIT], policy.outcome.benefit = 1.0, benefit, benefit
    return True


@inlined
def largest_sum(policy: Policy) -> float:
    """The largest of the benefit and the covers' sums, in the first year."""
    contract, largest = policy.work.contract, policy.outcome.benefit
    for place in range(contract.cover_count):
        largest = max(largest, policy.work.sums.of[legs.FIRST_COVER_SUM + contract.covers[place]])
    return largest


@inlined
def _price(policy: Policy, technical: Interest) -> Fault:
    work, outcome = policy.work, policy.outcome
    if work.pricing_fault != Fault.none.value:
        return Fault.too_old if work.pricing_fault == Fault.too_old.value else Fault.second_too_old
    tariff, second_order = _pricing_values(work, technical)
    if not _net_premiums(tariff, policy) > _ROUNDING * tariff.premiums:
        return Fault.no_premium
    if not second_order.premiums - second_order.refunds > _ROUNDING * second_order.premiums:
        return Fault.no_premium
    if policy.terms.refund == Refund.cash:
        return Fault.none if _price_cash_refund(policy, technical) else Fault.no_premium
    if policy.terms.refund > Refund.premiums:
        _add_extra_refund(policy, tariff)
        tariff, second_order = _revalue(policy, technical, work.for_pricing.origin)
    outcome.pure_premium, outcome.gross_premium = (
        pure_premium(tariff),
        gross_premium(tariff, policy, _initial_amount(policy)),
    )
    outcome.single_premium = tariff.benefits + outcome.pure_premium * tariff.refunds
    outcome.pure_premium_second_order = pure_premium(second_order)
    outcome.inventory_share = kappa(tariff, policy, outcome.gross_premium)
    return Fault.none


@inlined
def _pricing_values(work: Workspace, technical: Interest) -> tuple[Values[float], Values[float]]:
    """The present values that price a contract, on its tariff and on the second-order table."""
    weights = other_weights_on(work, work.for_pricing, technical)
    return add_up_on_two(work.for_pricing, weights, work.pricing_tariff, work.pricing_second_order)


@compiled
def _revalue(
    policy: Policy, technical: Interest, time: float
) -> tuple[Values[float], Values[float]]:
    """`_pricing_values` at any time, of a contract that has been changed since it was prepared."""
    share_nothing(policy.work)
    list_for_pricing(policy.work, policy.product, time)
    follow_for_pricing(policy.work, policy.risk_class)
    return _pricing_values(policy.work, technical)


@inlined
def _add_extra_refund(policy: Policy, tariff: Values[float]) -> None:
    """Add the balance U · p₁, or the bonus U · (p₂ − p₁), to a contract that returns premiums."""
    contract = policy.work.contract
    p1, p2 = tariff.benefits / tariff.premiums, pure_premium(tariff)
    contract.refundable_balance = contract.all_premiums * p1
    policy.work.sums.of[legs.TARIFF_BONUS] = contract.all_premiums * (p2 - p1)
    _add_refund_legs(policy)


@compiled
def _add_refund_legs(policy: Policy) -> None:
    contract = policy.work.contract
    share_nothing(policy.work)
    drawing_up.add_extra_refund(contract, policy.terms.refund)
    if contract.dates[legs.BALANCE_END] != legs.NEVER:
        contract.refunded_annuity = policy.outcome.benefit
        add_up_annuity(contract)


@compiled
def _price_cash_refund(policy: Policy, technical: Interest) -> bool:
    """Find each premium as the root of its own equation, and return whether all three exist."""
    outcome = policy.outcome
    _add_refund_legs(policy)
    outcome.pure_premium = outcome.single_premium = _refunded_premium(policy, technical, _PURE)
    outcome.pure_premium_second_order = _refunded_premium(policy, technical, _SECOND_ORDER)
    outcome.gross_premium = _refunded_premium(policy, technical, _GROSS)
    tariff = _pricing_values(policy.work, technical)[0]  # as the last root left them
    outcome.inventory_share = kappa(tariff, policy, outcome.gross_premium)
    every_premium = outcome.pure_premium + outcome.pure_premium_second_order + outcome.gross_premium
    return policy.terms.technical_rate > 0 and not math.isnan(every_premium)


@compiled
def _refunded_premium(policy: Policy, technical: Interest, which: int) -> float:
    """The least premium that pays for the annuity and for its own refund, or NaN if none does.

    The cost is convex in what is refunded, so the secant method reaches that root from below.
    """
    premium, last_premium, last_gap = 0.0, math.nan, math.nan
    for _ in range(200):
        policy.work.contract.refundable_balance = premium
        tariff, second_order = _revalue(policy, technical, 0.0)
        cost = pure_premium(second_order if which == _SECOND_ORDER else tariff)
        if which == _GROSS:
            cost = gross_premium(tariff, policy, _initial_amount(policy))
        gap = cost - premium
        if gap <= 1e-14 * cost:
            return premium
        if gap >= last_gap:  # each unit more of premium costs a unit or more to refund
            return premium if gap <= _ROUNDING * cost else math.nan
        step = gap * (premium - last_premium) / (last_gap - gap) if premium else gap
        premium, last_premium, last_gap = premium + step, premium, gap
    return math.nan


@compiled
def _stabilise(policy: Policy, technical: Interest) -> bool:
    """Freeze the premium, and return whether some growth of the benefit keeps the reserve."""
    contract, years = policy.work.contract, policy.terms.stabilised_after_years
    time = 12.0 * years
    if check_alive_on(policy.work, policy.risk_class, TARIFF, time) != Fault.none:
        return False
    as_issued = _revalue(policy, technical, time)[0]
    contract.frozen_after, contract.frozen_growth = years - 1, contract.growth
    tabulate_growth(contract)
    add_up_premiums(contract)
    frozen = _revalue(policy, technical, time)[0]
    premiums_lost = as_issued.premiums - as_issued.refunds - (frozen.premiums - frozen.refunds)
    affordable = as_issued.benefits - policy.outcome.pure_premium * premiums_lost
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
        benefits = _revalue(policy, technical, time)[0].benefits
        if not benefits > 0:
            return False
        new_gap = math.log(benefits / affordable)
        gap, slope = new_gap, (new_gap - gap) / step
    return False

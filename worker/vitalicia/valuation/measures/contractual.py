"""The contractual reserve: V₁, the interest that it is discounted at, and its floors.

The articles are those of Real Decreto 2486/1998.
"""

import math
from typing import NamedTuple

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.schemas.columns import HALF_A_CENT, Floor, PremiumType
from vitalicia.valuation.basis.classes import FIRST_ORDER, TARIFF_BY_SEX
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.contracts.dates import policy_month_start
from vitalicia.valuation.contracts.legs import END, PREMIUM_END, PRICING
from vitalicia.valuation.measures.premiums import yearly_loading
from vitalicia.valuation.outcome import Fault
from vitalicia.valuation.projection.values import Amount, Flows, Values, net_outgo
from vitalicia.valuation.workspace import Policy, check_alive_on, follow_table, values_on


class Loadings(NamedTuple):
    """The premiums and loadings that V₁ applies to its present values."""

    claims: float
    yearly_expense: float
    premium: float  # P
    counted_premium: float  # min(P, gross premium): what exceeds the tariff is not capitalised
    kappa: float


@inlined
def v1_flows(values: Values[Amount], loadings: Loadings) -> Flows[Amount]:
    """V₁ = B′ + E + P · R − κ · min(P, gross premium) · A, item by item (article 32.2)."""
    premiums = loadings.counted_premium * values.premiums
    benefits = values.benefits + loadings.premium * values.refunds
    expenses = loadings.yearly_expense * values.expenses + loadings.claims * values.benefits
    none = 0 * premiums
    return Flows(premiums, benefits, expenses + (1 - loadings.kappa) * premiums, none, none)


@inlined
def v1(values: Values[Amount], loadings: Loadings) -> Amount:
    """V₁ on the first order; V₂, V₃ and the tariff reserve are the same on other values."""
    return net_outgo(v1_flows(values, loadings))


@inlined
def tariff_loadings(policy: Policy) -> Loadings:
    """The loadings of the price. An account has no gross premium, so all its premium counts."""
    outcome, premium = policy.outcome, policy.outcome.contract_premium
    counted = premium if outcome.lacks_prices else min(premium, outcome.gross_premium)
    claims = policy.risk_class.claims
    return Loadings(claims, yearly_loading(policy), premium, counted, outcome.inventory_share)


@inlined
def accounting_loadings(policy: Policy) -> Loadings:
    """The tariff's loadings, with at least the yearly expense that the accounts require."""
    claims, expense, premium, counted, kappa = tariff_loadings(policy)
    return Loadings(
        claims, max(expense, policy.risk_class.accounting_expense), premium, counted, kappa
    )


@inlined
def is_under_accounting_curve(policy: Policy) -> bool:
    """Whether V₁ is at least its value on the accounting curve."""
    is_recent = policy.terms.issue_date >= policy.settings.accounting_curve_from
    return is_recent and math.isnan(policy.terms.accounting_rate)


@inlined
def accounting_rate(policy: Policy) -> float:
    """The flat rate that V₁ is discounted at (article 33)."""
    terms = policy.terms
    if not math.isnan(terms.accounting_rate):
        return terms.accounting_rate
    is_capped = terms.issue_date >= policy.settings.accounting_rate_cap_from
    if (is_capped or policy.product.is_funeral) and not is_under_accounting_curve(policy):
        return min(terms.technical_rate, policy.risk_class.accounting_rate_cap)
    return terms.technical_rate


@inlined
def is_valued_today(policy: Policy) -> bool:
    """Whether the reserves are today's, and not an audit trail's at a later anniversary."""
    return policy.work.projection.origin == policy.terms.today


@inlined
def zero_floor(policy: Policy) -> float:
    """A reserve is never negative (article 32.2), but for funeral cover valued collectively."""
    return -math.inf if policy.product.is_funeral and policy.risk_class.collective else 0.0


@inlined
def surrender_value_floor(policy: Policy) -> float:
    """The guaranteed surrender value (article 36.1), which is known only for today."""
    return policy.terms.surrender_value if is_valued_today(policy) else 0.0


@inlined
def account_value_floor(policy: Policy) -> float:
    """An account's balance."""
    if not policy.product.has_account:
        return 0.0
    later = policy.work.contract.account_at_anniversary[policy.work.projection.first_year]
    return policy.terms.account_value if is_valued_today(policy) else float(later)


@inlined
def tariff_floor(policy: Policy, accounting: Interest, loadings: Loadings) -> float:
    """V₁ on the table of the premium (article 34.2)."""
    work, risk_class = policy.work, policy.risk_class
    if not risk_class.has_tariff_floor:
        return 0.0
    if risk_class.same_as[TARIFF_BY_SEX] == FIRST_ORDER:
        return policy.outcome.reserve_before_floors
    if check_alive_on(work, risk_class, TARIFF_BY_SEX, work.projection.origin) != Fault.none:
        return 0.0
    follow_table(work, work.other_probabilities, work.projection, risk_class, TARIFF_BY_SEX)
    return v1(values_on(work, work.other_probabilities, accounting), loadings)


@inlined
def is_one_year_cover(policy: Policy) -> bool:
    is_short = policy.product.has_unearned_premium and policy.terms.end <= 12
    is_short &= (
        policy.work.contract.premium_step > 0
    )  # a continuous premium is earned as it is paid
    return is_short or policy.terms.premium_type == PremiumType.natural


@compiled
def unearned_premium_floor(policy: Policy) -> float:
    """The last instalment paid, for the days that it has still to run (articles 30 and 32.1.a)."""
    dates = policy.work.contract.dates
    due, paid_until = _last_instalment_paid(policy)
    if due == paid_until:
        return 0.0
    runs_to = paid_until if paid_until < dates[PREMIUM_END] else dates[END]
    instalment = policy.outcome.contract_premium * (paid_until - due) / 12
    return instalment * _share_to_run(policy, due, runs_to)


@compiled
def written_premium(policy: Policy) -> tuple[float, float]:
    """The year's instalments that are not yet issued, and the unearned part of all of them."""
    dates, monthly = policy.work.contract.dates, policy.outcome.contract_premium / 12
    unissued = monthly * (dates[PREMIUM_END] - _last_instalment_paid(policy)[1])
    written = monthly * (dates[PREMIUM_END] - dates[PRICING])
    return unissued, written * _share_to_run(policy, dates[PRICING], dates[END])


@inlined
def _last_instalment_paid(policy: Policy) -> tuple[int, int]:
    """The months between which it pays the premium; both are the first if none has been paid."""
    contract, today = policy.work.contract, policy.terms.today
    first, end, step = contract.dates[PRICING], contract.dates[PREMIUM_END], contract.premium_step
    month = math.floor(today) if policy.settings.premiums_paid_today else math.ceil(today) - 1
    if month < first:
        return first, first
    due = first + (min(month, end - 1) - first) // step * step
    return due, min(due + step, end)


@inlined
def _share_to_run(policy: Policy, first_month: int, end: int) -> float:
    """Of the days between the starts of two policy months, the share after the valuation date."""
    begins = policy_month_start(policy.terms.issue_date, first_month)
    ends = policy_month_start(policy.terms.issue_date, end)
    return float(max(0, ends - policy.settings.valuation_day) / (ends - begins))


@inlined
def apply_floors(policy: Policy, accounting: Interest, loadings: Loadings) -> None:
    """Raise V₁ to the largest floor, which is named only if what it adds shows in cents."""
    outcome = policy.outcome
    outcome.tariff_floor = tariff_floor(policy, accounting, loadings)
    outcome.account_floor = account_value_floor(policy)
    if is_one_year_cover(policy) and is_valued_today(policy):
        outcome.unearned_premium = unearned_premium_floor(policy)
        outcome.unissued_instalments, outcome.gross_unearned_premium = written_premium(policy)
    least = zero_floor(policy)  # a floor that a policy lacks holds it no higher than this
    surrender_value, has_tariff_floor = (
        surrender_value_floor(policy),
        policy.risk_class.has_tariff_floor,
    )
    floors = (
        (Floor.zero, least),
        (Floor.surrender_value, surrender_value if surrender_value else least),
        (Floor.tariff, outcome.tariff_floor if has_tariff_floor else least),
        (Floor.unearned_premium, outcome.unearned_premium if outcome.unearned_premium else least),
        (Floor.account_value, outcome.account_floor if outcome.account_floor else least),
    )
    held = named = outcome.reserve_before_floors
    for _, amount in floors:
        held = max(held, amount)
    outcome.contractual_reserve, outcome.added_by_floor = held, held - named
    if held > named:
        for floor, amount in floors:
            if amount >= named + HALF_A_CENT:
                named, outcome.reserve_floor = amount, floor.value

"""The contractual reserve: V₁, the interest that it is discounted at, and its floors."""

import math

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.records import Records
from vitalicia.schemas.columns import HALF_A_CENT, Floor, PremiumType
from vitalicia.valuation.basis.classes import (
    FIRST_ORDER,
    TARIFF_BY_SEX,
    PackedClass,
    Settings,
    interest_of,
)
from vitalicia.valuation.basis.discounting import ACCOUNTING, FLAT, Interest
from vitalicia.valuation.basis.lives import check_alive
from vitalicia.valuation.contracts.dates import policy_month_start
from vitalicia.valuation.contracts.legs import END, PREMIUM_END, PRICING, Contract, LegsOfProduct
from vitalicia.valuation.contracts.terms.policy_terms import PolicyTerms
from vitalicia.valuation.measures.reserve_formula import Charges, reserve
from vitalicia.valuation.outcome import Fault, Outcome
from vitalicia.valuation.workspace import (
    Workspace,
    follow_table,
    insured_on,
    values_beside,
    values_on,
)


@inlined
def accounting_interest(
    work: Workspace,
    terms: PolicyTerms,
    risk_class: PackedClass,
    settings: Settings,
    interests: Records[Interest],
    charges: Charges,
    outcome: Outcome,
) -> Interest:
    """It notes V₁ in the outcome."""
    rate, curve = terms.technical_rate, FLAT
    if not math.isnan(terms.accounting_rate):
        rate = terms.accounting_rate
    elif terms.issue_date >= settings.accounting_curve_from:
        curve = settings.accounting_curve
    elif terms.issue_date >= settings.accounting_rate_cap_from:
        rate = min(rate, risk_class.accounting_rate_cap)
    interest = interest_of(interests, FLAT, ACCOUNTING, rate)
    prudent = reserve(values_beside(work, work.first_order, work.second_order, interest), charges)
    if curve != FLAT:
        on_curve = interest_of(interests, curve, ACCOUNTING, rate)
        other = reserve(values_beside(work, work.first_order, work.second_order, on_curve), charges)
        if other > prudent:
            interest, prudent, rate = on_curve, other, math.nan
    outcome.reserve_before_floors, outcome.accounting_rate = prudent, rate
    return interest


@inlined
def tariff_floor(
    work: Workspace, risk_class: PackedClass, accounting: Interest, charges: Charges, prudent: float
) -> float:
    """Real Decreto 2486/1998, article 34.2: V₁ on the table of the premium."""
    if not risk_class.has_tariff_floor:
        return 0.0
    if risk_class.same_as[TARIFF_BY_SEX] == FIRST_ORDER:
        return prudent
    insured, now = insured_on(work, risk_class, TARIFF_BY_SEX), work.projection.origin
    if check_alive(insured, work.contract.has_second_life, now) != Fault.none:
        return 0.0
    follow_table(work, work.other_probabilities, work.projection, risk_class, TARIFF_BY_SEX)
    return reserve(values_on(work, work.other_probabilities, accounting), charges)


@inlined
def has_unearned_premium(terms: PolicyTerms, product: LegsOfProduct) -> bool:
    is_short = product.has_unearned_premium and terms.end <= 12
    return terms.premium_type == PremiumType.natural or is_short


@compiled
def unearned_share(contract: Contract, terms: PolicyTerms, settings: Settings) -> float:
    """Articles 30 and 32.1.a: of P, the last instalment paid, for the days it has still to run."""
    first, premium_end, step = (
        contract.dates[PRICING],
        contract.dates[PREMIUM_END],
        contract.premium_step,
    )
    last_paid = math.floor(contract.today)
    if last_paid == contract.today and not settings.premiums_paid_today:
        last_paid -= 1
    if last_paid < first:
        return 0.0
    due = first + (min(last_paid, premium_end - 1) - first) // step * step
    runs_to = due + step if due + step < premium_end else contract.dates[END]
    issued = terms.issue_date
    begins, ends = policy_month_start(issued, due), policy_month_start(issued, runs_to)
    instalment = min(step, premium_end - due) / 12
    return float(instalment * max(0, ends - settings.valuation_day) / (ends - begins))


@inlined
def apply_floors(outcome: Outcome, surrender_value: float) -> None:
    """A floor takes the name only if it adds something that shows in cents."""
    held = named = outcome.reserve_before_floors
    floors = (
        (Floor.zero, 0.0),
        (Floor.surrender_value, surrender_value),
        (Floor.tariff, outcome.tariff_floor),
        (Floor.unearned_premium, outcome.unearned_premium),
        (Floor.account_value, outcome.account_floor),
    )
    for _, amount in floors:
        held = max(held, amount)
    outcome.contractual_reserve, outcome.added_by_floor = held, held - named
    if held > named:
        for floor, amount in floors:
            if amount >= named + HALF_A_CENT:
                named, outcome.reserve_floor = amount, floor.value

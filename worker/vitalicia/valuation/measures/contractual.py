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
from vitalicia.valuation.contracts.legs import (
    END,
    NEVER,
    PREMIUM_END,
    PRICING,
    Contract,
    LegsOfProduct,
)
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
    product: LegsOfProduct,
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
    elif terms.issue_date >= settings.accounting_rate_cap_from or product.is_always_capped:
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


@inlined
def _last_instalment_paid(contract: Contract, settings: Settings) -> int:
    """The month in which it fell due, or NEVER."""
    first, step, month = contract.dates[PRICING], contract.premium_step, math.floor(contract.today)
    if month == contract.today and not settings.premiums_paid_today:
        month -= 1
    if month < first:
        return NEVER
    return int(first + (min(month, contract.dates[PREMIUM_END] - 1) - first) // step * step)


@inlined
def _share_to_run(terms: PolicyTerms, settings: Settings, first_month: int, end: int) -> float:
    """Of the days between the starts of two policy months, the share after the valuation date."""
    begins = policy_month_start(terms.issue_date, first_month)
    ends = policy_month_start(terms.issue_date, end)
    return float(max(0, ends - settings.valuation_day) / (ends - begins))


@compiled
def set_unearned_premium(
    outcome: Outcome, contract: Contract, terms: PolicyTerms, settings: Settings
) -> None:
    """Articles 30 and 32.1.a: the last instalment paid, for the days that it has still to run.

    The accounts show it gross, as if the year's later instalments had been issued too.
    """
    first, end = contract.dates[PRICING], contract.dates[END]
    premium_end, monthly = contract.dates[PREMIUM_END], outcome.contract_premium / 12
    due, paid_until = _last_instalment_paid(contract, settings), first
    if due != NEVER:
        paid_until = min(due + contract.premium_step, premium_end)
        to_run = _share_to_run(
            terms, settings, due, paid_until if paid_until < premium_end else end
        )
        outcome.unearned_premium = monthly * (paid_until - due) * to_run
    outcome.unissued_instalments = monthly * (premium_end - paid_until)
    written = monthly * (premium_end - first)
    outcome.gross_unearned_premium = written * _share_to_run(terms, settings, first, end)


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

"""A policy's terms as a contract: the dates, multiples and statuses that its legs refer to."""

import math

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import lanes_over, load, store
from vitalicia.numerics.records import Records
from vitalicia.schemas.columns import GrowthType, LifeStatus, PaymentTiming, PremiumType, Refund
from vitalicia.valuation.basis.classes import PackedClass
from vitalicia.valuation.contracts import legs, multiples, statuses
from vitalicia.valuation.contracts.legs import NEVER, Contract, LegsOfProduct, Profile
from vitalicia.valuation.contracts.terms.defaults import NONE
from vitalicia.valuation.contracts.terms.policy_terms import ContractTerms
from vitalicia.valuation.years import whole_periods, whole_years, year_of


@inlined
def draw_up(
    contract: Contract, terms: ContractTerms, product: LegsOfProduct, risk_class: PackedClass
) -> None:
    _set_dates(contract, terms, product, risk_class)
    _set_lives(contract, terms, product)
    _set_benefits(contract, terms, product, risk_class)
    contract.premium_step = _months_apart(terms.premium_frequency)
    contract.premium_growth = terms.premium_growth
    contract.premium_varies = terms.premium_growth != 0 or terms.premium_profile > 0
    # Pricing sets these, since they depend on the tariff.
    contract.frozen_after, contract.frozen_growth = multiples.NOT_FROZEN, 0.0


@inlined
def _set_dates(
    contract: Contract, terms: ContractTerms, product: LegsOfProduct, risk_class: PackedClass
) -> None:
    dates, start, guarantee = contract.dates, terms.start, 12 * terms.guarantee_years
    # For life, cover is a whole number of years, so that no period is cut short.
    end = start + max(guarantee, 12 * whole_years(max(1, terms.lifetime - start) + 11))
    if terms.end >= 0:
        end = int(terms.end)
    contract.cover_start, contract.cover_end = start, end
    saving_end = start if product.lapses_until_start else end
    priced_at, lapse_end = 0, end if risk_class.lapse_in_payment else saving_end
    premium_end = min(end, int(terms.premium_end)) if terms.premium_end >= 0 else saving_end
    dates[legs.GUARANTEE_END], contract.renewal_end = start + guarantee, NEVER
    contract.years = whole_years(end) + 1
    # These two fall on each later anniversary, up to and including the end of cover.
    dates[legs.PROFIT_SHARING_END] = dates[legs.INVESTMENT_END] = NEVER
    if terms.premium_type == PremiumType.natural:
        priced_at = start = 12 * min(terms.renewals, whole_years(end - 1))
        if risk_class.guaranteed_renewal and end > start + 12:
            contract.renewal_end = end
        else:
            contract.years = whole_years(min(end, start + 12)) + 1
        premium_end = end = min(end, start + 12)
        lapse_end = NEVER
    else:
        if terms.premium_type == PremiumType.single:
            premium_end = 0 if product.has_account else 12
        if risk_class.shares_profits and not product.is_unit_linked:
            dates[legs.PROFIT_SHARING_END] = end + 1
        if risk_class.investment_expense:
            dates[legs.INVESTMENT_END] = end + 1
    dates[legs.PRICING], dates[legs.START], dates[legs.PREMIUM_END] = priced_at, start, premium_end
    counted_end = dates[legs.COUNTED_PREMIUM_END] = premium_end * terms.counts_premiums
    dates[legs.FIRST_YEAR_END] = min(12, counted_end) if risk_class.has_initial_costs else NEVER
    dates[legs.REFUND_END] = saving_end if terms.refund else NEVER
    dates[legs.LAST_BENEFIT_DATE] = NEVER if terms.has_maturity_benefit else end
    dates[legs.BALANCE_END] = dates[legs.BONUS_DATE] = NEVER
    contract.surrender_end = lapse_end
    _set_end(contract, risk_class, end, lapse_end)


@inlined
def _set_end(contract: Contract, risk_class: PackedClass, end: int, lapse_end: int) -> None:
    dates = contract.dates
    dates[legs.END] = end
    dates[legs.EXPENSE_END] = end if risk_class.has_expenses else NEVER
    dates[legs.UNEXPIRED_END] = dates[legs.EXPENSE_END] if risk_class.unexpired_expenses else NEVER
    dates[legs.LAPSE_END] = lapse_end if risk_class.has_lapses else NEVER


@compiled
def renew_until(contract: Contract, risk_class: PackedClass, end: int) -> None:
    """Let a natural premium's contract run until `end`, with a lapse possible at each renewal."""
    contract.dates[legs.PREMIUM_END] = contract.dates[legs.COUNTED_PREMIUM_END] = end
    _set_end(contract, risk_class, end, end)


@inlined
def _set_lives(contract: Contract, terms: ContractTerms, product: LegsOfProduct) -> None:
    contract.has_second_life, contract.covers_care = terms.has_second_life > 0, product.covers_care
    has_guarantee = terms.guarantee_years > 0
    arrangement, last_part = statuses.ONE_LIFE, statuses.GUARANTEED * has_guarantee
    contract.cover_count = 0
    if terms.sums_given >> legs.FIRST_COVER_SUM:
        statuses.arrange_covers(contract, terms.sums_given >> legs.FIRST_COVER_SUM)
        arrangement, last_part = statuses.COVERS, statuses.DEATHS + contract.cover_count
    elif product.covers_care:
        arrangement, last_part = statuses.CARE, statuses.IN_CARE
    elif terms.reversion:
        arrangement = statuses.REVERSION
        last_part = statuses.WIDOWED if has_guarantee else statuses.BOTH
    elif contract.has_second_life:
        is_joint = terms.life_status != LifeStatus.last_survivor
        arrangement = statuses.JOINT if is_joint else statuses.LAST_SURVIVOR
        last_part = statuses.BOTH
    if arrangement != contract.arrangement or terms.reversion != contract.reversion:
        statuses.arrange_lives(contract, arrangement, terms.reversion)
    contract.parts, contract.has_guarantee = last_part + 1, has_guarantee
    contract.has_levels = has_guarantee or contract.has_second_life
    contract.levels = contract.parts if contract.has_levels else 1
    is_on_one_life = not (contract.has_second_life or product.covers_care)
    contract.takes_yearly_steps = is_on_one_life and terms.is_linear > 0


@inlined
def _set_benefits(
    contract: Contract, terms: ContractTerms, product: LegsOfProduct, risk_class: PackedClass
) -> None:
    contract.sums_given = terms.sums_given
    has_own_timing = terms.claim_timing != NONE and not product.has_account
    contract.claim_timing = terms.claim_timing if has_own_timing else product.claim_timing
    contract.in_arrears = terms.payment_timing == PaymentTiming.arrears
    contract.payment_step = _months_apart(min(12, terms.payment_frequency))
    contract.issue_month = terms.issue_month
    contract.extra_payment_months = risk_class.extra_payment_months * (
        terms.payment_frequency == 14
    )
    contract.benefit_profile = terms.benefit_profile
    contract.premium_profile = terms.premium_profile
    contract.death_benefit_profile = terms.death_benefit_profile

    rate, start = terms.growth_rate, contract.cover_start
    contract.is_loan = not math.isnan(terms.loan_rate)
    contract.grows_linearly = terms.growth_type == GrowthType.linear
    contract.growth = rate
    contract.growth_from, contract.growth_step = start, 12
    contract.benefit_changes_every = 12 * (terms.benefit_profile > 0)
    if contract.is_loan:
        contract.loan_log, contract.benefit_changes_every = math.log1p(terms.loan_rate / 12), 1
        contract.growth_step = 1
    elif rate or terms.stabilised_after_years:
        contract.growth_step = _months_apart(terms.growth_steps)
        contract.benefit_changes_every = max(1, contract.growth_step)
        if terms.growth_month:
            # A year before the first rise, which is in the first such month after the start.
            wait = (terms.growth_month - 1 - (contract.issue_month + start + 1)) % 12
            contract.growth_from = start + 1 + wait - 12
            contract.benefit_changes_every = 1 if terms.benefit_profile else 12


@inlined
def _months_apart(frequency: int) -> int:
    return whole_periods(12, frequency) if frequency else 0


@compiled
def add_profiles(contract: Contract, profiles: Records[Profile]) -> None:
    for code, row in (
        (contract.benefit_profile, multiples.BENEFIT_PROFILE),
        (contract.death_benefit_profile, multiples.DEATH_BENEFIT_PROFILE),
        (contract.premium_profile, multiples.PREMIUM_PROFILE),
    ):
        for at in lanes_over(0, contract.years + 1 if code else 0):
            store(contract.rows, row + at, load(profiles[code].multiples, at))


@compiled
def current_benefit_multiple(contract: Contract, today: float) -> float:
    """The benefit's multiple in the middle of today's policy month, or the nearest with cover."""
    month = min(max(math.floor(today), contract.cover_start), contract.cover_end - 1)
    return multiples.benefit_multiple(contract, month + 0.5)


@inlined
def current_premium_multiple(contract: Contract, today: float) -> float:
    """The premium's multiple in today's policy year, or the nearest year with premiums."""
    month = min(max(0.0, today), contract.dates[legs.PREMIUM_END] - 1e-9)
    year = year_of(month)
    reading = multiples.read_multiple(contract, legs.AS_PREMIUM, year, month - 12 * year)
    return float(multiples.multiples(contract, reading, 0)[0])


@inlined
def add_extra_refund(contract: Contract, refund: int) -> None:
    """Give its dates to a balance or a bonus, once the tariff has fixed its amount."""
    dates = contract.dates
    if refund == Refund.premiums_and_balance or refund == Refund.cash:
        dates[legs.BALANCE_END] = dates[legs.END]
    elif refund == Refund.premiums_and_bonus_at_start:
        dates[legs.BONUS_DATE] = dates[legs.START]
    else:
        dates[legs.BONUS_DATE] = min(dates[legs.PREMIUM_END], dates[legs.START])

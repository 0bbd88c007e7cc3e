"""The one representation of a contract: each product is a choice of legs and of their years.

Years count from issue, and a leg runs over `start <= year < end`. Times are in months.
"""

import math

from vitalicia.numerics.compiled import Record, compiled, inlined, record
from vitalicia.numerics.powers import power
from vitalicia.schemas.columns import (
    ClaimTiming,
    GrowthType,
    PaymentTiming,
    PremiumType,
    Product,
    Refund,
    Status,
)
from vitalicia.valuation.contracts.terms import NONE

CONTRACT = record(
    today="f8",
    now="f8",
    priced_at="i8",
    start="i8",
    end="i8",
    lapse_end="i8",
    # The benefit and its growth; `step` is in months, 0 if continuous.
    benefit="f8",
    growth="f8",
    growth_from="i8",
    growth_step="i8",
    grows_linearly="?",
    # Payments on survival.
    pays_annuity="?",
    in_advance="?",
    payment_step="i8",
    guarantee_end="i8",
    reversion="f8",
    pays_at_maturity="?",
    maturity_benefit="f8",
    bonus="f8",
    bonus_year="i8",
    # Payments on death.
    pays_on_death="?",
    pays_again_at_maturity="?",
    claim_timing="i8",
    refund_end="i8",
    balance="f8",
    # Premiums, per unit of the first year's.
    premium_end="i8",
    premium_step="i8",
    premium_growth="f8",
    # From year `frozen_from` the premium stays put and the benefit grows at `frozen_growth`.
    frozen_from="i8",
    frozen_growth="f8",
    # The lives.
    first_death="?",
    covers_care="?",
    table_ends=("f8", 6),  # for continuous payments: where survival may end abruptly
)
NEVER = 1000


@inlined
def status_of(terms: Record) -> Status:
    if terms.now < 0:
        return Status.not_started
    if terms.term_years != NONE and terms.now > 12 * (terms.deferral_years + terms.term_years):
        return Status.expired
    return Status.in_force


@compiled
def draw_up(contract: Record, terms: Record, lifetime: int) -> None:
    """Turn a policy's terms into legs. After `lifetime` years, no table has anyone left."""
    product = terms.product
    in_force = status_of(terms) == Status.in_force
    _set_years(contract, terms, lifetime)
    contract.today = terms.today if in_force else 12 * contract.priced_at
    contract.now = terms.now if in_force else contract.today

    contract.benefit = terms.benefit
    contract.growth = terms.growth_rate
    contract.growth_step = _months_apart(terms.growth_steps) if terms.growth_rate else 12
    contract.grows_linearly = terms.growth_type == GrowthType.linear and terms.growth_rate != 0

    contract.covers_care = product == Product.care_annuity
    contract.pays_annuity = product == Product.annuity or contract.covers_care
    contract.in_advance = terms.payment_timing == PaymentTiming.advance
    contract.payment_step = _months_apart(terms.payment_frequency)
    contract.guarantee_end = contract.start + terms.guarantee_years
    contract.reversion = terms.reversion
    contract.first_death = terms.sex_2 != NONE and not contract.pays_annuity

    contract.pays_at_maturity = Product.endowment <= product <= Product.double_endowment
    contract.maturity_benefit = terms.maturity_benefit
    contract.pays_on_death = not contract.pays_annuity and product != Product.pure_endowment
    contract.pays_again_at_maturity = product == Product.double_endowment
    usual_timing = ClaimTiming.mid_year if product == Product.funeral else ClaimTiming.end_of_year
    contract.claim_timing = usual_timing.value if terms.claim_timing == NONE else terms.claim_timing

    contract.premium_step = _months_apart(terms.premium_frequency)
    contract.premium_growth = terms.premium_growth
    # Pricing sets these, since they depend on the tariff.
    contract.balance = contract.bonus = 0.0
    contract.frozen_from, contract.frozen_growth = NEVER, 0.0


@inlined
def _set_years(contract: Record, terms: Record, lifetime: int) -> None:
    start = contract.growth_from = terms.deferral_years
    end = start + terms.term_years
    if terms.term_years == NONE:
        end = max(lifetime, start + terms.guarantee_years)
    contract.priced_at = 0
    # An annuity is bought, refunded and given up before its start; other contracts, to their end.
    saving_end = start if terms.product == Product.annuity else end
    contract.lapse_end = saving_end
    contract.refund_end = 0 if terms.refund == Refund.none else saving_end
    contract.premium_end = saving_end if terms.premium_years == NONE else terms.premium_years
    if terms.premium_type == PremiumType.single:
        contract.premium_end = 1
    elif terms.premium_type == PremiumType.natural:
        start = max(0, int(terms.today / 12))
        if terms.term_years != NONE:
            start = min(start, end - 1)
        end = start + 1
        contract.priced_at, contract.premium_end, contract.lapse_end = start, end, 0
    contract.start, contract.end = start, end
    contract.bonus_year = start
    if terms.refund == Refund.premiums_and_bonus_at_paid_up:
        contract.bonus_year = min(contract.premium_end, start)


@inlined
def _months_apart(frequency: int) -> int:
    return int(12 / frequency) if frequency else 0


@inlined
def year_of(time: float) -> int:
    return int(time / 12)


@inlined
def opening_benefit(contract: Record, year: int) -> float:
    """The benefit at the start of policy year `year`."""
    years = year - contract.growth_from
    if contract.grows_linearly:
        return float(contract.benefit * max(0.0, 1 + contract.growth * years))
    frozen = max(0, year + 1 - contract.frozen_from)
    grown = power(1 + contract.growth, years - frozen) * power(1 + contract.frozen_growth, frozen)
    return float(contract.benefit * grown)


@compiled
def benefit_within_year(contract: Record, year: int, months: float) -> float:
    """The benefit `months` into that year, with growth rounded down to its step."""
    step, opening = contract.growth_step, opening_benefit(contract, year)
    years = (int(months / step) * step if step else months) / 12
    if contract.grows_linearly or not years:
        return float(max(0.0, opening + contract.benefit * contract.growth * years))
    return opening * math.exp(math.log1p(contract.growth) * years)


@inlined
def capital_at_maturity(contract: Record) -> float:
    if contract.maturity_benefit >= 0:  # not NaN
        return float(contract.maturity_benefit)
    return benefit_within_year(contract, contract.end - 1, 11.5)


@inlined
def premium_in_year(contract: Record, year: int) -> float:
    grown_years = min(year, contract.frozen_from - 1) - contract.priced_at
    return power(1 + contract.premium_growth, grown_years if contract.premium_growth else 0)

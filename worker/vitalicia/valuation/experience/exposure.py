"""The compiled loop: each life followed through its years of age, policy years and calendar years.

Sums are added a row at a time, in the portfolio's order, so no batch size can move them.
"""

import math
from typing import NamedTuple

from vitalicia.arrays import Floats, Integers, Mask
from vitalicia.numerics.compiled import compiled, entry_point, inlined
from vitalicia.numerics.records import Record, Records
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.schemas.columns import ExitCause, PremiumType
from vitalicia.valuation.basis.classes import FIRST_ORDER, SECOND_ORDER, PackedBasis
from vitalicia.valuation.basis.lives import fill_life, place_life
from vitalicia.valuation.basis.survival import TABULATED, Life, known_alive, survival_to
from vitalicia.valuation.contracts.drawing_up import draw_up
from vitalicia.valuation.contracts.legs import Contract
from vitalicia.valuation.contracts.terms.policy_terms import ContractTerms
from vitalicia.valuation.outcome import Fault
from vitalicia.valuation.years import year_of

# The last axis of the sums. Those by amounts follow at BY_AMOUNTS, in the same order, and the
# expected deaths and the squares have one place for each order of table.
EXPOSURE, DEATHS, EXPECTED_DEATHS, BY_AMOUNTS, SQUARED_AMOUNTS = 0, 1, 2, 4, 8
# These are kept by policy year alone.
LAPSES, LAPSE_EXPOSURE, LAPSES_IN_CUT_YEARS, LAPSES_NOT_MODELLED = 10, 11, 12, 13
EXPOSURE_LEFT_OUT, DEATHS_LEFT_OUT, MEASURES = 14, 15, 16
RATE_BANDS = 1024


class Observed(Record):
    """What is seen of one row. Times and ages are in months, and times count from issue."""

    product: int
    risk_class: int
    cover: int
    sex: int
    age: int
    birth_year: int
    issue_day: int  # its row of `Observations.year_starts`
    exit_cause: int  # NONE unless the exit counts
    exit_year: int  # from the period's first calendar year
    start: float
    stop: float
    cover_start: int
    end: float  # of cover
    policy_count: float
    benefit: float
    mortality_factor: float


class Observations(NamedTuple):
    rows: Records[Observed]
    wanted: Mask
    year_starts: Floats  # by issue day: when the period's calendar years begin, and the last ends
    faults: Integers


class Scratch(NamedTuple):
    """Records that each row fills afresh."""

    lives: Records[Life]  # by order of table
    terms: Records[ContractTerms]
    contracts: Records[Contract]


class ExposureSums(NamedTuple):
    by_age: Floats  # by class, cover, sex, age, calendar year and measure
    by_policy_year: Floats  # by class, cover, sex, policy year from 0 and measure
    # By class, sex and narrow band of second-order q: exposure times `mortality_factor`, and
    # expected deaths. They give the deaths that any multiple of q would expect.
    by_rate: Floats


@entry_point
def add_exposures(
    seen: Observations, basis: PackedBasis, scratch: Scratch, sums: ExposureSums
) -> None:
    lives = scratch.lives
    for row in range(len(seen.wanted)):
        if not seen.wanted[row]:
            continue
        policy = seen.rows[row]
        fault = _place_on_tables(policy, basis, lives)
        seen.faults[row] = fault.value
        if fault == Fault.none:
            year_starts = seen.year_starts[policy.issue_day]
            _expose(policy, year_starts, lives, sums)
            _count_lapses(policy, year_starts[-1], _lapse_end(policy, basis, scratch), sums)
            if policy.exit_cause == ExitCause.death:
                _add_death(policy, lives, sums)


@inlined
def _place_on_tables(policy: Observed, basis: PackedBasis, lives: Records[Life]) -> Fault:
    years = min(MAX_AGE, year_of(policy.stop) + 1)
    for order in (FIRST_ORDER, SECOND_ORDER):
        life, table = lives[order], basis.classes[policy.risk_class].tables[order]
        fault = place_life(life, table, basis.cohorts, policy.sex, policy.age, policy.birth_year)
        if fault != Fault.none:
            return fault
        life.factor = 1.0
        fill_life(life, table, basis.cohorts, years)
    return Fault.none


@compiled
def _yearly_rate(life: Life, year: int) -> float:
    """q in that year of age, counted from the whole age at issue."""
    if life.whole_age + year >= min(life.end_age, MAX_AGE):
        return 1.0
    if life.formula.law == TABULATED:
        return float(life.rates[year])
    birthday = 12.0 * year - life.months_past_birthday
    return 1 - survival_to(life, birthday + 12) if known_alive(life, birthday) else 1.0


@inlined
def _expose(
    policy: Observed, year_starts: Floats, lives: Records[Life], sums: ExposureSums
) -> None:
    by_age = sums.by_age[policy.risk_class, policy.cover, policy.sex]
    by_policy_year = sums.by_policy_year[policy.risk_class, policy.cover, policy.sex]
    time, calendar_year, past_birthday = policy.start, 0, policy.age % 12
    while time < policy.stop:
        year = year_of(past_birthday + time)
        birthday = min(policy.stop, 12.0 * (year + 1) - past_birthday)
        first_q = _yearly_rate(lives[FIRST_ORDER], year)
        second_q = _yearly_rate(lives[SECOND_ORDER], year)
        is_left_out = max(first_q, second_q) >= 1
        first = second = 0.0
        if not is_left_out:
            first = -math.log1p(-first_q) * policy.mortality_factor
            second = -math.log1p(-second_q) * policy.mortality_factor
            band = sums.by_rate[
                policy.risk_class, policy.sex, int(math.sqrt(max(0.0, second_q)) * (RATE_BANDS - 1))
            ]
            exposure = policy.policy_count * (birthday - time) / 12
            band[0] += exposure * policy.mortality_factor
            band[1] += exposure * second
        while time < birthday:
            while year_starts[calendar_year + 1] <= time:
                calendar_year += 1
            policy_year = year_of(time)
            until = min(birthday, 12.0 * (policy_year + 1), year_starts[calendar_year + 1])
            exposure = policy.policy_count * (until - time) / 12
            if is_left_out:
                by_policy_year[policy_year, EXPOSURE_LEFT_OUT] += exposure
            else:
                cell = by_age[policy.age // 12 + year, calendar_year]
                _add_expected(cell, exposure, policy.benefit, first, second)
                _add_expected(by_policy_year[policy_year], exposure, policy.benefit, first, second)
            time = until


@inlined
def _add_expected(
    cell: Floats, exposure: float, benefit: float, first: float, second: float
) -> None:
    """`first` and `second` are the forces of mortality on the two orders of table."""
    _add_weighted(cell, EXPOSURE, exposure, benefit)
    for order, force in ((FIRST_ORDER, first), (SECOND_ORDER, second)):
        _add_weighted(cell, EXPECTED_DEATHS + order, exposure * force, benefit)
        cell[SQUARED_AMOUNTS + order] += exposure * force * benefit * benefit


@inlined
def _add_weighted(cell: Floats, measure: int, value: float, benefit: float) -> None:
    cell[measure] += value
    cell[BY_AMOUNTS + measure] += value * benefit


@inlined
def _add_death(policy: Observed, lives: Records[Life], sums: ExposureSums) -> None:
    time = min(policy.stop, policy.end - 1)  # the day that cover ends belongs to its last month
    year = year_of(policy.age % 12 + time)
    in_year = sums.by_policy_year[policy.risk_class, policy.cover, policy.sex, year_of(time)]
    if max(_yearly_rate(lives[FIRST_ORDER], year), _yearly_rate(lives[SECOND_ORDER], year)) >= 1:
        in_year[DEATHS_LEFT_OUT] += policy.policy_count
        return
    age = policy.age // 12 + year
    at_age = sums.by_age[policy.risk_class, policy.cover, policy.sex, age, policy.exit_year]
    _add_weighted(at_age, DEATHS, policy.policy_count, policy.benefit)
    _add_weighted(in_year, DEATHS, policy.policy_count, policy.benefit)


@inlined
def _lapse_end(policy: Observed, basis: PackedBasis, scratch: Scratch) -> int:
    """A valuation lets the policy lapse at the anniversaries before this month."""
    terms, contract = scratch.terms[0], scratch.contracts[0]
    terms.start, terms.end = (
        policy.cover_start,
        policy.end if math.isfinite(policy.end) else math.nan,
    )
    # A natural policy can lapse at each renewal, which is when a level one can.
    terms.premium_type = PremiumType.level.value
    terms.lifetime = 12 * (year_of(policy.stop) + 2)  # the life was seen, whatever its table says
    draw_up(contract, terms, basis.products[policy.product], basis.classes[policy.risk_class])
    return contract.surrender_end


@inlined
def _count_lapses(policy: Observed, period_end: float, lapse_end: int, sums: ExposureSums) -> None:
    """A year's exposure is its lapses, and the policies that stay past its closing anniversary."""
    by_policy_year = sums.by_policy_year[policy.risk_class, policy.cover, policy.sex]
    first_whole_year = math.ceil(policy.start / 12)
    # The year in which the policy is last seen; an anniversary belongs to the year that it closes.
    last_year = max(1, math.ceil(policy.stop / 12)) - 1
    for year in range(first_whole_year, last_year):
        if 12 * (year + 1) < lapse_end:
            by_policy_year[year, LAPSE_EXPOSURE] += policy.policy_count
    if policy.exit_cause == ExitCause.lapse:
        in_year, closes = by_policy_year[last_year], 12 * (last_year + 1)
        if closes >= lapse_end:
            in_year[LAPSES_NOT_MODELLED] += policy.policy_count
        elif last_year < first_whole_year or closes >= period_end:
            in_year[LAPSES_IN_CUT_YEARS] += policy.policy_count
        else:
            in_year[LAPSES] += policy.policy_count
            in_year[LAPSE_EXPOSURE] += policy.policy_count

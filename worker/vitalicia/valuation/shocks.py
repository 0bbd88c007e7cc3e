"""Solvency II life shocks: Delegated Regulation (EU) 2015/35, articles 137 to 143."""

from vitalicia.numerics.compiled import Record, compiled, constructor, inlined
from vitalicia.valuation.chances import Lives
from vitalicia.valuation.contract import year_of
from vitalicia.valuation.lapses import EXPECTED, FEWER, MORE, cost_of_lapses
from vitalicia.valuation.lives import Life, shock_rates, survivors_at
from vitalicia.valuation.reserves import Footing, best_estimate
from vitalicia.valuation.values import Prices, roll_back

MORTALITY, LONGEVITY, CATASTROPHE = 1.15, 0.8, 0.0015
EXPENSE, EXPENSE_INFLATION, MASS_LAPSE = 1.1, 0.01, 0.4

# Keys of shocked lives, beyond those of any table.
_SHOCKED = 1 << 40


@compiled
def apply_shocks(
    work: Record, risk_class: Record, best: Footing, surrender_value: float, outcome: Record
) -> None:
    """It leaves the unshocked years in the workspace."""
    contract, prices = work.contract, best.prices
    mortality = _with_rates_times(work, risk_class, best, MORTALITY, _SHOCKED)
    longevity = _with_rates_times(work, risk_class, best, LONGEVITY, _SHOCKED + 1)
    first, second = _struck(best.lives.first), _struck(best.lives.second)
    catastrophe = _with_lives(work, risk_class, best, first, second, _SHOCKED + 2)
    base = best_estimate(work, risk_class, best)
    outcome.scr_mortality = max(0.0, mortality - base)
    outcome.scr_longevity = max(0.0, longevity - base)
    outcome.scr_catastrophe = max(0.0, catastrophe - base)
    if risk_class.has_lapses and contract.now < 12 * contract.lapse_end:
        expected = cost_of_lapses(work, risk_class, EXPECTED)
        outcome.scr_lapse_up = max(0.0, cost_of_lapses(work, risk_class, MORE) - expected)
        outcome.scr_lapse_down = max(0.0, cost_of_lapses(work, risk_class, FEWER) - expected)
        paid = max(risk_class.surrender_share * outcome.contractual_reserve, surrender_value)
        outcome.scr_lapse_mass = MASS_LAPSE * max(0.0, paid - outcome.best_estimate_reserve)
    if prices.expense:
        expense, inflation = EXPENSE * prices.expense, prices.inflation + EXPENSE_INFLATION
        dearer = Prices(prices.refunded, prices.received, prices.commission, expense, inflation)
        shocked = roll_back(work.years, dearer, contract.today, work.remaining)
        outcome.scr_expense = max(0.0, shocked + cost_of_lapses(work, risk_class, EXPECTED) - base)


@inlined
def _with_lives(
    work: Record, risk_class: Record, best: Footing, first: Life, second: Life, key: int
) -> float:
    lives = Lives(first, second, best.lives.care, best.lives.in_care, key)
    return best_estimate(work, risk_class, Footing(lives, best.discounting, best.prices))


@compiled
def _with_rates_times(
    work: Record, risk_class: Record, best: Footing, multiple: float, key: int
) -> float:
    first, second = best.lives.first, best.lives.second
    first_scale, second_scale = _shock_life(first, multiple, work.shocked[0]), 1.0
    if work.contract.first_death or work.contract.reversion:
        second_scale = _shock_life(second, multiple, work.shocked[1])
    first = Life(work.shocked[0], first.age, first.factor, first.since, first_scale, 0.0)
    second = Life(work.shocked[1], second.age, second.factor, second.since, second_scale, 0.0)
    return _with_lives(work, risk_class, best, first, second, key)


@inlined
def _shock_life(life: Life, multiple: float, shocked: Record) -> float:
    """Fill `shocked`, and return the life's scale on it."""
    shock_rates(life.cohort, year_of(life.age + life.since), multiple, shocked)
    return 1 / survivors_at(shocked, life.age + life.since)


@constructor
def _struck(life: Life) -> Life:
    return Life(life.cohort, life.age, life.factor, life.since, life.scale, _toll(life))


@inlined
def _toll(life: Life) -> float:
    one_year = survivors_at(life.cohort, life.age + life.since + 12) * life.scale
    # Where death within the year is certain, there is nobody to add.
    return min(1.0, CATASTROPHE / one_year) if one_year > 0 else 0.0

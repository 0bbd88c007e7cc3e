"""A life on a table or a law: its yearly rates, and its survival from a given time."""

import math

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import (
    WIDTH,
    Lanes,
    counting,
    lanes_over,
    larger,
    load,
    preceded,
    repeated,
    running_product,
    smaller,
    store,
    where,
)
from vitalicia.numerics.powers import exp, integral_of_exp, log1p_over, raise_to_power
from vitalicia.numerics.records import Place, Record, array
from vitalicia.valuation.years import TWELFTH, WIDE, YEARS, lanes_start, year_of

TABULATED, GOMPERTZ_MAKEHAM, MAKEHAM_BEARD, DE_MOIVRE = range(4)
_LAST_LANES = YEARS - WIDTH  # of a cohort's rates: all are 1


class Cohort(Record):
    """Yearly q by age for one sex and one year of birth, or one age at issue."""

    rates: Floats = array(YEARS)
    end_age: int  # nobody is alive from it on; 0 where a select table lacks the age at issue
    oldest_at_issue: int  # which may be lower: select multiples can carry a life further


class PackedLaw(Record):
    law: int
    omega: float
    a: float
    b: float
    c: float
    k: float


class MortalityTable(Record):
    """A table has its cohorts at first_cohort + sex · by_sex + year · by_year + age · by_age."""

    select: Floats = array(WIDE)
    formula: PackedLaw
    has_select: bool
    male_share: float  # NaN unless the sexes are blended
    first_age: int
    last_age: int  # of those that have a cohort
    first_cohort: int
    by_sex: int
    by_year: int
    by_age: int


class Life(Record):
    """One life on one table, by year of age from that at issue. Times are months from issue."""

    rates: Floats = array(WIDE)
    survivors: Floats = array(WIDE)
    scratch: Floats = array(WIDTH)
    formula: PackedLaw
    sex: int
    age: int  # at issue, in months
    whole_age: int
    months_past_birthday: int
    cohort: Place
    male_cohort: Place
    end_age: int
    is_too_old: bool  # at issue
    factor: float
    since: float  # when the life is known to be alive
    scale: float  # 1 / the survivors then
    # What a shock multiplies the entry into care by: for twelve months, and afterwards.
    first_year_entry: float
    later_entry: float
    catastrophe: float  # the share of them that it takes, evenly over the next year


@inlined
def survive_on_table(
    life: Life, table: MortalityTable, own: Cohort, male: Cohort, years: int
) -> None:
    """Fill a life's rows for `years` from issue."""
    alive = repeated(1.0)
    for at in lanes_over(0, years + 1):
        alive = survive(life, at, rates_on_table(table, own, male, life.whole_age, at), alive)


@inlined
def rates_on_table(
    table: MortalityTable, own: Cohort, male: Cohort, issue_age: int, at: int
) -> Lanes:
    """The yearly rates `at` years from issue on. In a unisex table, `own` is the women's cohort."""
    age = min(issue_age + at, _LAST_LANES)
    rates = _selected(table, load(own.rates, age), at)
    if table.male_share >= 0:
        # Written so that two rates of 1 blend to exactly 1.
        rates += table.male_share * (_selected(table, load(male.rates, age), at) - rates)
    return rates


@inlined
def _selected(table: MortalityTable, rates: Lanes, at: int) -> Lanes:
    return smaller(1.0, rates * load(table.select, at)) if table.has_select else rates


@inlined
def survive(life: Life, at: int, rates: Lanes, alive: Lanes) -> Lanes:
    """Write these years' rates and the survivors at their start, and return those at their end."""
    through = running_product(1 - rates)
    store(life.rates, at, rates)
    store(life.survivors, at, alive * preceded(1.0, through))
    return alive * float(through[WIDTH - 1])


@inlined
def copy_law(own: PackedLaw, given: PackedLaw) -> None:
    own.omega, own.a, own.b, own.c, own.k = given.omega, given.a, given.b, given.c, given.k


@inlined
def present_year(life: Life) -> int:
    """The year of age, from that at issue, in which the life is known to be alive."""
    return year_of(life.months_past_birthday + life.since)


@inlined
def shocked_q(q: Lanes, multiple: float) -> Lanes:
    """Yearly q times a multiple, up to 1. A q of 1 stays 1."""
    return where(q < 1, smaller(1.0, multiple * q), 1.0)


@inlined
def copy_life(copy: Life, life: Life) -> None:
    """Copy who a life is, without its rows."""
    copy.formula.law, copy.sex, copy.factor = life.formula.law, life.sex, life.factor
    copy.age, copy.months_past_birthday = life.age, life.months_past_birthday
    copy.whole_age, copy.end_age, copy.since = life.whole_age, life.end_age, life.since
    copy.first_year_entry = copy.later_entry = 1.0
    if life.formula.law != TABULATED:
        copy_law(copy.formula, life.formula)


@compiled
def shock_rates(shocked: Life, life: Life, multiple: float, years: int) -> None:
    """Copy a life, with each q from its present age on times `multiple`."""
    copy_life(shocked, life)
    alive, present = repeated(1.0), present_year(life)
    for at in lanes_over(lanes_start(present), years + 1 if life.formula.law == TABULATED else 0):
        q = shocked_q(load(life.rates, at), multiple)
        alive = survive(shocked, at, where(counting(at) < present, 0.0, q), alive)
    known_alive(shocked, life.since)


@inlined
def disability_multiples(life: Life, first_year: float, later: float, year: int) -> Lanes:
    """What multiplies incidence in the years of age from this one on.

    `first_year` holds for twelve months, so the next year of age takes its share of it.
    """
    present = present_year(life)
    passed = (life.months_past_birthday + life.since) * TWELFTH - present
    years_on = counting(year - present)
    return later + (first_year - later) * where(years_on < 1, 1.0, where(years_on < 2, passed, 0.0))


@inlined
def known_alive(life: Life, time: float) -> bool:
    """Count survival from `time`, and return whether the table has anyone alive then."""
    alive = 1.0
    if life.age + time >= 12 * life.end_age:  # its rows may stop short of this
        alive = 0.0
    elif time or life.months_past_birthday or life.formula.law:
        alive = _survivors(life, time, 0)[0]
    life.since, life.scale, life.catastrophe = time, 1 / alive if alive > 0 else 0.0, 0.0
    return bool(alive > 0)


@inlined
def catastrophe_share(life: Life, extra_deaths: float) -> float:
    """The share of the lives that must be taken for so many more to die within a year."""
    one_year = _survivors(life, life.since + 12, 0)[0] * life.scale
    # Where death within the year is certain, there is nobody to add.
    return float(min(1.0, extra_deaths / one_year) if one_year > 0 else 0.0)


@inlined
def fill_from_table(
    row: Floats, place: int, life: Life, time: float, first: int, last: int
) -> None:
    """Fill in the survival on the table alone, without a mortality factor or a catastrophe."""
    scale, (whole, fraction) = life.scale, place_in_table(life, time)
    for at in lanes_over(first, last):
        store(row, place + at, scale * _interpolated(life, whole + at, fraction))


@inlined
def fill_survival(row: Floats, place: int, life: Life, time: float, first: int, last: int) -> None:
    """Give row[place + n] the probability of being alive n years after `time`, for these n."""
    if life.formula.law == TABULATED and life.factor == 1 and not life.catastrophe:
        fill_from_table(row, place, life, time, first, last)
    else:
        _fill_curved(row, place, life, time, first, last)


@compiled
def _fill_curved(row: Floats, place: int, life: Life, time: float, first: int, last: int) -> None:
    """Fill in a survival that is not linear within each year of age."""
    if life.formula.law == TABULATED:
        fill_from_table(row, place, life, time, first, last)
    else:
        for at in lanes_over(first, last):
            store(row, place + at, life.scale * _survivors(life, time, at))
    catastrophe, years_on = life.catastrophe, (time - life.since) / 12
    for at in lanes_over(first, last if catastrophe else 0):
        store(row, place + at, load(row, place + at) * spared(catastrophe, years_on + at))
    if life.factor != 1:
        raise_to_power(row, place + first, place + last, life.factor)


@compiled
def survival_to(life: Life, time: float) -> float:
    fill_survival(life.scratch, 0, life, time, 0, 1)
    return float(life.scratch[0])


@inlined
def survival_before_factor(life: Life, time: float, at: int) -> Lanes:
    probability = life.scale * _survivors(life, time, at)
    if life.catastrophe:
        probability *= spared(life.catastrophe, (time - life.since) / 12 + at)
    return probability


@inlined
def spared(catastrophe: float, years_on: float) -> Lanes:
    """The share of lives that a catastrophe has not taken, so many years after it began."""
    return 1 - smaller(1.0, larger(0.0, counting(years_on))) * catastrophe


@inlined
def _survivors(life: Life, time: float, at: int) -> Lanes:
    if life.formula.law != TABULATED:
        return _survivors_by_law(life.formula, counting(at) + (life.age + time) / 12)
    whole, fraction = place_in_table(life, time)
    return _interpolated(life, whole + at, fraction)


@inlined
def place_in_table(life: Life, time: float) -> tuple[int, float]:
    age = (life.months_past_birthday + time) * TWELFTH
    return int(age), age - int(age)


@inlined
def _interpolated(life: Life, year: int, fraction: float) -> Lanes:
    before = load(life.survivors, year)
    return before - fraction * (before - load(life.survivors, year + 1)) if fraction else before


@compiled
def _survivors_by_law(law: PackedLaw, ages: Lanes) -> Lanes:
    within = smaller(ages, law.omega)
    if law.law == DE_MOIVRE:
        return 1 - within / law.omega
    if law.law == GOMPERTZ_MAKEHAM:
        hazard = law.a * within + law.b * integral_of_exp(math.log(law.c), within)
    else:
        senescent = law.a * integral_of_exp(law.b, within) / (1 + law.k * law.a)
        hazard = law.c * within + senescent * log1p_over(law.k * law.b * senescent)
    return where(ages < law.omega, exp(-hazard), 0.0)

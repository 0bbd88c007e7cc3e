"""A policy's lives, found on the tables of its class."""

from vitalicia.arrays import Floats, Integers
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.records import Record, Records, array
from vitalicia.schemas.basis import MOST_COVERS
from vitalicia.schemas.columns import Sex
from vitalicia.valuation.basis.care import YearlyTransitions
from vitalicia.valuation.basis.survival import (
    TABULATED,
    Cohort,
    Life,
    MortalityTable,
    copy_law,
    known_alive,
    survive_on_table,
)
from vitalicia.valuation.contracts.dates import FIRST_YEAR
from vitalicia.valuation.outcome import Fault
from vitalicia.valuation.years import WIDE, whole_years

_FEMALE = Sex.F.value


class CoverRates(Record):
    """The rates of a contract's covers, in its order, by year of age from that at issue."""

    of_death: Floats = array(WIDE)  # the life's own rates are then those of leaving for any cause
    of_claim: Floats = array(MOST_COVERS, WIDE)
    ends_policy: Integers = array(MOST_COVERS, of=int)


class Insured(Record):
    """The lives of a contract on one table."""

    first: Life
    second: Life
    in_care: bool
    care_transitions: YearlyTransitions
    cover_rates: CoverRates


@inlined
def cohorts_of(table: MortalityTable, sex: int, issue_age: int, born: int) -> tuple[int, int]:
    """The places of a life's cohort, which on a unisex table is the women's, and of the men's."""
    male = table.first_cohort + (born - FIRST_YEAR) * table.by_year
    male += min(issue_age, table.last_age) * table.by_age
    return male + (_FEMALE if table.male_share >= 0 else sex) * table.by_sex, male


@inlined
def place_life(
    life: Life, table: MortalityTable, cohorts: Records[Cohort], sex: int, age: int, born: int
) -> Fault:
    """Find a life's cohort, or return why the table cannot take it."""
    if age < 12 * table.first_age:
        return Fault.too_young
    whole_age, male_share = whole_years(age), table.male_share
    life.sex, life.age, life.whole_age = sex, age, whole_age
    life.months_past_birthday, life.formula.law = age - 12 * whole_age, table.formula.law
    life.first_year_entry = life.later_entry = 1.0
    life.cohort, life.male_cohort = cohorts_of(table, sex, whole_age, born)
    own = cohorts[life.male_cohort if male_share == 1 else life.cohort]
    end_age, oldest = own.end_age, own.oldest_at_issue
    if male_share > 0:
        male = cohorts[life.male_cohort]
        end_age, oldest = max(end_age, male.end_age), max(oldest, male.oldest_at_issue)
    life.end_age, life.is_too_old = end_age, whole_age > oldest
    if not life.end_age:
        return Fault.no_select_rates
    return Fault.none


@compiled
def fill_life(life: Life, table: MortalityTable, cohorts: Records[Cohort], years: int) -> None:
    if table.formula.law == TABULATED:
        survive_on_table(life, table, cohorts[life.cohort], cohorts[life.male_cohort], years)
    else:
        copy_law(life.formula, table.formula)


@inlined
def check_alive(insured: Insured, has_second_life: bool, time: float) -> Fault:
    """Count the lives' survival from `time`, unless the table has nobody alive then."""
    if insured.first.is_too_old or not known_alive(insured.first, time):
        return Fault.too_old
    if has_second_life and (insured.second.is_too_old or not known_alive(insured.second, time)):
        return Fault.second_too_old
    return Fault.none

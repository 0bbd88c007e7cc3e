"""A policy's lives, found on the tables of its class."""

import math
from typing import NamedTuple

import numpy as np

from vitalicia.numerics.compiled import Record, constructor, inlined
from vitalicia.schemas.columns import Product
from vitalicia.valuation.chances import Lives
from vitalicia.valuation.contracts.dates import FIRST_YEAR
from vitalicia.valuation.contracts.terms import NONE
from vitalicia.valuation.lives import Life, survivors_at
from vitalicia.valuation.model import TABULATED, Model
from vitalicia.valuation.outcome import Fault


class ClassTable(NamedTuple):
    """The cohorts of both lives on one table. Without a second life, both are the first's."""

    first: Record
    second: Record
    care: Record
    key: int


@constructor
def table_of(model: Model, terms: Record, role: int) -> ClassTable:
    code = np.uint16(terms.risk_class)
    place = model.places[code, role]
    first = model.cohorts[_cohort_index(place, terms, False)]
    second = model.cohorts[_cohort_index(place, terms, terms.sex_2 != NONE)]
    return ClassTable(first, second, model.care[code, role], _key(place, terms, role))


@inlined
def _cohort_index(place: Record, terms: Record, second: bool) -> np.uint64:
    sex, born = (terms.sex_2, terms.birth_year_2) if second else (terms.sex, terms.birth_year)
    return np.uint64(place.first + sex * place.by_sex + (born - FIRST_YEAR) * place.by_year)


@inlined
def _key(place: Record, terms: Record, role: int) -> int:
    # With care, one table may go with two incidences.
    return role if terms.product == Product.care_annuity else int(place.first)


@constructor
def lives_at(table: ClassTable, terms: Record, time: float, in_care: bool) -> Lives:
    scale = 1 / survivors_at(table.first, terms.age + time)
    first = Life(table.first, float(terms.age), terms.mortality_factor, time, scale, 0.0)
    second = Life(table.second, float(terms.age_2), 1.0, time, _scale_2(table, terms, time), 0.0)
    return Lives(first, second, table.care, in_care, 2 * table.key + in_care)


@inlined
def _scale_2(table: ClassTable, terms: Record, time: float) -> float:
    return 1.0 if terms.sex_2 == NONE else 1 / survivors_at(table.second, terms.age_2 + time)


@inlined
def lifetime(terms: Record, a: ClassTable, b: ClassTable, c: ClassTable) -> int:
    """The years from issue after which none of the tables has anyone left."""
    years = max(a.first.end_age, b.first.end_age, c.first.end_age) - terms.age // 12
    if terms.sex_2 == NONE:
        return int(years)
    end_age = max(a.second.end_age, b.second.end_age, c.second.end_age)
    return int(max(years, end_age - terms.age_2 // 12))


@inlined
def note_table_ends(contract: Record, terms: Record, role: int, table: ClassTable) -> None:
    bent = terms.mortality_factor != 1 or contract.covers_care
    contract.table_ends[role] = _abrupt_end(table.first, bent) - terms.age
    second = _abrupt_end(table.second, False) - terms.age_2
    contract.table_ends[3 + role] = math.inf if terms.sex_2 == NONE else second


@inlined
def _abrupt_end(cohort: Record, bent: bool) -> float:
    """Straight survivors reach the end of a table gently."""
    if cohort.law != TABULATED:
        return float(12 * cohort.omega)
    return 12.0 * cohort.end_age if bent else math.inf


@inlined
def check_youth(terms: Record, a: ClassTable, b: ClassTable, c: ClassTable) -> Fault:
    youngest = 12 * max(a.first.first_age, b.first.first_age, c.first.first_age)
    if terms.age < youngest:
        return Fault.too_young
    return Fault.second_too_young if terms.sex_2 != NONE and terms.age_2 < youngest else Fault.none


@inlined
def check_old_age(one: Lives, other: Lives) -> Fault:
    if math.isinf(one.first.scale + other.first.scale):
        return Fault.too_old
    return Fault.second_too_old if math.isinf(one.second.scale + other.second.scale) else Fault.none

"""How two tables, two curves or two files of incidence differ, in a sentence or two."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Literal

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.assumptions import INCIDENCE_COLUMNS, Curve, Incidence, Mortality, same_table
from vitalicia.language import N_, _, current_language, percent_sign, pgettext
from vitalicia.mortality.adjusted import AdjustedTable, adjusted
from vitalicia.mortality.life_table import LifeTable
from vitalicia.mortality.table import Table
from vitalicia.report.formats import SEXES, figure_of, share
from vitalicia.report.mortality import AGES, is_select, rates_in_year
from vitalicia.report.settings import CURVE_TERMS, Source, listed_multiples
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.schemas.columns import Sex
from vitalicia.valuation.contracts.dates import FIRST_YEAR

EXPECTANCY_AT = 65
_SEX_CODES: tuple[Literal["M", "F"], ...] = ("M", "F")
_EXPECTANCY = N_("{sexes} {before:.2f} to {after:.2f}")
_EXPECTANCIES = N_("Life expectancy at {expectancy_at}: {expectancies}.")
_MULTIPLES = N_("The select multiples go from {before} to {after}.")
_DIFFERS = N_("{what} differs{whose} at {ages}")
_SPOT_RATE = N_("year {term}: {one} to {other}")


def how_they_differ(a: Source, b: Source, year: int, of_cover: bool = False) -> str:
    """The difference between two sources in words; empty if only their names differ."""
    return _described(a, b, year, of_cover, current_language())


@lru_cache(maxsize=16)  # classes and roles share their tables
def _described(a: Source, b: Source, year: int, of_cover: bool, language: str) -> str:
    """The cached description. `language` is the current one, and only keys the cache."""
    if isinstance(a, Mortality) and isinstance(b, Mortality):
        return "" if same_table(a, b) else _tables(a, b, year, of_cover)
    if isinstance(a, Curve) and isinstance(b, Curve):
        return " ".join(_curve_differences(a, b))
    assert isinstance(a, Incidence)
    assert isinstance(b, Incidence)
    return "" if a.to_csv() == b.to_csv() else _by_age(_("Incidence"), _forces(a), _forces(b))


def _tables(a: Mortality, b: Mortality, year: int, of_cover: bool) -> str:
    select = "".join(f" {sentence}" for sentence in _select_differences(a, b))
    a, b = _without_multiples(a), _without_multiples(b)
    one, other = (np.stack([rates_in_year(table, sex, year) for sex in Sex]) for table in (a, b))
    is_alike = np.array_equal(one, other, equal_nan=True)
    by_year = any(isinstance(table, Table) and table.is_generational for table in (a, b))
    if select and (same_table(a, b) or (is_alike and not by_year)):
        return _("The ultimate rates are the same.{select}", select=select)
    has_select = select or is_select(a) or is_select(b)
    what = (
        _("Ultimate mortality in {year}", year=year)
        if has_select
        else _("Mortality in {year}", year=year)
    )
    words, expectancies = _by_age(_("The rate of claims") if of_cover else what, one, other), []
    if is_alike and by_year:
        words += " " + _("Other years differ.")
    words += select
    for sex in () if of_cover else _SEX_CODES:
        before, after = _expectancy(a, sex, year), _expectancy(b, sex, year)
        if before > 0 and after > 0:
            expectancies.append(
                _(_EXPECTANCY, sexes=SEXES[sex].lower(), before=before, after=after)
            )
    if expectancies:
        words += " " + _(
            _EXPECTANCIES, expectancy_at=EXPECTANCY_AT, expectancies=", ".join(expectancies)
        )
    return words


def _select_differences(a: Mortality, b: Mortality) -> Iterator[str]:
    before, after = (table.select if isinstance(table, AdjustedTable) else () for table in (a, b))
    if before != after:
        yield _(_MULTIPLES, before=listed_multiples(before), after=listed_multiples(after))
    one, other = _select_rates(a), _select_rates(b)
    if bool(one) != bool(other):
        yield (
            _("Only the first has select rates.") if one else _("Only the second has select rates.")
        )
    elif ages := [age for age in sorted(one | other) if one.get(age) != other.get(age)]:
        yield _(
            "The select rates differ for lives that enter at {ages}.", ages=_ages(np.array(ages))
        )


def _select_rates(table: Mortality) -> dict[int, list[list[float]]]:
    """By age at issue and sex, the rates of the select period."""
    if not isinstance(table, Table):
        return {}
    ages, born = table.columns["age"].astype(int), np.array([FIRST_YEAR])
    return {
        age: [table.rates(sex, born, age)[0, ages[table.rows_of(age)]].tolist() for sex in Sex]
        for age in table.issue_ages
    }


def _without_multiples(table: Mortality) -> Mortality:
    if not isinstance(table, AdjustedTable):
        return table
    return adjusted(table.original, table.adjustment.model_copy(update={"select": None}))


def _expectancy(mortality: Mortality, sex: Literal["M", "F"], year: int) -> float:
    born = max(FIRST_YEAR, year - EXPECTANCY_AT)
    life = LifeTable(mortality, sex, born, issue_age="ultimate" if is_select(mortality) else None)
    with np.errstate(over="ignore", invalid="ignore"):
        return life.life_expectancy(EXPECTANCY_AT) if EXPECTANCY_AT in life.ages else 0


def _forces(incidence: Incidence) -> Floats:
    ages, *by_sex = (incidence.columns[name] for name in INCIDENCE_COLUMNS)
    return np.stack([np.interp(AGES, ages, forces, np.nan, np.nan) for forces in by_sex])


def _by_age(what: str, a: Floats, b: Floats) -> str:
    """Say where two arrays of rates by sex and age differ. NaN stands for no rate."""
    differs = np.abs(b - a) > 1e-12 * np.abs(a)
    if differs.any():
        sexes = [who.lower() for who, row in zip(SEXES.values(), differs, strict=True) if row.any()]
        whose = " " + _("for {sexes}", sexes=sexes[0]) if len(sexes) == 1 else ""
        words = _(_DIFFERS, what=what, whose=whose, ages=_ages(AGES[differs.any(axis=0)]))
        if (measured := differs & (a > 0)).any():
            words += _(", by {b}", b=_range(100 * (b[measured] / a[measured] - 1), percent_sign()))
    else:
        words = _("{what} is the same at every age that both have", what=what)
    covered = [_ages(AGES[~np.isnan(rates[0])]) for rates in (a, b)]
    if covered[0] == covered[1]:
        return f"{words}."
    return f"{words}. " + _("They cover {} and {}.").format(*covered)


def _ages(ages: Integers) -> str:
    if len(ages) <= 1:
        return _("age {ages}", ages=ages[0]) if len(ages) else _("no age")
    some = "" if len(ages) == ages[-1] - ages[0] + 1 else _("{count} of the", count=len(ages)) + " "
    return _("{some}ages {first}–{last}", some=some, first=ages[0], last=ages[-1])


def _curve_differences(a: Curve, b: Curve) -> Iterator[str]:
    if a.to_csv() != b.to_csv():
        yield _("Spot rates move by {} ({}).").format(*_moves(a, b))
    if a.basic and b.basic and a.basic.to_csv() != b.basic.to_csv():
        yield _("The basic curve's spot rates move by {} ({}).").format(*_moves(a.basic, b.basic))
    elif bool(a.basic) != bool(b.basic):
        yield (
            _("Only the first has a basic curve beneath it.")
            if a.basic
            else _("Only the second has a basic curve beneath it.")
        )


def _moves(a: Curve, b: Curve) -> tuple[str, str]:
    """The range of the changes in the spot rates, and a few examples, in words."""
    horizon = min(MAX_AGE, int(max(a.years[-1], b.years[-1], *CURVE_TERMS)))
    one, other = (curve.spot_rates_at(np.arange(1.0, horizon + 1)) for curve in (a, b))
    examples = "; ".join(
        _(_SPOT_RATE, term=term, one=share(one[term - 1], 1, 3), other=share(other[term - 1], 1, 3))
        for term in CURVE_TERMS
    )
    return _range(1e4 * (other - one), " " + _("bp")), examples


def _range(changes: Floats, unit: str) -> str:
    largest = np.abs(changes).max()
    decimals = 1 if largest >= 1 else 4
    low, high = (figure_of(n, decimals, signed=True) + unit for n in (changes.min(), changes.max()))
    return low if low == high else pgettext("changes", "{low} to {high}", low=low, high=high)

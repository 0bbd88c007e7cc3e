"""A table whose yearly q are multiplied by a factor, and by select multiples after issue."""

from dataclasses import dataclass, fields

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.language import _, localised, speaking
from vitalicia.mortality.table import Table
from vitalicia.schemas.basis import Adjustment, FactorBySex, Law
from vitalicia.schemas.columns import Sex


@dataclass(frozen=True, eq=False, kw_only=True)
class AdjustedTable(Table):
    """The table `original` with multiples of q. `rates` applies the factor, but not `select`."""

    original: Table
    factors: tuple[float, float]  # by Sex
    select: tuple[float, ...]

    def rates(self, sex: Sex, birth_years: Integers, issue_age: int | None = None) -> Floats:
        return np.minimum(1, self.uncapped_rates(sex, birth_years, issue_age))

    def uncapped_rates(self, sex: Sex, birth_years: Integers, issue_age: int | None) -> Floats:
        """q times the factor, before a select multiple. A q of 1 is infinite, to stay at 1."""
        rates = self.original.rates(sex, birth_years, issue_age)
        return np.where(rates < 1, rates * self.factors[sex], np.inf)

    @property
    def adjustment(self) -> Adjustment:
        male, female = self.factors
        factor = male if male == female else FactorBySex(M=male, F=female)
        return Adjustment(factor=factor, select=self.select or None)


def adjusted(table: Table, adjustment: Adjustment) -> Table:
    factor, select = adjustment.factor or 1.0, adjustment.select or ()
    male, female = (factor.M, factor.F) if isinstance(factor, FactorBySex) else (factor, factor)
    if male == female == 1 and not select:
        return table
    kept = {field.name: getattr(table, field.name) for field in fields(table)}
    with speaking("en"):  # since data files and JSON hold the name
        kept["name"] = _name(table, male, female, select)
    return AdjustedTable(**kept, original=table, factors=(male, female), select=select)


def name_in_words(table: Table | Law) -> str:
    """A table's name, with its factors and select multiples in the reader's language."""
    if isinstance(table, AdjustedTable):
        return _name(table.original, *table.factors, table.select)
    return table.name


def _name(table: Table, male: float, female: float, select: tuple[float, ...]) -> str:
    name = name_in_words(table)
    if male != female:
        name += _(" × {male:.15g} (men), {female:.15g} (women)", male=male, female=female)
    elif male != 1:
        name += " × " + localised(male, ".15g")
    if select:
        multiples = " ".join(localised(multiple, ".15g") for multiple in select)
        name += _(", select {multiples}", multiples=multiples)
    return name

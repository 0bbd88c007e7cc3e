"""One table's rates over another's, and one sex's rates given to both."""

import numpy as np

from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.mortality.building import rates_by_year, refuse_select, require_ages, with_rates
from vitalicia.mortality.series import Series
from vitalicia.mortality.table import ANY_BASE_YEAR, SEX_WORDS, Table
from vitalicia.schemas.columns import Sex


def rates_of_one_sex(table: Table, sex: Sex) -> Table:
    """The table in which both sexes have the rates and the improvement factors of `sex`."""
    table, own = with_rates(table), f"_{SEX_WORDS[sex]}"
    columns = {
        name: table.columns[name.replace("_female", "_male").replace("_male", own)]
        for name in table.columns
    }
    return Table(table.name, columns, table.base_year)


def ratio_of(table: Table, reference: Table, year: int | None, span: range | None) -> Series:
    """Each sex's q over the reference's in a calendar year, at the ages before either closes."""
    refuse_select(table, reference)
    first, last = max(table.first_age, reference.first_age), min(table.last_age, reference.last_age)
    ages, years = np.arange(first, max(first, last + 1) + 1), np.array([year or ANY_BASE_YEAR])
    q = np.array(
        [[rates_by_year(t, sex, ages, years)[:, 0] for sex in Sex] for t in (table, reference)]
    )
    # The last of these ages is beyond one of the tables, so there always is a q of 1.
    if not len(ages := ages[: (q == 1).any(axis=(0, 1)).argmax()]):
        raise InputError(_("the two tables have no age in common"))
    if span is not None:
        require_ages(span, first, int(ages[-1]))
        ages = np.array(span)
    above, below = q[:, :, ages - first]
    if not below.all():
        raise InputError(
            _(
                "table {name} has a q of 0 at age {age}; leave it out of {--ages}",
                name=reference.name,
                age=ages[below.min(axis=0).argmin()],
            )
        )
    return Series(ages, {SEX_WORDS[sex]: above[sex] / below[sex] for sex in Sex})

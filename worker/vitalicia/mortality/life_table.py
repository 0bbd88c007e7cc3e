"""Survival, life expectancy and commutation columns of one life on any table or law."""

from __future__ import annotations

import math
from numbers import Integral
from typing import TYPE_CHECKING, Literal, overload

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.mortality.building import IssueAge, for_issue_age
from vitalicia.mortality.table import Table, survivors
from vitalicia.schemas.basis import Law
from vitalicia.schemas.columns import PERCENTAGE_FROM, Sex

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd

    Numbers = Sequence[float] | Floats

RADIX = 100_000
CLAIM_DELAYS = {"end_of_year": 1, "mid_year": 0.5}  # in years from the start of the year of death


class LifeTable:
    """The mortality of one sex and, on a generational table, one year of birth.

    A select table needs `issue_age`: the age at issue, or "ultimate" for the ultimate rates alone.

    Ages and spans may be fractional, and may be arrays. Survivors are linear within each year of
    age on a table; a law is exact at every age, and nobody is alive from its `omega` on.

    >>> from vitalicia import life_table
    >>> life = life_table("PER2020_Ind_2ndo.orden", "F", birth_year=1960)
    >>> round(life.survival(65, 20), 4)
    0.8488
    >>> round(life.life_expectancy(65), 2)
    28.61
    """

    def __init__(
        self,
        mortality: Table | Law,
        sex: Literal["M", "F"],
        birth_year: int | None = None,
        *,
        issue_age: IssueAge | None = None,
    ) -> None:
        if sex not in ("M", "F"):
            raise InputError(_("sex must be 'M' or 'F', not {sex!r}", sex=sex))
        if birth_year is None:
            if isinstance(mortality, Table) and mortality.is_generational:
                raise InputError(
                    _("table {name} is generational: give a birth year", name=mortality.name)
                )
        elif not isinstance(birth_year, Integral) or not 1800 <= birth_year <= 2200:
            raise InputError(
                _(
                    "the birth year must be from 1800 to 2200, not {birth_year!r}",
                    birth_year=birth_year,
                )
            )
        self.mortality, self.sex, self.birth_year = mortality, sex, birth_year
        self.issue_age = issue_age
        if isinstance(mortality, Table):
            mortality = for_issue_age(mortality, issue_age)
        elif issue_age is not None:
            raise InputError(_("a law has no select rates, so an age at issue has no meaning"))
        if isinstance(mortality, Law):
            self.first_age, self._end = 0, mortality.omega
        else:
            self._survivors = survivors(mortality.rates(Sex[sex], np.array([birth_year or 0]))[0])
            self.first_age, self._end = mortality.first_age, int(np.argmin(self._survivors > 0))

    def __repr__(self) -> str:
        issued = "" if self.issue_age is None else f", issue_age={self.issue_age!r}"
        return (
            f"LifeTable({self.mortality.name}, {self.sex!r}, birth_year={self.birth_year}{issued})"
        )

    @property
    def ages(self) -> range:
        """The whole ages at which somebody is alive."""
        return range(self.first_age, math.ceil(self._end))

    @overload
    def survival(self, age: float, years: float = 1) -> float: ...
    @overload
    def survival(self, age: Numbers, years: float | Numbers = 1) -> Floats: ...
    @overload
    def survival(self, age: float, years: Numbers) -> Floats: ...
    def survival(self, age: float | Numbers, years: float | Numbers = 1) -> float | Floats:
        """The probability that a life aged `age` is alive `years` later.

        >>> from vitalicia import life_table
        >>> life = life_table({"law": "de_moivre", "omega": 100}, "M")
        >>> life.survival(60, [0, 10, 40]).tolist()
        [1.0, 0.75, 0.0]
        """
        return _plain(self._survival(age, years))

    @overload
    def death_probability(self, age: float, years: float = 1) -> float: ...
    @overload
    def death_probability(self, age: Numbers, years: float | Numbers = 1) -> Floats: ...
    @overload
    def death_probability(self, age: float, years: Numbers) -> Floats: ...
    def death_probability(self, age: float | Numbers, years: float | Numbers = 1) -> float | Floats:
        """The probability that a life aged `age` dies within `years`."""
        return _plain(1 - self._survival(age, years))

    @overload
    def life_expectancy(self, age: float, complete: bool = True) -> float: ...
    @overload
    def life_expectancy(self, age: Numbers, complete: bool = True) -> Floats: ...
    def life_expectancy(self, age: float | Numbers, complete: bool = True) -> float | Floats:
        """Years still to be lived; with `complete=False`, whole years only (curtate).

        >>> from vitalicia import life_table
        >>> life = life_table({"law": "de_moivre", "omega": 100}, "M")
        >>> round(life.life_expectancy(60), 9), round(life.life_expectancy(60, complete=False), 9)
        (20.0, 19.5)
        """
        ages = self._living(age)[..., None]
        if not complete:
            return _plain(self._survival(ages, np.arange(1.0, self._end + 1)).sum(axis=-1))
        # Survival is smooth between birthdays, so Gauss's rule is exact on each such stretch.
        edges = np.clip(np.arange(math.ceil(self._end) + 1), ages, self._end) - ages
        starts, widths = edges[..., :-1], np.diff(edges)
        nodes, weights = np.polynomial.legendre.leggauss(
            24 if isinstance(self.mortality, Law) else 1
        )
        areas = [
            weight / 2 * widths * self._survival(ages, starts + widths * (node + 1) / 2)
            for node, weight in zip(nodes, weights, strict=True)
        ]
        return _plain(np.sum(areas, axis=(0, -1)))

    def commutation(
        self,
        rate: float,
        *,
        growth: float = 0,
        claim_timing: Literal["end_of_year", "mid_year"] = "end_of_year",
        second: LifeTable | None = None,
        age_difference: int | None = None,
    ) -> pd.DataFrame:
        """Columns age, qx, lx, dx, Dx, Nx, Sx, Cx, Mx and Rx at the yearly interest `rate`.

        Dx = (1 + growth)^x · v^x · lx, and Cx = (1 + growth)^x · v^(x + h) · dx, where h is 1 or ½
        by `claim_timing`. lx is 100,000 in the first row. The rows are labelled by age.

        With a `second` life, lx counts the couples in which both are alive. `age_difference` is the
        second's age less this one's: by default that of their years of birth, or else 0.

        >>> from vitalicia import life_table
        >>> life = life_table({"law": "de_moivre", "omega": 100}, "M")
        >>> columns = life.commutation(0.0)
        >>> round(float(columns.Nx[60] / columns.Dx[60]), 9)  # a life annuity in advance
        20.5
        """
        import pandas as pd

        if not abs(rate) < PERCENTAGE_FROM["technical_rate"]:
            raise InputError(
                _("the rate {rate:g} is not a yearly interest rate (2% is 0.02)", rate=rate)
            )
        if not abs(growth) < PERCENTAGE_FROM["growth_rate"]:
            raise InputError(
                _("the growth {growth:g} is not a yearly rate (2% is 0.02)", growth=growth)
            )
        if claim_timing not in CLAIM_DELAYS:
            raise InputError(_("`claim_timing` must be end_of_year or mid_year"))
        lives = self._joined_by(second, age_difference)
        listed = range(
            max(life.ages.start - older for life, older in lives),
            min(life.ages.stop - older for life, older in lives),
        )
        if not listed:
            raise InputError(_("with this difference of age, the two are never alive together"))
        ages = np.array(listed, dtype=np.float64)
        px, lx = np.ones(len(ages)), np.full(len(ages), float(RADIX))
        for life, older in lives:
            px *= life.survival(ages + older)
            lx *= life.survival(listed[0] + older, ages - listed[0])
        dx = lx * (1 - px)
        columns = {"age": listed, "qx": 1 - px, "lx": lx, "dx": dx}
        for names, values in ("DNS", lx), ("CMR", dx / (1 + rate) ** CLAIM_DELAYS[claim_timing]):
            column = values * (1 + growth) ** ages * (1 + rate) ** -ages
            for name in names:
                columns[f"{name}x"] = column
                column = np.cumsum(column[::-1])[::-1]
        return pd.DataFrame(columns, index=listed)

    def _joined_by(
        self, second: LifeTable | None, older: int | None
    ) -> list[tuple[LifeTable, int]]:
        """This life and the second, each with the years by which it is older than this one."""
        if second is None:
            if older is not None:
                raise InputError(_("`age_difference` needs a second life"))
            return [(self, 0)]
        if not isinstance(second, LifeTable) or not isinstance(older, Integral | None):
            raise InputError(
                _("the second life must be a life table, and `age_difference` a whole number")
            )
        if older is None and self.birth_year and second.birth_year:
            older = self.birth_year - second.birth_year
        return [(self, 0), (second, int(older or 0))]

    def _survival(self, age: float | Numbers, years: float | Numbers) -> Floats:
        ages, spans = self._living(age), np.asarray(years, dtype=np.float64)
        if not np.all(spans >= 0):
            raise InputError(_("a span of years must be 0 or more"))
        later = np.minimum(ages + spans, self._end)
        if isinstance(self.mortality, Law):
            return np.where(later < self._end, _law_survival(self.mortality, ages, later), 0)
        return self._alive(later) / self._alive(ages)

    def _alive(self, ages: Floats) -> Floats:
        return np.interp(ages, np.arange(len(self._survivors)), self._survivors)

    def _living(self, age: float | Numbers) -> Floats:
        ages = np.asarray(age, dtype=np.float64)
        if len(outside := ages[~((ages >= self.first_age) & (ages < self._end))]):
            raise InputError(
                _(
                    "age {age:g} is outside {name}, which runs from {first_age} to under {end:g}",
                    age=outside[0],
                    name=self.mortality.name,
                    first_age=self.first_age,
                    end=self._end,
                )
            )
        return ages


def _law_survival(law: Law, age: Floats, later: Floats) -> Floats:
    if law.law == "de_moivre":
        return (law.omega - later) / (law.omega - age)
    a, b, c, k = (parameter or 0.0 for parameter in (law.a, law.b, law.c, law.k))
    # Both forces are constant + scale·e^(slope·x) / (1 + k·scale·e^(slope·x)).
    constant, scale, slope = (a, b, math.log(c)) if law.law == "gompertz_makeham" else (c, a, b)
    now = scale * np.exp(slope * age)
    return np.asarray(np.exp(-integrated_force(constant, now, slope, k, later - age)))


def integrated_force(
    constant: float, now: Floats, slope: float, k: float, span: Floats | float
) -> Floats:
    """∫ constant + now·e^(slope·t) / (1 + k·now·e^(slope·t)), from t = 0 to `span`."""
    if slope == 0:
        ageing = span * now / (1 + k * now)
    else:
        rise = now * np.expm1(slope * span) / (1 + k * now)
        ageing = (np.log1p(k * rise) / k if k else rise) / slope
    return np.asarray(constant * span + ageing)


def _plain(values: Floats) -> float | Floats:
    return values if values.ndim else float(values)

"""A mortality table in one of the five file shapes, and the yearly rates it implies."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.errors import InputError
from vitalicia.language import _, pgettext
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.schemas.columns import Sex

Shape = Literal["rates", "improving", "survivors", "projected", "select"]
SHAPES: dict[Shape, tuple[str, ...]] = {
    "rates": ("age", "q_male_per_mille", "q_female_per_mille"),
    "improving": ("age", "q_male_per_mille", "q_female_per_mille", "lambda_male", "lambda_female"),
    "survivors": ("age", "l_male", "l_female"),
    "projected": ("age", "year", "q_male", "q_female"),
    "select": ("issue_age", "age", "q_male", "q_female"),  # issue_age is NaN on the ultimate rows
}
SEX_WORDS = {Sex.M: "male", Sex.F: "female"}
ANY_BASE_YEAR = 2000  # for a table that is only written: its file does not hold the base year


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of a table file, as written. Creating one checks them."""

    name: str
    columns: dict[str, Floats]
    base_year: int | None = None
    is_unisex: bool = False  # its file has one column of rates, which both sexes share
    warnings: tuple[str, ...] = ()  # about how its file was read

    def __post_init__(self) -> None:
        self._check_ages()
        self._check_values()
        if self.shape == "improving" and self.base_year is None:
            raise self._error(_("it has improvement factors, so it needs a base_year"))
        if self.shape != "improving" and self.base_year is not None:
            raise self._error(_("it has no improvement factors, so a base_year has no meaning"))

    @property
    def shape(self) -> Shape:
        for shape, names in SHAPES.items():
            if set(names) == set(self.columns):
                return shape
        shapes = " | ".join(",".join(names) for names in SHAPES.values())
        raise self._error(
            _("its columns must be one of {shapes}; `tables import` converts others", shapes=shapes)
        )

    @property
    def first_age(self) -> int:
        return int(self.columns["age"].min())

    @property
    def last_age(self) -> int:
        return int(self.columns["age"].max())

    @property
    def is_generational(self) -> bool:
        return self.shape in ("improving", "projected")

    @property
    def worsens(self) -> bool:
        """Whether a sex's improvement factors are negative on the whole."""
        return any(v.sum() < 0 for name, v in self.columns.items() if name.startswith("lambda"))

    @property
    def issue_ages(self) -> tuple[int, ...]:
        """The ages at issue that have select rates, rising; none unless the table is select."""
        if self.shape != "select":
            return ()
        listed = self.columns["issue_age"]
        return tuple(int(age) for age in np.unique(listed[~np.isnan(listed)]))

    def rates(self, sex: Sex, birth_years: Integers, issue_age: int | None = None) -> Floats:
        """Yearly q by birth year and age, 0 to MAX_AGE: 0 below the table and 1 above it.

        A select table gives its ultimate rates, under the select rates of `issue_age` if that is
        given. In other tables the age at issue makes no difference.
        """
        rates = np.ones((len(birth_years), MAX_AGE + 1))
        if self.shape != "select":
            ages = np.arange(self.first_age, self.last_age + 1)
            rates[:, : self.first_age] = 0
            rates[:, ages] = self._listed_rates(SEX_WORDS[sex], birth_years[:, None] + ages)
            return rates
        ages, listed = self.columns["age"].astype(int), self.columns[f"q_{SEX_WORDS[sex]}"]
        rows = self.rows_of(None)
        rates[:, : ages[rows[0]]] = 0
        rates[:, ages[rows]] = listed[rows]
        if issue_age is not None:
            if not len(rows := self.rows_of(issue_age)):
                first, last = self.issue_ages[0], self.issue_ages[-1]
                raise self._error(
                    _(
                        "it has no select rates for the age at issue {issue_age}; its ages at "
                        "issue run from {first} to {last}",
                        issue_age=issue_age,
                        first=first,
                        last=last,
                    )
                )
            rates[:, ages[rows]] = listed[rows]
        return rates

    def q_column(self, sex: str) -> tuple[Floats, int]:
        """A sex's rates as they are listed, and the figure that stands there for certain death."""
        if f"q_{sex}" in self.columns:
            return self.columns[f"q_{sex}"], 1
        return self.columns[f"q_{sex}_per_mille"], 1000

    def rows_of(self, issue_age: int | None) -> Integers:
        """In a select table, the rows of one age at issue, or the ultimate rows."""
        listed = self.columns["issue_age"]
        return np.flatnonzero(np.isnan(listed) if issue_age is None else listed == issue_age)

    def to_csv(self) -> str:
        return columns_to_csv({name: self.columns[name] for name in SHAPES[self.shape]})

    def _listed_rates(self, sex: str, years: Integers) -> Floats:
        if self.shape == "survivors":
            alive = self.columns[f"l_{sex}"]
            deaths = alive - np.append(alive[1:], 0)
            return np.asarray(np.divide(deaths, alive, out=np.ones_like(alive), where=alive > 0))
        if self.shape == "projected":
            return self._nearest_year_rates(sex, years)
        rates = self.columns[f"q_{sex}_per_mille"] / 1000
        if self.base_year is None:
            return rates
        improvement = np.exp(-self.columns[f"lambda_{sex}"] * (years - self.base_year))
        return np.asarray(np.minimum(1, rates * improvement))

    def _nearest_year_rates(self, sex: str, years: Integers) -> Floats:
        rates = np.empty(years.shape)
        for index, age in enumerate(range(self.first_age, self.last_age + 1)):
            rows = np.flatnonzero(self.columns["age"] == age)
            rows = rows[np.argsort(self.columns["year"][rows])]
            listed = self.columns["year"][rows]
            nearest = np.searchsorted((listed[:-1] + listed[1:]) / 2, years[:, index])
            rates[:, index] = self.columns[f"q_{sex}"][rows[nearest]]
        return rates

    def _check_ages(self) -> None:
        projected = self.shape == "projected"
        ages = self.columns["age"]
        if not len(ages):
            raise self._error(_("it has no rows"))
        if not np.all((ages >= 0) & (ages < MAX_AGE) & (ages == np.floor(ages))):
            raise self._error(
                _("ages must be whole numbers from 0 to {oldest}", oldest=MAX_AGE - 1)
            )
        if self.shape == "select":
            self._check_select_ages()
            return
        if projected:
            years = self.columns["year"]
            if not np.all((years >= 1000) & (years < 3000) & (years == np.floor(years))):
                raise self._error(_("years must be whole numbers of four digits"))
            if len(np.unique(ages + 1000 * years)) < len(ages):
                raise self._error(_("an age appears twice in one year"))
            ages = np.unique(ages)
        self._check_steps(ages, pgettext("subject", "ages"))

    def _check_select_ages(self) -> None:
        ages, issued = self.columns["age"], self.columns["issue_age"]
        self._require(
            "issue_age", np.isnan(issued) | np.isin(issued, range(MAX_AGE)), _("is no age")
        )
        if not len(ultimate := ages[self.rows_of(None)]):
            raise self._error(_("it has no ultimate rates: those are rows with an empty issue_age"))
        if not self.issue_ages:
            raise self._error(_("it has no select rates: no row has an issue_age"))
        self._check_steps(ultimate, _("the ages of the ultimate rates"))
        for issue_age in self.issue_ages:
            own = ages[self.rows_of(issue_age)]
            self._check_steps(own, _("the ages of issue_age {issue_age}", issue_age=issue_age))
            if own[0] != issue_age:
                raise self._error(
                    _(
                        "the rates of issue_age {issue_age} begin at age {first:g}",
                        issue_age=issue_age,
                        first=own[0],
                    )
                )
            if own[-1] + 1 < ultimate[0]:
                raise self._error(
                    _(
                        "the rates of issue_age {issue_age} end at age {last:g}, but the ultimate "
                        "rates begin only at {first:g}",
                        issue_age=issue_age,
                        last=own[-1],
                        first=ultimate[0],
                    )
                )

    def _check_steps(self, ages: Floats, which: str) -> None:
        if len(steps := np.flatnonzero(np.diff(ages) != 1)):
            before, after = ages[steps[0] : steps[0] + 2]
            raise self._error(
                _(
                    "{which} must rise one by one, but {after:g} follows {before:g}",
                    which=which,
                    after=after,
                    before=before,
                )
            )

    def _check_values(self) -> None:
        for name, values in self.columns.items():
            if name.startswith("q_"):
                top = 1000 if name.endswith("per_mille") else 1
                self._require(
                    name, (values >= 0) & (values <= top), _("is not from 0 to {top}", top=top)
                )
            elif name.startswith("lambda_"):
                self._require(name, np.abs(values) < 0.25, _("is not a yearly factor (2% is 0.02)"))
            elif name.startswith("l_"):
                self._require(name, np.isfinite(values) & (values >= 0), _("is not a count"))
                self._require(name, values[:1] > 0, _("leaves nobody alive"))
                self._require(
                    name,
                    np.diff(values, prepend=values[0]) <= 0,
                    pgettext("a column of survivors", "rises"),
                )

    def _require(self, name: str, holds: np.ndarray, fault: str) -> None:
        if not holds.all():
            row = int(np.argmin(holds))
            age, value = self.columns["age"][row], self.columns[name][row]
            raise self._error(
                _(
                    "{name} at age {age:g} ({value:g}) {fault}",
                    name=name,
                    age=age,
                    value=value,
                    fault=fault,
                )
            )

    def _error(self, fault: str) -> InputError:
        return InputError(_("table {name}: {fault}", name=self.name, fault=fault))


def survivors(rates: Floats) -> Floats:
    """l by age from yearly q along the last axis, starting at 1 and one entry longer."""
    alive = np.ones((*rates.shape[:-1], rates.shape[-1] + 1))
    np.cumprod(1 - rates, axis=-1, out=alive[..., 1:])
    return alive


def columns_from_csv(text: str) -> dict[str, Floats]:
    """The columns of a file exactly as `columns_to_csv` writes them; others raise ValueError."""
    header, *lines = text.split()
    values = np.array([[cell or "nan" for cell in line.split(",")] for line in lines], np.float64)
    return dict(zip(header.split(","), values.T, strict=True))


def columns_to_csv(columns: dict[str, Floats]) -> str:
    """Numbers with the digits it takes to read them back exactly."""
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    lines = (",".join(map(_cell, row)) for row in rows)
    return "\n".join([",".join(columns), *lines]) + "\n"


def _cell(value: float) -> str:
    return "" if math.isnan(value) else repr(value).removesuffix(".0")

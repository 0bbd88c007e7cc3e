"""A mortality table in one of the four file shapes, and the yearly rates it implies."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.errors import InputError
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.schemas.columns import Sex

Shape = Literal["rates", "improving", "survivors", "projected"]
SHAPES: dict[Shape, tuple[str, ...]] = {
    "rates": ("age", "q_male_per_mille", "q_female_per_mille"),
    "improving": ("age", "q_male_per_mille", "q_female_per_mille", "lambda_male", "lambda_female"),
    "survivors": ("age", "l_male", "l_female"),
    "projected": ("age", "year", "q_male", "q_female"),
}
SEX_WORDS = {Sex.M: "male", Sex.F: "female"}


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of a table file, as written. Creating one checks them."""

    name: str
    columns: dict[str, Floats]
    base_year: int | None = None

    def __post_init__(self) -> None:
        self._check_ages()
        self._check_values()
        if self.shape == "improving" and self.base_year is None:
            raise self._error("it has improvement factors, so it needs a base_year")
        if self.shape != "improving" and self.base_year is not None:
            raise self._error("it has no improvement factors, so a base_year has no meaning")

    @property
    def shape(self) -> Shape:
        for shape, names in SHAPES.items():
            if set(names) == set(self.columns):
                return shape
        shapes = " | ".join(",".join(names) for names in SHAPES.values())
        raise self._error(f"its columns must be one of {shapes}; `tables import` converts others")

    @property
    def first_age(self) -> int:
        return int(self.columns["age"].min())

    @property
    def last_age(self) -> int:
        return int(self.columns["age"].max())

    @property
    def is_generational(self) -> bool:
        return self.shape in ("improving", "projected")

    def rates(self, sex: Sex, birth_years: Integers) -> Floats:
        """Yearly q by birth year and age, 0 to MAX_AGE: 0 below the table and 1 above it."""
        ages = np.arange(self.first_age, self.last_age + 1)
        rates = np.ones((len(birth_years), MAX_AGE + 1))
        rates[:, : self.first_age] = 0
        rates[:, ages] = self._listed_rates(SEX_WORDS[sex], birth_years[:, None] + ages)
        return rates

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
            raise self._error("it has no rows")
        if not np.all((ages >= 0) & (ages < MAX_AGE) & (ages == np.floor(ages))):
            raise self._error(f"ages must be whole numbers from 0 to {MAX_AGE - 1}")
        if projected:
            years = self.columns["year"]
            if not np.all((years >= 1000) & (years < 3000) & (years == np.floor(years))):
                raise self._error("years must be whole numbers of four digits")
            if len(np.unique(ages + 1000 * years)) < len(ages):
                raise self._error("an age appears twice in one year")
            ages = np.unique(ages)
        if len(steps := np.flatnonzero(np.diff(ages) != 1)):
            before, after = ages[steps[0] : steps[0] + 2]
            raise self._error(f"ages must rise one by one, but {after:g} follows {before:g}")

    def _check_values(self) -> None:
        for name, values in self.columns.items():
            if name.startswith("q_"):
                top = 1000 if name.endswith("per_mille") else 1
                self._require(name, (values >= 0) & (values <= top), f"is not from 0 to {top}")
            elif name.startswith("lambda_"):
                self._require(name, np.abs(values) < 0.25, "is not a yearly factor (2% is 0.02)")
            elif name.startswith("l_"):
                self._require(name, np.isfinite(values) & (values >= 0), "is not a count")
                self._require(name, values[:1] > 0, "leaves nobody alive")
                self._require(name, np.diff(values, prepend=values[0]) <= 0, "rises")

    def _require(self, name: str, holds: np.ndarray, fault: str) -> None:
        if not holds.all():
            row = int(np.argmin(holds))
            age, value = self.columns["age"][row], self.columns[name][row]
            raise self._error(f"{name} at age {age:g} ({value:g}) {fault}")

    def _error(self, fault: str) -> InputError:
        return InputError(f"table {self.name}: {fault}")


def survivors(rates: Floats) -> Floats:
    """l by age from yearly q along the last axis, starting at 1 and one entry longer."""
    alive = np.ones((*rates.shape[:-1], rates.shape[-1] + 1))
    np.cumprod(1 - rates, axis=-1, out=alive[..., 1:])
    return alive


def columns_to_csv(columns: dict[str, Floats]) -> str:
    """Numbers with the digits it takes to read them back exactly."""
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    lines = (",".join(repr(value).removesuffix(".0") for value in row) for row in rows)
    return "\n".join([",".join(columns), *lines]) + "\n"

"""A basis with its tables and curves read: all that a valuation needs besides the policies."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.mortality.adjusted import AdjustedTable
from vitalicia.mortality.table import Table, columns_to_csv
from vitalicia.schemas.basis import MAX_AGE, Basis, ClassSettings, Law, ProfitSharing

Mortality = Table | Law
INCIDENCE_COLUMNS = ("age", "incidence_male", "incidence_female")


@dataclass(frozen=True, eq=False)
class Curve:
    """Yearly compounded spot rates at rising whole `years`; `as_of` if the file has a date.

    A curve with volatility adjustment keeps the `basic` curve beneath it.
    """

    name: str
    years: Floats
    spot_rates: Floats
    as_of: date | None = None
    basic: "Curve | None" = None

    def log_discounts(self, horizon: int) -> Floats:
        """At years 0 to `horizon`: linear between the listed years, then at the last forward."""
        years = np.append(0, self.years)
        logs = np.append(0, -self.years * np.log1p(self.spot_rates))
        wanted = np.arange(horizon + 1)
        last_forward = (logs[-1] - logs[-2]) / (years[-1] - years[-2])
        beyond = np.maximum(0, wanted - years[-1])
        return np.asarray(np.interp(wanted, years, logs) + last_forward * beyond)

    def spot_rates_at(self, years: Floats) -> Floats:
        """At whole years, listed or not."""
        logs = self.log_discounts(int(years.max()))[years.astype(int)]
        return np.asarray(np.expm1(-logs / years))

    def to_csv(self) -> str:
        return columns_to_csv({"year": self.years, "spot_rate": self.spot_rates})


@dataclass(frozen=True, eq=False)
class Incidence:
    """The force of entry into care by whole age, in the columns `INCIDENCE_COLUMNS`."""

    name: str
    columns: dict[str, Floats]
    warnings: tuple[str, ...] = ()  # about how its file was read

    def to_csv(self) -> str:
        return columns_to_csv(self.columns)


@dataclass(frozen=True)
class CareModel:
    incidence: Incidence | tuple[float, ...]
    mortality_factor: float


@dataclass(frozen=True)
class CoverModel:
    """A complementary cover in one class. Its rates are a table's, or one for every age."""

    tariff: Table | float
    first_order: Table | float
    second_order: Table | float
    ends_policy: bool
    until_age: int | None  # None leaves it to the last age of each table
    risk: str

    def until_age_on(self, rates: Table | float) -> int:
        return self.until_age or (rates.last_age + 1 if isinstance(rates, Table) else MAX_AGE)


@dataclass(frozen=True)
class ClassAssumptions:
    """`settings` are the class's own laid over the basis's; their curve is read into a field."""

    tariff: Mortality
    first_order: Mortality
    second_order: Mortality
    settings: ClassSettings = field(default_factory=ClassSettings)
    best_estimate_curve: Curve | None = None
    tariff_male_share: float | None = None
    tariff_floor: bool = True
    lapse: tuple[float, ...] = ()
    lapse_in_payment: bool = False
    future_premiums: bool | None = None  # whether an account's count; None leaves it to its cover
    surrender_share: tuple[float, ...] = ()  # empty if the basis does not give it
    care: CareModel | None = None
    tariff_care: CareModel | None = None
    covers: dict[str, CoverModel] = field(default_factory=dict)  # every one of the basis's
    guaranteed_renewal: bool = False
    profit_sharing: ProfitSharing | None = None
    treaty: str | None = None
    collective: bool = False

    def surrender_shares(self, of_account: bool) -> tuple[float, ...]:
        return self.surrender_share or (1.0 if of_account else 0.0,)


@dataclass(frozen=True, eq=False)
class Assumptions:
    """`basis` gives the plain settings; its tables and curves are read into the other fields.

    A valuation takes whatever a class may replace from `classes`, never from `basis`.
    """

    basis: Basis
    classes: dict[str, ClassAssumptions]
    accounting_curve: Curve | None = None
    best_estimate_curve: Curve | None = None
    risk_margin_curve: Curve | None = None
    scenario_curves: dict[str, Curve] = field(default_factory=dict)
    file_warnings: tuple[str, ...] = ()  # about how its tables of mortality and incidence were read

    @property
    def curves(self) -> list[Curve]:
        """Each curve that the basis names, once."""
        named = [self.accounting_curve, self.best_estimate_curve, self.risk_margin_curve]
        by_class = [given.best_estimate_curve for given in self.classes.values()]
        return list(
            dict.fromkeys(filter(None, [*named, *by_class, *self.scenario_curves.values()]))
        )


def same_table(one: Mortality, other: Mortality) -> bool:
    if isinstance(one, Table) and isinstance(other, Table):
        first, second = (
            (table.shape, table.base_year, isinstance(table, AdjustedTable) and table.adjustment)
            for table in (one, other)
        )
        return first == second and _same_columns(one, other)
    return one == other


def same_rates(one: Table | float, other: Table | float) -> bool:
    if isinstance(one, Table) and isinstance(other, Table):
        return same_table(one, other)
    return one == other


def same_cover(one: CoverModel, other: CoverModel) -> bool:
    """Whether two covers give the same prices and reserves."""
    orders = ("tariff", "first_order", "second_order")
    return (one.ends_policy, one.until_age) == (other.ends_policy, other.until_age) and all(
        same_rates(getattr(one, order), getattr(other, order)) for order in orders
    )


def same_care(one: CareModel | None, other: CareModel | None) -> bool:
    if one is None or other is None or one.mortality_factor != other.mortality_factor:
        return one is other
    if isinstance(one.incidence, Incidence) and isinstance(other.incidence, Incidence):
        return _same_columns(one.incidence, other.incidence)
    return one.incidence == other.incidence


def _same_columns(one: Table | Incidence, other: Table | Incidence) -> bool:
    return all(
        np.array_equal(values, other.columns[name], equal_nan=True)
        for name, values in one.columns.items()
    )


def same_curve(one: Curve | None, other: Curve | None) -> bool:
    if one is None or other is None:
        return one is other
    return np.array_equal([one.years, one.spot_rates], [other.years, other.spot_rates])

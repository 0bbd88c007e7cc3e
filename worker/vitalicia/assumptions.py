"""A basis with its tables and curves read: all that a valuation needs besides the policies."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.mortality.table import Table, columns_to_csv
from vitalicia.schemas.basis import Basis, Law

Mortality = Table | Law
INCIDENCE_COLUMNS = ("age", "incidence_male", "incidence_female")


@dataclass(frozen=True, eq=False)
class Curve:
    """Yearly compounded spot rates at rising whole `years`; `as_of` if the file has a date."""

    name: str
    years: Floats
    spot_rates: Floats
    as_of: date | None = None

    def log_discounts(self, horizon: int) -> Floats:
        """At years 0 to `horizon`: linear between the listed years, then at the last forward."""
        years = np.append(0, self.years)
        logs = np.append(0, -self.years * np.log1p(self.spot_rates))
        wanted = np.arange(horizon + 1)
        last_forward = (logs[-1] - logs[-2]) / (years[-1] - years[-2])
        beyond = np.maximum(0, wanted - years[-1])
        return np.asarray(np.interp(wanted, years, logs) + last_forward * beyond)

    def to_csv(self) -> str:
        return columns_to_csv({"year": self.years, "spot_rate": self.spot_rates})


@dataclass(frozen=True, eq=False)
class Incidence:
    """The force of entry into care by whole age, in the columns `INCIDENCE_COLUMNS`."""

    name: str
    columns: dict[str, Floats]

    def to_csv(self) -> str:
        return columns_to_csv(self.columns)


@dataclass(frozen=True)
class CareModel:
    incidence: Incidence | tuple[float, ...]
    mortality_factor: float


@dataclass(frozen=True)
class ClassAssumptions:
    tariff: Mortality
    first_order: Mortality
    second_order: Mortality
    tariff_male_share: float | None = None
    lapse: tuple[float, ...] = ()
    surrender_share: float = 0.0
    care: CareModel | None = None
    tariff_care: CareModel | None = None


@dataclass(frozen=True, eq=False)
class Assumptions:
    """`basis` gives the plain settings; its tables and curves are read into the other fields."""

    basis: Basis
    classes: dict[str, ClassAssumptions]
    accounting_curve: Curve | None = None
    best_estimate_curve: Curve | None = None

"""A batch of policies as NumPy columns with their defaults, and as records for the kernel."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vitalicia.arrays import present, to_numpy, whole
from vitalicia.assumptions import Assumptions
from vitalicia.numerics.compiled import Records, record
from vitalicia.schemas.basis import DEFAULT_CLASS
from vitalicia.schemas.columns import COLUMNS, Product
from vitalicia.valuation.contracts import dates

NONE = -1  # an empty count or choice, and a class that the basis lacks
_BLOCK_ROWS = 8192

# A column that is not listed is empty by default: NONE, or NaN for an amount.
DEFAULTS = {
    "deferral_years": 0,
    "premium_frequency": 1,
    "premium_growth": 0,
    "payment_frequency": 1,
    "payment_timing": 0,
    "growth_type": 0,
    "growth_rate": 0,
    "growth_steps": 1,
    "refund": 0,
    "guarantee_years": 0,
    "reversion": 0,
    "mortality_factor": 1,
    "surrender_value": 0,
    "in_care": 0,
}
_FIELD_TYPES = {"amount": "f8", "rate": "f8", "number": "f8", "choice": "i1", "count": "i2"}
_COPIED = {
    name: _FIELD_TYPES[column.kind]
    for name, column in COLUMNS.items()
    if column.kind in _FIELD_TYPES
}

# Times and ages are in months. `today` is the valuation date; `now` is when the reserves are
# wanted, which differs only in an audit trail.
TERMS = record(
    today="f8",
    now="f8",
    **dict(sorted(_COPIED.items(), key=lambda field: -int(field[1][1]))),
    risk_class="i2",
    age="i2",
    age_2="i2",
    birth_year="i2",
    birth_year_2="i2",
    under_accounting_curve="?",
)


class Terms:
    """Columns by name. One that the portfolio lacks is a single value, so it costs nothing."""

    def __init__(self, known: pa.Table, assumptions: Assumptions, valuation_date: date) -> None:
        self.size: int = known.num_rows
        self.class_names = list(assumptions.classes)
        self._arrays = {name: whole(known[name]) for name in known.column_names}
        basis = assumptions.basis
        defaults: dict[str, float | None] = {**DEFAULTS, "technical_rate": basis.technical_rate}
        self._columns = {
            name: self._filled(name, defaults.get(name))
            for name, column in COLUMNS.items()
            if column.kind != "text"
        }
        self._columns["risk_class"] = self._class_codes(self.class_names)
        self._columns["today"] = dates.months_elapsed(self["issue_date"], valuation_date)
        if assumptions.accounting_curve:
            since = dates.day_number(basis.accounting_curve_from)
            self._columns["under_accounting_curve"] = self["issue_date"] >= since
        for life in ("", "_2") if "birth_date_2" in self._arrays else ("",):
            born = self[f"birth_date{life}"]
            months = dates.completed_months(born, self["issue_date"])
            self._columns[f"age{life}"] = _age_at_issue(months, basis.age_basis)
            self._columns[f"birth_year{life}"] = dates.year_of(born)

    def __getitem__(self, name: str) -> Any:
        return self._columns[name]

    def given(self, name: str) -> Any:
        """Which rows have a value of their own in this column."""
        array = self._arrays.get(name)
        if array is None or array.null_count in (0, len(array)):
            return np.bool_(array is not None and array.null_count == 0)
        return present(array)

    def is_any(self, name: str, *values: int) -> Any:
        column = self[name]
        matches = column == int(values[0])
        for value in values[1:]:
            matches |= column == int(value)
        return matches

    def blocks(self) -> Iterator[Records]:
        """A TERMS record for each row; those of rows that break a rule mean nothing.

        Each block overwrites the last, so that the records stay in the processor's cache.
        """
        fields = {name: self._columns.get(name, np.int8(0)) for name in TERMS.names or ()}
        fields["now"] = self["today"]
        records = np.zeros(min(self.size, _BLOCK_ROWS), TERMS)
        for name in [name for name, values in fields.items() if not values.ndim]:
            if shared := fields.pop(name):
                records[name] = shared
        for start in range(0, self.size, _BLOCK_ROWS):
            block = records[: self.size - start]
            with np.errstate(invalid="ignore"):
                for name, values in fields.items():
                    block[name] = values[start : start + _BLOCK_ROWS]
            yield block

    def _filled(self, name: str, default: float | None) -> Any:
        kind = COLUMNS[name].kind
        if default is None:
            default = np.nan if kind in ("amount", "rate") else NONE
        if name in self._arrays:
            return to_numpy(self._arrays[name], null=default)
        return np.int8(default) if kind in ("choice", "date") else np.float64(default)

    def _class_codes(self, classes: list[str]) -> Any:
        def codes(names: list[str]) -> NDArray[np.int16]:
            found = [classes.index(name) if name in classes else NONE for name in names]
            return np.array([*found, NONE], np.int16)

        by_product = codes([DEFAULT_CLASS[product] for product in Product]).take(self["product"])
        if (named := self._arrays.get("risk_class")) is None:
            return by_product
        by_name = codes(named.dictionary.to_pylist()).take(to_numpy(named))
        return np.where(self.given("risk_class"), by_name, by_product)


def _age_at_issue(months: NDArray[np.int16], age_basis: str) -> NDArray[Any]:
    if age_basis == "exact":
        return months
    return (months + (6 if age_basis == "nearest" else 0)) // 12 * 12

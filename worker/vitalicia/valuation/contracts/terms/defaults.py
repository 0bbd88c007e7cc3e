"""A batch of policies as NumPy columns, with their defaults filled in."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pyarrow as pa

from vitalicia.arrays import either, present, to_numpy, whole
from vitalicia.schemas.columns import column_named

NONE = -1  # an empty choice or span, and a name that the basis lacks

# A column that is not listed is empty by default: NONE for a choice, and NaN for a number.
DEFAULTS = {
    "premium_frequency": 1,
    "premium_growth": 0,
    "payment_frequency": 1,
    "payment_timing": 0,
    "growth_type": 0,
    "growth_rate": 0,
    "growth_steps": 1,
    "growth_month": 0,
    "refund": 0,
    "guarantee_years": 0,
    "reversion": 0,
    "mortality_factor": 1,
    "stabilised_after_years": 0,
    "surrender_value": 0,
    "in_care": 0,
    "policy_count": 1,
    "death_benefit": 0,
    "account_fee": 0,
    "bonus_balance": 0,
    "extra_mortality": 0,
}


class PolicyColumns:
    """A batch's columns by name. One that the portfolio lacks is a single value, not an array."""

    def __init__(self, known: pa.Table) -> None:
        self.size: int = known.num_rows
        self._arrays = {name: whole(known[name]) for name in known.column_names}
        self._columns: dict[str, Any] = {}
        self._given: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._columns:
            array, empty = self._arrays.get(name), _empty(name)
            self._columns[name] = empty if array is None else to_numpy(array, null=empty)
        return self._columns[name]

    def __setitem__(self, name: str, values: Any) -> None:
        self._columns[name] = values

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _columns=dict(self._columns), _given=dict(self._given))
        return twin

    def has(self, name: str) -> bool:
        return name in self._arrays

    def given(self, name: str) -> Any:
        """Which rows have a value of their own in this column."""
        if name not in self._given:
            array = self._arrays.get(name)
            if array is None or array.null_count in (0, len(array)):
                self._given[name] = np.bool_(array is not None and array.null_count == 0)
            else:
                self._given[name] = present(array)
        return self._given[name]

    def changed(self, name: str) -> Any:
        """The rows whose cell is neither empty nor the default, which exports often write in."""
        if name in DEFAULTS and self.has(name):
            return self[name] != DEFAULTS[name]
        return self.given(name)

    def is_any(self, name: str, *values: int) -> Any:
        column = self[name]
        matches = column == int(values[0])
        for value in values[1:]:
            matches |= column == int(value)
        return matches

    def leave_out(self, name: str, rows: Any) -> None:
        """Treat these cells as empty."""
        if self.has(name) and (rows := rows & self.given(name)).any():
            self._columns[name] = either(rows, _empty(name), self[name])
            self._given[name] = self.given(name) & ~rows

    def give(self, name: str, rows: Any, values: Any) -> None:
        """Treat these cells as if they held these values."""
        if rows.any():
            self._columns[name] = np.where(rows, values, self[name])
            self._given[name] = self.given(name) | rows

    def codes(self, name: str, known: list[str], otherwise: Any) -> Any:
        """The place in `known` of each row's text: NONE if it has none, `otherwise` if empty."""
        if (named := self._arrays.get(name)) is None:
            return otherwise
        places = [known.index(t) if t in known else NONE for t in named.dictionary.to_pylist()]
        by_name = np.array([*places, NONE], np.int16).take(to_numpy(named))
        return either(self.given(name), by_name, otherwise)

    def unknown_codes(self, name: str) -> Iterator[tuple[str, Any]]:
        """Each text of a coded column that the basis lacks, with its rows."""
        if (is_unknown := self[name] == NONE).any():
            places, texts = to_numpy(self._arrays[name]), self._arrays[name].dictionary.to_pylist()
            for place in np.unique(places[is_unknown]).tolist():
                yield texts[place], is_unknown & (places == place)


def _empty(name: str) -> Any:
    kind = column_named(name).kind
    if kind == "date":
        return np.int32(0)
    if kind == "choice":
        return np.int8(DEFAULTS.get(name, NONE))
    return np.float64(DEFAULTS.get(name, np.nan))

"""Raw rows into policies. A cell that cannot be read rejects its row, never the batch."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.arrays import Integers, coded, from_numpy, present, strings, to_numpy, whole
from vitalicia.inputs.parsing import cells, dates, numbers, vocabulary
from vitalicia.inputs.parsing.cells import ROW_FAULT, STORED
from vitalicia.schemas.columns import COLUMNS, Column
from vitalicia.schemas.policies import Faults, Policies
from vitalicia.schemas.reading import Layout

SHEET_ERROR = r"^#(?:N/[AD]|[¡¿]?[A-ZÑ/0_]+[!?]|#+)$"
_ORDINARY_IN_IDS = bytes(set(range(33, 127)) - set(b"+=#"))
_ORDERS = {"dmy": "31/12/2025", "mdy": "12/31/2025", "ymd": "25/12/31"}
_UNKNOWN, _EMPTY = -2, -1


def decode(raw: pa.Table, layout: Layout) -> Policies:
    faults = Faults(raw.num_rows)
    if ROW_FAULT in raw.column_names and raw[ROW_FAULT].null_count < raw.num_rows:
        reasons, positions = cells.distinct(raw[ROW_FAULT])
        for position, reason in enumerate(reasons.to_pylist()):
            faults.add(bool(reason) and positions == position, "", reason)
    columns = {
        name: _Cells(array, COLUMNS[name], layout, faults)
        for name in COLUMNS
        if (array := _source(raw, layout, name)) is not None
    }
    known = {name: column.decoded() for name, column in columns.items()}
    _check_product_names(columns["product"], known, faults)
    extra = {header: whole(raw[header]) for header in layout.extra}
    return Policies(pa.Table.from_arrays(list(known.values()), list(known)), extra, faults)


def decode_own(table: pa.Table) -> Policies:
    """Rows that this package wrote, so that there is no style to work out."""
    columns = {name: name for name in COLUMNS if name in table.column_names}
    letters = {"m": "male", "f": "female"}
    return decode(table, Layout(columns=columns, codes={"sex": letters, "sex_2": letters}))


def raw_texts(raw: pa.Table, layout: Layout, column: str, rows: np.ndarray) -> list[str]:
    """The cells of one of our columns in these rows, as the user wrote them."""
    if (array := _source(raw, layout, column)) is None:
        return [""] * len(rows)
    if pa.types.is_string_view(array.type):
        array = cells.as_text(array)
    texts = cells.as_text(array.take(from_numpy(np.arange(len(array))[rows])))
    written = cells.filled(texts).view(pa.binary()).to_pylist()
    return [text.decode(errors="replace").removeprefix(STORED) for text in written]


def _source(raw: pa.Table, layout: Layout, name: str) -> pa.Array | None:
    if name in layout.constants:
        return coded(np.zeros(raw.num_rows, np.int8), [layout.constants[name]])
    return whole(raw[layout.columns[name]]) if name in layout.columns else None


def _check_product_names(products: "_Cells", known: dict[str, pa.Array], faults: Faults) -> None:
    """A `renta temporal` without a term would otherwise be valued for life."""
    texts, positions = products.distinct
    needs = [vocabulary.PRODUCT_NEEDS.get(vocabulary.key(text)) for text in texts.to_pylist()]
    for name in dict.fromkeys(filter(None, needs)):
        lacking = to_numpy(known[name]) == 0 if name in known else True
        named = np.array([need == name for need in needs])[positions]
        faults.add(named & lacking, name, "is required by the name of the product")


class _Cells:
    """One column of one batch."""

    def __init__(self, array: pa.Array, column: Column, layout: Layout, faults: Faults) -> None:
        self.array, self.column, self.layout, self.faults = array, column, layout, faults
        self.codes = layout.codes.get(column.name)
        self.stored_type = pa.string() if self.codes else cells.value_type(array.type)

    @cached_property
    def distinct(self) -> tuple[pa.Array, Integers]:
        return cells.distinct(self.array, self.codes)

    def decoded(self) -> pa.Array:
        if self.column.name == "policy_id":
            return self._ids()
        readers = {"text": self._names, "choice": self._choices, "date": self._dates}
        return readers.get(self.column.kind, self._numbers)()

    def _ids(self) -> pa.Array:
        ids = cells.as_text(self.array)
        if not cells.only(ids, _ORDINARY_IN_IDS):
            ids = cells.trimmed(ids)
            # Excel keeps 15 digits of a number, and may save it as 1,23457E+15.
            rounded = rf"^(?:{STORED}\d{{16,}}|{STORED}?\d(?:[.,]\d+)?[eE]\+\d\d+)$"
            self._reject(cells.matches(ids, rounded), "lost digits when it was saved as a number")
            self._reject(cells.matches(ids, SHEET_ERROR), "is a spreadsheet error")
            ids = pc.utf8_ltrim(ids, STORED)
        if pa.types.is_float32(self.stored_type):
            values = to_numpy(cells.undictionaried(self.array))
            self._reject(values > 2**24, "lost digits when it was saved as a number")
        return cells.nulled(ids)

    def _names(self) -> pa.Array:
        texts, positions = self.distinct
        labels = [text.removeprefix(STORED) for text in texts.to_pylist()]
        codes = {label: code for code, label in enumerate(sorted(set(labels) - {""}))}
        lookup = np.array([codes.get(label, _EMPTY) for label in labels], np.int32)
        return coded(lookup.take(positions), list(codes))

    def _choices(self) -> pa.Array:
        texts, positions = self.distinct
        meanings, labels = vocabulary.CHOICES[self.column.name], self.column.choices
        codes = {word: labels.index(label) for word, label in meanings.items()}
        lookup = np.array(
            [codes.get(vocabulary.key(t), _UNKNOWN) if t else _EMPTY for t in texts.to_pylist()],
            np.int8,
        )
        self._reject_cells(
            texts, positions, lookup == _UNKNOWN, f"is not one of {', '.join(labels)}"
        )
        return coded(lookup.take(positions), labels)

    def _dates(self) -> pa.Array:
        open_ended = self.column.name in dates.OPEN_ENDED
        if cells.is_moment(self.stored_type):
            array = dates.stored(cells.undictionaried(self.array))
            if (plausible := dates.is_plausible(days := to_numpy(array), open_ended)).all():
                return array
            self._reject(~plausible, "is not a date from 1800 to 2199")
            return from_numpy(days, plausible & present(array), pa.date32())
        texts, positions = self.distinct
        written = dates.Written(texts)
        unread = np.isnan(days := written.days(self.layout, open_ended))
        if self.layout.century_start is None:
            reason = "has a two-digit year; see --century-start"
            self._reject_cells(texts, positions, written.short_year, reason)
        reason = f"is not a date such as 2025-12-31 or {_ORDERS[self.layout.date_order]}"
        self._reject_cells(texts, positions, unread, reason)
        days = np.nan_to_num(days).astype(np.int32)
        return from_numpy(days.take(positions), (~unread).take(positions), pa.date32())

    def _numbers(self) -> pa.Array:
        name, decimal = self.column.name, self.layout.decimal
        if cells.is_number(self.stored_type):
            array = numbers.stored(cells.undictionaried(self.array))
            if name in self.layout.percent:
                return from_numpy(numbers.divided(to_numpy(array), 100), present(array))
            return array
        texts, positions = self.distinct
        if words := vocabulary.COUNT_WORDS.get(name):
            texts = strings([words.get(vocabulary.key(t), t) for t in texts.to_pylist()])
        values, signed = numbers.parse(texts, decimal, numbers.NOTATIONS[self.column.kind])
        if name in self.layout.percent:
            values = np.where(signed, values, numbers.divided(values, 100))
        unread = np.isnan(values)
        self._reject_cells(texts, positions, unread, f"is not a number with a decimal {decimal}")
        return from_numpy(values.take(positions), (~unread).take(positions))

    def _reject_cells(
        self, texts: pa.Array, positions: Integers, unread: np.ndarray, reason: str
    ) -> None:
        if (unread := unread & (cells.lengths(texts) > 0)).any():
            self._reject(cells.matches(texts, SHEET_ERROR)[positions], "is a spreadsheet error")
            self._reject(unread[positions], reason)

    def _reject(self, rows: np.ndarray, reason: str) -> None:
        self.faults.add(rows, self.column.name, reason)

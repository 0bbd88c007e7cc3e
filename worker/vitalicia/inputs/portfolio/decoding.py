"""Decodes raw rows as policies. A cell that cannot be read rejects its row, never the batch."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.arrays import Integers, Mask, coded, from_numpy, present, to_numpy, whole
from vitalicia.inputs.parsing import cells, dates, header_words, neutral, numbers, vocabulary
from vitalicia.inputs.parsing.cells import CARRIED, ROW_FAULT, STORED
from vitalicia.inputs.portfolio import row_context
from vitalicia.language import _, in_words
from vitalicia.schemas.columns import OPEN_ENDED, PaidUp, column_named, inputs_among
from vitalicia.schemas.policies import Faults, Policies, input_fields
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
    known: dict[str, pa.Array] = {}
    columns: dict[str, _Cells] = {}
    for name in layout.inputs:
        for header, array in _sources(raw, layout, name):
            column = _Cells(array, name, header, layout, faults, known.get("issue_date"))
            read = column.decoded()
            known[name] = row_context.merged(known[name], read) if name in known else read
            columns[name] = column
    if layout.states_paid_up:
        paid_up = columns["in_force"].paid_up_states()
        known["paid_up"] = row_context.merged(known.get("paid_up", paid_up), paid_up)
        columns.pop("paid_up", None)
    row_context.blank_redundant_cells(known, layout)
    for name in filter(columns.__contains__, neutral.MAY_BE_CODED):
        columns[name].reject_neutral_cells(known)
    _check_product_names(columns["product"], known, faults)
    extra = {
        header: whole(raw[CARRIED + header if CARRIED + header in raw.column_names else header])
        for header in layout.headers_to_carry
    }
    as_written = frozenset(n for n in extra if n in columns and columns[n].reads_alike_anywhere())
    names = inputs_among(known)
    table = pa.Table.from_arrays([known[name] for name in names], names)
    return Policies(table, extra, faults, as_written)


def decode_own(table: pa.Table) -> Policies:
    """Decode rows that this package wrote, whose format need not be inferred.

    Of a run's results, pass whole rows, or at least `row` and all of `input_fields`.
    """
    letters = {"m": "male", "f": "female"}
    codes = {"sex": letters, "sex_2": letters}
    return decode(table, Layout(columns=input_fields(table.schema), codes=codes))


def read_column(raw: pa.Table, layout: Layout, name: str, header: str | None = None) -> pa.Array:
    """One column, null where it cannot be read."""
    header, array = (header, whole(raw[header])) if header else _sources(raw, layout, name)[0]
    return _Cells(array, name, header, layout, Faults(raw.num_rows)).decoded()


def raw_texts(raw: pa.Table, layout: Layout, column: str, rows: np.ndarray) -> list[str]:
    """The cells of one of our columns in these rows, as the user wrote them."""
    as_written = [""] * len(rows)
    for __, array in _sources(raw, layout, column):
        if pa.types.is_string_view(array.type):
            array = cells.as_text(array)
        texts = cells.as_text(array.take(from_numpy(np.arange(len(array))[rows])))
        written = cells.filled(texts).view(pa.binary()).to_pylist()
        as_written = [
            earlier if earlier.strip("0.,- ") else text.decode(errors="replace") or earlier
            for earlier, text in zip(as_written, written, strict=True)
        ]
    return [text.removeprefix(STORED) for text in as_written]


def _sources(raw: pa.Table, layout: Layout, name: str) -> list[tuple[str, pa.Array]]:
    """The header and cells of each column that gives one of ours."""
    if name in layout.constants:
        return [("", coded(np.zeros(raw.num_rows, np.int8), [layout.constants[name]]))]
    headers = [layout.columns[name], *layout.merged.get(name, ())] if name in layout.columns else []
    return [(header, whole(raw[header])) for header in headers]


def _check_product_names(products: "_Cells", known: dict[str, pa.Array], faults: Faults) -> None:
    """Reject a row that lacks what its product's name implies, as `renta temporal` a term."""
    texts, positions, __ = products.distinct
    needs = [vocabulary.PRODUCT_NEEDS.get(vocabulary.key(text)) for text in texts.to_pylist()]
    for name in dict.fromkeys(filter(None, needs)):
        named = np.array([need == name for need in needs])[positions]
        lacking = named & ~row_context.gives(name, known)
        faults.add(lacking, name, _("is required by the name of the product"))


class _Cells:
    """One column of one batch."""

    def __init__(
        self,
        array: pa.Array,
        name: str,
        header: str,
        layout: Layout,
        faults: Faults,
        issued: pa.Array | None = None,
    ) -> None:
        self.array, self.column, self.header = array, column_named(name), header
        self.layout, self.faults, self.issued = layout, faults, issued
        self.codes = layout.codes.get(name)
        self.stored_type = pa.string() if self.codes else cells.value_type(array.type)
        self.optional = neutral.is_optional(name, layout.inputs)

    @cached_property
    def distinct(self) -> tuple[pa.Array, Integers, Mask]:
        return neutral.distinct_values(self.array, self.column, self.codes, self.optional)

    def reads_alike_anywhere(self) -> bool:
        """Whether `decode_own` would make the same of these cells, under their own name."""
        name, layout = self.column.name, self.layout
        if self.header != name or self.codes or name in layout.merged:
            return False
        if name in (*layout.percent, *layout.where_applicable):
            return False
        if self.column.kind in ("choice", "text"):
            return True
        is_stored = cells.is_moment if self.column.kind == "date" else cells.is_number
        return is_stored(self.stored_type)

    def reject_neutral_cells(self, known: dict[str, pa.Array]) -> None:
        """Reject a dash or a 0 where the row needs a value, since it is more likely a code."""
        if cells.is_number(self.stored_type) and self.column.kind != "choice":
            return
        __, positions, is_neutral = self.distinct
        if is_neutral.any():
            needed = row_context.needs_a_value(self.column.name, known)
            self._reject(is_neutral[positions] & needed, self._wanted())

    def paid_up_states(self) -> pa.Array:
        """`paid_up` as a column of states gives it: yes for a word such as `reducida`."""
        texts, positions, __ = self.distinct
        is_paid_up = [vocabulary.key(text) in vocabulary.PAID_UP for text in texts.to_pylist()]
        codes = np.where(is_paid_up, PaidUp.yes, _EMPTY).astype(np.int8)
        return coded(codes.take(positions), PaidUp.labels())

    def _wanted(self) -> str:
        if self.column.kind != "choice":
            return _(
                "is not a number with a decimal {decimal}", decimal=in_words(self.layout.decimal)
            )
        name = self.column.name
        reason = _("is not one of {choices}", choices=", ".join(self.column.choices))
        if name in ("in_force", "exit_cause", "life_status", "paid_up"):
            return _(
                "{reason}; say what it means in a {--mapping} file, under [codes.{name}]",
                reason=reason,
                name=name,
            )
        return reason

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
            self._reject(
                cells.matches(ids, rounded), _("lost digits when it was saved as a number")
            )
            self._reject(cells.matches(ids, SHEET_ERROR), _("is a spreadsheet error"))
            ids = pc.utf8_ltrim(ids, STORED)
        if pa.types.is_float32(self.stored_type):
            values = to_numpy(cells.undictionaried(self.array))
            self._reject(values > 2**24, _("lost digits when it was saved as a number"))
        return cells.nulled(ids)

    def _names(self) -> pa.Array:
        texts, positions, __ = self.distinct
        labels = [text.removeprefix(STORED) for text in texts.to_pylist()]
        codes = {label: code for code, label in enumerate(sorted(set(labels) - {""}))}
        lookup = np.array([codes.get(label, _EMPTY) for label in labels], np.int32)
        return coded(lookup.take(positions), list(codes))

    def _choices(self) -> pa.Array:
        texts, positions, __ = self.distinct
        labels = self.column.choices
        meanings = header_words.meanings_under(self.header, self.column.name)
        codes = {word: labels.index(label) for word, label in meanings.items()}
        lookup = np.array(
            [codes.get(vocabulary.key(t), _UNKNOWN) if t else _EMPTY for t in texts.to_pylist()],
            np.int8,
        )
        self._reject_cells(texts, positions, lookup == _UNKNOWN, self._wanted())
        return coded(lookup.take(positions), labels)

    def _dates(self) -> pa.Array:
        name = self.column.name
        open_ended = name in OPEN_ENDED
        array = None if self.codes else dates.from_iso(self.array)
        if cells.is_moment(self.stored_type):
            array = dates.stored(cells.undictionaried(self.array))
        if array is not None:
            valid = dates.is_plausible(days := to_numpy(array), open_ended)
            blank = self.optional and neutral.is_no_date(days, name)
            if valid.all() and not np.any(blank):
                return array
            self._reject(~(valid | blank), _("is not a date from 1800 to 2199"))
            return from_numpy(days, valid & present(array) & np.logical_not(blank), pa.date32())
        texts, positions, __ = self.distinct
        written = dates.WrittenDates(texts)
        unread = np.isnan(parsed := written.days(self.layout, open_ended))
        days = np.nan_to_num(parsed).astype(np.int32)
        blank = self.optional and (neutral.is_no_date(days, name) | (written.year == 9999) & unread)
        if self.layout.century_start is None:
            reason = _("has a two-digit year; see {--century-start}")
            self._reject_cells(texts, positions, written.short_year, reason)
        reason = _(
            "is not a date such as 2025-12-31 or {orders}", orders=_ORDERS[self.layout.date_order]
        )
        self._reject_cells(texts, positions, unread & np.logical_not(blank), reason)
        days = days.take(positions)
        if open_ended and written.short_year.any():
            days = self._in_the_policys_century(written, days, positions)
        return from_numpy(days, (~(unread | blank)).take(positions), pa.date32())

    def _in_the_policys_century(
        self, written: dates.WrittenDates, days: Integers, positions: Integers
    ) -> Integers:
        """Move a two-digit year on a century if it falls long before issue: 2035, not 1935."""
        if self.issued is None or (start := self.layout.century_start) is None:
            return days
        later = written.days(self.layout.model_copy(update={"century_start": start + 100}), True)
        too_early = written.short_year[positions] & (days < to_numpy(self.issued) - 3653)
        return np.where(too_early, np.nan_to_num(later).astype(np.int32)[positions], days)

    def _numbers(self) -> pa.Array:
        name, decimal = self.column.name, self.layout.decimal
        if cells.is_number(self.stored_type):
            array = numbers.stored(cells.undictionaried(self.array))
            if name in self.layout.percent:
                return from_numpy(numbers.divided(to_numpy(array), 100), present(array))
            return array
        texts, positions, __ = self.distinct
        values, signed = numbers.parse(texts, decimal, numbers.notation_of(self.column))
        if name in self.layout.percent:
            values = np.where(signed, values, numbers.divided(values, 100))
        unread = np.isnan(values)
        self._reject_cells(texts, positions, unread, self._wanted())
        return from_numpy(values.take(positions), (~unread).take(positions))

    def _reject_cells(
        self, texts: pa.Array, positions: Integers, unread: np.ndarray, reason: str
    ) -> None:
        if (unread := unread & (cells.lengths(texts) > 0)).any():
            self._reject(cells.matches(texts, SHEET_ERROR)[positions], _("is a spreadsheet error"))
            self._reject(unread[positions], reason)

    def _reject(self, rows: np.ndarray, reason: str) -> None:
        self.faults.add(rows, self.column.name, reason)

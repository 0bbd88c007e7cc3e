"""Decodes raw rows as policies. A cell that cannot be read rejects its row, never the batch."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.arrays import Integers, Mask, coded, from_numpy, present, strings, to_numpy, whole
from vitalicia.inputs.parsing import cells, dates, header_words, neutral, numbers, vocabulary
from vitalicia.inputs.parsing.cells import CARRIED, ROW_FAULT, STORED
from vitalicia.inputs.portfolio import row_context
from vitalicia.inputs.portfolio.mapping import FREQUENCIES
from vitalicia.inputs.portfolio.rules import RuledRows
from vitalicia.inputs.portfolio.sources import footers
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
    ruled, inputs = RuledRows(raw, layout.rules), layout.inputs
    if (left_out := ruled.left_out()) is not None:
        left_out = row_context.only_in(left_out, faults.valid)  # a broken line proves no rule
        faults.excused = present(left_out)
    known: dict[str, pa.Array] = {}
    columns: dict[str, list[_Cells]] = {}
    for name in inputs:
        parts = [
            _where_it_applies(p, name, layout, known) for p in _parts(raw, layout, name, ruled)
        ]
        columns[name] = [
            _Cells(p, name, layout, inputs, faults, known.get("issue_date")) for p in parts
        ]
        if parts:
            known[name] = reduce(row_context.merged, (part.decoded() for part in columns[name]))
    if layout.states_paid_up:
        states = [part.paid_up_states() for part in columns["in_force"]]
        given = [known["paid_up"]] if columns.pop("paid_up") else []
        known["paid_up"] = reduce(row_context.merged, given + states)
    row_context.blank_redundant_cells(known, layout)
    for name in neutral.MAY_BE_CODED:
        for part in columns.get(name, ()):
            part.reject_neutral_cells(known)
    for part in columns["product"]:
        part.check_product_names(known)
    _name_subtotals(raw, layout, known, faults)
    extra = {
        header: whole(raw[CARRIED + header if CARRIED + header in raw.column_names else header])
        for header in layout.headers_to_carry
    }
    as_written = frozenset(
        n for n in extra if len(columns.get(n, ())) == 1 and columns[n][0].reads_alike_anywhere()
    )
    names = inputs_among(known)
    table = pa.Table.from_arrays([known[name] for name in names], names)
    return Policies(table, extra, faults, as_written, left_out)


def _name_subtotals(
    raw: pa.Table, layout: Layout, known: dict[str, pa.Array], faults: Faults
) -> None:
    """Reject a row of totals among the policies as that, and not for the first cell it lacks."""
    if "issue_date" not in known or not known["issue_date"].null_count:
        return
    lacking = (
        ~present(known[name]) for name in ("issue_date", "birth_date", "sex") if name in known
    )
    if (rows := reduce(np.logical_and, lacking)).any():
        headers = list(dict.fromkeys(layout.columns.values()))
        bare = pa.table({header: cells.rows_of(whole(raw[header]), rows) for header in headers})
        rows[rows] = footers.are_totals(bare, layout.columns)
        faults.replace(
            rows, "", _("the row seems to be a subtotal, not a policy; remove it from the file")
        )


def decode_own(table: pa.Table) -> Policies:
    """Decode rows that this package wrote, whose format need not be inferred.

    Of a run's results, pass whole rows, or at least `row` and all of `input_fields`.
    """
    letters = {"m": "male", "f": "female"}
    codes = {"sex": letters, "sex_2": letters}
    return decode(table, Layout(columns=input_fields(table.schema), codes=codes))


def read_column(raw: pa.Table, layout: Layout, name: str, header: str | None = None) -> pa.Array:
    """One column, null where it cannot be read."""
    if header:
        parts = [_Part(header, whole(raw[header]))]
    else:
        parts = _parts(raw, layout, name, RuledRows(raw, layout.rules))
    faults, inputs = Faults(raw.num_rows), layout.inputs
    return reduce(
        row_context.merged, (_Cells(p, name, layout, inputs, faults).decoded() for p in parts)
    )


def raw_texts(raw: pa.Table, layout: Layout, column: str, rows: np.ndarray) -> list[str]:
    """The cells of one of our columns in these rows, as the user wrote them."""
    as_written = [""] * len(rows)
    for __, array, is_read in _parts(raw, layout, column, RuledRows(raw, layout.rules)):
        if pa.types.is_string_view(array.type):
            array = cells.as_text(array)
        texts = cells.as_text(array.take(from_numpy(np.arange(len(array))[rows])))
        if is_read is not None:
            texts = cells.where(is_read[rows], texts, pa.nulls(len(texts), pa.string()))
        written = cells.filled(texts).view(pa.binary()).to_pylist()
        as_written = [
            earlier if earlier.strip("0.,- ") else text.decode(errors="replace") or earlier
            for earlier, text in zip(as_written, written, strict=True)
        ]
    return [text.removeprefix(STORED) for text in as_written]


class _Part(NamedTuple):
    """Cells that give one of our columns in some `rows`, or in all. A constant has no header."""

    header: str
    array: pa.Array
    rows: Mask | None = None


def _parts(raw: pa.Table, layout: Layout, name: str, ruled: RuledRows) -> list[_Part]:
    rows, parts = ruled.rows(name), []
    headers = [layout.columns[name], *layout.merged.get(name, ())] if name in layout.columns else []
    if headers and name == "item":
        parts = [_Part(headers[0], _joined(raw, headers), rows)]
    elif headers:
        parts = [_Part(header, whole(raw[header]), rows) for header in headers]
    elif name in layout.constants or rows is not None:
        constant = layout.constants.get(name, "")
        parts = [_Part("", coded(np.zeros(raw.num_rows, np.int8), [constant]), rows)]
    if rows is None:
        return parts
    parts += [_Part(h[0], _joined(raw, h), ruled.rows(name, h)) for h in ruled.headers(name)]
    if (constants := ruled.constants(name)) is not None:
        parts.append(_Part("", constants, present(constants)))
    return [part for part in parts if part.rows is None or part.rows.any()] or parts[:1]


def _joined(raw: pa.Table, headers: Sequence[str]) -> pa.Array:
    """The cells of one header, or those of several as one text: 2/IPA."""
    if len(headers) == 1:
        return whole(raw[headers[0]])
    distinct = (cells.distinct(raw[header]) for header in headers)
    texts = [pc.utf8_ltrim(t, STORED).take(from_numpy(positions)) for t, positions in distinct]
    return pc.binary_join_element_wise(*texts, strings(["/"])[0])


def _where_it_applies(part: _Part, name: str, layout: Layout, known: dict[str, pa.Array]) -> _Part:
    """Under one header for both frequencies, each is read only in the rows that have it."""
    if name not in FREQUENCIES or {layout.columns.get(n) for n in FREQUENCIES} != {part.header}:
        return part
    applies = row_context.has_frequency(name, known)
    return part._replace(rows=applies if part.rows is None else applies & part.rows)


class _Cells:
    """One part of one column of a batch."""

    def __init__(
        self,
        part: _Part,
        name: str,
        layout: Layout,
        inputs: list[str],
        faults: Faults,
        issued: pa.Array | None = None,
    ) -> None:
        self.header, self.array, self.rows = part
        self.column, self.layout, self.faults = column_named(name), layout, faults
        self.issued = issued
        self.codes = layout.codes.get(name) if self.header else None
        self.in_percent = bool(self.header) and name in layout.percent
        self.stored_type = pa.string() if self.codes else cells.value_type(self.array.type)
        self.optional = neutral.is_optional(name, inputs)

    @cached_property
    def distinct(self) -> tuple[pa.Array, Integers, Mask]:
        return neutral.distinct_values(self.array, self.column, self.codes, self.optional)

    def reads_alike_anywhere(self) -> bool:
        """Whether `decode_own` would make the same of these cells, under their own name."""
        name, layout = self.column.name, self.layout
        if self.header != name or self.rows is not None or self.codes or name in layout.merged:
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
        return row_context.only_in(coded(codes.take(positions), PaidUp.labels()), self.rows)

    def check_product_names(self, known: dict[str, pa.Array]) -> None:
        """Reject a row that lacks what its product's name implies, as `renta temporal` a term."""
        texts, positions, __ = self.distinct
        needs = [vocabulary.PRODUCT_NEEDS.get(vocabulary.key(text)) for text in texts.to_pylist()]
        for name in dict.fromkeys(filter(None, needs)):
            named = np.array([need == name for need in needs])[positions]
            lacking = named & ~row_context.gives(name, known)
            self._reject(lacking, _("is required by the name of the product"), name)

    def _reject_unlisted_codes(self) -> None:
        """Without [codes], a strict mapping takes our own words for a choice, and no others."""
        listed = self.codes or {cells.plain(label): label for label in self.column.choices}
        written, positions = cells.distinct(self.array)
        unlisted = (cells.places_among(written, list(listed)) == len(listed)) & (
            cells.lengths(written) > 0
        )
        if unlisted.any():
            texts, places, __ = self.distinct
            reason = _(
                "is a code that the strict mapping does not list; add it under [codes.{name}]",
                name=self.column.name,
            )
            self._reject(unlisted[positions] & (cells.lengths(texts) > 0)[places], reason)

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
        if self.header and self.column.name in self.layout.closed:
            self._reject_unlisted_codes()
        return row_context.only_in(readers.get(self.column.kind, self._numbers)(), self.rows)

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
        if cells.is_number(self.stored_type):
            array = numbers.stored(cells.undictionaried(self.array))
            if self.in_percent:
                return from_numpy(numbers.divided(to_numpy(array), 100), present(array))
            return array
        texts, positions, __ = self.distinct
        values, signed = numbers.parse(texts, self.layout.decimal, numbers.notation_of(self.column))
        if self.in_percent:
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

    def _reject(self, rows: np.ndarray, reason: str, name: str = "") -> None:
        rows = rows if self.rows is None else rows & self.rows
        self.faults.add(rows, name or self.column.name, reason)

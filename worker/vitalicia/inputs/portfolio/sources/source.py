"""What every form of portfolio offers, and the steps from there to a layout."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from vitalicia.arrays import present, whole
from vitalicia.errors import InputError
from vitalicia.inputs.parsing import cells, cover_words, dates
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.parsing.vocabulary import PAID_UP
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.inference.inferred_format import (
    InferredFormat,
    utc_midnight_warning,
)
from vitalicia.inputs.portfolio.inference.states import StateWords
from vitalicia.inputs.portfolio.inference.survey import Survey
from vitalicia.inputs.portfolio.inference.tentative import CrossCheck, admit
from vitalicia.inputs.portfolio.mapping import Mapping, constants_as_shown
from vitalicia.language import _, joined, option_named
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.columns import column_named, inputs_among
from vitalicia.schemas.reading import Layout, ReadOptions

SURVEY_ROWS, CROSS_CHECK_ROWS = 250_000, 25_000
PANDAS_INDEX = "__index_level_"


class Source(ABC):
    """A portfolio's rows under named columns. Call `layout` once, before `tables`."""

    row_word = "row"
    day_zero = dates.EXCEL_DAY_ZERO
    own_options: tuple[str, ...] = ()
    row_groups: list[list[int]] | None = None
    names: list[str]
    rows: int  # known once the layout is
    states: StateWords  # known once the headers are

    def __init__(self, place: object, options: ReadOptions, mapping: Mapping) -> None:
        self.place, self.options, self.mapping = place, options, mapping
        self.notes: list[str] = []
        self.warnings: list[str] = []
        forms = {"sheet": "a workbook", "encoding": "a text file", "delimiter": "a text file"}
        for option, form in forms.items():
            if getattr(options, option) is not None and option not in self.own_options:
                fault = f"applies to {form}, and {place} is not one"
                raise InputError(joined(" ", [option_named(option), fault]))

    @abstractmethod
    def tables(self, size: int) -> Iterator[pa.Table]:
        """All the raw rows; `size` is a hint."""

    @abstractmethod
    def tables_to_survey(self, matched: headers.Headers) -> Iterator[pa.Table]:
        """All the rows, with at least the columns whose format is still to be inferred."""

    def own_layout(self) -> dict[str, Any]:
        return {}

    def layout(self, basis: Basis) -> Layout:
        names = [name for name in self.names if not name.startswith(PANDAS_INDEX)]
        matched = headers.match(names, self.mapping, self.options, basis, self.place)
        inferred = self._surveyed(matched, basis)
        style: dict[str, Any] = inferred.style | {"constants": self.mapping.constants}
        if covers := self._covers_named(inferred.survey, basis):
            style["codes"] |= {"cover": covers | style["codes"].get("cover", {})}
        draft = Layout(columns=matched.columns, **style)
        checked = CrossCheck(matched, draft, basis, self.tables(CROSS_CHECK_ROWS))
        headers.check_complete(matched, self.mapping, names, self.place)
        sources: dict[str, list[str]] = {name: [] for name in inputs_among(dict(matched.pairs()))}
        for name, header in matched.pairs():
            sources[name].append(header)
        read = {header for __, header in matched.pairs()}
        extra = [header for header in matched.carried if header not in read]
        has_state = "in_force" in matched.given(self.mapping)
        self.warnings += matched.warnings + inferred.warnings
        return Layout(
            columns={name: given[0] for name, given in sources.items() if given},
            merged={name: given[1:] for name, given in sources.items() if given[1:]},
            where_applicable=list(dict.fromkeys(checked.where_applicable)),
            states_paid_up=has_state and self._has_paid_up_states(inferred.survey),
            extra=extra,
            carried=matched.carried,
            notes=self.notes + inferred.notes + checked.notes + self._column_notes(matched, extra),
            warnings=self.warnings + ([] if has_state else self.states.warnings()),
            **style,
            **self.own_layout(),
        )

    def _covers_named(self, survey: Survey, basis: Basis) -> dict[str, str]:
        """Codes for the cells of `cover` that name a cover in other words than the basis."""
        named = {text: cover_words.as_cover(text, basis.covers) for text in sorted(survey.covers)}
        others = {text: name for text, name in named.items() if name != text}
        if others:
            read = [f"{shown(text)} = {shown(name)}" for text, name in others.items()]
            self.notes.append(_("Covers are read as: {covers}.", covers=", ".join(read)))
        return {cells.plain(text): name for text, name in others.items()}

    def _has_paid_up_states(self, survey: Survey) -> bool:
        mapped = self.mapping.codes.get("in_force", {}).values()
        words = [*mapped, self.mapping.constants.get("in_force")]
        return bool(survey.evidence("paid_up", "in_force")) or not PAID_UP.isdisjoint(words)

    def _surveyed(self, matched: headers.Headers, basis: Basis) -> InferredFormat:
        given = matched.given(self.mapping)
        survey = Survey(matched.columns, given, self.mapping, self.row_word)
        trials = {
            c: Survey({c.name: c.header}, given, self.mapping, self.row_word, c.rank)
            for c in matched.tentative
        }
        self.states = StateWords(matched.unknown if "in_force" not in matched.columns else [])
        for table in self.tables_to_survey(matched):
            for one in (survey, *(trials[candidate] for candidate in matched.tentative)):
                one.add(table)
            self.states.add(table)
        self.rows = sum(map(sum, self.row_groups)) if self.row_groups is not None else survey.rows
        return admit(
            matched,
            survey,
            trials,
            basis,
            lambda joined: InferredFormat(joined, self.options, self.place, self.day_zero),
        )

    def check_stored(self, sample: pa.Table, matched: headers.Headers) -> None:
        """Refuse a column of an impossible type, and warn of timestamps at 22:00 or 23:00."""
        tentative = {candidate[1:]: candidate for candidate in matched.tentative}
        for name, header in matched.pairs():
            array = whole(sample[header])
            kind = cells.value_type(array.type)
            if pa.types.is_nested(kind) or _counts_other_units(kind):
                is_nested = pa.types.is_nested(kind)
                wanted = _("single values") if is_nested else _("numbers, dates or text")
                fault = {
                    "place": self.place,
                    "header": shown(header),
                    "kind": kind,
                    "wanted": wanted,
                }
                if (name, header) not in tentative:
                    raise InputError(_("{place}: {header} holds {kind}, not {wanted}", **fault))
                why = _("it holds {kind}, not {wanted}", **fault)
                matched.leave_unread(tentative[name, header], why)
            elif column_named(name).kind == "date" and pa.types.is_timestamp(kind):
                self._check_times(cells.undictionaried(array), header)
        self.states.add(sample)

    def _check_times(self, array: pa.Array, header: str) -> None:
        try:
            seconds = dates.local_seconds(array)[present(array)] % 86_400
        except pa.ArrowException:
            zone = array.type.tz
            raise InputError(f"{self.place}: {shown(header)} has an unknown zone, {zone}") from None
        if len(seconds) and np.isin(seconds, (22 * 3600, 23 * 3600)).all():
            self.warnings.append(utc_midnight_warning(header))

    def _column_notes(self, matched: headers.Headers, extra: list[str]) -> list[str]:
        constants = constants_as_shown(self.mapping.constants)
        notes = [
            _("Every policy has {name} {value}.", name=name, value=value)
            for name, value in constants.items()
        ]
        if taken := [
            _("{header} as {name}", header=shown(h), name=name)
            for rank, name, h in matched.tentative
            if rank
        ]:
            note = _("Read, and also carried into the results: {taken}.", taken=", ".join(taken))
            notes.append(note)
        if extra:
            note = _(
                "Carried into the results unread: {headers}.", headers=", ".join(map(shown, extra))
            )
            notes.append(note)
        return notes


def _counts_other_units(kind: pa.DataType) -> bool:
    """Whether a type is a time span or a pandas period, which would be misread as integers."""
    is_period = getattr(kind, "extension_name", "") == "pandas.period"
    return bool(is_period or pa.types.is_duration(kind) or pa.types.is_time(kind))


def rebatched(tables: Iterable[pa.Table], size: int) -> Iterator[pa.Table]:
    """The same rows in tables of exactly `size`, but for the last."""
    held: list[pa.Table] = []
    rows = 0
    for table in tables:
        held.append(table)
        rows += table.num_rows
        while rows >= size:
            joined = pa.concat_tables(held)
            yield joined.slice(0, size)
            rows -= size
            held = [joined.slice(size)] if rows else []
    if rows:
        yield pa.concat_tables(held)

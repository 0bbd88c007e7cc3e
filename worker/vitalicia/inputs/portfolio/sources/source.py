"""What every form of portfolio offers, and the steps from there to a layout."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from vitalicia.arrays import present, whole
from vitalicia.errors import InputError
from vitalicia.inputs.parsing import cells, cover_words, dates
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.parsing.vocabulary import PAID_UP
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.inference.doubts import GrowingBenefits, RuleCodes, unknown_codes
from vitalicia.inputs.portfolio.inference.inferred_format import (
    InferredFormat,
    utc_midnight_warning,
)
from vitalicia.inputs.portfolio.inference.survey import Survey, rows_to_value
from vitalicia.inputs.portfolio.inference.tentative import CrossCheck, admit
from vitalicia.inputs.portfolio.inference.unread import UnreadColumns
from vitalicia.inputs.portfolio.mapping import EMPTY, FREQUENCIES, Mapping, constants_as_shown
from vitalicia.inputs.portfolio.rules import RuledRows
from vitalicia.language import N_, Message, _, joined, option_named
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.columns import column_named, inputs_among
from vitalicia.schemas.reading import Layout, ReadOptions, Rule

SURVEY_ROWS, CROSS_CHECK_ROWS = 250_000, 25_000
PANDAS_INDEX = "__index_level_"
_FOR_TEXT = N_("{option} applies to a text file, and {place} is not one")
_OPTIONS_OF_ONE_FORM = {
    "sheet": N_("{option} applies to a workbook, and {place} is not one"),
    "encoding": _FOR_TEXT,
    "delimiter": _FOR_TEXT,
}


class Source(ABC):
    """A portfolio's rows under named columns. Call `layout` once, before `tables`."""

    row_word = "row"
    is_file = True
    fewest_lone_ms = 2  # the rows from which it is remarkable that every sex is M
    day_zero = dates.EXCEL_DAY_ZERO
    own_options: tuple[str, ...] = ()
    row_groups: list[list[int]] | None = None
    names: list[str]
    rows: int  # known once the layout is
    unread: UnreadColumns  # known once the headers are

    def __init__(self, place: object, options: ReadOptions, mapping: Mapping) -> None:
        self.place, self.options, self.mapping = place, options, mapping
        self.notes: list[str] = []
        self.warnings: list[str] = []
        for option, fault in _OPTIONS_OF_ONE_FORM.items():
            if getattr(options, option) is not None and option not in self.own_options:
                raise InputError(_(fault, option=option_named(option), place=place))

    @abstractmethod
    def tables(self, size: int) -> Iterator[pa.Table]:
        """All the raw rows; `size` is a hint."""

    @abstractmethod
    def tables_to_survey(self, matched: headers.Headers) -> Iterator[pa.Table]:
        """All the rows, with at least the columns whose format is still to be inferred."""

    def own_layout(self) -> dict[str, Any]:
        return {}

    def all_tables(self, columns: dict[str, str]) -> Iterator[pa.Table]:
        """All the raw rows, before there is a layout. `columns` has the headers matched so far."""
        return self.tables(SURVEY_ROWS)

    def own_names(self) -> list[str]:
        return [name for name in self.names if not name.startswith(PANDAS_INDEX)]

    def layout(self, basis: Basis, named: Collection[str] = ()) -> Layout:
        """Decide how the rows are read. The user has `named` some headers in other options."""
        matched = headers.match(self.own_names(), self.mapping, self.options, basis, self.place)
        self.unread = UnreadColumns(matched, named)
        try:
            inferred = self._surveyed(matched, basis)
        except InputError as error:
            raise self._asking(matched, Message.of(error)) from None
        style: dict[str, Any] = inferred.style | {
            "constants": self.mapping.constants,
            "rules": matched.rules,
        }
        if not self.mapping.strict and (covers := self._covers_named(inferred.survey, basis)):
            style["codes"] |= {"cover": covers | style["codes"].get("cover", {})}
        if self._questions(matched):
            raise self._asking(matched)
        draft = Layout(columns=matched.columns, **style)
        checked = CrossCheck(matched, draft, basis, self.tables(CROSS_CHECK_ROWS))
        if self._questions(matched):
            raise self._asking(matched)
        sources: dict[str, list[str]] = {name: [] for name in inputs_among(dict(matched.pairs()))}
        for name, header in [*matched.pairs(), *(("item", part) for part in matched.item_parts)]:
            sources[name].append(header)
        in_use, given = matched.in_use(), matched.given(self.mapping)
        extra = [header for header in matched.carried if header not in in_use]
        warnings = [*self.warnings, *matched.warnings, *inferred.warnings]
        warnings += inferred.sex_warnings(self.fewest_lone_ms)
        warnings += self.unread.warnings(style["decimal"], "in_force" in given)
        return Layout(
            columns={name: given[0] for name, given in sources.items()},
            merged={name: given[1:] for name, given in sources.items() if given[1:]},
            where_applicable=list(dict.fromkeys(checked.where_applicable)),
            closed=self._closed_columns(given),
            states_paid_up="in_force" in given and self._has_paid_up_states(inferred.survey),
            extra=extra,
            carried=matched.carried,
            notes=self.notes + inferred.notes + checked.notes + self._column_notes(matched, extra),
            warnings=warnings,
            **style,
            **self.own_layout(),
        )

    def _questions(self, matched: headers.Headers) -> list[str]:
        missing = headers.missing_columns(matched, self.mapping, self.own_names(), self.place)
        return [*matched.questions, *missing]

    def _asking(self, matched: headers.Headers, *others: str) -> InputError:
        """One error with all that the file leaves open."""
        asked = [*self._questions(matched), *others]
        if not matched.rules:
            with suppress(InputError):  # the rows may be what is at fault
                asked += unknown_codes(self.all_tables(matched.columns), matched, self.mapping)
        if self.is_file and not self.mapping.strict:
            advice = _("`vitalicia init` drafts a mapping file in which to answer every question.")
            asked.append(advice)
        return InputError(joined("\n", asked))

    def _closed_columns(self, given: set[str]) -> list[str]:
        worded = [
            n for n in self.mapping.codes if column_named(n).kind == "text" or n in FREQUENCIES
        ]
        choices = [name for name in inputs_among(given) if column_named(name).choices]
        return worded + choices if self.mapping.strict else []

    def _covers_named(self, survey: Survey, basis: Basis) -> dict[str, str]:
        """Codes for the cells of `cover` that name a cover in other words than the basis."""
        named = {text: cover_words.as_cover(text, basis.covers) for text in sorted(survey.covers)}
        others = {text: name for text, name in named.items() if name != text}
        if others:
            read = [f"{shown(text)} = {shown(name)}" for text, name in others.items()]
            self.notes.append(_("Covers are read as: {covers}.", covers=", ".join(read)))
        return {cells.plain(text): name for text, name in others.items()}

    def _has_paid_up_states(self, survey: Survey) -> bool:
        constants = [self.mapping.constants, *(rule.constants for rule in self.mapping.rules)]
        words = [*self.mapping.codes.get("in_force", {}).values()]
        words += [section.get("in_force", "") for section in constants]
        return bool(survey.evidence("paid_up", "in_force")) or not PAID_UP.isdisjoint(words)

    def _surveyed(self, matched: headers.Headers, basis: Basis) -> InferredFormat:
        given = matched.given(self.mapping)
        survey = Survey(matched.columns, given, self.mapping, self.row_word)
        trials = {
            c: Survey({c.name: c.header}, given, self.mapping, self.row_word, c.rank)
            for c in matched.tentative
        }
        by_rules = [
            Survey({name: header}, given, self.mapping, self.row_word, by_rule=True)
            for name, header in matched.ruled_pairs()
        ]
        counts = np.zeros(len(matched.rules), np.int64)
        growing, codes = GrowingBenefits(matched, self.mapping), RuleCodes(matched, self.mapping)
        for table in self.tables_to_survey(matched):
            ruled = RuledRows(table, matched.rules)
            counts += ruled.counts()
            for one in (survey, *by_rules, *(trials[c] for c in matched.tentative)):
                one.add(table, ruled)
            self.unread.add(table, kept := rows_to_value(table, ruled))
            growing.add(table, ruled, kept)
            codes.add(table, kept)
        self.rows = sum(map(sum, self.row_groups)) if self.row_groups is not None else survey.rows
        self._describe_rules(matched.rules, counts.tolist())
        self.warnings += [*growing.warnings(), *codes.warnings()]
        return admit(
            matched,
            survey.joined(by_rules),
            trials,
            basis,
            lambda both: InferredFormat(both, self.options, self.place, self.day_zero).settled(),
        )

    def _describe_rules(self, rules: list[Rule], counts: list[int]) -> None:
        for number, (rule, rows) in enumerate(zip(rules, counts, strict=True), 1):
            when = "; ".join(
                f"{shown(h)} = {', '.join(map(shown, c[:5]))}" for h, c in rule.when.items()
            )
            if rows:
                note = _(
                    "Rows that match rule {number} ({when}): {rows:,}.",
                    number=number,
                    when=when,
                    rows=rows,
                )
                self.notes.append(note)
            else:
                warning = _(
                    "Rule {number} of the mapping matches no row ({when}).",
                    number=number,
                    when=when,
                )
                self.warnings.append(warning)

    def check_stored(self, sample: pa.Table, matched: headers.Headers) -> None:
        """Refuse a column of an impossible type, and warn of timestamps at 22:00 or 23:00."""
        tentative = {candidate[1:]: candidate for candidate in matched.tentative}
        for name, header in (*matched.pairs(), *matched.ruled_pairs()):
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

    def _check_times(self, array: pa.Array, header: str) -> None:
        try:
            seconds = dates.local_seconds(array)[present(array)] % 86_400
        except pa.ArrowException:
            zone = array.type.tz
            raise InputError(
                _(
                    "{place}: {header} has an unknown zone, {zone}",
                    place=self.place,
                    header=shown(header),
                    zone=zone,
                )
            ) from None
        if len(seconds) and np.isin(seconds, (22 * 3600, 23 * 3600)).all():
            self.warnings.append(utc_midnight_warning(header))

    def _column_notes(self, matched: headers.Headers, extra: list[str]) -> list[str]:
        constants = constants_as_shown(self.mapping.constants)
        notes = [
            _("Every policy has {name} empty.", name=name)
            if value == EMPTY
            else _("Every policy has {name} {value}.", name=name, value=value)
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
            together = pa.concat_tables(held)
            yield together.slice(0, size)
            rows -= size
            held = [together.slice(size)] if rows else []
    if rows:
        yield pa.concat_tables(held)

"""Doubts about columns that are read: which year's benefit it is, and codes that are unknown."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Mask, coded, to_numpy, whole
from vitalicia.inputs.formats import limits
from vitalicia.inputs.parsing import cells, header_words, neutral, numbers, vocabulary
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.portfolio.headers import Headers
from vitalicia.inputs.portfolio.inference.contents import Contents
from vitalicia.inputs.portfolio.inference.survey import SEXES
from vitalicia.inputs.portfolio.mapping import FREQUENCIES, Mapping
from vitalicia.inputs.portfolio.rules import RuledRows
from vitalicia.language import Rank, _, ranked
from vitalicia.schemas.columns import column_named

_CODES_SHOWN = 20


class GrowingBenefits:
    """Counts the growing benefits under a header that does not say which year's they are.

    A mapping ends the doubt if it gives the header under [other_columns], as `init` asks it to.
    """

    def __init__(self, matched: Headers, mapping: Mapping) -> None:
        self.header, self.growth = (matched.columns.get(n) for n in ("benefit", "growth_rate"))
        self.ruled = [h for name, h in matched.ruled_pairs() if name == "growth_rate"]
        self.ids, self.constant = (
            matched.columns.get("policy_id"),
            mapping.constants.get("growth_rate"),
        )
        has_constant = any(rule.constants.get("growth_rate") for rule in matched.rules)
        can_grow = self.growth or self.ruled or self.constant or has_constant
        is_said = "benefit" in mapping.others.values() or header_words.says_first_year(
            self.header or ""
        )
        if is_said or not can_grow or not self.ids:
            self.header = None
        self.rows, self.example = 0, ""

    def headers(self) -> list[str]:
        return (
            list(filter(None, (self.header, self.growth, self.ids, *self.ruled)))
            if self.header
            else []
        )

    def add(self, raw: pa.Table, ruled: RuledRows, kept: Mask | None) -> None:
        if not self.header:
            return
        base = (
            whole(raw[self.growth])
            if self.growth
            else coded(np.zeros(raw.num_rows, np.int8), [self.constant or ""])
        )
        growths = [(base, ruled.rows("growth_rate")), (ruled.constants("growth_rate"), None)]
        growths += [(whole(raw[h]), ruled.rows("growth_rate", (h,))) for h in self.ruled]
        grows = np.logical_or.reduce([_not_zero(a, rows) for a, rows in growths if a is not None])
        grows = grows if kept is None else grows & kept
        if grows.any():
            grows &= _not_zero(whole(raw[self.header]), ruled.rows("benefit"))
            if grows.any() and not self.rows:
                policy = whole(raw[self.ids]).slice(int(grows.argmax()), 1)
                self.example = cells.filled(cells.as_text(policy))[0].as_py()
            self.rows += int(np.count_nonzero(grows))

    def warnings(self) -> Iterator[str]:
        if self.header and self.rows:
            warning = _(
                "Rows whose benefit grows, and whose {header} is read as the amount of the first "
                "year: {rows:,}, such as policy {example}. If it is today's amount, it is being "
                "grown twice. Say which it is in a {--mapping} file: under [other_columns], give "
                'that header as "current_benefit" or as "benefit".',
                header=shown(self.header),
                rows=self.rows,
                example=shown(self.example),
            )
            yield ranked(Rank.serious, warning)


class RuleCodes:
    """Finds the codes that a mapping does not list, in columns that no [codes] would guard.

    Of the headers that the rules ask about, it watches those whose codes [other_columns] lists
    and, if the mapping is strict, those that are not read.
    """

    def __init__(self, matched: Headers, mapping: Mapping) -> None:
        read = {h for name, h in (*matched.pairs(), *matched.ruled_pairs()) if name != "item"}
        self.known: dict[str, set[str]] = {}
        for rule in matched.rules:
            for header, codes in rule.when.items():
                listed = mapping.other_codes.get(cells.plain(header))
                if listed is not None or (mapping.strict and header not in read):
                    self.known.setdefault(header, set(listed or ())).update(codes)
        self.contents = [Contents(header, limits.CODES) for header in self.known]

    def add(self, raw: pa.Table, kept: Mask | None) -> None:
        for held in self.contents:
            column = whole(raw[held.header])
            held.add(pa.chunked_array([column if kept is None else cells.rows_of(column, kept)]))

    def warnings(self) -> Iterator[str]:
        for held in self.contents:
            counts, known = held.codes or Counter(), self.known[held.header]
            if new := [code for code in counts if cells.plain(code) not in known]:
                example = f"{shown(held.header)} = [{shown(new[0])}]"
                warning = _(
                    "The rules ask about {header}, which has codes that the mapping does not "
                    "list: {codes}. Rows: {rows:,}. Add each to a rule or, if it needs none, to "
                    "the header's line under [other_columns], as in {example}.",
                    header=shown(held.header),
                    codes=", ".join(map(shown, new[:_CODES_SHOWN])),
                    rows=sum(map(counts.__getitem__, new)),
                    example=example,
                )
                yield ranked(Rank.serious, warning)


def _not_zero(array: pa.Array, rows: Mask | None) -> Mask:
    """Which of these rows hold a number other than 0, whatever the decimal mark."""
    if cells.is_number(array.type):
        is_so = to_numpy(numbers.stored(array)) != 0
    else:
        texts, positions = cells.distinct(array)
        is_so = cells.matches(texts, "[1-9]").take(positions)
    return np.asarray(is_so if rows is None else is_so & rows)


def code_meaning(code: str, name: str, header: str) -> str | None:
    """What the vocabulary makes of a code of a choice or a frequency, if anything."""
    word = vocabulary.key(code)
    if name in FREQUENCIES:
        return code if code.isdecimal() else vocabulary.COUNT_WORDS[name].get(word)
    return header_words.meanings_under(header, name).get(word)


def unknown_codes(tables: Iterable[pa.Table], matched: Headers, mapping: Mapping) -> list[str]:
    """A question for each column that is read and has codes which would reject their rows."""
    worded = [n for n in matched.columns if column_named(n).choices or n in FREQUENCIES]
    unknown: dict[str, dict[str, None]] = {name: {} for name in worded}
    for raw in tables if worded else ():
        for name, codes in unknown.items():
            header, column = matched.columns[name], column_named(name)
            listed = mapping.codes.get(name)
            texts = neutral.distinct_values(raw[header], column, listed, not column.required)[0]
            for text in texts[: 10 * _CODES_SHOWN].to_pylist():
                code = text.removeprefix(cells.STORED)
                is_letter = name in SEXES and code.lower() in "mfhv"
                if code and not is_letter and code_meaning(code, name, header) is None:
                    codes[code] = None
    return [
        _(
            "{header} has unknown codes: {codes}. Say what each means in a {--mapping} file, "
            "under [codes.{name}]",
            header=shown(matched.columns[name]),
            codes=", ".join(map(shown, list(codes)[:_CODES_SHOWN])),
            name=name,
        )
        for name, codes in unknown.items()
        if codes
    ]

"""Which rows of a batch each rule of a mapping applies to."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Integers, Mask, coded
from vitalicia.inputs.parsing import cells
from vitalicia.schemas.reading import Rule

_NO_RULE = -1
_FEW_COMBINATIONS = 1 << 16


class RuledRows:
    """A batch's rows, grouped by the codes that the rules ask about.

    The rules are tried on the groups and not on the rows, so their number hardly matters.
    """

    def __init__(self, raw: pa.Table, rules: Sequence[Rule]) -> None:
        self.rules, self._groups = rules, np.zeros(raw.num_rows if rules else 0, np.int64)
        places: dict[str, dict[str, int]] = {}
        for rule in rules:
            for header, codes in rule.when.items():
                known = places.setdefault(header, {})
                for code in codes:
                    known.setdefault(code, len(known))
        held: dict[str, Integers] = {}  # each group's code under each header
        count = 1
        for header, known in places.items():
            texts, positions = cells.distinct(raw[header])
            kinds = len(known) + 1
            codes_of_rows = cells.places_among(texts, list(known)).take(positions)
            used, self._groups = _numbered(self._groups * kinds + codes_of_rows, count * kinds)
            held = {other: codes[used // kinds] for other, codes in held.items()}
            held[header], count = used % kinds, len(used)
        self._matches = np.ones((len(rules), count), np.bool_)
        for matches, rule in zip(self._matches, rules, strict=True):
            for header, codes in rule.when.items():
                is_named = np.zeros(len(places[header]) + 1, np.bool_)
                is_named[[places[header][code] for code in codes]] = True
                matches &= is_named[held[header]]

    def counts(self) -> Integers:
        """How many rows each rule matches."""
        return np.asarray(
            self._matches @ np.bincount(self._groups, minlength=self._matches.shape[1])
        )

    def left_out(self) -> pa.Array | None:
        """Each row's reason for being left out, or None if no rule gives one."""
        return self._coded([rule.leave_out for rule in self.rules])

    def constants(self, name: str) -> pa.Array | None:
        """The constant that the rules give each row for a column, or None if none gives any."""
        given = [
            rule.constants.get(name, "" if name in rule.columns else None) for rule in self.rules
        ]
        return self._coded(given)

    def headers(self, name: str) -> list[tuple[str, ...]]:
        """The different ways in which the rules read a column."""
        return list(dict.fromkeys(tuple(r.columns[name]) for r in self.rules if name in r.columns))

    def rows(self, name: str, headers: tuple[str, ...] | None = None) -> Mask | None:
        """The rows that a rule reads from these headers, or by default those that no rule sets.

        None stands for every row.
        """
        is_set = [name in rule.columns or name in rule.constants for rule in self.rules]
        if not any(is_set):
            return None
        wanted = [tuple(rule.columns.get(name, ())) == headers for rule in self.rules]
        return np.array([*wanted, headers is None])[self._last(is_set)].take(self._groups)

    def _last(self, is_set: list[bool]) -> Integers:
        """For each group, the last of these rules that matches it."""
        numbers = np.flatnonzero(is_set)
        return np.asarray(np.where(self._matches[numbers], numbers[:, None], _NO_RULE).max(axis=0))

    def _coded(self, texts: list[str | None]) -> pa.Array | None:
        if not (names := list(dict.fromkeys(filter(None, texts)))):
            return None
        places: dict[str | None, int] = {name: place for place, name in enumerate(names)}
        codes = np.array([places.get(text, _NO_RULE) for text in (*texts, None)], np.int32)
        last = self._last([text is not None for text in texts])
        return coded(codes[last].take(self._groups), names)


def _numbered(values: Integers, size: int) -> tuple[Integers, Integers]:
    """The different values, which are below `size`, and each one's place among them."""
    if size > _FEW_COMBINATIONS:
        return np.unique(values, return_inverse=True)
    is_used = np.bincount(values, minlength=size) > 0
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1).take(values)

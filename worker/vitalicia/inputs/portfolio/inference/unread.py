"""Warnings about the columns that are not read, where their cells seem to bear on the figures."""

from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.arrays import Integers, Mask, whole
from vitalicia.inputs.parsing import cells, vocabulary
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.portfolio.headers import Headers
from vitalicia.inputs.portfolio.inference.contents import Contents
from vitalicia.language import Rank, _, ranked
from vitalicia.schemas.reading import DecimalMark

_MOST_WORDS = 40
# Each batch is compared with so many first rows too, since an extract may be sorted by cover.
FIRST_ROWS = 50_000
# One process does this before any worker starts. The run itself counts every repeated id.
ROWS_TO_FIND_REPEATS = 5_000_000


class UnreadColumns:
    """Watches the carried columns. Those that the user has `named` may hold any figures."""

    def __init__(self, matched: Headers, named: Collection[str]) -> None:
        self.matched, self.named = matched, set(map(cells.plain, named))
        self.contents = {h: Contents(h, _MOST_WORDS) for h in (*matched.unknown, *matched.listed)}
        self.rows = 0
        self._first: pa.Table | None = None
        self.differing: Counter[str] = Counter()  # rows, by the column in which they differ
        self.examples: dict[str, str] = {}

    def headers(self) -> list[str]:
        """The columns that `add` still needs."""
        watched = [h for h, held in self.contents.items() if self._is_watched(held)]
        return watched + (self._keys() if watched and self._may_repeat() else [])

    def _is_watched(self, held: Contents) -> bool:
        is_listed = held.header in self.matched.listed
        if held.holds_words or not held.filled:
            may_be_state = "in_force" not in dict(self.matched.pairs()) or not held.filled
            return self._may_repeat() or (may_be_state and not is_listed)
        return held.is_of_interest and not is_listed and cells.plain(held.header) not in self.named

    def _keys(self) -> list[str]:
        pairs = self.matched.pairs()
        keys = [header for name, header in pairs if name in ("policy_id", "item", "cover")]
        return keys + self.matched.item_parts

    def _may_repeat(self) -> bool:
        return "policy_id" in self.matched.columns and self.rows < ROWS_TO_FIND_REPEATS

    def add(self, raw: pa.Table, kept: Mask | None) -> None:
        """Look at a batch, of which only the `kept` rows are to be valued."""
        needed = [header for header in dict.fromkeys(self.headers()) if header in raw.column_names]
        if not needed:
            return
        raw = raw.select(needed)
        if kept is not None:
            raw = pa.table({h: cells.rows_of(whole(raw[h]), kept) for h in needed})
        for header in filter(self.contents.__contains__, needed):
            self.contents[header].add(raw[header])
        worded = [h for h in needed if h in self.contents and self.contents[h].holds_words]
        if self._may_repeat() and set(needed).issuperset(self._keys()):
            if worded:
                self._add_repeats(raw, worded)
            self._first = self._first or raw.slice(0, FIRST_ROWS)
        self.rows += raw.num_rows

    def _add_repeats(self, batch: pa.Table, worded: list[str]) -> None:
        def with_first(headers: list[str]) -> pa.Table:
            parts = filter(None, (self._first, batch))
            texts = [{h: cells.as_text(whole(part[h])) for h in headers} for part in parts]
            return pa.concat_tables(map(pa.table, texts))

        if not batch or _are_unique(with_first([self.matched.columns["policy_id"]]).column(0)):
            return
        raw = with_first([*self._keys(), *worded])
        first, start = first_rows(raw, self._keys()), raw.num_rows - batch.num_rows
        for header in worded if (first != np.arange(len(first))).any() else ():
            texts, positions = cells.distinct(raw[header])
            if len(rows := start + np.flatnonzero((positions != positions[first])[start:])):
                self.differing[header] += len(rows)
                row = int(rows[0])
                policy = cells.distinct(raw[self.matched.columns["policy_id"]][row : row + 1])
                one, other = (shown(texts[positions[r]].as_py()) for r in (first[row], row))
                example = f"{shown(policy[0][int(policy[1][0])].as_py())}: {one}, {other}"
                self.examples.setdefault(header, example)

    def warnings(self, decimal: DecimalMark, has_state: bool) -> list[str]:
        found = [*([] if has_state else self._states()), *self._figures(decimal), *self._repeats()]
        return [ranked(Rank.serious, warning) for warning in found]

    def _states(self) -> Iterator[str]:
        for header in self.matched.unknown:
            codes = self.contents[header].codes or ()
            states = {vocabulary.STATE_WORDS.get(vocabulary.key(code)): code for code in codes}
            if example := states.get("no") or states.get("yes"):
                yield _(
                    "No column gives in_force, so every row is valued, but {header} holds words "
                    "such as {examples}. If it tells which policies are in force, name it in a "
                    '{--mapping} file, as in [columns] in_force = "{bare}"; if not, pass '
                    "{--extra:{header}}.",
                    header=shown(header),
                    examples=shown(example),
                    bare=header,
                )

    def _figures(self, decimal: DecimalMark) -> Iterator[str]:
        for header in self.matched.unknown:
            figures = self.contents[header].figures(decimal)
            if figures and cells.plain(header) not in self.named:
                yield _(
                    "The column {header} is not read, yet it holds amounts or rates. Rows where "
                    "it is not 0: {rows:,}; it goes from {least:,.2f} to {most:,.2f} and adds up "
                    "to {total:,.2f}. If it is a growth, a sum, a premium or a loading, the "
                    "figures lack it: name it in a {--mapping} file. If not, pass "
                    "{--extra:{header}}.",
                    header=shown(header),
                    rows=figures.not_zero,
                    least=figures.least,
                    most=figures.most,
                    total=figures.total,
                )

    def _repeats(self) -> Iterator[str]:
        if differing := [h for h in self.differing if self.contents[h].holds_words]:
            yield _(
                "Rows that repeat a policy's id and differ in {headers}, which is not read: at "
                "least {rows:,}, as in policy {example}. They may be its covers or its insured, "
                "yet each is valued as a whole policy of its product. In a {--mapping} file, name "
                "the column as cover, or as item if it only tells the rows apart.",
                headers=", ".join(map(shown, differing)),
                rows=max(map(self.differing.__getitem__, differing)),
                example=self.examples[differing[0]],
            )


def _are_unique(ids: pa.ChunkedArray) -> bool:
    are_rising = pc.all(pc.less(ids[:-1], ids[1:])).as_py()  # far quicker, and usual
    return bool(are_rising or len(pc.unique(ids)) == len(ids))


def first_rows(raw: pa.Table, headers: list[str]) -> Integers:
    """For each row, the first that has the same cells under these headers."""
    groups = np.zeros(raw.num_rows, np.int64)
    firsts = groups[:1]
    for header in headers:
        texts, positions = cells.encoded(cells.as_text(whole(raw[header])).dictionary_encode())
        __, firsts, groups = np.unique(
            groups * (len(texts) + 1) + positions, return_index=True, return_inverse=True
        )
    return firsts[groups]

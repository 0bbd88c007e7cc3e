"""A second look at tentative columns, beside the products and beside their rivals."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from vitalicia.arrays import present, to_numpy
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.portfolio import row_context
from vitalicia.inputs.portfolio.decoding import read_column
from vitalicia.inputs.portfolio.headers import Candidate, Headers
from vitalicia.inputs.portfolio.row_context import APPLIES_TO, says_something
from vitalicia.language import N_, Translated, _
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.reading import Layout

# Where one of these applies, 0 is a value, although an extract may mean nothing by it.
_ZERO_MEANS = Translated(
    {
        "loan_rate": N_("a loan without interest, so a falling capital"),
        "accounting_rate": N_("no discounting"),
        "payment_frequency": N_("continuous payment"),
    }
)


class CrossCheck:
    """It leaves unread the rivals that disagree. `layout` need only have the file's style."""

    def __init__(
        self, found: Headers, layout: Layout, has_profiles: bool, tables: Iterable[pa.Table]
    ) -> None:
        self.found, self.layout, self.has_profiles = found, layout, has_profiles
        self.counts: Counter[tuple[Candidate, str]] = Counter()
        self.where_applicable: list[str] = []
        self.notes: list[str] = []
        self.rows = 0
        for raw in tables if self._open() else ():
            self._add(raw)
            if not self._open():
                break
        for candidate in [c for c in found.tentative if self._names_no_profile(c)]:
            if self.counts[candidate, "in place"] or self.counts[candidate, "out of place"]:
                found.leave_unread(candidate, _("the basis has no [profiles]"))
        for candidate in [c for c in found.tentative if self._has_conflict(c)]:
            found.leave_unread(
                candidate,
                _(
                    "another column could be that too, and they differ; name the right one "
                    "in a --mapping file"
                ),
            )
        for candidate in found.tentative:
            self._conclude(candidate)

    def _names_no_profile(self, candidate: Candidate) -> bool:
        return candidate.name.endswith("_profile") and not self.has_profiles

    def _rivals(self, candidate: Candidate) -> list[Candidate]:
        return [c for c in self.found.tentative if c.name == candidate.name and c != candidate]

    def _open(self) -> list[Candidate]:
        """Our own name is trusted as soon as it fills one row to which it applies."""
        return [
            c
            for c in self.found.tentative
            if self._rivals(c)
            or self._names_no_profile(c)
            or (c.rank and c.name in _ZERO_MEANS)
            or (c.name in APPLIES_TO and (c.rank or not self.counts[c, "in place"]))
        ]

    def _add(self, raw: pa.Table) -> None:
        self.rows += raw.num_rows
        known = {
            name: read_column(raw, self.layout, name)
            for name in row_context.DECIDING
            if name in self.layout.columns or name in self.layout.constants
        }
        arrays = {c: read_column(raw, self.layout, c.name, c.header) for c in self._open()}
        for candidate, array in arrays.items():
            filled, applies = says_something(array), row_context.applies(candidate.name, known)
            found = {
                "in place": filled & applies,
                "out of place": filled & ~applies,
                "zero": present(array) & ~filled & applies,
            }
            for rival in self._rivals(candidate):
                differs = to_numpy(array) != to_numpy(arrays[rival])
                conflict = filled & says_something(arrays[rival]) & differs
                is_names = COLUMNS[candidate.name].kind == "text"  # their codes cannot be merged
                self.counts[candidate, "conflict"] += int(is_names or conflict.any())
            for what, rows in found.items():
                self.counts[candidate, what] += int(np.count_nonzero(rows))

    def _has_conflict(self, candidate: Candidate) -> bool:
        return self.counts[candidate, "conflict"] > 0

    def _conclude(self, candidate: Candidate) -> None:
        rank, name, header = candidate
        if rank and name in _ZERO_MEANS and (zeros := self.counts[candidate, "zero"]):
            self.found.warnings.append(
                _(
                    "Rows with 0 in {header}, which as {name} means {zero_means}: "
                    '{zeros:,}. If it means nothing, write [codes.{name}] 0 = "" in a '
                    "--mapping file.",
                    header=shown(header),
                    name=name,
                    zero_means=_ZERO_MEANS[name],
                    zeros=zeros,
                )
            )
        if name not in APPLIES_TO:
            return
        stray = self.counts[candidate, "out of place"]
        # Under our own name, a row or two out of place are faulty rows, and are rejected.
        is_habit = stray > 2 or stray == self.rows > 1
        if not rank and (self.counts[candidate, "in place"] or not is_habit):
            return
        self.where_applicable.append(name)
        if stray:
            text = (
                _(
                    "{header} is read as {name} only for {rows}.",
                    header=shown(header),
                    name=name,
                    rows=_(APPLIES_TO[name].rows),
                )
                + " "
            )
            text += _("Other rows that fill it: {stray:,}", stray=stray)
            if name == "death_benefit":
                text += _("; it is their benefit if they are insurances that give no other")
            matters = COLUMNS[name].kind in ("amount", "rate")
            (self.found.warnings if matters else self.notes).append(text + ".")

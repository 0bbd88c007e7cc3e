"""cashflows.parquet, and the yearly flows that the summary and the report take from it."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from vitalicia.arrays import Floats, coded, from_numpy
from vitalicia.numerics.exact_sums import Sums, to_amounts
from vitalicia.runs.totals.column_names import ours_first
from vitalicia.runs.totals.flow_files import Flows, joined, ledger_size
from vitalicia.runs.totals.grouping import Names
from vitalicia.runs.totals.lines import line_of
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.closing import YEAR_BANDS, Line
from vitalicia.schemas.columns import Product
from vitalicia.valuation.ledger import BASES, BONUS_ITEMS, CASH_FLOWS, ITEMS, net_present_value
from vitalicia.valuation.years import YEARS

_ROWS_AT_ONCE = 100_000  # more than a run without --by can have
_BEST_ESTIMATE = BASES.index("best_estimate")
_BAND_STARTS = [first - 1 for first in YEAR_BANDS.values()]


class CashFlowWriter:
    """Writes the flows, and keeps the book's. Years and months count from the valuation date."""

    def __init__(self, columns: Sequence[str], periods: int, basis: Basis) -> None:
        self.columns, self.periods = columns, periods
        self.bases, self.items = ledger_size(basis)
        shape = len(Line), self.bases, self.items, 2, YEARS * periods
        self.by_line: Sums = np.zeros(shape, np.int64)
        # The best estimate's undiscounted flows by item and band, for each group or else product.
        self.in_bands: dict[Names, Floats] = {}

    def write(self, file: Any, entries: Iterable[Flows]) -> None:
        tables = self._tables(joined(self._added_to_totals(entries)))
        first = next(tables)
        with pq.ParquetWriter(file, first.schema, **self._options()) as writer:
            for table in itertools.chain([first], tables):
                writer.write_table(table)

    def header(self) -> list[str]:
        return list(self._table([]).column_names)

    def yearly(self) -> pa.Table:
        """The whole book's flows by basis and year."""
        by_year = self.by_line.sum(axis=0).reshape(self.bases, self.items, 2, YEARS, self.periods)
        sums, reserve = by_year.sum(axis=-1), ITEMS.index("reserve")
        sums[:, reserve] = by_year[:, reserve, ..., 0]
        return _table([Flows(((), 0, False), sums)], (), 1, self.items).drop_columns("product")

    def book_in_bands(self) -> Floats:
        return self._banded(self.by_line[:, _BEST_ESTIMATE, : len(CASH_FLOWS)].sum(axis=0))

    def line_in_bands(self, line: Line, basis: str, item: str) -> Floats:
        """One item of a line of business, by band of years; zeros if the run has no such flows."""
        if BASES.index(basis) >= self.bases or ITEMS.index(item) >= self.items:
            return np.zeros(len(YEAR_BANDS))
        return self._banded(self.by_line[line, BASES.index(basis), ITEMS.index(item)])

    def _banded(self, sums: Sums) -> Floats:
        return _amounts(np.add.reduceat(sums, np.array(_BAND_STARTS) * self.periods, axis=-1))

    def _options(self) -> dict[str, Any]:
        """Groups can give millions of rows, whose amounts hardly repeat."""
        labels = ["basis", *self.columns, "product", "year", "month"]
        return {"use_dictionary": labels, "write_statistics": labels} if self.columns else {}

    def _added_to_totals(self, entries: Iterable[Flows]) -> Iterator[Flows]:
        """Add up the entries, and pass them on by group and product alone."""

        def group(entry: Flows) -> Names:
            return entry.key[0] or (Product(entry.key[1]).name,)

        for names, of_group in itertools.groupby(entries, group):
            total = np.zeros((len(CASH_FLOWS), 2, YEARS * self.periods), np.int64)
            for entry in of_group:
                self.by_line[line_of(*entry.key[1:]), ..., : entry.sums.shape[-1]] += entry.sums
                total[..., : entry.sums.shape[-1]] += entry.sums[_BEST_ESTIMATE, : len(CASH_FLOWS)]
                yield Flows((*entry.key[:2], False), entry.sums)
            self.in_bands[names] = self._banded(total)

    def _tables(self, entries: Iterable[Flows]) -> Iterator[pa.Table]:
        held: list[Flows] = []
        rows = 0
        for entry in entries:
            if rows >= _ROWS_AT_ONCE:
                yield self._table(held)
                held, rows = [], 0
            held.append(entry)
            rows += self.bases * entry.sums.shape[-1]
        yield self._table(held)

    def _table(self, entries: list[Flows]) -> pa.Table:
        return _table(entries, self.columns, self.periods, self.items)


def _amounts(sums: Sums) -> Floats:
    return to_amounts(np.moveaxis(sums, -2, -1))


def _table(entries: list[Flows], columns: Sequence[str], periods: int, item_count: int) -> pa.Table:
    """The flows as rows, for every period up to the last that has one."""
    pieces = []
    for place, entry in enumerate(entries):
        for basis, amounts in enumerate(_amounts(entry.sums)):
            if len(filled := np.flatnonzero(amounts.any(axis=0))):
                pieces.append((basis, place, amounts[:, : filled[-1] + 1]))
    if not columns:
        pieces.sort(key=lambda piece: piece[0])
    sizes = np.array([piece[2].shape[1] for piece in pieces], np.int64)

    def labels(texts: Sequence[str]) -> pa.Array:
        """A column from one text for each piece, in which the empty text is null."""
        codes = np.array([n if text else -1 for n, text in enumerate(texts)], np.int64)
        return coded(codes.repeat(sizes), texts).dictionary_decode()

    keys = [entries[place].key for _, place, _ in pieces]
    period = np.arange(sizes.sum()) - (sizes.cumsum() - sizes).repeat(sizes)
    flows = np.concatenate([np.zeros((item_count, 0)), *(piece[2] for piece in pieces)], axis=1)
    items = dict(zip(ITEMS, flows, strict=False))
    items["present_value"] = net_present_value(items)
    for name in BONUS_ITEMS * (item_count == len(ITEMS)):
        free = name
        while free in columns:
            free += "_calculated"
        items[free] = items.pop(name)
    arrays = {
        "basis": labels([BASES[piece[0]] for piece in pieces]),
        **{name: labels([key[0][n] for key in keys]) for n, name in enumerate(columns)},
        "product": labels([Product(key[1]).name for key in keys]),
        "year": from_numpy(period // periods + 1),
        **({"month": from_numpy(period + 1)} if periods > 1 else {}),
        **{name: from_numpy(values) for name, values in items.items()},
    }
    table = pa.Table.from_arrays(list(arrays.values()), list(arrays))
    return table.select(ours_first(list(arrays), range(1, 1 + len(columns))))

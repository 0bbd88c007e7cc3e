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
from vitalicia.runs.totals.flow_files import Flows
from vitalicia.runs.totals.grouping import Names
from vitalicia.schemas.closing import YEAR_BANDS
from vitalicia.schemas.columns import Product
from vitalicia.valuation.ledger import BASES, CASH_FLOWS, ITEMS, net_present_value
from vitalicia.valuation.years import YEARS

_ROWS_AT_ONCE = 100_000  # more than a run without --by can have
_BEST_ESTIMATE = BASES.index("best_estimate")
_BAND_STARTS = [first - 1 for first in YEAR_BANDS.values()]


class CashFlowWriter:
    """Writes the flows, and keeps the book's. Years and months count from the valuation date."""

    def __init__(self, columns: Sequence[str], periods: int) -> None:
        self.columns, self.periods = columns, periods
        self.book: Sums = np.zeros((len(BASES), len(ITEMS), 2, YEARS * periods), np.int64)
        # The best estimate's undiscounted flows by item and band, for each group or else product.
        self.in_bands: dict[Names, Floats] = {}

    def write(self, file: Any, entries: Iterable[Flows]) -> None:
        tables = self._tables(self._noted(entries))
        first = next(tables)
        with pq.ParquetWriter(file, first.schema, **self._options()) as writer:
            for table in itertools.chain([first], tables):
                writer.write_table(table)

    def header(self) -> list[str]:
        return list(_table([], self.columns, self.periods).column_names)

    def yearly(self) -> pa.Table:
        """The whole book's flows by basis and year."""
        by_year = self.book.reshape(*self.book.shape[:-1], YEARS, self.periods)
        sums, reserve = by_year.sum(axis=-1), ITEMS.index("reserve")
        sums[:, reserve] = by_year[:, reserve, ..., 0]
        return _table([Flows(((), 0), sums)], (), 1).drop_columns("product")

    def book_in_bands(self) -> Floats:
        return self._banded(self.book[_BEST_ESTIMATE, : len(CASH_FLOWS)])

    def _banded(self, sums: Sums) -> Floats:
        return _amounts(np.add.reduceat(sums, np.array(_BAND_STARTS) * self.periods, axis=-1))

    def _options(self) -> dict[str, Any]:
        """Groups can give millions of rows, whose amounts hardly repeat."""
        labels = ["basis", *self.columns, "product", "year", "month"]
        return {"use_dictionary": labels, "write_statistics": labels} if self.columns else {}

    def _noted(self, entries: Iterable[Flows]) -> Iterator[Flows]:
        def group(entry: Flows) -> Names:
            return entry.key[0] or (Product(entry.key[1]).name,)

        for names, of_group in itertools.groupby(entries, group):
            total = np.zeros((len(CASH_FLOWS), 2, YEARS * self.periods), np.int64)
            for entry in of_group:
                self.book[..., : entry.sums.shape[-1]] += entry.sums
                total[..., : entry.sums.shape[-1]] += entry.sums[_BEST_ESTIMATE, : len(CASH_FLOWS)]
                yield entry
            self.in_bands[names] = self._banded(total)

    def _tables(self, entries: Iterable[Flows]) -> Iterator[pa.Table]:
        held: list[Flows] = []
        rows = 0
        for entry in entries:
            if rows >= _ROWS_AT_ONCE:
                yield _table(held, self.columns, self.periods)
                held, rows = [], 0
            held.append(entry)
            rows += len(BASES) * entry.sums.shape[-1]
        yield _table(held, self.columns, self.periods)


def _amounts(sums: Sums) -> Floats:
    return to_amounts(np.moveaxis(sums, -2, -1))


def _table(entries: list[Flows], columns: Sequence[str], periods: int) -> pa.Table:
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
    flows = np.concatenate([np.zeros((len(ITEMS), 0)), *(piece[2] for piece in pieces)], axis=1)
    items = dict(zip(ITEMS, flows, strict=True))
    items["present_value"] = net_present_value(items)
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

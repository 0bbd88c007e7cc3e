"""What a column holds, whatever its header says: codes, figures, or something else."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats, Integers, present, to_numpy, whole
from vitalicia.inputs.parsing import cells, header_words, numbers
from vitalicia.inputs.parsing.cells import STORED
from vitalicia.schemas.reading import DecimalMark

_GLANCE_ROWS = 500
_FIGURE = numbers.Notation(f"{numbers.AMOUNT.unit}|{numbers.RATE.unit}", grouped=True)
_FIRST_COMPACT_DATE = 1800_01_01


@dataclass
class Figures:
    """The numbers of a column, as one decimal mark reads them."""

    count: int = 0
    not_zero: int = 0
    total: float = 0.0
    least: float = np.inf
    most: float = -np.inf
    has_decimals: bool = False
    could_be_dates: bool = True

    def add(self, values: Floats, counts: Integers) -> None:
        is_number = np.isfinite(values) & (counts > 0)
        values, counts = values[is_number], counts[is_number]
        self.count += int(counts.sum())
        self.not_zero += int(counts[values != 0].sum())
        self.total += float((values * counts).sum())
        self.least, self.most = values.min(initial=self.least), values.max(initial=self.most)
        self.has_decimals = self.has_decimals or bool((values != np.floor(values)).any())
        if self.could_be_dates:
            month, day = np.divmod(values % 10_000, 100)
            is_date = (values >= _FIRST_COMPACT_DATE) & (values < 1e8) & (day <= 31)
            is_date &= (month >= 1) & (month <= 12)
            self.could_be_dates = bool((is_date | (values == 0)).all())


class Contents:
    """Watches one column. `codes` counts its different cells, until there are over `most_codes`."""

    def __init__(self, header: str, most_codes: int) -> None:
        self.header, self.most_codes = header, most_codes
        self.codes: Counter[str] | None = Counter()
        self.filled = 0
        self._figures: dict[DecimalMark, Figures] = {mark: Figures() for mark in numbers.MARKS}
        self._has_marks = self._has_leading_zeros = False

    @property
    def is_of_interest(self) -> bool:
        """Whether the column may yet prove to hold codes or figures."""
        return self.codes is not None or bool(self._figures)

    def add(self, column: pa.ChunkedArray) -> None:
        # A glance first, since many columns are names or dates that are slow to count.
        for part in (column[:_GLANCE_ROWS], column[_GLANCE_ROWS:]):
            if len(part) and self.is_of_interest:
                self._add(whole(part))

    def _add(self, array: pa.Array) -> None:
        kind = cells.value_type(array.type)
        if pa.types.is_nested(kind):
            self.codes, self._figures = None, {}
            return
        if cells.is_number(kind) and self.codes is None:
            stored = numbers.stored(cells.undictionaried(array))
            self.filled += len(stored) - stored.null_count
            for figures in self._figures.values():
                figures.add(to_numpy(stored), present(stored).view(np.int8))
            return
        texts, positions = cells.distinct(array)
        counts = np.bincount(positions, minlength=len(texts)) * (cells.lengths(texts) > 0)
        self.filled += int(counts.sum())
        if self.codes is not None:
            used = np.flatnonzero(counts)[: self.most_codes + 1]
            for place in used.tolist():
                self.codes[texts[place].as_py().removeprefix(STORED)] += int(counts[place])
            if len(self.codes) > self.most_codes:
                self.codes = None
        for mark, figures in self._figures.items():
            figures.add(numbers.parse(texts, mark, _FIGURE)[0], counts)
        enough = max((self.filled / 2, *(figures.count for figures in self._figures.values())))
        self._figures = {mark: f for mark, f in self._figures.items() if f.count >= enough}
        if cells.is_number(kind) and self.filled:
            self._figures.pop("comma", None)
        elif self._figures and not self._has_marks:
            self._has_marks = bool(cells.matches(texts, "[.,%‰€]")[counts > 0].any())
            self._has_leading_zeros |= bool(cells.matches(texts, r"^0\d")[counts > 0].any())

    @property
    def holds_words(self) -> bool:
        return bool(self.codes) and not self._figures

    def figures(self, decimal: DecimalMark) -> Figures | None:
        """The column's amounts or rates, unless it holds none, or only 0, or numbered codes."""
        figures = self._figures.get(decimal) or next(iter(self._figures.values()), None)
        if figures is None or not figures.not_zero:
            return None
        if figures.has_decimals or self._has_marks:
            return figures
        is_label = header_words.names_a_label(self.header)
        return None if is_label or self._has_leading_zeros or figures.could_be_dates else figures

"""Portfolios laid out for people to read: delimited text, and the sheets of a workbook."""

import re
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Mask, from_numpy, present, whole
from vitalicia.errors import InputError
from vitalicia.inputs.formats import delimited, limits, text
from vitalicia.inputs.formats.delimited import DELIMITERS, Record
from vitalicia.inputs.parsing import cells
from vitalicia.inputs.parsing.cells import LINE, ROW_FAULT, SPACES, shown
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.mapping import Mapping
from vitalicia.inputs.portfolio.sources.source import Source
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location

_TOTAL = re.compile(r"(gran |grand )?(total|totales|totals|suma|sumas|sum)\b")


class WrittenSource(Source):
    """Title rows, a header, then policies among empty rows, and perhaps a row of totals."""

    @abstractmethod
    def rows_under_header(self) -> Iterator[pa.Table]: ...

    def best_header(self, records: list[Record]) -> tuple[int, int]:
        """How many of our headers the likeliest header row has, and its position."""
        scores = [
            (headers.count_known(row, self.mapping), _filled(row), -position)
            for position, (_, row) in enumerate(records[: limits.TITLE_ROWS + 1])
        ]
        known = max((score[0] for score in scores), default=0)
        if known < 2:  # no header of ours: the widest row is the one to show in the message
            return known, -max((score[1:] for score in scores), default=(0, 0))[1]
        return known, [score[0] for score in scores].index(known)

    def take_header(self, records: list[Record], position: int, row: list[str]) -> None:
        self.header_line = records[position][0]
        self.names = headers.unique_names(row, self.place)
        self.unnamed = [n for n, cell in zip(self.names, row, strict=True) if not _filled([cell])]
        if titles := [(line, cells) for line, cells in records[:position] if _filled(cells)]:
            self.notes.append(f"The header is on {self.row_word} {self.header_line}.")
        self.warnings += [
            f"{self.row_word.capitalize()} {line} is above the header, so it is not read."
            for line, title in titles
            if _filled(title) >= 5
        ]

    def tables(self, size: int) -> Iterator[pa.Table]:
        held = None
        for table in self.rows_under_header():
            if (table := self._without_empty_rows(table)).num_rows:
                if held is not None:
                    yield held
                held = table
        self.total = None
        if held is not None:
            self.total = self._total(held.slice(held.num_rows - 1))
            yield held.slice(0, held.num_rows - 1) if self.total else held

    def tables_to_survey(self, found: headers.Headers) -> Iterator[pa.Table]:
        self.columns, unused = found.columns, set(self.unnamed)
        for table in self.tables(0):
            unused = {name for name in unused if _is_empty(table[name]).all()}
            yield table
        found.extra = [name for name in found.extra if name not in unused]
        if self.total:
            self.warnings.append(self.total)

    def _without_empty_rows(self, table: pa.Table) -> pa.Table:
        empty = ~present(whole(table[ROW_FAULT]))
        for name in self.names:
            if not (empty := empty & _is_empty(table[name])).any():
                return table
        return table.filter(from_numpy(~empty))

    def _total(self, last: pa.Table) -> str | None:
        """A warning if the last row has a word such as Total and no digit where dates go."""
        row = {name: cells.as_text(whole(last[name]))[0].as_py() or "" for name in self.names}
        dates = "".join(row.get(self.columns.get(n, ""), "") for n in ("birth_date", "issue_date"))
        labels = [cell for cell in row.values() if _TOTAL.match(cells.plain(cell))]
        if not labels or re.search(r"\d", dates):
            return None
        place = f"{self.row_word.capitalize()} {last[LINE][0].as_py()}"
        return f"{place} ({shown(labels[0])}) is taken for a row of totals, not a policy."


class TextSource(WrittenSource):
    row_word = "line"
    own_options = ("encoding", "delimiter")

    def __init__(self, file: Location, options: ReadOptions, mapping: Mapping) -> None:
        super().__init__(file, options, mapping)
        self.file = file
        with file.open() as stream:
            limits.check(stream.size(), limits.TEXT_PORTFOLIO_BYTES, file, "bytes")
            given = options.encoding
            self.encoding = (
                text.check_encoding(given) if given else text.detect_encoding(stream, file)
            )
        start = next(self._blocks(), "")
        if not start.strip(SPACES):
            raise InputError(f"{file} is empty")
        given = options.delimiter
        samples = {
            delimiter: delimited.first_records(start, delimiter, 2 * limits.TITLE_ROWS)
            for delimiter in (DELIMITERS if given is None else delimited.check_delimiter(given))
        }
        best = {delimiter: self.best_header(records) for delimiter, records in samples.items()}
        self.delimiter = max(best, key=lambda d: (best[d][0], len(samples[d][best[d][1]][1])))
        records, position = samples[self.delimiter], best[self.delimiter][1]
        between = DELIMITERS.get(self.delimiter, repr(self.delimiter))
        self.notes.append(f"Text in {self.encoding}, with {between} between cells.")
        if not options.encoding and not self.encoding.startswith(("utf", text.USUAL_CODE_PAGE)):
            self.warnings.append(
                f"The encoding seems to be {self.encoding}; if not, see --encoding."
            )
        header = _fitted(records[position][1], records[position + 1 :])
        if len(header) > len(records[position][1]):
            self.warnings.append("The rows end in empty cells that the header does not have.")
        self.take_header(records, position, header)

    def rows_under_header(self) -> Iterator[pa.Table]:
        return delimited.read_tables(
            self._blocks(), self.delimiter, self.names, self.header_line, self.file
        )

    def _blocks(self) -> Iterator[str]:
        with self.file.open() as stream:
            yield from text.blocks(stream, self.encoding, self.file)


def _fitted(header: list[str], records: list[Record]) -> list[str]:
    """The header at the rows' width, where they differ only by a delimiter ending each line."""
    rows = [row for _, row in records if _filled(row)]
    if not rows:
        return header
    width, count = Counter(map(len, rows)).most_common(1)[0]
    surplus = [header[width:], *(row[len(header) :] for row in rows if len(row) == width)]
    # One or two rows with a cell too many are more likely shifted than a way of writing.
    is_habit = width < len(header) or (count > 2 and count > 0.9 * len(rows))
    return (
        (header + [""] * width)[:width] if is_habit and not any(map(_filled, surplus)) else header
    )


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip(SPACES)) for cell in row)


def _is_empty(column: pa.ChunkedArray) -> Mask:
    if column.null_count == len(column):
        return np.ones(len(column), np.bool_)
    return np.asarray(cells.lengths(cells.trimmed(cells.as_text(whole(column)))) == 0)

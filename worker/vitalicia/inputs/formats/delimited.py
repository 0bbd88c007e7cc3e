"""Splits delimited text into rows, without ever losing or shifting one."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from vitalicia.arrays import coded, from_numpy, strings, to_numpy, whole
from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.inputs.parsing import cells
from vitalicia.inputs.parsing.cells import LINE, ROW_FAULT, line_of
from vitalicia.language import N_, Translated, _

DELIMITERS = Translated(
    {"\t": N_("tabs"), ";": N_("semicolons"), "|": N_("bars"), ",": N_("commas")}
)
ROW_FAULTS = (
    N_("the row has fewer cells than the header"),
    N_("the row has more cells than the header"),
)
# A line number, from 1, and the cells of the row that starts there.
Record = tuple[int, list[str]]


def check_delimiter(given: str) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";"}.get(given, given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError(
            _("{--delimiter} must be one character, or tab; not {given!r}", given=given)
        )
    return delimiter


class Splitter:
    """Splits lines with Python's csv reader, which is slow but copes with faulty rows."""

    def __init__(self, delimiter: str, width: int | None = None) -> None:
        self.delimiter, self.width = delimiter, width

    def records(
        self, lines: Sequence[str], first_line: int = 1, more: bool = False
    ) -> Iterator[Record]:
        """The rows of these lines. If `more` follow, it stops before an unclosed quoted cell."""
        self.used = 0
        while (start := self.used) < len(lines):
            if '"' not in lines[start]:
                self.used, row = start + 1, lines[start].split(self.delimiter)
            elif (quoted := self._quoted(lines, start, more)) is None:
                return
            else:
                self.used, row = quoted
            yield first_line + start, row

    def _quoted(self, lines: Sequence[str], start: int, more: bool) -> tuple[int, list[str]] | None:
        following = (lines[index] + "\n" for index in range(start, len(lines)))
        reader = self._reader(following, strict=True)
        try:
            row = next(reader)
        except csv.Error as error:
            if more and "end of data" in str(error):
                return None
        else:
            end = start + reader.line_num
            if end == start + 1 or self._is_one_row(row, lines[start:end]):
                return end, row
        if lines[start].count('"') % 2 == 0:
            with suppress(csv.Error):
                return start + 1, next(self._reader([lines[start]], strict=False))
        return start + 1, lines[start].split(self.delimiter)  # the quote is just a character

    def _is_one_row(self, row: list[str], lines: Sequence[str]) -> bool:
        """Whether a cell really spans these lines, or two stray quotes enclose whole rows."""
        width = self.width or len(row)
        whole_rows = sum(line.count(self.delimiter) >= width - 1 for line in lines)
        return len(row) == width and (whole_rows < 2 or width == 1)

    def _reader(self, lines: Iterable[str], strict: bool) -> "csv._reader":  # type: ignore[name-defined]
        return csv.reader(lines, delimiter=self.delimiter, strict=strict, skipinitialspace=True)


def first_records(text: str, delimiter: str, count: int) -> list[Record]:
    return list(islice(Splitter(delimiter).records(text.split("\n", 4 * count)[:-1]), count))


def read_tables(
    blocks: Iterable[str], delimiter: str, names: list[str], header_line: int, source: object
) -> Iterator[pa.Table]:
    """The rows under the header as text, with their lines and what is wrong with their shape."""
    splitter, line, held = Splitter(delimiter, len(names)), 1, ""
    blocks = iter(blocks)
    text = next(blocks, None)
    while text is not None:
        following = next(blocks, None)
        text, held = held + text, ""
        if line == 1:
            lines = text.split("\n")[:-1]
            next(splitter.records(lines[header_line - 1 :]))
            line = header_line + splitter.used
            text = "\n".join([*lines[line - 1 :], ""])
        if (table := _read_with_arrow(text, delimiter, names, line)) is not None:
            line += table.num_rows
        else:
            lines = text.split("\n")[:-1]
            table = rows_to_table(splitter.records(lines, line, following is not None), names)
            line, held = line + splitter.used, "\n".join([*lines[splitter.used :], ""])
        _check_cell_sizes(table, names, source)
        yield table
        text = following


def _read_with_arrow(
    text: str, delimiter: str, names: list[str], first_line: int
) -> pa.Table | None:
    """The rows by Arrow's fast reader; None unless each line is one row of the right width."""
    last_line = text[text.rfind("\n", 0, -1) + 1 :]
    if not text or last_line.count('"') % 2 or f'{delimiter} "' in text:
        return None
    data = text.encode(errors="replace")
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(data) + 1
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != data.count(b"\n"):
        return None
    lines = from_numpy(np.arange(first_line, first_line + table.num_rows))
    faults = pa.nulls(table.num_rows, pa.string())
    return pa.Table.from_arrays([*table.columns, lines, faults], [*names, LINE, ROW_FAULT])


def rows_to_table(records: Iterable[Record], names: list[str]) -> pa.Table:
    width, lines, faults, rows = len(names), [], [], []
    for line, row in records:
        if any(cell.strip(cells.SPACES) for cell in row):
            lines.append(line)
            faults.append(-1 if len(row) == width else int(len(row) > width))
            rows.append(row[:width] + [""] * (width - len(row)))
    columns = [cells.nulled(strings([row[index] for row in rows])) for index in range(width)]
    reasons = cells.as_text(coded(np.array(faults, np.int8), [_(fault) for fault in ROW_FAULTS]))
    arrays = [*columns, from_numpy(np.array(lines, np.int64)), reasons]
    return pa.Table.from_arrays(arrays, [*names, LINE, ROW_FAULT])


def _check_cell_sizes(table: pa.Table, names: list[str], source: object) -> None:
    for name in names:
        column = whole(table[name])
        if cells.lengths(column).max(initial=0) > limits.CELL_CHARACTERS:
            sizes = to_numpy(pc.utf8_length(column))
            place = line_of(source, to_numpy(table[LINE])[sizes.argmax()])
            limits.check(
                int(sizes.max()),
                limits.CELL_CHARACTERS,
                f"{place}, {cells.shown(name)},",
                N_("characters"),
            )

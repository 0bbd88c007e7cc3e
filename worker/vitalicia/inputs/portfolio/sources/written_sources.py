"""Portfolios laid out for people to read: delimited text, and the sheets of a workbook."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.arrays import Mask, from_numpy, present, strings, to_numpy, whole
from vitalicia.errors import InputError
from vitalicia.inputs.formats import delimited, limits, text
from vitalicia.inputs.formats.delimited import DELIMITERS, Record, rows_to_table
from vitalicia.inputs.formats.workbook import Workbook
from vitalicia.inputs.parsing import cells, numbers
from vitalicia.inputs.parsing.cells import CARRIED, ROW_FAULT, SPACES, STORED, sheet_of, shown
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.mapping import Mapping
from vitalicia.inputs.portfolio.sources import footers
from vitalicia.inputs.portfolio.sources.source import Source
from vitalicia.language import N_, Rank, _, in_words, ranked
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location

HEADERS_OF_A_PORTFOLIO = 4


class WrittenSource(Source):
    """A portfolio with title rows, a header, policies among empty rows, and perhaps a footer."""

    @abstractmethod
    def rows_under_header(self) -> Iterator[pa.Table]: ...

    def best_header(self, records: list[Record]) -> tuple[int, int]:
        """How many of our headers the likeliest header row has, and its position."""
        scores = [
            (headers.count_known(row, self.mapping), _filled(row), -position)
            for position, (__, row) in enumerate(records[: limits.TITLE_ROWS + 1])
        ]
        known = max((score[0] for score in scores), default=0)
        if known < 2:  # no header of ours: the widest row is the one to show in the message
            return known, -max((score[1:] for score in scores), default=(0, 0))[1]
        return known, [score[0] for score in scores].index(known)

    def refuse_late_header(self, records: Iterable[Record], place: object) -> None:
        """Name the limit on title rows, if the header is found beyond it."""
        for position, (__, row) in enumerate(islice(records, limits.ROWS_SEARCHED)):
            is_worded = not any(cell.removeprefix(STORED)[:1].isdigit() for cell in row[:3])
            if is_worded and headers.count_known(row, self.mapping) >= HEADERS_OF_A_PORTFOLIO:
                limits.check(position, limits.TITLE_ROWS, place, N_("rows above its header"))

    def take_header(self, records: list[Record], position: int, row: list[str]) -> None:
        self.header_line = records[position][0]
        self.names = headers.unique_names(row, self.place)
        self.unnamed = [n for n, cell in zip(self.names, row, strict=True) if not _filled([cell])]
        if titles := [(line, cells) for line, cells in records[:position] if _filled(cells)]:
            note = _(
                "The header is on {row_word} {header_line}.",
                row_word=in_words(self.row_word),
                header_line=self.header_line,
            )
            self.notes.append(note)
        self.warnings += [
            _(
                "{row_word} {line} is above the header, so it is not read.",
                row_word=in_words(self.row_word).capitalize(),
                line=line,
            )
            for line, title in titles
            if _filled(title) >= 5
        ]

    def tables(self, size: int) -> Iterator[pa.Table]:
        tail, rows, self.page_headers = None, 0, 0
        for table in self.rows_under_header():
            table = self._without_page_headers(self._without_empty_rows(table))
            if table.num_rows < footers.MOST_ROWS and tail is not None:
                table = pa.concat_tables([tail, table])
            elif tail is not None and tail.num_rows:
                yield tail
                rows += tail.num_rows
            tail = table
        self.footer_warnings: list[str] = []
        if tail is not None:
            footer = footers.find(tail, rows, self.names, self.columns, self.row_word)
            self.footer_warnings = footer.warnings
            if tail.num_rows > footer.rows:
                yield tail.slice(0, tail.num_rows - footer.rows)

    def all_tables(self, columns: dict[str, str]) -> Iterator[pa.Table]:
        self.columns = columns
        return self.tables(0)

    def tables_to_survey(self, matched: headers.Headers) -> Iterator[pa.Table]:
        self.columns, unused = matched.columns, set(self.unnamed)
        for table in self.tables(0):
            unused = {name for name in unused if _is_empty(table[name]).all()}
            yield table
        matched.carried = [name for name in matched.carried if name not in unused]
        self.warnings += self.footer_warnings
        if self.page_headers:
            note = _(
                "Rows that repeat or underline the header are left out: {page_headers:,}.",
                page_headers=self.page_headers,
            )
            self.notes.append(note)

    def _without_empty_rows(self, table: pa.Table) -> pa.Table:
        empty = ~present(whole(table[ROW_FAULT]))
        for name in self.names:
            if not (empty := empty & _is_empty(table[name])).any():
                return table
        return table.filter(from_numpy(~empty))

    def _without_page_headers(self, table: pa.Table) -> pa.Table:
        """The rows without the repeated headers and dashes that a database's client prints."""
        repeat = np.ones(table.num_rows, np.bool_)
        rule = present(whole(table[self.names[0]]))
        for name in self.names:
            texts = cells.filled(cells.as_text(whole(table[name])))
            texts = pc.ascii_trim_whitespace(texts)
            rule &= cells.lengths(pc.ascii_ltrim(texts, "-+= ")) == 0
            if name not in self.unnamed:
                repeat &= to_numpy(pc.equal(texts, strings([name])[0]))
            if not (rule | repeat).any():
                return table
        self.page_headers += int(np.count_nonzero(rule | repeat))
        return table.filter(from_numpy(~(rule | repeat)))


class TextSource(WrittenSource):
    row_word = "line"
    own_options = ("encoding", "delimiter")

    def __init__(self, file: Location, options: ReadOptions, mapping: Mapping) -> None:
        super().__init__(file, options, mapping)
        self.file = file
        with file.open() as stream:
            limits.check(stream.size(), limits.TEXT_PORTFOLIO_BYTES, file, N_("bytes"))
            given = options.encoding
            self.encoding = (
                text.check_encoding(given) if given else text.detect_encoding(stream, file)
            )
        start = next(self._blocks(), "")
        if not start.strip(SPACES):
            raise InputError(_("{place} is empty", place=file))
        given = options.delimiter
        samples = {
            delimiter: delimited.first_records(start, delimiter, 2 * limits.TITLE_ROWS)
            for delimiter in (DELIMITERS if given is None else delimited.check_delimiter(given))
        }
        best = {delimiter: self.best_header(records) for delimiter, records in samples.items()}
        if max(best.values())[0] < HEADERS_OF_A_PORTFOLIO:
            for delimiter in samples:
                records = delimited.first_records(start, delimiter, limits.ROWS_SEARCHED)
                self.refuse_late_header(records, file)
        self.delimiter = max(best, key=lambda d: (best[d][0], len(samples[d][best[d][1]][1])))
        records, position = samples[self.delimiter], best[self.delimiter][1]
        between = DELIMITERS.get(self.delimiter, repr(self.delimiter))
        note = _(
            "Text in {encoding}, with {between} between cells.",
            encoding=self.encoding,
            between=between,
        )
        self.notes.append(note)
        if not options.encoding and not self.encoding.startswith(("utf", text.USUAL_CODE_PAGE)):
            warning = _(
                "The encoding seems to be {encoding}; if not, see {--encoding}.",
                encoding=self.encoding,
            )
            self.warnings.append(warning)
        header = _at_row_width(records[position][1], records[position + 1 :])
        if len(header) > len(records[position][1]):
            warning = _("The rows end in empty cells that the header does not have.")
            self.warnings.append(ranked(Rank.minor, warning))
        self.take_header(records, position, header)

    def rows_under_header(self) -> Iterator[pa.Table]:
        return delimited.read_tables(
            self._blocks(), self.delimiter, self.names, self.header_line, self.file
        )

    def _blocks(self) -> Iterator[str]:
        with self.file.open() as stream:
            yield from text.blocks(stream, self.encoding, self.file)


def _at_row_width(header: list[str], records: list[Record]) -> list[str]:
    """The header at the rows' width, where they differ only by a delimiter ending each line."""
    rows = [row for __, row in records if _filled(row)]
    if not rows:
        return header
    width, count = Counter(map(len, rows)).most_common(1)[0]
    surplus = [header[width:], *(row[len(header) :] for row in rows if len(row) == width)]
    # One or two rows with a cell too many are more likely shifted than a way of writing.
    is_systematic = width < len(header) or (count > 2 and count > 0.9 * len(rows))
    return (
        (header + [""] * width)[:width]
        if is_systematic and not any(map(_filled, surplus))
        else header
    )


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip(SPACES)) for cell in row)


def _is_empty(column: pa.ChunkedArray) -> Mask:
    if column.null_count == len(column):
        return np.ones(len(column), np.bool_)
    return np.asarray(cells.lengths(cells.trimmed(cells.as_text(whole(column)))) == 0)


ROWS_AT_A_TIME = 20_000


class SheetSource(WrittenSource):
    own_options = ("sheet",)

    def __init__(self, file: Location, options: ReadOptions, mapping: Mapping) -> None:
        super().__init__(file, options, mapping)
        book = Workbook(file)
        self.day_zero = book.day_zero
        sheets = book.sheets if options.sheet is None else [book.sheet_named(options.sheet)]
        rest = {sheet: enumerate(book.rows(sheet), 1) for sheet in sheets}
        starts = {sheet: list(islice(rest[sheet], limits.TITLE_ROWS + 1)) for sheet in sheets}
        best = {sheet: self.best_header(start) for sheet, start in starts.items() if start}
        if not best:
            empty = file if len(sheets) != 1 else f"{file}: {sheets[0]}"
            raise InputError(_("{place} is empty", place=empty))
        sheet = max(best, key=lambda name: best[name][0])
        if best[sheet][0] < HEADERS_OF_A_PORTFOLIO:
            for name in best:
                place = f"{sheet_of(file, name)},"
                self.refuse_late_header(enumerate(book.rows(name), 1), place)
        enough = min(HEADERS_OF_A_PORTFOLIO, max(1, best[sheet][0]))
        if len(likely := [name for name in best if best[name][0] >= enough]) > 1:
            raise InputError(
                _(
                    "{file} has policies on more than one sheet ({sheets}); name one with "
                    "{--sheet}",
                    file=file,
                    sheets=", ".join(map(shown, likely)),
                )
            )
        self.place = sheet_of(file, sheet)
        position = best[sheet][1]
        self.notes.append(_("The sheet {sheet} of a workbook.", sheet=shown(sheet)))
        if others := [name for name in book.sheets if name != sheet]:
            self.notes.append(_("Sheets not read: {sheets}.", sheets=", ".join(map(shown, others))))
        self.take_header(starts[sheet], position, starts[sheet][position][1])
        records = chain(starts[sheet][position + 1 :], rest[sheet])
        tables = [rows_to_table([], self.names)]
        while some := list(islice(records, ROWS_AT_A_TIME)):
            tables.append(rows_to_table(some, self.names))
        self.table = pa.concat_tables(tables)

    def rows_under_header(self) -> Iterator[pa.Table]:
        yield self.table

    def tables_to_survey(self, matched: headers.Headers) -> Iterator[pa.Table]:
        yield from super().tables_to_survey(matched)
        read = matched.in_use()
        for name in matched.carried:
            column = _as_stored(whole(self.table[name]))
            if name in read:
                self.table = self.table.append_column(CARRIED + name, column)
            else:
                self.table = self.table.set_column(self.names.index(name), name, column)


def _as_stored(texts: pa.Array) -> pa.Array:
    """An extra column as numbers or dates if all its cells are, else as text."""
    written = present(texts)
    bare = pc.utf8_ltrim(texts, STORED)
    if not written.any():
        return bare
    if cells.matches(texts, rf"^{STORED}(?:[^0]|0$|0\D)")[written].all():
        values = numbers.parse(cells.filled(texts), "point", numbers.RATE)[0]
        is_whole = (values == np.floor(values)) & (np.abs(values) < cells.LARGEST_WHOLE_FLOAT)
        if is_whole[written].all():
            return from_numpy(np.nan_to_num(values).astype(np.int64), written)
        return from_numpy(values, written)
    if cells.matches(texts, r"^\d{4}-\d\d-\d\d$")[written].all():
        with suppress(pa.ArrowInvalid):
            return texts.cast(pa.date32())
    return bare

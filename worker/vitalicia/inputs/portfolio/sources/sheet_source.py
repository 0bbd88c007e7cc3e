"""A portfolio on a sheet of a workbook."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.arrays import from_numpy, present, whole
from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.inputs.formats.delimited import rows_to_table
from vitalicia.inputs.formats.workbook import Workbook
from vitalicia.inputs.parsing import cells, numbers
from vitalicia.inputs.parsing.cells import CARRIED, STORED, shown
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.mapping import Mapping
from vitalicia.inputs.portfolio.sources.written_sources import HEADERS_OF_A_PORTFOLIO, WrittenSource
from vitalicia.language import _
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location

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
            raise InputError(
                f"{file} is empty" if len(sheets) != 1 else f"{file}: {sheets[0]} is empty"
            )
        sheet = max(best, key=lambda name: best[name][0])
        if best[sheet][0] < HEADERS_OF_A_PORTFOLIO:
            for name in best:
                place = f"{file}, sheet {shown(name)},"
                self.refuse_late_header(enumerate(book.rows(name), 1), place)
        enough = min(HEADERS_OF_A_PORTFOLIO, max(1, best[sheet][0]))
        if len(likely := [name for name in best if best[name][0] >= enough]) > 1:
            raise InputError(
                f"{file} has policies on more than one sheet ({', '.join(map(shown, likely))}); "
                "name one with --sheet"
            )
        self.place, position = (
            _("{file}, sheet {sheet}", file=file, sheet=shown(sheet)),
            best[sheet][1],
        )
        self.notes.append(_("The sheet {sheet} of a workbook.", sheet=shown(sheet)))
        if others := [name for name in book.sheets if name != sheet]:
            self.notes.append(_("Sheets not read: {shown}.", shown=", ".join(map(shown, others))))
        self.take_header(starts[sheet], position, starts[sheet][position][1])
        records = chain(starts[sheet][position + 1 :], rest[sheet])
        tables = [rows_to_table([], self.names)]
        while some := list(islice(records, ROWS_AT_A_TIME)):
            tables.append(rows_to_table(some, self.names))
        self.table = pa.concat_tables(tables)

    def rows_under_header(self) -> Iterator[pa.Table]:
        yield self.table

    def tables_to_survey(self, found: headers.Headers) -> Iterator[pa.Table]:
        yield from super().tables_to_survey(found)
        read = {header for __, header in found.pairs()}
        for name in found.carried:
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

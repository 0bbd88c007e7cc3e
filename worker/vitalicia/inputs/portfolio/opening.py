"""A portfolio in any of its forms, opened: its layout, and its raw rows in order."""

from collections.abc import Collection, Iterator

import pyarrow as pa

from vitalicia.errors import InputError
from vitalicia.inputs.formats import parquet
from vitalicia.inputs.formats.folders import PARQUET_MAGIC, ZIP_MAGIC, first_bytes, list_folder
from vitalicia.inputs.portfolio.mapping import Mapping, read_mapping
from vitalicia.inputs.portfolio.sources.source import Source, rebatched
from vitalicia.inputs.portfolio.sources.typed_sources import ParquetSource, TableSource
from vitalicia.language import _
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.reading import Layout, ReadOptions
from vitalicia.storage import Location

_MORE_THAN_TYPED = 10  # fewer rows are usually written in the program, where M is male


class Portfolio:
    """An opened portfolio. `row_groups` has the row groups' sizes by file, if it is Parquet."""

    def __init__(self, source: Source, basis: Basis, named: Collection[str]) -> None:
        self._source = source
        self.layout = source.layout(basis, named)
        self.rows, self.row_groups = source.rows, source.row_groups

    def batches(self, size: int) -> Iterator[pa.Table]:
        """All the raw rows, at most `size` at a time and under one schema."""
        return rebatched(self._source.tables(size), size)


def open_portfolio(
    location: Location, options: ReadOptions, basis: Basis, named: Collection[str] = ()
) -> Portfolio:
    """Infer a portfolio's layout. The basis says which profiles, covers and treaties there are.

    `named` has the headers to which other options give a use, such as those of `by`.
    """
    mapping = read_mapping(location.beside(options.mapping)) if options.mapping else Mapping()
    return Portfolio(source_at(location, mapping.beneath(options), mapping), basis, named)


def source_at(location: Location, options: ReadOptions, mapping: Mapping) -> Source:
    if (
        location.is_folder()
        or first_bytes(location) == PARQUET_MAGIC
        or location.name.lower().endswith(".parquet")
    ):
        return ParquetSource(location, options, mapping)
    # Imported here so that a run on Parquet starts sooner.
    from vitalicia.inputs.portfolio.sources.written_sources import SheetSource, TextSource

    form = SheetSource if first_bytes(location) == ZIP_MAGIC else TextSource
    return form(location, options, mapping)


def portfolio_files(location: Location) -> list[Location]:
    """The files that hold the policies, in reading order."""
    if not location.exists():
        raise InputError(_("{place} does not exist", place=location))
    return list_folder(location)[0] if location.is_folder() else [location]


def read_rows(
    file: Location, start: int, stop: int, layout: Layout, size: int
) -> Iterator[pa.Table]:
    """The raw rows from `start` up to `stop` of one Parquet file of a portfolio."""
    assert layout.parquet_schema is not None, "only Parquet is read in place"
    schema = parquet.schema_from_text(layout.parquet_schema)
    tables = parquet.read_range(file, range(start, stop), schema, layout.partition_keys, size)
    return rebatched(tables, size)


def layout_of_table(
    table: pa.Table, options: ReadOptions, basis: Basis, is_selection: bool = False
) -> Layout:
    """A table's layout. If it `is_selection` from a larger table, its only M may be a woman."""
    mapping = read_mapping(Location.of(options.mapping)) if options.mapping else Mapping()
    source = TableSource(table, mapping.beneath(options), mapping)
    source.fewest_lone_ms = 1 if is_selection else _MORE_THAN_TYPED
    return source.layout(basis)

"""Portfolios whose columns have types: Parquet files, and tables in memory."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import chain, pairwise, starmap
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from vitalicia.arrays import to_numpy
from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits, parquet
from vitalicia.inputs.formats.folders import list_folder, partition_values
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.parsing.header_words import speaks_of_extra_mortality
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.inference.doubts import GrowingBenefits
from vitalicia.inputs.portfolio.inference.survey import LARGE_FROM, SEXES, needs_survey
from vitalicia.inputs.portfolio.inference.unread import FIRST_ROWS, ROWS_TO_FIND_REPEATS
from vitalicia.inputs.portfolio.mapping import Mapping
from vitalicia.inputs.portfolio.sources.source import SURVEY_ROWS, Source
from vitalicia.language import N_, Rank, _, ranked
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.columns import column_named
from vitalicia.schemas.reading import Layout, ReadOptions
from vitalicia.storage import Location
from vitalicia.storage.parallel import AT_ONCE, in_parallel
from vitalicia.storage.small_files import NONE_KEPT, SmallFiles

SAMPLE_ROWS = 1000
_EVERY_ROW = range(2**62)
_CELLS_AHEAD = 16_000_000  # read from S3 before they are wanted
_BYTES_KEPT = 64 * limits.MEBIBYTE  # of small files on S3, to infer a layout from


class TableSource(Source):
    is_file = False

    def __init__(self, table: pa.Table, options: ReadOptions, mapping: Mapping) -> None:
        super().__init__(_("the portfolio"), options, mapping)
        self.table, self.names = table, _checked_names(table.schema, self.place)

    def tables(self, size: int) -> Iterator[pa.Table]:
        return (self.table.slice(first, size) for first in range(0, self.table.num_rows, size))

    def tables_to_survey(self, matched: headers.Headers) -> Iterator[pa.Table]:
        self.check_stored(self.table.slice(0, SAMPLE_ROWS), matched)
        to_survey = _headers_to_survey(matched, self.table.schema, self._is_small, self.mapping)
        wanted = list(dict.fromkeys(to_survey + self.unread.headers()))
        return (table.select(wanted) for table in self.tables(SURVEY_ROWS))

    def _is_small(self, name: str, header: str) -> bool:
        return not (np.abs(to_numpy(self.table[header])) >= LARGE_FROM[name]).any()


class ParquetSource(Source):
    def __init__(self, place: Location, options: ReadOptions, mapping: Mapping) -> None:
        super().__init__(place, options, mapping)
        self.files, skipped = list_folder(place) if place.is_folder() else ([place], [])
        self.warnings += [
            ranked(Rank.serious, _("{file} is not read as part of the portfolio.", file=file))
            for file in skipped
        ]
        self.metadata: list[pq.FileMetaData] = []
        self.types: list[dict[str, pa.DataType]] = []
        self.partition_keys: dict[str, None] = {}
        self.small_files = SmallFiles(_BYTES_KEPT // len(self.files))
        footers = in_parallel(place, partial(_footer, self.small_files), self.files)
        for file, (metadata, types) in zip(self.files, footers, strict=True):
            partitions = dict.fromkeys(
                partition_values(file.with_slashes.removeprefix(place.with_slashes))
            )
            self.metadata.append(metadata)
            self.types.append(types | {k: pa.string() for k in partitions if k not in types})
            self.partition_keys |= partitions
        self.names = list(dict.fromkeys(name for types in self.types for name in types))
        self.row_groups = [parquet.group_sizes(metadata) for metadata in self.metadata]
        if place.is_folder():
            note = _("A folder of {count:,} Parquet file(s), in name order.", count=len(self.files))
            self.notes.append(note)
        else:
            self.notes.append(_("A Parquet file."))

    def layout(self, basis: Basis, named: Collection[str] = ()) -> Layout:
        layout = super().layout(basis, named)
        self.small_files = NONE_KEPT  # rows to value must be read after they are hashed
        return layout

    def tables(self, size: int) -> Iterator[pa.Table]:
        return self._read(self.schema.names, size)

    def tables_to_survey(self, matched: headers.Headers) -> Iterator[pa.Table]:
        self._check_files_agree(matched)
        # A carried column keeps its type, even if it is read as well.
        self._set_schema(
            {h: name for name, h in matched.columns.items() if h not in matched.carried}
        )
        wanted = dict.fromkeys([*matched.in_use(), *self.unread.headers()])
        if (sample := next(self._read(list(wanted), SAMPLE_ROWS), None)) is None:
            return iter(())
        self.check_stored(sample, matched)
        to_survey = _headers_to_survey(matched, self.schema, self._is_small, self.mapping)
        watched = self.unread.headers()
        if not (watched or matched.rules) and self._sample_settles_sexes(
            sample, to_survey, matched
        ):
            return iter([sample.select(to_survey)])
        return self._surveyed_batches(to_survey)

    def _surveyed_batches(self, to_survey: list[str]) -> Iterator[pa.Table]:
        """All the rows, without the unread columns that soon prove to be of no interest."""
        stretches = (
            self._stretch(file, rows, names, SURVEY_ROWS)
            for file, metadata in zip(self.files, self.metadata, strict=True)
            for rows in starmap(
                range, pairwise((0, FIRST_ROWS, ROWS_TO_FIND_REPEATS, len(_EVERY_ROW)))
            )
            if rows.start < metadata.num_rows
            and (names := list(dict.fromkeys(to_survey + self.unread.headers())))
        )
        return self._read_ahead(stretches, len(to_survey + self.unread.headers()))

    def all_tables(self, columns: dict[str, str]) -> Iterator[pa.Table]:
        self._set_schema({})
        return self.tables(SURVEY_ROWS)

    def _set_schema(self, ours: dict[str, str]) -> None:
        self.schema = pa.schema(
            (header, parquet.common_type(self._types_of(header), ours.get(header)))
            for header in self.own_names()
        )

    def _sample_settles_sexes(
        self, sample: pa.Table, to_survey: list[str], matched: headers.Headers
    ) -> bool:
        """Whether only the sexes are in doubt, and the files' dictionaries have just M and F."""
        sexes = {matched.columns.get(name) for name in SEXES}
        if self.options.m_means or self.mapping.codes or not sexes.issuperset(to_survey):
            return False
        if (sex := matched.columns.get("sex")) is None or sample[sex].to_pylist().count("F") < 2:
            return False
        is_plain = partial(
            parquet.holds_only, names=to_survey, words={b"M", b"F"}, small_files=self.small_files
        )
        return all(in_parallel(self.files[0], is_plain, self.files))

    def own_layout(self) -> dict[str, Any]:
        schema = parquet.schema_to_text(self.schema)
        return {"parquet_schema": schema, "partition_keys": list(self.partition_keys)}

    def _read(self, names: list[str], size: int) -> Iterator[pa.Table]:
        stretches = (self._stretch(file, _EVERY_ROW, names, size) for file in self.files)
        return self._read_ahead(stretches, len(names))

    def _stretch(
        self, file: Location, rows: range, names: list[str], size: int
    ) -> Iterator[pa.Table]:
        schema = pa.schema(map(self.schema.field, names))
        return parquet.read_range(
            file, rows, schema, list(self.partition_keys), size, self.small_files
        )

    def _read_ahead(
        self, stretches: Iterator[Iterator[pa.Table]], columns: int
    ) -> Iterator[pa.Table]:
        """The stretches' tables in order. From S3, several are read at once if they fit."""
        cells = columns * max(metadata.num_rows for metadata in self.metadata)
        at_once = min(AT_ONCE, _CELLS_AHEAD // max(cells, 1))
        if self.files[0].is_local or at_once < 2:
            return chain.from_iterable(stretches)
        return chain.from_iterable(in_parallel(self.files[0], list, stretches, at_once))

    def _types_of(self, header: str) -> list[pa.DataType]:
        """A column's types in the files where it has values; an empty one may have any type."""
        listed = [
            (types[header], metadata)
            for types, metadata in zip(self.types, self.metadata, strict=True)
            if header in types
        ]
        if len({kind for kind, __ in listed}) > 1:
            in_use = [kind for kind, metadata in listed if not _is_empty(kind, metadata, header)]
            if in_use:
                return in_use
        return [listed[0][0]]

    def _is_small(self, name: str, header: str) -> bool:
        """Whether the statistics alone show that a column of rates holds no percentages."""
        return all(
            statistics is not None
            and (
                statistics.null_count == rows
                or (
                    statistics.physical_type in ("FLOAT", "DOUBLE")
                    and statistics.has_min_max
                    and max(-statistics.min, statistics.max) < LARGE_FROM[name]
                )
            )
            for metadata in self.metadata
            for rows, statistics in parquet.statistics(metadata, header)
        )

    def _check_files_agree(self, matched: headers.Headers) -> None:
        for name, header in matched.pairs():
            lacking = [
                (file, types)
                for file, types, sizes in zip(
                    self.files, self.types, self.row_groups or (), strict=True
                )
                if header not in types and any(sizes)
            ]
            for file, types in lacking if header not in matched.carried else ():
                known = filter(None, map(headers.recognise, types))
                if column_named(name).required or any(name == other for __, other in known):
                    raise InputError(
                        _(
                            "{file} has no column {header}, as other files of the folder do; give "
                            "a column the same header in every file",
                            file=file,
                            header=shown(header),
                        )
                    )
            if lacking:
                warning = _(
                    "{count:,} file(s), such as {name}, have no column {header}; it is "
                    "read as empty there.",
                    count=len(lacking),
                    name=lacking[0][0].name,
                    header=shown(header),
                )
                self.warnings.append(warning)


def _footer(
    small_files: SmallFiles, file: Location
) -> tuple[pq.FileMetaData, dict[str, pa.DataType]]:
    """A Parquet file's metadata, and the type of each of its columns."""
    with parquet.opened(file, small_files=small_files) as reader:
        names = _checked_names(reader.schema_arrow, file)
        return reader.metadata, dict(zip(names, reader.schema_arrow.types, strict=True))


def _headers_to_survey(
    matched: headers.Headers,
    schema: pa.Schema,
    is_small: Callable[[str, str], bool],
    mapping: Mapping,
) -> list[str]:
    """The headers that could be read in two ways. Rates need no survey if they are all small."""
    ranks, to_survey = {candidate.header: candidate.rank for candidate in matched.tentative}, []
    for name, header in (*matched.pairs(), *matched.ruled_pairs()):
        kind = schema.field(header).type
        is_rate = name in LARGE_FROM and kind in (pa.float32(), pa.float64())
        is_doubted = headers.says_percent(header) or speaks_of_extra_mortality(header)
        if is_rate and not is_doubted and is_small(name, header):
            continue
        if needs_survey(name, kind, ranks.get(header)):
            to_survey.append(header)
            if name == "growth_rate" and "growth_type" in matched.columns:
                to_survey.append(matched.columns["growth_type"])
    to_survey += [header for rule in matched.rules for header in rule.when]
    return list(dict.fromkeys(to_survey + GrowingBenefits(matched, mapping).headers()))


def _checked_names(schema: pa.Schema, place: object) -> list[str]:
    limits.check(len(schema), limits.COLUMNS, place, N_("columns"))
    seen: dict[str, None] = {}
    for name in schema.names:
        if name in seen:
            raise InputError(
                _(
                    "{source} has two columns called {name}; rename or remove one",
                    source=place,
                    name=shown(name),
                )
            )
        seen[name] = None
    return list(seen)


def _is_empty(kind: pa.DataType, metadata: pq.FileMetaData, header: str) -> bool:
    groups = parquet.statistics(metadata, header)
    all_null = all(
        statistics is not None and statistics.null_count == rows for rows, statistics in groups
    )
    return pa.types.is_null(kind) or metadata.num_rows == 0 or (bool(groups) and all_null)

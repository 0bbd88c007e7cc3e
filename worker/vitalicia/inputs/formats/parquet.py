"""Parquet files read as one portfolio, under one schema."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from vitalicia.arrays import coded, to_numpy, whole
from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.inputs.formats.folders import partition_values
from vitalicia.inputs.parsing import cells, dates, numbers
from vitalicia.language import _
from vitalicia.schemas.columns import column_named
from vitalicia.storage import Location
from vitalicia.storage.faults import raise_if_storage_fault
from vitalicia.storage.small_files import NONE_KEPT, SmallFiles

WORDS = pa.dictionary(pa.int32(), pa.string())


@contextmanager
def opened(
    file: Location, dictionaries: Sequence[str] = (), small_files: SmallFiles = NONE_KEPT
) -> Iterator[pq.ParquetFile]:
    """A streaming reader of the file. Damage that it meets becomes an `InputError`."""
    settings: dict[str, object] = {
        "pre_buffer": False,
        "buffer_size": limits.MEBIBYTE,
        "coerce_int96_timestamp_unit": "us",  # in nanoseconds, far dates would wrap round
        "page_checksum_verification": True,
    }
    with small_files.open(file) as stream:
        try:
            reader = pq.ParquetFile(stream, **settings)
            if wanted := _dictionary_readable(reader, dictionaries):
                settings |= {"metadata": reader.metadata, "read_dictionary": wanted}
                reader = pq.ParquetFile(stream, **settings)
            yield reader
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise_if_storage_fault(error, file)
            detail = " ".join(str(error).split())
            raise InputError(
                _(
                    "{file} is not a whole, readable Parquet file: {detail}",
                    file=file,
                    detail=detail,
                )
            ) from None


def _dictionary_readable(reader: pq.ParquetFile, names: Sequence[str]) -> list[str]:
    """Those of the columns that Arrow can read as dictionaries: none with a delta encoding."""
    metadata = reader.metadata
    paths = [column.path for column in metadata.schema]
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups) if names]
    return [
        name
        for name in names
        if name in paths
        and not any(
            "DELTA" in encoding
            for group in groups
            for encoding in group.column(paths.index(name)).encodings
        )
    ]


def read_range(
    file: Location,
    rows: range,
    schema: pa.Schema,
    partition_keys: Sequence[str],
    size: int,
    small_files: SmallFiles = NONE_KEPT,
) -> Iterator[pa.Table]:
    """These rows of the columns of `schema`, from only the row groups that hold them."""
    partitions = {
        k: v for k, v in partition_values(file.with_slashes).items() if k in partition_keys
    }
    worded = [field.name for field in schema if field.type == WORDS]
    with opened(file, worded, small_files) as reader:
        starts = np.cumsum([0, *group_sizes(reader.metadata)]).tolist()
        groups = [
            group
            for group in range(len(starts) - 1)
            if max(starts[group], rows.start) < min(starts[group + 1], rows.stop)
        ]
        if not groups:
            return
        names = [name for name in schema.names if name in reader.schema_arrow.names]
        position, stop = starts[groups[0]], min(rows.stop, starts[-1])
        for batch in reader.iter_batches(size, groups, names, use_threads=False):
            first, last = max(rows.start - position, 0), min(stop - position, batch.num_rows)
            if first < last:
                yield _conformed(batch.slice(first, last - first), schema, partitions)
            if (position := position + batch.num_rows) >= stop:
                return
        raise InputError(_("{file} is damaged: it has fewer rows than it declares", file=file))


def holds_only(
    file: Location, names: list[str], words: set[bytes], small_files: SmallFiles = NONE_KEPT
) -> bool:
    """Whether these columns hold only `words`, judging by their dictionaries alone."""
    with opened(file, names, small_files) as reader:
        paths = [column.path for column in reader.schema]
        if not set(names) <= set(paths):
            return False
        for group in (index for index, rows in enumerate(group_sizes(reader.metadata)) if rows):
            first_row = next(reader.iter_batches(1, [group], names, use_threads=False))
            for name in names:
                chunk = reader.metadata.row_group(group).column(paths.index(name))
                if not chunk.has_dictionary_page or first_row[name].type != WORDS:
                    return False
                listed = set(first_row[name].dictionary.view(pa.binary()).to_pylist())
                if not listed or not listed <= words:
                    return False
    return True


def group_sizes(metadata: pq.FileMetaData) -> list[int]:
    return [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]


def statistics(metadata: pq.FileMetaData, name: str) -> list[tuple[int, pq.Statistics | None]]:
    """The rows and statistics of a column in each row group; nothing if the file lacks it."""
    paths = [column.path for column in metadata.schema]
    if name not in paths:
        return []
    groups = (metadata.row_group(group) for group in range(metadata.num_row_groups))
    return [(group.num_rows, group.column(paths.index(name)).statistics) for group in groups]


def common_type(types: Iterable[pa.DataType], name: str | None) -> pa.DataType:
    """The type that holds a column of every file; `name` is ours for it, if it has one."""
    kinds = list(dict.fromkeys(types))
    values = [cells.value_type(kind) for kind in kinds]
    is_text = all(pa.types.is_string(v) or pa.types.is_large_string(v) for v in values)
    if name and name != "policy_id" and column_named(name).kind in ("choice", "text") and is_text:
        return WORDS
    if len(kinds) == 1:
        return kinds[0]
    if name is None:
        with suppress(pa.ArrowException):
            schemas = [pa.schema([("column", value)]) for value in values]
            return pa.unify_schemas(schemas, promote_options="permissive")[0].type
    elif all(map(cells.is_moment, values)):
        return pa.date32()
    elif name != "policy_id" and all(map(cells.is_number, values)):
        return pa.float64()
    # Large strings are the sign that numbers among them are to be marked as stored.
    return pa.string() if name in (None, "policy_id") else pa.large_string()


def _conformed(
    batch: pa.RecordBatch, schema: pa.Schema, partitions: dict[str, str | None]
) -> pa.Table:
    arrays = []
    for field in schema:
        if field.name in batch.schema.names:
            array = batch.column(field.name)
            _check_codes(array)
        elif (value := partitions.get(field.name)) is not None:
            array = coded(np.zeros(batch.num_rows, np.int32), [value])
        else:
            array = pa.nulls(batch.num_rows)
        arrays.append(array if array.type == field.type else _converted(whole(array), field.type))
    return pa.Table.from_arrays(arrays, schema=schema)


def _check_codes(array: pa.Array) -> None:
    """Refuse dictionary codes out of range, which Arrow accepts from a damaged page."""
    if pa.types.is_dictionary(array.type) and array.null_count < len(array):
        codes = to_numpy(array)
        if codes.min() < 0 or codes.max() >= len(array.dictionary):
            raise pa.ArrowInvalid(_("a value is not in its column's dictionary"))


def _converted(array: pa.Array, kind: pa.DataType) -> pa.Array:
    if array.null_count == len(array):
        return pa.nulls(len(array), kind)
    array = cells.undictionaried(array)
    if kind == pa.date32():
        return dates.stored(array)
    if kind == pa.float64():
        return numbers.stored(array)
    if kind in (WORDS, pa.string(), pa.large_string()):
        texts = cells.as_text(array, mark_numbers=kind == pa.large_string())
        return texts.dictionary_encode() if kind == WORDS else texts.cast(kind)
    return array.cast(kind)


def schema_to_text(schema: pa.Schema) -> str:
    return base64.b64encode(schema.serialize()).decode()


def schema_from_text(text: str) -> pa.Schema:
    return pa.ipc.read_schema(pa.py_buffer(base64.b64decode(text)))

"""The rows that a run valued or rejected, with the columns that are compared.

Rows left out take no part, so that none is paired with a valued row that shares its id.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from vitalicia.arrays import from_numpy, to_numpy, whole
from vitalicia.errors import InputError
from vitalicia.inputs.parsing.cells import trimmed
from vitalicia.language import _
from vitalicia.runs.folder import REJECTS, Run
from vitalicia.runs.row_keys import item_fields, stored_items, without_left_out
from vitalicia.runs.steps.chunking import BATCH_ROWS
from vitalicia.runs.store.csv_text import GUARDED_FORMULA
from vitalicia.runs.store.fingerprints import fingerprint
from vitalicia.runs.store.finished import altered
from vitalicia.runs.totals.subtotals import age_bands
from vitalicia.schemas.manifest import Part
from vitalicia.schemas.policies import result_fields
from vitalicia.schemas.results import RESULTS
from vitalicia.schemas.summary import Dimension
from vitalicia.storage import Location
from vitalicia.storage.faults import raise_if_storage_fault

Labels = dict[Dimension, tuple[str, ...]]

NAMED: tuple[Dimension, ...] = ("product", "risk_class", "sex", "status")


class Rows:
    """Rows to be taken in any number at a time. `left` counts those not yet taken."""

    def __init__(self, tables: Iterable[pa.Table], count: int, schema: pa.Schema) -> None:
        self._tables, self._ready, self.left = iter(tables), blank(schema, 0), count
        self.schema = schema

    def peek(self, count: int) -> pa.Table:
        """The next `count` rows, or all that are left."""
        count, pieces = min(count, self.left), [self._ready]
        held = self._ready.num_rows
        while held < count:
            pieces.append(next(self._tables))
            held += pieces[-1].num_rows
        self._ready = pa.concat_tables(pieces)
        return self._ready.slice(0, count)

    def take(self, count: int) -> pa.Table:
        taken = self.peek(count)
        self._ready, self.left = self._ready.slice(taken.num_rows), self.left - taken.num_rows
        return taken


def blank(schema: pa.Schema, count: int) -> pa.Table:
    return pa.Table.from_arrays([pa.nulls(count, field.type) for field in schema], schema=schema)


def in_schema(columns: dict[str, pa.Array], schema: pa.Schema) -> pa.Table:
    """A table of these columns, in which the schema's other fields are empty."""
    size = len(columns["row"])
    arrays = [columns[f.name] if f.name in columns else pa.nulls(size, f.type) for f in schema]
    return pa.Table.from_arrays(arrays, schema=schema)


def compared_amounts(a: Run, b: Run) -> list[str]:
    """The results that add up and that either run has. The first shocks are left to the capital."""
    held = a.summary.totals.keys() | b.summary.totals.keys()
    return [n for n, r in RESULTS.items() if n in held and (r.is_later or r.kind != "shock")]


def has_items(run: Run) -> bool:
    with next(result_files(run, ())) as file:
        return bool(item_fields(file.schema_arrow))


def key_fields(a: Run, b: Run) -> list[tuple[str, pa.DataType]]:
    """The fields that the rows of two runs are paired by."""
    names = ["policy_id", *["item"] * (has_items(a) and has_items(b))]
    return [(name, pa.string()) for name in names]


def rows_schema(a: Run, b: Run) -> pa.Schema:
    """The schema of a run's rows, with groups as codes. A rejected row has only key and number."""
    groups = ((name, pa.int32()) for name in (*NAMED, "age_band"))
    figures = ((name, pa.float64()) for name in compared_amounts(a, b))
    return pa.schema([*key_fields(a, b), ("row", pa.int64()), *groups, *figures])


def read_rows(run: Run, labels: Labels, schema: pa.Schema) -> Rows:
    """The run's rows in the portfolio's order. An amount that the run lacks is empty."""
    return with_rejected(run, _valued(run, labels, schema), schema)


def with_rejected(run: Run, valued: Iterable[pa.Table], schema: pa.Schema) -> Rows:
    """The run's valued rows with the rejected ones in their places."""
    results = Rows(valued, run.manifest.policies, schema)
    rejected = Rows(rejected_rows(run, schema), run.manifest.rejected, schema)
    return interleaved(results, rejected, run.manifest.rows)


def interleaved(valued: Rows, rejected: Rows, rows_read: int) -> Rows:
    """Valued and rejected rows in the order of their numbers, which go up to `rows_read`."""
    tables = _interleaved(valued, rejected, rows_read)
    return Rows(tables, valued.left + rejected.left, valued.schema)


def result_files(
    run: Run, repeating: Sequence[str]
) -> Iterator[AbstractContextManager[pq.ParquetFile]]:
    """Each part, to be opened in turn. The `repeating` columns are read as dictionaries."""

    @contextmanager
    def opened(part: Part) -> Iterator[pq.ParquetFile]:
        with _reading(place := run.folder / part.path) as stream:
            texts = [field.name for field in pq.read_schema(stream) if field.type == pa.string()]
            file = pq.ParquetFile(stream, read_dictionary=[n for n in texts if n in repeating])
            if (stream.size(), file.metadata.num_rows) != (part.bytes, part.rows):
                raise altered(place)
            yield file

    return map(opened, run.manifest.results)


def _interleaved(valued: Rows, rejected: Rows, rows_read: int) -> Iterator[pa.Table]:
    for last_row in range(BATCH_ROWS, rows_read + BATCH_ROWS, BATCH_ROWS):
        rows, others = (_up_to(last_row, some) for some in (valued, rejected))
        yield pa.concat_tables([rows, others]).sort_by("row") if others else rows


def _up_to(last_row: int, rows: Rows) -> pa.Table:
    numbers = to_numpy(rows.peek(BATCH_ROWS)["row"])
    return rows.take(int(np.searchsorted(numbers, last_row, "right")))


def _valued(run: Run, labels: Labels, schema: pa.Schema) -> Iterator[pa.Table]:
    for reading in result_files(run, NAMED):
        with reading as file:
            ours = result_fields(file.schema_arrow)
            held = {name: ours[name] for name in schema.names if name in ours}
            wanted = {n: n for n in ("policy_id", "row", "attained_age", *NAMED)} | held
            fields = [*dict.fromkeys([*wanted.values(), *item_fields(file.schema_arrow)])]
            for index in range(file.num_row_groups):
                if results := without_left_out(file.read_row_group(index, fields, False)):
                    columns = {name: results[field] for name, field in wanted.items()}
                    yield _coded(columns | stored_items(results), labels, schema)


def _coded(results: dict[str, pa.Array], labels: Labels, schema: pa.Schema) -> pa.Table:
    codes = {"age_band": from_numpy(age_bands(to_numpy(results["attained_age"])))}
    for name in NAMED:
        column = whole(results[name])
        lookup = np.array([labels[name].index(n) for n in column.dictionary.to_pylist()], np.int32)
        codes[name] = from_numpy(lookup.take(to_numpy(column)))
    return in_schema(results | codes, schema)


def rejected_rows(run: Run, schema: pa.Schema) -> Iterator[pa.Table]:
    file = run.folder / REJECTS
    if fingerprint(file).sha256 not in (output.sha256 for output in run.manifest.outputs):
        raise altered(file)
    keys = [name for name in ("policy_id", "item") if name in schema.names]
    types = {"row": pa.int64()} | dict.fromkeys(keys, pa.string())
    with _reading(file) as stream:
        for batch in pyarrow.csv.open_csv(
            stream,
            pyarrow.csv.ReadOptions(use_threads=False),
            pyarrow.csv.ParseOptions(newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types)),
        ):
            columns = {
                name: trimmed(pc.replace_substring_regex(batch[name], GUARDED_FORMULA, r"\1\2"))
                for name in keys
            }
            yield in_schema(columns | {"row": batch["row"]}, schema)


@contextmanager
def _reading(file: Location) -> Iterator[pa.NativeFile]:
    with file.open() as stream:
        try:
            yield stream
        except (ValueError, KeyError, OSError) as error:
            raise_if_storage_fault(error, file)
            raise InputError(_("cannot read {file}: {error}", file=file, error=error)) from None

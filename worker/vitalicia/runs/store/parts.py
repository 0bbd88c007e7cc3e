"""The Parquet files of a run's results."""

import base64
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from vitalicia.arrays import to_numpy
from vitalicia.inputs.parsing.neutral import is_optional
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.steps.chunking import BATCH_ROWS
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.manifest import Part
from vitalicia.schemas.policies import ORIGINAL_COLUMNS, input_fields, result_fields
from vitalicia.schemas.results import RESULTS, Result
from vitalicia.valuation.results import with_plain_text

# Only these inputs give rows without premiums: accounts, and policies that left long ago.
_MAY_LACK_PRICES = {"account_value", "in_force", "exit_date"}
_INCOMPRESSIBLE_INPUTS = {"benefit", "birth_date", "issue_date"}
_SAMPLE_ROWS = 1000


def as_stored(results: pa.Table, may_leave_out: bool = False) -> pa.Table:
    """The results with the columns that can have no empty cell marked so, which is quicker."""
    if may_leave_out:  # any cell of a row left out may be empty
        return results
    inputs = input_fields(results.schema)
    complete = ("all", "priced") if _MAY_LACK_PRICES.isdisjoint(inputs) else ("all",)
    filled = {"risk_class", *(name for name in inputs if not is_optional(name, inputs))}
    filled |= {name for name, own in _declared(results).items() if own.filled_in in complete}
    fields = [field.with_nullable(field.name not in filled) for field in results.schema]
    return pa.Table.from_arrays(results.columns, schema=pa.schema(fields))


def _declared(results: pa.Table) -> dict[str, Result]:
    """The declaration of each result column, by the name that it has in this table."""
    return {stored: RESULTS[name] for name, stored in result_fields(results.schema).items()}


def part_writer(stream: Any, first_batch: pa.Table) -> pq.ParquetWriter:
    """A writer for a part. Amounts hardly repeat, so only those that are mostly 0 are packed."""
    schema, declared = first_batch.schema, _declared(first_batch)
    sample = first_batch.slice(0, _SAMPLE_ROWS)
    uncompressed = _INCOMPRESSIBLE_INPUTS | {
        name
        for name, result in declared.items()
        if result.unit == "money" and 2 * np.count_nonzero(to_numpy(sample[name])) > len(sample)
    }
    inputs = [COLUMNS[name] for name in schema.names if name in ORIGINAL_COLUMNS]
    coded = [field.name for field in schema if pa.types.is_dictionary(field.type)]
    counts = [name for name, result in declared.items() if result.unit == "whole number"]
    counts += [column.name for column in inputs if column.kind == "count"]
    writer = pq.ParquetWriter(
        stream,
        schema,
        use_dictionary=coded + [column.name for column in inputs if column.kind == "rate"],
        compression={name: "none" if name in uncompressed else "snappy" for name in schema.names},
        write_batch_size=BATCH_ROWS,
        max_rows_per_page=BATCH_ROWS,
        column_encoding=dict.fromkeys(counts, "DELTA_BINARY_PACKED"),
        write_statistics=["row"],
        store_schema=False,
    )
    seen_as = with_plain_text(schema).serialize().to_pybytes()
    writer.add_key_value_metadata({"ARROW:schema": base64.b64encode(seen_as)})
    return writer


def read_results(
    folder: RunFolder, parts: Sequence[Part], columns: list[str] | None = None
) -> Iterator[pa.RecordBatch]:
    """The results in the portfolio's order, a batch at a time."""
    for part in parts:
        with (folder / part.path).open() as file:
            yield from pq.ParquetFile(file).iter_batches(BATCH_ROWS, None, columns, False)

"""The Parquet files of a run's results."""

import base64
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from vitalicia.inputs.parsing.neutral import is_optional
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.steps.chunking import BATCH_ROWS
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.manifest import Part
from vitalicia.schemas.policies import LATER_RESULTS, ORIGINAL_COLUMNS, input_fields, result_fields
from vitalicia.schemas.results import CAPITAL_AT_RISK, PREMIUMS, RESERVES, SHOCKS
from vitalicia.valuation.results import with_plain_text

_ALWAYS_FILLED = {"row", "status", "attained_age", "risk_class", *RESERVES, *SHOCKS}
# The inputs of accounts, and of policies that left long ago.
_MAY_LACK_PRICES = {"account_value", "in_force", "exit_date"}
_INCOMPRESSIBLE = {
    *PREMIUMS,
    CAPITAL_AT_RISK,
    "contractual_reserve",
    "best_estimate_reserve",
    "margin",
    "margin_mortality",
    "benefit",
    "birth_date",
    "issue_date",
}


def as_stored(results: pa.Table) -> pa.Table:
    """A column that is known to have no empty cell is quicker to write and to read."""
    inputs = input_fields(results.schema)
    filled = _ALWAYS_FILLED | {name for name in inputs if not is_optional(name, inputs)}
    if _MAY_LACK_PRICES.isdisjoint(inputs):
        filled |= set(PREMIUMS)
    ours = result_fields(results.schema)
    filled = filled | {ours[name] for name in LATER_RESULTS if name in ours}
    fields = [field.with_nullable(field.name not in filled) for field in results.schema]
    return pa.Table.from_arrays(results.columns, schema=pa.schema(fields))


def part_writer(stream: Any, schema: pa.Schema) -> pq.ParquetWriter:
    """Amounts hardly ever repeat, so a dictionary or compression would only cost time."""
    inputs = [COLUMNS[name] for name in schema.names if name in ORIGINAL_COLUMNS]
    coded = [field.name for field in schema if pa.types.is_dictionary(field.type)]
    counts = ["row", "attained_age", *(column.name for column in inputs if column.kind == "count")]
    writer = pq.ParquetWriter(
        stream,
        schema,
        use_dictionary=coded + [column.name for column in inputs if column.kind == "rate"],
        compression={
            name: "none" if name in _INCOMPRESSIBLE else "snappy" for name in schema.names
        },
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
    """In the portfolio's order, a batch at a time."""
    for part in parts:
        with (folder / part.path).open() as file:
            yield from pq.ParquetFile(file).iter_batches(BATCH_ROWS, None, columns, False)

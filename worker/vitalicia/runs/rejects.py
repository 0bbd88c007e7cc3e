"""The lines of rejects.csv: one for each rejected row, with the first fault found in it."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from vitalicia.arrays import from_numpy, to_numpy
from vitalicia.inputs.parsing.cells import LINE
from vitalicia.inputs.portfolio.decoding import raw_texts
from vitalicia.runs.store.csv_text import csv_text, unguarded
from vitalicia.schemas.policies import Policies
from vitalicia.schemas.reading import Layout

# New columns come last, so that a program may go on reading the others by position.
HEADER = ("row", "policy_id", "column", "value", "reason", "line")


def header_line(layout: Layout) -> bytes:
    return csv_text([[*HEADER, *["item"] * ("item" in layout.inputs)]]).encode()


def reject_lines(
    raw: pa.Table, layout: Layout, policies: Policies, first_row: int
) -> Iterator[tuple[int | str, ...]]:
    faults, known = policies.faults, policies.known
    rows = np.flatnonzero(~faults.valid)
    if not len(rows):
        return
    causes, values = faults.cause_of_row[rows], np.empty(len(rows), object)
    for index, (column, _) in enumerate(faults.causes):
        values[causes == index] = raw_texts(raw, layout, column, rows[causes == index])
    ids = raw_texts(raw, layout, "policy_id", rows)
    # Where each row starts in a text file or on a sheet; Parquet has no lines.
    lines = to_numpy(raw[LINE])[rows].tolist() if LINE in raw.column_names else [""] * len(rows)
    items = [known["item"].take(from_numpy(rows)).to_pylist()] if "item" in layout.inputs else []
    for row, policy_id, cause, value, line, *item in zip(
        rows.tolist(), ids, causes, values, lines, *items, strict=True
    ):
        column, reason = faults.causes[cause]
        yield first_row + row, policy_id, column, value, reason, line, *(i or "" for i in item)


def first_lines(content: bytes, count: int, longest: int) -> Iterator[list[object]]:
    """Read back the first lines of rejects that have no header, cutting texts at `longest`."""
    types = {
        f"f{place}": pa.int64() if name in ("row", "line") else pa.string()
        for place, name in enumerate(HEADER)
    }
    table = pyarrow.csv.read_csv(
        pa.BufferReader(content),
        pyarrow.csv.ReadOptions(
            use_threads=False,
            block_size=min(len(content) + 1, 1 << 30),
            autogenerate_column_names=True,
        ),
        pyarrow.csv.ParseOptions(newlines_in_values=True),
        pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types)),
    )

    def as_written(text: str) -> str:
        text = unguarded(text)
        return text if len(text) <= longest else text[:longest] + "…"

    for line in table.slice(0, count).to_pylist():
        yield [as_written(cell) if isinstance(cell, str) else cell for cell in line.values()]

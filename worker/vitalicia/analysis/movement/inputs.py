"""A run's rows with their inputs, from its results: the portfolios are not needed again.

Every column is plain numbers, which are quick to pair and to compare. Text is held as codes.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from vitalicia.analysis.comparison.reading import (
    Rows,
    in_schema,
    key_fields,
    result_files,
    with_rejected,
)
from vitalicia.analysis.movement.groups import GROUP, Grouper
from vitalicia.arrays import Mask, coded, from_numpy, present, to_numpy, whole
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.runs.folder import Run
from vitalicia.runs.row_keys import stored_items, without_left_out
from vitalicia.runs.steps.chunking import BATCH_ROWS
from vitalicia.runs.totals.shared_ids import results_schema
from vitalicia.schemas.columns import COLUMNS, Status, column_named, inputs_among
from vitalicia.schemas.movement import BOTH_RESERVES
from vitalicia.schemas.policies import Faults, Policies, input_fields

_TYPES = {"choice": pa.int8(), "text": pa.int32(), "date": pa.date32()}
_KEYS = {"policy_id", "item"}
_OF_THE_RUN = [
    ("row", pa.int64()),
    ("status", pa.int32()),
    *((name, pa.float64()) for name in BOTH_RESERVES),
]


def names_in(*runs: Run) -> list[str]:
    """Every class, profile, cover and treaty that a valued row can name, coded by its place."""
    bases = [run.assumptions for run in reversed(runs)]
    named = [(*b.classes, *b.basis.profiles, *b.basis.covers, *b.basis.treaties) for b in bases]
    return list(dict.fromkeys(name for names in named for name in names))


def shared_schema(a: Run, b: Run, *, grouped: bool) -> pa.Schema:
    """The schema of paired rows: either run's inputs, and those that a movement needs."""
    held = {"product", "risk_class", "benefit", "premium", "exit_cause"}
    for run in a, b:
        held |= set(input_fields(results_schema(run.folder, run.manifest.results)))
    held -= {*_KEYS, "treaty", "ceded_share"}  # the reserves are gross
    inputs = ((n, _TYPES.get(column_named(n).kind, pa.float64())) for n in inputs_among(held))
    return pa.schema([*key_fields(a, b), *_OF_THE_RUN, *inputs, *[(GROUP, pa.string())] * grouped])


def read_inputs(run: Run, schema: pa.Schema, names: Sequence[str], grouper: Grouper) -> Rows:
    """A run's rows with their inputs, in the portfolio's order."""
    return with_rejected(run, valued_inputs(run, schema, names, grouper), schema)


def valued_inputs(
    run: Run, schema: pa.Schema, names: Sequence[str], grouper: Grouper
) -> Iterator[pa.Table]:
    repeating = [name for name, column in COLUMNS.items() if column.kind == "choice"]
    for reading in result_files(run, [*repeating, "risk_class", "status"]):
        with reading as file:
            inputs = input_fields(file.schema_arrow)
            wanted = ["row", "status", *BOTH_RESERVES, *inputs.values()]
            read = list(dict.fromkeys([*wanted, *grouper.fields]))
            for batch in file.iter_batches(BATCH_ROWS, columns=read, use_threads=False):
                if not (results := without_left_out(pa.Table.from_batches([batch]))):
                    continue
                columns = _plain(results.select(wanted), names)
                if grouper.fields:
                    columns[GROUP] = grouper.groups_of(results)
                yield in_schema(columns, schema)


def _plain(results: pa.Table, names: Sequence[str]) -> dict[str, pa.Array]:
    keys = [field for name, field in input_fields(results.schema).items() if name in _KEYS]
    known = decode_own(results.drop_columns(keys)).known
    columns = {name: results[name] for name in ("policy_id", "row", *BOTH_RESERVES)}
    columns["status"] = _codes(whole(results["status"]), Status.labels())
    for name, array in zip(known.column_names, map(whole, known.columns), strict=True):
        if column_named(name).kind == "text":
            array = _codes(array, names)
        columns[name] = array.indices if column_named(name).kind == "choice" else array
    return columns | stored_items(results)


def _codes(texts: pa.Array, names: Sequence[str]) -> pa.Array:
    places = [names.index(text) for text in texts.dictionary.to_pylist()]
    return from_numpy(np.array([*places, 0], np.int32).take(to_numpy(texts)), present(texts))


def as_policies(rows: pa.Table, names: Sequence[str]) -> Policies:
    """Rows that a run valued, as the engine takes them."""
    known = {}
    for name in inputs_among(rows.column_names):
        array, column = whole(rows[name]), column_named(name)
        if column.kind in ("choice", "text") and name not in _KEYS:
            array = coded(to_numpy(array, null=-1), column.choices or names)
        if array.null_count < len(array) or column.required:
            known[name] = array
    return Policies(pa.Table.from_arrays(list(known.values()), list(known)), {}, Faults(len(rows)))


def differing(one: pa.Table, other: pa.Table) -> Mask:
    """The rows in which some input is not the same."""
    differs = np.zeros(len(one), bool)
    for name in set(inputs_among(one.column_names)) - _KEYS:
        first, second = whole(one[name]), whole(other[name])
        differs |= (present(first) != present(second)) | (to_numpy(first) != to_numpy(second))
    return differs

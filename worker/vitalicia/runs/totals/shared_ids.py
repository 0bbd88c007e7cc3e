"""Counting a policy once where several rows share its id."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from vitalicia.arrays import coded, to_numpy, whole
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.numerics.exact_sums import add_up_groups, to_units
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.store.parts import read_results
from vitalicia.runs.totals.grouping import GroupColumn, Groups, Names, by_cell
from vitalicia.runs.totals.ids import hash_ids
from vitalicia.runs.totals.subtotals import AGE_BANDS, age_bands, dimensions
from vitalicia.schemas.columns import Status
from vitalicia.schemas.manifest import Part
from vitalicia.schemas.policies import input_fields, result_fields
from vitalicia.valuation.results import carried_names

# The policies counted again, as exact sums, by columns and a group's cells; the book has neither.
Surplus = Counter[tuple[Names, Names]]

ROWS_IN_MEMORY = 1_000_000
_ROW = np.dtype([("id", np.uint64), ("policy_count", np.float64), ("cells", np.int32)])


def results_schema(folder: RunFolder, parts: Sequence[Part]) -> pa.Schema:
    with (folder / parts[0].path).open() as file:
        return pq.read_schema(file)


def surplus_policies(
    folder: RunFolder, parts: Sequence[Part], own: Sequence[GroupColumn], carried: list[str]
) -> Surplus:
    """In each group, the `policy_count` of every row in force but the largest of its id.

    The rows are dealt by their id's hash into piles on disk, each of which fits in memory.
    """
    columns: dict[str, GroupColumn]
    columns = {name: GroupColumn(name, "result", name) for name in dimensions(())}
    columns |= {column.name: column for column in own if column.name not in columns}
    views = {(), *((name,) for name in columns), tuple(column.name for column in own)}
    count = sum(part.rows for part in parts) // ROWS_IN_MEMORY + 1
    cells: dict[Names, int] = {}
    surplus = Surplus()
    with tempfile.TemporaryDirectory() as scratch:
        for rows in _rows_in_force(folder, parts, list(columns.values()), carried, cells):
            piles = rows["id"] % np.uint64(count)
            for pile in range(count):
                with Path(scratch, str(pile)).open("ab") as file:
                    rows[piles == pile].tofile(file)
        groups = {view: _groups(cells, list(map(list(columns).index, view))) for view in views}
        for path in Path(scratch).iterdir():
            _add_surplus(surplus, np.fromfile(path, _ROW), groups)
    return surplus


def _rows_in_force(
    folder: RunFolder,
    parts: Sequence[Part],
    columns: list[GroupColumn],
    carried: list[str],
    cells: dict[Names, int],
) -> Iterator[np.ndarray]:
    """The stored rows in force, as `_ROW`. Each new combination of groups joins `cells`."""
    schema = results_schema(folder, parts)
    inputs = input_fields(schema)
    ours = result_fields(schema) | inputs | {"age_band": "attained_age"}
    fields = [(carried_names(carried) if c.kind == "carried" else ours)[c.source] for c in columns]
    # An input that is also carried is stored as it was written, and so it is read again.
    read = {"product", "policy_count", *(c.source for c in columns if c.kind == "input")}
    read &= inputs.keys()
    wanted = list(dict.fromkeys(["policy_id", "row", *fields, *(inputs[name] for name in read)]))
    for batch in read_results(folder, parts, wanted):
        results = pa.Table.from_batches([batch])
        known = decode_own(results.select(["row", *(inputs[name] for name in read)])).known
        groups = Groups(np.zeros(len(results), np.int64), [()])
        for column, field in zip(columns, fields, strict=True):
            array = whole(known[column.source] if column.kind == "input" else results[field])
            if (column.kind, column.source) == ("result", "age_band"):
                array = coded(age_bands(to_numpy(array)), AGE_BANDS)
            groups = groups.crossed(by_cell(array))
        status = [column.name for column in columns].index("status")
        in_force = np.array([names[status] == Status.in_force.name for names in groups.names])
        numbers = np.array([cells.setdefault(names, len(cells)) for names in groups.names])
        rows = np.empty(len(results), _ROW)
        rows["id"], rows["cells"] = hash_ids(results["policy_id"]), numbers.take(groups.places)
        rows["policy_count"] = to_numpy(known["policy_count"], 1) if "policy_count" in read else 1
        yield rows[in_force.take(groups.places)]


def _groups(cells: dict[Names, int], places: list[int]) -> Groups:
    """Group the combinations in `cells` by their names at these places."""
    numbers: dict[Names, int] = {}
    groups = [numbers.setdefault(tuple(names[n] for n in places), len(numbers)) for names in cells]
    return Groups(np.array(groups, np.int64), list(numbers))


def _add_surplus(surplus: Surplus, rows: np.ndarray, views: dict[Names, Groups]) -> None:
    __, policies, sizes = np.unique(rows["id"], return_inverse=True, return_counts=True)
    shared = np.flatnonzero(sizes[policies] > 1)
    shared = shared[np.lexsort((-rows["policy_count"][shared], policies[shared]))]
    policies, counts, cells = policies[shared], rows["policy_count"][shared], rows["cells"][shared]
    for view, groups in views.items():
        places, extra = groups.places.take(cells), counts.copy()
        extra[np.unique(policies * len(groups.names) + places, return_index=True)[1]] = 0
        sums = to_units(add_up_groups(places, len(groups.names), extra[np.newaxis]))
        surplus.update({(view, names): n for names, (n,) in zip(groups.names, sums, strict=True)})

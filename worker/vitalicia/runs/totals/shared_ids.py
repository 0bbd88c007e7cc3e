"""Counting a policy once where several rows share its id."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from vitalicia.arrays import coded, from_numpy, to_numpy, whole
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.numerics.exact_sums import add_up_groups, to_units
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.store.parts import read_results
from vitalicia.runs.totals.grouping import GroupColumn, Groups, Names, by_cell
from vitalicia.runs.totals.ids import Hashes, hash_ids, in_smaller_piles
from vitalicia.runs.totals.subtotals import AGE_BANDS, age_bands, dimensions
from vitalicia.schemas.columns import Status
from vitalicia.schemas.manifest import Part
from vitalicia.schemas.policies import input_fields, result_fields
from vitalicia.valuation.results import carried_names

# The policies counted again, as exact sums, by columns and a group's cells; the book has neither.
Surplus = Counter[tuple[Names, Names]]

ROWS_IN_MEMORY = 1_000_000
_ROW = np.dtype([("id", np.uint64), ("policy_count", np.float64), ("cells", np.int32)])
DEALT = pa.schema([("id", pa.uint64()), ("policy_count", pa.float64()), ("cells", pa.string())])


def results_schema(folder: RunFolder, parts: Sequence[Part]) -> pa.Schema:
    with (folder / parts[0].path).open() as file:
        return pq.read_schema(file)


class PolicyCounter:
    """Adds up, in each group, the `policy_count` of every row in force but its id's largest."""

    def __init__(self, own: Sequence[GroupColumn], carried: list[str]) -> None:
        columns: dict[str, GroupColumn]
        columns = {name: GroupColumn(name, "result", name) for name in dimensions(())}
        columns |= {column.name: column for column in own if column.name not in columns}
        self._columns, self._carried = columns, carried
        self._groupings = {(), *((name,) for name in columns), tuple(column.name for column in own)}
        self._cells: dict[Names, int] = {}

    def surplus_of_parts(self, folder: RunFolder, parts: Sequence[Part]) -> Surplus:
        return self._surplus(self._rows(folder, parts), sum(part.rows for part in parts))

    def to_deal(
        self, folder: RunFolder, parts: Sequence[Part]
    ) -> Iterator[tuple[pa.Table, Hashes]]:
        """The rows in force as `DEALT`, which another process can read, with their ids' hashes."""
        for rows in self._rows(folder, parts):
            ids, counts, cells = (np.ascontiguousarray(rows[name]) for name in DEALT.names)
            names = coded(cells, list(map(json.dumps, self._cells))).dictionary_decode()
            columns = [from_numpy(ids), from_numpy(counts), names]
            yield pa.Table.from_arrays(columns, schema=DEALT), ids

    def surplus_of_pile(self, dealt: Iterable[pa.Table], about_rows: int) -> Surplus:
        return self._surplus(map(self._from_dealt, dealt), about_rows)

    def _rows(self, folder: RunFolder, parts: Sequence[Part]) -> Iterator[np.ndarray]:
        columns = list(self._columns.values())
        return _rows_in_force(folder, parts, columns, self._carried, self._cells)

    def _from_dealt(self, dealt: pa.Table) -> np.ndarray:
        cells, known = whole(dealt["cells"]).dictionary_encode(), self._cells
        names = (tuple(json.loads(text)) for text in cells.dictionary.to_pylist())
        numbers = np.array([known.setdefault(name, len(known)) for name in names])
        rows = np.empty(len(dealt), _ROW)
        rows["id"], rows["policy_count"] = to_numpy(dealt["id"]), to_numpy(dealt["policy_count"])
        rows["cells"] = numbers.take(to_numpy(cells))
        return rows

    def _surplus(self, batches: Iterable[np.ndarray], about_rows: int) -> Surplus:
        surplus, names = Surplus(), list(self._columns)
        groups: dict[Names, Groups] = {}
        for pile in in_smaller_piles(batches, about_rows // ROWS_IN_MEMORY + 1, lambda r: r["id"]):
            if rows := list(pile):  # by now every batch has been read, and its cells are known
                groups = groups or {
                    grouping: _groups(self._cells, list(map(names.index, grouping)))
                    for grouping in self._groupings
                }
                _add_surplus(surplus, np.concatenate(rows), groups)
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


def _add_surplus(surplus: Surplus, rows: np.ndarray, groupings: dict[Names, Groups]) -> None:
    __, policies, sizes = np.unique(rows["id"], return_inverse=True, return_counts=True)
    shared = np.flatnonzero(sizes[policies] > 1)
    shared = shared[np.lexsort((-rows["policy_count"][shared], policies[shared]))]
    policies, counts, cells = policies[shared], rows["policy_count"][shared], rows["cells"][shared]
    for grouping, groups in groupings.items():
        places, extra = groups.places.take(cells), counts.copy()
        extra[np.unique(policies * len(groups.names) + places, return_index=True)[1]] = 0
        sums = to_units(add_up_groups(places, len(groups.names), extra[np.newaxis]))
        surplus.update(
            {(grouping, names): n for names, (n,) in zip(groups.names, sums, strict=True)}
        )

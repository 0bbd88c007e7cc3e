"""Matched rows: their Parquet dataset of changes, and the count of exits and entries."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from vitalicia.analysis.comparison.matching import Pairs
from vitalicia.analysis.comparison.reading import Labels
from vitalicia.arrays import Floats, Integers, coded, from_numpy, present, to_numpy, whole
from vitalicia.schemas.columns import Status
from vitalicia.schemas.comparison import PRESENCES
from vitalicia.schemas.in_force import RollForward
from vitalicia.storage import Location

PART_ROWS = 125_000  # a file for S3 is gathered in memory
CONTINUING, NEW, GONE, REJECTED_IN_A, REJECTED_IN_B = range(len(PRESENCES))
Transitions = NDArray[np.int64]  # rows, by their state in A and their state in B

_STATES = (*Status.labels()[: Status.left_out], "absent", "rejected")
_IN_FORCE, _ABSENT, _REJECTED = map(_STATES.index, ("in_force", "absent", "rejected"))


@dataclass(frozen=True)
class Matched:
    """Rows of A and B side by side, where at least one of the runs valued the policy."""

    a: pa.Table
    b: pa.Table
    presence: Integers

    @classmethod
    def of(cls, pairs: Pairs) -> "Matched":
        a, b = (side.combine_chunks() for side in pairs)
        valued_a, valued_b = present(whole(a["product"])), present(whole(b["product"]))
        in_a, in_b = present(whole(a["row"])), present(whole(b["row"]))
        presence = np.select(
            [valued_a & valued_b, valued_a & in_b, valued_a, in_a],
            [CONTINUING, REJECTED_IN_B, GONE, REJECTED_IN_A],
            NEW,
        )
        if (kept := valued_a | valued_b).all():
            return cls(a, b, presence)
        return cls(a.filter(from_numpy(kept)), b.filter(from_numpy(kept)), presence[kept])

    @property
    def amount_names(self) -> list[str]:
        return [field.name for field in self.a.schema if field.type == pa.float64()]

    def latest(self, name: str) -> pa.Array:
        """A column as B has it, or else as A does."""
        return whole(pc.coalesce(self.b[name], self.a[name]))

    def items(self) -> dict[str, pa.Array]:
        """The column `item`, if the rows were paired by it."""
        return {"item": self.latest("item")} if "item" in self.a.column_names else {}

    @cached_property
    def amounts(self) -> tuple[Floats, Floats]:
        """The amounts of A and of B, by name and row; 0 where a run has none."""
        a, b = (
            np.stack([to_numpy(side[name]) for name in self.amount_names])
            for side in (self.a, self.b)
        )
        return a, b

    @cached_property
    def changes(self) -> Floats:
        return self.amounts[1] - self.amounts[0]

    def table(self, labels: Labels) -> pa.Table:
        columns: dict[str, pa.Array] = {
            "policy_id": self.latest("policy_id"),
            "presence": coded(self.presence.astype(np.int32), PRESENCES),
            "row_a": self.a["row"],
            "row_b": self.b["row"],
        }
        for dimension, names in labels.items():
            columns[dimension] = coded(to_numpy(self.latest(dimension)), names)
        for name, changes in zip(self.amount_names, self.changes, strict=True):
            columns |= {f"{name}_a": self.a[name], f"{name}_b": self.b[name]}
            columns[f"{name}_change"] = from_numpy(changes)
        columns |= self.items()
        return pa.Table.from_arrays(list(columns.values()), list(columns))


def write_parts(folder: Location, tables: Iterable[pa.Table]) -> None:
    remaining, index = iter(tables), 0
    while (table := next(remaining, None)) is not None:
        file = folder / f"part-{index:06d}.parquet"
        with file.writing() as stream, dataset_writer(stream, table.schema) as writer:
            writer.write_table(table)
            rows = table.num_rows
            while rows < PART_ROWS and (table := next(remaining, None)) is not None:
                writer.write_table(table)
                rows += table.num_rows
        index += 1


def dataset_writer(stream: Any, schema: pa.Schema) -> pq.ParquetWriter:
    """A Parquet writer whose coded columns are read back as ordinary strings."""
    return pq.ParquetWriter(
        stream,
        schema,
        use_dictionary=[field.name for field in schema if pa.types.is_dictionary(field.type)],
        column_encoding=dict.fromkeys(("row_a", "row_b"), "DELTA_BINARY_PACKED"),
        write_statistics=schema.names[:2],
        store_schema=False,
    )


def no_transitions() -> Transitions:
    return np.zeros((len(_STATES), len(_STATES)), np.int64)


def transitions(batch: Matched) -> Transitions:
    pairs = states(batch.a) * len(_STATES) + states(batch.b)
    return np.bincount(pairs, minlength=len(_STATES) ** 2).reshape(len(_STATES), -1)


def states(rows: pa.Table) -> Integers:
    """Each row's `Status` in one run, or a higher code if that run did not value it."""
    return np.where(present(whole(rows["row"])), to_numpy(rows["status"], _REJECTED), _ABSENT)


def roll_forward(counts: Transitions) -> RollForward:
    def by_status(line: Transitions) -> dict[str, int]:
        pairs = zip(_STATES, line.tolist(), strict=True)
        return {name: rows for name, rows in pairs if name not in ("in_force", "rejected")}

    of_a, of_b = counts[_IN_FORCE], counts[:, _IN_FORCE]
    return RollForward(
        in_force_a=of_a.sum(),
        exits=sum(by_status(of_a).values()),
        exits_by_status=by_status(of_a),
        rejected_in_b=of_a[_REJECTED],
        entries=sum(by_status(of_b).values()),
        entries_by_status=by_status(of_b),
        rejected_in_a=of_b[_REJECTED],
        in_force_b=of_b.sum(),
    )

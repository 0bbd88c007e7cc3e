"""Matched rows as the comparison's Parquet dataset: one line for each policy of either run."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from vitalicia.analysis.comparison.matching import Pairs
from vitalicia.analysis.comparison.reading import Labels
from vitalicia.arrays import Floats, Integers, coded, from_numpy, present, to_numpy, whole
from vitalicia.schemas.comparison import PRESENCES
from vitalicia.storage import Location

PART_ROWS = 125_000  # a file for S3 is gathered in memory
CONTINUING, NEW, GONE, REJECTED_IN_A, REJECTED_IN_B = range(len(PRESENCES))


@dataclass(frozen=True)
class Matched:
    """Pairs of which at least one side was valued."""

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

    @cached_property
    def amounts(self) -> tuple[Floats, Floats]:
        """Of A and of B, by name and row; 0 where that run did not value the policy."""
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
    """Without Arrow's own schema in the file, the coded columns are read as ordinary strings."""
    return pq.ParquetWriter(
        stream,
        schema,
        use_dictionary=[field.name for field in schema if pa.types.is_dictionary(field.type)],
        column_encoding=dict.fromkeys(("row_a", "row_b"), "DELTA_BINARY_PACKED"),
        write_statistics=schema.names[:2],
        store_schema=False,
    )

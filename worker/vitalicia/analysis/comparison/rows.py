"""Tables in a queue, to be taken in any size whatever size they were stored in."""

from collections.abc import Iterable

import pyarrow as pa


class Rows:
    """`left` counts the rows not yet taken."""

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

"""What a row is known by: its `policy_id`, and its `item` where the portfolio has one."""

import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.arrays import spelt_out, strings, whole
from vitalicia.inputs.portfolio.decoding import read_column
from vitalicia.schemas.policies import input_fields
from vitalicia.schemas.reading import Layout

_BETWEEN = "\x1f"  # ASCII's unit separator, so that 1/2 with 3 is not 1 with 2/3


def row_keys(rows: pa.Table) -> pa.Array:
    """Each row's key, from the column `policy_id` and, if the table has it, `item`."""
    ids = whole(rows["policy_id"])
    if "item" not in rows.column_names:
        return ids
    items, between = rows["item"].cast(pa.string()), strings([_BETWEEN])[0]
    return whole(pc.binary_join_element_wise(ids, items, between, null_handling="replace"))


def key_as_shown(key: str) -> str:
    return key.removesuffix(_BETWEEN).replace(_BETWEEN, " / ")


def item_of(rows: pa.Table, row: int) -> str | None:
    return rows["item"][row].as_py() if "item" in rows.column_names else None


def item_fields(schema: pa.Schema) -> list[str]:
    """The fields of a run's results that `stored_items` needs; none if the run has no items."""
    item = input_fields(schema).get("item")
    return ["row", item] if item else []


def stored_items(results: pa.Table) -> dict[str, pa.Array]:
    """The column `item` of a run's results as plain text, if the run read one."""
    if not (fields := item_fields(results.schema)):
        return {}
    return {"item": spelt_out(read_column(results, Layout(columns={"item": fields[-1]}), "item"))}


def without_left_out(results: pa.Table) -> pa.Table:
    """A run's results less the rows left out, which alone have no `contractual_reserve`."""
    reserves = results["contractual_reserve"]
    return results.filter(pc.is_valid(reserves)) if reserves.null_count else results

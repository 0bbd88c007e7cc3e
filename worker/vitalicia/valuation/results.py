"""The results of a batch as a table: the figures, then the inputs that gave them."""

import numpy as np
import pyarrow as pa

from vitalicia.arrays import coded, from_numpy, present, to_numpy, whole
from vitalicia.schemas.columns import COLUMNS, RESULTS
from vitalicia.schemas.policies import Policies
from vitalicia.valuation.engine import Valued


def results_table(policies: Policies, valued: Valued, first_row: int) -> pa.Table:
    """One line for each row, valid or not; `first_row` is the first one's number."""
    known = {name: whole(policies.known[name]) for name in policies.known.column_names}
    for name, array in known.items():
        if COLUMNS[name].kind == "count":
            with np.errstate(invalid="ignore"):
                counts = to_numpy(array).astype(np.int32)
            known[name] = from_numpy(counts, present(array) if array.null_count else None)
    known["risk_class"] = coded(valued.terms["risk_class"], valued.terms.class_names)
    columns = {
        "policy_id": known.pop("policy_id"),
        **valued.columns(),
        "row": from_numpy(np.arange(first_row, first_row + valued.terms.size)),
        **known,
    }
    names = carried_names(list(policies.extra))
    columns |= {names[header]: array for header, array in policies.extra.items()}
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def carried_names(headers: list[str]) -> dict[str, str]:
    """Other columns keep their headers, unless a column of the results is called the same."""
    taken, names = {*RESULTS, *COLUMNS, "reject_reason"}, {}
    for header in headers:
        name = header
        while name in taken or (name != header and name in headers):
            name = f"input_{name}"
        names[header] = name
        taken.add(name)
    return names


def with_plain_text(schema: pa.Schema) -> pa.Schema:
    """The schema that users see: our own coded columns are ordinary strings."""
    ours = {*COLUMNS, *RESULTS}
    return pa.schema(
        field.with_type(pa.string())
        if field.name in ours and pa.types.is_dictionary(field.type)
        else field
        for field in schema
    )

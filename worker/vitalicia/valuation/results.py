"""The results of a batch as a table: the figures, then the inputs that gave them."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa

from vitalicia.arrays import coded, from_numpy, spelt_out, whole
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.schemas.columns import column_named, inputs_among
from vitalicia.schemas.policies import (
    CARRIED_MARK,
    INPUT_MARK,
    LATER_RESULTS,
    ORIGINAL_COLUMNS,
    ORIGINAL_RESULTS,
    RESULT_MARK,
    Policies,
    result_fields,
)
from vitalicia.valuation.engine import Valued


def results_table(policies: Policies, valued: Valued, first_row: int) -> pa.Table:
    """The results with a line for each row, valid or not, numbered from `first_row`."""
    known = dict(zip(policies.known.column_names, map(whole, policies.known.columns), strict=True))
    classes = valued.terms["risk_class"]
    if valued.left_out is not None:
        classes = np.where(valued.left_out, -1, classes)
    known["risk_class"] = coded(classes, valued.terms.class_names)
    ours = later_result_names(policies.extra)
    columns = {
        "policy_id": known.pop("policy_id"),
        **{ours.get(name, name): array for name, array in valued.columns().items()},
        "row": from_numpy(np.arange(first_row, first_row + valued.terms.size)),
    }
    names = carried_names(list(policies.extra))
    marks = {stored: {RESULT_MARK: name.encode()} for name, stored in ours.items()}
    for name, array in known.items():
        stored = name
        # A carried column keeps its header and cells, so what was read from it may need another.
        while stored in policies.extra and name not in (*ORIGINAL_COLUMNS, *policies.as_written):
            stored += "_as_read"
        if name not in ORIGINAL_COLUMNS:
            marks[stored] = {INPUT_MARK: name.encode()}
        if name not in policies.as_written:
            columns[stored] = _whole_numbers(array) if column_named(name).kind == "count" else array
    for header, array in policies.extra.items():
        if (name := names[header]) in columns:
            raise InputError(
                _("the portfolio's column {name!r} is also a result; rename one", name=name)
            )
        columns[name] = array
        if inputs_among([name]):
            marks[name] = marks.get(name, {}) | {CARRIED_MARK: b"1"}
    if policies.left_out is not None:
        reason = "left_out_reason"
        while reason in columns:
            reason += "_calculated"
        columns[reason] = spelt_out(policies.left_out)
    fields = [pa.field(n, array.type, metadata=marks.get(n)) for n, array in columns.items()]
    return pa.Table.from_arrays(list(columns.values()), schema=pa.schema(fields))


def _whole_numbers(array: pa.Array) -> pa.Array:
    """Counts as integers. A fraction or a huge count, in a rejected row, may become anything."""
    return array.cast(pa.int32(), safe=False)


def later_result_names(headers: Collection[str]) -> dict[str, str]:
    """What each of `LATER_RESULTS` is called beside carried columns with these headers."""
    names = {}
    for name in LATER_RESULTS:
        names[name] = name
        while names[name] in headers:
            names[name] += "_calculated"
    return names


def carried_names(headers: list[str]) -> dict[str, str]:
    """Other columns keep their headers, unless the results have always had one of that name."""
    taken, names = {*ORIGINAL_RESULTS, *ORIGINAL_COLUMNS, "reject_reason"}, {}
    for header in headers:
        name = header
        while name in taken or (name != header and name in headers):
            name = f"input_{name}"
        names[header] = name
        taken.add(name)
    return names


def in_plain_text(results: pa.Table) -> pa.Table:
    schema = with_plain_text(results.schema)
    pairs = zip(results.columns, schema.types, strict=True)
    columns = [column if column.type == kind else spelt_out(column) for column, kind in pairs]
    return pa.Table.from_arrays(columns, schema=schema)


def with_plain_text(schema: pa.Schema) -> pa.Schema:
    """The schema that users see: our own coded columns are ordinary strings."""
    results = set(result_fields(schema).values())

    def is_ours(field: pa.Field) -> bool:
        marks = field.metadata or {}
        is_input = INPUT_MARK in marks and CARRIED_MARK not in marks
        return is_input or field.name in ORIGINAL_COLUMNS or field.name in results

    return pa.schema(
        field.with_type(pa.string())
        if pa.types.is_dictionary(field.type) and is_ours(field)
        else field
        for field in schema
    )

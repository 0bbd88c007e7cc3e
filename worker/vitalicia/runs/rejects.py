"""The lines of rejects.csv: one for each rejected row, with the first fault found in it."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from vitalicia.inputs.portfolio.decoding import raw_texts
from vitalicia.schemas.policies import Faults
from vitalicia.schemas.reading import Layout

HEADER = ("row", "policy_id", "column", "value", "reason")


def reject_lines(
    raw: pa.Table, layout: Layout, faults: Faults, first_row: int
) -> Iterator[tuple[int, str, str, str, str]]:
    rows = np.flatnonzero(~faults.valid)
    if not len(rows):
        return
    causes, values = faults.cause_of_row[rows], np.empty(len(rows), object)
    for index, (column, _) in enumerate(faults.causes):
        values[causes == index] = raw_texts(raw, layout, column, rows[causes == index])
    ids = raw_texts(raw, layout, "policy_id", rows)
    for row, policy_id, cause, value in zip(rows.tolist(), ids, causes, values, strict=True):
        column, reason = faults.causes[cause]
        yield first_row + row, policy_id, column, value, reason

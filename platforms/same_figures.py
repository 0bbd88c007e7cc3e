"""Fail unless two runs have the same figures: same_figures.py EXPECTED FOUND [TOLERANCE]

The tolerance is in euros, on each result and cash flow. The totals' file must be identical.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


def differences(expected: Path, found: Path, tolerance: float) -> Iterator[str]:
    if (expected / "summary.csv").read_bytes() != (found / "summary.csv").read_bytes():
        yield "summary.csv differs"
    for name in ["results", *(file.name for file in expected.glob("cashflows.parquet"))]:
        one, other = pq.read_table(expected / name), pq.read_table(found / name)
        if not one.num_rows or one.shape != other.shape or one.schema != other.schema:
            yield f"{name}: the rows or the columns differ"
            continue
        for column in one.column_names:
            if not agree(one[column], other[column], tolerance):
                yield f"{name}: {column} differs"


def agree(one: pa.ChunkedArray, other: pa.ChunkedArray, tolerance: float) -> bool:
    if not pa.types.is_floating(one.type):
        return bool(one.equals(other))
    return np.allclose(one.to_numpy(), other.to_numpy(), rtol=0, atol=tolerance, equal_nan=True)


if __name__ == "__main__":
    expected, found, tolerance = [*sys.argv[1:], "0"][:3]
    sys.exit("\n".join(differences(Path(expected), Path(found), float(tolerance))) or None)

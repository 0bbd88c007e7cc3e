"""Fail unless two runs have the same results, cash flows and totals, to the last bit."""

import sys
from pathlib import Path

import pyarrow.parquet as pq


def differences(expected: Path, found: Path) -> list[str]:
    faults = []
    for name in ("results", "cashflows.parquet"):
        if not (expected / name).exists() and name != "results":
            continue
        one, other = pq.read_table(expected / name), pq.read_table(found / name)
        if not one.num_rows or one.shape != other.shape or one.schema != other.schema:
            faults.append(f"{name}: the rows or the columns differ")
            continue
        faults += [f"{name}: {c} differs" for c in one.column_names if not one[c].equals(other[c])]
    if (expected / "summary.csv").read_bytes() != (found / "summary.csv").read_bytes():
        faults.append("summary.csv differs")
    return faults


if __name__ == "__main__":
    sys.exit("\n".join(differences(*map(Path, sys.argv[1:]))) or None)

"""Everything that a `Valuer` says of some policies, as plain arrays."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from vitalicia.api import load_basis
from vitalicia.inputs.portfolio.decoding import decode
from vitalicia.inputs.portfolio.opening import layout_of_table
from vitalicia.numerics.exact_sums import to_amounts
from vitalicia.schemas.reading import ReadOptions
from vitalicia.valuation.engine import Valuer

EVERY_OUTPUT = {"cashflows": True, "process_risk": True, "breakdown": True, "duration": True}


def decoded(policies, assumptions):
    """`policies` is a frame or a list of rows."""
    frame = pd.DataFrame(policies).assign(policy_id="1")
    table = pa.Table.from_pandas(frame, preserve_index=False)
    layout = layout_of_table(table, ReadOptions(), assumptions.basis)
    return decode(table, layout)


def figures(policies, day, basis=None, **options):
    """By row: each outcome, `valid`, `scale`, and `cash_flows` by basis, period and item."""
    assumptions = load_basis(basis)
    valuer = Valuer(assumptions, date.fromisoformat(str(day)), **options)
    rows = np.arange(len(policies))
    valued = valuer.value(decoded(policies, assumptions), rows)
    found = {name: valued[name] for name in valued.names} | {"valid": valued.valid}
    found["accounting_rate"] = np.nan_to_num(found["accounting_rate"], nan=-1)  # on a curve
    sums = np.fmax(found["benefit"], valued.terms["account_value"]) * valued.terms["policy_count"]
    sizes = sums, found["single_premium"], np.abs(found["best_estimate_reserve"])
    found["scale"] = np.nan_to_num(np.max(sizes, axis=0))
    if options.get("cashflows"):
        found["cash_flows"] = np.array([to_amounts(valued.cash_flows(row)) for row in rows])
    return found


def assert_close(found, expected, relative, absolute=2e-6):
    """In every outcome of `expected`, relative to each row's size."""
    assert found["valid"].tolist() == expected["valid"].tolist()
    valid = expected["valid"]
    for name in expected.keys() - {"valid", "scale"}:
        ours, theirs = (x[name].reshape(len(valid), -1) for x in (found, expected))
        size = np.maximum(expected["scale"], np.abs(theirs).max(axis=1))
        if name == "stabilised_growth":
            size = 1
        is_close = np.abs(ours - theirs).max(axis=1) <= absolute + relative * size
        wrong = np.flatnonzero(valid & ~is_close)
        assert not wrong.size, f"{name} differs in rows {wrong}: {ours[wrong]}, {theirs[wrong]}"

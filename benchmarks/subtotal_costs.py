"""What the totals cost for each row, in CPU time: subtotal_costs.py PORTFOLIO BASIS [COLUMN...]."""

import sys
import time
from datetime import date

from vitalicia.arrays import whole
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.inputs.portfolio.decoding import decode
from vitalicia.inputs.portfolio.opening import open_portfolio
from vitalicia.runs.steps.chunking import BATCH_ROWS
from vitalicia.runs.totals.batch_flows import value_in_groups
from vitalicia.runs.totals.flow_files import set_aside
from vitalicia.runs.totals.group_sums import figure_sums, own_group_sums
from vitalicia.runs.totals.grouping import group_columns, groups_of
from vitalicia.runs.totals.subtotals import subtotals_of
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location
from vitalicia.valuation.engine import Valuer

portfolio = open_portfolio(Location.of(sys.argv[1]), ReadOptions(), Basis())
policies = decode(next(portfolio.batches(BATCH_ROWS)), portfolio.layout)
assumptions = read_basis(Location.of(sys.argv[2]))
valuer = Valuer(assumptions, date(2025, 12, 31), cashflows=True, breakdown=True)
columns = group_columns(sys.argv[3:], portfolio.layout)
batch = value_in_groups(valuer, policies, columns, 1)
flows, ids = list(batch.flows), whole(policies.known["policy_id"])
steps = {
    "the summary's totals": lambda: subtotals_of(batch.valued, ids, policies, 1),
    "the supervisor's figures": lambda: figure_sums(batch.valued, batch.groups),
    "setting the cash flows aside": lambda: set_aside(flows)().close(),
}
if columns:
    steps["finding the groups"] = lambda: groups_of(columns, policies, batch.valued)
    steps["their totals"] = lambda: own_group_sums(batch.valued, batch.groups)
for name, step in steps.items():
    times = []
    for _ in range(7):
        began = time.process_time()
        step()
        times.append(time.process_time() - began)
    print(f"{name}: {1e9 * min(times) / len(ids):.0f} ns a row")

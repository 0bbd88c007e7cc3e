"""cashflows.parquet: expected flows by basis, product and year."""

import numpy as np
import pyarrow as pa

from vitalicia.arrays import coded, from_numpy
from vitalicia.numerics.exact_sums import to_amount
from vitalicia.runs.totals.subtotals import CASH_FLOWS
from vitalicia.schemas.columns import Product
from vitalicia.valuation.ledger import BASES, ITEMS, net_present_value
from vitalicia.valuation.years import YEARS


def cash_flow_table(sums: dict[str, list[int]]) -> pa.Table:
    """Year 1 is the twelve months from the valuation date."""
    flows = np.zeros((len(BASES), len(Product), YEARS, len(ITEMS)))
    for product in Product:
        if units := sums.get(f"{CASH_FLOWS}/{product.name}"):
            amounts = np.array(list(map(to_amount, units)))
            by_year = amounts.reshape(-1, len(BASES), len(ITEMS))
            flows[:, product, : len(by_year)] = by_year.swapaxes(0, 1)
    # Every year up to the last with a flow.
    listed = np.logical_or.accumulate(flows[:, :, ::-1].any(axis=-1), axis=-1)[..., ::-1]
    basis, products, years = np.nonzero(listed)
    items = dict(zip(ITEMS, flows[listed].T, strict=True))
    items["present_value"] = net_present_value(items)
    columns = {
        "basis": coded(basis, BASES).dictionary_decode(),
        "product": coded(products, Product.labels()).dictionary_decode(),
        "year": from_numpy(years + 1),
        **{name: from_numpy(values) for name, values in items.items()},
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))

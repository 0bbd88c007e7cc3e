"""The order in which a block's policies are quickest to value. It moves no figure."""

from typing import Any

import numpy as np

from vitalicia.arrays import Integers
from vitalicia.valuation.contracts.terms.policy_terms import Terms


def order_of_work(terms: Terms, block_rows: int, is_long_work: bool) -> Integers | None:
    """Keys to sort by, or None for the order that the rows have in memory."""

    def code(name: str) -> Any:
        with np.errstate(invalid="ignore"):
            return np.broadcast_to(terms[name], terms.size).astype(np.uint16)

    # Policies that can share a projection have one key. Unlike ones that do too only take longer.
    likeness = code("issue_date") * 1201 + code("product") * 40503 + code("age") * 2 + code("sex")
    first = likeness[:block_rows]
    if 2 * np.count_nonzero(np.bincount(first)) < len(first):
        return np.asarray(likeness)
    if not is_long_work:
        return None
    # Among payments in the same months, the processor foresees the kernel's branches.
    return np.asarray((code("product") * 16 + code("premium_frequency")) * 12 + code("today") % 12)

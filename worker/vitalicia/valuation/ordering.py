"""The order in which a batch's policies are quickest to value. It moves no figure."""

from typing import Any

import numpy as np

from vitalicia.arrays import Floats, Integers, Mask
from vitalicia.numerics.records import dtype_of
from vitalicia.valuation.contracts.terms.policy_terms import PolicyTerms, Terms

_SAMPLE = 2048
# Policies with the same of these mostly have the same contract. Each has an odd multiple, so that
# unlike ones seldom get the same key; those that do only take longer.
_CONTRACT = {
    "product": 40503,
    "risk_class": 10009,
    "premium_frequency": 25693,
    "payment_frequency": 6151,
    "start": 389,
    "guarantee_years": 3079,
}


def order_of_work(terms: Terms, valid: Mask) -> Integers:
    """The valid rows, with those that can share most side by side."""

    def code(values: Any) -> Any:
        with np.errstate(invalid="ignore"):
            return np.asarray(values).astype(np.int32).astype(np.uint16)

    with np.errstate(over="ignore"):
        # Cover for life ends according to the age.
        keys = code(np.where(terms.end.given, terms["end"], terms["age"]))
        keys = keys + code(terms["growth_rate"] * 1e6) * 49157
        for name, multiple in _CONTRACT.items():
            keys = keys + code(terms[name]) * multiple
        lives = code(terms["age"] // 12) * 2 + code(terms["sex"]) + code(terms["generation"]) * 86
        of_projection = keys + lives + code(terms["issue_date"]) * 1201
    sample = np.broadcast_to(of_projection, terms.size)[:_SAMPLE]
    by: tuple[Any, ...] = (lives.astype(np.uint8), keys, terms["product"])  # the last leads
    if 2 * np.count_nonzero(np.bincount(sample)) < len(sample):
        by = (of_projection,)  # most rows have a twin
    order = np.lexsort([np.broadcast_to(key, terms.size) for key in by])
    return order if valid.all() else order[valid.take(order)]


def put_in_order(terms: Terms, names: list[str], order: Integers, columns: Floats) -> None:
    """Start each column with these rows of that name, in the bits of its field's type."""
    for column, name in zip(columns[:, : len(order)], names, strict=False):
        values, cells = terms[name], column.view(dtype_of(PolicyTerms)[name])
        values.view(f"u{values.itemsize}").max(initial=0)  # to bring it into the cache in one sweep
        if values.dtype == cells.dtype:
            values.take(order, out=cells, mode="wrap")
        else:
            with np.errstate(invalid="ignore"):
                cells[:] = values.take(order, mode="wrap")


def restore_order(columns: Floats, order: Integers) -> None:
    """Each column starts with the figures of these rows: move them there. Other rows get 0."""
    places = np.full(columns.shape[1], len(order))
    places[order] = np.arange(len(order))
    worked = np.zeros(len(order) + 1)
    for column in columns:
        if column[: len(order)].view(np.uint64).max(initial=0):
            worked[:-1] = column[: len(order)]
            worked.take(places, out=column, mode="wrap")
        else:
            column[len(order) :] = 0

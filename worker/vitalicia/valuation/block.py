"""How a policy's terms pass from a batch's columns to the kernel, and its outcomes back."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitalicia.arrays import Floats, Integers
from vitalicia.numerics.compiled import inlined
from vitalicia.numerics.lanes import WIDTH, fetch_ahead
from vitalicia.numerics.records import Records, field_names, field_of
from vitalicia.valuation.contracts.terms.policy_terms import (
    DATES_AND_RATES,
    OWN_FIELDS,
    PolicyTerms,
    Terms,
)


class Block(NamedTuple):
    """Some rows of a batch of policies. Each one's outcomes take the place of its terms."""

    first_row: int
    end_row: int
    terms: Integers  # by varying field and row, each cell with the bits of its field's type
    term_fields: NDArray[np.uint64]
    # So many of the first of them make the contract and its lives, and so many the projection.
    contract_fields: int
    projection_fields: int
    outcomes: Floats  # by wanted field and row
    outcome_fields: NDArray[np.uint64]
    amounts: int  # so many of the first outcomes are multiplied by the policy count


def varying_fields(terms: Terms, in_hand: Records[PolicyTerms]) -> list[str]:
    """In the order of a `Block`. The others are the same in every row, and are put in hand now."""
    fields = field_names(PolicyTerms)
    varying = [name for name in fields if _varies(terms[name])]
    with np.errstate(invalid="ignore"):
        for name in set(fields) - set(varying):
            field_of(in_hand, name)[:] = np.ravel(terms[name])[:1]
    return sorted(varying, key=lambda name: (name in OWN_FIELDS, name in DATES_AND_RATES))


def _varies(values: Any) -> bool:
    """Whether a column needs a cell for each row. Most that do show it in their first few."""
    if values.size <= 1:
        return not values.size  # an empty column has no value to stand for it
    bits = values.view(f"u{values.itemsize}")
    return bool((bits[:64] != bits[0]).any() or (bits != bits[0]).any())


@inlined
def fetch_later_rows(rows: Block, row: int) -> None:
    """The processor does not follow so many columns by itself."""
    if row % WIDTH:
        return
    for field in range(len(rows.terms)):
        fetch_ahead(rows.terms[field], row + 2 * WIDTH)


@inlined
def take_terms(rows: Block, row: int, terms: Integers) -> int:
    """Copy a policy's terms over the last one's, and say how many of the first were the same."""
    alike, fields = 0, len(rows.term_fields)
    while alike < fields and terms[rows.term_fields[alike]] == rows.terms[alike, row]:
        alike += 1
    for field in range(np.uint64(alike), np.uint64(fields)):
        terms[rows.term_fields[field]] = rows.terms[field, row]
    return alike


@inlined
def give_outcomes(rows: Block, row: int, outcome: Floats, count: float) -> None:
    for field in range(len(rows.outcome_fields)):
        rows.outcomes[field, row] = outcome[rows.outcome_fields[field]]
    for field in range(rows.amounts if count != 1 else 0):
        rows.outcomes[field, row] = rows.outcomes[field, row] * count + 0.0  # never -0

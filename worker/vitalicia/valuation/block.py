"""How a policy's terms pass from a batch's columns to the kernel, and its outcomes back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitalicia.arrays import Floats, Integers
from vitalicia.numerics.compiled import inlined
from vitalicia.numerics.lanes import WIDTH, fetch_ahead


class Block(NamedTuple):
    """Some rows of a batch of policies, and where their outcomes go."""

    first_row: int
    end_row: int
    terms: Integers  # by varying field and row, each cell with the bits of its field's type
    term_fields: NDArray[np.uint64]
    contract_fields: int  # so many of the first of them are not OWN_FIELDS
    outcomes: Floats  # by wanted field and row
    outcome_fields: NDArray[np.uint64]
    amounts: int  # so many of the first outcomes are multiplied by the policy count


@inlined
def fetch_later_rows(rows: Block, row: int) -> None:
    """The processor does not follow so many columns by itself."""
    if row % WIDTH:
        return
    for field in range(len(rows.term_fields)):
        fetch_ahead(rows.terms[field], row + 2 * WIDTH)
    for field in range(len(rows.outcome_fields)):
        fetch_ahead(rows.outcomes[field], row + 2 * WIDTH)


@inlined
def take_terms(rows: Block, row: int, terms: Integers) -> bool:
    """Copy a policy's terms over the last one's, and say if they differ in OWN_FIELDS alone."""
    alike = 0
    while alike < rows.contract_fields and terms[rows.term_fields[alike]] == rows.terms[alike, row]:
        alike += 1
    for field in range(len(rows.term_fields)):
        terms[rows.term_fields[field]] = rows.terms[field, row]
    return alike == rows.contract_fields


@inlined
def give_outcomes(rows: Block, row: int, outcome: Floats, count: float) -> None:
    for field in range(len(rows.outcome_fields)):
        rows.outcomes[field, row] = outcome[rows.outcome_fields[field]]
    for field in range(rows.amounts if count != 1 else 0):
        rows.outcomes[field, row] *= count

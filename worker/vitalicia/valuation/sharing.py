"""The one rule by which a policy takes over work that was done for the policy before it.

A policy is prepared in two stages. The first draws up its contract and lists its payments from
issue, and is given only `ContractTerms`. The second finds its lives and their probabilities from
issue, and is given only `LifeTerms`. **A stage is kept if the last policy had the same terms for
it, and nothing has changed its work since.** No sum, date or rate enters either stage, and nothing
else is ever kept, so neither sharing nor the order of the policies can move a figure.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vitalicia.arrays import Integers, Mask
from vitalicia.numerics.compiled import inlined
from vitalicia.numerics.records import field_names
from vitalicia.valuation.contracts.terms.policy_terms import ContractTerms, LifeTerms, Terms
from vitalicia.valuation.workspace import Workspace

NOTHING, CONTRACT, LIVES = range(3)  # how far a workspace is prepared
_MIX = np.uint64(0x9E3779B97F4A7C15)


def stage_of(term: str) -> int:
    """The first stage that is given this term; beyond LIVES if neither is."""
    return CONTRACT + sum(term not in field_names(kind) for kind in (ContractTerms, LifeTerms))


@inlined
def keep_what_is_shared(work: Workspace, first_stage_that_differs: int) -> None:
    work.prepared = min(work.prepared, first_stage_that_differs - 1)


@inlined
def share_nothing(work: Workspace) -> None:
    """To be called by whatever changes a contract or its lives after they were prepared."""
    work.prepared = NOTHING


def order_of_work(terms: Terms, varying: Sequence[str], valid: Mask) -> Integers:
    """The valid rows, with those that have the same contract, and then lives, side by side."""
    contracts, lives = (
        _key(terms, [name for name in varying if stage_of(name) == stage])
        for stage in (CONTRACT, LIVES)
    )
    keys = (lives, contracts, terms["product"])  # the last leads
    order = np.lexsort([np.broadcast_to(key, terms.size) for key in keys])
    return order if valid.all() else order[valid.take(order)]


def _key(terms: Terms, names: Sequence[str]) -> NDArray[np.uint16]:
    """A short hash of these terms. Unlike rows with the same one only take longer."""
    key = np.zeros(terms.size, np.uint16)
    for name in names:
        values = terms[name]
        if values.itemsize == 8:
            values = values.view(np.uint64) * _MIX >> np.uint64(48)
        key *= np.uint16(40503)
        key += values.astype(np.uint16)
    return key

"""Whose life each leg depends on, for one life, for two, in care, and under covers."""

import numpy as np

from vitalicia.numerics.compiled import compiled
from vitalicia.schemas.basis import MOST_COVERS
from vitalicia.valuation.contracts.legs import FIRST_COVER, INSURED, UNTIL_DEATH, Contract

# The parts that every status is a sum of. Each is in proportion to one product of survivals: the
# first life's, none, the second's, both, and the second's again. GUARANTEED needs the insured alive
# at the annuity's start, and WIDOWED the first life dead by then.
FIRST, GUARANTEED, SECOND, BOTH, WIDOWED = range(5)
ACTIVE, IN_CARE = FIRST, SECOND
# Covers are on one life. Their parts hold the deaths, and each cover's claims, still to come.
DEATHS, FIRST_CLAIMS = 1, 2
PARTS = FIRST_CLAIMS + MOST_COVERS

ONE_LIFE, JOINT, LAST_SURVIVOR, REVERSION, CARE, COVERS = range(1, 7)

_SHARE = 2.0  # stands for the reversion's share
_EITHER = {FIRST: 1, SECOND: 1, BOTH: -1}
# In the order INSURED, ANNUITANT, ANYONE, GUARANTEE, EVERYONE.
_ARRANGEMENTS: dict[int, tuple[dict[int, float], ...]] = {
    ONE_LIFE: ({FIRST: 1}, {FIRST: 1}, {FIRST: 1}, {GUARANTEED: 1}, {FIRST: 1}),
    JOINT: ({BOTH: 1}, {BOTH: 1}, {BOTH: 1}, {GUARANTEED: 1}, {BOTH: 1}),
    LAST_SURVIVOR: ({**_EITHER}, {**_EITHER}, {**_EITHER}, {GUARANTEED: 1}, {BOTH: 1}),
    REVERSION: (
        {FIRST: 1},
        {FIRST: 1, SECOND: _SHARE, BOTH: -_SHARE},
        {**_EITHER},
        {GUARANTEED: 1, WIDOWED: _SHARE},
        {BOTH: 1},
    ),
    CARE: ({ACTIVE: 1}, {IN_CARE: 1}, {ACTIVE: 1, IN_CARE: 1}, {}, {ACTIVE: 1, IN_CARE: 1}),
    COVERS: ({FIRST: 1}, {FIRST: 1}, {FIRST: 1}, {}, {FIRST: 1}),
}
_MULTIPLES = np.array(
    [
        [
            [status.get(part, 0.0) for part in range(WIDOWED + 1)]
            for status in (*statuses, until_death)
        ]
        for arrangement, statuses in _ARRANGEMENTS.items()
        for until_death in [{DEATHS: 1} if arrangement == COVERS else statuses[INSURED]]
    ],
    np.float64,
)


@compiled
def arrange_lives(contract: Contract, arrangement: int, reversion: float) -> None:
    contract.arrangement, contract.reversion = arrangement, reversion
    for name in range(UNTIL_DEATH + 1):
        status = contract.statuses[name]
        status.count = 0
        for part in range(WIDOWED + 1):
            multiple = _MULTIPLES[arrangement - ONE_LIFE, name, part]
            if multiple:
                share = reversion / _SHARE if abs(multiple) == _SHARE else 1.0
                status.parts[status.count], status.multiples[status.count] = part, multiple * share
                status.count += 1


@compiled
def arrange_covers(contract: Contract, given: int) -> None:
    """Give a part to each cover that the contract has; `given` has a bit for each."""
    for cover in range(MOST_COVERS):
        if given >> cover & 1:
            status = contract.statuses[FIRST_COVER + cover]
            status.count, status.multiples[0] = 1, 1.0
            status.parts[0] = FIRST_CLAIMS + contract.cover_count
            contract.covers[contract.cover_count] = cover
            contract.cover_count += 1

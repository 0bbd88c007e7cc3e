"""Whose life each leg depends on, for one life, for two, and in care."""

import numpy as np

from vitalicia.numerics.compiled import compiled
from vitalicia.valuation.contracts.legs import STATUSES, Contract

# The parts that every status is a sum of. Each is in proportion to one product of survivals: the
# first life's, none, the second's, both, and the second's again. GUARANTEED needs the insured alive
# at the annuity's start, and WIDOWED the first life dead by then.
FIRST, GUARANTEED, SECOND, BOTH, WIDOWED = range(5)
PARTS = 5
ACTIVE, IN_CARE = FIRST, SECOND

ONE_LIFE, JOINT, LAST_SURVIVOR, REVERSION, CARE = range(1, 6)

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
}
_MULTIPLES = np.array(
    [
        [[status.get(part, 0.0) for part in range(PARTS)] for status in statuses]
        for statuses in _ARRANGEMENTS.values()
    ],
    np.float64,
)


@compiled
def arrange_lives(contract: Contract, arrangement: int, reversion: float) -> None:
    contract.arrangement, contract.reversion = arrangement, reversion
    for name in range(STATUSES):
        status = contract.statuses[name]
        status.count = 0
        for part in range(PARTS):
            multiple = _MULTIPLES[arrangement - ONE_LIFE, name, part]
            if multiple:
                share = reversion / _SHARE if abs(multiple) == _SHARE else 1.0
                status.parts[status.count], status.multiples[status.count] = part, multiple * share
                status.count += 1

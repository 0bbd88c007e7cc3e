"""Exits and entries, which a comparison and a movement count alike."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vitalicia.analysis.comparison.changes import Matched
from vitalicia.arrays import Integers, present, to_numpy, whole
from vitalicia.schemas.columns import Status
from vitalicia.schemas.in_force import RollForward

Transitions = NDArray[np.int64]  # rows, by their state in A and their state in B

_STATES = (*Status.labels(), "absent", "rejected")
_IN_FORCE, _ABSENT, _REJECTED = map(_STATES.index, ("in_force", "absent", "rejected"))


def no_transitions() -> Transitions:
    return np.zeros((len(_STATES), len(_STATES)), np.int64)


def transitions(batch: Matched) -> Transitions:
    pairs = states(batch.a) * len(_STATES) + states(batch.b)
    return np.bincount(pairs, minlength=len(_STATES) ** 2).reshape(len(_STATES), -1)


def states(rows: pa.Table) -> Integers:
    """Each row's `Status` in one run, or a higher code if that run did not value it."""
    return np.where(present(whole(rows["row"])), to_numpy(rows["status"], _REJECTED), _ABSENT)


def roll_forward(counts: Transitions) -> RollForward:
    def by_status(line: Transitions) -> dict[str, int]:
        pairs = zip(_STATES, line.tolist(), strict=True)
        return {name: rows for name, rows in pairs if name not in ("in_force", "rejected")}

    of_a, of_b = counts[_IN_FORCE], counts[:, _IN_FORCE]
    return RollForward(
        in_force_a=of_a.sum(),
        exits=sum(by_status(of_a).values()),
        exits_by_status=by_status(of_a),
        rejected_in_b=of_a[_REJECTED],
        entries=sum(by_status(of_b).values()),
        entries_by_status=by_status(of_b),
        rejected_in_a=of_b[_REJECTED],
        in_force_b=of_b.sum(),
    )

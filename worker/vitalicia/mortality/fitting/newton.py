"""Newton's method with step halving, for the fits."""

from collections.abc import Callable

import numpy as np

from vitalicia.arrays import Floats

MAX_STEPS = 500
SETTLED = 1e-9


def minimise(
    cost: Callable[[Floats], float],
    step: Callable[[Floats], Floats],
    start: Floats,
    steps: int = MAX_STEPS,
) -> Floats | None:
    """Follow `step` downhill until it vanishes; None if it never does."""
    point, lowest = start, cost(start)
    # A step that overshoots may overflow; its cost is then not lower, and it is halved.
    with np.errstate(all="ignore"):
        for _ in range(steps):
            try:
                move = step(point)
            except np.linalg.LinAlgError:
                return None
            if np.abs(move).max() < SETTLED * (1 + np.abs(point).max()):
                return point + move
            for share in 0.5 ** np.arange(40):
                # Close to the minimum, rounding hides whether the cost fell.
                if (reached := cost(point + share * move)) <= lowest + 1e-9 * (1 + lowest):
                    break
            else:
                return None
            point, lowest = point + share * move, reached
    return None

"""One life's present value, worked out afresh for each month in which it may die."""

import math
from dataclasses import dataclass

import numpy as np

from oracle.best_estimate import BestEstimate
from oracle.payments import net_worth


@dataclass(frozen=True)
class KnownDeath:
    """A life that dies in the month before `end`."""

    end: int

    def survival(self, _, time):
        return 1.0 * (np.asarray(time) < self.end)


def mean_and_deviation(policy):
    """Without lapses, for a priced policy whose payments fall on whole months."""
    estimate, now = BestEstimate(policy), policy.now
    (life,), discount = policy.lives["second_order"], estimate.discount({})
    months = np.arange(math.floor(now), estimate.contract.end + 1)
    alive = life.survival(now, np.maximum(now, months))
    dying = alive - np.append(alive[1:], 0)
    flows = (estimate.flows({"lapse": 0}, (KnownDeath(month + 1),)) for month in months)
    values = np.array([net_worth(f, discount, now) for f in flows]) + policy.contract.bonus_balance
    mean, count = dying @ values, policy.contract.policy_count
    return count * mean, math.sqrt(count * dying @ (values - mean) ** 2)

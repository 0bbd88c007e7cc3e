"""Expected payments, which can be added, scaled and discounted."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Payments:
    """Each part is (times, amounts, whether a payment closes the period before its day)."""

    parts: tuple = ()

    def __add__(self, other):
        return Payments(self.parts + other.parts)

    def __rmul__(self, factor):
        return self.scaled(lambda _: factor) if factor else Payments()

    def scaled(self, factor_at):
        return Payments(tuple((t, x * factor_at(t), closing) for t, x, closing in self.parts))

    def worth(self, discount, now):
        return float(sum(np.sum(x * discount(t)) for t, x, _ in self.parts) / discount(now))


def due(times, amounts, closing=False):
    times, amounts = np.broadcast_arrays(np.atleast_1d(times), amounts)
    return Payments(((times, amounts, closing),))


def net_worth(flows, discount, now):
    """Outgo less premiums, of `flows` by kind."""
    return sum(
        (-1 if kind == "premiums" else 1) * payments.worth(discount, now)
        for kind, payments in flows.items()
    )

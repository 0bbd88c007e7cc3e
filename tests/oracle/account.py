"""The balance of a savings or unit-linked policy, from the valuation date on."""

import numpy as np

from oracle.flows import due_by


class Account:
    def __init__(self, contract, now, paid_today, acquisition, discount):
        """The balance earns the inverse of `discount`."""
        self.contract, self.now, self.discount = contract, now, discount
        times, amounts = contract.instalments()
        to_come = times > now if paid_today else times >= now
        self.times = times[to_come]
        credited = (1 - acquisition) * (contract.premium or 0) * amounts[to_come]
        self.units_bought = credited / self._unit_price(self.times)

    def _unit_price(self, time):
        after_fees = (1 - self.contract.account_fee) ** ((time - self.now) / 12)
        return after_fees * self.discount(self.now) / self.discount(time)

    def balance(self, time):
        """Before any premium that falls due at that very time."""
        bought = due_by(np.ceil(time) - 1, self.times, self.units_bought)
        return (self.contract.account_value + bought) * self._unit_price(time)

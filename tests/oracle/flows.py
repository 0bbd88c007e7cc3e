"""The present values of a contract at one moment, with every life alive and no lapses."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from oracle.clock import quadrature
from oracle.contract import ANNUITIES, ENDOWMENTS


def _due_by(months, times, amounts):
    return np.array([0, *np.cumsum(amounts)])[np.searchsorted(times, months, side="right")]


@dataclass
class Flows:
    contract: Any
    lives: list
    discount: Any
    now: float
    care: Any = None

    def worth(self, times, amounts):
        return float(np.sum(amounts * self.discount(times)) / self.discount(self.now))

    def all_alive(self, time):
        return math.prod(life.survival(self.now, time) for life in self.lives)

    def premiums(self):
        times, amounts = self._to_come(*self.contract.instalments())
        if self.care:
            return self.worth(times, amounts * self.care.active(self.lives[0], self.now, times))
        payers = self.lives[:1] if self.contract.product == "annuity" else self.lives
        paying = math.prod(life.survival(self.now, times) for life in payers)
        return self.worth(times, amounts * paying)

    def expenses(self, yearly):
        """`yearly` gives the expense at each time."""
        times = np.arange(math.ceil(self.now / 12) * 12, self.contract.end, 12)
        first, in_force = self.lives[0], self.all_alive(times)
        if self.care:
            in_force = self.care.active(first, self.now, times)
            in_force = in_force + self.care.in_care(first, self.now, times)
        elif self.contract.product == "annuity" and self.contract.reversion:
            in_force = 1 - math.prod(1 - life.survival(self.now, times) for life in self.lives)
        elif self.contract.product == "annuity":
            in_force = first.survival(self.now, times)
        return self.worth(times, yearly(times) * in_force)

    def refunds(self):
        contract = self.contract
        if contract.refund == "none":
            return 0.0
        months, dying = self._deaths(0, contract.saving_ends)
        paid = _due_by(months, *contract.instalments())
        return self.worth(contract.claim_dates(months, self.now), dying * paid)

    def benefits(self):
        contract, total = self.contract, 0.0
        if contract.product in ANNUITIES:
            return self._annuity() + self._balance() + self._bonus()
        months, dying = self._deaths(contract.start, contract.end)
        claims = dying * contract.capital(months + 0.5)
        if contract.product != "pure_endowment":
            total += self.worth(contract.claim_dates(months, self.now), claims)
        if contract.product == "double_endowment":
            total += self.worth(contract.end, claims)
        if contract.product in ENDOWMENTS:
            total += self.worth(contract.end, contract.maturity() * self.all_alive(contract.end))
        return total

    def _to_come(self, times, amounts):
        return times[times >= self.now], amounts[times >= self.now]

    def _deaths(self, start, end):
        months = np.arange(max(start, math.floor(self.now)), end)
        return months, self.all_alive(np.maximum(months, self.now)) - self.all_alive(months + 1)

    def _annuity(self):
        contract, now, first = self.contract, self.now, self.lives[0]
        guarantee_ends = contract.start + 12 * contract.guarantee_years
        if contract.payment_frequency == 0:
            times, amounts = self._continuous_payments()
            guaranteed = times < guarantee_ends
        elif contract.payment_timing == "advance":
            times, amounts = self._to_come(*contract.payments())
            guaranteed = times < guarantee_ends
        else:
            times, amounts = contract.payments()
            times, amounts = times[times > now], amounts[times > now]
            guaranteed = times <= guarantee_ends
        if self.care:
            return self.worth(times, amounts * self.care.in_care(first, now, times))
        weight = first.survival(now, np.where(guaranteed, max(now, contract.start), times))
        if contract.reversion:
            weight = weight + contract.reversion * self.lives[1].survival(now, times) * (1 - weight)
        return self.worth(times, amounts * weight)

    def _continuous_payments(self):
        contract = self.contract
        ends = [life.end for life in self.lives]
        start = max(self.now, contract.start)
        end = min(contract.end, max(start + 12 * contract.guarantee_years, *ends))
        # Spans end wherever the integrand may have a kink: months, a curve's years, a table's end.
        kinks = [*range(math.ceil(start), math.ceil(end)), *np.arange(self.now, end, 12), *ends]
        if contract.growth_type == "linear" and contract.growth_rate < 0:
            kinks.append(contract.start - 12 / contract.growth_rate)
        marks = np.unique(np.clip([start, end, *kinks], start, end))
        times, weights = quadrature(marks[:-1], marks[1:])
        return times.ravel(), weights.ravel() * contract.capital(times.ravel())

    def _balance(self):
        contract = self.contract
        if not contract.balance:
            return 0.0
        months, dying = self._deaths(contract.start, contract.end)
        owed = np.maximum(0, contract.balance - _due_by(months, *contract.payments()))
        return self.worth(contract.claim_dates(months, self.now), dying * owed)

    def _bonus(self):
        contract = self.contract
        time = contract.start if contract.refund.endswith("start") else contract.paid_up
        if not contract.bonus or time < self.now:
            return 0.0
        return self.worth(time, contract.bonus * self.all_alive(time))

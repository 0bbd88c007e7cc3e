"""The expected payments of a contract from one moment on, with every life alive and no lapses."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from oracle.clock import quadrature
from oracle.contract import ANNUITIES, ENDOWMENTS, periods
from oracle.covers import claims
from oracle.payments import Payments, due


def due_by(months, times, amounts):
    return np.append(0, np.cumsum(amounts))[np.searchsorted(times, months, side="right")]


@dataclass(frozen=True)
class Flows:
    contract: Any
    lives: tuple
    now: float
    care: Any = None
    account: Any = None
    paid_today: bool = False
    cuts: Any = ()  # further times at which integrals are split
    unexpired_expenses: bool = False

    def states(self, time):
        """The probabilities of being active and of being in care."""
        life, times = self.lives[0], np.atleast_1d(time)
        states = self.care.active(life, self.now, times), self.care.in_care(life, self.now, times)
        return [chance.reshape(np.shape(time)) for chance in states]

    def all_alive(self, time):
        if self.care:
            return sum(self.states(time))
        return math.prod(life.survival(self.now, time) for life in self.lives)

    def in_force(self, time):
        """The probability that deaths have not yet ended the contract."""
        if self.contract.reversion or self.contract.life_status == "last_survivor":
            first, second = (life.survival(self.now, time) for life in self.lives)
            return first + second - first * second
        return self.all_alive(time)

    def holder_alive(self, time):
        """The survival of the life, or status, that pays premiums and draws a full annuity."""
        if self.contract.reversion:
            return self.lives[0].survival(self.now, time)
        return self.in_force(time)

    @cached_property
    def premiums(self):
        """Per unit of first-year premium."""
        contract = self.contract
        if contract.pays_continuously:
            times, weights = self._points(self.now, min(contract.paid_up, self._last_death))
            amounts = weights * contract.premium_rate(times)
        else:
            times, amounts = self._to_come(*contract.instalments(), not self.paid_today)
        if self.care:
            return due(times, amounts * self.care.active(self.lives[0], self.now, times))
        return due(times, amounts * self.holder_alive(times))

    @cached_property
    def first_year_premiums(self):
        return self.premiums.scaled(lambda times: times < 12)

    @cached_property
    def expenses(self):
        """Per unit of yearly expense."""
        anniversary = math.ceil(self.now / 12) * 12
        times, _, shares = periods(anniversary, self.contract.end, 12)
        if self.unexpired_expenses:
            left = min(anniversary, self.contract.end) - self.now
            times, shares = np.append(self.now, times), np.append(left / 12, shares)
        return due(times, shares * self.in_force(times))

    @cached_property
    def refunds(self):
        """Per unit of first-year premium."""
        contract = self.contract
        if contract.refund in ("none", "cash"):
            return Payments()
        instalments = contract.instalments()
        return self._claims(0, contract.saving_ends, lambda months: due_by(months, *instalments))

    @cached_property
    def benefits(self):
        if self.account:
            return self._account()
        if self.contract.product in ANNUITIES:
            return self._annuity() + self._death_capital() + self._balance() + self._bonus()
        return self._insurance()

    @property
    def _last_death(self):
        return max(life.end for life in self.lives)

    def _to_come(self, times, amounts, today_too):
        kept = times >= self.now if today_too else times > self.now
        return times[kept], amounts[kept]

    def _deaths(self, start, end):
        months = np.arange(max(start, math.floor(self.now)), min(end, math.ceil(self._last_death)))
        return months, self.in_force(np.maximum(months, self.now)) - self.in_force(months + 1)

    def _claims(self, start, end, amount_for):
        months, dying = self._deaths(start, end)
        dates = self.contract.claim_dates(months, self.now, start, end)
        return due(dates, dying * amount_for(months), closing=True)

    def _on_survival(self, time, amount):
        return due(time, amount * self.in_force(time))

    def _insurance(self):
        contract, total = self.contract, Payments()
        if contract.covers:
            total += self._claims_with_covers()
        elif contract.product != "pure_endowment":
            total += self._claims(contract.start, contract.end, lambda m: contract.capital(m + 0.5))
        if contract.product == "double_endowment":
            months, dying = self._deaths(contract.start, contract.end)
            total += due(contract.end, dying * contract.capital(months + 0.5), closing=True)
        if contract.product in ENDOWMENTS:
            total += self._on_survival(contract.end, contract.maturity())
        return total

    def _claims_with_covers(self):
        contract, (life,) = self.contract, self.lives
        months, deaths = self._deaths(contract.start, contract.end)
        amounts = 0
        for name, amount in contract.covers.items():
            claimed = claims(life, name, self.now, months)
            amounts = amounts + amount * claimed
            if life.table.covers[name].ends_policy:
                deaths = deaths - claimed
        if not contract.cover:
            amounts = amounts + contract.benefit * deaths
        dates = contract.claim_dates(months, self.now, contract.start, contract.end)
        return due(dates, amounts * contract.multiple(months + 0.5), closing=True)

    def _account(self):
        contract, balance = self.contract, self.account.balance

        def on_death(months):
            paid_at = contract.claim_dates(months, self.now, 0, contract.end)
            return contract.capital(months + 0.5) + balance(paid_at)

        maturity = self._on_survival(contract.end, balance(contract.end))
        return self._claims(0, contract.end, on_death) + maturity

    def _annuity(self):
        contract, now = self.contract, self.now
        guarantee_ends = contract.start + 12 * contract.guarantee_years
        arrears = contract.payment_frequency > 0 and contract.payment_timing == "arrears"
        if contract.payment_frequency == 0:
            times, amounts = self._continuous_payments(guarantee_ends)
        else:
            times, amounts = self._to_come(*contract.payments(), not arrears)
        if self.care:
            return due(times, amounts * self.care.in_care(self.lives[0], now, times), arrears)
        guaranteed = times <= guarantee_ends if arrears else times < guarantee_ends
        weight = self.holder_alive(np.where(guaranteed, max(now, contract.start), times))
        if contract.reversion:
            weight = weight + contract.reversion * self.lives[1].survival(now, times) * (1 - weight)
        return due(times, amounts * weight, arrears)

    def _continuous_payments(self, guarantee_ends):
        contract = self.contract
        start = max(self.now, contract.start)
        end = min(contract.end, max(start, guarantee_ends, self._last_death))
        runs_out = contract.growth_type == "linear" and contract.growth_rate < 0
        kinks = [contract.start - 12 / contract.growth_rate] if runs_out else []
        times, weights = self._points(start, end, *kinks)
        return times, weights * contract.capital(times)

    def _points(self, start, end, *kinks):
        """The times and weights that integrate over a span, in years."""
        # Spans end wherever the integrand may have a kink: months, a curve's years, a table's end.
        kinks += (*range(math.ceil(start), math.ceil(end)), *self.cuts)
        kinks += tuple(life.end for life in self.lives)
        marks = np.unique(np.clip([start, end, *kinks], start, max(start, end)))
        times, weights = quadrature(marks[:-1], marks[1:])
        return times.ravel(), weights.ravel()

    def _death_capital(self):
        if not self.contract.death_benefit:
            return Payments()
        return self._claims(0, self.contract.end, self.contract.death_capital)

    def _balance(self):
        contract = self.contract
        if not contract.balance:
            return Payments()

        def owed(months):
            return np.maximum(0, contract.balance - due_by(months, *contract.payments()))

        return self._claims(contract.start, contract.end, owed)

    def _bonus(self):
        contract = self.contract
        time = contract.start if contract.refund.endswith("start") else contract.paid_up
        if not contract.bonus or time < self.now:
            return Payments()
        return self._on_survival(time, contract.bonus)

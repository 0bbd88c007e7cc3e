"""The best estimate with its lapses, as it stands or under a shock or scenario."""

import math
from dataclasses import replace
from functools import cache

from oracle.basis import by_anniversary
from oracle.payments import Payments, due, net_worth
from oracle.reserves import tariff_reserve

SHOCKS = {
    "mortality": {"mortality": 1.15},
    "longevity": {"mortality": 0.8},
    "catastrophe": {"catastrophe": True},
    "expense": {"expense": 1.1, "inflation": 0.01},
    "lapse_up": {"lapse": 1.5},
    "lapse_down": {"lapse": 0.5, "largest_lapse_fall": 0.2},
}


class BestEstimate:
    """A `stress` is a scenario's keys, or one of `SHOCKS`."""

    def __init__(self, policy):
        self.policy, self.keys = policy, policy.settings["best_estimate"]
        contract = policy.contract
        in_payment = policy.settings.get("lapse_in_payment")
        self.lapses_end = contract.end if in_payment else contract.saving_ends
        if contract.premium_type == "natural":
            self.lapses_end = 0
        self.tariff_reserve = cache(lambda time: tariff_reserve(policy, time))

    def value(self, stress):
        return net_worth(self.flows(stress), self.discount(stress), self.policy.now)

    def discount(self, stress):
        return self.policy.market(stress)

    def flows(self, stress):
        policy, lives = self.policy, self._lives(stress)
        account = policy.account(self.discount(stress))
        today = policy.flows(lives, policy.now, account, policy.care)
        total, persisting = self.without_lapses(today, stress) | {"surrenders": Payments()}, 1.0
        # A lapse, which needs every life alive, swaps all that is still to come for its payment.
        for time, rate in self._lapse_rates(lives, stress):
            if lapsing := float(persisting * rate * today.all_alive(time)):
                later = policy.flows(lives, time, account, policy.care)
                for kind, payments in self.without_lapses(later, stress).items():
                    total[kind] += -lapsing * payments
                worth = account.balance(time) if account else self.tariff_reserve(time)
                total["surrenders"] += due(time, lapsing * self._share(time // 12) * max(0, worth))
            persisting *= 1 - rate
        return total

    def surrender_today(self):
        """S of the mass lapse."""
        policy, contract = self.policy, self.policy.contract
        if policy.now >= self.lapses_end:
            return contract.surrender_value
        worth = contract.account_value if policy.is_account else self.tariff_reserve(policy.now)
        return max(contract.surrender_value, self._share(int(policy.now // 12) + 1) * worth)

    def _share(self, anniversary):
        shares = self.policy.settings.get("surrender_share", int(self.policy.is_account))
        return by_anniversary(shares, anniversary)

    def _lives(self, stress):
        lives, now = self.policy.lives["second_order"], self.policy.now
        if "mortality" in stress:
            return tuple(life.with_rates_times(stress["mortality"], now) for life in lives)
        if "catastrophe" in stress:
            return tuple(replace(life, catastrophe_at=now) for life in lives)
        return lives

    def _lapse_rates(self, lives, stress):
        last = min(self.lapses_end, *(life.end for life in lives))
        for year in range(int(self.policy.now // 12) + 1, math.ceil(last / 12)):
            rate = by_anniversary(self.policy.settings.get("lapse") or 0, year)
            lowest = rate - stress.get("largest_lapse_fall", 1)
            yield 12 * year, min(1, max(lowest, rate * stress.get("lapse", 1)))

    def without_lapses(self, flows, stress):
        policy, keys, loadings = self.policy, self.keys, self.policy.loadings
        dearer = stress.get("expense", 1)
        yearly = dearer * keys.get("expense", policy.yearly_loading)
        inflation = keys.get("inflation", 0) + stress.get("inflation", 0)
        expenses = flows.expenses.scaled(
            lambda t: yearly * (1 + inflation) ** ((t - policy.now) / 12)
        )
        expenses += dearer * keys.get("claims_expense", loadings["claims"]) * flows.benefits
        commissions = keys.get("commission", loadings["acquisition"]) * flows.premiums
        commissions += (
            keys.get("first_year_commission", loadings["initial"]) * flows.first_year_premiums
        )
        return {
            "premiums": policy.charged * flows.premiums,
            "benefits": flows.benefits + policy.charged * flows.refunds,
            "expenses": expenses + policy.charged * commissions,
        }

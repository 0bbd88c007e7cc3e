"""The best estimate with its lapses, as it stands or under a shock or scenario."""

import math
from dataclasses import replace
from functools import cache

from oracle.basis import by_anniversary
from oracle.payments import Payments, due, net_worth
from oracle.profit_sharing import bonus_rate
from oracle.reserves import tariff_reserve

SHOCKS = {
    "mortality": {"mortality": 1.15},
    "longevity": {"mortality": 0.8},
    "catastrophe": {"catastrophe": True},
    "expense": {"expense": 1.1, "inflation": 0.01},
    "lapse_up": {"lapse": 1.5},
    "lapse_down": {"lapse": 0.5, "largest_lapse_fall": 0.2},
    "disability": {"disability_shock": True},
}


class BestEstimate:
    """A `stress` is a scenario's keys, or one of `SHOCKS`."""

    def __init__(self, policy):
        self.policy, self.keys = policy, policy.settings["best_estimate"]
        self.contract, self.premium = policy.contract, policy.charged
        self.is_natural = policy.contract.premium_type == "natural"
        if self.is_natural and policy.settings.get("guaranteed_renewal"):
            self.contract, self.premium = policy.with_renewals(), 1.0
        contract = self.contract
        in_payment = policy.settings.get("lapse_in_payment")
        self.lapses_end = contract.end if in_payment else contract.saving_ends
        if self.is_natural:
            self.lapses_end = contract.end
        self.profit_sharing = policy.settings.get("profit_sharing")
        if self.is_natural or contract.product == "unit_linked":
            self.profit_sharing = None
        self.tariff_reserve = cache(lambda time: tariff_reserve(policy, time))

    def value(self, stress):
        return net_worth(self.flows(stress), self.discount(stress), self.policy.now)

    def discount(self, stress):
        return self.policy.market(stress)

    def flows(self, stress, lives=None):
        """By kind. The bonuses are not among the benefits."""
        policy, lives, care = self.policy, lives or self._lives(stress), self.policy.care
        if care and (factors := self._disability_factors(stress)):
            care = care.with_incidence_times(factors, int(lives[0].age(policy.now)))
        account = policy.account(self.discount(stress))
        today = policy.flows(lives, policy.now, account, care, self.contract)
        total, persisting = self._by_kind(today, stress), 1.0
        total |= {"surrenders": Payments(), "bonuses": Payments()}
        # A lapse, which needs every life alive, swaps all that is still to come for its payment.
        for time, rate in self._lapse_rates(lives, stress):
            present = float(persisting * today.all_alive(time))
            if present and (self.profit_sharing or self.keys.get("investment_expense")):
                base = present * self._base(time, account)
                total["expenses"] += due(time, base * self._investment_rate(time, stress))
                total["bonuses"] += due(time, base * self._bonus_rate(time, stress))
            if lapsing := present * rate:
                later = policy.flows(lives, time, account, care, self.contract)
                for kind, payments in self._by_kind(later, stress).items():
                    total[kind] += -lapsing * payments
                paid = self._share(time // 12) * self._base(time, account)
                total["surrenders"] += due(time, lapsing * paid)
            persisting *= 1 - rate
        return total

    def _base(self, time, account):
        """What surrenders, bonuses and investment expenses are a share of."""
        if self.is_natural:
            return 0.0
        return max(0, account.balance(time) if account else self.tariff_reserve(time))

    def _investment_rate(self, time, stress):
        years = min(1, (time - self.policy.now) / 12)
        return stress.get("expense", 1) * self.keys.get("investment_expense", 0) * years

    def _bonus_rate(self, time, stress):
        if not self.profit_sharing:
            return 0.0
        keys = self.profit_sharing | ({"volatility": 0} if "certain_yield" in stress else {})
        return bonus_rate(keys, self.policy.rate, self.discount(stress), self.policy.now, time)

    def surrender_today(self):
        """S of the mass lapse."""
        policy, contract = self.policy, self.policy.contract
        if self.is_natural or policy.now >= self.lapses_end:
            return contract.surrender_value
        worth = contract.account_value if policy.is_account else self.tariff_reserve(policy.now)
        return max(contract.surrender_value, self._share(int(policy.now // 12) + 1) * worth)

    def _share(self, anniversary):
        shares = self.policy.settings.get("surrender_share", int(self.policy.is_account))
        return by_anniversary(shares, anniversary)

    def _lives(self, stress):
        lives, now = self.policy.lives["second_order"], self.policy.now
        if "mortality" in stress:
            lives = tuple(life.with_rates_times(stress["mortality"], now) for life in lives)
        if self.contract.covers and (factors := self._disability_factors(stress)):
            (life,) = lives
            table = life.table.with_disability_times(factors, int(life.age(now)))
            lives = (replace(life, table=table),)
        if "catastrophe" in stress:
            return tuple(replace(life, catastrophe_at=now) for life in lives)
        return lives

    def _disability_factors(self, stress):
        """By year of age from today's; the last repeats."""
        if "disability_shock" in stress:
            passed = self.policy.lives["second_order"][0].age(self.policy.now) % 1
            return [1.35, 1.25 + 0.1 * passed, 1.25]
        return [stress["disability"]] if "disability" in stress else None

    def _lapse_rates(self, lives, stress):
        """At each anniversary to come, up to and including the end of cover."""
        last = min(self.contract.end + 1, *(life.end for life in lives))
        for year in range(int(self.policy.now // 12) + 1, math.ceil(last / 12)):
            rate = by_anniversary(self.policy.settings.get("lapse") or 0, year)
            rate *= 12 * year < self.lapses_end
            lowest = rate - stress.get("largest_lapse_fall", 1)
            yield 12 * year, min(1, max(lowest, rate * stress.get("lapse", 1)))

    def _by_kind(self, flows, stress):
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
            "premiums": self.premium * flows.premiums,
            "benefits": flows.benefits + policy.charged * flows.refunds,
            "expenses": expenses + self.premium * commissions,
        }

"""What a policy promises: its dates, and the amount of each flow."""

import numpy as np

from oracle.mortality import LAST_AGE

DEFAULTS = {
    "deferral_years": 0,
    "term_years": LAST_AGE,
    "premium_frequency": 1,
    "premium_growth": 0,
    "payment_frequency": 1,
    "payment_timing": "arrears",
    "growth_type": "geometric",
    "growth_rate": 0,
    "growth_steps": 1,
    "refund": "none",
    "guarantee_years": 0,
    "reversion": 0,
    "surrender_value": 0,
    "maturity_benefit": None,
    "stabilised_after_years": None,
}
ANNUITIES = ("annuity", "care_annuity")
ENDOWMENTS = ("endowment", "pure_endowment", "double_endowment")


class Contract:
    """The policy's columns as attributes. Pricing sets `balance`, `bonus` and `frozen_growth`."""

    def __init__(self, policy, now):
        timing = "mid_year" if policy["product"] == "funeral" else "end_of_year"
        vars(self).update(DEFAULTS | {"claim_timing": timing} | policy)
        self.balance = self.bonus = 0.0
        self.frozen_growth = None
        self.priced_at = 0
        self.start = self.growth_from = 12 * self.deferral_years
        self.end = self.start + 12 * self.term_years
        if self.premium_type == "natural":
            self.priced_at = self.start = int(np.clip(now // 12 * 12, 0, self.end - 12))
            self.end = self.start + 12
        # Lapses end here, and by default so do premiums.
        self.saving_ends = self.start if self.product == "annuity" else self.end
        if self.premium_type == "single":
            # Its premium term is the first year, or nothing if an annuity starts at once.
            self.paid_up = min(12, self.saving_ends)
        else:
            self.paid_up = 12 * policy.get("premium_years", self.saving_ends // 12)

    def capital(self, time):
        years = (time - self.growth_from) / 12
        if self.growth_steps:
            step = 12 // self.growth_steps
            years = (time - self.growth_from) // step * step / 12
        if self.growth_type == "linear":
            return self.benefit * np.maximum(0, 1 + self.growth_rate * years)
        if self.frozen_growth is None:
            return self.benefit * (1 + self.growth_rate) ** years
        before = np.minimum(years, self.stabilised_after_years - 1)
        after = (1 + self.frozen_growth) ** (years - before)
        return self.benefit * (1 + self.growth_rate) ** before * after

    def maturity(self):
        given = self.maturity_benefit
        return self.capital(self.end - 0.5) if given is None else given

    def instalments(self):
        """When premiums fall due, and how much per unit of first-year premium."""
        if self.premium_type == "single":
            return np.array([0]), np.array([1.0])
        times = np.arange(self.priced_at, self.paid_up, 12 // self.premium_frequency)
        years = times // 12
        if self.frozen_growth is not None:
            years = np.minimum(years, self.stabilised_after_years - 1)
        return times, (1 + self.premium_growth) ** years / self.premium_frequency

    def payments(self):
        """When a periodic annuity falls due, and how much."""
        period = 12 // self.payment_frequency
        starts = np.arange(self.start, self.end, period)
        delay = period if self.payment_timing == "arrears" else 0
        return starts + delay, self.capital(starts) / self.payment_frequency

    def claim_dates(self, months, now):
        """When a death in each of these months is paid."""
        year_starts = months // 12 * 12
        if self.claim_timing == "end_of_year":
            return year_starts + 12
        if self.claim_timing == "mid_year":
            return (np.maximum(year_starts, now) + year_starts + 12) / 2
        return (np.maximum(months, now) + months + 1) / 2

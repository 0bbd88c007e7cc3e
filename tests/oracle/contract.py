"""What a policy promises: its dates, and the amount of each flow."""

import math
from copy import copy

import numpy as np

from oracle.clock import nearest_month
from oracle.mortality import LAST_AGE, NoValueError

DEFAULTS = {
    "premium": None,
    "premium_frequency": 1,
    "premium_growth": 0,
    "payment_frequency": 1,
    "payment_timing": "arrears",
    "growth_type": "geometric",
    "growth_rate": 0,
    "growth_steps": 1,
    "growth_month": None,
    "loan_rate": None,
    "refund": "none",
    "guarantee_years": 0,
    "reversion": 0,
    "life_status": None,
    "death_benefit": 0,
    "surrender_value": 0,
    "maturity_benefit": None,
    "stabilised_after_years": None,
    "benefit_profile": None,
    "death_benefit_profile": None,
    "premium_profile": None,
    "account_fee": 0,
    "policy_count": 1,
    "cover": None,
    "bonus_balance": 0,
}
ANNUITIES = ("annuity", "care_annuity")
ENDOWMENTS = ("endowment", "pure_endowment", "double_endowment")
ACCOUNTS = ("savings", "unit_linked")


def _span_ends(policy, name, date_column, begins, default):
    """Where a span given in years, in months or by a date ends; the first of these counts."""
    if f"{name}_years" in policy:
        return begins + 12 * policy[f"{name}_years"]
    if f"{name}_months" in policy:
        return begins + policy[f"{name}_months"]
    if date_column in policy and policy[date_column].year < 2150:
        return nearest_month(policy["issue_date"], policy[date_column])
    return default


def periods(start, end, length):
    """The starts and ends of periods, the last cut short, and each one's share of a whole one."""
    starts = np.arange(start, end, length)
    ends = np.minimum(starts + length, end)
    return starts, ends, (ends - starts) / length


def _first_amount(current, multiple):
    if multiple == 0:
        raise NoValueError("the current amount has a multiple of 0")
    return current / float(multiple)


class Contract:
    """The policy's columns as attributes. Pricing sets `balance`, `bonus` and `frozen_growth`."""

    def __init__(self, policy, now, settings):
        timing = "mid_year" if policy["product"] == "funeral" else "end_of_year"
        vars(self).update(DEFAULTS | {"claim_timing": timing} | policy)
        if self.product in ACCOUNTS:
            self.claim_timing = "immediate"
        self.profiles = settings.get("profiles", {})
        self.extra_payment_months = settings.get("extra_payment_months", [6, 12])
        self.balance = self.bonus = 0.0
        self.frozen_growth = self.renewal_premiums = None
        self._set_dates(policy, now)
        self.current_month = np.clip(math.floor(now), self.start, self.end - 1)
        sums = {name: policy.get(f"cover_{name}") for name in settings["covers"]}
        self.covers = {name: amount for name, amount in sums.items() if amount}
        if "benefit" not in policy:
            self.benefit = _first_amount(self.current_benefit, self.current_multiple)
            self.covers = {name: x / self.current_multiple for name, x in self.covers.items()}
        if self.cover:
            self.covers = {self.cover: self.benefit}
        if self.premium is None and "current_premium" in policy:
            year = np.clip(now // 12, 0, (self.paid_up - 1) // 12)
            multiple = self._premium_multiple(year)
            if self.pays_continuously:  # its rate now has grown since the anniversary
                multiple = self.premium_rate(np.clip(now, 0, self.paid_up - 1e-9))
            self.premium = _first_amount(self.current_premium, multiple)

        has_cover = self.product != "unit_linked" or self.benefit > 0
        self.counts_premiums = self.product not in ACCOUNTS or settings.get(
            "future_premiums", has_cover
        )

    def _set_dates(self, policy, now):
        self.priced_at = 0
        self.start = self.growth_from = _span_ends(policy, "deferral", "start_date", 0, 0)
        self.end = self.start + 12 * LAST_AGE
        if self.product != "whole_life":
            self.end = _span_ends(policy, "term", "end_date", self.start, self.end)
        self.term = self.end - self.start
        if self.premium_type == "natural":
            self.priced_at = self.start = 12 * int(np.clip(now // 12, 0, (self.end - 1) // 12))
            self.end = min(self.end, self.start + 12)
        # Refunds of premiums end here, and by default so do lapses and premiums.
        self.saving_ends = self.start if self.product == "annuity" else self.end
        if self.premium_type == "single":
            # Its premium term is the first year, or nothing if an annuity starts at once.
            self.paid_up = min(12, self.saving_ends)
        else:
            self.paid_up = _span_ends(policy, "premium", "premium_end_date", 0, self.saving_ends)

    def renewed(self, start, end):
        """A `natural` contract that runs over other policy years than the current one."""
        other = copy(self)
        other.priced_at = other.start = start
        other.end = other.paid_up = min(end, self.term)
        return other

    def _profile(self, name, years):
        multiples = np.array(self.profiles[name] if name else [1.0])
        return multiples[np.minimum(years, len(multiples) - 1).astype(int)]

    def _calendar_month(self, time):
        return (self.issue_date.month - 1 + time) % 12 + 1

    def _years_of_growth(self, elapsed):
        if self.growth_month:
            months = self._calendar_month(self.growth_from + np.arange(1, 13))
            first_rise = 1 + int(np.argmax(months == self.growth_month))
            return (elapsed - first_rise) // 12 + 1
        if self.growth_steps:
            step = 12 // self.growth_steps
            return elapsed // step * step / 12
        return elapsed / 12

    def _growth(self, years):
        if self.growth_type == "linear":
            return np.maximum(0, 1 + self.growth_rate * years)
        if self.frozen_growth is None:
            return (1 + self.growth_rate) ** years
        before = np.minimum(years, self.stabilised_after_years - 1)
        return (1 + self.growth_rate) ** before * (1 + self.frozen_growth) ** (years - before)

    def multiple(self, time):
        """The benefit at a time within cover, per unit of `benefit`."""
        elapsed = time - self.growth_from
        if self.loan_rate is None:
            profile = self._profile(self.benefit_profile, elapsed // 12)
            return self._growth(self._years_of_growth(elapsed)) * profile
        left, v = self.term - np.floor(elapsed), 1 / (1 + self.loan_rate / 12)
        return (1 - v**left) / (1 - v**self.term) if self.loan_rate else left / self.term

    @property
    def current_multiple(self):
        return float(self.multiple(self.current_month + 0.5))

    def capital(self, time):
        return self.benefit * self.multiple(time)

    def death_capital(self, months):
        """What an annuity pays for a death in each of these months."""
        return self.death_benefit * self._profile(self.death_benefit_profile, months // 12)

    def maturity(self):
        given = self.maturity_benefit
        return self.capital(self.end - 0.5) if given is None else given

    def _premium_multiple(self, years):
        if self.renewal_premiums:
            return np.array(self.renewal_premiums)[years - self.start // 12]
        if self.frozen_growth is not None:
            years = np.minimum(years, self.stabilised_after_years - 1)
        return (1 + self.premium_growth) ** years * self._profile(self.premium_profile, years)

    @property
    def pays_continuously(self):
        return self.premium_type == "level" and self.premium_frequency == 0

    def premium_rate(self, times):
        """The yearly rate of a continuous premium, per unit of its rate at issue."""
        profile = self._profile(self.premium_profile, times // 12)
        return (1 + self.premium_growth) ** (times / 12) * profile

    def instalments(self):
        """When premiums fall due, and how much per unit of first-year premium."""
        if not self.counts_premiums:
            return np.array([0]), np.array([0.0])
        if self.premium_type == "single":
            return np.array([0]), np.array([1.0])
        times, _, shares = periods(self.priced_at, self.paid_up, 12 // self.premium_frequency)
        return times, shares * self._premium_multiple(times // 12) / self.premium_frequency

    def payments(self):
        """When a periodic annuity falls due, and how much."""
        starts, ends, shares = periods(self.start, self.end, 12 // min(12, self.payment_frequency))
        times = ends if self.payment_timing == "arrears" else starts
        if self.payment_frequency == 14:
            shares = shares * (1 + np.isin(self._calendar_month(times), self.extra_payment_months))
        return times, shares * self.capital(starts) / self.payment_frequency

    def claim_dates(self, months, now, start, end):
        """When a death in each of these months is paid, by a cover from `start` to `end`."""
        if self.claim_timing == "immediate":
            return (np.maximum(months, now) + months + 1) / 2
        year_starts = months // 12 * 12
        year_ends = np.minimum(year_starts + 12, end)
        if self.claim_timing == "end_of_year":
            return year_ends
        return (np.maximum(year_starts, max(start, now)) + year_ends) / 2

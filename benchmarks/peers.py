"""The best estimate of varied term policies on one core: vitalicia beside heavylight.

    pip install -e ".[benchmark]" && python benchmarks/peers.py [POLICIES]

Premiums are monthly and claims are paid in the month of death, with lapses, expenses and a curve.
heavylight gets arrays that are ready to index, and computes that one figure. vitalicia starts from
a table, checks every row, and also computes the premiums and the contractual reserve.

The exit code is 1 if the goal is missed or the values differ.
"""

import math
import os
import sys
import time
import warnings
from pathlib import Path

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import heavylight  # noqa: E402
import numpy as np  # noqa: E402
import pyarrow as pa  # noqa: E402

import vitalicia  # noqa: E402

POLICIES = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
GOAL, ROUNDS = 3, 7
BATCH = 25_000  # larger batches take heavylight more memory, and no less time

DATE, TABLE = np.datetime64("2025-12-31"), "PASEM2020_General_2ndo.orden"
CURVE = Path(__file__).parents[1] / "tests" / "data" / "reference" / "solvency" / "curve.csv"
LAPSES, EXPENSE = [0.12, 0.09, 0.07, 0.05], 35.0
BASIS = {
    "technical_rate": 0.02,
    "best_estimate": {"curve": str(CURVE), "expense": EXPENSE},
    "classes": {"death": {"second_order": TABLE, "lapse": LAPSES}},
}
LONGEST_TERM, OLDEST_AGE = 30, 105
MONTHS = 12 * LONGEST_TERM

random = np.random.default_rng(1)
sexes, issue_ages = random.integers(0, 2, POLICIES), random.integers(20, 60, POLICIES)
terms = random.integers(10, LONGEST_TERM + 1, POLICIES)
issued = DATE - random.integers(0, terms * 365 - 31).astype("m8[D]")
days_old = issue_ages * 365.25 + random.integers(-150, 150, POLICIES)
sums_assured = np.round(random.lognormal(11.2, 0.5, POLICIES), 2)
premiums = np.round(sums_assured * random.uniform(0.001, 0.008, POLICIES), 2)
portfolio = pa.table(
    {
        "policy_id": [f"P{number:09d}" for number in range(POLICIES)],
        "product": ["term"] * POLICIES,
        "sex": np.array(["M", "F"])[sexes],
        "birth_date": issued - days_old.astype("m8[D]"),
        "issue_date": issued,
        "term_years": terms,
        "benefit": sums_assured,
        "claim_timing": ["immediate"] * POLICIES,
        "premium_type": ["level"] * POLICIES,
        "premium": premiums,
        "premium_frequency": np.full(POLICIES, 12),
    }
)

# The peer's tables. Its month 0 is the policy month that holds the valuation date.
issue_months = issued.astype("M8[M]")
months_in_force = (DATE.astype("M8[M]") - issue_months).astype(int)
model_points = {
    "duration": months_in_force,
    "life": 12 * (sexes * OLDEST_AGE + issue_ages) + months_in_force,
    "months_left": (12 * terms - months_in_force).astype(np.int16),
    "days_elapsed": 30 - (issued - issue_months).astype(int),  # of that month's 31
    "sum_assured": sums_assured,
    "instalment": premiums / 12,
}
# By sex and age in months.
death_rates = np.concatenate(
    [
        vitalicia.life_table(TABLE, sex).death_probability(np.arange(12 * OLDEST_AGE) / 12, 1 / 12)
        for sex in "MF"
    ]
)
# By months since issue.
persistency, expenses = np.ones(2 * MONTHS), np.zeros(2 * MONTHS)
persistency[12::12] = 1 - np.pad(LAPSES, (0, 2 * LONGEST_TERM - 1 - len(LAPSES)), "edge")
expenses[::12] = EXPENSE
# By month and days elapsed.
years, spot_rates = np.loadtxt(CURVE, delimiter=",", skiprows=1, unpack=True)
starts = (np.arange(MONTHS + 1)[:, None] - np.arange(31) / 31).clip(0) / 12
discount_to_start, discount_to_middle = (
    np.exp(np.interp(times, [0, *years], [0, *(-years * np.log1p(spot_rates))]))
    for times in (starts, (starts[:-1] + starts[1:]) / 2)
)


class TermInsurance(heavylight.LightModel):
    """Vectorised over policies, for a run that keeps only the latest month in memory."""

    def death_rate(self, t):
        rate = death_rates[t:].take(self.data["life"], mode="clip")
        if t:
            return rate
        elapsed = self.data["days_elapsed"] / 31
        return rate * (1 - elapsed) / (1 - rate * elapsed)

    def in_force(self, t):
        if not t:
            return np.ones(len(self.data["life"]))
        in_force = self.in_force(t - 1) - self.deaths(t - 1)
        in_force *= persistency[t:].take(self.data["duration"])
        in_force *= t < self.data["months_left"]
        return in_force

    def deaths(self, t):
        return self.in_force(t) * self.death_rate(t)

    def pv_claims(self, t):
        """Per unit of sum assured, up to and including month t."""
        claims = self.deaths(t) * discount_to_middle[t].take(self.data["days_elapsed"])
        return self.pv_claims(t - 1) + claims if t else claims

    def pv_expenses_less_premiums(self, t):
        """Up to and including month t."""
        due = expenses[t:].take(self.data["duration"]) - self.data["instalment"]
        if not t:
            return due * (self.data["days_elapsed"] == 0)
        due *= self.in_force(t)
        due *= discount_to_start[t].take(self.data["days_elapsed"])
        return self.pv_expenses_less_premiums(t - 1) + due

    def best_estimate(self, t):
        if t == self.last_month:
            claims = self.data["sum_assured"] * self.pv_claims(t)
            self.result = claims + self.pv_expenses_less_premiums(t)


def in_batches(order):
    model, values = TermInsurance(agg_function=None), np.empty(POLICIES)
    model.last_month = None
    for rows in np.split(order, range(BATCH, POLICIES, BATCH)):
        batch = {name: column[rows] for name, column in model_points.items()}
        last_month = 12 * math.ceil(batch["months_left"].max() / 12) - 1
        if last_month != model.last_month:
            # A run on a few policies tells heavylight which values it may forget, and when.
            model.data, model.last_month = {name: batch[name][:5] for name in batch}, last_month
            model.RunModel(last_month)
        model.data = batch
        model.RunOptimized()
        values[rows] = model.result
    return values


def with_heavylight():
    return in_batches(np.arange(POLICIES))


def with_heavylight_sorted():
    """Beyond its manual: with like terms together, most batches can stop early."""
    return in_batches(np.argsort(model_points["months_left"], kind="stable"))


def with_vitalicia():
    return vitalicia.value(portfolio, str(DATE), BASIS)["best_estimate_reserve"].to_numpy()


def main() -> None:
    warnings.simplefilter("ignore")  # the premiums are arbitrary
    engines = {
        "heavylight": with_heavylight,
        "heavylight, sorted by term": with_heavylight_sorted,
        "vitalicia": with_vitalicia,
    }
    expected, best = with_vitalicia(), dict.fromkeys(engines, float("inf"))
    for _ in range(ROUNDS):
        for name, engine in engines.items():
            started = time.perf_counter()
            values = engine()
            best[name] = min(best[name], time.perf_counter() - started)
            np.testing.assert_allclose(values, expected, rtol=0, atol=1e-6)
    print(f"The {POLICIES:,} values are equal, to a millionth of a euro.")
    for name, seconds in best.items():
        print(f"{name:<28}{seconds:>7.2f} s{POLICIES / seconds:>11,.0f} a second")
    ratio = best["heavylight"] / best["vitalicia"]
    missed = ratio < GOAL
    print(f"times heavylight: {ratio:.2f} (goal: at least {GOAL}){'  MISSED' if missed else ''}")
    sys.exit(missed)


if __name__ == "__main__":
    main()

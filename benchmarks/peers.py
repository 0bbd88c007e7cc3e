"""100,000 monthly life annuities in arrears on one core: vitalicia beside heavylight and NumPy.

    pip install -e ".[benchmark]" && python benchmarks/peers.py

The peers get arrays that are ready to index, and compute one figure: the single premium. vitalicia
checks every row and computes all its premiums and both reserves, with the code of any run. It is
timed from decoded columns, as the peers are, and from a table of text through `vitalicia.value`.

These annuities are on 62 lives and were all sold on one day, so vitalicia shares their
projections. Its last line gives every policy a technical rate of its own, so that it cannot.
"""

import os
import time
from datetime import date

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import heavylight  # noqa: E402
import numpy as np  # noqa: E402
import pyarrow as pa  # noqa: E402

import vitalicia  # noqa: E402
from vitalicia.api import load_basis  # noqa: E402
from vitalicia.inputs.portfolio.decoding import decode_own  # noqa: E402
from vitalicia.valuation.engine import Valuer  # noqa: E402

POLICIES, RATE, YEAR, TABLE = 100_000, 0.02, 2025, "PER2020_Ind_1er.orden"
AGES = np.arange(55, 86)
MONTHS = 12 * (120 - AGES[0])
GOAL = 5.0

random = np.random.default_rng(1)
ages, sexes = random.choice(AGES, POLICIES), random.integers(0, 2, POLICIES)
benefits = np.round(random.lognormal(8.6, 0.5, POLICIES), 2)
portfolio = pa.table(
    {
        "policy_id": [f"P{number:09d}" for number in range(POLICIES)],
        "product": ["annuity"] * POLICIES,
        "sex": np.array(["M", "F"])[sexes],
        "birth_date": (YEAR - 1970 - ages).astype("datetime64[Y]").astype("datetime64[D]"),
        "issue_date": np.full(POLICIES, np.datetime64(f"{YEAR}-01-01")),
        "benefit": benefits,
        "premium_type": ["single"] * POLICIES,
        "technical_rate": np.full(POLICIES, RATE),
        "payment_frequency": np.full(POLICIES, 12),
    }
)

# By life (sex and age) and month: survival from issue, and through that month.
survival = np.array(
    [
        vitalicia.life_table(TABLE, sex, YEAR - int(age)).survival(age, np.arange(MONTHS + 1) / 12)
        for sex in "MF"
        for age in AGES
    ]
)
through_month = (survival[:, 1:] / np.maximum(survival[:, :-1], 1e-300)).T.copy()
lives = sexes * len(AGES) + ages - AGES[0]


class Annuities(heavylight.Model):
    def alive(self, t):
        return self.alive(t - 1) * through_month[t - 1].take(lives) if t else np.ones(POLICIES)

    def present_value(self, t):
        return self.alive(t) * (1 + RATE) ** (-t / 12) if t else 0.0


def with_heavylight():
    return Annuities(proj_len=int(MONTHS) + 1).present_value.sum() * benefits / 12


def with_numpy():
    discount, by_life = (1 + RATE) ** (-np.arange(1, MONTHS + 1) / 12), through_month.T.copy()
    chunks = np.array_split(lives, POLICIES // 250)
    factors = [np.cumprod(by_life[chunk], axis=1) @ discount for chunk in chunks]
    return np.concatenate(factors) * benefits / 12


valuer, decoded = Valuer(load_basis(None), date(YEAR, 12, 31)), decode_own(portfolio)


def from_columns():
    return valuer.value(decoded)["single_premium"]


def from_a_table():
    return vitalicia.value(portfolio, date(YEAR, 12, 31))["single_premium"].to_numpy()


own_rates = pa.array(RATE + 1e-17 * (np.arange(POLICIES) % 10_000))
unshared = portfolio.drop_columns("technical_rate").append_column("technical_rate", own_rates)


def without_sharing():
    return vitalicia.value(unshared, date(YEAR, 12, 31))["single_premium"].to_numpy()


def main() -> None:
    engines = {
        "heavylight": with_heavylight,
        "chunked NumPy": with_numpy,
        "vitalicia, from decoded columns": from_columns,
        "vitalicia, from a table of text": from_a_table,
        "vitalicia, sharing nothing": without_sharing,
    }
    expected, best = with_numpy(), dict.fromkeys(engines, float("inf"))
    for _ in range(9):
        for name, engine in engines.items():
            started = time.perf_counter()
            premiums = engine()
            best[name] = min(best[name], time.perf_counter() - started)
            np.testing.assert_allclose(premiums, expected, rtol=1e-11)
    print(f"The values are equal. The goal is {GOAL:g} times heavylight.")
    for name, seconds in best.items():
        print(
            f"{name:<33}{POLICIES / seconds:>11,.0f} a second{best['heavylight'] / seconds:>6.1f}"
        )


if __name__ == "__main__":
    main()

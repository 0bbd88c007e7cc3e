"""Seeded policies that crowd on the boundaries of dates, tables and rates."""

from datetime import date, timedelta

from oracle.clock import add_months
from oracle.contract import ANNUITIES, ENDOWMENTS
from oracle.random_bases import RATES, sometimes

DAYS = ("2025-12-31", "2024-02-29", "2025-02-28", "2026-01-01", "2025-06-30", "2023-03-15")
PRODUCTS = ("annuity",) * 3 + ("term", "whole_life", "funeral", "care_annuity", *ENDOWMENTS)
FREQUENCIES = (1, 1, 2, 3, 4, 6, 12, 12)
BONUSES = ("premiums_and_bonus_at_start", "premiums_and_bonus_at_paid_up")


def valuation_date(random):
    return date.fromisoformat(random.choice(DAYS))


def _years(random):
    return random.choice(
        [1, 2, random.randint(1, 10), random.randint(1, 40), random.randint(1, 70)]
    )


def _before(random, day, months):
    """So many months earlier: to the day, a day either side, at a month's end, or anywhere."""
    then = add_months(day, -months)
    month_end = add_months(then.replace(day=1), 1) - timedelta(1)
    near = [then + timedelta(days) for days in (-1, 1, -random.randint(2, 30))]
    return random.choice([then, then, then, month_end, *near])


def _cover(random, product, natural, rare):
    terms = {}
    if not natural:
        chance = 0.6 if product == "annuity" else rare
        terms |= sometimes(random, chance, deferral_years=_years(random))
    if product != "whole_life":
        chance = 1 if product in ("term", *ENDOWMENTS) else 0.4
        terms |= sometimes(random, chance, term_years=_years(random))
    if product in ANNUITIES:
        terms["payment_frequency"] = random.choice([*FREQUENCIES, 0])
        terms["payment_timing"] = random.choice(["advance", "arrears"])
    timing = random.choice(["end_of_year", "mid_year", "immediate"])
    terms |= sometimes(random, 0.75, claim_timing=timing)
    if product in ENDOWMENTS:
        terms |= sometimes(random, 0.3, maturity_benefit=random.choice([0.0, 5e3, 2e4]))
    if product == "annuity":
        years = min(_years(random), terms.get("term_years", 70))
        terms |= sometimes(random, rare, guarantee_years=years)
    return terms


def _growth(random, rate, rare):
    growth = sometimes(random, 0.5, growth_rate=random.choice([rate, 0.02, 0.05, -0.03]))
    linear = random.choice([0.03, -0.1, -0.07, -0.25])
    growth |= sometimes(random, rare, growth_type="linear", growth_rate=linear)
    return growth | sometimes(random, rare, growth_steps=random.choice([*FREQUENCIES, 0, 0]))


def _premiums(random, policy, natural):
    if natural:
        return {"premium_type": "natural", "premium_frequency": random.choice(FREQUENCIES)}
    longest = policy.get("deferral_years", 0)
    if policy["product"] != "annuity":
        longest += policy.get("term_years", 40)
    if not longest or random.random() < 0.3:
        return {"premium_type": "single"}
    return (
        {"premium_type": "level", "premium_frequency": random.choice(FREQUENCIES)}
        | sometimes(random, 0.5, premium_years=random.randint(1, longest))
        | sometimes(random, 0.3, premium_growth=random.choice([0.02, 0.03, -0.05]))
    )


def _refund(random, policy):
    kinds = ["premiums"]
    if policy["product"] == "annuity":
        kinds += BONUSES
        if policy["payment_frequency"] and "guarantee_years" not in policy:
            kinds += ["premiums_and_balance"] * 2
    return {"refund": random.choice(kinds)}


def _stabilised(random, policy):
    dropped = ("maturity_benefit", "premium_years", "growth_type", "growth_steps", "deferral_years")
    growth = random.choice([0.0, 0.02, 0.05, -0.02])
    return {key: value for key, value in policy.items() if key not in dropped} | {
        "premium_type": "level",
        "growth_rate": growth,
        "premium_growth": growth,
        "stabilised_after_years": random.randint(1, policy["term_years"] - 1),
    }


def _issue_date(random, policy, day):
    start = policy.get("deferral_years", 0)
    end = start + policy.get("term_years", 30)
    guarantee_ends = start + policy.get("guarantee_years", 0)
    turns = [policy.get(key, end) for key in ("premium_years", "stabilised_after_years")]
    years = random.choice([0, start, end, guarantee_ends, *turns, *random.choices(range(end), k=8)])
    months = random.choice([0, 0, 0, -1, 6, -random.randint(1, 11), random.randint(1, 11)])
    return _before(random, day, 12 * min(years, 60) + months)


def _birth_date(random, issue, day, last_age):
    oldest = max(0, last_age - (day.year - issue.year))
    age = random.choice(
        [0, oldest, oldest - 1, oldest - 3, *random.choices(range(oldest + 1), k=8)]
    )
    months = 12 * max(0, age) + random.choice([0, 5, 6, random.randint(0, 11)])
    return min(issue, _before(random, issue, months))


def policy(random, day, basis):
    # Half are plain contracts, which a fast engine values apart from the others.
    rare = random.choice([0, 0.35])
    product, rate = random.choice(PRODUCTS), random.choice(RATES)
    natural = product in ("term", "whole_life", "funeral") and random.random() < 0.3
    row = {"product": product, "sex": random.choice("MF"), "benefit": 1e4}
    row |= sometimes(random, 0.8, technical_rate=rate)
    row |= _cover(random, product, natural, rare) | _growth(random, rate, rare)
    row |= _premiums(random, row, natural)
    if product in ENDOWMENTS and row["term_years"] > 1 and random.random() < rare:
        row = _stabilised(random, row)
    row |= sometimes(random, 0.3, premium=random.choice([0.0, 40.0, 700.0, 2e4]))
    row |= sometimes(random, 0.2, surrender_value=random.choice([100.0, 9e3]))
    row |= sometimes(random, rare, mortality_factor=random.choice([0.5, 1.25, 3.0]))
    if product == "care_annuity":
        row |= {"in_care": random.choice(["yes", "no", "no"])}
    else:
        classes = ["one", "two", "three", "one", "two", "three", "survival_group", "death_linked"]
        row |= sometimes(random, 0.7, risk_class=random.choice(classes))

    issue = row["issue_date"] = _issue_date(random, row, day)
    (life,) = basis.lives(row | {"birth_date": add_months(issue, -12 * 40)}, "first_order")
    last_age = min(int(life.table.omega) - 1, random.choice([80, 150]))
    row["birth_date"] = _birth_date(random, issue, day, last_age)
    if product != "care_annuity" and random.random() < rare:
        row["sex_2"] = random.choice("MF")
        row["birth_date_2"] = _birth_date(random, issue, day, last_age)
        if product == "annuity":
            row["reversion"] = random.choice([0.6, 0.6, 1.0])
    elif product in ("annuity", "pure_endowment") and random.random() < 2 * rare:
        row |= _refund(random, row)
    return row

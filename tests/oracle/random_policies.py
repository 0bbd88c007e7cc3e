"""Seeded policies that break no rule of form, with every product and column."""

from datetime import timedelta
from random import Random

import tomli_w

from oracle.basis import Basis
from oracle.contract import ACCOUNTS, ANNUITIES, ENDOWMENTS
from oracle.random_bases import OWN_CLASSES, PROFILES, RATES, basis_keys, some_of
from oracle.random_dates import birth, issue_date, restate_terms, valuation_date
from oracle.random_tables import sometimes
from oracle.random_whole_book import extend_basis, further_columns

PLAIN_PRODUCTS = ("annuity",) * 4 + ("term", "term", "whole_life", "funeral", *ENDOWMENTS)
PRODUCTS = (*PLAIN_PRODUCTS, "annuity", "care_annuity", *ACCOUNTS)
FREQUENCIES = (1, 1, 2, 3, 4, 6, 12, 12)
BONUSES = ("premiums_and_bonus_at_start", "premiums_and_bonus_at_paid_up")
CLASSES = (*OWN_CLASSES, *OWN_CLASSES, "survival_group", "death_linked")
AMOUNTS = {
    "surrender_value": (100.0, 9e3),
    "policy_count": (3.0, 2.5, 0.25, 1.0),
    "accounting_rate": RATES,
}
NOT_WITH_FIXED_AMOUNTS = {"growth_month", "benefit_profile", "premium_profile", "death_benefit"}
NOT_WITH_FIXED_AMOUNTS |= {"death_benefit_profile"}


def book(seed, folder, size, plain=False):
    """The path of a basis written in `folder`, a valuation date, and policies."""
    random, further = Random(seed), Random(f"whole book {seed}")
    keys = basis_keys(random, folder, plain)
    if seed % 5:  # one book in five has none of the further keys
        extend_basis(further, folder, keys)
    (path := folder / "basis.toml").write_text(tomli_w.dumps(keys))
    basis, day = Basis(path), valuation_date(random)
    rows = [policy(random, day, basis, plain) for _ in range(size)]
    if seed % 5:
        rows = [row | further_columns(further, row, basis) for row in rows]
    forms = Random(f"forms {seed}")
    return path, day, rows if plain else [_in_another_form(forms, row) for row in rows]


def _in_another_form(random, row):
    """Some of the policies that can take them get a cash refund, or continuous premiums."""
    if row["product"] in ACCOUNTS or "stabilised_after_years" in row:
        return row
    if row["premium_type"] == "level" and "refund" not in row:
        return row | sometimes(random, 0.2, premium_frequency=0)
    excluded = {"sex_2", "guarantee_years", "deferral_years", "deferral_months", "start_date"}
    if row["product"] == "annuity" and row["payment_frequency"] and excluded.isdisjoint(row):
        return row | sometimes(random, 0.6, refund="cash")
    return row


def policy(random, day, basis, plain=False):
    """A `plain` policy has one life at standard rates, whole-year terms and yearly growth."""
    product, rate = random.choice(PLAIN_PRODUCTS if plain else PRODUCTS), random.choice(RATES)
    # Features come singly in some policies, and all together in others.
    rare = 0 if plain else random.choice([0.1, 0.4])
    unit = 12 if plain else random.choice([1, 12])
    natural = product in ("term", "whole_life", "funeral") and random.random() < 0.3
    row = {"product": product, "sex": random.choice("MF"), "benefit": 1e4}
    row |= sometimes(random, 0.8, technical_rate=rate) | some_of(random, 0.15, AMOUNTS)
    row |= _cover(random, product, natural, unit)
    row |= _premiums(random, row, natural, unit)
    row |= sometimes(random, rare, mortality_factor=random.choice([0.5, 1.25, 3.0]))
    if product in ACCOUNTS:
        row |= _account(random, row)
    else:
        row |= _benefit(random, row, rate, rare)
    if product == "care_annuity":
        row["in_care"] = random.choice(["yes", "no", "no"])
    else:
        row |= sometimes(random, 0.7, risk_class=random.choice(CLASSES))
    if product not in (*ACCOUNTS, "care_annuity") and random.random() < 1.3 * rare:
        row |= _second_life(random, product)
    row = _with_option(random, row, unit)
    row["issue_date"] = issue_date(random, row, day)
    ages = _ages(random, row, basis)
    for suffix in ("", "_2") if "sex_2" in row else ("",):
        row |= birth(random, row["issue_date"], day, ages, suffix)
    if row["issue_date"] < day:
        row |= sometimes(random, 0.02, exit_date=day + timedelta(random.choice([-1, 0, 1])))
    return restate_terms(random, row)


def _months(random, unit):
    years = random.choice([1, 1, 2, *(random.randint(1, most) for most in (10, 10, 40, 70))])
    return 12 * years - random.randrange(0, 12, unit)


def _cover(random, product, natural, unit):
    terms = {}
    if not natural and product not in ACCOUNTS:
        chance = 0.6 if product == "annuity" else 0.25
        terms |= sometimes(random, chance, deferral_months=_months(random, unit))
    if product != "whole_life":
        chance = 1 if product in ("term", *ENDOWMENTS) else 0.5
        terms |= sometimes(random, chance, term_months=_months(random, unit))
    return terms


def _premiums(random, row, natural, unit):
    terms = sometimes(random, 0.35, premium=random.choice([0.0, 40.0, 700.0, 700.0, 2e4]))
    if natural:
        return terms | {"premium_type": "natural", "premium_frequency": random.choice(FREQUENCIES)}
    longest = row.get("deferral_months", 0)
    if row["product"] != "annuity":
        longest += row.get("term_months", 480)
    if not longest or random.random() < 0.3:
        return terms | {"premium_type": "single"}
    return (
        terms
        | {"premium_type": "level", "premium_frequency": random.choice(FREQUENCIES)}
        | sometimes(random, 0.5, premium_months=random.randrange(unit, longest + 1, unit))
        | sometimes(random, 0.3, premium_growth=random.choice([0.02, 0.03, -0.05]))
        | sometimes(random, 0.2, premium_profile=random.choice(["steps", "holiday", "ending"]))
    )


def _account(random, row):
    terms = {"benefit": random.choice([0.0, 600.0, 3e4])}
    terms["account_value"] = random.choice([0.0, 5e3, 8e4, 8e4])
    if row["premium_type"] == "level":
        terms["premium"] = random.choice([600.0, 5e3])
    return terms | sometimes(random, 0.6, account_fee=random.choice([0.004, 0.0125, 0.0]))


def _growth(random, rate, rare):
    growth = sometimes(random, 0.5, growth_rate=random.choice([rate, 0.02, 0.05, -0.03]))
    linear = random.choice([0.03, 0.03, -0.1, -0.07, -0.25])
    growth |= sometimes(random, 0.2, growth_type="linear", growth_rate=linear)
    if growth and random.random() < 1.5 * rare:
        steps = {"growth_steps": random.choice([*FREQUENCIES, 0, 0])}
        growth |= random.choice([steps, {"growth_month": random.randint(1, 12)}])
    return growth | sometimes(random, 0.2, benefit_profile=random.choice(list(PROFILES)))


def _benefit(random, row, rate, rare):
    product = row["product"]
    timing = random.choice(["end_of_year", "mid_year", "immediate"])
    terms = sometimes(random, 0.75, claim_timing=timing)
    if product == "term" and random.random() < 1.3 * rare:
        return terms | {"loan_rate": random.choice([0.0, 0.031, 0.085])}
    if product in ANNUITIES:
        terms["payment_frequency"] = random.choice(FREQUENCIES + ((14, 14, 0) if rare else ()))
        terms["payment_timing"] = random.choice(["advance", "arrears"])
    if product in ENDOWMENTS:
        terms |= sometimes(random, 0.3, maturity_benefit=random.choice([0.0, 5e3, 2e4]))
    if product == "annuity":
        if years := min(_months(random, 12), row.get("term_months", 840)) // 12:
            terms |= sometimes(random, 0.35, guarantee_years=years)
        if random.random() < 0.3:
            terms["death_benefit"] = random.choice([5e3, 1.2e5])
            terms |= sometimes(random, 0.5, death_benefit_profile=random.choice(list(PROFILES)))
    return terms | _growth(random, rate, rare)


def _second_life(random, product):
    statuses = [{}, {"life_status": "joint"}, *[{"life_status": "last_survivor"}] * 2]
    if product == "annuity":
        statuses += [{"reversion": share} for share in (0.6, 0.6, 1.0)]
    return {"sex_2": random.choice("MF")} | random.choice(statuses)


def _without(row, columns):
    return {column: x for column, x in row.items() if column not in columns}


def _with_option(random, row, unit):
    """Stabilisation, a refund, or amounts stated as they are now: these limit one another."""
    product, chance = row["product"], random.random()
    if product in ENDOWMENTS and unit == 12 and row["term_months"] > 12 and chance < 0.3:
        return _stabilised(random, row)
    if product in ("annuity", "pure_endowment") and "sex_2" not in row and chance < 0.5:
        kinds = ["premiums"]
        if product == "annuity" and unit == 12 and row["payment_frequency"] != 14:
            kinds += BONUSES
            if row["payment_frequency"] and "guarantee_years" not in row:
                kinds += ["premiums_and_balance"] * 3
        row["refund"] = random.choice(kinds)
        if row["refund"] != "premiums":
            return _without(row, NOT_WITH_FIXED_AMOUNTS)
    if product not in ACCOUNTS and random.random() < 0.2:
        row["current_benefit"] = row.pop("benefit")
    if row["premium_type"] == "level" and "premium" in row and random.random() < 0.4:
        row["current_premium"] = row.pop("premium")
    return row


def _stabilised(random, row):
    dropped = {"maturity_benefit", "premium_months", "deferral_months"}
    dropped |= {"growth_type", "growth_steps"}
    growth = random.choice([0.0, 0.02, 0.05, -0.02])
    return _without(row, dropped | NOT_WITH_FIXED_AMOUNTS) | {
        "premium_type": "level",
        "growth_rate": growth,
        "premium_growth": growth,
        "stabilised_after_years": random.randint(1, row["term_months"] // 12 - 1),
    }


def _ages(random, row, basis):
    """The ages to the end of the first-order table, or to 80."""
    (life,) = basis.lives(_without(row, {"sex_2"}) | {"issue_age": 30}, "first_order")
    return range(random.choice([0, 15]), min(int(life.table.omega), random.choice([81, 150])))

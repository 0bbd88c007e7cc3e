"""Seeded bases, with every key for the whole book and by class."""

from datetime import date

from oracle.basis import BUILT_IN
from oracle.random_tables import care, curve, law, sometimes, table

RATES = (0.0, 0.0, -0.005, -0.02, 1e-9, 0.0046, 0.02, 0.02, 0.03, 0.06)
OWN_CLASSES = ("one", "two", "three")
PROFILES = {
    "falling": [0.95, 0.9, 0.8, 0.6, 0.5],
    "waiting": [0.0, 0.5, 1.0],
    "ending": [1.0, 1.0, 0.4, 0.0],
    "steps": [1.0, 1.0, 1.3, 1.3, 1.3, 1.8],
    "holiday": [1.0, 0.0, 1.0, 0.5],
}
LOADINGS = {
    "administration": (0.0008, 0.002, 0.0),
    "acquisition": (0.03, 0.2, 0.0),
    "per_policy": (12.0, 0.0),
    "initial": (0.35, 0.05, 0.0),
    "initial_amount": (150.0,),
    "claims": (0.01, 0.0),
}
EXPENSES = {
    "expense": (35.0, 11.0, 0.0),
    "inflation": RATES,
    "commission": (0.0, 0.05),
    "first_year_commission": (0.0, 0.5),
    "claims_expense": (0.0, 0.008),
}
SETTINGS = {
    "technical_rate": RATES,
    "accounting_rate_cap": RATES,
    "accounting_expense": (5.0, 60.0),
    "extra_payment_months": ([7, 12], [1, 2], [12, 3]),
}
STRESSES = {
    "lapse": (0.0, 0.5, 1.25, 3.0),
    "expense": (0.9, 1.05),
    "inflation": (0.01, -0.005),
    "rate_shift": (-0.005, 0.01),
}


def some_of(random, chance, choices):
    return {key: random.choice(x) for key, x in choices.items() if random.random() < chance}


def _mortality(random, folder, laws):
    last_age = random.choice([45, 90, 105, 110, 120])
    unisex = sometimes(random, 0.25, tariff_male_share=random.choice([0, 0.4, 1]))
    law_chance = random.choice([0, 0.7]) if laws else 0

    def source(last_age, law_chance):
        if random.random() < law_chance:
            return law(random, last_age)
        return table(random, folder, last_age + random.choice([0, 0, 3]))

    keys = {order: source(last_age, law_chance) for order in ("first_order", "second_order")}
    if random.random() < 0.5 or (unisex and law_chance):
        keys["tariff"] = source(last_age - random.choice([0, 15]), 0 if unisex else law_chance)
    return keys | unisex | sometimes(random, 0.2, tariff_floor=False)


def _lapses(random):
    rates = random.choices([0.0, 0.03, 0.03, 0.12, 0.45, 0.7, 1.0], k=random.randint(1, 4))
    share = random.choice([0.9, 1.0, 0.0, [0.0, 0.8, 0.9, 0.97], [0.5, 1.0]])
    return (
        sometimes(random, 0.6, lapse=rates)
        | sometimes(random, 0.7, surrender_share=share)
        | sometimes(random, 0.35, lapse_in_payment=True)
        | sometimes(random, 0.3, future_premiums=bool(random.random() < 0.5))
    )


def _settings(random, folder, chance, plain, curves_only):
    """The keys that both a basis and a class may set."""
    age_bases = ["nearest", "last"] if plain else ["nearest", "last", "exact"]
    keys = some_of(random, chance, SETTINGS | {"age_basis": age_bases})
    keys["loadings"] = some_of(random, chance, LOADINGS)
    keys["best_estimate"] = some_of(random, chance, EXPENSES)
    if random.random() < chance:
        on_curve = curves_only or random.random() < 0.5
        interest = {"curve": curve(random, folder)} if on_curve else {"rate": random.choice(RATES)}
        keys["best_estimate"] |= interest
    return keys


def _scenario(random, folder, laws, curves_only):
    keys = some_of(random, 0.4, STRESSES | ({} if laws else {"mortality": (0.9, 1.1, 2.0)}))
    if random.random() < 0.3:
        keys["curve"] = curve(random, folder)
    if curves_only or "curve" in keys:
        keys |= sometimes(random, 0.6, shock=random.choice(["up", "down"]))
    return keys or {"rate_shift": 0.002}


def basis_keys(random, folder, plain=False):
    """A `plain` basis has whole ages and no laws. Its tables and curves are written in `folder`."""
    solvency = random.random() < 0.5
    laws = not (solvency or plain) and random.random() < 0.7
    curves_only = random.random() < 0.35
    keys = {"technical_rate": random.choice(RATES), "solvency": solvency, "profiles": PROFILES}
    keys |= _settings(random, folder, 0.55, plain, curves_only)
    if curves_only:
        keys["best_estimate"]["curve"] = curve(random, folder)
    keys |= sometimes(random, 0.6, premiums_due_today=random.choice(["paid", "paid", "unpaid"]))
    if "accounting_rate_cap" in keys:
        since = date(random.choice([1999, 2020]), 1, 1)
        keys |= sometimes(random, 0.5, accounting_rate_cap_from=since)
    if random.random() < 0.3:
        keys["accounting_curve"] = curve(random, folder)
        keys |= sometimes(random, 0.5, accounting_curve_from=date(2000, 1, 31))

    classes = keys["classes"] = {name: _lapses(random) for name in (*BUILT_IN, *OWN_CLASSES)}
    classes["care"] = {"care": care(random, folder)}
    classes["care"] |= sometimes(random, 0.3, tariff_care=care(random, folder))
    for name, own in classes.items():
        own |= _settings(random, folder, random.choice([0, 0.3]), plain, curves_only)
        if name not in BUILT_IN:
            own |= _mortality(random, folder, laws)
    for name in ("first", "second")[: random.choice([0, 1, 2])]:
        keys.setdefault("scenarios", {})[name] = _scenario(random, folder, laws, curves_only)
    return keys

"""Seeded bases, with tables of every shape, laws, curves and care."""

import math
from datetime import date

import tomli_w

from oracle.basis import BUILT_IN

OFFICIAL = sorted({"PASEM2010", *(name for pair in BUILT_IN.values() for name in pair)})
RATES = (0.0, 0.0, -0.005, -0.02, 1e-9, 0.0046, 0.02, 0.02, 0.03, 0.06)


def sometimes(random, chance, **keys):
    return keys if random.random() < chance else {}


def _write(folder, header, rows):
    path = folder / f"{len(list(folder.iterdir()))}.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path.name


def _table(random, folder, last_age):
    shape = random.choice(["official", "official", "rates", "improving", "survivors", "projected"])
    if shape == "official":
        return random.choice(OFFICIAL)
    ages = range(random.choice([0, 0, 0, 15]), last_age + 1)
    level, slope = random.uniform(0.2, 0.95), random.uniform(0.04, 0.1)

    def q(age):
        chance = level * math.exp(slope * (age - last_age)) * random.uniform(0.8, 1)
        return random.choices([chance, 0.0], [30, 1])[0]

    per_mille = "age,q_male_per_mille,q_female_per_mille"
    if shape == "rates":
        return {"file": _write(folder, per_mille, [(x, 1000 * q(x), 800 * q(x)) for x in ages])}
    if shape == "improving":
        rows = [(x, 1000 * q(x), 800 * q(x), random.uniform(-0.002, 0.02), 0.01) for x in ages]
        name = _write(folder, f"{per_mille},lambda_male,lambda_female", rows)
        return {"file": name, "base_year": random.choice([2000, 2012, 2030])}
    if shape == "survivors":
        rows, men, women = [], 1e5, 1e5
        for x in ages:
            rows.append((x, men, women))
            men, women = men * (1 - q(x)), women * (1 - 0.8 * q(x))
        return {"file": _write(folder, "age,l_male,l_female", rows)}
    rows = [(x, y, q(x), 0.8 * q(x)) for x in ages for y in range(2015 + x // 10, 2035 + x % 3)]
    return {"file": _write(folder, "age,year,q_male,q_female", rows)}


def _law(random, last_age):
    law = random.choice(
        [
            {"law": "de_moivre"},
            {"law": "gompertz_makeham", "a": 0.0014, "b": 0.00018, "c": random.uniform(1.05, 1.08)},
            {"law": "gompertz_makeham", "a": 0.01, "b": 0.002, "c": random.choice([1.0, 0.97])},
            {"law": "makeham_beard", "a": 1e-5, "b": 0.105, "c": 2e-4, "k": random.uniform(0.3, 2)},
            {"law": "makeham_beard", "a": 1e-4, "b": random.choice([0, 0.07]), "c": 0.01, "k": 0},
        ]
    )
    return law | {"omega": last_age + random.choice([0, 0, 0.5, 0.3])}


def _curve(random, folder):
    level = random.choice([-0.005, 0.01, 0.03])
    years = range(1, random.choice([2, 3, 20, 151]))
    rows = [(year, level + random.uniform(-0.01, 0.01) / year) for year in years]
    return _write(folder, "year,spot_rate", rows)


def _mortality(random, folder, solvency):
    last_age = random.choice([45, 90, 105, 110, 120])

    def source(law_chance):
        if not solvency and random.random() < law_chance:
            return _law(random, last_age)
        return _table(random, folder, last_age + random.choice([0, 0, 3]))

    unisex = sometimes(random, 0.25, tariff_male_share=random.choice([0, 0.4, 1]))
    law_chance = 0 if unisex else random.choice([0, 0, 0.7])
    keys = {"first_order": source(law_chance), "second_order": source(law_chance)} | unisex
    return keys | ({"tariff": source(law_chance)} if random.random() < 0.3 else {})


def _lapses(random):
    rates = random.choices([0.0, 0.03, 0.03, 0.12, 0.45, 0.7, 1.0], k=random.randint(1, 4))
    keys = {"lapse": rates} | sometimes(random, 0.7, surrender_share=random.choice([0.9, 1.0]))
    return sometimes(random, 0.5, **keys)


def _care(random, folder):
    rows = [(x, 1e-4 * 1.07**x, 2e-4 * 1.06**x) for x in range(random.choice([100, 125]))]
    by_age = _write(folder, "age,incidence_male,incidence_female", rows)
    incidence = random.choice([by_age, by_age, [0.02], [0.009849849, -0.0008284281, 1.86779e-05]])
    return {"incidence": incidence, "mortality_factor": random.choice([1.0, 1.7, 1.7, 4.0, 0.8])}


def write_basis(random, folder):
    solvency = random.random() < 0.5
    classes = {name: _lapses(random) for name in BUILT_IN}
    for name in ("one", "two", "three"):
        classes[name] = _mortality(random, folder, solvency) | _lapses(random)
    classes["care"] = _mortality(random, folder, solvency) | {"care": _care(random, folder)}
    market = random.choice([{}, {"rate": random.choice(RATES)}, {"curve": _curve(random, folder)}])
    keys = {
        "age_basis": random.choice(["nearest", "last", "exact"]),
        "technical_rate": random.choice(RATES),
        "solvency": solvency,
        "loadings": sometimes(random, 0.7, administration=0.0008)
        | sometimes(random, 0.7, acquisition=0.03),
        "best_estimate": market
        | sometimes(random, 0.6, expense=35.0)
        | sometimes(random, 0.5, inflation=random.choice(RATES))
        | sometimes(random, 0.5, commission=random.choice([0.0, 0.05])),
        "classes": classes,
    }
    keys |= sometimes(random, 0.5, accounting_rate_cap=random.choice(RATES))
    if random.random() < 0.3:
        keys["accounting_curve"] = _curve(random, folder)
        keys |= sometimes(random, 0.5, accounting_curve_from=date(2000, 1, 31))
    path = folder / "basis.toml"
    path.write_text(tomli_w.dumps(keys))
    return path

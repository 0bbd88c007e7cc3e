"""Seeded table files of every shape, laws, curves and incidences of care."""

import math

from oracle.basis import BUILT_IN

OFFICIAL = sorted({"PASEM2010", *(name for pair in BUILT_IN.values() for name in pair)})
SHAPES = ("official", "official", "rates", "improving", "survivors", "projected", "select")


def sometimes(random, chance, **keys):
    return keys if random.random() < chance else {}


def _write(folder, header, rows):
    path = folder / f"{len(list(folder.iterdir()))}.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path.name


def _table_file(random, folder, last_age, shapes, highest):
    shape = random.choice(shapes)
    if shape == "official":
        return {"table": random.choice(OFFICIAL)}
    ages = range(random.choice([0, 0, 0, 15]), last_age + 1)
    level, slope = highest * random.uniform(0.2, 0.95), random.uniform(0.04, 0.1)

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
    if shape == "select":
        years = random.choice([1, 2, 5])
        issue_ages = ages[: len(ages) - random.choice([years, 10])]
        rows = [(x, y, 0.6 * q(y), 0.5 * q(y)) for x in issue_ages for y in range(x, x + years)]
        rows += [("", x, q(x), 0.8 * q(x)) for x in ages]
        return {"file": _write(folder, "issue_age,age,q_male,q_female", rows)}
    if shape == "survivors":
        rows, men, women = [], 1e5, 1e5
        for x in ages:
            rows.append((x, men, women))
            men, women = men * (1 - q(x)), women * (1 - 0.8 * q(x))
        return {"file": _write(folder, "age,l_male,l_female", rows)}
    rows = [(x, y, q(x), 0.8 * q(x)) for x in ages for y in range(2015 + x // 10, 2035 + x % 3)]
    return {"file": _write(folder, "age,year,q_male,q_female", rows)}


def table(random, folder, last_age, shapes=SHAPES, highest=1):
    source = _table_file(random, folder, last_age, shapes, highest)
    source |= sometimes(random, 0.3, factor=random.choice([0.85, 1.3, {"M": 0.92, "F": 1.1}]))
    source |= sometimes(random, 0.25, select=random.choice([[0.6], [0.5, 0.7, 0.9], [2.5, 1.0]]))
    return source["table"] if list(source) == ["table"] else source


def cover_table(random, folder, last_age, ends_sooner):
    """A table of survivors ends in a rate of 1, which the cover must not reach."""
    shapes = [x for x in SHAPES if x != "official" and (x != "survivors" or ends_sooner)]
    return table(random, folder, last_age, shapes, random.choice([0.02, 0.2]))


def law(random, last_age):
    keys = random.choice(
        [
            {"law": "de_moivre"},
            {"law": "gompertz_makeham", "a": 0.0014, "b": 0.00018, "c": random.uniform(1.05, 1.08)},
            {"law": "gompertz_makeham", "a": 0.01, "b": 0.002, "c": random.choice([1.0, 0.97])},
            {"law": "makeham_beard", "a": 1e-5, "b": 0.105, "c": 2e-4, "k": random.uniform(0.3, 2)},
            {"law": "makeham_beard", "a": 1e-4, "b": random.choice([0, 0.07]), "c": 0.01, "k": 0},
        ]
    )
    return keys | {"omega": last_age + random.choice([0, 0, 0.5, 0.3])}


def curve(random, folder):
    level = random.choice([-0.005, 0.01, 0.03])
    years = range(1, random.choice([2, 3, 20, 151]))
    rows = [(year, level + random.uniform(-0.01, 0.01) / year) for year in years]
    return _write(folder, "year,spot_rate", rows)


def care(random, folder):
    rows = [(x, 1e-4 * 1.07**x, 2e-4 * 1.06**x) for x in range(random.choice([100, 125]))]
    by_age = _write(folder, "age,incidence_male,incidence_female", rows)
    incidence = random.choice([by_age, by_age, [0.02], [0.009849849, -0.0008284281, 1.86779e-05]])
    return {"incidence": incidence, "mortality_factor": random.choice([1.0, 1.7, 1.7, 4.0, 0.8])}

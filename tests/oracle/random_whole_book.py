"""Seeded covers, renewals, profit sharing and treaties, laid over a basis and its policies."""

from oracle.covers import takes_covers
from oracle.random_bases import some_of
from oracle.random_tables import cover_table, sometimes

COVERS = ("disability", "illness", "accident")
PROFIT_SHARING = {
    "margin": (0.002, 0.0),
    "volatility": (0.008, 0.03, 0.0),
    "mean_reversion": (0.04, 0.5, 0.0),
}
COVER_TERMS = {
    "ends_policy": (True, True, False),
    "until_age": (30, 45, 65),
    "risk": ("mortality", "disability"),
}
CLASS_TERMS = {
    "guaranteed_renewal": (True, True, True, False),
    "collective": (True, True, False),
}
CESSIONS = {
    "quota": (0.4, 0.1, 1.0),
    "retention": (3e3, 9e3, 6e4),
    "default_probability": (0.0005, 0.042),
}


def _cover(random, folder):
    last_age, terms = random.choice([65, 69, 110]), some_of(random, 0.5, COVER_TERMS)

    def rates():
        if random.random() < 0.25:
            return random.choice([0.0004, 0.02, 0.3, 0.0])
        return cover_table(random, folder, last_age, "until_age" in terms)

    keys = {"first_order": rates(), "second_order": rates()}
    keys |= sometimes(random, 0.4, tariff=rates())
    return keys | terms


def _treaty(random, **terms):
    return some_of(random, 0.7, CESSIONS) | terms


def extend_basis(random, folder, keys):
    classes, tables = keys["classes"], ("tariff", "first_order", "second_order")
    sources = [own.get(order) for own in classes.values() for order in tables]
    has_law = any(isinstance(source, dict) and "law" in source for source in sources)
    if not has_law and random.random() < 0.85:
        keys["covers"] = {name: _cover(random, folder) for name in COVERS}
    if random.random() < 0.6:
        keys["treaties"] = {
            "original": {"quota": 0.3} | _treaty(random, **sometimes(random, 0.7, commission=0.2)),
            "risk": {"retention": 5e3} | _treaty(random, price=random.choice([1.15, 0.9])),
        }
    for place, chance in ((keys, 0.4), *((own, 0.2) for own in classes.values())):
        place |= sometimes(random, chance, unexpired_expenses=random.random() < 0.8)
        expense = random.choice([0.001, 0.003, 0.0])
        place["best_estimate"] |= sometimes(random, chance, investment_expense=expense)
    sharing = random.choice([0, 0.5, 0.8])
    for name, own in classes.items():
        if "treaties" in keys:
            own |= sometimes(random, 0.6, treaty=random.choice(list(keys["treaties"])))
        terms = {"share": random.choice([0.9, 1.0, 0.5])} | some_of(random, 0.7, PROFIT_SHARING)
        own |= sometimes(random, sharing, profit_sharing=terms)
        if name == "care":
            continue
        own |= some_of(random, 0.7, CLASS_TERMS)
        if "covers" in keys and random.random() < 0.3:
            terms = some_of(random, 0.6, COVER_TERMS) | sometimes(random, 0.3, second_order=0.01)
            own["covers"] = {random.choice(COVERS): terms}
    for scenario in keys.get("scenarios", {}).values():
        scenario |= sometimes(random, 0.6, disability=random.choice([0.7, 1.3, 5.0]))


def further_columns(random, row, basis):
    columns, keys = sometimes(random, 0.15, bonus_balance=650.0), basis.settings(row)
    if keys["covers"] and takes_covers(row) and random.random() < 0.75:
        if row["product"] == "term" and random.random() < 0.35:
            columns["cover"] = random.choice(COVERS)
        else:
            columns |= some_of(random, 0.6, {f"cover_{x}": (1e4, 4e3, 3e4, 0.0) for x in COVERS})
    if "treaties" in keys:
        columns |= sometimes(random, 0.2, treaty=random.choice(list(keys["treaties"])))
        if "treaty" in keys | columns:
            columns |= sometimes(random, 0.2, ceded_share=random.choice([0.0, 0.35, 1.0]))
    return columns

"""A basis file: the settings of a policy's class, and its lives on each table."""

import tomllib

import numpy as np

from oracle.clock import add_months, months_old
from oracle.covers import AGES, Cover, CoveredTable
from oracle.mortality import (
    LAST_AGE,
    Law,
    Life,
    NoValueError,
    Table,
    adjusted,
    read_rows,
    yearly_rates,
)
from support import ROOT

BUILT_IN = {
    "survival": ("PER2020_Ind_1er.orden", "PER2020_Ind_2ndo.orden"),
    "survival_group": ("PER2020_Col_1er.orden", "PER2020_Col_2ndo.orden"),
    "death": ("PASEM2020_NoRel_1er.orden", "PASEM2020_General_2ndo.orden"),
    "death_linked": ("PASEM2020_Rel_1er.orden", "PASEM2020_General_2ndo.orden"),
    "funeral": ("PASEM2020_Decesos_1er.orden", "PASEM2020_Decesos_2ndo.orden"),
}
DEFAULT_CLASS = {
    "annuity": "survival",
    "pure_endowment": "survival",
    "funeral": "funeral",
    "care_annuity": "care",
}
LOADINGS = ("administration", "acquisition", "per_policy", "initial", "initial_amount", "claims")


def by_anniversary(rates, number):
    """Anniversary n takes the nth of a list, whose last repeats."""
    return rates[min(number, len(rates)) - 1] if isinstance(rates, list) else rates


class Basis:
    def __init__(self, path):
        self.folder, self.keys = path.parent, tomllib.loads(path.read_text())

    def settings(self, policy):
        """The keys of the policy's class over those of the basis."""
        name = policy.get("risk_class", DEFAULT_CLASS.get(policy["product"], "death"))
        own = self.keys.get("classes", {}).get(name, {})
        tables = dict(zip(("first_order", "second_order"), BUILT_IN.get(name, ()), strict=False))
        keys = self.keys | tables | own
        keys.setdefault("tariff", keys["first_order"])
        keys["loadings"] = (
            dict.fromkeys(LOADINGS, 0) | self.keys.get("loadings", {}) | own.get("loadings", {})
        )
        shared, by_class = self.keys.get("best_estimate", {}), own.get("best_estimate", {})
        if "rate" in by_class or "curve" in by_class:
            shared = {key: x for key, x in shared.items() if key not in ("rate", "curve")}
        keys["best_estimate"] = shared | by_class
        keys["covers"] = {
            name: cover | own.get("covers", {}).get(name, {})
            for name, cover in self.keys.get("covers", {}).items()
        }
        return keys

    def lives(self, policy, order, male_share=None):
        """The lives that play a part, on the table that the class names as `order`."""
        keys, issue = self.settings(policy), policy["issue_date"]
        factors = {"": policy.get("mortality_factor", 1)}
        counts = (
            policy["product"] != "annuity" or policy.get("reversion") or "life_status" in policy
        )
        if "sex_2" in policy and counts:
            factors["_2"] = 1
        lives = []
        for suffix, factor in factors.items():
            birth = policy.get(f"birth_date{suffix}")
            birth = birth or add_months(issue, -12 * policy[f"issue_age{suffix}"])
            age = months_old(birth, issue, keys.get("age_basis", "nearest"))
            sex = policy[f"sex{suffix}"]
            table = self._table(keys[order], sex, birth.year, age // 12, male_share)
            if age < table.first_age * 12:
                raise NoValueError("younger than the table")
            covers = {
                name: self._cover(cover, order, sex, birth.year, age // 12, male_share)
                for name, cover in keys["covers"].items()
                if policy.get(f"cover_{name}") or policy.get("cover") == name
            }
            lives.append(Life(CoveredTable(table, covers) if covers else table, age, factor))
        return tuple(lives)

    def _cover(self, keys, order, sex, birth_year, issue_age, male_share):
        source = keys.get(order, keys["first_order"])
        if isinstance(source, float | int):
            rates = dict.fromkeys(range(LAST_AGE), source)
        else:
            rows = read_rows(self.folder / source["file"])
            rates = dict.fromkeys((int(row["age"]) for row in rows), 0.0)
            if issue_age < keys.get("until_age", max(rates) + 1):  # or it needs no select rates
                rates = self._table(source, sex, birth_year, issue_age, male_share).rates
        until_age = keys.get("until_age", max(rates) + 1)
        by_age = np.array([rates.get(age, 0.0) * (age < until_age) for age in AGES])
        risk = keys.get("risk", "disability")
        return Cover(by_age, keys.get("ends_policy", False), risk, until_age)

    def _table(self, source, sex, birth_year, issue_age, male_share):
        source = {"table": source} if isinstance(source, str) else source
        if "law" in source:
            return Law(**source)
        if "table" in source:
            path = ROOT / "tables" / f"{source['table']}.csv"
            base_year = 2000 if source["table"].startswith("PERMF2000") else 2012
        else:
            path, base_year = self.folder / source["file"], source.get("base_year", 0)

        def rates(sex):
            factor = source.get("factor", 1)
            factor = factor[sex] if isinstance(factor, dict) else factor
            select = dict(enumerate(source.get("select", []), start=issue_age))
            return adjusted(
                yearly_rates(path, base_year, sex, birth_year, issue_age), factor, select
            )

        if male_share is None:
            return Table(rates(sex))
        men, women = rates("M"), rates("F")
        return Table({age: women[age] + male_share * (men[age] - women[age]) for age in men})

"""A basis file: its classes, the lives of a policy on each table, and discounting."""

import tomllib

import numpy as np

from oracle.clock import months_old
from oracle.mortality import LAST_AGE, Law, Life, NoValueError, Table, read_rows, yearly_rates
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


def flat(rate):
    return lambda time: (1 + rate) ** (-time / 12)


class Basis:
    def __init__(self, path):
        self.folder, self.keys = path.parent, tomllib.loads(path.read_text())
        self.best_estimate = self.keys.get("best_estimate", {})
        self.administration = self.keys.get("loadings", {}).get("administration", 0)
        self.acquisition = self.keys.get("loadings", {}).get("acquisition", 0)

    def risk_class(self, policy):
        name = policy.get("risk_class", DEFAULT_CLASS.get(policy["product"], "death"))
        keys = dict(zip(("first_order", "second_order"), BUILT_IN.get(name, ()), strict=False))
        keys |= self.keys.get("classes", {}).get(name, {})
        return {"tariff": keys["first_order"]} | keys

    def lives(self, policy, order):
        risk_class, lives = self.risk_class(policy), []
        male_share = risk_class.get("tariff_male_share") if order == "tariff" else None
        for suffix, factor in (("", policy.get("mortality_factor", 1)), ("_2", 1)):
            if birth := policy.get(f"birth_date{suffix}"):
                table = self._table(risk_class[order], policy[f"sex{suffix}"], birth, male_share)
                age = months_old(birth, policy["issue_date"], self.keys.get("age_basis", "nearest"))
                if age < table.first_age * 12:
                    raise NoValueError("younger than the table")
                lives.append(Life(table, age, factor))
        return lives

    def _table(self, source, sex, birth, male_share):
        if isinstance(source, str):
            path, base_year = ROOT / "tables" / f"{source}.csv", 2012
        elif "law" in source:
            return Law(**source)
        else:
            path, base_year = self.folder / source["file"], source.get("base_year", 0)
        if male_share is None:
            return Table(yearly_rates(path, base_year, sex, birth.year))
        men, women = (yearly_rates(path, base_year, sex, birth.year) for sex in "MF")
        return Table({age: women[age] + male_share * (men[age] - women[age]) for age in men})

    def curve(self, name, now):
        rows = read_rows(self.folder / name)
        years = [0, *(row["year"] for row in rows)]
        logs = [0, *(-row["year"] * np.log1p(row["spot_rate"]) for row in rows)]
        last_forward = (logs[-1] - logs[-2]) / (years[-1] - years[-2])
        logs.append(logs[-1] + last_forward * 2 * LAST_AGE)
        years.append(years[-1] + 2 * LAST_AGE)
        return lambda time: np.exp(np.interp((time - now) / 12, years, logs))

"""Few policies that reach every line of the kernel, and the extremes of what the rules allow.

Run as a script under NUMBA_DISABLE_JIT=1, it saves their figures in the file that it is given.
"""

import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import tomli_w

from valuing import EVERY_OUTPUT, decoded, figures
from vitalicia.api import load_basis
from vitalicia.numerics import exact_sums
from vitalicia.valuation.audit import audit_trail

DAY = date(2025, 12, 31)
USUAL = {
    "product": "term",
    "sex": "M",
    "birth_date": "1950-03-10",
    "issue_date": "2023-03-17",
    "benefit": 1e4,
    "premium_type": "single",
    "technical_rate": 0.02,
}
SHORT, LEVEL = {"term_years": 6}, {"premium_type": "level"}
ANNUITY = SHORT | {"product": "annuity"}
DEFERRED = ANNUITY | LEVEL | {"deferral_years": 4}
SECOND = {"sex_2": "F", "birth_date_2": "1953-08-01"}
PEER = SECOND | {"birth_date_2": "1950-08-01"}  # both reach a table's end within a year
STABILISED = SHORT | LEVEL | {"product": "endowment", "stabilised_after_years": 3}
STABILISED |= {"growth_rate": 0.03, "premium_growth": 0.03}
ACCOUNT = SHORT | {"account_value": 5e4, "account_fee": 0.01}
CARE = SHORT | {"product": "care_annuity"}
NEWBORN = {"birth_date": "2025-10-20", "issue_date": "2025-10-20", "risk_class": "long"}
CONTINUOUS = {"product": "annuity", "payment_frequency": 0}

ON_TABLES = [
    SHORT | LEVEL | {"premium_frequency": 12, "growth_rate": 0.02, "growth_steps": 4},
    LEVEL | {"term_months": 67, "premium_months": 50, "premium_frequency": 4, "loan_rate": 0.04},
    SHORT | {"loan_rate": 0.0, "claim_timing": "immediate", "accounting_rate": 0.01},
    SHORT | {"premium_type": "natural", "premium_frequency": 2, "premium": 600.0},
    {"product": "funeral", "premium_type": "natural", "issue_date": "2020-12-31"},
    {"product": "whole_life", "issue_date": "2010-05-05", "risk_class": "unisex"},
    SHORT | SECOND | {"life_status": "last_survivor", "mortality_factor": 2.0},
    SHORT | SECOND | {"product": "double_endowment", "growth_type": "linear", "growth_rate": 0.1},
    SHORT | {"product": "double_endowment", "maturity_benefit": 5e3, "risk_class": "select"},
    SHORT | LEVEL | {"product": "pure_endowment", "refund": "premiums", "premium_growth": 0.02},
    SHORT | {"benefit": None, "current_benefit": 9e3, "benefit_profile": "falling"},
    SHORT | LEVEL | {"current_premium": 90.0, "premium_profile": "falling", "policy_count": 2.5},
    STABILISED,
    ANNUITY | {"payment_frequency": 14, "growth_rate": 0.02, "growth_month": 1},
    ANNUITY | {"payment_frequency": 12, "guarantee_years": 4, "surrender_value": 9e4},
    ANNUITY | {"death_benefit": 3e4, "death_benefit_profile": "falling", "risk_class": "exact"},
    ANNUITY | CONTINUOUS | {"growth_type": "linear", "growth_rate": -0.2, "growth_steps": 0},
    DEFERRED | SECOND | {"reversion": 0.6, "guarantee_years": 2, "payment_timing": "advance"},
    DEFERRED | SECOND | {"life_status": "last_survivor", "guarantee_years": 2},
    DEFERRED | {"refund": "premiums_and_balance", "payment_frequency": 4},
    DEFERRED | {"refund": "premiums_and_bonus_at_start"},
    ANNUITY | {"refund": "cash", "payment_frequency": 4},
    SHORT | LEVEL | {"product": "endowment", "premium_frequency": 0, "premium_growth": 0.03},
    DEFERRED | {"refund": "premiums_and_bonus_at_paid_up", "premium_years": 3},
    ACCOUNT | LEVEL | {"product": "savings", "premium": 1200.0, "premium_frequency": 12},
    ACCOUNT | LEVEL | {"product": "unit_linked", "premium": 1200.0, "term_years": 5},
    CARE | LEVEL,
    CARE | {"in_care": "yes", "risk_class": "care_by_age"},
    SHORT | {"risk_class": "short_tariff", "birth_date": "1934-03-10"},
    SHORT | {"issue_date": "2026-02-01"},
    SHORT | {"issue_date": "2001-02-01"},
    {"product": "funeral", "premium_type": "natural", "birth_date": "1901-01-01", "in_force": "no"},
]
REJECTED = [
    SHORT | {"risk_class": "select", "birth_date": "2020-01-01"},
    SHORT | SECOND | {"risk_class": "select"},
    SHORT | {"risk_class": "short_tariff", "birth_date": "2020-01-01"},
    SHORT | SECOND | {"risk_class": "short_tariff", "birth_date_2": "2020-01-01"},
    SHORT | {"birth_date": "1901-01-01"},
    SHORT | SECOND | {"birth_date_2": "1901-01-01"},
    {"product": "whole_life", "birth_date": "1901-01-01", "issue_date": "1960-01-01"},
    {"product": "pure_endowment", "term_years": 80, "refund": "premiums", "technical_rate": 0},
    SHORT | {"benefit": None, "current_benefit": 1.0, "benefit_profile": "ending"},
    SHORT | LEVEL | {"current_premium": 1.0, "premium_profile": "ending"},
    STABILISED | {"term_years": 70, "stabilised_after_years": 60},
    ANNUITY | {"benefit": 9e12},
    ACCOUNT | {"product": "savings", "account_value": 9e12, "policy_count": 2.0},
    SHORT | {"benefit": -1.0},
]
NATURAL = SHORT | {"premium_type": "natural"}
COVERED = {"cover_disability": 2e4, "cover_illness": 5e3, "cover_accident": 1e4}
WITH_PROFITS = SHORT | LEVEL | {"product": "endowment", "risk_class": "with_profits"}
WHOLE_BOOK = [
    SHORT | LEVEL | COVERED | {"mortality_factor": 1.5, "claim_timing": "immediate"},
    SHORT | {"product": "endowment", "cover_illness": 1e4, "treaty": "quota", "ceded_share": 0.3},
    NATURAL | COVERED | {"risk_class": "renewable", "treaty": "surplus", "premium": 900.0},
    NATURAL | {"risk_class": "renewable", "cover": "disability", "premium_frequency": 12},
    {"product": "funeral", "premium_type": "natural", "risk_class": "collective"},
    WITH_PROFITS | {"bonus_balance": 400.0, "treaty": "quota"},
    ANNUITY | {"risk_class": "with_profits", "issue_date": "2022-12-31", "treaty": "surplus"},
    ACCOUNT | {"product": "savings", "risk_class": "with_profits"},
]
AS_SYSTEMS_HOLD_THEM = [
    SHORT | LEVEL | {"instalment": 75.0, "premium_frequency": 4, "extra_mortality": 0.5},
    SHORT | LEVEL | {"product": "endowment", "paid_up": "yes"},
    LEVEL | {"product": "funeral", "birth_date": "2024-02-01"},
    SHORT | {"birth_date": None, "issue_age": 60},
    LEVEL | {"end_date": "2030-03-17", "premium_end_date": "2028-03-17"},
]
AT_THE_LIMITS = [
    NEWBORN | {"product": "whole_life", "technical_rate": 0.249, "claim_timing": "immediate"},
    NEWBORN | LEVEL | {"product": "double_endowment", "term_years": 150},
    NEWBORN | ACCOUNT | {"product": "unit_linked", "term_years": 150},
    NEWBORN | LEVEL | {"product": "annuity", "deferral_months": 1799},
    NEWBORN | {"product": "annuity", "guarantee_years": 150, "mortality_factor": 0.01},
    NEWBORN | LEVEL | {"product": "annuity", "deferral_years": 9, "refund": "premiums_and_balance"},
    NEWBORN | {"product": "care_annuity", "risk_class": "long_care"},
    NEWBORN | {"term_years": 150, "birth_date": "1900-01-01", "issue_date": "1900-01-01"},
    {"product": "annuity", "deferral_years": 150},
    {"product": "annuity", "deferral_years": 100, "guarantee_years": 50},
    {"term_years": 150, "birth_date": "1925-01-01", "risk_class": "exact", "mortality_factor": 100},
    SHORT | {"technical_rate": -0.249, "accounting_rate": 0.249, "risk_class": "all_lapse"},
]
ON_LAWS = [
    CONTINUOUS | PEER | {"risk_class": "laws", "reversion": 0.5, "guarantee_years": 4},
    CONTINUOUS | PEER | {"risk_class": "tables", "reversion": 0.5, "mortality_factor": 0.5},
    CONTINUOUS | {"risk_class": "laws", "mortality_factor": 100.0, "death_benefit": 1e4},
    CONTINUOUS | {"product": "care_annuity"},
    {"product": "whole_life", "risk_class": "laws", "claim_timing": "mid_year"},
    ACCOUNT | LEVEL | {"product": "savings", "premium": 100.0, "issue_date": "2022-12-31"},
    {"term_months": 9, "issue_date": "2025-12-31"},
]


def _table(ages, rate):
    lines = (f"{age},{1000 * rate(age)},{800 * rate(age)}\n" for age in ages)
    return "age,q_male_per_mille,q_female_per_mille\n" + "".join(lines)


FILES = {
    "curve.csv": "year,spot_rate\n1,0.01\n5,0.015\n20,0.025\n",
    "long.csv": _table(range(150), lambda age: 0.001 + 0.0002 * age),
    **{f"to{end}.csv": _table(range(15, end), lambda age: 0.001 * age) for end in (82, 83, 84, 90)},
    "select.csv": "issue_age,age,q_male,q_female\n73,73,0.01,0.01\n73,74,0.02,0.02\n"
    + "".join(f",{age},0.04,0.03\n" for age in range(60, 100)),
    "disability.csv": _table(range(15, 100), lambda age: 0.0001 * age),
    "care.csv": "age,incidence_male,incidence_female\n"
    + "".join(f"{age},{age / 5000},{age / 4000}\n" for age in range(121)),
}


def _on(table, **keys):
    return {"first_order": table, "second_order": table, **keys}


def _law(law, omega, **parameters):
    return {"law": law, "omega": omega, **parameters}


def _bases():
    lapses = {"lapse": [0.1, 0.05], "surrender_share": [0.8, 0.9]}
    care = {"care": {"incidence": [0.001, 0.0001], "mortality_factor": 1.7}}
    long = {"file": "long.csv"}
    tables = {
        "solvency": True,
        "accounting_rate_cap": 0.015,
        "accounting_curve": "curve.csv",
        "accounting_expense": 20.0,
        "loadings": {"administration": 0.001, "acquisition": 0.03, "initial": 0.1, "claims": 0.01},
        "best_estimate": {"curve": "curve.csv", "expense": 30.0, "inflation": 0.02},
        "risk_margin": {"curve": "curve.csv"},
        "profiles": {"falling": [1.0, 0.9, 0.8, 0.5], "ending": [1.0, 0.0]},
        "scenarios": {"bad": {"mortality": 1.1, "lapse": 1.2, "rate_shift": -0.005}},
        "classes": {
            "death": lapses | {"tariff": "PASEM2010"},
            "survival": lapses | {"lapse_in_payment": True, "loadings": {"initial_amount": 50.0}},
            "funeral": {"tariff_floor": False, "best_estimate": {"rate": 0.03}},
            "unisex": _on("PER2020_Col_1er.orden", tariff_male_share=0.4, **lapses),
            "exact": _on({"table": "PASEM2010", "select": [0.5]}, age_basis="exact", **lapses),
            "select": _on({"file": "select.csv", "factor": 1.1}),
            "short_tariff": _on("PASEM2010", tariff={"file": "to90.csv"}, **lapses),
            "care": _on("PASEM2010", **care),
            "care_by_age": _on("PASEM2010", care={"incidence": "care.csv", "mortality_factor": 2}),
            "long": _on(long, **lapses),
            "long_care": _on(long, **care),
            "all_lapse": _on("PASEM2010", lapse=[1.0], surrender_share=1.0),
        },
    }
    makeham = _law("gompertz_makeham", 82.3, a=0.001, b=0.0001, c=1.09)
    laws = {
        "age_basis": "exact",
        "premiums_due_today": "paid",
        "best_estimate": {"curve": "curve.csv"},
        "classes": {
            "laws": lapses
            | {
                "tariff": _law("de_moivre", 82.6),
                "first_order": makeham,
                "second_order": _law("makeham_beard", 82.9, a=1e-5, b=0.1, c=0.001, k=0.5),
            },
            "tables": lapses
            | {
                "tariff": {"file": "to82.csv"},
                "tariff_male_share": 0.5,
                "first_order": {"file": "to83.csv"},
                "second_order": {"file": "to84.csv"},
            },
            "care": _on(makeham | {"b": 0.02, "c": 1.0005}, **care),
        },
    }
    disability = {"file": "disability.csv"}
    renewed = lapses | {"guaranteed_renewal": True}
    whole_book = {
        "solvency": True,
        "unexpired_expenses": True,
        "loadings": {"administration": 0.001, "per_policy": 9.0},
        "best_estimate": {"curve": "curve.csv", "expense": 30.0, "investment_expense": 0.001},
        "scenarios": {"bad": {"disability": 1.3, "mortality": 1.1, "rate_shift": 0.01}},
        "covers": {
            "disability": _on(disability, ends_policy=True, until_age=78),
            "illness": _on(disability | {"factor": 2.0}),
            "accident": _on(0.0004, risk="mortality"),
        },
        "treaties": {
            "quota": {"quota": 0.4, "commission": 0.2, "default_probability": 0.001},
            "surplus": {"quota": 0.1, "retention": 4e3, "price": 1.1},
        },
        "classes": {
            "renewable": _on("PASEM2010", **renewed),
            "collective": _on("PASEM2010", collective=True, **renewed),
            "with_profits": _on(
                "PASEM2010",
                profit_sharing={"share": 0.9, "volatility": 0.01, "mean_reversion": 0.04},
                **lapses,
            ),
        },
    }
    return {"tables": tables, "laws": laws, "whole_book": whole_book}


def all_figures(folder):
    """By the name of a set of policies and of the outcome."""
    for name, text in FILES.items():
        (folder / name).write_text(text)
    for name, keys in _bases().items():
        (folder / f"{name}.toml").write_text(tomli_w.dumps(keys))
    tables, laws, found = folder / "tables.toml", folder / "laws.toml", {}
    for name, changes, basis, step in (
        ("on_tables", ON_TABLES, tables, "year"),
        ("rejected", REJECTED, tables, "year"),
        ("at_the_limits", AT_THE_LIMITS, tables, "year"),
        ("longest_by_month", AT_THE_LIMITS[1:2], tables, "month"),
        ("whole_book", WHOLE_BOOK, folder / "whole_book.toml", "year"),
        ("whole_book_by_month", WHOLE_BOOK[:1], folder / "whole_book.toml", "month"),
        ("as_systems_hold_them", AS_SYSTEMS_HOLD_THEM, tables, "year"),
        ("on_laws", ON_LAWS, laws, "month"),
    ):
        rows = [USUAL | {"in_force": "yes"} | change for change in changes]
        options = EVERY_OUTPUT | {"cash_flow_step": step, "period_end": date(2027, 3, 10)}
        outcomes = figures(rows, DAY, basis, **options)
        found |= {f"{name}/{outcome}": values for outcome, values in outcomes.items()}
    return found | {"others/trail": _trail(tables), "others/sums": _sums()}


def _trail(basis):
    assumptions = load_basis(basis)
    policy = decoded([USUAL | ANNUITY | SECOND | {"reversion": 0.5}], assumptions)
    _, years = audit_trail(policy, assumptions, DAY)
    return np.array([[x for name, x in year.items() if name != "date"] for year in years], float)


def _sums():
    sums = exact_sums.new_sums(2, 1)
    exact_sums.add_by_group(sums, np.array([0, 1, 0]), np.array([[0.25, -3.5, 1e9]]))
    return np.array([exact_sums.to_amount(units) for (units,) in exact_sums.to_units(sums)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as place:
        results = all_figures(Path(place))
    if sys.argv[1:]:
        np.savez_compressed(sys.argv[1], **results)

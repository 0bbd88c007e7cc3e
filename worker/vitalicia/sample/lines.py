"""The lines of business of an invented Spanish insurer, and random policies of each."""

from collections.abc import Callable
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.arrays import coded, from_numpy
from vitalicia.schemas.columns import column_named

# By column: numbers (NaN is empty), one text for all, or (rows, their text, the others' text).
Cells = dict[str, Any]

_YEAR = 365.25
_UNISEX_FROM = np.datetime64("2012-12-21").astype(np.int64)
_CHANNELS = ("agents", "bank", "brokers", "direct")
_ORDER = [
    "product",
    "sex",
    "birth_date",
    "issue_date",
    "benefit",
    "current_benefit",
    "cover_disability",
    "cover_accident",
    "premium_type",
    "premium",
    "premium_frequency",
    "technical_rate",
    "deferral_years",
    "term_years",
    "term_months",
    "end_date",
    "payment_frequency",
    "growth_rate",
    "growth_month",
    "guarantee_years",
    "death_benefit",
    "refund",
    "loan_rate",
    "sex_2",
    "birth_date_2",
    "reversion",
    "mortality_factor",
    "account_value",
    "account_fee",
    "bonus_balance",
    "risk_class",
]


class _Draw:
    """Random cells for the policies of one line."""

    def __init__(self, random: np.random.Generator, size: int, today: date) -> None:
        self.random, self.size = random, size
        self.today = np.datetime64(today).astype(np.int64)

    def sold(self, ages: tuple[int, int, int], years_ago: tuple[int, int]) -> Cells:
        """Draw the lives and issue dates. `ages` are the lowest, commonest and highest at issue."""
        latest, earliest = years_ago
        self.years = latest + (earliest - latest) * self.random.beta(1.1, 1.6, self.size)
        self.issued = self.today - np.floor(self.years * _YEAR)
        self.age, self.sex = self.random.triangular(*ages, self.size), self.one_of(0, 1)
        self.born = self.issued - np.floor(self.age * _YEAR)
        # Older contracts guarantee more interest.
        rate = 0.01 + 0.001 * self.years + self.random.uniform(-0.003, 0.003, self.size)
        return {
            "sex": self.sex,
            "birth_date": self.born,
            "issue_date": self.issued,
            "technical_rate": np.round(rate * 2000) / 2000,
        }

    def one_of(self, *values: float) -> Any:
        return self.random.choice(np.array(values, float), self.size)

    def some(self, share: float) -> Any:
        return self.random.random(self.size) < share

    def amount(self, typical: float, spread: float = 0.5) -> Any:
        return np.round(typical * self.random.lognormal(0, spread, self.size), -1)

    def term(self, least: int, most_to_run: int) -> Any:
        """Draw terms in whole years that have not yet ended."""
        to_run = self.random.integers(1, most_to_run + 1, self.size)
        return np.maximum(least, np.ceil(self.years) + to_run)

    def instalments(self, premium_type: str) -> Cells:
        return {"premium_type": premium_type, "premium_frequency": self.one_of(1, 1, 4, 12)}

    def spouses(self, share: float, *reversions: float) -> Cells:
        cells = {
            "sex_2": 1 - self.sex,
            "birth_date_2": self.born + np.round(self.random.normal(0, 3 * _YEAR, self.size)),
        }
        cells |= {"reversion": self.one_of(*reversions)} if reversions else {}
        married = self.some(share)
        return {name: np.where(married, values, np.nan) for name, values in cells.items()}


def _annuities(draw: _Draw) -> Cells:
    cells = draw.sold((45, 65, 76), (0, 20)) | draw.spouses(0.2, 0.5, 0.6, 1)
    return cells | {
        "product": "annuity",
        "benefit": draw.amount(4_800),
        "premium_type": "single",
        "deferral_years": np.maximum(0, 65 - np.round(draw.age)),
        "payment_frequency": 12,
        "growth_rate": draw.one_of(0, 0, 0.015, 0.02),
        "guarantee_years": draw.one_of(0, 0, 0, 0, 5, 10),
        "risk_class": (draw.issued >= _UNISEX_FROM, "unisex", "survival"),
    }


def _annuities_with_capital(draw: _Draw) -> Cells:
    """Annuities that return the premium on death, and so pay little more than its interest."""
    cells, savings = draw.sold((60, 68, 80), (0, 12)), draw.amount(45_000)
    return cells | {
        "product": "annuity",
        "benefit": np.round(savings * cells["technical_rate"], 2),
        "death_benefit": savings,
        "premium_type": "single",
        "payment_frequency": 12,
        "risk_class": "income",
    }


def _group_pensions(draw: _Draw) -> Cells:
    cells = draw.sold((58, 64, 67), (0, 22)) | draw.spouses(0.45, 0.5, 0.6)
    return cells | {
        "product": "annuity",
        "current_benefit": draw.amount(8_400),
        "premium_type": "single",
        "payment_frequency": 14,
        "growth_rate": draw.one_of(0.01, 0.02),
        "growth_month": 1,
        "risk_class": "survival_group",
    }


def _renewable_term(draw: _Draw) -> Cells:
    cells = draw.sold((22, 38, 52), (0, 12)) | draw.instalments("natural")
    benefit = draw.amount(80_000)
    return cells | {
        "product": "term",
        "benefit": benefit,
        "cover_disability": np.where(draw.some(0.7), benefit, np.nan),
        "cover_accident": np.where(draw.some(0.3), benefit, np.nan),
        "term_years": 67 - np.round(draw.age),
        "mortality_factor": np.where(draw.some(0.05), draw.one_of(1.25, 1.5, 2), np.nan),
        "risk_class": "death",
    }


def _loan_protection(draw: _Draw) -> Cells:
    cells = draw.sold((24, 35, 52), (0, 8)) | draw.spouses(0.25)
    loan, is_alone = draw.amount(110_000, 0.4), np.isnan(cells["sex_2"])
    return cells | {
        "product": "term",
        "benefit": loan,
        "cover_disability": np.where(is_alone & draw.some(0.5), loan, np.nan),
        "premium_type": "single",
        "term_months": 12 * draw.term(15, 18) - draw.one_of(0, 0, 0, 6),
        "loan_rate": draw.one_of(0.015, 0.0225, 0.03, 0.0375),
        "risk_class": "death_linked",
    }


def _legacy_term(draw: _Draw) -> Cells:
    cells = draw.sold((30, 44, 55), (6, 13)) | draw.instalments("level")
    return cells | {
        "product": "term",
        "benefit": draw.amount(70_000),
        "term_years": draw.term(15, 14),
        "risk_class": "legacy",
    }


def _whole_life(draw: _Draw) -> Cells:
    cells = draw.sold((30, 45, 60), (6, 13)) | draw.instalments("level")
    return cells | {"product": "whole_life", "benefit": draw.amount(30_000), "risk_class": "legacy"}


def _funeral(draw: _Draw) -> Cells:
    return (
        draw.sold((20, 45, 68), (0, 22))
        | draw.instalments("level")
        | {
            "product": "funeral",
            "benefit": draw.amount(3_800, 0.15),
            "premium_type": (draw.some(0.3), "natural", "level"),
            "growth_rate": draw.one_of(0, 0.015, 0.02),
            "risk_class": "funeral",
        }
    )


def _endowments(draw: _Draw) -> Cells:
    cells = draw.sold((25, 40, 55), (0, 18)) | draw.instalments("level")
    benefit = draw.amount(30_000)
    return cells | {
        "product": "endowment",
        "benefit": benefit,
        "bonus_balance": np.round(benefit * 0.0001 * np.floor(draw.years) ** 2, 2),
        "end_date": draw.issued + np.round(draw.term(10, 12) * _YEAR),
        "risk_class": "endowment",
    }


def _pure_endowments(draw: _Draw) -> Cells:
    cells = draw.sold((30, 45, 55), (0, 15)) | draw.instalments("level")
    return cells | {
        "product": "pure_endowment",
        "benefit": draw.amount(35_000),
        "term_years": draw.term(10, 12),
        "refund": "premiums",
        "risk_class": "survival",
    }


def _savings(draw: _Draw) -> Cells:
    cells = draw.sold((28, 45, 62), (0, 10)) | draw.instalments("level")
    premium = 600 + draw.amount(1_200)
    return cells | {
        "product": "savings",
        "benefit": 600,
        "premium": premium,
        "term_years": draw.term(10, 12),
        "account_value": np.round(premium * (draw.years + 1) * 1.004**draw.years, 2),
        "account_fee": 0.008,
        "risk_class": "accounts",
    }


def _unit_linked(draw: _Draw) -> Cells:
    cells, premium = draw.sold((30, 50, 68), (0, 10)), 6_000 + draw.amount(18_000)
    returns = draw.random.normal(0.03 * draw.years, 0.06 * np.sqrt(draw.years))
    return cells | {
        "product": "unit_linked",
        "benefit": 600,
        "premium_type": "single",
        "premium": premium,
        "technical_rate": np.nan,
        "account_value": np.round(premium * np.exp(returns), 2),
        "account_fee": 0.012,
        "risk_class": "accounts",
    }


# Each kind of contract, its share of the policies, and its line of business.
_CONTRACTS: tuple[tuple[Callable[[_Draw], Cells], float, str], ...] = (
    (_annuities, 0.08, "annuities"),
    (_annuities_with_capital, 0.10, "annuities"),
    (_group_pensions, 0.05, "group pensions"),
    (_renewable_term, 0.17, "protection"),
    (_loan_protection, 0.12, "loan protection"),
    (_legacy_term, 0.05, "protection"),
    (_whole_life, 0.02, "protection"),
    (_funeral, 0.21, "funeral"),
    (_endowments, 0.04, "savings"),
    (_pure_endowments, 0.03, "savings"),
    (_savings, 0.08, "savings"),
    (_unit_linked, 0.05, "unit linked"),
)


def draw_policies(random: np.random.Generator, first: int, size: int, today: date) -> pa.Table:
    """Random policies numbered from `first` + 1. Only accounts have their `premium` yet."""
    kinds = random.choice(len(_CONTRACTS), size, p=[share for _, share, _ in _CONTRACTS])
    if not first:  # so that even a small sample has every class of its basis
        kinds[: len(_CONTRACTS)] = np.arange(len(_CONTRACTS))[:size]
    numbers = {name: np.full(size, np.nan) for name in (*_ORDER, "line_of_business")}
    texts = {name: list(column_named(name).choices) for name in _ORDER}
    texts["line_of_business"] = []

    def code(name: str, text: str) -> int:
        if text not in texts[name]:
            texts[name].append(text)
        return texts[name].index(text)

    for kind, (contract, _, line) in enumerate(_CONTRACTS):
        rows = np.flatnonzero(kinds == kind)
        cells = contract(_Draw(random, len(rows), today)) | {"line_of_business": line}
        for name, values in cells.items():
            if isinstance(values, tuple):
                numbers[name][rows] = np.where(values[0], *(code(name, t) for t in values[1:]))
            else:
                numbers[name][rows] = code(name, values) if isinstance(values, str) else values
    ids = pc.cast(from_numpy(np.arange(first + 1, first + size + 1)), pa.string())
    columns = {
        "policy_id": pc.utf8_lpad(ids, 8, "0"),
        **{name: _column(name, values, texts[name]) for name, values in numbers.items()},
        "channel": _column("channel", random.integers(0, len(_CHANNELS), size), list(_CHANNELS)),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _column(name: str, values: Any, texts: list[str]) -> pa.Array:
    given = ~np.isnan(values)
    if not texts and column_named(name).kind not in ("date", "count"):
        return from_numpy(values, given)
    whole = np.where(given, values, -1).astype(np.int32)
    if texts:
        return coded(whole, texts).dictionary_decode()
    return from_numpy(whole, given, pa.date32() if column_named(name).kind == "date" else None)

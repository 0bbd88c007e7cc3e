"""Figures and names as the report writes them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Self

from vitalicia.schemas.summary import Dimension

NO_FIGURE = "–"
CONTRACTUAL, BEST_ESTIMATE = "contractual_reserve", "best_estimate_reserve"
COLUMN_TITLES = {
    CONTRACTUAL: "Contractual reserve",
    BEST_ESTIMATE: "Best estimate",
    "margin": "Margin",
    "margin_mortality": "from mortality",
    "margin_interest": "from interest",
    "margin_other": "other",
    "contract_premium": "Contract premiums",
    "gross_premium": "Gross premiums",
    "pure_premium": "Pure premiums",
    "pure_premium_second_order": "Pure premiums, second order",
    "single_premium": "Single premiums",
}
DIMENSION_TITLES: dict[Dimension, str] = {
    "product": "Product",
    "risk_class": "Class",
    "age_band": "Attained age",
    "sex": "Sex",
    "status": "Status",
}
FLOOR_TITLES = {
    "zero": "Zero",
    "surrender_value": "Surrender value",
    "tariff": "Tariff's table",
    "unearned_premium": "Unearned premium",
    "account_value": "Account balance",
}
SHOCK_TITLES = {
    "scr_mortality": "Mortality",
    "scr_longevity": "Longevity",
    "scr_catastrophe": "Catastrophe",
    "scr_expense": "Expense",
    "scr_lapse_up": "Lapse, up",
    "scr_lapse_down": "Lapse, down",
    "scr_lapse_mass": "Lapse, mass",
}
SEXES = {"M": "Men", "F": "Women"}
# Not strftime's, which follow the process's locale.
_MONTHS = "January February March April May June July August September October November December"


def figure_of(value: float, decimals: int = 2, signed: bool = False) -> str:
    sign = "+" if signed and round(value, decimals) else ""
    return f"{value:{sign}z,.{decimals}f}".replace("-", "−")


def count(value: int, signed: bool = False) -> str:
    return figure_of(value, 0, signed)


def policies(number: int) -> str:
    return f"{number:,} {'policy' if number == 1 else 'policies'}"


def share(part: float, whole: float, decimals: int = 1, signed: bool = False) -> str:
    """Of the size of `whole`, so that a rise is positive even from a negative amount."""
    if abs(whole) < 0.005:
        return NO_FIGURE
    return figure_of(100 * part / abs(whole), decimals, signed) + "%"


def bracketed_share(change: float, before: float) -> str:
    relative = share(change, before, 2, signed=True)
    return "" if relative == NO_FIGURE else f" ({relative})"


def rate(value: float) -> str:
    """With every digit that it was given."""
    return f"{100 * value:z.13g}%".replace("-", "−")


def month_name(month: int) -> str:
    return _MONTHS.split()[month - 1]


def long_date(day: date) -> str:
    return f"{day.day} {month_name(day.month)} {day.year}"


def last_name(place: str) -> str:
    return place.replace("\\", "/").rpartition("/")[2]


def group_title(dimension: Dimension, name: str) -> str:
    """A class keeps the name that the user gave it."""
    if dimension == "risk_class":
        return name
    return SEXES.get(name) or name.replace("_", " ").replace("-", "–").capitalize()


@dataclass(frozen=True)
class Unit:
    """What a wide table counts in, so that it fits the page."""

    size: float
    decimals: int
    words: str

    @classmethod
    def fitting(cls, amounts: Iterable[float]) -> Self:
        largest = max(map(abs, amounts), default=0)
        if largest < 1e6:
            return cls(1, 2, "Amounts to the cent.")
        if largest < 1e8:
            return cls(1, 0, "Amounts in whole units.")
        if largest < 1e11:
            return cls(1e3, 0, "Amounts in thousands.")
        return cls(1e6, 1, "Amounts in millions.")

    def __call__(self, amount: float, signed: bool = False) -> str:
        return figure_of(amount / self.size, self.decimals, signed)

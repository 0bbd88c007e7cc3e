"""Figures and names as the report writes them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from vitalicia.language import N_, Translated, _, in_words, localised, ngettext, percent_sign
from vitalicia.language import long_date as long_date
from vitalicia.schemas.summary import Dimension

NO_FIGURE = "–"
CONTRACTUAL, BEST_ESTIMATE = "contractual_reserve", "best_estimate_reserve"
COLUMN_TITLES = Translated(
    {
        CONTRACTUAL: N_("Contractual reserve"),
        BEST_ESTIMATE: N_("Best estimate"),
        "margin": N_("Margin"),
        "margin_mortality": N_("from mortality"),
        "margin_interest": N_("from interest"),
        "margin_other": N_("other"),
    }
)
# These sums mix single with yearly premiums, and take in rows that are not in force.
CONTROL_TITLES = Translated(
    {
        "contract_premium": N_("Control total: contract premiums"),
        "gross_premium": N_("Control total: gross premiums"),
        "pure_premium": N_("Control total: pure premiums"),
        "pure_premium_second_order": N_("Control total: pure premiums, second order"),
        "single_premium": N_("Control total: value of the benefits at issue"),
    }
)
CONTROL_TOTALS = N_(
    "A control total adds up a result column over every row valued, in force or not, and mixes "
    "single premiums with first-year ones. It checks the data, and is not income."
)
DIMENSION_TITLES: Translated[Dimension] = Translated(
    {
        "product": N_("Product"),
        "risk_class": N_("Class"),
        "age_band": N_("Attained age"),
        "sex": N_("Sex"),
        "status": N_("Status"),
    }
)
FLOOR_TITLES = Translated(
    {
        "zero": N_("Zero"),
        "surrender_value": N_("Surrender value"),
        "tariff": N_("Tariff's table"),
        "unearned_premium": N_("Unearned premium"),
        "account_value": N_("Account balance"),
    }
)
SHOCK_TITLES = Translated(
    {
        "scr_mortality": N_("Mortality"),
        "scr_longevity": N_("Longevity"),
        "scr_catastrophe": N_("Catastrophe"),
        "scr_expense": N_("Expense"),
        "scr_lapse_up": N_("Lapse, up"),
        "scr_lapse_down": N_("Lapse, down"),
        "scr_lapse_mass": N_("Lapse, mass"),
    }
)
SEXES = Translated({"M": N_("Men"), "F": N_("Women")})


def figure_of(value: float, decimals: int = 2, signed: bool = False) -> str:
    sign = "+" if signed and round(value, decimals) else ""
    return localised(value, f"{sign}z,.{decimals}f").replace("-", "−")


def count(value: float, signed: bool = False) -> str:
    """A row may stand for part of a policy."""
    return figure_of(value, 0 if float(round(value, 6)).is_integer() else 2, signed)


def row_count(number: int) -> str:
    return ngettext("{n:,} row", "{n:,} rows", number)


def share(part: float, whole: float, decimals: int = 1, signed: bool = False) -> str:
    """Of the size of `whole`, so that a rise is positive even from a negative amount."""
    if abs(whole) < 0.005:
        return NO_FIGURE
    return figure_of(100 * part / abs(whole), decimals, signed) + percent_sign()


def bracketed_share(change: float, before: float) -> str:
    relative = share(change, before, 2, signed=True)
    return "" if relative == NO_FIGURE else f" ({relative})"


def rate(value: float) -> str:
    """With every digit that it was given."""
    return (localised(100 * value, "z.13g") + percent_sign()).replace("-", "−")


def last_name(place: str) -> str:
    return place.replace("\\", "/").rpartition("/")[2]


def group_title(dimension: Dimension, name: str) -> str:
    """A class keeps the name that the user gave it."""
    if dimension == "risk_class":
        return name
    return SEXES.get(name) or in_words(name).replace("-", "–").capitalize()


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
            return cls(1, 2, _("Amounts to the cent."))
        if largest < 1e8:
            return cls(1, 0, _("Amounts in whole units."))
        if largest < 1e11:
            return cls(1e3, 0, _("Amounts in thousands."))
        return cls(1e6, 1, _("Amounts in millions."))

    def __call__(self, amount: float, signed: bool = False) -> str:
        return figure_of(amount / self.size, self.decimals, signed)

"""Figures and names as the reports write them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from vitalicia.language import (
    N_,
    Translated,
    _,
    current_language,
    in_words,
    localised,
    ngettext,
    percent_sign,
    pgettext,
)
from vitalicia.language import long_date as long_date
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.results import RESULTS

NO_FIGURE = "–"
CONTRACTUAL, BEST_ESTIMATE = "contractual_reserve", "best_estimate_reserve"
DIMENSION_TITLES: Translated[str] = Translated(
    {
        "product": N_("Product"),
        "risk_class": N_("Class"),
        "age_band": N_("Attained age"),
        "sex": N_("Sex"),
        "status": N_("Status"),
    }
)
SEXES = Translated({"M": N_("Men"), "F": N_("Women")})


def figure_of(value: float, decimals: int = 2, signed: bool = False) -> str:
    sign = "+" if signed and round(value, decimals) else ""
    return localised(value, f"{sign}z,.{decimals}f").replace("-", "−")


def count(value: float, signed: bool = False) -> str:
    """A whole number, or two decimals where rows stand for fractions of a policy."""
    return figure_of(value, 0 if float(round(value, 6)).is_integer() else 2, signed)


def row_count(number: int) -> str:
    return ngettext("{n:,} row", "{n:,} rows", number)


def ratio(part: float, whole: float) -> float | None:
    """`part` over the size of `whole`, so that a rise is positive even from a negative amount."""
    return part / abs(whole) if abs(whole) >= 0.005 else None


def share(part: float, whole: float, decimals: int = 1, signed: bool = False) -> str:
    """The `ratio` of `part` to `whole`, as a percentage."""
    if (fraction := ratio(part, whole)) is None:
        return NO_FIGURE
    return figure_of(100 * fraction, decimals, signed) + percent_sign()


def bracketed_share(change: float, before: float) -> str:
    relative = share(change, before, 2, signed=True)
    return "" if relative == NO_FIGURE else f" ({relative})"


def result_label(name: str) -> str:
    return _(RESULTS[name].label)


def rate(value: float) -> str:
    """A rate as a percentage, with every digit that the user gave."""
    return (localised(100 * value, "z.13g") + percent_sign()).replace("-", "−")


def percent_tick(value: float) -> str:
    """A chart's tick as a percentage, without the noise in its last digits."""
    return localised(100 * value, "z,.6g").replace("-", "−") + percent_sign()


def last_name(place: str) -> str:
    return place.replace("\\", "/").rpartition("/")[2]


def group_title(dimension: str, name: str) -> str:
    """A product, sex, age band or status in words. A class keeps the name that the user gave."""
    if dimension == "risk_class":
        return name
    if dimension == "age_band":
        return name.replace("-", "–")
    return SEXES.get(name) or in_words(name).capitalize()


def choice_words(code: str) -> str:
    """One policy's sex, status or other choice in words, where a group's would be plural."""
    singular = {"M": _("man"), "F": _("woman"), "expired": pgettext("one policy", "expired")}
    return singular.get(code) or in_words(code)


def choice_label(column: str, cell: str) -> str:
    """A cell as English shows it, which is itself. Other languages put a choice in words.

    A Spanish reader takes the code M for mujer. Users' own text is never changed.
    """
    choices = COLUMNS[column].choices if column in COLUMNS else ()
    choices += RESULTS[column].codes if column in RESULTS else ()
    return choice_words(cell) if cell in choices and current_language() != "en" else cell


@dataclass(frozen=True)
class Unit:
    """The unit of a wide table's amounts, such as thousands, chosen so that the table fits."""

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

"""Cells that say nothing. One extract holds every product, so most columns do not apply to a row.

An export fills them with 0, or with a date far away.
"""

from collections.abc import Callable, Iterator
from typing import Any

from vitalicia.schemas.columns import (
    ACCOUNTS,
    ANNUITIES,
    ENDOWMENTS,
    OPEN_ENDED,
    PremiumType,
    Product,
)
from vitalicia.valuation.contracts.dates import LAST_DAY
from vitalicia.valuation.contracts.terms.defaults import PolicyColumns

SECOND_LIFE = ("sex_2", "birth_date_2", "issue_age_2")


def leave_out_neutral_cells(columns: PolicyColumns) -> None:
    for name in filter(columns.has, OPEN_ENDED):
        columns.leave_out(name, columns[name] > LAST_DAY)
    for name, is_idle in _idle_rows(columns):
        columns.leave_out(name, is_idle & (columns[name] == 0))


def has_second_life(columns: PolicyColumns) -> Any:
    return columns.given("sex_2") | columns.given("birth_date_2") | columns.given("issue_age_2")


def leave_out_idle_second_lives(columns: PolicyColumns) -> Any:
    """Ignore an annuity's second life if it has no reversion or status, and return those rows."""
    if not (second := has_second_life(columns)).any():
        return second
    plays_a_part = columns.changed("reversion") | columns.given("life_status")
    is_idle = second & columns.is_any("product", Product.annuity) & ~plays_a_part
    for name in SECOND_LIFE:
        columns.leave_out(name, is_idle)
    return is_idle


def _idle_rows(columns: PolicyColumns) -> Iterator[tuple[str, Any]]:
    """For each column that the portfolio has, the rows in which a 0 is no value."""

    def is_not(*products: Product) -> Any:
        return ~columns.is_any("product", *products)

    def is_not_level() -> Any:
        return ~columns.is_any("premium_type", PremiumType.level)

    def has_premium_term() -> Any:
        return is_not_level() | (columns["premium_months"] > 0) | columns.given("premium_end_date")

    idle: dict[str, Callable[[], Any]] = {
        "term_years": lambda: True,
        "term_months": lambda: True,
        "premium_months": lambda: is_not_level() | (columns["premium_years"] > 0),
        "premium_years": has_premium_term,
        "premium_frequency": lambda: columns.is_any("premium_type", PremiumType.single),
        "payment_frequency": lambda: is_not(*ANNUITIES),
        "maturity_benefit": lambda: is_not(*ENDOWMENTS),
        "account_value": lambda: is_not(*ACCOUNTS),
        "benefit": lambda: columns["current_benefit"] > 0,
        "current_benefit": lambda: columns.given("benefit"),
        "premium": lambda: columns["current_premium"] > 0,
        "current_premium": lambda: columns.given("premium") | is_not_level(),
        "issue_age_2": lambda: ~columns.given("sex_2"),
        "loan_rate": lambda: (
            is_not(Product.term) | columns.changed("growth_rate") | columns.given("benefit_profile")
        ),
    }
    return ((name, rows()) for name, rows in idle.items() if columns.has(name))

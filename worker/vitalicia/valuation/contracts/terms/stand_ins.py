"""Columns that stand in for others, as an instalment does for the yearly premium."""

from typing import Any

import numpy as np

from vitalicia.schemas.columns import PERCENTAGE_FROM, PaidUp, PremiumType, Product
from vitalicia.valuation.contracts.terms.defaults import PolicyColumns

_PREMIUMS = ("premium", "current_premium")


def end_paid_up_premiums(columns: PolicyColumns) -> Any:
    """Give a premium of 0 to the paid-up rows, and return them.

    A row with a refund keeps its premium, which is what it returns. The rules reject that row
    unless its premium term has ended.
    """
    if (paid_up := columns.is_any("paid_up", PaidUp.yes)).any():
        rows = paid_up & ~columns.changed("refund")
        for name in ("current_premium", "instalment"):
            columns.leave_out(name, rows)
        for name in ("premium_years", "premium_months", "premium_frequency"):
            columns.leave_out(name, rows & (columns[name] == 0))
        columns.give("premium", rows, 0.0)
    return paid_up


def premiums_from_instalments(columns: PolicyColumns) -> None:
    """An instalment gives today's yearly premium, in a row that has no other."""
    if not columns.has("instalment"):
        return
    instalment, level = columns["instalment"], columns.is_any("premium_type", PremiumType.level)
    for name in _PREMIUMS:
        is_other = (columns[name] != 0) | (instalment == 0)
        columns.leave_out("instalment", columns.given(name) & is_other)
    columns.leave_out("instalment", (instalment == 0) & ~level)
    rows, yearly = columns["instalment"] >= 0, instalment * columns["premium_frequency"]
    for name in _PREMIUMS:
        columns.leave_out(name, rows)
    columns.give("current_premium", rows & level, yearly)
    columns.give("premium", rows & columns.is_any("premium_type", PremiumType.natural), yearly)


def factors_from_extra_mortality(columns: PolicyColumns) -> Any:
    """An extra mortality of 0.5 is a factor of 1.5. Return the rows that have both."""
    if not (rows := columns.changed("extra_mortality")).any():
        return rows
    extra, has_both = columns["extra_mortality"], rows & columns.changed("mortality_factor")
    is_fit = (extra > -1) & (extra < PERCENTAGE_FROM["extra_mortality"])
    columns.give("mortality_factor", rows & is_fit, 1 + extra)
    return has_both


def issue_funeral_cover_at_birth(columns: PolicyColumns) -> Any:
    """A child joins its family's policy when it is born. Return the rows that were moved."""
    if not (columns.has("birth_date") and columns.given("issue_date").any()):
        return np.False_
    born = columns["birth_date"]
    if (rows := born > columns["issue_date"]).any():
        rows &= columns.is_any("product", Product.funeral)
        rows &= columns.given("birth_date") & columns.given("issue_date")
        columns.give("issue_date", rows, born)
    return rows

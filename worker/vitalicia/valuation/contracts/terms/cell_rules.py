"""Rows that cannot be valued, because one cell is missing or impossible."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vitalicia.language import N_, _
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.schemas.columns import ACCOUNTS, COLUMNS, PERCENTAGE_FROM, GrowthType
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.contracts.terms.policy_terms import Terms

# The rows that break a rule, the column to blame, and the reason.
Rules = Iterator[tuple[Any, str, str]]

# Beyond this, a double no longer holds cents reliably.
MAX_AMOUNT = 1e13
MOST_POLICIES = 1e9
FREQUENCIES = (1, 2, 3, 4, 6, 12)
_CHOICES = {
    "premium_frequency": ((0, *FREQUENCIES), N_("must be 1, 2, 3, 4, 6, 12, or 0 for continuous")),
    "payment_frequency": (
        (0, *FREQUENCIES, 14),
        N_("must be 1, 2, 3, 4, 6, 12, 14, or 0 for continuous"),
    ),
    "growth_steps": ((0, *FREQUENCIES), N_("must be 1, 2, 3, 4, 6, 12, or 0 for continuous")),
    "growth_month": (range(13), N_("must be a month from 1 to 12")),
}
_AT_LEAST_ONE = ("term_", "premium_", "stabilised_")


def cell_rules(terms: Terms) -> Rules:
    for name, column in COLUMNS.items():
        if column.required and not (given := terms.given(name)).all():
            if column.alternative:
                given = given | terms.given(column.alternative)
            if name == "benefit":
                given = given | terms.is_any("product", *ACCOUNTS)
            yield ~given, name, _("is required")
        if column.kind in _BY_KIND and terms.given(name).any():
            yield from _BY_KIND[column.kind](terms, name)
    for name in filter(terms.has, terms.cover_columns):
        yield from _amounts(terms, name)


def _dates(terms: Terms, name: str) -> Rules:
    outside = (terms[name] < dates.FIRST_DAY) | (terms[name] > dates.LAST_DAY)
    yield (
        outside,
        name,
        _(
            "is outside the years {first} to {last}",
            first=dates.FIRST_YEAR,
            last=dates.LAST_YEAR,
        ),
    )


def _amounts(terms: Terms, name: str) -> Rules:
    yield terms[name] < 0, name, _("is negative")
    yield (
        terms[name] >= MAX_AMOUNT,
        name,
        _("is infinite or at least {max_amount:,.0f}", max_amount=MAX_AMOUNT),
    )


def _counts(terms: Terms, name: str) -> Rules:
    if name in _CHOICES:
        allowed, reason = _CHOICES[name]
        yield ~terms.is_any(name, *allowed), name, _(reason)
        return
    values, most = terms[name], MAX_AGE * (12 if name.endswith("_months") else 1)
    least = int(name.startswith(_AT_LEAST_ONE))
    unfit = (values < least) | (values > most) | (values != np.floor(values))
    yield (
        terms.changed(name) & unfit,
        name,
        _("must be a whole number from {least} to {most}", least=least, most=most),
    )
    if name.startswith("issue_age"):
        too_early = terms[name.replace("issue_age", "birth_year")] < dates.FIRST_YEAR
        yield (
            terms.given(name) & too_early,
            name,
            _("puts the birth before {first}", first=dates.FIRST_YEAR),
        )


def _rates(terms: Terms, name: str) -> Rules:
    values = terms[name]
    too_large = np.abs(values) >= PERCENTAGE_FROM[name]
    if name == "growth_rate" and too_large.any():
        # A sum assured that rises by its first amount each year, or by more, is a classic contract.
        too_large &= ~(terms.is_any("growth_type", GrowthType.linear) & np.isfinite(values))
    yield too_large, name, _("is too large for a rate; write 2% as 0.02")
    if name in ("reversion", "account_fee", "ceded_share"):
        yield values < 0, name, _("is negative")
    if name == "extra_mortality":
        yield values <= -1, name, _("must be above -100%")
        yield terms.two_mortalities, name, _("cannot go with {other}", other="mortality_factor")


def _numbers(terms: Terms, name: str) -> Rules:
    if name == "policy_count":
        unfit = (terms[name] < 0) | (terms[name] > MOST_POLICIES)
        yield unfit, name, _("must be from 0 to {most:,.0f}", most=MOST_POLICIES)
    else:
        unfit = (terms[name] <= 0) | (terms[name] > 100)
        yield unfit, name, _("must be above 0 and at most {most:,.0f}", most=100)


_BY_KIND = {
    "date": _dates,
    "amount": _amounts,
    "count": _counts,
    "rate": _rates,
    "number": _numbers,
}

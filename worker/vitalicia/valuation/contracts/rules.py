"""Rows that cannot be valued: impossible values, and combinations that have no meaning."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vitalicia.assumptions import Assumptions
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.schemas.columns import (
    COLUMNS,
    PERCENTAGE_FROM,
    GrowthType,
    PremiumType,
    Product,
    Refund,
)
from vitalicia.schemas.policies import Faults
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.contracts.terms import DEFAULTS, NONE, Terms

# The rows that break a rule, the column to blame, and the reason.
Rules = Iterator[tuple[Any, str, str]]

# Beyond this, a double no longer holds cents reliably.
MAX_AMOUNT = 1e13
FREQUENCIES = (1, 2, 3, 4, 6, 12)
ANNUITIES = (Product.annuity, Product.care_annuity)
ENDOWMENTS = (Product.endowment, Product.pure_endowment, Product.double_endowment)
RENEWABLE = (Product.term, Product.whole_life, Product.funeral)


def check_rules(terms: Terms, assumptions: Assumptions, faults: Faults) -> None:
    groups = (_values, _rates, _lives, _cover, _premiums, _refunds, _stabilisation)
    with np.errstate(invalid="ignore", over="ignore"):
        for rules in (*(group(terms) for group in groups), _classes(terms, assumptions)):
            for rows, column, reason in rules:
                faults.add(rows, column, reason)


def _changed(terms: Terms, name: str) -> Any:
    """Rows that ask for something: exports often fill an idle column with its default."""
    return terms[name] != DEFAULTS[name] if name in DEFAULTS else terms.given(name)


def _values(terms: Terms) -> Rules:
    for name, column in COLUMNS.items():
        given = terms.given(name)
        if column.required:
            yield ~given, name, "is required"
        if column.kind in ("text", "choice", "rate", "number") or not given.any():
            continue
        values = terms[name]
        if column.kind == "date":
            outside = (values < dates.FIRST_DAY) | (values > dates.LAST_DAY)
            yield outside, name, f"is outside the years {dates.FIRST_YEAR} to {dates.LAST_YEAR}"
        elif column.kind == "amount":
            yield values < 0, name, "is negative"
            yield values >= MAX_AMOUNT, name, f"is infinite or at least {MAX_AMOUNT:,.0f}"
        elif name.endswith("_years"):
            least = 0 if name in DEFAULTS else 1
            unfit = (values < least) | (values > MAX_AGE) | (values != np.floor(values))
            yield given & unfit, name, f"must be a whole number from {least} to {MAX_AGE}"
        elif name == "premium_frequency":
            yield ~terms.is_any(name, *FREQUENCIES), name, "must be 1, 2, 3, 4, 6 or 12"
        else:
            unfit = ~terms.is_any(name, 0, *FREQUENCIES)
            yield unfit, name, "must be 1, 2, 3, 4, 6, 12, or 0 for continuous"


def _rates(terms: Terms) -> Rules:
    rate, factor = terms["technical_rate"], terms["mortality_factor"]
    yield np.isnan(rate), "technical_rate", "is empty, and the basis has no technical_rate"
    for name, limit in PERCENTAGE_FROM.items():
        values = terms[name]
        too_large = np.abs(values) >= limit
        if name == "growth_rate":
            # A capital that rises by its first amount each year is a classic contract.
            too_large &= ~(terms.is_any("growth_type", GrowthType.linear) & (np.abs(values) <= 1))
        yield too_large, name, "is too large for a rate; write 2% as 0.02"
    yield terms["reversion"] < 0, "reversion", "is negative"
    yield (factor <= 0) | (factor > 100), "mortality_factor", "must be above 0 and at most 100"


def _lives(terms: Terms) -> Rules:
    issued, second = terms["issue_date"], terms.given("birth_date_2")
    yield terms["birth_date"] > issued, "birth_date", "is after the issue date"
    yield second & ~terms.given("sex_2"), "sex_2", "is required with birth_date_2"
    yield ~second & terms.given("sex_2"), "birth_date_2", "is required with sex_2"
    if second.any():
        yield second & (terms["birth_date_2"] > issued), "birth_date_2", "is after the issue date"
        care = terms.is_any("product", Product.care_annuity)
        yield second & care, "birth_date_2", "a care annuity covers one life"
    yield _changed(terms, "reversion") & ~second, "reversion", "needs a second life"


def _cover(terms: Terms) -> Rules:
    limited, term = terms.given("term_years"), terms["term_years"]
    needs_term = terms.is_any("product", Product.term, *ENDOWMENTS)
    yield needs_term & ~limited, "term_years", "is required for this product"
    whole_life = terms.is_any("product", Product.whole_life)
    yield whole_life & limited, "term_years", "whole life has no term; use the product term"
    for name, products in (
        ("payment_frequency", ANNUITIES),
        ("payment_timing", ANNUITIES),
        ("guarantee_years", (Product.annuity,)),
        ("reversion", (Product.annuity,)),
        ("maturity_benefit", ENDOWMENTS),
        ("stabilised_after_years", ENDOWMENTS),
        ("refund", (Product.annuity, Product.pure_endowment)),
        ("in_care", (Product.care_annuity,)),
    ):
        if (changed := _changed(terms, name)).any():
            reason = "applies only to " + ", ".join(product.name for product in products)
            yield changed & ~terms.is_any("product", *products), name, reason
    guarantee = terms["guarantee_years"]
    yield limited & (guarantee > term), "guarantee_years", "is longer than the term"
    too_long = terms["deferral_years"] + np.maximum(term, guarantee) > MAX_AGE
    yield too_long, "deferral_years", f"with the term or guarantee, exceeds {MAX_AGE} years"


def _premiums(terms: Terms) -> Rules:
    single, level, natural = (terms.is_any("premium_type", kind) for kind in PremiumType)
    deferral, years = terms["deferral_years"], terms["premium_years"]
    annuity = terms.is_any("product", Product.annuity)
    for name in ("premium_years", "premium_growth"):
        yield _changed(terms, name) & ~level, name, "applies only to level premiums"
    instalments = single & _changed(terms, "premium_frequency")
    yield instalments, "premium_frequency", "a single premium has no instalments"
    renewable = terms.is_any("product", *RENEWABLE)
    yield natural & ~renewable, "premium_type", "natural applies only to term, whole_life, funeral"
    yield natural & (deferral > 0), "deferral_years", "cannot go with a natural premium"
    immediate = annuity & level & (deferral == 0)
    yield immediate, "premium_type", "an immediate annuity takes a single premium"
    if terms.given("premium_years").any():
        yield annuity & (years > deferral), "premium_years", "runs past the annuity's start"
        past_cover = terms.given("term_years") & (years > deferral + terms["term_years"])
        yield past_cover, "premium_years", "runs past the end of cover"


def _refunds(terms: Terms) -> Rules:
    if not (refund := _changed(terms, "refund")).any():
        return
    yield refund & terms.given("birth_date_2"), "refund", "cannot go with a second life"
    more_than_premiums = refund & ~terms.is_any("refund", Refund.premiums)
    pure = terms.is_any("product", Product.pure_endowment)
    yield pure & more_than_premiums, "refund", "a pure endowment can refund only premiums"
    balance = terms.is_any("refund", Refund.premiums_and_balance)
    guaranteed, continuous = _changed(terms, "guarantee_years"), terms["payment_frequency"] == 0
    yield balance & guaranteed, "refund", "a balance refund cannot go with a guarantee"
    yield balance & continuous, "refund", "a balance refund cannot go with continuous payments"


def _stabilisation(terms: Terms) -> Rules:
    name = "stabilised_after_years"
    if not (stabilised := terms.given(name)).any():
        return
    yield stabilised & (terms[name] >= terms["term_years"]), name, "must be less than the term"
    in_step = (
        terms.is_any("growth_type", GrowthType.geometric)
        & (terms["growth_steps"] == 1)
        & (terms["growth_rate"] == terms["premium_growth"])
    )
    yield stabilised & ~in_step, name, "needs capital and premium to grow yearly at one rate"
    full_term = terms.is_any("premium_type", PremiumType.level) & (
        ~terms.given("premium_years") | (terms["premium_years"] == terms["term_years"])
    )
    yield stabilised & ~full_term, name, "needs level premiums for the full term"
    for other in ("maturity_benefit", "deferral_years"):
        yield stabilised & _changed(terms, other), name, f"cannot go with {other}"


def _classes(terms: Terms, assumptions: Assumptions) -> Rules:
    code, care = terms["risk_class"], terms.is_any("product", Product.care_annuity)
    if care.any():
        models_care = np.array([*(c.care is not None for c in assumptions.classes.values()), False])
        reason = "a care annuity needs a class with `care` in the basis (by default: classes.care)"
        yield care & ~models_care[code], "risk_class", reason
    yield code == NONE, "risk_class", "is not a class of the basis"

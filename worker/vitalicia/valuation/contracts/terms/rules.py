"""Rows that cannot be valued, because their columns together have no meaning."""

from typing import Any

import numpy as np

from vitalicia.assumptions import Assumptions
from vitalicia.language import _
from vitalicia.schemas.basis import MAX_AGE
from vitalicia.schemas.columns import (
    ACCOUNTS,
    ANNUITIES,
    ENDOWMENTS,
    RISK_PRODUCTS,
    ClaimTiming,
    GrowthType,
    LifeStatus,
    PremiumType,
    Product,
    Refund,
)
from vitalicia.schemas.policies import Faults
from vitalicia.valuation.contracts import products
from vitalicia.valuation.contracts.terms.cell_rules import Rules, cell_rules
from vitalicia.valuation.contracts.terms.defaults import NONE
from vitalicia.valuation.contracts.terms.neutral import has_second_life
from vitalicia.valuation.contracts.terms.policy_terms import PROFILES, Terms
from vitalicia.valuation.contracts.terms.spans import Span

APPLIES_ONLY_TO = {
    "payment_frequency": ANNUITIES,
    "payment_timing": ANNUITIES,
    "guarantee_years": products.products_with(products.GUARANTEED_ANNUITY),
    "reversion": (Product.annuity,),
    "stabilised_after_years": ENDOWMENTS,
    "refund": products.products_with(products.REFUND),
    "in_care": (Product.care_annuity,),
    "death_benefit_profile": products.products_with(products.ANNUITY_DEATH_BENEFIT),
    "loan_rate": (Product.term,),
    "account_value": ACCOUNTS,
    "account_fee": ACCOUNTS,
}
# A tariff can fix a frozen growth, a balance or a bonus only for a contract without these.
_NOT_WITH_TARIFF_AMOUNTS = (
    "growth_month",
    *PROFILES,
    "death_benefit",
    "current_benefit",
    "instalment",
    "current_premium",
)


def check_rules(terms: Terms, assumptions: Assumptions, faults: Faults) -> None:
    groups = (cell_rules, _lives, _cover, _benefits, _premiums, _refunds, _stabilisation)
    later = (_accounts, _complementary_covers, _reinsurance)
    with np.errstate(invalid="ignore", over="ignore"):
        for rules in (*(group(terms) for group in groups + later), _names(terms, assumptions)):
            for rows, column, reason in rules:
                faults.add(rows, column, reason)


def _among(some: Any, rows: Any) -> Any:
    """`some & rows`, which NumPy does slowly where `some` is one truth value for every row."""
    return some & rows if some.ndim else rows if some else some


def _blame(span: Span, rows: Any, reason: str) -> Rules:
    """Blame each of these rows on the column that gave its span."""
    for name, is_source in span.sources.items():
        yield _among(is_source, rows), name, reason


def _lives(terms: Terms) -> Rules:
    issued, second = terms["issue_date"], has_second_life(terms)
    for name in ("birth_date", "birth_date_2"):
        if terms.has(name):
            yield (
                _among(terms.given(name), terms[name] > issued),
                name,
                _("is after the issue date"),
            )
    if second.any():
        has_age = terms.given("birth_date_2") | terms.given("issue_age_2")
        yield has_age & ~terms.given("sex_2"), "sex_2", _("is required with birth_date_2")
        yield ~has_age & second, "birth_date_2", _("is required with sex_2")
        care, account = (terms.is_any("product", *p) for p in ([Product.care_annuity], ACCOUNTS))
        yield second & care, "birth_date_2", _("a care annuity covers one life")
        yield second & account, "birth_date_2", _("an account covers one life")
    yield terms.changed("reversion") & ~second, "reversion", _("needs a second life")
    if (status := terms.given("life_status")).any():
        is_usual = terms.is_any("life_status", LifeStatus.joint) & ~terms.is_any(
            "product", Product.annuity
        )
        yield status & ~is_usual & ~second, "life_status", _("needs a second life")
        yield status & terms.changed("reversion"), "life_status", _("cannot go with a reversion")


def _cover(terms: Terms) -> Rules:
    start, end, limited = terms["start"], terms["end"], terms.end.given
    yield from _blame(terms.start, start < 0, _("is before the issue date"))
    yield from _blame(terms.end, end <= start, _("leaves less than a month of cover"))
    needs_term = terms.is_any("product", Product.term, *ENDOWMENTS)
    yield _among(~limited, needs_term), "term_years", _("is required for this product")
    whole_life = terms.is_any("product", Product.whole_life)
    yield from _blame(terms.end, whole_life, _("whole life has no term; use the product term"))
    paid_by = {name: products.products_paying(name) for name in products.sum_columns()}
    for name, allowed in (paid_by | APPLIES_ONLY_TO).items():
        if (changed := terms[name] > 0 if name in paid_by else terms.changed(name)).any():
            reason = _("applies only to {products}", products=", ".join(p.name for p in allowed))
            yield changed & ~terms.is_any("product", *allowed), name, reason
    guarantee_end = start + 12 * terms["guarantee_years"]
    yield guarantee_end > end, "guarantee_years", _("is longer than the term")
    too_long = np.fmax(end, guarantee_end) > 12 * MAX_AGE
    reason = _("with the term or guarantee, exceeds {max_age} years", max_age=MAX_AGE)
    yield from _blame(terms.start, too_long & (start > 0), reason)
    for span in (terms.end, terms.premium_end):
        yield from _blame(
            span,
            span.months > 12 * MAX_AGE,
            _("is over {max_age} years from issue", max_age=MAX_AGE),
        )


def _benefits(terms: Terms) -> Rules:
    if (loan := terms.given("loan_rate")).any():
        for other in ("growth_rate", "benefit_profile"):
            yield loan & terms.changed(other), "loan_rate", _("cannot go with {other}", other=other)
    if (in_a_month := terms.changed("growth_month")).any():
        yield (
            in_a_month & terms.changed("growth_steps"),
            "growth_month",
            _("needs yearly growth_steps"),
        )
    without_benefit = terms.given("death_benefit_profile") & ~terms.changed("death_benefit")
    yield without_benefit, "death_benefit_profile", _("needs a death_benefit")


def _premiums(terms: Terms) -> Rules:
    single, level, natural = (terms.is_any("premium_type", kind) for kind in PremiumType)
    start, premium_end = terms["start"], terms.premium_end
    annuity = terms.is_any("product", Product.annuity)
    yield from _blame(premium_end, ~level, _("applies only to level premiums"))
    for name in ("premium_growth", "premium_profile"):
        if (changed := terms.changed(name)).any():
            yield changed & ~level, name, _("applies only to level premiums")
    if (is_used := terms.given("current_premium") & ~terms.given("premium")).any():
        yield single & is_used, "current_premium", _("a single premium is given as premium")
    if (is_used := terms.given("instalment")).any():
        yield single & is_used, "instalment", _("a single premium is given as premium")
        is_continuous = terms["premium_frequency"] == 0
        yield is_used & is_continuous, "instalment", _("cannot go with continuous premiums")
    if (instalments := terms.changed("premium_frequency")).any():
        yield single & instalments, "premium_frequency", _("a single premium has no instalments")
    if (continuous := terms["premium_frequency"] == 0).any():
        name = "premium_frequency"
        yield continuous & natural, name, _("only level premiums can be continuous")
        account = terms.is_any("product", *ACCOUNTS)
        yield continuous & account, name, _("an account's premiums cannot be continuous")
        for other in ("refund", "stabilised_after_years"):
            yield continuous & terms.changed(other), other, _("cannot go with continuous premiums")
    if natural.any():
        reason = _("natural applies only to term, whole_life, funeral")
        yield natural & ~terms.is_any("product", *RISK_PRODUCTS), "premium_type", reason
        yield from _blame(terms.start, natural & (start > 0), _("cannot go with a natural premium"))
    immediate = _among(start == 0, annuity & level)
    yield immediate, "premium_type", _("an immediate annuity takes a single premium")
    if premium_end.given.any():
        months = premium_end.months
        yield from _blame(premium_end, months < 1, _("leaves no premium to pay"))
        yield from _blame(
            premium_end, annuity & (months > start), _("runs past the annuity's start")
        )
        yield from _blame(premium_end, months > terms["end"], _("runs past the end of cover"))


def _refunds(terms: Terms) -> Rules:
    if not (refund := terms.changed("refund")).any():
        return
    yield refund & has_second_life(terms), "refund", _("cannot go with a second life")
    if terms.paid_up.any():
        reason = _(
            "cannot go with a refund until the premium term has ended, since the premiums paid "
            "are not known; end that term when they stopped"
        )
        yield refund & terms.paid_up & ~_premium_term_has_ended(terms), "paid_up", reason
    more_than_premiums = refund & ~terms.is_any("refund", Refund.premiums)
    pure = terms.is_any("product", Product.pure_endowment)
    yield pure & more_than_premiums, "refund", _("a pure endowment can refund only premiums")
    cash = terms.is_any("refund", Refund.cash)
    yield cash & (terms["start"] > 0), "refund", _("a cash refund needs an immediate annuity")
    balance = cash | terms.is_any("refund", Refund.premiums_and_balance)
    guaranteed, continuous = terms.changed("guarantee_years"), terms["payment_frequency"] == 0
    yield balance & guaranteed, "refund", _("a balance refund cannot go with a guarantee")
    yield balance & continuous, "refund", _("a balance refund cannot go with continuous payments")
    yield from _plain_contract(
        terms, more_than_premiums & ~cash, "refund", _("a balance or bonus refund") + " "
    )


def _premium_term_has_ended(terms: Terms) -> Any:
    usual_end = np.where(terms.is_any("product", Product.annuity), terms["start"], terms["end"])
    end = np.where(terms.premium_end.given, terms["premium_end"], usual_end)
    is_single = terms.is_any("premium_type", PremiumType.single)
    return np.where(is_single, terms["today"] > 0, terms["today"] >= end)


def _stabilisation(terms: Terms) -> Rules:
    name = "stabilised_after_years"
    if not (stabilised := terms.changed(name)).any():
        return
    term = terms["end"] - terms["start"]
    yield stabilised & (12 * terms[name] >= term), name, _("must be less than the term")
    in_step = (
        terms.is_any("growth_type", GrowthType.geometric)
        & (terms["growth_steps"] == 1)
        & (terms["growth_rate"] == terms["premium_growth"])
    )
    yield stabilised & ~in_step, name, _("needs capital and premium to grow yearly at one rate")
    full_term = terms.is_any("premium_type", PremiumType.level) & (
        ~terms.premium_end.given | (terms["premium_end"] == term)
    )
    yield stabilised & ~full_term, name, _("needs level premiums for the full term")
    yield stabilised & terms.changed("maturity_benefit"), name, _("cannot go with maturity_benefit")
    yield stabilised & (terms["start"] > 0), name, _("cannot go with deferral_years")
    yield from _plain_contract(terms, stabilised, name, "")


def _plain_contract(terms: Terms, rows: Any, name: str, subject: str) -> Rules:
    for span in (terms.start, terms.end, terms.premium_end):
        yield (
            rows & (span.months > 12 * np.floor(span.months / 12)),
            name,
            _("{subject}needs terms of whole years", subject=subject),
        )
    yield (
        rows & (terms["payment_frequency"] == 14),
        name,
        _("{subject}cannot go with 14 payments", subject=subject),
    )
    for other in _NOT_WITH_TARIFF_AMOUNTS:
        yield (
            rows & terms.changed(other),
            name,
            _("{subject}cannot go with {other}", subject=subject, other=other),
        )


def _accounts(terms: Terms) -> Rules:
    if not (account := terms.is_any("product", *ACCOUNTS)).any():
        return
    yield (
        account & ~terms.given("account_value"),
        "account_value",
        _("is required for this product"),
    )
    yield from _blame(terms.start, account & (terms["start"] > 0), _("an account has no deferral"))
    has_premium = terms.given("premium") | terms.given("current_premium")
    level = terms.is_any("premium_type", PremiumType.level)
    yield (
        account & level & ~has_premium,
        "premium",
        _("is required for an account's level premiums"),
    )
    mid_year = terms.is_any("claim_timing", ClaimTiming.mid_year)
    yield account & mid_year, "claim_timing", _("an account pays at once on death")


def _complementary_covers(terms: Terms) -> Rules:
    if not terms.has_covers().any():
        return
    is_cover = terms["cover"] != 0
    for name, rows in terms.unknown_codes("cover"):
        reason = _("the basis does not define this cover; add [covers.{name}] to it", name=name)
        yield rows, "cover", reason
    reason = _("applies only to {products}", products=Product.term.name)
    yield is_cover & ~terms.is_any("product", Product.term), "cover", reason
    allowed = products.products_with_covers()
    reason = _("applies only to {products}", products=", ".join(p.name for p in allowed))
    columns = {name: terms[name] > 0 for name in filter(terms.has, terms.cover_columns)}
    for name, rows in (columns | {"cover": is_cover}).items():
        yield rows & ~terms.is_any("product", *allowed), name, reason
        yield rows & has_second_life(terms), name, _("cannot go with a second life")
        for other in ("stabilised_after_years", "cover"):
            if other != name:
                yield rows & terms.changed(other), name, _("cannot go with {other}", other=other)


def _reinsurance(terms: Terms) -> Rules:
    for name, rows in terms.unknown_codes("treaty"):
        reason = _("the basis does not define this treaty; add [treaties.{name}] to it", name=name)
        yield rows, "treaty", reason
    if (is_ceded := terms["ceded_share"] > 0).any():
        lacks_treaty = (terms["treaty"] == 0) & ~terms.not_ceded
        yield (
            is_ceded & lacks_treaty,
            "ceded_share",
            _("needs a treaty, in the row or in its class"),
        )


def _names(terms: Terms, assumptions: Assumptions) -> Rules:
    """The rules on the names of classes and profiles, and on what the class must give."""
    code, care = terms["risk_class"], terms.is_any("product", Product.care_annuity)
    if care.any():
        models_care = np.array([*(c.care is not None for c in assumptions.classes.values()), False])
        reason = _(
            "a care annuity needs a class with `care` in the basis (by default: classes.care)"
        )
        yield care & ~models_care[code], "risk_class", reason
    yield code == NONE, "risk_class", _("is not a class of the basis")
    if (lacks_rate := np.isnan(terms["technical_rate"])).any():
        lacks_rate = lacks_rate & ~terms.is_any("product", Product.unit_linked)
        yield lacks_rate, "technical_rate", _("is empty, and the basis has no technical_rate")
    for name in PROFILES:
        yield terms[name] == NONE, name, _("is not a profile of the basis")
    firsts = np.array([1.0, *(multiples[0] for multiples in assumptions.basis.profiles.values())])
    yield firsts[terms["premium_profile"]] != 1, "premium_profile", _("must start with 1")

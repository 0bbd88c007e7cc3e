"""Valid rows for which a default gives a figure that the user may not expect."""

from collections.abc import Collection, Iterator, Mapping
from itertools import chain, compress
from typing import Any

import numpy as np

from vitalicia.arrays import Floats, Mask
from vitalicia.assumptions import Assumptions, ClassAssumptions
from vitalicia.language import N_, Rank, _, ranked
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.columns import (
    ACCOUNTS,
    HALF_A_CENT,
    ClaimTiming,
    Floor,
    PremiumType,
    Product,
    Refund,
    cover_column,
)
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.contracts.terms.policy_terms import Terms

# Each notice's key, with the rows that it is about.
Notices = Iterator[tuple[str, Any]]

# A notice's key may go on after a slash, with the subject that its text names.
NOTICES = {
    "rate_above_market": N_(
        "Rows whose contractual reserve is discounted above the best estimate's interest, "
        "with no cap or curve to limit it: {count:,}. Give the basis the supervisor's "
        "accounting_rate_cap and, for contracts from 2016, an accounting_curve."
    ),
    "new_under_old_cap": N_(
        "Rows issued from 2016 on that are discounted under accounting_rate_cap: {count:,}. Their "
        "maximum is the risk-free curve (Real Decreto 1060/2015, fifth additional provision), "
        "so give it as accounting_curve."
    ),
    "accounting_rate_above_technical": N_(
        "Rows whose accounting_rate is above their technical rate: {count:,}. Article 33.3 "
        "of Real Decreto 2486/1998 forbids that with profit sharing or matching by duration."
    ),
    "fees_fall_short": N_(
        "Unit-linked rows whose reserve exceeds their balance, because account_fee does not "
        "pay for their cover and expenses: {count:,}. If the cover is charged separately, give "
        "them a benefit of 0 and value the cover as a term row with a natural premium."
    ),
    "token_cover": N_(
        "Unit-linked rows of the class {subject} whose future premiums count only for a "
        "benefit under 2% of the balance: {count:,}. A token cover is none, so set "
        "future_premiums in that class: false to leave them out, or true to keep them."
    ),
    "not_ceded": N_(
        "Rows in force that have a treaty and are not ceded: {count:,}. No treaty takes an "
        "account, and one on risk premiums takes only term, whole life and funeral cover."
    ),
    "later_exit": N_(
        "Rows valued as in force because their exit_date is after the valuation date, whatever "
        "in_force says: {count:,}."
    ),
    "issued_at_birth": N_(
        "Funeral rows whose life was born after the issue date, and that are taken as issued on "
        "that birth: {count:,}."
    ),
    "single_premium_due": N_(
        "Rows whose single premium is due on the valuation date and is taken as "
        "unpaid, so that their reserves are net of it: {count:,}. If it has been "
        'collected, set premiums_due_today = "paid" in the basis.'
    ),
    "lapses_pay_nothing": N_(
        "Rows with a surrender_value in the class {subject}, which has lapse rates and "
        "no surrender_share, so that their lapses are paid nothing: {count:,}."
    ),
    "idle_second_life": N_(
        "Annuity rows with a second life but no reversion or life_status, valued on the first "
        "life alone: {count:,}."
    ),
    "idle_refund": N_(
        "Rows of immediate annuities whose refund of premiums pays nothing, since it covers only "
        "deaths before the annuity starts: {count:,}. Use premiums_and_balance or "
        "death_benefit for a payment on a later death."
    ),
    "spans_disagree": N_(
        "Rows in which {subject} disagree, and the first that is filled was used: {count:,}."
    ),
    "account_claim_timing": N_(
        "Account rows whose claim_timing of end_of_year was ignored, since an account pays at "
        "once on death: {count:,}."
    ),
    "continuous_premiums": N_(
        "Rows with a premium_frequency of 0, whose level premiums are paid continuously: "
        "{count:,}. Leave the cell empty for yearly premiums."
    ),
    "whole_life_end": N_("Rows of whole life whose end_date was ignored: {count:,}."),
    "interest_free_loan": N_(
        "Term rows with a loan_rate of 0, whose sum assured falls evenly to nothing: "
        "{count:,}. Leave the cell empty for a level sum assured."
    ),
    "zero_accounting_rate": N_(
        "Rows with an accounting_rate of 0, whose contractual reserve is not "
        "discounted: {count:,}. Leave the cell empty for the usual rate."
    ),
    "no_expected_rate": N_(
        "Unit-linked rows with no technical rate and no best-estimate interest, whose "
        "best estimate is at 0%: {count:,}."
    ),
}
# The serious ones can each change a row's reserve by most of its amount.
_RANKS = dict.fromkeys(
    ("single_premium_due", "idle_second_life", "interest_free_loan", "zero_accounting_rate"),
    Rank.serious,
) | dict.fromkeys(("account_claim_timing", "whole_life_end"), Rank.minor)

# Keys of a class that only some of its rows can use, with the warning if it has no such row.
_CLASS_KEYS = {
    "collective": N_(
        "The basis's classes.{name}.collective has no effect, since no valued row of that class is "
        "funeral cover."
    ),
    "guaranteed_renewal": N_(
        "The basis's classes.{name}.guaranteed_renewal has no effect, since no valued row of that "
        "class has a natural premium."
    ),
    "future_premiums": N_(
        "The basis's classes.{name}.future_premiums has no effect, since no valued row of that "
        "class is an account."
    ),
}
_UNUSED_TREATY = N_(
    "No valued row is ceded under the basis's treaty {name}. A row takes its treaty from the "
    "column treaty, or from its class's key treaty."
)
_UNUSED_COVER = N_(
    "No valued row has the basis's cover {name}. Give its sums in the column {column}, or its "
    "name in the column cover."
)
_USES = "uses"  # counts the rows that use a key of the basis; if none does, that is a warning

_TOKEN_COVER = 0.02  # of the balance
_CURVE_REQUIRED_FROM = dates.day_number(Basis().accounting_curve_from)


def count_notices(
    terms: Terms,
    assumptions: Assumptions,
    valid: Mask,
    in_force: Mask,
    outcomes: Mapping[str, Floats] | None = None,
) -> dict[str, int]:
    """Without the `outcomes` of a valuation, it counts only what the terms alone show."""
    counted = {}
    found = [_of_the_terms(terms, assumptions, in_force), _uses(terms, assumptions)]
    if outcomes:
        found += [of(terms, assumptions, in_force, outcomes) for of in (_of_interest, _of_accounts)]
    for key, rows in chain(*found):
        if rows.any() and (count := int(np.count_nonzero(rows & valid))):
            counted[key] = count
    return counted


def notice_texts(counts: Mapping[str, int]) -> list[str]:
    """The warnings in the order of NOTICES, whatever the order in which they were counted."""
    return [
        ranked(
            _RANKS.get(name, Rank.usual), _(text, count=counts[key], subject=key.partition("/")[2])
        )
        for name, text in NOTICES.items()
        for key in sorted(counts)
        if key.partition("/")[0] == name
    ]


def unused_key_warnings(
    assumptions: Assumptions, counts: Mapping[str, int], classes_in_use: Collection[str]
) -> Iterator[str]:
    """A warning for each treaty, cover and key of a class that no row of a whole portfolio uses."""
    if not classes_in_use:
        return
    for name in assumptions.basis.treaties:
        if f"{_USES}/treaty/{name}" not in counts:
            yield _(_UNUSED_TREATY, name=name)
    for name in assumptions.basis.covers:
        if f"{_USES}/cover/{name}" not in counts:
            yield _(_UNUSED_COVER, name=name, column=cover_column(name))
    for name, given in assumptions.classes.items():
        for key in _keys_set(given) if name in classes_in_use else ():
            if f"{_USES}/{key}/{name}" not in counts:
                yield _(_CLASS_KEYS[key], name=name)


def _keys_set(given: ClassAssumptions) -> list[str]:
    is_set = given.collective, given.guaranteed_renewal, given.future_premiums is not None
    return list(compress(_CLASS_KEYS, is_set))


def _uses(terms: Terms, assumptions: Assumptions) -> Notices:
    for code, name in enumerate(assumptions.basis.treaties, 1):
        yield f"{_USES}/treaty/{name}", terms["treaty"] == code
    for code, name in enumerate(assumptions.basis.covers, 1):
        rows, column = terms["cover"] == code, cover_column(name)
        yield f"{_USES}/cover/{name}", rows | (terms[column] > 0) if terms.has(column) else rows
    able: dict[str, tuple[Any, ...]] = {
        "collective": ("product", Product.funeral),
        "guaranteed_renewal": ("premium_type", PremiumType.natural),
        "future_premiums": ("product", *ACCOUNTS),
    }
    for code, (name, given) in enumerate(assumptions.classes.items()):
        for key in _keys_set(given):
            yield f"{_USES}/{key}/{name}", terms.is_any(*able[key]) & (terms["risk_class"] == code)


def _of_interest(
    terms: Terms, assumptions: Assumptions, in_force: Mask, outcomes: Mapping[str, Floats]
) -> Notices:
    classes, rate = assumptions.classes.values(), terms["technical_rate"]
    is_limited = in_force & ~terms.is_any("product", Product.unit_linked)
    if (has_own := terms.given("accounting_rate")).any():
        yield "accounting_rate_above_technical", is_limited & (terms["accounting_rate"] > rate)
        is_limited &= ~has_own
    if assumptions.accounting_curve:
        is_limited &= terms["issue_date"] < dates.day_number(
            assumptions.basis.accounting_curve_from
        )
    has_cap = terms.by_class([given.settings.accounting_rate_cap is not None for given in classes])
    if has_cap.any():
        is_new = terms["issue_date"] >= _CURVE_REQUIRED_FROM
        yield "new_under_old_cap", is_limited & has_cap & is_new
    lowest = terms.by_class(list(map(_lowest_expected_rate, classes)))
    if (is_above := ~has_cap & (rate > lowest)).any():
        # A curve has many rates, so the policy is above it if the curve would raise its reserve.
        on_curve = terms.by_class([given.best_estimate_curve is not None for given in classes])
        is_above = is_above & (~on_curve | (outcomes["margin_interest"] < -HALF_A_CENT))
        yield "rate_above_market", is_limited & is_above


def _lowest_expected_rate(given: ClassAssumptions) -> float:
    if given.best_estimate_curve:
        return float(given.best_estimate_curve.spot_rates.min())
    rate = given.settings.best_estimate.rate
    return np.inf if rate is None else rate


def _of_accounts(
    terms: Terms, assumptions: Assumptions, in_force: Mask, outcomes: Mapping[str, Floats]
) -> Notices:
    if not (unit_linked := terms.is_any("product", Product.unit_linked)).any():
        return
    unit_linked, balance = unit_linked & in_force, terms["account_value"]
    is_by_formula = (outcomes["reserve_floor"] == Floor.none) | (
        outcomes["reserve_floor"] == Floor.tariff
    )
    excess = outcomes["contractual_reserve"] - balance * terms["policy_count"]
    yield "fees_fall_short", unit_linked & is_by_formula & (excess >= HALF_A_CENT)
    is_token = terms["counts_premiums"] & (outcomes["benefit"] < _TOKEN_COVER * balance)
    is_token &= unit_linked & (outcomes["pays_premiums"] > 0) & ~terms.paid_up
    for code, (name, given) in enumerate(assumptions.classes.items()):
        if given.future_premiums is None:
            yield f"token_cover/{name}", is_token & (terms["risk_class"] == code)


def _of_the_terms(terms: Terms, assumptions: Assumptions, in_force: Mask) -> Notices:
    yield "not_ceded", terms.not_ceded & in_force if terms.not_ceded.any() else np.False_
    yield "issued_at_birth", terms.issued_at_birth
    if terms.later_exits.any():
        yield "later_exit", terms.later_exits & in_force
    if assumptions.basis.premiums_due_today == "unpaid" and (new := terms["today"] == 0).any():
        single = terms.is_any("premium_type", PremiumType.single) & ~terms.paid_up
        yield "single_premium_due", new & single & in_force & ~terms.is_any("product", *ACCOUNTS)
    if (has_value := terms.changed("surrender_value")).any():
        has_value = has_value & in_force & ~terms.is_any("product", *ACCOUNTS)
        for code, (name, given) in enumerate(assumptions.classes.items()):
            if any(given.lapse) and not given.surrender_share:
                yield f"lapses_pay_nothing/{name}", has_value & (terms["risk_class"] == code)
    yield "idle_second_life", terms.idle_second_lives
    if (refund := terms.changed("refund")).any():
        is_idle = refund & ~terms.is_any("refund", Refund.premiums_and_balance, Refund.cash)
        yield (
            "idle_refund",
            is_idle & terms.is_any("product", Product.annuity) & (terms["start"] == 0),
        )
    for span in (terms.start, terms.end, terms.premium_end):
        yield f"spans_disagree/{', '.join(span.columns)}", span.disagrees
    if (at_year_end := terms.is_any("claim_timing", ClaimTiming.end_of_year)).any():
        yield "account_claim_timing", at_year_end & terms.is_any("product", *ACCOUNTS)
    yield "continuous_premiums", terms["premium_frequency"] == 0
    yield "whole_life_end", terms.whole_life_ends
    yield "interest_free_loan", terms["loan_rate"] == 0
    if (unit_linked := terms.is_any("product", Product.unit_linked)).any():
        expected = [given.settings.best_estimate for given in assumptions.classes.values()]
        is_unset = terms.by_class(
            [given.curve is None and given.rate is None for given in expected]
        )
        lacks_rate = is_unset & np.isnan(terms["technical_rate"])
        yield "no_expected_rate", unit_linked & in_force & lacks_rate
    if (undiscounted := terms["accounting_rate"] == 0).any():
        yield "zero_accounting_rate", undiscounted & in_force & ~unit_linked

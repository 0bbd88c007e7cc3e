"""Valid rows for which a default gives a figure that the user may not expect."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from vitalicia.arrays import Mask
from vitalicia.assumptions import Assumptions
from vitalicia.language import N_, _
from vitalicia.schemas.columns import ACCOUNTS, ClaimTiming, PremiumType, Product, Refund
from vitalicia.valuation.contracts.terms.policy_terms import Terms

# A notice's key may go on after a slash, with the subject that its text names.
NOTICES = {
    "single_premium_due": N_(
        "Policies whose single premium is due on the valuation date and is taken as "
        "unpaid, so that their reserves are net of it: {count:,}. If it has been "
        'collected, set premiums_due_today = "paid" in the basis.'
    ),
    "lapses_pay_nothing": N_(
        "Policies with a surrender_value in the class {subject}, which has lapse rates and "
        "no surrender_share, so that their lapses are paid nothing: {count:,}."
    ),
    "idle_second_life": N_(
        "Annuities with a second life but no reversion or life_status, valued on the first "
        "life alone: {count:,}."
    ),
    "idle_refund": N_(
        "Immediate annuities whose refund of premiums pays nothing, since it covers only "
        "deaths before the annuity starts: {count:,}. Use premiums_and_balance or "
        "death_benefit for a payment on a later death."
    ),
    "spans_disagree": N_(
        "Rows in which {subject} disagree, and the first that is filled was used: {count:,}."
    ),
    "account_claim_timing": N_(
        "Accounts whose claim_timing of end_of_year was ignored, since an account pays at "
        "once on death: {count:,}."
    ),
    "whole_life_end": N_("Rows of whole life whose end_date was ignored: {count:,}."),
    "interest_free_loan": N_(
        "Term policies with a loan_rate of 0, whose sum assured falls evenly to nothing: "
        "{count:,}. Leave the cell empty for a level sum assured."
    ),
    "zero_accounting_rate": N_(
        "Policies with an accounting_rate of 0, whose contractual reserve is not "
        "discounted: {count:,}. Leave the cell empty for the usual rate."
    ),
    "no_expected_rate": N_(
        "Unit-linked policies with no technical rate and no best-estimate interest, whose "
        "best estimate is at 0%: {count:,}."
    ),
}


def count_notices(
    terms: Terms, assumptions: Assumptions, valid: Mask, in_force: Mask
) -> dict[str, int]:
    counted = {}
    for key, rows in _rows(terms, assumptions, in_force):
        if rows.any() and (count := int(np.count_nonzero(rows & valid))):
            counted[key] = count
    return counted


def notice_texts(counts: Mapping[str, int]) -> list[str]:
    """In the order of NOTICES, whatever the order in which they were counted."""
    return [
        _(text, count=counts[key], subject=key.partition("/")[2])
        for name, text in NOTICES.items()
        for key in sorted(counts)
        if key.partition("/")[0] == name
    ]


def _rows(terms: Terms, assumptions: Assumptions, in_force: Mask) -> Iterator[tuple[str, Any]]:
    if assumptions.basis.premiums_due_today == "unpaid" and (new := terms["today"] == 0).any():
        single = terms.is_any("premium_type", PremiumType.single)
        yield "single_premium_due", new & single & in_force & ~terms.is_any("product", *ACCOUNTS)
    if (has_value := terms.changed("surrender_value")).any():
        has_value = has_value & in_force & ~terms.is_any("product", *ACCOUNTS)
        for code, (name, given) in enumerate(assumptions.classes.items()):
            if any(given.lapse) and not given.surrender_share:
                yield f"lapses_pay_nothing/{name}", has_value & (terms["risk_class"] == code)
    yield "idle_second_life", terms.idle_second_lives
    if (refund := terms.changed("refund")).any():
        is_idle = refund & ~terms.is_any("refund", Refund.premiums_and_balance)
        yield (
            "idle_refund",
            is_idle & terms.is_any("product", Product.annuity) & (terms["start"] == 0),
        )
    for span in (terms.start, terms.end, terms.premium_end):
        yield f"spans_disagree/{', '.join(span.columns)}", span.disagrees
    if (at_year_end := terms.is_any("claim_timing", ClaimTiming.end_of_year)).any():
        yield "account_claim_timing", at_year_end & terms.is_any("product", *ACCOUNTS)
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

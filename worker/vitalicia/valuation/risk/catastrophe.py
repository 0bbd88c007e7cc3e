"""The catastrophe shock in yearly steps.

It takes its share of the lives evenly over twelve months, so that survival is not linear in those
policy years. So the share is taken all at once, which leaves survival linear, and the payments of
those months get back the lives that it has not yet reached. Monthly steps need none of this.
"""

from vitalicia.arrays import Floats
from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.numerics.lanes import Lanes, load, repeated, store, total
from vitalicia.valuation.basis.discounting import Interest, discount, discounts, period_discounts
from vitalicia.valuation.basis.survival import spared
from vitalicia.valuation.contracts.legs import END, GUARANTEE
from vitalicia.valuation.contracts.statuses import DEATHS, FIRST
from vitalicia.valuation.measures.best_estimate import share_paid
from vitalicia.valuation.projection.payments import SURVIVES
from vitalicia.valuation.projection.probabilities import Probabilities
from vitalicia.valuation.workspace import Persistency, Workspace
from vitalicia.valuation.years import TWELFTH


@inlined
def take_all_at_once(shocked: Probabilities, work: Workspace, share: float) -> None:
    """Take the whole share at the first anniversaries, as it already is at the later ones."""
    store(shocked.rows[FIRST], 0, (1 - share) * load(work.second_order.rows[FIRST], 0))


@compiled
def add_those_not_yet_taken(
    sums: Floats, work: Workspace, interest: Interest, persistency: Persistency, share: float
) -> None:
    contract, projection = work.contract, work.projection
    to_first_year = 12 * projection.first_year - projection.origin
    for place in range(projection.count):
        payments = projection.payments[place]
        if payments.first or payments.status == GUARANTEE:
            continue
        opening, closing, claims = _exits_and_claims(
            work, contract.statuses[payments.status].parts[0]
        )
        months, period = to_first_year + payments.paid_at, payments.period
        factors = discounts(interest, months, 0)
        if payments.is_paid_at_the_end:
            factors = repeated(discount(interest, contract.dates[END] - projection.origin))
        ratios = period_discounts(interest, months, period if payments.count > 1 else 1, 0)
        value, alive_at, dead_by = repeated(0.0), payments.alive_at, payments.dead_by
        for later in range(0, payments.count * period, period):
            lives = _not_yet_taken(opening, closing, claims, alive_at + later, to_first_year)
            if dead_by != SURVIVES:
                lives = lives - _not_yet_taken(
                    opening, closing, claims, dead_by + later, to_first_year
                )
            value, factors = value + lives * factors, factors * ratios
        paid = share_paid(persistency, work.yearly, FIRST, payments.counts_as, 0)
        paid = paid * work.sums.of[payments.sum_place] * load(projection.multiples, payments.row)
        sums[payments.counts_as] += share * total(value * paid)


@inlined
def _exits_and_claims(work: Workspace, part: int) -> tuple[Lanes, Lanes, Lanes]:
    """A part as the lives at both ends of each year, plus the year's claims on covers.

    The deaths are all the exits, which the catastrophe adds to, less the claims that end a policy.
    """
    rows, none = work.second_order.rows, repeated(0.0)
    opening, closing = load(rows[FIRST], 0), load(rows[FIRST], 1)
    if part == FIRST:
        return opening, closing, none
    own = load(rows[part], 0) - load(rows[part], 1)
    return (opening, closing, own - (opening - closing)) if part == DEATHS else (none, none, own)


@inlined
def _not_yet_taken(
    opening: Lanes, closing: Lanes, claims: Lanes, month: float, to_first_year: float
) -> Lanes:
    """What is left of a part at this month of each year, if a catastrophe is to take every life."""
    left = spared(1.0, (to_first_year + month) * TWELFTH)
    return (opening + month * TWELFTH * (closing - opening) + claims * left * 0.5) * left

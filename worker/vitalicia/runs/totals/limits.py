"""The limits of the method, as far as they apply to a run."""

from collections.abc import Iterator, Sequence

from vitalicia.language import N_, Translated, _
from vitalicia.schemas.basis import Basis, RiskClass

# What a release lacked and later ones have. It still limits the figures that the release stored.
EARLIER_LIMITS = Translated(
    {
        "1.0.0": N_(
            "Version 1.0.0 did not model rates based on matched assets, profit sharing, or the "
            "special accounting provision for funeral business."
        ),
        "1.1.0": N_(
            "Version 1.1.0 did not model profit sharing, the time value of guarantees, a separate "
            "provision for a unit-linked policy's death cover and expenses, or the special "
            "accounting provision for funeral business."
        ),
    }
)


def limits(basis: Basis, classes_in_use: Sequence[RiskClass]) -> Iterator[str]:
    yield _(
        "A policy without `premium` is repriced on its class's tariff, by sex unless that "
        "is unisex."
    )
    yield _(
        "Amounts owed after a death (the rest of a guarantee, unpaid claims) are not "
        "included; enter a survivor's annuity as a single-life policy."
    )
    yield _(
        "Accounts are projected deterministically, and no guarantee on a fund is valued. A "
        "contract counts from its issue date, and not from its signing."
    )
    if basis.covers:
        yield _(
            "A cover that does not end the policy may be claimed again, and `mortality_factor` "
            "multiplies every cover's rate. Rows with a `cover` are separate contracts, each with "
            "its own expenses and retention, and none is ended by another's claim."
        )
    if basis.solvency and any(cover.risk == "mortality" for cover in basis.covers.values()):
        yield _(
            "The capital at risk, and so the minimum capital, leaves out the sums of covers whose "
            "`risk` is mortality, such as accidental death."
        )
    if any(given.profit_sharing for given in classes_in_use):
        yield _(
            "Bonuses follow the market's yield, and not that of the insurer's assets. A last part "
            "of a year earns no bonus, bonuses earn no bonus, lapses do not react to rates, and "
            "two lives share profits only while both are alive."
        )
        if basis.solvency:
            yield _(
                "The shocks hold the value of the bonuses fixed. The relief for their absorbing "
                "losses is not modelled."
            )
    if basis.treaties:
        yield _(
            "A policy cedes one share for the rest of its life. A treaty on risk premiums cedes "
            "the whole sum, and not the sum at risk. Accounts are not ceded."
        )
    if any(given.collective for given in classes_in_use):
        yield _(
            "That negative funeral reserves offset others within a collective class is our "
            "reading of articles 46 and 79 of Real Decreto 2486/1998."
        )

"""The premiums of the rows in force: yearly ones at today's rate and, apart, single ones."""

import numpy as np

from vitalicia.arrays import Floats, Mask
from vitalicia.numerics.records import field_of
from vitalicia.schemas.columns import PremiumType
from vitalicia.valuation.engine import Valued


def premiums_in_force(valued: Valued, in_force: Mask) -> tuple[Floats, Floats]:
    """The yearly and the single premium of each row. A level one counts until its term ends."""
    terms, premiums = valued.terms, valued["contract_premium"]
    today, is_level = terms["today"], terms.is_any("premium_type", PremiumType.level)
    paid_until_start = field_of(valued.basis.products, "lapses_until_start")
    has_ended = np.where(
        terms["premium_end"] >= 0,
        today >= terms["premium_end"],
        paid_until_start.take(terms["product"], mode="clip") & (today >= terms["start"]),
    )
    is_single = terms.is_any("premium_type", PremiumType.single)
    is_yearly = in_force & ~is_single & ~(is_level & has_ended)
    yearly = premiums * is_yearly
    varies = terms.changed("premium_growth") | (terms["premium_profile"] > 0)
    if len(rows := np.flatnonzero(is_yearly & is_level & varies)):
        yearly[rows] *= _multiples_today(valued, rows)
    return yearly, premiums * (in_force & is_single)


def _multiples_today(valued: Valued, rows: np.ndarray) -> Floats:
    """Of the first year's premium."""

    def column(name: str) -> Floats:
        return np.asarray(np.broadcast_to(valued.terms[name], valued.terms.size)[rows])

    years, frozen_after = column("today") // 12, column("stabilised_after_years")
    rises = np.where(frozen_after > 0, np.minimum(years, frozen_after - 1), years)
    profiles = field_of(valued.basis.profiles, "multiples")
    places = np.minimum(years, profiles.shape[1] - 1).astype(np.int64)
    on_profile = profiles[column("premium_profile"), places]
    return np.asarray((1 + column("premium_growth")) ** rises * on_profile)

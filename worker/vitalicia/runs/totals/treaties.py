"""Each treaty's totals, and its adjustment for the reinsurer's default."""

import math

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.numerics.exact_sums import UNIT, add_up_groups, to_amount, to_units
from vitalicia.runs.totals.book_figures import is_in_force
from vitalicia.runs.totals.lines import lines_of
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.closing import Line
from vitalicia.schemas.summary import Reinsurance, Totals, TreatyTotal
from vitalicia.valuation.engine import BASIS_POINT, SHIFTED_RECOVERABLE, Valued

_TREATY = "treaty"
_FIGURES = 4  # rows, ceded reserve, recoverable, and the recoverable times its duration
_LOSS_GIVEN_DEFAULT = 0.5  # Delegated Regulation (EU) 2015/35, article 61


def treaty_sums(valued: Valued) -> dict[str, list[int]]:
    """The `_FIGURES` of each treaty and line of business."""
    if SHIFTED_RECOVERABLE not in valued.names:
        return {}
    is_ceded = is_in_force(valued) & (valued["ceded_share"] > 0)
    places = np.where(is_ceded, valued.terms["treaty"].astype(np.int64), 0) * len(Line)
    recoverable = valued["reinsurance_recoverable"]
    fall = (recoverable - valued[SHIFTED_RECOVERABLE]) / BASIS_POINT
    amounts = np.stack([is_ceded, valued["ceded_reserve"], recoverable, fall])
    count = len(valued.basis.treaties) * len(Line)
    sums = add_up_groups(places + lines_of(valued), count, amounts)
    return {
        "{}/{}/{}".format(_TREATY, *divmod(place, len(Line))): to_units(sums[place])
        for place in range(len(Line), count)
        if sums[place].any()
    }


def _by_line(sums: dict[str, list[int]], number: int) -> list[list[int]]:
    return [sums.get(f"{_TREATY}/{number}/{line.value}", [0] * _FIGURES) for line in Line]


def default_adjustments(sums: dict[str, list[int]], basis: Basis) -> Floats:
    """By treaty and line. A treaty's is never above 0, and each line has its own term of it."""
    adjustments = np.zeros((len(basis.treaties), len(Line)))
    for place, treaty in enumerate(basis.treaties.values()):
        falls = [figures[-1] for figures in _by_line(sums, place + 1)]
        if sum(falls) > 0:
            odds = treaty.default_probability / (1 - treaty.default_probability)
            adjustments[place] -= _LOSS_GIVEN_DEFAULT * odds * np.array([*map(to_amount, falls)])
    return adjustments


def reinsurance(sums: dict[str, list[int]], basis: Basis, totals: Totals) -> Reinsurance | None:
    if not basis.treaties:
        return None
    treaties, adjustments = [], default_adjustments(sums, basis).sum(axis=1).tolist()
    for place, (name, treaty) in enumerate(basis.treaties.items()):
        rows, ceded, recoverable, __ = map(sum, zip(*_by_line(sums, place + 1), strict=True))
        treaties.append(
            TreatyTotal(
                name=name,
                policies=rows // UNIT,
                ceded_reserve=to_amount(ceded),
                recoverable=to_amount(recoverable),
                default_probability=treaty.default_probability,
                default_adjustment=adjustments[place],
                adjusted_recoverable=to_amount(recoverable) + adjustments[place],
            )
        )
    adjusted = totals["reinsurance_recoverable"] + math.fsum(adjustments)
    return Reinsurance(
        treaties=treaties,
        default_adjustment=math.fsum(adjustments),
        adjusted_recoverable=adjusted,
        net_contractual_reserve=totals["contractual_reserve"] - totals["ceded_reserve"],
        net_best_estimate=totals["best_estimate_reserve"] - adjusted,
    )

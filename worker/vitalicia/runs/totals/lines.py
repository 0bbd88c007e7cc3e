"""Which of the supervisor's lines of business a policy is in, and each line's sums."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.numerics.exact_sums import add_up_groups, to_units
from vitalicia.numerics.records import field_of
from vitalicia.runs.totals.book_figures import bonus_balances
from vitalicia.schemas.closing import Line
from vitalicia.schemas.columns import PremiumType, Product
from vitalicia.schemas.results import RESULTS, SHOCKS
from vitalicia.valuation.basis.classes import PackedBasis
from vitalicia.valuation.contracts.terms.defaults import PolicyColumns
from vitalicia.valuation.engine import Valued
from vitalicia.valuation.outcome import BREAKDOWN

LINE, RECOVERABLE = "line", "reinsurance_recoverable"
OPTIONAL = ("discretionary_benefits", RECOVERABLE)
_OWN_LINES = {
    Product.care_annuity: Line.health,
    Product.unit_linked: Line.unit_linked,
    Product.funeral: Line.funeral,
}
_LINES = np.array(
    [[_OWN_LINES.get(p, usual) for usual in (Line.other_life, Line.with_profit)] for p in Product]
)


def shares_profits(columns: PolicyColumns, classes: Any, basis: PackedBasis) -> Any:
    """The rows whose class shares profits, and whose premium is not natural."""
    by_class = field_of(basis.classes, "shares_profits").astype(bool)
    is_natural = columns.is_any("premium_type", PremiumType.natural)
    return by_class.take(classes, mode="clip") & ~is_natural


def line_of(products: Any, with_profit: Any) -> Any:
    return _LINES[products, np.asarray(with_profit, np.int8)]


def lines_of(valued: Valued) -> Integers:
    """Each row's line. A rejected row may be in any."""
    terms = valued.terms
    with_profit = shares_profits(terms, terms["risk_class"], valued.basis)
    return np.broadcast_to(line_of(terms["product"], with_profit), terms.size)


def summed_by_line(amount_names: Sequence[str]) -> list[str]:
    """The outcomes that are added up by line."""
    shocks = [n for n in amount_names if n in RESULTS and RESULTS[n].kind.endswith("shock")]
    optional = [name for name in OPTIONAL if name in amount_names]
    return ["best_estimate_reserve", *BREAKDOWN, *optional, *shocks]


def line_sums(valued: Valued) -> dict[str, list[int]]:
    """For a run with solvency and cash flows: each line's rows, net capital at risk and amounts."""
    if not valued.periods or SHOCKS[0] not in valued.names:
        return {}
    lines = lines_of(valued).astype(np.int64)
    columns = [valued.names.index(name) for name in summed_by_line(valued.amount_names)]
    counts = add_up_groups(lines, len(Line), np.stack([valued.valid, _net_at_risk(valued)]))
    sums = np.concatenate([counts, add_up_groups(lines, len(Line), valued.outcomes, columns)], 1)
    return {f"{LINE}/{line.name}": to_units(sums[line]) for line in Line if sums[line].any()}


def _net_at_risk(valued: Valued) -> Floats:
    """The capital at risk less the reinsurer's: its share of the claim, less the recoverable."""
    gross = valued["capital_at_risk"]
    if "ceded_share" not in valued.names:
        return gross
    claim = gross + valued["best_estimate_reserve"] - bonus_balances(valued)
    ceded = valued["ceded_share"] * claim - valued[RECOVERABLE]
    return np.where(gross > 0, np.maximum(gross - ceded, 0), 0.0)

"""Which of the supervisor's lines of business a policy is in."""

from typing import Any

import numpy as np

from vitalicia.numerics.records import field_of
from vitalicia.schemas.closing import Line
from vitalicia.schemas.columns import PremiumType, Product
from vitalicia.valuation.basis.classes import PackedBasis
from vitalicia.valuation.contracts.terms.defaults import PolicyColumns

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

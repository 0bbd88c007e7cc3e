"""Arithmetic that writes a spreadsheet's formula while it works out the formula's value."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass

_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly each holds together
_OPERATORS: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "+": (_SUM, operator.add),
    "-": (_SUM, operator.sub),
    "*": (_PRODUCT, operator.mul),
    "/": (_PRODUCT, lambda above, below: above / below if below else math.nan),
    "^": (_POWER, math.pow),
}


@dataclass(frozen=True)
class Formula:
    """A formula's text and value. Adding a plain 0 or multiplying by a plain 1 changes neither."""

    text: str
    value: float
    binding: int = _ATOM

    def __add__(self, other: Term) -> Formula:
        return self if other == 0 else _joined(self, "+", other)

    def __radd__(self, other: float) -> Formula:
        return self if other == 0 else _joined(other, "+", self)

    def __sub__(self, other: Term) -> Formula:
        return _joined(self, "-", other)

    def __rsub__(self, other: float) -> Formula:
        return -self if other == 0 else _joined(other, "-", self)

    def __mul__(self, other: Term) -> Formula:
        return self if other == 1 else _joined(self, "*", other)

    def __rmul__(self, other: float) -> Formula:
        return self if other == 1 else _joined(other, "*", self)

    def __truediv__(self, other: Term) -> Formula:
        return _joined(self, "/", other)

    def __rtruediv__(self, other: float) -> Formula:
        return _joined(other, "/", self)

    def __pow__(self, other: Term) -> Formula:
        return _joined(self, "^", other)

    def __neg__(self) -> Formula:
        # A spreadsheet reads -x^2 as (-x)^2, so a power is bracketed too.
        is_plain = self.binding in (_PRODUCT, _ATOM) and "^" not in self.text
        return Formula(f"-{self.text}" if is_plain else f"-({self.text})", -self.value, _SUM)


Term = Formula | float


@dataclass(frozen=True)
class CellRange:
    """Cells one below another."""

    text: str
    values: list[float]


def formula(term: Term) -> Formula:
    return term if isinstance(term, Formula) else Formula(f"{term:.16g}", term)


def _joined(left: Term, sign: str, right: Term) -> Formula:
    (binding, operation), first, second = _OPERATORS[sign], formula(left), formula(right)
    before = first.text if first.binding >= binding else f"({first.text})"
    is_safe = second.binding > binding or (second.binding == binding and sign == "*")
    after = second.text if is_safe else f"({second.text})"
    return Formula(before + sign + after, operation(first.value, second.value), binding)


def _called(name: str, arguments: Iterable[Formula | CellRange], value: float) -> Formula:
    return Formula(f"{name}({','.join(argument.text for argument in arguments)})", value)


def largest(*terms: Term) -> Formula:
    arguments = list(map(formula, terms))
    return _called("MAX", arguments, max(argument.value for argument in arguments))


def smallest(*terms: Formula) -> Formula:
    return _called("MIN", terms, min(term.value for term in terms))


def log(term: Formula) -> Formula:
    return _called("LN", [term], math.log(term.value) if term.value > 0 else math.nan)


def exp(term: Formula) -> Formula:
    return _called("EXP", [term], math.exp(term.value))


def root(term: Formula) -> Formula:
    return _called("SQRT", [term], math.sqrt(term.value))


def normal_below(z: Formula) -> Formula:
    return _called("NORMSDIST", [z], math.erfc(-z.value / math.sqrt(2)) / 2)


def normal_density(z: Formula) -> Formula:
    return exp(-(z * z) / 2) / root(2 * Formula("PI()", math.pi))


def total(span: CellRange) -> Formula:
    return _called("SUM", [span], math.fsum(span.values))


def sum_of_products(first: CellRange, second: CellRange) -> Formula:
    products = map(operator.mul, first.values, second.values)
    return _called("SUMPRODUCT", [first, second], math.fsum(products))


def in_cents(amount: Formula) -> Formula:
    return _called("ROUND", [amount, formula(2)], round(amount.value, 2) + 0.0)


def if_above(left: Formula, right: Term, then: Term, otherwise: Term) -> Formula:
    limit, branches = formula(right), [formula(then), formula(otherwise)]
    test = Formula(f"{left.text}>{limit.text}", left.value > limit.value)
    return _called("IF", [test, *branches], branches[not test.value].value)


def raised(probability: Formula, exponent: Formula) -> Formula:
    """LibreOffice takes a power that is too small to hold for an error, so one near that is cut."""
    power = probability**exponent
    if probability.value == 0 or power.value > 1e-100:
        return power
    return if_above(probability, formula(10) ** (-300 / exponent), power, 0)

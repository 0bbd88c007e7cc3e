"""`quote`: a grid of contracts, priced, as tables."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

from vitalicia.api.in_memory import BasisSource, load_basis, to_date, warn_caller
from vitalicia.errors import InputError
from vitalicia.inputs.basis.basis_warnings import empty_basis_warnings
from vitalicia.inputs.tables.named_tables import find_mortalities, reading_warnings
from vitalicia.language import _, addressing_python, suggest
from vitalicia.quotes import records
from vitalicia.quotes.grid import TERMS
from vitalicia.quotes.prices import Quotation
from vitalicia.schemas.basis import Law
from vitalicia.schemas.columns import COVER_PREFIX, column_named

if TYPE_CHECKING:
    import pandas as pd

TableSource = str | os.PathLike[str] | Mapping[str, Any]
_KINDS = {"age": "count", "age_2": "count", "date": "date"}  # of the terms that are not columns


def quote(
    product: str | Iterable[str],
    tables: TableSource | Iterable[TableSource] = (),
    *,
    classes: str | Iterable[str] = (),
    basis: BasisSource = None,
    base_year: int | None = None,
    **terms: Any,
) -> Quotes:
    """Price a contract on bundled tables, table files, laws, or the `classes` of a basis.

    `terms` are the flags of `vitalicia quote`. Any may be a list or a range, which makes a grid.

    >>> law = {"law": "de_moivre", "omega": 100}
    >>> quotes = quote("annuity", law, age=[60, 80], sex="F", benefit=1, technical_rate=0)
    >>> quotes.prices["pure_premium"].round(6).tolist()
    [19.5, 9.5]
    """
    with addressing_python():
        given = {
            name: _values(name, values)
            for name, values in ({"product": product} | terms).items()
            if values is not None or name == "product"
        }
        named = [
            Law.parse(dict(one), _("the law")) if isinstance(one, Mapping) else os.fspath(one)
            for one in _several(tables)
        ]
        quotation, warnings = priced(given, named, _several(classes), basis, base_year)
    for warning in warnings:
        warn_caller(warning)
    return Quotes(quotation)


class Quotes:
    """A priced grid. Its tables are pandas tables, each worked out when it is first asked for."""

    def __init__(self, quotation: Quotation) -> None:
        self._quotation = quotation

    @cached_property
    def prices(self) -> pd.DataFrame:
        """A row for each cell of the grid."""
        return _frame(records.price_records(self._quotation.prices))

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """A row for each cell and anniversary, with the reserve and the terms that move it."""
        with addressing_python():
            years = self._quotation.through_life()
        return _frame(records.year_records(self._quotation.prices, years))

    @cached_property
    def distribution(self) -> pd.DataFrame:
        """The mean, deviation, percentiles and probability of ruin of each present value."""
        return _frame(records.distribution_records(self._quotation.prices, self._distributions))

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """Every amount that each present value can take, with its probability."""
        return _frame(records.outcome_records(self._quotation.prices, self._distributions))

    @cached_property
    def _distributions(self) -> records.Distributions:
        with addressing_python():
            return self._quotation.every_distribution()


def priced(
    given: dict[str, Sequence[Any]],
    tables: Sequence[str | Law],
    classes: Sequence[str],
    basis: BasisSource,
    base_year: int | None,
) -> tuple[Quotation, list[str]]:
    """The grid of the values `given` for each term, and the warnings about it."""
    assumptions, named = load_basis(basis), find_mortalities(tables, base_year)
    quotation = Quotation(given, assumptions, classes, named)
    warnings = reading_warnings(named)
    warnings += empty_basis_warnings(assumptions, None if isinstance(basis, Mapping) else basis)
    return quotation, [*warnings, *quotation.warnings]


def _several(given: Any) -> list[Any]:
    is_one = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)


def _values(name: str, given: Any) -> Sequence[Any]:
    """A term's values, each of its column's type. None leaves the term out of a contract."""
    if name not in TERMS and not name.startswith(COVER_PREFIX):
        raise InputError(
            _(
                "{name!r} is not a term of a contract; {suggestion}",
                name=name,
                suggestion=suggest(name, TERMS),
            )
        )
    kind = _KINDS.get(name) or column_named(name).kind
    values = given if isinstance(given, range) else _several(given)
    if not values:
        raise InputError(_("`{name}` has no values", name=name))
    if isinstance(values, range) and kind in ("count", "amount", "number", "rate"):
        return values

    def checked(value: Any) -> Any:
        if value is None and name not in ("product", "sex", "age", "birth_date"):
            return None
        if kind == "date":
            return to_date(value)
        if kind in ("text", "choice"):
            if not isinstance(value, str):
                raise InputError(_("`{name}`: {value!r} is not a text", name=name, value=value))
            return str(value)
        if not isinstance(value, Real) or isinstance(value, bool) or not math.isfinite(value):
            raise InputError(_("`{name}`: {value!r} is not a number", name=name, value=value))
        number = float(value)
        if kind == "count" and (number % 1 or abs(number) >= 1e9):
            raise InputError(
                _(
                    "`{name}`: {value!r} is not a whole number of at most nine digits",
                    name=name,
                    value=value,
                )
            )
        return int(number) if kind == "count" else number

    return list(map(checked, values))


def _frame(rows: list[records.Record]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(rows)

"""The start, the end and the premium term, given in years, in months or as a date."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vitalicia.arrays import either
from vitalicia.schemas.columns import PremiumType, Product
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.contracts.terms.defaults import PolicyColumns

# Of the columns that a row fills, the leftmost is used.
_START_COLUMNS = ("deferral_years", "deferral_months", "start_date")
_END_COLUMNS = ("term_years", "term_months", "end_date")
_PREMIUM_END_COLUMNS = ("premium_years", "premium_months", "premium_end_date")


@dataclass(frozen=True)
class Span:
    columns: tuple[str, ...]  # those that the portfolio has
    months: Any  # from issue; where no column gives it, a start is 0 and an end is NaN
    given: Any
    sources: dict[str, Any]  # by column, the rows that take it from there
    disagrees: Any  # rows whose other columns say otherwise


def read_spans(columns: PolicyColumns) -> tuple[Span, Span, Span]:
    start = _span(columns, _START_COLUMNS, 0.0)
    if not start.given.all():
        start = replace(start, months=either(start.given, start.months, 0.0))
    end = _span(columns, _END_COLUMNS, start.months)
    if columns.has("premium_end_date"):
        # Where there is no premium term, systems write the issue date or the end of cover.
        months = _nearest_month(columns, "premium_end_date")
        is_level = columns.is_any("premium_type", PremiumType.level)
        columns.leave_out("premium_end_date", ~is_level & ((months == 0) | (months == end.months)))
    return start, end, _span(columns, _PREMIUM_END_COLUMNS, 0.0)


def leave_out_whole_life_ends(columns: PolicyColumns) -> Any:
    """Ignore the `end_date` of whole life, and return the rows that had one."""
    rows = columns.given("end_date")
    if rows.any():
        rows = rows & columns.is_any("product", Product.whole_life)
        columns.leave_out("end_date", rows)
    return rows


def _span(columns: PolicyColumns, names: tuple[str, str, str], counted_from: Any) -> Span:
    in_years, _, as_date = names
    months: Any = np.float64(np.nan)
    given = disagrees = np.False_
    sources = {}
    for name in names:
        if not (filled := columns.given(name)).any():
            continue
        if name == as_date:
            own = either(filled, _nearest_month(columns, name), np.nan)
        else:
            own = counted_from + (12 if name == in_years else 1) * columns[name]
        sources[name] = filled & ~given if given.any() else filled
        if given.any():
            disagrees = disagrees | (given & filled & (own != months))
            own = either(given, months, own)
        months, given = own, given | filled if given.any() else filled
    return Span(tuple(filter(columns.has, names)), months, given, sources, disagrees)


def _nearest_month(columns: PolicyColumns, name: str) -> Any:
    return np.floor(dates.months_between(columns["issue_date"], columns[name]) + 0.5)

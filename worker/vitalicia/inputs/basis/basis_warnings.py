"""Warnings about a basis that is valid, but perhaps not what was meant."""

import re
from collections.abc import Collection, Iterator
from datetime import date
from difflib import get_close_matches

import numpy as np

from vitalicia.assumptions import Assumptions
from vitalicia.inputs.basis.curves import CurveWithWarning
from vitalicia.inputs.basis.slips import slip_warnings
from vitalicia.language import Rank, _, ranked
from vitalicia.mortality.adjusted import name_in_words
from vitalicia.mortality.table import Table
from vitalicia.schemas.basis import BUILT_IN_CLASSES, Basis
from vitalicia.schemas.columns import Sex

_OLD_AGE = 95
_PERMF2000 = re.compile(r"per[\W_]*(m[\W_]*f|m|f)?[\W_]*2000", re.IGNORECASE)
_LAST_YEAR_OF_PERMF2000 = 2024


def basis_warnings(assumptions: Assumptions, valuation_date: date) -> list[str]:
    dated = [
        _(
            "The curve {name} is dated {as_of}, not the valuation date {valuation_date}.",
            name=curve.name,
            as_of=curve.as_of,
            valuation_date=valuation_date,
        )
        for curve in assumptions.curves
        if curve.as_of not in (None, valuation_date)
    ]
    idle = [
        _("The basis's {key} has no effect without {need}.", key=key, need=need)
        for key, need in _idle(assumptions)
    ]
    of_curves = [
        curve.warning for curve in assumptions.curves if isinstance(curve, CurveWithWarning)
    ]
    return [
        *slip_warnings(assumptions.basis),
        *dated,
        *of_curves,
        *assumptions.file_warnings,
        *_table_warnings(assumptions, valuation_date),
        *idle,
    ]


def empty_basis_warnings(assumptions: Assumptions, file: object) -> list[str]:
    """A failed copy leaves an empty file. `file` is None if no basis file was named."""
    if file is None or assumptions.basis.model_fields_set:
        return []
    warning = _(
        "The basis file {file} is empty, so every figure rests on the built-in defaults.", file=file
    )
    return [ranked(Rank.serious, warning)]


def _idle(assumptions: Assumptions) -> Iterator[tuple[str, str]]:
    basis = assumptions.basis
    margin = basis.risk_margin
    # A stored basis may spell out the neutral decay and floor.
    is_set = margin.cost_of_capital is not None or margin.curve or margin.floor
    if (is_set or margin.decay not in (None, 1)) and not basis.solvency:
        yield "risk_margin", "solvency = true"
    if basis.accounting_curve_from != Basis().accounting_curve_from and not basis.accounting_curve:
        yield "accounting_curve_from", "accounting_curve"
    has_cap = any(c.settings.accounting_rate_cap is not None for c in assumptions.classes.values())
    if basis.accounting_rate_cap_from and not has_cap:
        yield "accounting_rate_cap_from", "accounting_rate_cap"
    for name, given in assumptions.classes.items():
        if (sharing := given.profit_sharing) and sharing.mean_reversion and not sharing.volatility:
            yield f"classes.{name}.profit_sharing.mean_reversion", "volatility"
        # The mass lapse uses both, with or without lapse rates.
        for key in ("surrender_share", "lapse_in_payment") if not basis.solvency else ():
            if np.any(getattr(given, key)) and not given.lapse:
                yield f"classes.{name}.{key}", "lapse"


def _table_warnings(assumptions: Assumptions, valuation_date: date) -> Iterator[str]:
    classes = assumptions.classes.values()
    for name, given in assumptions.classes.items():
        if valuation_date.year > _LAST_YEAR_OF_PERMF2000 and _PERMF2000.search(
            given.first_order.name
        ):
            yield _(
                "The class {name} has {table} as its first-order table, which PER2020 had to "
                "replace by 2024 (Real Decreto 288/2021, first transitional provision). Name it "
                "as the tariff instead.",
                name=name,
                table=name_in_words(given.first_order),
            )
    for table in dict.fromkeys(
        t for c in classes for t in (c.tariff, c.first_order, c.second_order)
    ):
        if isinstance(table, Table) and table.is_unisex:
            yield _(
                "The table {name} has one column of rates, so both sexes share it.",
                name=name_in_words(table),
            )
        if isinstance(table, Table) and table.worsens:
            warning = _(
                "The table {name} has negative lambdas, so mortality worsens each year.",
                name=name_in_words(table),
            )
            yield ranked(Rank.serious, warning)
        if isinstance(table, Table) and (last := table.last_age) < _OLD_AGE:
            born = np.array([valuation_date.year - last])
            if table.rates(Sex.F, born)[0, max(table.first_age, last - 1)] < 0.25:
                warning = _(
                    "The table {name} stops at age {last}; nobody outlives the next year.",
                    name=name_in_words(table),
                    last=last,
                )
                yield ranked(Rank.serious, warning)


def portfolio_warnings(basis: Basis, classes_in_use: Collection[str]) -> list[str]:
    """Warnings about the basis's classes that no valued policy is in."""
    warnings = []
    for name in basis.classes if classes_in_use else ():
        close = get_close_matches(
            name.lower(), [n for n in BUILT_IN_CLASSES if n in classes_in_use], 1, 0.8
        )
        if name not in (*BUILT_IN_CLASSES, *classes_in_use):
            hint = _("; did you mean {close}?", close=close[0]) if close else "."
            warnings.append(
                _("No valued policy is in the basis's class {name}{hint}", name=name, hint=hint)
            )
    return warnings

"""What a cell means given the rest of its row, in an extract that holds every product."""

from datetime import date
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Mask, from_numpy, present, to_numpy
from vitalicia.inputs.parsing import dates, neutral
from vitalicia.language import N_
from vitalicia.schemas.columns import ACCOUNTS, ANNUITIES, PremiumType, Product
from vitalicia.schemas.reading import Layout

Known = dict[str, pa.Array]


class Scope(NamedTuple):
    """The rows whose `column` has one of `values`, or any value if none are listed."""

    column: str
    values: tuple[IntEnum, ...]
    rows: str


_ANNUITY = Scope("product", (Product.annuity,), N_("annuities"))
_PAID_OUT = Scope("product", ANNUITIES, N_("annuities"))
_ACCOUNT = Scope("product", ACCOUNTS, N_("savings and unit_linked"))
_LEVEL = Scope("premium_type", (PremiumType.level,), N_("level premiums"))
_NO_SUM_ASSURED = Scope(
    "product", (*_PAID_OUT.values, Product.pure_endowment), N_("survival cover")
)
APPLIES_TO = {
    "death_benefit": _ANNUITY,
    "death_benefit_profile": _ANNUITY,
    "payment_frequency": _PAID_OUT,
    "account_value": _ACCOUNT,
    "account_fee": _ACCOUNT,
    "loan_rate": Scope("product", (Product.term,), N_("term insurances")),
    "current_premium": _LEVEL,
    "premium_months": _LEVEL,
    "premium_end_date": _LEVEL,
    "premium_profile": _LEVEL,
    "life_status": Scope("sex_2", (), N_("policies on two lives")),
}
DECIDING = ("product", "premium_type", "sex_2")
_NEVER = dates.day_count(date(2150, 1, 1))


def has_value(array: pa.Array) -> Mask:
    """Which cells are neither empty, nor 0, nor a date that stands for never."""
    if pa.types.is_dictionary(array.type):
        return present(array)
    if pa.types.is_date32(array.type):
        return np.asarray(present(array) & (to_numpy(array) < _NEVER))
    return np.asarray(to_numpy(array) != 0)


def applies(name: str, known: Known) -> Mask:
    """The rows in which a column means something."""
    scope = APPLIES_TO.get(name)
    return _within(scope, known) if scope else np.ones(len(known["product"]), np.bool_)


def needs_a_value(name: str, known: Known) -> Mask:
    """The rows in which one of `neutral.MAY_BE_CODED` bears on the figures."""
    if name == "technical_rate":
        return np.asarray(to_numpy(known["product"]) != Product.unit_linked)
    if name == "growth_type":
        return _filled("growth_rate", known)
    if name == "payment_timing":
        return _within(_PAID_OUT, known)
    refunds = to_numpy(known["refund"]) > 0 if "refund" in known else False
    pays_on_death = ~_within(_NO_SUM_ASSURED, known) & ~_within(_ACCOUNT, known)
    return np.asarray(pays_on_death | _filled("death_benefit", known) | refunds)


def gives(name: str, known: Known) -> Mask:
    """The rows that give a term, a deferral or a falling capital, in any of its forms."""
    if name == "term_years":
        return _filled(name, known) | _filled("term_months", known) | _filled("end_date", known)
    if name == "deferral_years":
        later = _filled("start_date", known)
        if later.any():
            later &= to_numpy(known["start_date"]) > to_numpy(known["issue_date"])
        return _filled(name, known) | _filled("deferral_months", known) | later
    rate = present(known[name]) if name in known else False
    return np.asarray(rate | _filled("benefit_profile", known) | _filled("growth_rate", known))


def merged(first: pa.Array, second: pa.Array) -> pa.Array:
    """Two columns that fill different rows, as one."""
    if pa.types.is_dictionary(first.type) and not first.dictionary.equals(second.dictionary):
        first, second = pa.chunked_array([first, second]).unify_dictionaries().chunks
    takes = has_value(second) | ~present(first)
    values = np.where(takes, to_numpy(second), to_numpy(first))
    return _like(first, values, np.where(takes, present(second), present(first)))


def only_in(array: pa.Array, rows: Mask | None) -> pa.Array:
    """A column emptied outside these rows. None stands for every row."""
    if rows is None or not ((filled := present(array)) & ~rows).any():
        return array
    return _like(array, to_numpy(array), filled & rows)


def has_frequency(name: str, known: Known) -> Mask:
    """The rows that have instalments of premiums, or else of an annuity."""
    if name == "payment_frequency":
        return _within(_PAID_OUT, known)
    return np.asarray(to_numpy(known["premium_type"], -1) != PremiumType.single)


def blank_redundant_cells(known: Known, layout: Layout) -> None:
    """Empty the cells that only fill a space, or repeat what the row says elsewhere."""
    if "death_benefit" in known:
        _place_death_benefit(known, layout)
    for name in layout.where_applicable:
        _keep(known, name, applies(name, known))
    if "birth_date_2" in known:
        placeholder = neutral.is_day_zero(to_numpy(known["birth_date_2"]))
        _keep(known, "birth_date_2", ~placeholder | _filled("sex_2", known))
    for age, born in (("issue_age", "birth_date"), ("issue_age_2", "birth_date_2")):
        if age in known and born in known:
            _keep(known, age, ~present(known[born]))


def _place_death_benefit(known: Known, layout: Layout) -> None:
    """Keep `death_benefit` for annuities: on an insurance, the sum assured is `benefit`."""
    capital, insured = known["death_benefit"], ~_within(_NO_SUM_ASSURED, known)
    if layout.columns.get("benefit", "") == layout.columns.get("death_benefit"):
        _keep(known, "benefit", insured)
        _keep(known, "death_benefit", _within(_ANNUITY, known))
        return
    if "death_benefit" in layout.where_applicable:
        lacking = insured & ~_within(_ACCOUNT, known)
        lacking &= ~_filled("benefit", known) & ~_filled("current_benefit", known)
        stand_in = from_numpy(to_numpy(capital), lacking & has_value(capital))
        known["benefit"] = merged(known.get("benefit", stand_in), stand_in)
    for name in known.keys() & {"benefit", "current_benefit"}:
        repeats = insured & (to_numpy(capital) == to_numpy(known[name]))
        _keep(known, "death_benefit", ~repeats)


def _within(scope: Scope, known: Known) -> Mask:
    if not scope.values:
        return _filled(scope.column, known)
    codes = to_numpy(known[scope.column], -1)
    return np.asarray(np.logical_or.reduce([codes == int(value) for value in scope.values]))


def _filled(name: str, known: Known) -> Mask:
    if name in known:
        return has_value(known[name])
    return np.zeros(len(known["product"]), np.bool_)


def _keep(known: Known, name: str, rows: Mask) -> None:
    known[name] = only_in(known[name], rows)


def _like(model: pa.Array, values: np.ndarray, valid: Mask) -> pa.Array:
    if pa.types.is_dictionary(model.type):
        codes = from_numpy(values, valid)
        return pa.DictionaryArray.from_arrays(codes, model.dictionary, safe=False)
    return from_numpy(values, valid, model.type)

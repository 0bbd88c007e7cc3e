"""The basis after each step from A's to B's, and which classes the step changes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from vitalicia.assumptions import (
    Assumptions,
    ClassAssumptions,
    CoverModel,
    same_care,
    same_cover,
    same_curve,
    same_table,
)
from vitalicia.mortality.table import Table
from vitalicia.schemas.basis import Basis

_INTEREST_KEYS = ("accounting_rate_cap_from", "accounting_curve_from")


@dataclass(frozen=True)
class BasisStep:
    assumptions: Assumptions
    changed: set[str]  # the classes that are valued otherwise than before the step
    final: set[str]  # those that are now valued as in B


def basis_steps(a: Assumptions, b: Assumptions) -> Iterator[BasisStep]:
    """A's basis, then the basis after `mortality`, `lapses_and_expenses` and `interest`."""
    basis = a.basis.for_reserves_alone()
    before = Assumptions(basis, a.classes, a.accounting_curve)
    yield BasisStep(before, set(), _alike(before, b))
    for take in (_mortality, _lapses_and_expenses, _interest):
        classes = {
            name: take(given, b.classes[name]) if name in b.classes else given
            for name, given in before.classes.items()
        }
        after = replace(before, classes=classes)
        if take is _interest:
            basis = basis.model_copy(update={key: getattr(b.basis, key) for key in _INTEREST_KEYS})
            after = replace(after, basis=basis, accounting_curve=b.accounting_curve)
        yield BasisStep(after, set(classes) - _alike(before, after), _alike(after, b))
        before = after


def _mortality(given: ClassAssumptions, b: ClassAssumptions) -> ClassAssumptions:
    return replace(
        given,
        first_order=b.first_order,
        second_order=b.second_order,
        care=b.care,
        tariff_care=(given.tariff_care or given.care) if b.care else None,
        covers={
            name: _cover_tables(cover, b.covers.get(name, cover))
            for name, cover in given.covers.items()
        },
    )


def _cover_tables(given: CoverModel, b: CoverModel) -> CoverModel:
    """The cover on B's tables; if they end before it does, the change is `other_basis`."""
    tables = [rates for rates in (b.first_order, b.second_order) if isinstance(rates, Table)]
    if any(given.until_age_on(table) > table.last_age + 1 for table in tables):
        return given
    return replace(given, first_order=b.first_order, second_order=b.second_order)


def _lapses_and_expenses(given: ClassAssumptions, b: ClassAssumptions) -> ClassAssumptions:
    keys = {
        "best_estimate": b.settings.best_estimate.model_copy(update=_discounting(given)),
        "accounting_expense": b.settings.accounting_expense,
    }
    return replace(
        given,
        lapse=b.lapse,
        lapse_in_payment=b.lapse_in_payment,
        surrender_share=b.surrender_share,
        settings=given.settings.model_copy(update=keys),
    )


def _interest(given: ClassAssumptions, b: ClassAssumptions) -> ClassAssumptions:
    keys = {
        "best_estimate": given.settings.best_estimate.model_copy(update=_discounting(b)),
        "accounting_rate_cap": b.settings.accounting_rate_cap,
    }
    settings = given.settings.model_copy(update=keys)
    return replace(given, settings=settings, best_estimate_curve=b.best_estimate_curve)


def _discounting(given: ClassAssumptions) -> dict[str, Any]:
    return {key: getattr(given.settings.best_estimate, key) for key in ("rate", "curve")}


def _alike(one: Assumptions, other: Assumptions) -> set[str]:
    """The classes in which the two bases give every policy the same reserves."""
    is_same_curve = same_curve(one.accounting_curve, other.accounting_curve)
    if not is_same_curve or _general_keys(one.basis) != _general_keys(other.basis):
        return set()
    shared = one.classes.keys() & other.classes.keys()
    return {name for name in shared if _same_class(one.classes[name], other.classes[name])}


def _general_keys(basis: Basis) -> dict[str, Any]:
    """A basis's keys, less those compared by class or by content, or that move no reserve."""
    elsewhere = {"classes", "accounting_curve", "best_estimate", "accounting_rate_cap"}
    elsewhere |= {
        "accounting_expense",
        "solvency",
        "scenarios",
        "risk_margin",
        "covers",
        "treaties",
    }
    return basis.model_dump(exclude=elsewhere)


def _same_class(one: ClassAssumptions, other: ClassAssumptions) -> bool:
    tables = ("tariff", "first_order", "second_order")

    def plain_keys(given: ClassAssumptions) -> dict[str, Any]:
        settings = given.settings.model_dump(exclude={"best_estimate": {"curve"}})
        by_content = dict.fromkeys((*tables, "care", "tariff_care", "best_estimate_curve"))
        # Reserves are gross, so no treaty moves them.
        return (
            vars(given)
            | by_content
            | {"settings": settings, "covers": set(given.covers), "treaty": None}
        )

    return (
        plain_keys(one) == plain_keys(other)
        and all(same_table(getattr(one, name), getattr(other, name)) for name in tables)
        and all(same_cover(cover, other.covers[name]) for name, cover in one.covers.items())
        and same_care(one.care, other.care)
        and same_care(one.tariff_care or one.care, other.tariff_care or other.care)
        and same_curve(one.best_estimate_curve, other.best_estimate_curve)
    )

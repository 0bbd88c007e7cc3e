"""What a contract keeps as it was sold, whatever a later basis says: what its price rests on."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from vitalicia.assumptions import Assumptions, CareModel, ClassAssumptions, Incidence, Mortality
from vitalicia.language import N_, _
from vitalicia.mortality.adjusted import AdjustedTable
from vitalicia.mortality.table import Table
from vitalicia.schemas.basis import ClassSettings

# Settings that a contract's premium depends on, besides its class's tariff and the profiles.
SOLD_ON = ("age_basis", "technical_rate", "loadings", "extra_payment_months")
_OVERRULED = N_(
    "The new basis changes {key}, which contracts keep as sold; {--reprice} applies it."
)


def keep_tariff(new: Assumptions, sold_on: Assumptions) -> tuple[Assumptions, list[str]]:
    """The new basis with the earlier one's tariff, and a warning for each setting overruled."""
    overruled = [key for key in SOLD_ON if getattr(new.basis, key) != getattr(sold_on.basis, key)]
    profiles = new.basis.profiles | sold_on.basis.profiles
    overruled += [f"profiles.{n}" for n, own in new.basis.profiles.items() if own != profiles[n]]
    basis = new.basis.model_copy(update=_sold_on(sold_on.basis) | {"profiles": profiles})
    classes = {}
    for name, given in new.classes.items():
        if (earlier := sold_on.classes.get(name)) is None:
            settings = _sold_on(basis.settings_of(basis.all_classes()[name]))
            classes[name] = replace(given, settings=given.settings.model_copy(update=settings))
            continue
        own = [key for key in _overruled(given, earlier) if key not in overruled]
        overruled += [f"classes.{name}.{key}" for key in own]
        classes[name] = replace(
            given,
            settings=given.settings.model_copy(update=_sold_on(earlier.settings)),
            tariff=earlier.tariff,
            tariff_male_share=earlier.tariff_male_share,
            tariff_care=(earlier.tariff_care or earlier.care) if given.care else None,
        )
    warnings = [_(_OVERRULED, key=key) for key in overruled]
    return replace(new, basis=basis, classes=classes), warnings


def _sold_on(settings: ClassSettings) -> dict[str, Any]:
    return {key: getattr(settings, key) for key in SOLD_ON}


def _overruled(given: ClassAssumptions, earlier: ClassAssumptions) -> Iterator[str]:
    """The keys of a class's tariff that the new basis sets otherwise than they were sold."""
    new, sold = _sold_on(given.settings), _sold_on(earlier.settings)
    yield from (key for key in SOLD_ON if new[key] != sold[key])
    if given.tariff_male_share != earlier.tariff_male_share:
        yield "tariff_male_share"
    if given.tariff is not given.first_order and not same_table(given.tariff, earlier.tariff):
        yield "tariff"
    if given.tariff_care and not same_care(given.tariff_care, earlier.tariff_care or earlier.care):
        yield "tariff_care"


def same_table(one: Mortality, other: Mortality) -> bool:
    if isinstance(one, Table) and isinstance(other, Table):
        first, second = (
            (table.shape, table.base_year, isinstance(table, AdjustedTable) and table.adjustment)
            for table in (one, other)
        )
        return first == second and _same_columns(one, other)
    return one == other


def same_care(one: CareModel | None, other: CareModel | None) -> bool:
    if one is None or other is None or one.mortality_factor != other.mortality_factor:
        return one is other
    if isinstance(one.incidence, Incidence) and isinstance(other.incidence, Incidence):
        return _same_columns(one.incidence, other.incidence)
    return one.incidence == other.incidence


def _same_columns(one: Table | Incidence, other: Table | Incidence) -> bool:
    return all(
        np.array_equal(values, other.columns[name], equal_nan=True)
        for name, values in one.columns.items()
    )

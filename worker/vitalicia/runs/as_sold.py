"""Keeping the tariff on which contracts were sold when a rerun has a new basis."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from vitalicia.assumptions import (
    Assumptions,
    ClassAssumptions,
    CoverModel,
    same_care,
    same_rates,
    same_table,
)
from vitalicia.language import N_, _
from vitalicia.schemas.basis import ClassSettings

# Settings that a contract's premium depends on, besides its class's tariff and the profiles.
SOLD_ON = ("age_basis", "technical_rate", "loadings", "extra_payment_months")
COVER_SOLD_ON = ("tariff", "ends_policy", "until_age")
_OVERRULED = N_(
    "The new basis changes {key}, which contracts keep as sold; {--reprice} applies it."
)


def keep_tariff(new: Assumptions, sold_on: Assumptions) -> tuple[Assumptions, list[str]]:
    """The new basis with the earlier one's tariff, and a warning for each setting overruled."""
    overruled = [key for key in SOLD_ON if getattr(new.basis, key) != getattr(sold_on.basis, key)]
    profiles = new.basis.profiles | sold_on.basis.profiles
    overruled += [f"profiles.{n}" for n, own in new.basis.profiles.items() if own != profiles[n]]
    basis = new.basis.model_copy(update=_sold_on(sold_on.basis) | {"profiles": profiles})
    dropped = {n: keys for n, keys in sold_on.basis.covers.items() if n not in basis.covers}
    basis = basis.model_copy(update={"covers": basis.covers | dropped})
    overruled += [*(f"covers.{name}" for name in dropped), *_overruled_covers(new, sold_on)]
    classes = {}
    for name, given in new.classes.items():
        if (earlier := sold_on.classes.get(name)) is None:
            settings = _sold_on(basis.settings_of(basis.all_classes()[name]))
            covers = next(iter(sold_on.classes.values())).covers
            classes[name] = replace(
                given,
                settings=given.settings.model_copy(update=settings),
                covers=given.covers | {cover: covers[cover] for cover in dropped},
            )
            continue
        own = [key for key in _overruled(given, earlier) if key not in overruled]
        overruled += [f"classes.{name}.{key}" for key in own]
        classes[name] = replace(
            given,
            settings=given.settings.model_copy(update=_sold_on(earlier.settings)),
            tariff=earlier.tariff,
            tariff_male_share=earlier.tariff_male_share,
            tariff_care=(earlier.tariff_care or earlier.care) if given.care else None,
            covers=_covers_as_sold(given.covers, earlier.covers),
        )
    warnings = [_(_OVERRULED, key=key) for key in overruled]
    return replace(new, basis=basis, classes=classes), warnings


def _covers_as_sold(
    new: dict[str, CoverModel], sold: dict[str, CoverModel]
) -> dict[str, CoverModel]:
    """The new covers with the terms that they were sold on, and then any that they leave out."""
    return new | {
        name: replace(new.get(name, cover), **{key: getattr(cover, key) for key in COVER_SOLD_ON})
        for name, cover in sold.items()
    }


def _overruled_covers(new: Assumptions, sold_on: Assumptions) -> Iterator[str]:
    """The keys of covers that are not as sold: the basis's own, where most classes change."""
    shared = [name for name in new.classes if name in sold_on.classes]

    def differs(name: str, cover: str, key: str) -> bool:
        given, sold = new.classes[name].covers[cover], sold_on.classes[name].covers[cover]
        if key != "tariff":
            return bool(getattr(given, key) != getattr(sold, key))
        return given.tariff is not given.first_order and not same_rates(given.tariff, sold.tariff)

    for cover in filter(sold_on.basis.covers.__contains__, new.basis.covers):
        for key in COVER_SOLD_ON:
            changed = [name for name in shared if differs(name, cover, key)]
            places = [""] if 2 * len(changed) > len(shared) else [f"classes.{n}." for n in changed]
            yield from (f"{place}covers.{cover}.{key}" for place in places)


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

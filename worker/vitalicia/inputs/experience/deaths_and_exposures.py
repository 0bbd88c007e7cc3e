"""Deaths, exposures and weights, matched cell by cell."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import product

import numpy as np

from vitalicia.errors import InputError
from vitalicia.inputs.experience.experience_files import Cell, ExperienceFile
from vitalicia.language import _, in_words, option_named
from vitalicia.mortality.fitting.experience import Experience, Group
from vitalicia.storage import Location

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Selection:
    """The ages, years and sex to use; None takes all of them."""

    ages: range | None = None
    years: range | None = None
    sex: str | None = None


def read_experience(
    deaths: Location,
    exposures: Location | None = None,
    weights: Location | None = None,
    *,
    selection: Selection,
    warn: Warn,
) -> list[Experience]:
    """One experience for each sex, over the same ages, with a warning of all that is left out."""
    files = [ExperienceFile(place, warn) for place in (deaths, exposures) if place]
    if files[0].has("exposure") == bool(exposures):
        raise InputError(
            _("{deaths} has its own exposure column: give no second file", deaths=deaths)
            if exposures
            else _(
                "{deaths} has no exposure column: give the file of exposures after it",
                deaths=deaths,
            )
        )
    died, exposed = files[0].figures("deaths"), files[-1].figures("exposure")
    if not (common := died.keys() & exposed.keys()):
        raise InputError(_("no sex, year and age has both deaths and exposure"))
    if np.nansum([died[cell] - exposed[cell] for cell in common]) >= 0:
        raise InputError(
            _("there are as many deaths as years of exposure, or more; are they swapped?")
        )
    if selection.ages is None and files[0].open_ages:
        warn(_("the open age group {open_ages} is left out", open_ages=min(files[0].open_ages)))

    def chosen(name: str, span: range | None) -> list[int | None]:
        first, second = ({getattr(cell, name) for cell in cells} for cells in (died, exposed))
        return _chosen(name, span, first, second, warn)

    ages, years = chosen("age", selection.ages), chosen("year", selection.years)
    all_files = [*files, *([ExperienceFile(weights, warn)] if weights else [])]
    weigh = _Weights(
        [file for file in all_files if file.has("weight") or file not in files], died.keys()
    )
    return [
        _assemble(group, ages, years, died, exposed, weigh, warn)
        for group in _groups({cell.group for cell in common}, selection.sex)
    ]


class _Weights:
    """The product of the files' weights. A file with no ages, say, weighs every age alike."""

    def __init__(self, files: list[ExperienceFile], cells: Collection[Cell]) -> None:
        self._files = []
        for file in files:
            weights = file.figures("weight")
            if any(map(math.isnan, weights.values())):
                raise InputError(
                    _("{name}: a weight is missing; write 0 to leave a cell out", name=file.name)
                )
            if weights.keys().isdisjoint(_as_keyed(cell, weights) for cell in cells):
                raise InputError(
                    _("{name}: no weight matches a sex, year and age of the data", name=file.name)
                )
            self._files.append(weights)

    def of(self, cell: Cell) -> float:
        return math.prod(weights.get(_as_keyed(cell, weights), 1) for weights in self._files)


def _as_keyed(cell: Cell, figures: dict[Cell, float]) -> Cell:
    group, year, age = next(iter(figures), cell)
    return Cell(group and cell.group, year and cell.year, None if age is None else cell.age)


def _groups(present: set[Group | None], sex: str | None) -> list[Group | None]:
    wanted: list[Group] = ["male", "female"] if not sex else ["male" if sex == "M" else "female"]
    if groups := [group for group in wanted if group in present]:
        return list(groups)
    if sex:
        raise InputError(
            _("the data have no {sex} deaths and exposures ({--sex})", sex=in_words(wanted[0]))
        )
    return list(present)


def _chosen(
    name: str, span: range | None, died: set[int], exposed: set[int], warn: Warn
) -> list[int | None]:
    """The consecutive ages or years to use: [None] if the data have no such column."""
    flag = option_named(f"{name}s")
    if None in (both := died & exposed):
        if span:
            raise InputError(
                _(
                    "the data have no {name} column, so {flag} cannot choose any",
                    name=name,
                    flag=flag,
                )
            )
        return [None]
    shared = range(min(both), max(both) + 1)
    if span and (span[0] < shared[0] or span[-1] > shared[-1]):
        raise InputError(
            _(
                "{flag} asks for {start} to {end}, but there are deaths and exposures only for "
                "{first} to {last}",
                flag=flag,
                start=span[0],
                end=span[-1],
                first=shared[0],
                last=shared[-1],
            )
        )
    if not span and any(value not in shared for value in died | exposed):
        warning = _(
            "only {what} {first} to {last} are in both files; the rest is left out",
            what=_("ages") if name == "age" else _("years"),
            first=shared[0],
            last=shared[-1],
        )
        warn(warning)
    return list(span or shared)


def _assemble(
    group: Group | None,
    ages: list[int | None],
    years: list[int | None],
    died: dict[Cell, float],
    exposed: dict[Cell, float],
    weigh: _Weights,
    warn: Warn,
) -> Experience:
    rows, unusable = [], []
    for cell in (Cell(group, year, age) for age, year in product(ages, years)):
        deaths, exposure = died.get(cell, math.nan), exposed.get(cell, math.nan)
        weight = weigh.of(cell)
        if weight and cell not in died and exposure > 0:
            raise InputError(
                _(
                    "{cell} has exposure but no row of deaths; write 0 for none, or NA if it is "
                    "not known",
                    cell=_named(cell),
                )
            )
        usable = deaths >= 0 and exposure > 0
        if weight and not usable and (deaths, exposure) != (0, 0):
            unusable.append(cell)
        rows.append((deaths, exposure, weight) if usable else (0, 0, 0))
    if unusable:
        warning = _(
            "cells left out for lack of deaths or exposure figures: {count:,}, the "
            "first at {unusable}",
            count=len(unusable),
            unusable=_named(unusable[0]),
        )
        warn(warning)
    figures = np.array(rows, dtype=np.float64).T.reshape(3, len(ages), len(years))
    if not (kept := figures[2].any(axis=0)).any():
        raise InputError(_("the chosen ages and years have no exposure with a weight above 0"))
    dated = None if years == [None] else np.array(years)[kept]
    return Experience(group or "unisex", np.array(ages), dated, *figures[:, :, kept])


def _named(cell: Cell) -> str:
    year = " " + _("in {year}", year=cell.year) if cell.year else ""
    return _("age {age}{year}", age=cell.age, year=year) + (
        f" ({in_words(cell.group)})" if cell.group else ""
    )

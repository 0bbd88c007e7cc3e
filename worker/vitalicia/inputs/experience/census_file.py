"""Numbers of lives by sex and age."""

import math
from collections.abc import Callable

import numpy as np

from vitalicia.errors import InputError
from vitalicia.inputs.experience.experience_files import HEADERS, ExperienceFile
from vitalicia.language import _
from vitalicia.mortality.editing.deviation import Census
from vitalicia.schemas.columns import Sex
from vitalicia.storage import Location

_HEADERS = {name: HEADERS[name] for name in ("age", "year", "sex")} | {
    "lives": (
        "lives",
        "count",
        "policies",
        "asegurados",
        "cabezas",
        "pólizas",
        *HEADERS["exposure"],
    )
}


def read_census(location: Location, year: int, warn: Callable[[str], None]) -> Census:
    """The lives have their ages in the calendar `year`."""
    file = ExperienceFile(location, warn, _HEADERS)
    lives = {cell: n for cell, n in file.figures("lives").items() if cell.group != "unisex" and n}
    if len({cell.year for cell in lives}) > 1:
        raise InputError(f"{file.name} has several years; a census is of one")
    if not lives or any(cell.group is None for cell in lives):
        raise InputError(f"{file.name} must count men and women: give it a column sex")
    if any(map(math.isnan, lives.values())):
        raise InputError(f"{file.name}: a number of lives is missing; write 0 for none")
    if file.open_ages:
        warn(_("the open age group {open_ages} is left out", open_ages=min(file.open_ages)))
    sexes = np.array([Sex.M if cell.group == "male" else Sex.F for cell in lives])
    ages, counts = np.array([cell.age for cell in lives]), np.array(list(lives.values()))
    return Census(sexes, ages, year - ages, counts, np.ones_like(counts))

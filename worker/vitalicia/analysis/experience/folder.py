"""A study's folder and its CSV files. Without experience.json it is unfinished."""

from collections.abc import Iterator, Sequence

import numpy as np

from vitalicia.analysis.folder import AnalysisFolder
from vitalicia.arrays import Floats
from vitalicia.mortality.table import SEX_WORDS
from vitalicia.runs.folder import REJECTS, REPORT, WORKBOOK
from vitalicia.runs.store.csv_text import csv_text
from vitalicia.schemas.experience import (
    DeathsCompared,
    Estimate,
    ExperienceGroup,
    ExperienceStudy,
    ExperienceTotals,
    Grouping,
    LapseRate,
)
from vitalicia.storage import Location
from vitalicia.valuation.experience.exposure import DEATHS, EXPOSURE

EXPERIENCE, EXPERIENCE_CSV = "experience.json", "experience.csv"
EXPERIENCE_BY_CLASS = "experience_by_class.csv"
FOR_FITTING, FOR_FITTING_BY_CLASS = "deaths_and_exposures.csv", "deaths_and_exposures_by_class.csv"
_TABLES = (EXPERIENCE_CSV, EXPERIENCE_BY_CLASS, FOR_FITTING, FOR_FITTING_BY_CLASS)

_SUMS = ("exposure", "deaths", "expected_first_order", "expected_second_order")
_ENDS = ("", "_low", "_high")
_COMPARED = [*_SUMS, *(f"ratio_{n}_order{end}" for n in ("first", "second") for end in _ENDS)]
_HEADER = ["by", "group", *_COMPARED, *(f"amount_{name}" for name in _COMPARED)]
_OTHER_LAPSES = ("lapses_in_cut_years", "lapses_not_modelled")
_LAPSES = ["lapses", "lapse_exposure", *(f"lapse_rate{end}" for end in _ENDS), *_OTHER_LAPSES]
_HEADER += _LAPSES
_FITTING_HEADER = ["age", "year", "sex", "deaths", "exposure"]


class ExperienceFolder(AnalysisFolder):
    kind, record, model = "study", EXPERIENCE, ExperienceStudy
    contents, datasets = (EXPERIENCE, REPORT, WORKBOOK, REJECTS, *_TABLES), ()


def write_tables(
    out: Location, study: ExperienceStudy, by_age: Floats, class_names: Sequence[str], years: range
) -> None:
    (out / EXPERIENCE_CSV).write(csv_text([_HEADER, *_group_lines(study.totals, study.by)]))
    lines = ([c.name, *line] for c in study.classes for line in _group_lines(c.totals, c.by))
    (out / EXPERIENCE_BY_CLASS).write(csv_text([["risk_class", *_HEADER], *lines]))
    cells = _age_lines(by_age.sum(axis=(0, 1)), years)
    (out / FOR_FITTING).write(csv_text([_FITTING_HEADER, *cells]))
    lines = (
        [name, *line]
        for name, own in zip(class_names, by_age, strict=True)
        for line in _age_lines(own.sum(axis=0), years)
    )
    (out / FOR_FITTING_BY_CLASS).write(csv_text([["risk_class", *_FITTING_HEADER], *lines]))


def _group_lines(
    totals: ExperienceTotals, by: dict[Grouping, list[ExperienceGroup]]
) -> Iterator[list[object]]:
    yield ["total", "total", *_cells(totals), *_cells(totals.by_amounts), *_lapse_cells(None)]
    for grouping, groups in by.items():
        for group in groups:
            lapses = _lapse_cells(group.lapse)
            yield [grouping, group.name, *_cells(group), *_cells(group.by_amounts), *lapses]


def _lapse_cells(lapse: LapseRate | None) -> list[object]:
    if lapse is None:
        return [""] * len(_LAPSES)
    others = (getattr(lapse, name) for name in _OTHER_LAPSES)
    return [lapse.lapses, lapse.exposure, *_ends(lapse.rate), *others]


def _cells(figures: DeathsCompared) -> list[object]:
    ratios = [*_ends(figures.ratio_first_order), *_ends(figures.ratio_second_order)]
    return [*(getattr(figures, name) for name in _SUMS), *ratios]


def _ends(estimate: Estimate | None) -> list[object]:
    return [estimate.value, estimate.low, estimate.high] if estimate else [""] * 3


def _age_lines(by_sex: Floats, years: range) -> Iterator[list[object]]:
    """Deaths and exposure by age, year and sex. Gaps get zeros, or they would read as unknown."""
    if not (ages := np.flatnonzero(by_sex.any(axis=(0, 2, 3))).tolist()):
        return
    seen = np.flatnonzero(by_sex.any(axis=(0, 1, 3))).tolist()
    for sex, word in SEX_WORDS.items():
        for year in range(seen[0], seen[-1] + 1) if by_sex[sex].any() else ():
            cells = by_sex[sex, :, year][:, [DEATHS, EXPOSURE]].tolist()
            for age in range(ages[0], ages[-1] + 1):
                # Never an exponent, and always a point that cannot be a thousands mark.
                yield [age, years[year], word, *(f"{figure:.12f}" for figure in cells[age])]

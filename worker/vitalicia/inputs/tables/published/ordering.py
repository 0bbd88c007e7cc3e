"""Puts a series' cells in order of age, and resolves its years and select durations."""

import numpy as np

from vitalicia.errors import InputError
from vitalicia.inputs.tables.published import labels
from vitalicia.inputs.tables.published.answers import Answers
from vitalicia.inputs.tables.published.series import Series
from vitalicia.language import _, joined, pgettext
from vitalicia.schemas.basis import MAX_AGE


def ask_about_axes(series: Series, answers: Answers) -> None:
    """Ask whether ages are at issue or attained, and years of birth or not, if it is unclear."""
    source = series.grid.source
    says_which_age = series.has("issue_age") or series.ages_count_from or answers.select_ages
    if series.has("duration") and not says_which_age:
        answers.ask(
            _(
                "{source} is a select table, by age and duration, and does not say which age",
                source=source,
            ),
            _(
                "pass {--select-ages} issue if a row follows one life from its age at issue, or "
                "{--select-ages} attained if all of a row's rates are for the same age"
            ),
        )
    is_generational = any(map(labels.names_generations, series.titles))
    is_unclear = is_generational and not answers.years_are and not _says_births(series)
    if (
        is_unclear
        and _has_years(series)
        and "calendar" not in labels.words_of(" ".join(series.axes))
    ):
        answers.ask(
            _("{source} is a table by generation", source=source),
            _("pass {--years-are} birth or {--years-are} calendar"),
        )


def by_birth_year(series: Series, answers: Answers) -> bool:
    return answers.years_are == "birth" if answers.years_are else _says_births(series)


def in_order(series: Series, answers: Answers) -> Series:
    """The series sorted by year or age at issue and then by age, which must rise one by one."""
    if answers.last_age is not None:
        series = series.where(~(series.ages > answers.last_age))
    filled = np.array([bool(text) for text in series.texts], dtype=bool)
    if not filled.any():
        raise InputError(_("{place} is empty", place=series.place))
    attained = series.cells["issue_age"] + series.cells["duration"]
    placed = ~np.isnan(series.ages) | ~np.isnan(attained)
    series.require(placed | ~filled, _("has no age"))
    grouped = np.isfinite(series.cells["span"]) & (series.cells["span"] > 1)
    series.require(
        ~(grouped & filled),
        _("is for a group of ages; an abridged table cannot be used, only single years of age"),
    )
    needs_every_cell = not (series.is_select or _has_years(series))  # a grid has empty corners
    series = _of_chosen_year(series.where(placed & ~grouped & (filled | needs_every_cell)), answers)
    if series.is_select:
        series = _select(series, answers)
    series = series.where(np.lexsort((series.cells["span"], series.ages, series.runs)))
    # A file may hold both 85+ and the single ages from 85.
    is_last = np.append(np.diff(series.runs) != 0, True)
    series = series.where(np.isfinite(series.cells["span"]) | is_last)
    steps = np.where(np.diff(series.runs, prepend=-1) == 0, np.diff(series.ages, prepend=0), 1)
    if (steps != 1).any():
        at = int((steps != 1).argmax())
        age, step = series.ages[at], steps[at]
        if not step:
            raise series.error(
                at, _("at age {age:g} repeats that age: ages must rise one by one", age=age)
            )
        fault = _(
            "at age {age:g} follows age {before:g}, which leaves a gap, as in an abridged table: "
            "ages must rise one by one",
            age=age,
            before=age - step,
        )
        remedy = [_("{--last-age} ends the table earlier")] if age > 90 else []
        raise series.error(at, joined("; ", [fault, *remedy]))
    return series


def _has_years(series: Series) -> bool:
    """Whether the figures vary by year, and do not just have one year beside each age."""
    years = series.cells["year"]
    repeats = len(set(series.ages.tolist())) < len(series.ages)
    return series.has("year") and repeats and len(set(years.tolist())) > 1


def _says_births(series: Series) -> bool:
    named = any(map(labels.names_generations, series.axes))
    return named or any(map(labels.names_births, [*series.axes, *series.headers, *series.titles]))


def _of_chosen_year(series: Series, answers: Answers) -> Series:
    years = series.cells["year"]
    if answers.year is not None and series.measure != "improvement":
        if answers.year not in years:
            span = _("{first:g} to {last:g}", first=years.min(), last=years.max())
            raise InputError(
                _(
                    "{--year} {year}: the years of {source} are {listed}",
                    year=answers.year,
                    source=series.grid.source,
                    listed=span if series.has("year") else pgettext("years", "none"),
                )
            )
        series = series.where(years == answers.year)
    if _has_years(series):
        if series.is_select:
            raise InputError(
                _(
                    "{source} has select rates by year; choose one with {--year}",
                    source=series.grid.source,
                )
            )
        return series
    if series.has("year") and np.ptp(series.cells["year"]) == 0:
        answers.note(_("The figures are those of {year:g}.", year=series.cells["year"][0]))
    series = series.where()
    series.cells["year"] = np.nan
    return series


def _select(series: Series, answers: Answers) -> Series:
    """The series by age at issue (NaN for ultimate rates) and attained age."""
    if series.has("duration"):
        series = _by_duration(series, answers)
    issued, ages = series.cells["issue_age"], series.ages
    partial = set(issued[issued >= 0].tolist()) - set(issued[issued == ages].tolist())
    return series.where(~np.isin(issued, list(partial)) & ~(issued < 0))


def _by_duration(series: Series, answers: Answers) -> Series:
    series = series.where()
    cells, source = series.cells, series.grid.source
    durations = cells["duration"].copy()
    if not (select := np.isfinite(durations)).any() or durations.min() > 1:
        raise InputError(_("{source}: its durations must begin at 0 or 1", source=source))
    note = _("Duration {duration:g} is the first year after issue.", duration=durations.min())
    answers.note(note)
    durations -= durations.min()
    period = durations[select].max() + 1
    if select.all() and not (series.has("issue_age") and np.isnan(cells["issue_age"]).any()):
        answers.note(_("The last duration gives the ultimate rates."))
        period -= 1
    ultimate = (durations >= period) | (series.has("issue_age") & np.isnan(cells["issue_age"]))
    durations = np.minimum(durations, period)
    stated = "issue" if series.has("issue_age") else series.ages_count_from
    if stated and answers.select_ages not in (None, stated):
        warning = _(
            "By its headers {source} has {said} ages; they are read as you asked.",
            source=source,
            said=pgettext("ages", "issue") if stated == "issue" else pgettext("ages", "attained"),
        )
        answers.warn(warning)
    rows = np.where(np.isnan(cells["issue_age"]), cells["age"], cells["issue_age"])
    if (answers.select_ages or stated) == "attained":
        answers.note(_("Each row's rates are for one attained age."))
        cells["age"], cells["issue_age"] = rows, rows - durations
    else:
        note = _(
            "Each row follows a life from its age at issue; after {period:g} years it is ultimate.",
            period=period,
        )
        answers.note(note)
        # A column of attained ages beside the ages at issue belongs to the ultimate rates.
        listed = ultimate & series.has("issue_age") & ~np.isnan(cells["age"])
        cells["age"], cells["issue_age"] = np.where(listed, cells["age"], rows + durations), rows
    cells["issue_age"][ultimate], cells["duration"], cells["span"] = np.nan, np.nan, 1
    return series.where(cells["age"] < MAX_AGE)

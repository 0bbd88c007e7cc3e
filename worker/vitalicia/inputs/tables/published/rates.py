"""A chosen series as probabilities of death or as survivors, if its labels and values agree."""

import re
from dataclasses import dataclass

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.inputs.tables.published import labels, ordering, plausibility
from vitalicia.inputs.tables.published.answers import Answers
from vitalicia.inputs.tables.published.choosing import FROM_COUNTS, Candidates
from vitalicia.inputs.tables.published.labels import CERTAINTY
from vitalicia.inputs.tables.published.plausibility import HIGHEST_LEVEL, LOWEST_LEVEL
from vitalicia.inputs.tables.published.series import Series
from vitalicia.language import N_, _

SURVIVORS = "survivors"
Q_OR_M = "pass --rates q or --rates m"
_MEANINGS = {
    "q": N_("the probability of death q"),
    "m": N_("the central death rate m, converted by q = m / (1 + m/2)"),
    "p": N_("the probability of survival p, converted by q = 1 - p"),
    SURVIVORS: "survivors",
}
_INE = re.compile(r"\b(?:ine|instituto nacional de estadistica|funciones)\b")


@dataclass(frozen=True)
class Rates:
    """`values` are q, or survivors if `are_survivors`, in the order of the series' cells."""

    series: Series
    values: Floats
    unit: str
    meaning: str
    are_survivors: bool = False


def read_rates(chosen: Series, among: Candidates, answers: Answers) -> Rates | None:
    """None if there is a question to ask."""
    series, asked = ordering.in_order(chosen, answers), len(answers.questions)
    measure = _measure(series, among, answers)
    if measure == SURVIVORS:
        return _survivors(series)
    unit = answers.unit or _unit(series, measure, answers)
    if len(answers.questions) > asked:
        return None
    top = CERTAINTY[unit]
    values = series.numbers(per=top)
    if measure == "m":
        series.require(~(values < 0), _("is negative"))
    else:
        series.require(~((values < 0) | (values > top)), f"is not from 0 to {top} (unit: {unit})")
    q, is_open = values / top, np.isinf(series.cells["span"])
    if measure == "m":
        q = np.where(is_open, 1, np.minimum(1, q / (1 + q / 2)))
        answers.warn(
            _("The figures are central death rates, converted by q = m / (1 + m/2).")
            + (" " + _("If they are q already, pass --rates q.")) * (not answers.rates)
        )
    elif measure == "p":
        q = np.round(1 - q, 15)
    elif not answers.rates:
        _check_against_survivors(series, q, among, answers)
    if is_open.any():
        age = series.ages[is_open].max()
        answers.note(_("The open group is taken as age {age:g}.", age=age))
        if (q[is_open] < 1).any():
            answers.warn(
                _("The open group's q is below 1; it applies at age {age:g} alone.", age=age)
            )
    return Rates(series, q, unit, _(_MEANINGS[measure]))


def _survivors(series: Series) -> Rates:
    alive = series.numbers()
    series.require(~(alive < 0), _("is negative"))
    q = _implied_q(series, alive)
    series.require(~np.roll(q < 0, 1), "rises, which survivors cannot; for rates, pass --rates")
    if not series.has("year") and not series.is_select:
        return Rates(series, alive, SURVIVORS, SURVIVORS, are_survivors=True)
    return Rates(series, q, SURVIVORS, _("survivors, converted to q"))


def _implied_q(series: Series, alive: Floats) -> Floats:
    """Within each year's column, or from select survivors on to the ultimate ones; 1 at the end."""
    runs = np.nan_to_num(series.cells["issue_age" if series.is_select else "year"], nan=-1).tolist()
    listed = dict(zip(zip(runs, series.ages.tolist(), strict=True), alive.tolist(), strict=True))
    later = np.array([listed.get((run, x + 1), listed.get((-1, x + 1), 0)) for run, x in listed])
    return np.asarray(1 - np.divide(later, alive, out=np.zeros_like(alive), where=alive > 0))


def _measure(series: Series, among: Candidates, answers: Answers) -> str:
    values, named = series.numbers(), series.measure
    place = f"{series.grid.source}: {series.shown}"
    if answers.unit == SURVIVORS:
        return SURVIVORS
    if answers.rates:
        if named in ("q", "m", "p", SURVIVORS) and named != answers.rates:
            answers.warn(
                _(
                    "{place} is not named as {rates}, but is read so, as you asked.",
                    place=place,
                    rates=answers.rates,
                )
            )
        return answers.rates
    if named == SURVIVORS and answers.unit:
        answers.ask(
            f"{place} is named as survivors, which have no --unit", "for rates, pass --rates"
        )
    if named == SURVIVORS or (
        named is None and not answers.unit and plausibility.looks_like_survivors(series, values)
    ):
        return SURVIVORS
    closes = np.nanmax(values) in CERTAINTY.values()
    choices = "--rates q (probability of death), m (central death rate) or p (of survival)"
    if named is None and not answers.unit and plausibility.looks_like_counts(series, values):
        answers.ask(f"{place} seems to count people", f"{FROM_COUNTS}; for rates, pass --unit")
    elif named in ("other", "improvement"):
        answers.ask(f"{place} is named as something other than mortality", f"pass {choices}")
    elif named != "p" and plausibility.trend_by_age(series) < (0.99 if named else 1.2):
        answers.ask(
            f"{place} is level or falls with age, unlike mortality",
            f"pass {choices}, or --unit survivors; for an improvement scale, --base-table",
        )
    elif named is None and np.isinf(series.cells["span"]).any() and not closes:
        answers.ask(f"{place} is not certain death in its open age group, as q would be", Q_OR_M)
    elif named == "m" and closes and not series.has("year"):
        answers.ask(f"{place} is named as a central rate, but ends at certainty, as q does", Q_OR_M)
    elif named == "rate":
        # Only a probability closes a table at certainty. INE's "tasa de mortalidad" is central.
        if closes:
            return "q"
        said = labels.spelt(" ".join([*series.titles, *series.grid.headers]))
        if _INE.search(said) or "esperanza de vida" in said or among.beside(series, "q"):
            return "m"
        answers.ask(f"{place} may be the probability of death or the central death rate", Q_OR_M)
    return named if named in ("m", "p") else "q"


def _unit(series: Series, measure: str, answers: Answers) -> str:
    """From the cells' signs, or from the labels and the level of the rates together."""
    for sign, unit in ("‰", "per-mille"), ("%", "percent"):
        if any(text.endswith(sign) for text in series.texts):
            return unit
    values = series.numbers()
    most, first = np.nanmax(values), values[~np.isnan(values)][0]
    if measure == "p":
        return next((unit for unit, top in CERTAINTY.items() if most <= top), "probability")
    level = plausibility.level_of(series.ages, values)
    closes = most == 1 and first < 0.5
    found = None
    if level < HIGHEST_LEVEL or closes:
        found = "probability"
    elif most > 1 and (level > 300 or most > 100) and level < 1000 * HIGHEST_LEVEL:
        found = "per-mille"
    elif most == 100:
        found = "percent"
    own = [labels.unit_of(text) for text in (*reversed(series.headers), *series.labels)]
    # A title may speak of a radix of 100,000, or of 100% of some table.
    titled = [labels.unit_of(title) for title in reversed(series.titles)]
    for said in filter(None, own + titled):
        if LOWEST_LEVEL < level / CERTAINTY[said] < HIGHEST_LEVEL and not closes:
            return said
        if said in own:
            found = None
            break
    if found is None:
        answers.ask(
            f"{series.grid.source}: {series.shown} ({first:g} at its first age) could be in more "
            "than one unit",
            f"pass --unit {', '.join(CERTAINTY)} or survivors",
        )
    return found or "probability"


def _check_against_survivors(
    series: Series, q: Floats, among: Candidates, answers: Answers
) -> None:
    """Survivors printed beside the rates show whether those are q."""
    if len(beside := among.beside(series, SURVIVORS)) != 1 or series.is_select:
        return
    try:
        other = ordering.in_order(beside[0], answers)
        alive = other.numbers()
    except InputError:
        return
    if len(alive) != len(q):
        return
    implied = _implied_q(other, alive)
    # Only where rounding cannot matter, and m and q are far enough apart.
    telling = (implied > 0.08) & (implied < 0.9) & (alive > np.nanmax(alive) / 100) & (q > 0)
    if telling.sum() > 2 and abs(np.median(q[telling] / implied[telling]) - 1) > 0.03:
        answers.ask(
            f"{series.grid.source}: {series.shown} is not the q that {other.shown} implies",
            "pass --rates q to take it as it stands, --rates m if it is a central rate, or "
            "--unit survivors to use the survivors",
        )

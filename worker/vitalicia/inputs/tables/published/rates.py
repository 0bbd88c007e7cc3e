"""A chosen series as probabilities of death or as survivors, if its labels and values agree."""

import re
from dataclasses import dataclass

import numpy as np

from vitalicia.arrays import Floats, Mask
from vitalicia.errors import InputError
from vitalicia.inputs.tables.published import labels, ordering
from vitalicia.inputs.tables.published.answers import Answers
from vitalicia.inputs.tables.published.choosing import FROM_COUNTS, Candidates
from vitalicia.inputs.tables.published.labels import FULL_SCALE
from vitalicia.inputs.tables.published.series import (
    HIGHEST_LEVEL,
    LOWEST_LEVEL,
    ULTIMATE,
    Series,
    falls_at_old_ages,
    is_human,
    level_of,
    looks_like_counts,
    looks_like_survivors,
    trend_by_age,
)
from vitalicia.language import N_, _

SURVIVORS = "survivors"
_Q_OR_M = N_("pass {--rates} q or {--rates} m")
_CHOICES = N_("{--rates} q (probability of death), m (central death rate) or p (of survival)")
_TEXTBOOK_ROWS = 15  # a table with fewer is an exercise, whose rates may have any level
_MEANINGS = {
    "q": N_("the probability of death q"),
    "m": N_("the central death rate m, converted by q = m / (1 + m/2)"),
    "p": N_("the probability of survival p, converted by q = 1 - p"),
}
_INE = re.compile(r"\b(?:ine|instituto nacional de estadistica|funciones)\b")


@dataclass(frozen=True)
class Rates:
    """A series as q, or as survivors if `are_survivors`, in the order of its cells."""

    series: Series
    values: Floats
    unit: str
    meaning: str
    are_survivors: bool = False


def read_rates(chosen: Series, candidates: Candidates, answers: Answers) -> Rates | None:
    """The series as q or as survivors, or None after asking what its figures are."""
    series, asked = ordering.in_order(chosen, answers), len(answers.questions)
    measure = _measure(series, candidates, answers)
    if measure == SURVIVORS:
        return _survivors(series, answers)
    unit = answers.unit or _unit(series, measure, answers)
    if len(answers.questions) > asked:
        return None
    top = FULL_SCALE[unit]
    values = series.numbers(per=top)
    if measure == "m":
        series.require(~(values < 0), _("is negative"))
    else:
        series.require(
            ~((values < 0) | (values > top)),
            _("is not from 0 to {top} (unit: {unit})", top=top, unit=unit),
        )
    q, is_open = values / top, np.isinf(series.cells["span"])
    if measure == "m":
        q = np.where(is_open, 1, np.minimum(1, q / (1 + q / 2)))
        answers.warn(
            _("The figures are central death rates, converted by q = m / (1 + m/2).")
            + (" " + _("If they are q already, pass {--rates} q.")) * (not answers.rates)
        )
    elif measure == "p":
        q = np.round(1 - q, 15)
        if not answers.rates and not _could_be_survival(series, values, q):
            answers.ask(
                _(
                    "{place} is named as the probability of survival, but its values are unlike "
                    "one",
                    place=series.place,
                ),
                _("pass {choices}, or {--unit} survivors", choices=_(_CHOICES)),
            )
            return None
    elif not answers.rates:
        _check_against_survivors(series, q, candidates, answers)
    if is_open.any():
        age = series.ages[is_open].max()
        answers.note(_("The open group is taken as age {age:g}.", age=age))
        if (q[is_open] < 1).any():
            warning = _("The open group's q is below 1; it applies at age {age:g} alone.", age=age)
            answers.warn(warning)
    covered = _covered(series, q, values, answers)
    series, q = series.where(covered), q[covered]
    _check_level(series, q, answers)
    return Rates(series, q, unit, _(_MEANINGS[measure]))


def _survivors(series: Series, answers: Answers) -> Rates | None:
    alive = series.numbers()
    series.require(~(alive < 0), _("is negative"))
    covered = _covered(series, _implied_q(series, alive), alive, answers)
    series, alive = series.where(covered), alive[covered]
    q = _implied_q(series, alive)
    revives = (alive > 0) & np.roll(alive == 0, 1) & (np.diff(series.runs, prepend=np.nan) == 0)
    rises = np.roll(q < 0, 1) | revives
    series.require(~rises, _("rises, which survivors cannot; for rates, pass {--rates}"))
    if not answers.unit and _are_rather_p(series, alive, q):
        answers.ask(
            _(
                "{place} starts from no radix, and falls too slowly for survivors",
                place=series.place,
            ),
            _("pass {--rates} p for probabilities of survival, or {--unit} survivors"),
        )
        return None
    _check_level(series, q, answers)
    if not series.has("year") and not series.is_select:
        return Rates(series, alive, SURVIVORS, _("survivors"), are_survivors=True)
    return Rates(series, q, SURVIVORS, _("survivors, converted to q"))


def _covered(series: Series, q: Floats, values: Floats, answers: Answers) -> Mask:
    """The cells of the ages that the table covers.

    Before a generation's first age, publishers print no survivors, which reads as a q of 1.
    """
    covered, runs = np.ones(len(q), dtype=bool), series.runs
    for run in np.unique(runs):
        own = np.flatnonzero(runs == run)
        is_living = q[own] < 1
        # At the oldest ages at issue, every select rate may truly be 1.
        is_filler = not values[own].any() or (len(own) > 2 and not series.is_select)
        first = int(is_living.argmax()) if is_living.any() else len(own) * is_filler
        # Select rates are of no use without those of the first year.
        covered[own[: len(own) if first and series.is_select and run != ULTIMATE else first]] = (
            False
        )
    if not covered.any():
        raise InputError(_("{place} leaves nobody alive at any age", place=series.place))
    if count := int(np.count_nonzero(~covered & ~np.isnan(values))):
        warning = _(
            "{source}: {shown} has nobody alive at its first ages. They are taken for ages "
            "that the table does not cover, and are left out (cells: {count:,}).",
            source=series.grid.source,
            shown=series.shown,
            count=count,
        )
        answers.warn(warning)
    return covered


def _could_be_survival(series: Series, values: Floats, q: Floats) -> bool:
    """Whether values labelled p fall with age, stay near 1 and start from no radix."""
    if trend_by_age(series.where(values > 0)) > 1:
        return False
    from_radix = q[0] == 0 and looks_like_survivors(series, values)
    return not from_radix and level_of(series.ages, q * (q < 1)) < HIGHEST_LEVEL


def _are_rather_p(series: Series, values: Floats, q: Floats) -> bool:
    """Whether values labelled as survivors are p, which would give a tenth of the mortality."""
    most = np.nanmax(values)
    top = next((top for top in FULL_SCALE.values() if most <= top), most)
    if most == top or level_of(series.ages, q * (q < 1)) > 0.15:
        return False
    return is_human(series.ages, 1 - values / top)


def _check_level(series: Series, q: Floats, answers: Answers) -> None:
    """Warn if the result is unlike human mortality, whatever the labels and flags said."""
    if len(q) >= _TEXTBOOK_ROWS and not is_human(series.ages, q * (q < 1)):
        warning = _(
            "{place}, as it is read, gives {level:,.3g} times the mortality of PASEM2010's men; "
            "check {--rates} and {--unit}.",
            place=series.place,
            level=level_of(series.ages, q * (q < 1)),
        )
        answers.warn(warning)
    starts = np.flatnonzero(np.diff(series.runs, prepend=np.nan)[:-1] != 0)
    if ((q[starts] == 0) & (q[starts + 1] == 0)).any():
        warning = _("{place} gives q = 0 at its first ages, and that is kept.", place=series.place)
        answers.warn(warning)


def _implied_q(series: Series, alive: Floats) -> Floats:
    """The q that survivors imply, from each age to the next of its run; 1 at the last age."""
    runs = series.runs.tolist()
    listed = dict(zip(zip(runs, series.ages.tolist(), strict=True), alive.tolist(), strict=True))
    later = np.array(
        [listed.get((run, x + 1), listed.get((ULTIMATE, x + 1), 0)) for run, x in listed]
    )
    return np.asarray(1 - np.divide(later, alive, out=np.zeros_like(alive), where=alive > 0))


def _measure(series: Series, candidates: Candidates, answers: Answers) -> str:
    values, named = series.numbers(), series.measure
    if answers.unit == SURVIVORS:
        return SURVIVORS
    if answers.rates:
        if named in ("q", "m", "p", SURVIVORS) and named != answers.rates:
            warning = _(
                "{place} is not named as {rates}, but is read so, as you asked.",
                place=series.place,
                rates=answers.rates,
            )
            answers.warn(warning)
        return answers.rates
    if named == SURVIVORS and answers.unit:
        answers.ask(
            _("{place} is named as survivors, which have no {--unit}", place=series.place),
            _("for rates, pass {--rates}"),
        )
    if named == SURVIVORS or (
        named is None and not answers.unit and looks_like_survivors(series, values)
    ):
        return SURVIVORS
    closes = np.nanmax(values) in FULL_SCALE.values()
    if named is None and not answers.unit and looks_like_counts(series, values):
        answers.ask(
            _("{place} seems to count people", place=series.place),
            _("{from_counts}; for rates, pass {--unit}", from_counts=_(FROM_COUNTS)),
        )
    elif named in ("other", "improvement"):
        answers.ask(
            _("{place} is named as something other than mortality", place=series.place),
            _("pass {choices}", choices=_(_CHOICES)),
        )
    elif named != "p" and (
        trend_by_age(series) < (0.99 if named else 1.2) or falls_at_old_ages(series, values)
    ):
        answers.ask(
            _("{place} is level or falls with age, unlike mortality", place=series.place),
            _(
                "pass {choices}, or {--unit} survivors; for an improvement scale, {--base-table}",
                choices=_(_CHOICES),
            ),
        )
    elif named is None and np.isinf(series.cells["span"]).any() and not closes:
        answers.ask(
            _(
                "{place} is not certain death in its open age group, as q would be",
                place=series.place,
            ),
            _(_Q_OR_M),
        )
    elif named == "m" and closes and not series.has("year"):
        answers.ask(
            _(
                "{place} is named as a central rate, but ends at certainty, as q does",
                place=series.place,
            ),
            _(_Q_OR_M),
        )
    elif named == "rate":
        # Only a probability closes a table at certainty. INE's "tasa de mortalidad" is central.
        if closes:
            return "q"
        titles = labels.words_of(" ".join([*series.titles, *series.grid.headers]))
        if _INE.search(titles) or "esperanza de vida" in titles or candidates.beside(series, "q"):
            return "m"
        answers.ask(
            _(
                "{place} may be the probability of death or the central death rate",
                place=series.place,
            ),
            _(_Q_OR_M),
        )
    return named if named in ("m", "p") else "q"


def _unit(series: Series, measure: str, answers: Answers) -> str:
    """The unit that the cells' signs show, or on which the labels and the rates' level agree."""
    for sign, unit in ("‰", "per-mille"), ("%", "percent"):
        if any(text.endswith(sign) for text in series.texts):
            level = level_of(series.ages, series.numbers())
            if (
                measure != "p"
                and level > _highest_level(unit)
                and len(series.cells) >= _TEXTBOOK_ROWS
            ):
                answers.ask(
                    _(
                        "{source}: with its {sign} signs, {shown} is {level:,.0f} times the usual "
                        "mortality",
                        source=series.grid.source,
                        sign=sign,
                        shown=series.shown,
                        level=level,
                    ),
                    _("correct the signs, or confirm them with {--unit} {unit}", unit=unit),
                )
            return unit
    values = series.numbers()
    most, first = np.nanmax(values), values[~np.isnan(values)][0]
    if measure == "p":
        return next((unit for unit, top in FULL_SCALE.items() if most <= top), "probability")
    level = level_of(series.ages, values)
    closes = most == 1 and first < 0.5
    by_level = None
    if level < HIGHEST_LEVEL or closes:
        by_level = "probability"
    elif most > 1 and (level > 300 or most > 100) and level < 1000 * HIGHEST_LEVEL:
        by_level = "per-mille"
    elif most == 100:
        by_level = "percent"
    own = [labels.unit_of(text) for text in (*reversed(series.headers), *series.labels)]
    # A title may speak of a radix of 100,000, or of 100% of some table.
    titled = [labels.unit_of(title) for title in reversed(series.titles)]
    for stated in filter(None, own + titled):
        highest = HIGHEST_LEVEL if most == FULL_SCALE[stated] else _highest_level(stated)
        if LOWEST_LEVEL < level / FULL_SCALE[stated] < highest and not closes:
            return stated
        if stated in own:
            by_level = None
            break
    if by_level is None:
        answers.ask(
            _(
                "{place} ({first:g} at its first age) could be in more than one unit",
                place=series.place,
                first=first,
            ),
            _("pass {--unit} {units} or survivors", units=", ".join(FULL_SCALE)),
        )
    return by_level or "probability"


def _highest_level(unit: str) -> float:
    """The most times PASEM2010 that is believed: per mille labelled % is only ten times off."""
    return 3 if unit == "percent" else HIGHEST_LEVEL


def _check_against_survivors(
    series: Series, q: Floats, candidates: Candidates, answers: Answers
) -> None:
    """Ask if survivors beside the rates imply another q."""
    if len(beside := candidates.beside(series, SURVIVORS)) != 1 or series.is_select:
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
    comparable = (implied > 0.08) & (implied < 0.9) & (alive > np.nanmax(alive) / 100) & (q > 0)
    if comparable.sum() > 2 and abs(np.median(q[comparable] / implied[comparable]) - 1) > 0.03:
        answers.ask(
            _("{place} is not the q that {shown} implies", place=series.place, shown=other.shown),
            _(
                "pass {--rates} q to take it as it stands, {--rates} m if it is a central rate, or "
                "{--unit} survivors to use the survivors"
            ),
        )

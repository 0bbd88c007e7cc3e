"""Improvement factors in any publisher's convention, as the λ of q · exp(−λ·t)."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.inputs.tables.published import labels, ordering
from vitalicia.inputs.tables.published.answers import Answers
from vitalicia.inputs.tables.published.series import Series
from vitalicia.language import _

CONVENTIONS: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "lambda": ("q·exp(-f·t)", lambda f: f),
    "trend": ("q·exp(f·t)", lambda f: 0 - f),
    "reduction": ("q·(1 - f)^t", lambda f: 0 - np.log1p(-f)),
    "change": ("q·(1 + f)^t", lambda f: 0 - np.log1p(f)),
    "multiplier": ("q·f^t", lambda f: 0 - np.log(f)),
}
_NAMED = {
    "lambda": re.compile(r"\b(?:λ[xy]?|lambda[xy]?|fac|factor(?:es)?|mejoras?)\b"),
    "reduction": re.compile(r"\b(?:aa[xy]?|scale|reduction)\b"),
}
LARGEST_LAMBDA = 0.25


@dataclass(frozen=True)
class Factors:
    series: Series
    lambdas: Floats
    meaning: str


def read_factors(chosen: Series, answers: Answers) -> Factors | None:
    """The series as improvement factors λ, or None after asking what its figures mean."""
    series, asked = ordering.in_order(chosen, answers), len(answers.questions)
    place = _(
        "{source}: the improvement factors {shown}", source=series.grid.source, shown=series.shown
    )
    values = series.numbers()
    has_signs = any(text.endswith(("%", "‰")) for text in series.texts)
    says_percent = any(
        labels.unit_of(text) == "percent" for text in (*series.headers, *series.titles)
    )
    unit = answers.improvement_unit or ("percent" if says_percent else None)
    if unit == "percent":
        values = series.numbers(per=100) / 100
    typical = float(np.median(nonzero)) if len(nonzero := values[np.abs(values) > 0]) else 0
    convention = answers.improvement or _convention(series, typical, place, answers)
    size = abs(typical - (convention == "multiplier"))
    could_multiply = not answers.improvement and 0.9 < typical <= 1
    if (
        not answers.improvement_unit
        and not has_signs
        and (size > 0.1 or (says_percent and 0 < size < 5e-4))
    ):
        remedy = (
            _(
                "pass {--improvement-unit} percent or fraction, or {--improvement} multiplier if "
                "q is multiplied by them"
            )
            if could_multiply
            else _("pass {--improvement-unit} percent or fraction")
        )
        answers.ask(_("{place} are about {size:g} a year", place=place, size=typical), remedy)
    if len(answers.questions) > asked:
        return None
    formula, as_lambda = CONVENTIONS[convention]
    with np.errstate(all="ignore"):
        lambdas = as_lambda(values)
    is_yearly = np.isnan(values) | (np.abs(lambdas) < LARGEST_LAMBDA)
    series.require(
        is_yearly,
        _("is not a yearly factor of {formula}; see {--improvement}", formula=formula),
    )
    if np.nansum(lambdas) < 0:
        warning = _(
            "{place}, read as {formula}, make mortality worsen with time.",
            place=place,
            formula=formula,
        )
        answers.warn(warning)
    return Factors(series, lambdas, _("the improvement factors f of {formula}", formula=formula))


def _convention(series: Series, typical: float, place: str, answers: Answers) -> str:
    texts = [labels.words_of(text) for text in reversed([*series.titles, *series.headers])]
    named = (name for text in texts for name, words in _NAMED.items() if words.search(text))
    convention = next(named, None)
    choices = ", ".join(
        _("{name} for {formula}", name=name, formula=formula)
        for name, (formula, __) in CONVENTIONS.items()
    )
    if typical < 0:
        answers.ask(
            _(
                "{place} are negative, which as λ would make mortality worsen every year",
                place=place,
            ),
            _(
                "say how they apply after t years with {--improvement}: {choices}; or none to "
                "leave them out",
                choices=choices,
            ),
        )
    elif convention is None:
        warning = _(
            "{place} do not name their formula, and are read as q·exp(-f·t); for q·(1 - f)^t pass "
            "{--improvement} reduction.",
            place=place,
        )
        answers.warn(warning)
    return convention or "lambda"

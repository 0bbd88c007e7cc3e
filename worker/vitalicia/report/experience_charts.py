"""The charts of an experience study: actual against expected, and lapse rates."""

from collections.abc import Sequence

from vitalicia.charts import BLUE, ORANGE, Axis, Chart, Intervals, Line, figure
from vitalicia.charts.svg import MUTED
from vitalicia.language import N_, Translated, _, localised, percent_sign
from vitalicia.report.formats import group_title
from vitalicia.schemas.experience import ClassExperience, Estimate, ExperienceGroup, Grouping

GROUPING_TITLES: Translated[Grouping] = Translated(
    {
        "risk_class": N_("Class"),
        "sex": N_("Sex"),
        "age_band": N_("Age"),
        "calendar_year": N_("Calendar year"),
        "policy_year": N_("Policy year"),
    }
)
_RATIO_TITLES: Translated[Grouping] = Translated(
    {
        "age_band": N_("Actual over expected, by age"),
        "calendar_year": N_("Actual over expected, by calendar year"),
        "policy_year": N_("Actual over expected, by policy year"),
    }
)
_PERCENT = Axis(
    format=lambda value: (
        localised(round(100 * value, 1), "z,.12g").replace("-", "−") + percent_sign()
    )
)

Placed = Sequence[tuple[float, Estimate | None]]


def group_name(grouping: Grouping, name: str) -> str:
    return group_title(grouping, name) if grouping in ("sex", "age_band") else name


def class_figure(found: ClassExperience) -> str:
    charts = [_ratios(grouping, found.by[grouping]) for grouping in _RATIO_TITLES]
    if any(group.lapse and group.lapse.lapses for group in found.by["policy_year"]):
        charts.append(_lapse_rates(found))
    return figure(charts, columns=2, width=400, height=260)


def _ratios(grouping: Grouping, groups: Sequence[ExperienceGroup]) -> Chart:
    axis = Axis(GROUPING_TITLES[grouping], whole=True)
    if grouping == "age_band":
        axis = Axis(_("First age of the band"), categories=[g.name.split("-")[0] for g in groups])
    elif len(groups) < 3:
        axis = Axis(axis.label, categories=[group.name for group in groups])
    xs = [n if axis.categories else int(group.name) for n, group in enumerate(groups)]
    first = [(x - 0.15, group.ratio_first_order) for x, group in zip(xs, groups, strict=True)]
    second = [(x + 0.15, group.ratio_second_order) for x, group in zip(xs, groups, strict=True)]
    ceiling = _ceiling([*first, *second], 2.0)
    across = [min(xs, default=0) - 0.5, max(xs, default=0) + 0.5]
    marks = [
        Line(across, [1, 1], colour=MUTED, dashed=True),
        _whiskers(first, ceiling, _("First order"), BLUE),
        _whiskers(second, ceiling, _("Second order"), ORANGE),
    ]
    return Chart(_RATIO_TITLES[grouping], marks, axis, _PERCENT)


def _lapse_rates(found: ClassExperience) -> Chart:
    rates = [(int(g.name), g.lapse.rate) for g in found.by["policy_year"] if g.lapse]
    assumed = [(at.anniversary, at.current) for at in found.suggestion.lapses]
    marks = [
        Line(
            [year for year, __ in assumed],
            [rate for __, rate in assumed],
            label=_("Basis") if len(assumed) > 1 else "",
            colour=MUTED,
            dashed=True,
        ),
        _whiskers(rates, _ceiling(rates, 0.1), _("Actual"), BLUE),
    ]
    return Chart(_("Lapse rate"), marks, Axis(_("Anniversary"), whole=True), _PERCENT)


def _ceiling(placed: Placed, least: float) -> float:
    """Room for what the data can vouch for: twice the highest of the lower bounds."""
    return max([least, *(2 * estimate.low for __, estimate in placed if estimate)])


def _whiskers(placed: Placed, ceiling: float, label: str, colour: str) -> Intervals:
    shown = [(x, estimate) for x, estimate in placed if estimate]
    values, lows, highs = ([getattr(e, key) for __, e in shown] for key in ("value", "low", "high"))
    xs = [x for x, __ in shown]
    return Intervals(xs, values, lows, highs, ceiling, label=label, colour=colour)

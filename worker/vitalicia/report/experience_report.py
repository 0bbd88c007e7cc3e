"""The page and the workbook of an experience study, with its charts."""

from collections.abc import Callable, Sequence
from functools import partial

from vitalicia.assumptions import Assumptions
from vitalicia.charts import BLUE, ORANGE, Axis, Chart, Intervals, Line, figure
from vitalicia.charts.svg import MUTED
from vitalicia.language import N_, Translated, _
from vitalicia.mortality.adjusted import name_in_words
from vitalicia.report import markup
from vitalicia.report.basis import hashes
from vitalicia.report.formats import (
    NO_FIGURE,
    count,
    figure_of,
    last_name,
    long_date,
    percent_tick,
    share,
)
from vitalicia.report.markup import NOTHING, Html, join, note, section, tag
from vitalicia.report.tables.common import Reject
from vitalicia.report.tables.experience import GROUPING_TITLES, METHOD, experience_tables
from vitalicia.report.workbook import workbook
from vitalicia.schemas.experience import (
    ClassExperience,
    Estimate,
    ExperienceGroup,
    ExperienceStudy,
    Grouping,
    Suggestion,
)

_RATIO_TITLES: Translated[Grouping] = Translated(
    {
        "age_band": N_("Actual over expected, by age"),
        "calendar_year": N_("Actual over expected, by calendar year"),
        "policy_year": N_("Actual over expected, by policy year"),
    }
)
_PERCENT = Axis(format=percent_tick)

Points = Sequence[tuple[float, Estimate | None]]


def experience_workbook(study: ExperienceStudy, first_rejects: Sequence[Reject] = ()) -> bytes:
    return workbook(experience_tables(study, first_rejects), study.last_day, "experience.json")


def experience_report(study: ExperienceStudy, assumptions: Assumptions) -> str:
    totals = study.totals
    table_names = {
        table.name: name_in_words(table)
        for given in assumptions.classes.values()
        for table in (given.first_order, given.second_order)
    }
    charts: dict[str, Callable[[], Html]] = {}
    for group in study.classes:
        charts[f"class {group.name}"] = partial(_class_charts, group)
        charts[f"lines {group.name}"] = partial(_fitted_lines, group.suggestion)
    files = [
        file.model_copy(update={"path": last_name(file.path)})
        for file in (*filter(None, [study.basis]), *study.portfolio)
    ]
    version = _(
        "Written by vitalicia {program_version}. experience.json lists every file.",
        program_version=study.program_version,
    )
    return markup.page(
        _("Life valuation report: experience"),
        _("Actual against expected"),
        _(
            "From {first_day} to {last_day}, both included",
            first_day=long_date(study.first_day),
            last_day=long_date(study.last_day),
        ),
        markup.key_figures(
            (_("Exposure"), figure_of(totals.exposure, 0), _("years")),
            (_("Deaths"), count(totals.deaths), ""),
            _key_ratio(_("Over first order"), totals.ratio_first_order),
            _key_ratio(_("Over second order"), totals.ratio_second_order),
        ),
        markup.warnings_box(study.warnings),
        markup.table_sections(experience_tables(study, table_names=table_names), charts),
        markup.bullets(study.notes) if study.notes else NOTHING,
        hashes({_("Files read"): files}),
        note(version),
        section(_("Method and limits"), markup.bullets(map(_, METHOD)), kind="whole"),
    )


def _key_ratio(label: str, ratio: Estimate | None) -> tuple[str, str, str]:
    if ratio is None:
        return label, NO_FIGURE, ""
    low, high = share(ratio.low, 1), share(ratio.high, 1)
    return label, share(ratio.value, 1), _("95% interval: {low} to {high}", low=low, high=high)


def _fitted_lines(suggestion: Suggestion) -> Html:
    def listing(advice: str, toml: str) -> Html:
        lines = (join(line, Html("\n")) for line in toml.split("\n"))  # escaping drops line breaks
        return join(note(advice), tag("pre", tag("code", *lines))) if toml else NOTHING

    advice = _("Put these lines in the basis file, in place of any that the class has for them.")
    by_sex = suggestion.factor_line_by_sex or ""
    return join(
        listing(advice, suggestion.to_toml()),
        listing(_("Or, with a factor for each sex:"), by_sex * (by_sex != suggestion.factor_line)),
    )


def _class_charts(of_class: ClassExperience) -> Html:
    charts = [_ratios(grouping, of_class.by[grouping]) for grouping in _RATIO_TITLES]
    if any(group.lapse and group.lapse.lapses for group in of_class.by["policy_year"]):
        charts.append(_lapse_rates(of_class))
    caption = _("By counts, with 95% intervals. A whisker without a cap goes on beyond the chart.")
    return markup.picture(figure(charts, columns=2, width=400, height=260), caption)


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


def _lapse_rates(of_class: ClassExperience) -> Chart:
    rates = [(int(g.name), g.lapse.rate) for g in of_class.by["policy_year"] if g.lapse]
    assumed = [(at.anniversary, at.current) for at in of_class.suggestion.lapses]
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


def _ceiling(points: Points, least: float) -> float:
    """The top of the axis: twice the highest lower bound, so a wide interval cannot stretch it."""
    return max([least, *(2 * estimate.low for __, estimate in points if estimate)])


def _whiskers(points: Points, ceiling: float, label: str, colour: str) -> Intervals:
    shown = [(x, estimate) for x, estimate in points if estimate]
    values, lows, highs = ([getattr(e, key) for __, e in shown] for key in ("value", "low", "high"))
    xs = [x for x, __ in shown]
    return Intervals(xs, values, lows, highs, ceiling, label=label, colour=colour)

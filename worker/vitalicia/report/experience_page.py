"""The report of an experience study: the verdicts first, then each class, then the rows."""

from vitalicia.language import N_, Translated, _
from vitalicia.report import markup
from vitalicia.report.experience_charts import GROUPING_TITLES, class_figure, group_name
from vitalicia.report.formats import NO_FIGURE, count, figure_of, last_name, long_date, share
from vitalicia.report.markup import NOTHING, Html, Row, join, note, picture, section, table, tag
from vitalicia.schemas.experience import (
    ClassExperience,
    Estimate,
    ExperienceGroup,
    ExperienceStudy,
    ExperienceTotals,
    Grouping,
    LapseRate,
    Suggestion,
    Verdict,
)

COVER_TITLES = Translated({"death": N_("Death"), "survival": N_("Survival")})
_VERDICTS = Translated(
    {
        (True, True): N_("Safe"),
        (True, False): N_("Safe, but within chance"),
        (False, False): N_("Not safe, but within chance"),
        (False, True): N_("Not safe"),
    }
)
_SEXES = Translated({"both": N_("Both sexes"), "M": N_("Men"), "F": N_("Women")})
LAPSE_METHOD = N_(
    "A lapse rate is the lapses of a policy year over its exposure: those lapses and the policies "
    "that stayed past its closing anniversary. A year counts only if it lies wholly within the "
    "period and the valuation allows a lapse at its close. The other lapses are in no rate: those "
    "in years that the period cuts, and those not modelled, such as in the last year of cover or "
    "in an annuity's years in payment."
)
_METHOD = (
    N_(
        "Exposure is central, in years of twelve policy months. Ages and policy years "
        "follow the valuation's clock, and the force of mortality is constant within a "
        "year of age."
    ),
    N_(
        "Intervals are at 95%: exact Poisson by counts, normal by amounts, and Wilson's "
        "for lapse rates. They take policies as independent, so they are too narrow where "
        "one person holds several."
    ),
    LAPSE_METHOD,
    N_(
        "By amounts, a policy weighs its `benefit`. Amounts of different products are "
        "added as they stand, so read them class by class."
    ),
    N_("Deaths that have not yet been reported are missing, which lowers the last months' ratios."),
    N_(
        "Real Decreto 2486/1998, article 34.2, requires this comparison at least once a "
        "year. It names no statistic."
    ),
)


def experience_report(study: ExperienceStudy) -> str:
    totals = study.totals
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
            (_("Deaths"), policies_text(totals.deaths), ""),
            _key_ratio(_("Over first order"), totals.ratio_first_order),
            _key_ratio(_("Over second order"), totals.ratio_second_order),
        ),
        markup.warnings_box(study.warnings),
        _safe_sides(study) if study.classes else NOTHING,
        section(
            _("The whole portfolio"),
            _by_group(totals, study.by),
            _lapses_seen(study.by, "risk_class"),
        ),
        *map(_class, study.classes),
        _rows(study),
        section(_("Method and limits"), markup.bullets(map(_, _METHOD)), kind="whole"),
    )


def policies_text(policies: float) -> str:
    """A row may stand for part of a policy."""
    return figure_of(policies, 0 if policies.is_integer() else 2)


def percent_text(estimate: Estimate | None, decimals: int = 1) -> str:
    if estimate is None:
        return NO_FIGURE
    low, high = (figure_of(100 * end, decimals) for end in (estimate.low, estimate.high))
    return f"{share(estimate.value, 1, decimals)} ({low}–{high})"


def lapse_titles() -> list[str]:
    return [
        _("Lapse exposure"),
        _("Lapses counted"),
        _("Lapse rate"),
        _("Lapses in cut years"),
        _("Lapses not modelled"),
    ]


def lapse_lines(groups: list[ExperienceGroup]) -> list[list[str]]:
    """Each group's name and its figures under `lapse_titles`; none if nothing lapsed at all."""
    seen = [(group.name, group.lapse) for group in groups if group.lapse]
    if not any(
        own.lapses or own.lapses_in_cut_years or own.lapses_not_modelled for __, own in seen
    ):
        return []
    return [[name, *_lapse_texts(own)] for name, own in seen]


def _lapse_texts(lapse: LapseRate) -> list[str]:
    return [
        *map(policies_text, (lapse.exposure, lapse.lapses)),
        percent_text(lapse.rate, 2),
        *map(policies_text, (lapse.lapses_in_cut_years, lapse.lapses_not_modelled)),
    ]


def verdict_text(verdict: Verdict | None) -> str:
    return _VERDICTS[verdict.is_safe, verdict.is_significant] if verdict else NO_FIGURE


def _key_ratio(label: str, ratio: Estimate | None) -> tuple[str, str, str]:
    if ratio is None:
        return label, NO_FIGURE, ""
    interval = _(
        "95% interval: {low} to {high}", low=share(ratio.low, 1), high=share(ratio.high, 1)
    )
    return label, share(ratio.value, 1), interval


def _safe_sides(study: ExperienceStudy) -> Html:
    header = [_("Class"), _("Cover"), _("By counts"), _("By amounts")]
    header += [_("Actual over expected, counts"), _("Actual over expected, amounts")]
    rows = (
        [
            found.name,
            COVER_TITLES[side.cover],
            *map(verdict_text, (side.by_counts, side.by_amounts)),
            percent_text(side.totals.ratio_first_order),
            percent_text(side.totals.by_amounts.ratio_first_order),
        ]
        for found in study.classes
        for side in found.safe_side
    )
    return section(
        _("Is the first-order table on the safe side?"),
        note(
            _(
                "It is if death cover had fewer deaths than expected, and if survival "
                "cover had more. A result is within chance if its 95% interval, in "
                "brackets, includes 100%."
            )
        ),
        table(header, rows, labels=4),
    )


def _by_group(totals: ExperienceTotals, by: dict[Grouping, list[ExperienceGroup]]) -> Html:
    rows: list[list[str] | Row] = []
    for grouping, groups in by.items():
        if groups and grouping != "policy_year":
            rows.append(Row("heading", [GROUPING_TITLES[grouping]]))
            rows += [_group_row(group_name(grouping, group.name), group) for group in groups]
    header = [
        "",
        _("Exposure"),
        _("Deaths"),
        _("Expected, first order"),
        _("Expected, second order"),
    ]
    header += [_("Over first order"), _("Over second order"), _("Over second order, by amounts")]
    return table(header, [*rows, Row("total", _group_row(_("Total"), totals))])


def _lapses_seen(by: dict[Grouping, list[ExperienceGroup]], grouping: Grouping) -> Html:
    lines = lapse_lines(by[grouping])
    return table([GROUPING_TITLES[grouping], *lapse_titles()], lines) if lines else NOTHING


def _group_row(title: str, figures: ExperienceTotals) -> list[str]:
    return [
        title,
        figure_of(figures.exposure, 0),
        policies_text(figures.deaths),
        figure_of(figures.expected_first_order, 1),
        figure_of(figures.expected_second_order, 1),
        _over_interval(figures.ratio_first_order),
        _over_interval(figures.ratio_second_order),
        _over_interval(figures.by_amounts.ratio_second_order),
    ]


def _over_interval(ratio: Estimate | None) -> Html:
    value, __, interval = percent_text(ratio, 0).partition(" ")
    return join(value, " ", tag("span", interval, kind="interval"))


def _listing(text: str) -> Html:
    """Its line breaks are kept, so that it can be copied into a file."""
    lines = (join(line, Html("\n")) for line in text.split("\n"))
    return tag("pre", tag("code", *lines))


def _class(found: ClassExperience) -> Html:
    caption = _("By counts, with 95% intervals. A whisker without a cap goes on beyond the chart.")
    return section(
        _("Class {name}", name=found.name),
        note(
            _(
                "First order: {first_order}. Second order: {second_order}.",
                first_order=found.first_order,
                second_order=found.second_order,
            )
        ),
        picture(class_figure(found), caption),
        _by_group(found.totals, found.by),
        _lapses_seen(found.by, "policy_year"),
        tag("h3", _("Lines that would fit")),
        _suggestion(found.suggestion),
    )


def _suggestion(suggestion: Suggestion) -> Html:
    parts = []
    if lines := suggestion.to_toml():
        advice = _(
            "Put these lines in the basis file, in place of any that the class has for them."
        )
        parts += [note(advice), _listing(lines)]
    if suggestion.factor_line_by_sex not in (None, suggestion.factor_line):
        by_sex = _listing(suggestion.factor_line_by_sex or "")
        parts += [note(_("Or, with a factor for each sex:")), by_sex]
    return join(*parts, _factors(suggestion), _lapses(suggestion))


def _factors(suggestion: Suggestion) -> Html:
    if not suggestion.factors:
        return note(_("No factor is suggested: it needs deaths, and a table rather than a law."))
    rows = (
        [_SEXES[each.sex], *(figure_of(v, 3) for v in (each.current, *dict(each.fitted).values()))]
        for each in suggestion.factors
    )
    return table(
        [_("Factor on q"), _("In the basis"), _("Fitted"), _("95% from"), _("95% to")], rows
    )


def _lapses(suggestion: Suggestion) -> Html:
    if not suggestion.lapses:
        return note(
            _(
                "No lapse rates are suggested: they need lapses that count, and a class "
                "without care."
            )
        )
    rows = [
        [count(at.anniversary), share(at.current, 1, 2)]
        + ([share(v, 1, 2) for __, v in at.fitted] if at.fitted else [NO_FIGURE] * 3)
        for at in suggestion.lapses
    ]
    rows[-1][0] = _("{count} and later", count=len(rows))
    return join(
        table(
            [_("Lapse at anniversary"), _("In the basis"), _("Fitted"), _("95% from"), _("95% to")],
            rows,
        ),
        note(_("An anniversary without exposure keeps the basis's rate.")),
    )


def _rows(study: ExperienceStudy) -> Html:
    counts: list[list[str] | Row] = [
        [_("Observed"), count(study.observed)],
        [_("Not in force in the period"), count(study.not_in_period)],
        [_("On two lives, left out"), count(study.two_lives)],
        [_("Rejected"), count(study.rejected)],
        Row("total", [_("Rows read"), count(study.rows)]),
    ]
    reasons = [
        [r.column, r.reason, count(r.first_row), count(r.rows)] for r in study.reject_reasons
    ]
    files = [[last_name(file.path), tag("code", file.sha256)] for file in study.portfolio[:20]]
    files += [[last_name(study.basis.path), tag("code", study.basis.sha256)]] if study.basis else []
    return section(
        _("The rows and files read"),
        table(["", _("Rows")], counts),
        table([_("Column"), _("Reason"), _("First row"), _("Rows")], reasons, 2)
        if reasons
        else NOTHING,
        markup.bullets(study.notes) if study.notes else NOTHING,
        table([_("File"), "SHA-256"], files, labels=2),
        note(
            _(
                "Written by vitalicia {program_version}. experience.json lists every file.",
                program_version=study.program_version,
            )
        ),
    )

"""The report of an experience study: the verdicts first, then each class, then the rows."""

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
    Suggestion,
    Verdict,
)

COVER_TITLES = {"death": "Death", "survival": "Survival"}
_VERDICTS = {
    (True, True): "Safe",
    (True, False): "Safe, but within chance",
    (False, False): "Not safe, but within chance",
    (False, True): "Not safe",
}
_SEXES = {"both": "Both sexes", "M": "Men", "F": "Women"}
_METHOD = (
    "Exposure is central, in years of twelve policy months. Ages and policy years follow the "
    "valuation's clock, and the force of mortality is constant within a year of age.",
    "Intervals are at 95%: exact Poisson by counts, normal by amounts, and Wilson's for lapse "
    "rates. They take policies as independent, so they are too narrow where one person holds "
    "several.",
    "By amounts, a policy weighs its `benefit`. Amounts of different products are added as they "
    "stand, so read them class by class.",
    "Deaths that have not yet been reported are missing, which lowers the last months' ratios.",
    "Real Decreto 2486/1998, article 34.2, requires this comparison at least once a year. It "
    "names no statistic.",
)


def experience_report(study: ExperienceStudy) -> str:
    totals = study.totals
    return markup.page(
        "Life valuation report: experience",
        "Actual against expected",
        f"From {long_date(study.first_day)} to {long_date(study.last_day)}, both included",
        markup.key_figures(
            ("Exposure", figure_of(totals.exposure, 0), "years"),
            ("Deaths", deaths_text(totals.deaths), ""),
            _key_ratio("Over first order", totals.ratio_first_order),
            _key_ratio("Over second order", totals.ratio_second_order),
        ),
        markup.warnings_box(study.warnings),
        _safe_sides(study) if study.classes else NOTHING,
        section("The whole portfolio", _by_group(totals, study.by)),
        *map(_class, study.classes),
        _rows(study),
        section("Method and limits", markup.bullets(_METHOD), kind="whole"),
    )


def deaths_text(deaths: float) -> str:
    """A row may stand for part of a policy."""
    return figure_of(deaths, 0 if deaths.is_integer() else 2)


def percent_text(estimate: Estimate | None, decimals: int = 1) -> str:
    if estimate is None:
        return NO_FIGURE
    low, high = (figure_of(100 * end, decimals) for end in (estimate.low, estimate.high))
    return f"{share(estimate.value, 1, decimals)} ({low}–{high})"


def verdict_text(verdict: Verdict | None) -> str:
    return _VERDICTS[verdict.is_safe, verdict.is_significant] if verdict else NO_FIGURE


def _key_ratio(label: str, ratio: Estimate | None) -> tuple[str, str, str]:
    if ratio is None:
        return label, NO_FIGURE, ""
    interval = f"95% interval: {share(ratio.low, 1)} to {share(ratio.high, 1)}"
    return label, share(ratio.value, 1), interval


def _safe_sides(study: ExperienceStudy) -> Html:
    header = ["Class", "Cover", "By counts", "By amounts"]
    header += ["Actual over expected, counts", "Actual over expected, amounts"]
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
        "Is the first-order table on the safe side?",
        note(
            "It is if death cover had fewer deaths than expected, and if survival cover had more. "
            "A result is within chance if its 95% interval, in brackets, includes 100%."
        ),
        table(header, rows, labels=4),
    )


def _by_group(totals: ExperienceTotals, by: dict[Grouping, list[ExperienceGroup]]) -> Html:
    rows: list[list[str] | Row] = []
    for grouping, groups in by.items():
        if groups and grouping != "policy_year":
            rows.append(Row("heading", [GROUPING_TITLES[grouping]]))
            rows += [_group_row(group_name(grouping, group.name), group) for group in groups]
    header = ["", "Exposure", "Deaths", "Expected, first order", "Expected, second order"]
    header += ["Over first order", "Over second order", "Over second order, by amounts"]
    return table(header, [*rows, Row("total", _group_row("Total", totals))])


def _group_row(title: str, figures: ExperienceTotals) -> list[str]:
    return [
        title,
        figure_of(figures.exposure, 0),
        deaths_text(figures.deaths),
        figure_of(figures.expected_first_order, 1),
        figure_of(figures.expected_second_order, 1),
        _over_interval(figures.ratio_first_order),
        _over_interval(figures.ratio_second_order),
        _over_interval(figures.by_amounts.ratio_second_order),
    ]


def _over_interval(ratio: Estimate | None) -> Html:
    value, _, interval = percent_text(ratio, 0).partition(" ")
    return join(value, " ", tag("span", interval, kind="interval"))


def _listing(text: str) -> Html:
    """Its line breaks are kept, so that it can be copied into a file."""
    lines = (join(line, Html("\n")) for line in text.split("\n"))
    return tag("pre", tag("code", *lines))


def _class(found: ClassExperience) -> Html:
    caption = "By counts, with 95% intervals. A whisker without a cap goes on beyond the chart."
    return section(
        f"Class {found.name}",
        note(f"First order: {found.first_order}. Second order: {found.second_order}."),
        picture(class_figure(found), caption),
        _by_group(found.totals, found.by),
        tag("h3", "Lines that would fit"),
        _suggestion(found.suggestion),
    )


def _suggestion(suggestion: Suggestion) -> Html:
    parts = []
    if lines := suggestion.to_toml():
        advice = "Put these lines in the basis file, in place of any that the class has for them."
        parts += [note(advice), _listing(lines)]
    if suggestion.factor_line_by_sex not in (None, suggestion.factor_line):
        by_sex = _listing(suggestion.factor_line_by_sex or "")
        parts += [note("Or, with a factor for each sex:"), by_sex]
    return join(*parts, _factors(suggestion), _lapses(suggestion))


def _factors(suggestion: Suggestion) -> Html:
    if not suggestion.factors:
        return note("No factor is suggested: it needs deaths, and a table rather than a law.")
    rows = (
        [_SEXES[each.sex], *(figure_of(v, 3) for v in (each.current, *dict(each.fitted).values()))]
        for each in suggestion.factors
    )
    return table(["Factor on q", "In the basis", "Fitted", "95% from", "95% to"], rows)


def _lapses(suggestion: Suggestion) -> Html:
    if not suggestion.lapses:
        return note("No lapse rates are suggested: they need lapses, and a class without care.")
    rows = [
        [count(at.anniversary), share(at.current, 1, 2)]
        + ([share(v, 1, 2) for _, v in at.fitted] if at.fitted else [NO_FIGURE] * 3)
        for at in suggestion.lapses
    ]
    rows[-1][0] = f"{len(rows)} and later"
    return join(
        table(["Lapse at anniversary", "In the basis", "Fitted", "95% from", "95% to"], rows),
        note(
            "A year without exposure keeps the basis's rate. The exposure includes years that the "
            "valuation never lapses, such as the last of cover and an annuity's in payment; where "
            "they are many, the fitted rates are too low for the other policies."
        ),
    )


def _rows(study: ExperienceStudy) -> Html:
    counts: list[list[str] | Row] = [
        ["Observed", count(study.observed)],
        ["Not in force in the period", count(study.not_in_period)],
        ["On two lives, left out", count(study.two_lives)],
        ["Rejected", count(study.rejected)],
        Row("total", ["Rows read", count(study.rows)]),
    ]
    reasons = [
        [r.column, r.reason, count(r.first_row), count(r.rows)] for r in study.reject_reasons
    ]
    files = [[last_name(file.path), tag("code", file.sha256)] for file in study.portfolio[:20]]
    files += [[last_name(study.basis.path), tag("code", study.basis.sha256)]] if study.basis else []
    return section(
        "The rows and files read",
        table(["", "Rows"], counts),
        table(["Column", "Reason", "First row", "Rows"], reasons, 2) if reasons else NOTHING,
        markup.bullets(study.notes) if study.notes else NOTHING,
        table(["File", "SHA-256"], files, labels=2),
        note(f"Written by vitalicia {study.program_version}. experience.json lists every file."),
    )

"""The workbook of an experience study."""

from collections.abc import Iterator, Sequence

from vitalicia.language import _
from vitalicia.report.experience_charts import GROUPING_TITLES, group_name
from vitalicia.report.experience_page import COVER_TITLES, LAPSE_METHOD, lapse_titles, verdict_text
from vitalicia.report.formats import group_title
from vitalicia.report.summary_workbook.rejects_sheet import Reject, rejects_sheet
from vitalicia.report.summary_workbook.shared_sheets import rejected_sheet, warnings_sheet
from vitalicia.report.summary_workbook.writer import (
    Cell,
    Factor,
    Share,
    TableSheet,
    Total,
    count_of,
    workbook,
)
from vitalicia.schemas.experience import (
    DeathsCompared,
    Estimate,
    ExperienceGroup,
    ExperienceStudy,
)


def experience_workbook(study: ExperienceStudy, first_rejects: Sequence[Reject] = ()) -> bytes:
    sheets = [
        _overview(study),
        warnings_sheet(study.warnings),
        _safe_sides(study),
        _deaths(study, by_amounts=False),
        _deaths(study, by_amounts=True),
        _lapses(study),
        _fitted_factors(study),
        _fitted_lapses(study),
        rejected_sheet(study.reject_reasons),
        rejects_sheet(first_rejects, study.rejected),
    ]
    return workbook(sheets, study.last_day, "experience.json")


def _ends(estimate: Estimate | None, kind: type[float] = Share) -> list[Cell]:
    if estimate is None:
        return [None] * 3
    return [kind(estimate.value), kind(estimate.low), kind(estimate.high)]


def _with_interval(title: str) -> list[str]:
    return [title, _("95% from"), _("95% to")]


def _compared_titles() -> list[str]:
    sums = [_("Exposure"), _("Deaths"), _("Expected, first order"), _("Expected, second order")]
    return [*sums, *_with_interval(_("Over first order")), *_with_interval(_("Over second order"))]


def _compared(found: DeathsCompared) -> list[Cell]:
    expected = found.expected_first_order, found.expected_second_order
    ratios = *_ends(found.ratio_first_order), *_ends(found.ratio_second_order)
    return [found.exposure, count_of(found.deaths), *expected, *ratios]


def _overview(study: ExperienceStudy) -> TableSheet:
    rows: list[list[Cell]] = [
        [_("First day"), study.first_day],
        [_("Last day"), study.last_day],
        [_("Rows read"), study.rows],
        [_("Observed"), study.observed],
        [_("Not in force in the period"), study.not_in_period],
        [_("On two lives, left out"), study.two_lives],
        [_("Rows rejected"), study.rejected],
    ]
    rows += map(list, zip(_compared_titles(), _compared(study.totals), strict=True))
    return TableSheet(_("Summary"), [_("Item"), _("Value")], rows)


def _safe_sides(study: ExperienceStudy) -> TableSheet:
    rows: list[list[Cell]] = [
        [
            found.name,
            COVER_TITLES[side.cover],
            *map(verdict_text, (side.by_counts, side.by_amounts)),
            *_ends(side.totals.ratio_first_order),
            *_ends(side.totals.by_amounts.ratio_first_order),
        ]
        for found in study.classes
        for side in found.safe_side
    ]
    header = [_("Class"), _("Cover"), _("By counts"), _("By amounts")]
    header += _with_interval(_("Actual over expected, counts"))
    header += _with_interval(_("Actual over expected, amounts"))
    return TableSheet(_("Safe side"), header, rows, labels=4)


def _groups(study: ExperienceStudy) -> Iterator[tuple[list[Cell], ExperienceGroup]]:
    """The whole portfolio's and then each class's, with their labels."""
    for name, by in ((_("All classes"), study.by), *((c.name, c.by) for c in study.classes)):
        for grouping, groups in by.items():
            for group in groups:
                yield [name, GROUPING_TITLES[grouping], group_name(grouping, group.name)], group


def _deaths(study: ExperienceStudy, by_amounts: bool) -> TableSheet:
    rows = [
        [*labels, *_compared(group.by_amounts if by_amounts else group)]
        for labels, group in _groups(study)
    ]
    totals = study.totals.by_amounts if by_amounts else study.totals
    rows.append(Total([_("Total"), None, None, *_compared(totals)]))
    title = _("Deaths by amounts") if by_amounts else _("Deaths by counts")
    return TableSheet(title, [_("Class"), _("By"), _("Group"), *_compared_titles()], rows, labels=3)


def _lapses(study: ExperienceStudy) -> TableSheet:
    rows = [
        [
            *labels,
            *map(count_of, (lapse.exposure, lapse.lapses)),
            *_ends(lapse.rate),
            *map(count_of, (lapse.lapses_in_cut_years, lapse.lapses_not_modelled)),
        ]
        for labels, group in _groups(study)
        if (lapse := group.lapse)
    ]
    exposure, lapses, rate, *others = lapse_titles()
    header = [_("Class"), _("By"), _("Group"), exposure, lapses, *_with_interval(rate), *others]
    return TableSheet(_("Lapses"), header, rows, 3, [_(LAPSE_METHOD)])


def _fitted_factors(study: ExperienceStudy) -> TableSheet:
    rows: list[list[Cell]] = [
        [
            found.name,
            _("Both sexes") if each.sex == "both" else group_title("sex", each.sex),
            Factor(each.current),
            *_ends(each.fitted, Factor),
        ]
        for found in study.classes
        for each in found.suggestion.factors
    ]
    header = [_("Class"), _("Sex"), _("In the basis"), *_with_interval(_("Fitted"))]
    return TableSheet(_("Fitted factors on q"), header, rows, labels=2)


def _fitted_lapses(study: ExperienceStudy) -> TableSheet:
    rows: list[list[Cell]] = [
        [found.name, at.anniversary, Share(at.current), *_ends(at.fitted)]
        for found in study.classes
        for at in found.suggestion.lapses
    ]
    header = [_("Class"), _("Lapse at anniversary"), _("In the basis")]
    notes = [_("The last anniversary of a class stands for all the later ones too.")]
    return TableSheet(
        _("Fitted lapse rates"), [*header, *_with_interval(_("Fitted"))], rows, 1, notes
    )

"""The tables of an experience study: the verdicts, the whole portfolio, and then each class."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from vitalicia.language import N_, Translated, _
from vitalicia.report.formats import NO_FIGURE, SEXES, group_title
from vitalicia.report.table import (
    COUNT,
    DATE,
    FACTOR,
    FILES,
    ONE_VALUE,
    PAGE,
    PERCENT,
    SCREENS,
    SHEET,
    TERMINAL,
    TEXT,
    Column,
    Format,
    Note,
    Place,
    Row,
    Table,
    at,
    figure,
)
from vitalicia.report.tables.common import Reject, reject_tables, warnings_sheet
from vitalicia.schemas.experience import (
    ClassExperience,
    ExperienceGroup,
    ExperienceStudy,
    ExperienceTotals,
    Grouping,
    Verdict,
)

GROUPING_TITLES: Translated[Grouping] = Translated(
    {
        "risk_class": N_("Class"),
        "sex": N_("Sex"),
        "age_band": N_("Age"),
        "calendar_year": N_("Calendar year"),
        "policy_year": N_("Policy year"),
    }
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
LAPSE_METHOD = N_(
    "A lapse rate is the lapses of a policy year over its exposure: those lapses and the policies "
    "that stayed past its closing anniversary. A year counts only if it lies wholly within the "
    "period and the valuation allows a lapse at its close. The other lapses are in no rate: those "
    "in years that the period cuts, and those not modelled, such as in the last year of cover or "
    "in an annuity's years in payment."
)
METHOD = (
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
RATIO, LAPSE_RATE = Format("percent", 1, has_interval=True), Format("percent", has_interval=True)
Groups = dict[Grouping, list[ExperienceGroup]]


def experience_tables(
    study: ExperienceStudy,
    first_rejects: Sequence[Reject] = (),
    table_names: Mapping[str, str] | None = None,
) -> list[Table]:
    """`table_names` has the reader's words for the names by which the study records its tables."""
    everyone = _("All classes")
    return [
        _overview(study),
        warnings_sheet(study.warnings),
        _safe_side(study),
        *_deaths(_("The whole portfolio"), everyone, study.by, study.totals),
        _lapses(everyone, study.by, "risk_class", SCREENS),
        *(table for group in study.classes for table in _class_tables(group, table_names or {})),
        *_deaths("", _("Total"), {}, study.totals),
        Table(_("The rows and files read"), ONE_VALUE, _row_counts(study), shown=PAGE),
        *reject_tables(study.reject_reasons, first_rejects),
    ]


def _row_counts(study: ExperienceStudy) -> list[Row]:
    return [
        figure(_("Observed"), study.observed, COUNT),
        figure(_("Not in force in the period"), study.not_in_period, COUNT),
        figure(_("On two lives, left out"), study.two_lives, COUNT),
        *[figure(_("Complementary covers, left out"), study.covers, COUNT)] * bool(study.covers),
        figure(_("Rows rejected"), study.rejected, COUNT),
        *[figure(_("Left out by the mapping"), study.left_out, COUNT)] * bool(study.left_out),
        figure(_("Rows read"), study.rows, COUNT, "total"),
    ]


def _death_columns() -> list[Column]:
    tenths = Format("number", 1)
    return [
        Column(_("Exposure"), "exposure", tenths),
        Column(_("Deaths"), "deaths", COUNT),
        Column(_("Expected, first order"), "expected_first_order", tenths),
        Column(_("Expected, second order"), "expected_second_order", tenths),
        Column(_("Over first order"), "ratio_first_order", RATIO),
        Column(_("Over second order"), "ratio_second_order", RATIO),
    ]


def _overview(study: ExperienceStudy) -> Table:
    rows = [
        figure(_("First day"), study.first_day, DATE),
        figure(_("Last day"), study.last_day, DATE),
        *_row_counts(study),
    ]
    for column in _death_columns():
        cell = column.cell(study.totals)
        if column.format.has_interval:
            ends = {"value": column.title, "low": _("95% from"), "high": _("95% to")}
            rows += [figure(title, at(end)(cell.value), PERCENT) for end, title in ends.items()]
        else:
            rows.append(Row(column.title, cell))
    return Table(_("Summary"), ONE_VALUE, rows, shown=SHEET)


def _safe_side(study: ExperienceStudy) -> Table:
    def words(verdict: Verdict | None) -> str:
        return _VERDICTS[verdict.is_safe, verdict.is_significant] if verdict else NO_FIGURE

    rows = [
        Row(
            group.name,
            {
                "cover": COVER_TITLES[side.cover],
                "counts": words(side.by_counts),
                "amounts": words(side.by_amounts),
                "totals": side.totals,
            },
        )
        for group in study.classes
        for side in group.safe_side
    ]
    columns = [
        Column(_("Cover"), "cover", TEXT),
        Column(_("By counts"), "counts", TEXT),
        Column(_("By amounts"), "amounts", TEXT, FILES),
        Column(_("Exposure"), "totals.exposure", Format("number", 1), TERMINAL),
        Column(_("Deaths"), "totals.deaths", COUNT, TERMINAL),
        Column(
            _("Actual over expected, counts"),
            "totals.ratio_first_order",
            RATIO,
            short=_("Over first order"),
        ),
        Column(
            _("Actual over expected, amounts"), "totals.by_amounts.ratio_first_order", RATIO, FILES
        ),
        Column(_("Over second order"), "totals.ratio_second_order", RATIO, TERMINAL),
    ]
    note = _(
        "It is if death cover had fewer deaths than expected, and if survival "
        "cover had more. A result is within chance if its 95% interval, in "
        "brackets, includes 100%."
    )
    rows.append(Row(_("Total"), {"totals": study.totals}, "total", TERMINAL))
    return Table(
        _("Is the first-order table on the safe side?"),
        columns,
        rows,
        [Note(note, PAGE)],
        labels=[_("Class")],
        sheet=_("Safe side"),
    )


def _group_rows(by: Groups, shown: Mapping[Grouping, Place], otherwise: Place) -> list[Row]:
    return [
        Row(
            group_title(grouping, group.name) if grouping in ("sex", "age_band") else group.name,
            group,
            shown=shown.get(grouping, otherwise),
            heading=GROUPING_TITLES[grouping],
        )
        for grouping, groups in by.items()
        for group in groups
    ]


def _deaths(title: str, scope: str, by: Groups, totals: ExperienceTotals) -> list[Table]:
    """Deaths by counts, and by amounts. With no title, only the total that ends their sheets."""
    rows = _group_rows(by, {"policy_year": SHEET}, FILES)
    rows.append(
        Row(_("Total"), totals, "total", PAGE) if title else Row(["", ""], totals, "total", SHEET)
    )
    columns = [
        *_death_columns(),
        Column(_("Over second order, by amounts"), "by_amounts.ratio_second_order", RATIO, PAGE),
    ]
    labels = [] if title else [_("By"), _("Group")]
    counts = Table(
        title, columns, rows, labels=labels, sheet=_("Deaths by counts"), scope=(_("Class"), scope)
    )
    rows = [replace(row, record=row.record.by_amounts) for row in rows]
    return [counts, replace(counts, rows=rows, shown=SHEET, sheet=_("Deaths by amounts"))]


def _lapses(scope: str, by: Groups, grouping: Grouping, screens: Place) -> Table:
    """The sheet has every grouping. `screens` show one of them, if anything lapsed."""
    lapsed = any(
        g.lapse.lapses or g.lapse.lapses_in_cut_years or g.lapse.lapses_not_modelled
        for g in by[grouping]
        if g.lapse
    )
    columns = [
        Column(_("Lapse exposure"), "lapse.exposure", COUNT),
        Column(_("Lapses counted"), "lapse.lapses", COUNT),
        Column(_("Lapse rate"), "lapse.rate", LAPSE_RATE),
        Column(_("Lapses in cut years"), "lapse.lapses_in_cut_years", COUNT),
        Column(_("Lapses not modelled"), "lapse.lapses_not_modelled", COUNT),
    ]
    rows = _group_rows(by, {grouping: SHEET | screens} if lapsed else {}, SHEET)
    brief = _(
        "Lapses in years that the period cuts, or that the valuation never lapses, are in no rate."
    )
    notes = [Note(_(LAPSE_METHOD), SHEET), Note(brief, TERMINAL)]
    return Table(
        _("Lapses"),
        columns,
        [row for row in rows if row.record.lapse],
        notes,
        scope=(_("Class"), scope),
        is_subsection=True,
    )


def _class_tables(group: ClassExperience, table_names: Mapping[str, str]) -> Iterator[Table]:
    name, suggestion = group.name, group.suggestion
    counts, amounts = _deaths(_("Class {name}", name=name), name, group.by, group.totals)
    tables = _(
        "First order: {first_order}. Second order: {second_order}.",
        first_order=table_names.get(group.first_order, group.first_order),
        second_order=table_names.get(group.second_order, group.second_order),
    )
    yield replace(counts, notes=[Note(tables, PAGE)], chart=f"class {name}")
    yield amounts
    yield _lapses(name, group.by, "policy_year", PAGE)
    yield Table(_("Lines that would fit"), chart=f"lines {name}", is_subsection=True)
    yield Table(
        _("Fitted factors on q"),
        [
            Column(_("In the basis"), "current", FACTOR),
            Column(_("Fitted"), "fitted", FACTOR._replace(has_interval=True)),
        ],
        [Row(SEXES.get(factor.sex) or _("Both sexes"), factor) for factor in suggestion.factors],
        shown=FILES,
        labels=[_("Sex")],
        if_empty=_("No factor is suggested: it needs deaths, and a table rather than a law."),
        scope=(_("Class"), name),
        is_subsection=True,
    )
    yield Table(
        _("Fitted lapse rates"),
        [Column(_("In the basis"), "current", PERCENT), Column(_("Fitted"), "fitted", LAPSE_RATE)],
        [Row(lapse.anniversary, lapse) for lapse in suggestion.lapses],
        [
            _("The last anniversary of a class stands for all the later ones too."),
            _("An anniversary without exposure keeps the basis's rate."),
        ],
        shown=FILES,
        labels=[_("Lapse at anniversary")],
        scope=(_("Class"), name),
        if_empty=_(
            "No lapse rates are suggested: they need lapses that count, and a class without care."
        ),
        is_subsection=True,
    )

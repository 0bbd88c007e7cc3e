"""The two reserves: in total, from one to the other, by group, and where they fall short."""

from collections.abc import Callable

from vitalicia.charts import BLUE, NAVY, ORANGE, Axis, Bars, Chart, figure, short_amount, waterfall
from vitalicia.language import N_, Translated, _
from vitalicia.report.closing.groups import in_force_cells
from vitalicia.report.formats import (
    BEST_ESTIMATE,
    COLUMN_TITLES,
    CONTRACTUAL,
    DIMENSION_TITLES,
    FLOOR_TITLES,
    NO_FIGURE,
    Unit,
    bracketed_share,
    count,
    figure_of,
    group_title,
    row_count,
    share,
)
from vitalicia.report.in_force import WHAT_IS_COUNTED
from vitalicia.report.markup import NOTHING, Html, Row, key_figures, note, picture, section, table
from vitalicia.schemas.in_force import IN_FORCE_TITLES
from vitalicia.schemas.summary import Group, Summary

SOURCES = Translated(
    {
        "margin_mortality": N_("Second-order mortality"),
        "margin_interest": N_("Best-estimate interest"),
        "margin_other": N_("Other"),
    }
)
MOST_REASONS = 20


def headline(summary: Summary) -> Html:
    totals = summary.totals
    remarks = {
        CONTRACTUAL: _("First-order basis"),
        BEST_ESTIMATE: _("Second-order basis"),
        "margin": _(
            "{margin} of the contractual reserve",
            margin=share(totals["margin"], totals[CONTRACTUAL], 2),
        )
        if totals[CONTRACTUAL] >= 0.005
        else _("Contractual reserve less best estimate"),
    }
    if movement := summary.movement:
        for name in remarks:
            moved = movement.totals[name]
            relative = bracketed_share(moved, totals[name] - moved)
            remarks[name] = _(
                "Change: {moved}{relative}", moved=figure_of(moved, signed=True), relative=relative
            )
    return key_figures(
        *(
            (COLUMN_TITLES[name], figure_of(totals[name]), remark)
            if summary.policies
            else (COLUMN_TITLES[name], NO_FIGURE, _("No policy was valued"))
            for name, remark in remarks.items()
        )
    )


def bridge(summary: Summary) -> Html:
    start, end = ((COLUMN_TITLES[n], summary.totals[n]) for n in (CONTRACTUAL, BEST_ESTIMATE))
    steps = [(title, -summary.totals[name]) for name, title in SOURCES.items()]
    caption = _(
        "The table is changed first, then the discounting; a step down is margin. "
        "Other: floors, premium above the tariff, expenses and lapses."
    )
    chart = picture(waterfall(start, steps, end, figure_of), caption)
    return section(_("From contractual reserve to best estimate"), chart, kind="whole")


def floors(summary: Summary) -> Html:
    added = sum(floor.amount for floor in summary.floors.values())
    rows: list[list[str] | Row] = [
        [_("Before the floors"), "", figure_of(summary.totals[CONTRACTUAL] - added)],
        *(
            [FLOOR_TITLES[name], count(floor.policies), figure_of(floor.amount, signed=True)]
            for name, floor in summary.floors.items()
        ),
        Row("total", [_("Contractual reserve"), "", figure_of(summary.totals[CONTRACTUAL])]),
    ]
    words = _(
        "Each policy's reserve is at least its highest floor, and counts under that "
        "one. Real Decreto 2486/1998, articles 30, 32, 34.2 and 36.1."
    )
    header = _("Floor"), _("Rows held by it"), _("Amount")
    return section(
        _("Floors of the contractual reserve"), note(words), table(header, rows), kind="whole"
    )


def breakdown(summary: Summary) -> Html:
    columns = (CONTRACTUAL, BEST_ESTIMATE, *SOURCES, "margin")
    unit = Unit.fitting(summary.totals[name] for name in columns)

    def line(title: str, group: Group | Summary) -> list[str]:
        amounts = (unit(group.totals[name]) for name in columns)
        relative = share(group.totals["margin"], group.totals[CONTRACTUAL])
        return [title, in_force_cells(group.in_force, unit)[0], *amounts, relative]

    header = [
        "",
        _("Policies in force"),
        _("Contractual reserve"),
        _("Best estimate"),
    ]
    header += [
        _("Margin: mortality"),
        _("Margin: interest"),
        _("Margin: other"),
        _("Total margin"),
        _("% of reserve"),
    ]
    return section(
        _("By product, class and age"),
        note(unit.words),
        table(header, _by_dimension(summary, line)),
        _by_age(summary.by["age_band"]),
    )


def in_force(summary: Summary) -> Html:
    if (book := summary.in_force) is None:
        return NOTHING
    unit = Unit.fitting([book.yearly_premiums, book.single_premiums])

    def line(title: str, group: Group | Summary) -> list[str]:
        assert group.in_force is not None
        policies, *premiums = in_force_cells(group.in_force, unit)
        return [title, policies, count(group.in_force.rows), *premiums, count(group.policies)]

    return section(
        _("Policies and premiums in force"),
        note(f"{unit.words} {_(WHAT_IS_COUNTED)}"),
        table(("", *IN_FORCE_TITLES.values(), _("Rows valued")), _by_dimension(summary, line)),
    )


def _by_dimension(
    summary: Summary, line: Callable[[str, Group | Summary], list[str]]
) -> list[list[str] | Row]:
    rows: list[list[str] | Row] = []
    for dimension, title in DIMENSION_TITLES.items():
        rows.append(Row("heading", [title]))
        rows += [line(group_title(dimension, g.name), g) for g in summary.by[dimension]]
    return [*rows, Row("total", line(_("Total"), summary))]


def _by_age(groups: list[Group]) -> Html:
    if len(groups) < 2:
        return NOTHING

    def bars(name: str, shift: float, width: float, colour: str) -> Bars:
        places = [n + shift for n in range(len(groups))]
        amounts = [round(group.totals[name], 2) for group in groups]  # or noise would be drawn
        return Bars(places, amounts, width=width, label=COLUMN_TITLES[name], colour=colour)

    # A band is named by its first age, as nine whole names would not fit.
    ages = Axis(_("attained age, from"), categories=[g.name.partition("-")[0] for g in groups])
    reserves = [bars(CONTRACTUAL, -0.19, 0.36, NAVY), bars(BEST_ESTIMATE, 0.19, 0.36, BLUE)]
    charts = [
        Chart(_("Reserves by age"), reserves, ages, Axis(format=short_amount)),
        Chart(
            _("Margin by age"), [bars("margin", 0, 0.6, ORANGE)], ages, Axis(format=short_amount)
        ),
    ]
    return picture(figure(charts, columns=2, width=400, height=250))


def shortfalls(summary: Summary) -> Html:
    title, short = _("Largest shortfalls"), summary.shortfall
    if not short.policies:
        return section(title, note(_("No policy's best estimate exceeds its contractual reserve.")))
    rows = [
        [
            policy.policy_id,
            group_title("product", policy.product),
            count(policy.row),
            *map(figure_of, (policy.contractual_reserve, policy.best_estimate_reserve)),
            figure_of(policy.amount),
        ]
        for policy in summary.largest_shortfalls
    ]
    total = Row(
        "total",
        [
            _("In all: {policies}", policies=row_count(short.policies)),
            *[""] * 4,
            figure_of(short.amount),
        ],
    )
    header = (
        _("Policy"),
        _("Product"),
        _("Row"),
        _("Contractual reserve"),
        _("Best estimate"),
        _("Shortfall"),
    )
    return section(
        title,
        note(
            _("Best estimate above contractual reserve. Other policies' margins are not set off.")
        ),
        table(header, [*rows, total], labels=2),
        kind="whole",
    )


def rejected_rows(summary: Summary) -> Html:
    if not summary.rejected:
        return NOTHING
    shown, rest = summary.reject_reasons[:MOST_REASONS], summary.reject_reasons[MOST_REASONS:]
    rows = [[r.column, r.reason, count(r.first_row), count(r.rows)] for r in shown]
    if rest:
        rows.append(["", _("other reasons"), "", count(sum(reason.rows for reason in rest))])
    total = Row("total", [_("Total"), "", "", count(summary.rejected)])
    return section(
        _("Rejected rows"),
        note(_("They are in no figure of this report. rejects.csv lists each one.")),
        table((_("Column"), _("Reason"), _("First row"), _("Rows")), [*rows, total], labels=2),
        kind="whole",
    )

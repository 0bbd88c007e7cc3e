"""The pages and workbooks of the two analyses of a pair of runs: a comparison and a movement."""

from collections.abc import Iterable, Sequence
from functools import partial

from vitalicia.charts import waterfall
from vitalicia.language import _
from vitalicia.report import markup
from vitalicia.report.basis import compared_run_section
from vitalicia.report.formats import bracketed_share, figure_of, last_name, long_date, result_label
from vitalicia.report.markup import Html, join, picture
from vitalicia.report.tables.comparison import MAIN_RESERVES, comparison_tables
from vitalicia.report.tables.movement import movement_tables, rejected_part
from vitalicia.report.workbook import workbook
from vitalicia.schemas.comparison import PRESENCE_TITLES, Comparison
from vitalicia.schemas.manifest import Manifest
from vitalicia.schemas.movement import BOTH_RESERVES, FATE_TITLES, STEP_TITLES, Movement, in_cents


def comparison_workbook(comparison: Comparison, limits: Sequence[str]) -> bytes:
    return workbook(
        comparison_tables(comparison, limits), comparison.b.valuation_date, "comparison.json"
    )


def movement_workbook(movement: Movement, limits: Sequence[str]) -> bytes:
    return workbook(movement_tables(movement, limits), movement.b.valuation_date, "movement.json")


def comparison_report(
    comparison: Comparison, a: Manifest, b: Manifest, limits: Sequence[str]
) -> str:
    total, charts = comparison.total, {"presence": partial(_presence_charts, comparison)}
    return markup.page(
        _("Life valuation report: comparison"),
        _("Change from run A to run B"),
        *_opening(comparison, ((name, total.a[name], total.b[name]) for name in MAIN_RESERVES)),
        markup.table_sections(comparison_tables(comparison), charts),
        *_ending(comparison, a, b, limits),
    )


def movement_report(movement: Movement, a: Manifest, b: Manifest, limits: Sequence[str]) -> str:
    opening, *__, closing = in_cents(movement.steps)
    charts = {name: partial(_steps_chart, movement, name) for name in BOTH_RESERVES}
    return markup.page(
        _("Life valuation report: analysis of movement"),
        _("Why the reserves moved from run A to run B"),
        *_opening(movement, zip(BOTH_RESERVES, opening.amounts, closing.amounts, strict=True)),
        markup.table_sections(movement_tables(movement), charts),
        *_ending(movement, a, b, limits),
    )


def _opening(
    analysis: Comparison | Movement, reserves: Iterable[tuple[str, float, float]]
) -> list[str]:
    """The subtitle, the change in each reserve from A to B, and the warnings."""
    runs = [
        _(
            "{name}: {folder}, at {valuation_date}",
            name=name,
            folder=last_name(run.folder),
            valuation_date=long_date(run.valuation_date),
        )
        for name, run in (("A", analysis.a), ("B", analysis.b))
    ]
    figures = (
        (
            result_label(name),
            figure_of(b - a, signed=True),
            _("to {b}{change}", b=figure_of(b), change=bracketed_share(b - a, a)),
        )
        for name, a, b in reserves
    )
    subtitle = " · ".join([*runs, _("amounts in the portfolio's currency")])
    return [subtitle, markup.key_figures(*figures), markup.warnings_box(analysis.warnings)]


def _ending(
    analysis: Comparison | Movement, a: Manifest, b: Manifest, limits: Sequence[str]
) -> list[Html]:
    return [
        markup.section(_("Limits"), markup.bullets(limits), kind="whole"),
        compared_run_section("A", analysis.a.folder, a),
        compared_run_section("B", analysis.b.folder, b),
    ]


def _presence_charts(comparison: Comparison) -> Html:
    total = comparison.total
    parts = {
        PRESENCE_TITLES[key]: part
        for key, part in comparison.by_presence.items()
        if part.policies_a or part.policies_b
    }

    def chart(name: str) -> Html:
        steps = [(title, part.change[name]) for title, part in parts.items()]
        label = result_label(name)
        return picture(
            waterfall(
                (f"{label}, A", total.a[name]), steps, (f"{label}, B", total.b[name]), figure_of
            )
        )

    # A waterfall of one step would add nothing to the totals.
    return join(*(chart(name) for name in BOTH_RESERVES if len(parts) > 1))


def _steps_chart(movement: Movement, reserve: str) -> Html:
    bars = []
    for line in in_cents(movement.steps):
        rejected = rejected_part(movement, line.step)
        apart = round(getattr(rejected, reserve), 2) if rejected else 0
        bars.append((STEP_TITLES[line.step], getattr(line, reserve) - apart))
        if rejected:
            bars.append(
                (FATE_TITLES["rejected_in_b" if line.step == "exits" else "rejected_in_a"], apart)
            )
    return picture(waterfall(bars[0], bars[1:-1], bars[-1], figure_of))

"""The report of a movement: each reserve from its opening to its closing, step by step."""

from collections.abc import Sequence

from vitalicia.charts import waterfall
from vitalicia.language import N_, Translated, _
from vitalicia.report import markup
from vitalicia.report.changes import differences_table, roll_forward_section
from vitalicia.report.comparison_page import run_record, runs_subtitle
from vitalicia.report.formats import (
    COLUMN_TITLES,
    DIMENSION_TITLES,
    Unit,
    bracketed_share,
    count,
    figure_of,
    group_title,
)
from vitalicia.report.markup import NOTHING, Html, Row, note, picture, section, table, tag
from vitalicia.schemas.manifest import Manifest
from vitalicia.schemas.movement import (
    BOTH_RESERVES,
    FATE_TITLES,
    STEP_TITLES,
    Movement,
    StepAmounts,
    in_cents,
)

MEANINGS = Translated(
    {
        "exits": N_("Rows that B does not value or shows as exited, at their reserves in A."),
        "time": N_("A's rows, on A's basis, at B's date."),
        "data": N_("B's rows in place of A's."),
        "mortality": N_("B's first-order and second-order tables and care, with A's prices."),
        "lapses_and_expenses": N_(
            "B's lapses, surrender shares, expenses, inflation and commissions."
        ),
        "interest": N_("B's caps, curves and best-estimate rates."),
        "other_basis": N_("The rest of B's basis, with its tariff and loadings."),
        "new_business": N_("Rows that A did not value, at their reserves in B."),
    }
)
WHERE_RESERVES_GO = N_(
    "If B lists a row as expired, its reserve is released in the time step. If A lists an entry, "
    "its reserve arises in the time or the data step."
)
REJECTED_TITLES = Translated(
    {"exits": N_("of which rejected in B"), "new_business": N_("of which rejected in A")}
)
TIME_TITLES = Translated(
    {
        "premiums": N_("Expected premiums"),
        "benefits": N_("Expected benefits"),
        "expenses": N_("Expected expenses"),
        "surrenders": N_("Expected surrenders"),
        "interest": N_("Interest at A's rates"),
        "restated": N_("Correction of the method"),
        "remainder": N_("Remainder"),
    }
)


def reserve_titles() -> list[str]:
    return [COLUMN_TITLES[name] for name in BOTH_RESERVES]


def movement_report(movement: Movement, a: Manifest, b: Manifest, limits: Sequence[str]) -> str:
    steps = in_cents(movement.steps)
    return markup.page(
        _("Life valuation report: analysis of movement"),
        _("Why the reserves moved from run A to run B"),
        runs_subtitle(movement.a, movement.b),
        _headline(steps),
        markup.warnings_box(movement.warnings),
        *(_waterfall(movement, steps, name) for name in BOTH_RESERVES),
        _steps(movement, steps),
        _time(movement),
        roll_forward_section(movement.roll_forward, _(WHERE_RESERVES_GO)),
        _policies(movement),
        *(_by_group(movement, name) for name in BOTH_RESERVES),
        section(_("What changed"), differences_table(movement.differences, "A", "B")),
        section(_("Limits"), markup.bullets(limits), kind="whole"),
        run_record("A", movement.a.folder, a),
        run_record("B", movement.b.folder, b),
    )


def rejected_part(movement: Movement, step: str) -> StepAmounts | None:
    """Of that step, if there are policies that only one run rejected."""
    fate = {"exits": "rejected_in_b", "new_business": "rejected_in_a"}.get(step)
    if not any(part.rows for part in movement.policies if part.fate == fate):
        return None
    return next(line for line in movement.rejected if line.step == step)


def time_lines(movement: Movement) -> list[tuple[str, float]]:
    """The parts of the best estimate's `time` step, in cents that add up to it."""
    parts = {name: round(amount, 2) for name, amount in movement.best_estimate_time}
    (step,) = (line for line in in_cents(movement.steps) if line.step == "time")
    parts["remainder"] += step.best_estimate_reserve - sum(parts.values())
    return [(TIME_TITLES[name], a) for name, a in parts.items() if a or name != "restated"]


def _headline(steps: list[StepAmounts]) -> Html:
    def figure(title: str, opening: float, closing: float) -> tuple[str, str, str]:
        remark = _(
            "to {closing}{closing_2}",
            closing=figure_of(closing),
            closing_2=bracketed_share(closing - opening, opening),
        )
        return title, figure_of(closing - opening, signed=True), remark

    return markup.key_figures(*map(figure, reserve_titles(), steps[0].amounts, steps[-1].amounts))


def _waterfall(movement: Movement, steps: list[StepAmounts], name: str) -> Html:
    bars = []
    for line in steps:
        rejected = rejected_part(movement, line.step)
        apart = round(getattr(rejected, name), 2) if rejected else 0
        bars.append((STEP_TITLES[line.step], getattr(line, name) - apart))
        if rejected:
            fate = FATE_TITLES["rejected_in_b" if line.step == "exits" else "rejected_in_a"]
            bars.append((fate, apart))
    chart = waterfall(bars[0], bars[1:-1], bars[-1], figure_of)
    return section(COLUMN_TITLES[name], picture(chart), kind="whole")


def _steps(movement: Movement, steps: list[StepAmounts]) -> Html:
    def row(kind: str, title: str, meaning: str, line: StepAmounts) -> Row:
        amounts = (figure_of(amount, signed=kind != "total") for amount in line.amounts)
        return Row(kind, [title, meaning, *amounts])

    rows = []
    for line in steps:
        meaning = MEANINGS.get(line.step, "")
        rows.append(row("" if meaning else "total", STEP_TITLES[line.step], meaning, line))
        if rejected := rejected_part(movement, line.step):
            rows.append(row("part", REJECTED_TITLES[line.step], "", rejected))
    return section(
        _("The steps"),
        note(
            _(
                "Each step is an ordinary valuation less the one before, so there is no "
                "remainder. The joint effect of two changes goes to the later step."
            )
        ),
        table(("", "", *reserve_titles()), rows, labels=2),
        kind="whole",
    )


def _time(movement: Movement) -> Html:
    if movement.a.valuation_date == movement.b.valuation_date:
        return NOTHING
    lines = time_lines(movement)
    rows = [[title, figure_of(amount, signed=True)] for title, amount in lines]
    total = figure_of(sum(amount for __, amount in lines), signed=True)
    return section(
        _("The best estimate's time step"),
        note(
            _(
                "What A expected of the continuing policies between the two dates. The "
                "remainder is mostly the effect of having survived. It also holds the "
                "effect of starting A's curve and expenses again at B's date."
            )
        ),
        table(("", _("Effect on the best estimate")), [*rows, Row("total", [_("Time"), total])]),
        kind="whole",
    )


def _policies(movement: Movement) -> Html:
    parts = [part for part in movement.policies if part.rows]
    amounts = [(*part.opening.amounts, *part.closing.amounts) for part in parts]
    unit = Unit.fitting(amount for line in amounts for amount in line)
    header = (
        "",
        _("Rows in force, A"),
        _("Rows in force, B"),
        _("Contractual, A"),
        _("Best estimate, A"),
        _("Contractual, B"),
        _("Best estimate, B"),
    )
    rows = [
        [
            FATE_TITLES[part.fate],
            count(part.rows_in_force_a or 0),
            count(part.rows_in_force_b or 0),
            *map(unit, line),
        ]
        for part, line in zip(parts, amounts, strict=True)
    ]
    where = note(
        unit.words,
        " " + _("The dataset in") + " ",
        tag("code", "policies"),
        " " + _("has every policy."),
    )
    return section(_("The policies"), where, table(header, rows), kind="whole")


def _by_group(movement: Movement, name: str) -> Html:
    if not (groups := [group for groups in movement.by.values() for group in groups]):
        return NOTHING
    # Ten columns of figures: each must be a few digits shorter than usual.
    largest = max(abs(getattr(line, name)) for group in groups for line in group.steps)
    unit = Unit.fitting([100 * largest])

    def cells(title: str, steps: list[StepAmounts]) -> list[str]:
        return [title, *(unit(getattr(s, name), signed=s.step in MEANINGS) for s in steps)]

    rows: list[list[str] | Row] = []
    for grouping, groups in movement.by.items():
        rows.append(Row("heading", [DIMENSION_TITLES[grouping]]))
        rows += [cells(group_title(grouping, g.name), in_cents(g.steps)) for g in groups]
    rows.append(Row("total", cells(_("Total"), in_cents(movement.steps))))
    return section(
        _("{column_titles} by product and class", column_titles=COLUMN_TITLES[name]),
        note(unit.words, " " + _("A policy that changes its group moves in the data step.")),
        table(("", *STEP_TITLES.values()), rows),
    )

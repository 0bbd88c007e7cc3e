"""The tables of a movement. Its steps are rounded to cents that add up."""

from collections.abc import Sequence

from vitalicia.language import N_, Translated, _
from vitalicia.report.formats import DIMENSION_TITLES, group_title, result_label
from vitalicia.report.table import (
    CHANGE,
    COUNT,
    FILES,
    MONEY,
    PAGE,
    SCREENS,
    SHEET,
    TEXT,
    Column,
    Figure,
    Note,
    Row,
    Style,
    Table,
    at,
)
from vitalicia.report.tables.common import (
    differences_table,
    group_labels,
    group_names,
    roll_forward_table,
    rows_in_force_columns,
    runs_table,
    text_sheet,
    warnings_sheet,
)
from vitalicia.schemas.movement import (
    BOTH_RESERVES,
    CAUSE_TITLES,
    FATE_TITLES,
    STEP_TITLES,
    Movement,
    StepAmounts,
    in_cents,
    parts_in_cents,
)

MEANINGS = Translated(
    {
        "exits": N_("Rows that B does not value or shows as exited, at their reserves in A."),
        "time": N_("A's rows, on A's basis, at B's date."),
        "data": N_("B's rows in place of A's."),
        "mortality": N_(
            "B's first-order and second-order tables, covers' rates and care, with A's prices."
        ),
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
        "floors": N_("Change in the floors"),
        "restated": N_("Correction of the method"),
        "remainder": N_("Remainder"),
    }
)


def movement_tables(movement: Movement, limits: Sequence[str] = ()) -> list[Table]:
    return [
        *(Table(result_label(name), chart=name) for name in BOTH_RESERVES),
        _steps(movement),
        warnings_sheet(movement.warnings),
        runs_table(movement.a, movement.b),
        _exits(movement),
        *(_time(movement, name) for name in BOTH_RESERVES),
        roll_forward_table(movement.roll_forward, _(WHERE_RESERVES_GO)),
        _policies(movement),
        *(_by_group(movement, name) for name in BOTH_RESERVES),
        *(_by_own_group(movement, name) for name in BOTH_RESERVES),
        differences_table(_("What changed"), movement.differences),
        text_sheet(_("Limits"), limits),
    ]


def rejected_part(movement: Movement, step: str) -> StepAmounts | None:
    """The part of a step that comes from rows that only one run rejected, if there are any."""
    fate = {"exits": "rejected_in_b", "new_business": "rejected_in_a"}.get(step)
    if not any(part.rows for part in movement.policies if part.fate == fate):
        return None
    return next(line for line in movement.rejected if line.step == step)


def _steps(movement: Movement) -> Table:
    def row(title: str, line: StepAmounts, style: Style, meaning: str = "") -> Row:
        form = MONEY if style == "total" else CHANGE
        amounts = {name: Figure(getattr(line, name), form) for name in BOTH_RESERVES}
        return Row(title, {"meaning": meaning, **amounts}, style)

    rows = []
    for line in in_cents(movement.steps):
        meaning = MEANINGS.get(line.step, "")
        rows.append(row(STEP_TITLES[line.step], line, "" if meaning else "total", meaning))
        if rejected := rejected_part(movement, line.step):
            rows.append(row(REJECTED_TITLES[line.step], rejected, "part"))
    columns = [
        Column(_("Detail"), "meaning", TEXT, FILES),
        *(Column(result_label(name), name) for name in BOTH_RESERVES),
    ]
    note = _(
        "Each step is an ordinary valuation less the one before, so there is no "
        "remainder. The joint effect of two changes goes to the later step."
    )
    return Table(
        _("The steps"), columns, rows, [Note(note, PAGE)], labels=[_("Step")], sheet=_("Summary")
    )


def _exits(movement: Movement) -> Table:
    parts = {name: parts_in_cents(movement, "exits", name) for name in BOTH_RESERVES}
    counts = {line.cause: line.rows_in_force_a for line in movement.exits}
    rows = [
        Row(CAUSE_TITLES[cause], {"rows": rows} | {name: parts[name][cause] for name in parts})
        for cause, rows in counts.items()
    ]
    total = {"rows": sum(counts.values())} | {name: sum(parts[name].values()) for name in parts}
    return Table(
        _("Exits by cause"),
        [
            Column(_("Rows in force in A"), "rows", COUNT),
            *(Column(result_label(name), name, CHANGE) for name in BOTH_RESERVES),
        ],
        rows and [*rows, Row(_("Released in the exits step"), total, "total")],
        [
            _("The reserves that A held for these rows, by the exit_cause that B gives."),
            _("They include the rows that only B rejected, and not those that B lists as expired."),
        ],
        labels=[_("Cause")],
    )


def _time(movement: Movement, reserve: str) -> Table:
    parts = parts_in_cents(movement, "time", reserve)
    rows = [
        Row(TIME_TITLES[name], part) for name, part in parts.items() if part or name != "restated"
    ]
    rows.append(Row(_("Time"), round(sum(parts.values()), 2), "total"))
    if reserve == "contractual_reserve":
        title, sheet = _("The contractual reserve's time step"), _("Time, contractual")
        effect = _("Effect on the contractual reserve")
        note = _(
            "What A's first-order tables and loadings expected of the continuing policies between "
            "the two dates, with interest at each policy's accounting rate. The remainder is "
            "mostly the effect of having survived. It also holds the new year of yearly "
            "renewable cover."
        )
    else:
        title, sheet = _("The best estimate's time step"), _("Time")
        effect = _("Effect on the best estimate")
        note = _(
            "What A expected of the continuing policies between the two dates. The "
            "remainder is mostly the effect of having survived. It also holds the "
            "effect of starting A's curve and expenses again at B's date."
        )
    has_period = movement.a.valuation_date != movement.b.valuation_date
    columns = [Column(effect, at(), CHANGE)]
    return Table(title, columns, rows if has_period else [], [note], sheet=sheet)


def _policies(movement: Movement) -> Table:
    amounts = [
        Column(f"{result_label(name)}, {run}", at(end, name))
        for run, end in (("A", "opening"), ("B", "closing"))
        for name in BOTH_RESERVES
    ]
    return Table(
        _("The policies"),
        [*rows_in_force_columns(), *amounts],
        [
            Row(FATE_TITLES[part.fate], part, shown=FILES if part.rows else SHEET)
            for part in movement.policies
        ],
        [_("The folder policies has every policy.")],
        shown=FILES,
        labels=[_("Group")],
        sheet=_("Policies"),
        scaled=PAGE,
    )


def _step_columns(reserve: str) -> list[Column]:
    return [
        Column(title, at(n, reserve), CHANGE if step in MEANINGS else MONEY)
        for n, (step, title) in enumerate(STEP_TITLES.items())
    ]


def _by_own_group(movement: Movement, reserve: str) -> Table:
    by, names = movement.by_columns, group_labels(movement.by_columns)
    rows = [Row(group_names(by, group.cells), in_cents(group.steps)) for group in movement.groups]
    total = Row(
        [_("Total"), *[""] * (len(names) - 1)], in_cents(movement.steps), "total", short=_("Total")
    )
    is_contractual = reserve == "contractual_reserve"
    return Table(
        _("{reserve} by {columns}", reserve=result_label(reserve), columns=" / ".join(names)),
        _step_columns(reserve),
        rows and [*rows, total],
        [_("A policy that changes its group moves in the data step.")],
        labels=names,
        sheet=_("Groups, contractual") if is_contractual else _("Groups, best estimate"),
        scaled=SCREENS,
        size=at(-1, reserve),
        file="movement.csv",
    )


def _by_group(movement: Movement, reserve: str) -> Table:
    rows = [
        Row(group_title(by, group.name), in_cents(group.steps), heading=DIMENSION_TITLES[by])
        for by, groups in movement.by.items()
        for group in groups
    ]
    return Table(
        _("{reserve} by product and class", reserve=result_label(reserve)),
        _step_columns(reserve),
        rows and [*rows, Row(_("Total"), in_cents(movement.steps), "total")],
        [_("A policy that changes its group moves in the data step.")],
        shown=FILES,
        sheet=result_label(reserve),
        scaled=PAGE,
        file="movement.csv",
    )

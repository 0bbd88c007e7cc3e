"""The columns, rows and tables that several reports share."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from vitalicia.language import N_, Translated, _, code_label, current_language
from vitalicia.report.formats import (
    DIMENSION_TITLES,
    choice_label,
    count,
    group_title,
    ratio,
    result_label,
    row_count,
)
from vitalicia.report.table import (
    CHANGE,
    COUNT,
    DATE,
    EVERYWHERE,
    FILES,
    MONEY,
    PAGE,
    PERCENT_CHANGE,
    SCREENS,
    SHEET,
    TEXT,
    Column,
    Figure,
    Format,
    Place,
    Row,
    Table,
    at,
)
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.comparison import ComparedRun, Difference
from vitalicia.schemas.in_force import (
    IN_FORCE_TITLES,
    PREMIUMS_IN_FORCE,
    InForceTotals,
    RollForward,
)
from vitalicia.schemas.results import PREMIUMS, RESERVES, RESULTS, SHOCKS
from vitalicia.schemas.summary import LeftOutReason, RejectReason

MOST_REJECTS, LONGEST_TEXT = 5_000, 500  # more would slow every run of a faulty portfolio
# The sums of the premium columns are control totals. The best known come first.
CONTROLS = tuple(
    dict.fromkeys(("contract_premium", "gross_premium", "pure_premium", *PREMIUMS[::-1]))
)
CONTROL_TOTALS = N_(
    "A control total adds up a result column over every row valued, in force or not, and mixes "
    "single premiums with first-year ones. It checks the data, and is not income."
)
WHAT_IS_COUNTED = N_(
    "The rows of one policy id count as one policy, or as their largest policy_count. A policy "
    "with rows in several groups counts in each, and once in the total. Yearly premiums are at "
    "this policy year's rate, and single premiums are counted whenever they were paid."
)
WHAT_EXITS_ARE = N_(
    "Exits are the rows in force in A and not in B, and entries are the reverse. Rows that one "
    "run rejected are shown apart."
)
_EXITS = Translated(
    {
        "exited": N_("shown as exited in B"),
        "expired": N_("expired in B"),
        "absent": N_("not listed in B"),
        "not_started": N_("not started in B"),
    }
)
_ENTRIES = Translated(
    {
        "absent": N_("not listed in A"),
        "not_started": N_("not started in A"),
        "exited": N_("shown as exited in A"),
        "expired": N_("expired in A"),
    }
)


def policy_label(policy_id: str, item: str | None) -> str:
    return " / ".join(filter(None, (policy_id, item)))


def total_title(name: str) -> str:
    """The title of a result column's total, which makes sense without its neighbours."""
    label = result_label(name)
    if name in PREMIUMS:
        return _("Control total: {name}", name=label[0].lower() + label[1:])
    if name in SHOCKS:
        return _("Shock: {name}", name=label)
    if RESULTS[name].kind == "net shock":
        return _("Shock after reinsurance: {name}", name=label)
    return {
        "margin_mortality": _("Margin: mortality"),
        "margin_interest": _("Margin: interest"),
        "margin_other": _("Margin: other"),
    }.get(name, label)


def is_margin_part(name: str) -> bool:
    return name.startswith("margin_")


def total_row(name: str, record: Any, shown: Place = EVERYWHERE) -> Row:
    """The row of a result column's total. The margin's parts are set in under the margin."""
    if is_margin_part(name):
        return Row(total_title(name), record, "part", shown, short=result_label(name))
    return Row(total_title(name), record, shown=shown if name in RESERVES else shown & FILES)


def in_force_columns(premiums: Place = EVERYWHERE, rows: Place = EVERYWHERE) -> list[Column]:
    """The policies, rows and premiums of a group. The arguments say where the last two show."""
    titles = IN_FORCE_TITLES
    return [
        Column(titles["policies"], "in_force.policies", COUNT),
        Column(titles["rows"], "in_force.rows", COUNT, rows),
        Column(
            titles["yearly_premiums"],
            "in_force.yearly_premiums",
            MONEY,
            premiums,
            _("Yearly prem."),
        ),
        Column(
            titles["single_premiums"],
            "in_force.single_premiums",
            MONEY,
            premiums,
            _("Single prem."),
        ),
        Column(_("Rows valued"), "policies", COUNT, rows),
    ]


def rows_in_force_columns() -> list[Column]:
    return [
        Column(_("Rows in force, A"), "rows_in_force_a", COUNT),
        Column(_("Rows in force, B"), "rows_in_force_b", COUNT),
    ]


def product_column() -> Column:
    return Column(
        _("Product"), lambda p: group_title("product", at("product")(p) or ""), TEXT, FILES
    )


def policies_in_force(totals: InForceTotals) -> str:
    """The headline count of policies, with the count of rows where that differs."""
    text = _("Policies in force: {policies}", policies=count(totals.policies))
    return text if totals.rows == totals.policies else f"{text} ({row_count(totals.rows)})"


def _is_in_words(column: str) -> bool:
    """Whether a `--by` column is a standard one whose codes are shown as its usual titles."""
    return column == "product" or (column in DIMENSION_TITLES and current_language() != "en")


def group_labels(columns: Sequence[str]) -> list[str]:
    """The titles of the `--by` columns. The portfolio's own columns keep their headers."""

    def label(column: str) -> str:
        if _is_in_words(column):
            return DIMENSION_TITLES[column]
        return code_label(column) if column in COLUMNS else column

    return list(map(label, columns))


def group_names(columns: Sequence[str], cells: Sequence[str]) -> list[str]:
    """A group's name in each `--by` column."""
    return [
        (group_title if _is_in_words(column) else choice_label)(column, cell) or _("(empty)")
        for column, cell in zip(columns, cells, strict=True)
    ]


class Pair(NamedTuple):
    """One figure in two runs. It is None in a run whose version did not give it."""

    a: Any
    b: Any
    format: Format = MONEY

    @property
    def change(self) -> float | None:
        return None if None in (self.a, self.b) or self.format == DATE else self.b - self.a


def pair_columns(a: str, b: str) -> list[Column]:
    """The columns of a table of `Pair`s, given the titles of the two runs."""
    return [
        Column(a, lambda pair: Figure(pair.a, pair.format)),
        Column(b, lambda pair: Figure(pair.b, pair.format)),
        Column(_("Change"), lambda p: Figure(p.change, p.format._replace(signed=True)), CHANGE),
        Column(
            _("% change"),
            lambda p: None if p.change is None else ratio(p.change, p.a),
            PERCENT_CHANGE,
            FILES,
        ),
    ]


def in_force_pairs(
    a: InForceTotals | None, b: InForceTotals | None, rows_valued: Pair, rows: Pair | None = None
) -> list[Row]:
    """The counts and premiums of two runs. `rows` gives the rows in force of an older run too."""
    pairs = {
        name: Pair(at(name)(a), at(name)(b), MONEY if name in PREMIUMS_IN_FORCE else COUNT)
        for name in IN_FORCE_TITLES
    }
    pairs["rows"] = rows or pairs["rows"]
    if pairs["rows"] == pairs["policies"]:
        del pairs["rows"]
    found = [Row(IN_FORCE_TITLES[name], pair) for name, pair in pairs.items()]
    found.insert(-len(PREMIUMS_IN_FORCE), Row(_("Rows valued"), rows_valued))
    return [row for row in found if (row.record.a, row.record.b) != (None, None)]


def differences_table(
    title: str, differences: Sequence[Difference], a: str = "A", b: str = "B"
) -> Table:
    return Table(
        title,
        [Column(a, "a", TEXT), Column(b, "b", TEXT)],
        [Row(found.subject, found, detail=found.detail or "") for found in differences],
        if_empty=_("Nothing: portfolio, date, settings and tables are the same."),
    )


def runs_table(a: ComparedRun, b: ComparedRun) -> Table:
    columns = [
        Column(_("Folder"), "folder", TEXT),
        Column(_("Valuation date"), "valuation_date", DATE),
        Column(_("Rows rejected"), "rejected", COUNT),
    ]
    return Table(_("Runs"), columns, [Row("A", a), Row("B", b)], labels=[_("Run")], shown=SHEET)


def roll_forward_table(counts: RollForward | None, *notes: str) -> Table:
    """From the rows in force in A to those in B. A sheet has the parts in a column of their own."""

    def step(title: str, rows: int) -> Row:
        return Row(title, {"rows": Figure(rows, Format("count", signed=True))})

    def parts(titles: Translated[str], by_status: dict[str, int], sign: int) -> Iterator[Row]:
        for status, title in titles.items():
            if rows := sign * by_status[status]:
                yield Row(title, {"part": Figure(rows, Format("count", signed=True))}, "part")

    rows = (
        []
        if counts is None
        else [
            Row(_("In force in A"), {"rows": counts.in_force_a}, "total"),
            step(_("Exits, including expiries"), -counts.exits),
            *parts(_EXITS, counts.exits_by_status, -1),
            *[step(_("Rejected in B only"), -counts.rejected_in_b)] * bool(counts.rejected_in_b),
            step(_("Entries"), counts.entries),
            *parts(_ENTRIES, counts.entries_by_status, 1),
            *[step(_("Rejected in A only"), counts.rejected_in_a)] * bool(counts.rejected_in_a),
            Row(_("In force in B"), {"rows": counts.in_force_b}, "total"),
        ]
    )
    columns = [
        Column(_("Rows"), lambda row: row.get("rows", row.get("part")), COUNT, SCREENS),
        Column(_("Rows"), "rows", COUNT, SHEET),
        Column(_("Of which"), "part", COUNT, SHEET),
    ]
    return Table(_("Exits and entries"), columns, rows, [_(WHAT_EXITS_ARE), *notes])


def rows_left_out(
    rows: int, valued: int, rejected: int, reasons: Sequence[LeftOutReason]
) -> list[str]:
    """Lines that account for every row read, if the mapping left some out."""
    if not reasons:
        return []
    all_rows = _(
        "Rows read: {rows:,} = {valued:,} valued + {rejected:,} rejected + {left_out:,} left out",
        rows=rows,
        valued=valued,
        rejected=rejected,
        left_out=sum(reason.rows for reason in reasons),
    )
    return [all_rows, *(_("Rows left out ({reason}): {rows:,}", **dict(r)) for r in reasons)]


def warnings_sheet(warnings: Sequence[str]) -> Table:
    return text_sheet(_("Warnings"), warnings or [_("There are no warnings.")])


def text_sheet(title: str, texts: Iterable[str]) -> Table:
    return Table(title, rows=[Row(text) for text in texts], labels=[title], shown=SHEET)


class Reject(NamedTuple):
    """A line of rejects.csv."""

    row: int
    policy_id: str
    column: str
    value: str
    reason: str
    line: int | None


def reject_tables(reasons: Sequence[RejectReason], first: Sequence[Reject]) -> Iterator[Table]:
    rejected = sum(reason.rows for reason in reasons)
    rows = [Row(reason.column, reason) for reason in reasons]
    total = Row(_("Total"), {"first_row": "", "rows": rejected}, "total", PAGE)
    yield Table(
        _("Rejected rows"),
        [
            Column(_("Reason"), "reason", TEXT),
            Column(_("First row"), "first_row", COUNT),
            Column(_("Rows"), "rows", COUNT),
        ],
        rows and [*rows, total],
        [_("These rows are in no figure. rejects.csv lists each one.")],
        labels=[_("Column")],
        size=at("rows"),
        file="rejects.csv",
    )
    # Excel garbles the accents of rejects.csv, but not those of a sheet.
    columns = [
        Column(_("Policy"), "policy_id", TEXT),
        Column(_("Column"), "column", TEXT),
        Column(_("Value"), "value", TEXT),
        Column(_("Reason"), "reason", TEXT),
        Column(_("Line in the file"), "line", COUNT),
    ]
    note = _(
        "Rejected rows listed here: {listed:,} of {rejected:,}. This sheet holds the first "
        "{most:,} at most, and rejects.csv has them all.",
        listed=len(first),
        rejected=rejected,
        most=MOST_REJECTS,
    )
    rows = [Row(reject.row, reject) for reject in first]
    yield Table(
        _("Each rejected row"),
        columns,
        rows,
        [note],
        labels=[_("Row")],
        shown=SHEET,
        file="rejects.csv",
    )

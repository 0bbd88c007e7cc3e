"""The report of a comparison: what changed and by how much, then where."""

from collections.abc import Sequence

from vitalicia.charts import waterfall
from vitalicia.language import _
from vitalicia.report import markup
from vitalicia.report.basis import files_read, hashes, record_rows
from vitalicia.report.changes import (
    amounts_row,
    differences_table,
    roll_forward_section,
    totals_table,
)
from vitalicia.report.formats import (
    BEST_ESTIMATE,
    COLUMN_TITLES,
    CONTRACTUAL,
    CONTROL_TOTALS,
    DIMENSION_TITLES,
    Unit,
    bracketed_share,
    count,
    figure_of,
    group_title,
    last_name,
    long_date,
    share,
)
from vitalicia.report.in_force import in_both_runs, premium_changes
from vitalicia.report.markup import NOTHING, Html, Row, note, picture, section, table, tag
from vitalicia.schemas.comparison import PRESENCE_TITLES, Change, ComparedRun, Comparison
from vitalicia.schemas.in_force import IN_FORCE_TITLES, PREMIUMS_IN_FORCE, InForceTotals
from vitalicia.schemas.manifest import Manifest

MAIN_COLUMNS = (CONTRACTUAL, BEST_ESTIMATE, "margin")


def comparison_report(
    comparison: Comparison, a: Manifest, b: Manifest, limits: Sequence[str]
) -> str:
    return markup.page(
        _("Life valuation report: comparison"),
        _("Change from run A to run B"),
        runs_subtitle(comparison.a, comparison.b),
        _headline(comparison.total),
        markup.warnings_box(comparison.warnings),
        section(_("What changed"), differences_table(comparison.differences, "A", "B")),
        _totals(comparison),
        roll_forward_section(comparison.roll_forward),
        _by_presence(comparison),
        _by_group(comparison),
        _largest(comparison),
        section(_("Limits"), markup.bullets(limits), kind="whole"),
        run_record("A", comparison.a.folder, a),
        run_record("B", comparison.b.folder, b),
    )


def runs_subtitle(a: ComparedRun, b: ComparedRun) -> str:
    runs = (
        _(
            "{name}: {folder}, at {valuation_date}",
            name=name,
            folder=last_name(run.folder),
            valuation_date=long_date(run.valuation_date),
        )
        for name, run in (("A", a), ("B", b))
    )
    return " · ".join([*runs, _("amounts in the portfolio's currency")])


def _headline(total: Change) -> Html:
    def remark(name: str) -> str:
        return _(
            "to {b}{change}",
            b=figure_of(total.b[name]),
            change=bracketed_share(total.change[name], total.a[name]),
        )

    return markup.key_figures(
        *(
            (COLUMN_TITLES[name], figure_of(total.change[name], signed=True), remark(name))
            for name in (CONTRACTUAL, BEST_ESTIMATE, "margin")
        )
    )


def _totals(comparison: Comparison) -> Html:
    a, b = comparison.a, comparison.b
    capital = [
        amounts_row(title, one, other)
        for title, one, other in (
            (_("Life underwriting capital"), a.capital, b.capital),
            (_("Risk margin, simplified"), a.risk_margin, b.risk_margin),
        )
        if one is not None and other is not None
    ]
    caveat = _("Capital and risk margin cover life underwriting alone: each run's report has more.")
    total = comparison.total
    totals = totals_table(in_both_runs(comparison), total.a, total.b, ("A", "B"), *capital)
    words = note(_(CONTROL_TOTALS), f" {caveat}" if capital else "")
    return section(_("By how much"), totals, words, kind="whole")


def _by_presence(comparison: Comparison) -> Html:
    total = comparison.total
    parts = {
        PRESENCE_TITLES[presence]: part
        for presence, part in comparison.by_presence.items()
        if part.policies_a or part.policies_b or not presence.startswith("rejected")
    }
    unit = Unit.fitting(part.change[name] for part in parts.values() for name in MAIN_COLUMNS)
    rows = [_line(title, part, unit) for title, part in parts.items()]
    # With continuing policies alone, a waterfall would have one step and say nothing more.
    steps = {title: part for title, part in parts.items() if part.policies_a or part.policies_b}
    charts = [
        picture(
            waterfall(
                (f"{COLUMN_TITLES[name]}, A", total.a[name]),
                [(title, part.change[name]) for title, part in steps.items()],
                (f"{COLUMN_TITLES[name]}, B", total.b[name]),
                figure_of,
            )
        )
        for name in (CONTRACTUAL, BEST_ESTIMATE)
        if len(steps) > 1
    ]
    return section(
        _("By the runs that list each row"),
        note(
            _("Changes, B less A. {words} Rows are matched by their policy id.", words=unit.words)
        ),
        table(_header(), [*rows, Row("total", _line(_("Total"), total, unit))]),
        *charts,
        kind="whole",
    )


def _by_group(comparison: Comparison) -> Html:
    changes = [group.total for groups in comparison.by.values() for group in groups]
    if not changes:
        return NOTHING
    unit = Unit.fitting(change.change[name] for change in changes for name in MAIN_COLUMNS)

    book = comparison.a.in_force, comparison.b.in_force

    def line(title: str, change: Change, *in_force: InForceTotals | None) -> list[str]:
        premiums = (unit(amount, signed=True) for amount in premium_changes(*in_force))
        relative = share(change.change[CONTRACTUAL], change.a[CONTRACTUAL], 2, signed=True)
        return [*_line(title, change, unit), relative, *premiums]

    rows: list[list[str] | Row] = []
    for dimension, title in DIMENSION_TITLES.items():
        rows.append(Row("heading", [title]))
        rows += [
            line(group_title(dimension, g.name), g.total, g.in_force_a, g.in_force_b)
            for g in comparison.by[dimension]
        ]
    rows.append(Row("total", line(_("Total"), comparison.total, *book)))
    premiums = [IN_FORCE_TITLES[name] for name in PREMIUMS_IN_FORCE if all(book)]
    return section(
        _("By product, class and age"),
        note(
            _(
                "Changes, B less A. {words} A policy counts in the group it had in each run.",
                words=unit.words,
            )
        ),
        table([*_header(), _("Contractual, %"), *premiums], rows),
    )


def _main_titles() -> list[str]:
    return [COLUMN_TITLES[name] for name in MAIN_COLUMNS]


def _header() -> list[str]:
    return ["", _("Rows in force, A"), _("Rows in force, B"), *_main_titles()]


def _line(title: str, change: Change, unit: Unit) -> list[str]:
    amounts = (unit(change.change[name], signed=True) for name in MAIN_COLUMNS)
    counts = (count(rows or 0) for rows in (change.rows_in_force_a, change.rows_in_force_b))
    return [title, *counts, *amounts]


def _largest(comparison: Comparison) -> Html:
    if not (continuing := comparison.by_presence["continuing"].policies_a):
        return NOTHING
    names = ("contract_premium", *MAIN_COLUMNS)
    premiums, contractual, best = (count(comparison.changed_policies[n]) for n in names[:3])
    rows = [
        [
            policy.policy_id,
            group_title("product", policy.product),
            count(policy.row_b),
            *(figure_of(policy.change[name], signed=True) for name in names),
        ]
        for policy in comparison.largest_changes
    ]
    return section(
        _("Largest changes"),
        note(
            _(
                "Rows valued in both runs: {continuing}. The contract premium changed for "
                "{premiums}, the contractual reserve for {contractual} and the best "
                "estimate for {best}.",
                continuing=count(continuing),
                premiums=premiums,
                contractual=contractual,
                best=best,
            )
            + " ",
            _("The dataset in") + " ",
            tag("code", "changes"),
            " " + _("has every policy."),
        ),
        table(
            (_("Policy"), _("Product"), _("Row in B"), _("Contract premium"), *_main_titles()),
            rows,
            labels=2,
        )
        if rows
        else NOTHING,
        kind="whole",
    )


def run_record(name: str, folder: str, manifest: Manifest) -> Html:
    facts = table(("", ""), record_rows(folder, manifest), labels=2, kind="pairs")
    return section(_("Record of run {name}", name=name), facts, hashes(files_read(manifest)))

"""What a close adds to a run's summary in the terminal."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from vitalicia.cli.output import money, print_table, printable
from vitalicia.language import _, code_label, localised, percent_sign

if TYPE_CHECKING:
    from vitalicia.schemas.closing import Agreement, Reconciliation
    from vitalicia.schemas.summary import Summary

MOST_GROUPS, MOST_DIFFERENCES = 20, 5
Line = TypeVar("Line")


def largest(groups: Sequence[Line], size: Callable[[Line], float]) -> Sequence[Line]:
    """All of them, in their order, if they fit on a screen."""
    if len(groups) <= MOST_GROUPS:
        return groups
    return sorted(groups, key=lambda group: -abs(size(group)))[:MOST_GROUPS]


def label(columns: Sequence[str], names: Sequence[str]) -> str:
    """The user's words stay as they were written."""
    return " / ".join(
        code_label(name) if column in ("product", "status") else name or _("(empty)")
        for column, name in zip(columns, names, strict=True)
    )


def heading(columns: Sequence[str]) -> str:
    return " / ".join(
        code_label(column) if column in ("product", "sex") else column for column in columns
    )


def print_closing(summary: Summary) -> None:
    if summary.scenarios:
        _print_scenarios(summary)
    if summary.outgo_mean_term is not None:
        print(
            "\n"
            + _(
                "Mean term of the best estimate's outgo: {outgo_mean_term:.1f} years",
                outgo_mean_term=summary.outgo_mean_term,
            )
        )
    if summary.reconciliation:
        _print_reconciliation(summary.reconciliation)


def _signed(amount: float) -> str:
    return localised(amount, "+z,.2f")


def _print_scenarios(summary: Summary) -> None:
    from vitalicia.schemas.closing import LIABILITIES_ALONE, NO_DURATION

    print()
    lines = [(f"  {s.name}", money(s.best_estimate), _signed(s.change)) for s in summary.scenarios]
    print_table((_("Scenario"), _("Best estimate"), _("Change")), lines)
    print(_(LIABILITIES_ALONE))
    if duration := summary.duration:
        if duration.years is None:
            print(_(NO_DURATION))
        else:
            print(
                _(
                    "Modified duration of the best estimate: {years:z.2f} years",
                    years=duration.years,
                )
            )
        print(
            _(
                "Change if every rate rises by 0.01%: {change_per_basis_point}",
                change_per_basis_point=_signed(duration.change_per_basis_point),
            )
        )


def _print_reconciliation(found: Reconciliation) -> None:
    def line(title: str, group: Agreement) -> list[str]:
        counts = (localised(group.compared, ","), localised(group.within_tolerance, ","))
        return [title, *counts, money(group.ours), money(group.theirs), _signed(group.difference)]

    print(
        "\n"
        + _(
            "Parallel run: {reserve} less {column}",
            reserve=code_label(found.reserve),
            column=printable(found.column),
        )
    )
    shown, total = largest(found.groups, lambda group: group.absolute_differences), found.total
    header = (
        heading(found.by),
        _("Rows compared"),
        _("Within"),
        _("This run"),
        _("Other system"),
        _("Difference"),
    )
    print_table(
        header,
        [*(line(f"  {label(found.by, g.names)}", g) for g in shown), line(_("Total"), total)],
    )
    if len(shown) < len(found.groups):
        print(
            _(
                "These {count} groups differ most; reconciliation.csv has them all.",
                count=len(shown),
            )
        )
    if total.compared:
        tolerance = localised(100 * (found.relative_tolerance or 0), ".13g") + percent_sign()
        if found.tolerance is not None:
            tolerance = localised(found.tolerance, ",.15g")
        share = 10_000 * total.within_tolerance // total.compared / 100  # 100% must mean all
        print(
            _(
                "Within the tolerance of {tolerance}: {share:.2f}% "
                "({within:,} of {compared:,} rows compared)",
                tolerance=tolerance,
                share=share,
                within=total.within_tolerance,
                compared=total.compared,
            )
        )
    if total.not_in_force:
        print(
            _(
                "Not compared, as they are not in force here and have no reserve there: {rows:,}",
                rows=total.not_in_force,
            )
        )
    if policies := found.largest_differences[:MOST_DIFFERENCES]:
        print()
        lines = [
            (f"  {p.policy_id}", money(p.ours), money(p.theirs), _signed(p.difference))
            for p in policies
        ]
        print_table((_("Largest differences"), *header[3:]), lines)

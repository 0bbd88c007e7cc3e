"""What a close adds to a run's summary in the terminal."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from vitalicia.cli.output import money, print_table, printable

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


def label(names: Sequence[str]) -> str:
    return " / ".join(name or "(empty)" for name in names)


def print_closing(summary: Summary) -> None:
    if summary.scenarios:
        _print_scenarios(summary)
    if summary.outgo_mean_term is not None:
        print(f"\nMean term of the best estimate's outgo: {summary.outgo_mean_term:.1f} years")
    if summary.reconciliation:
        _print_reconciliation(summary.reconciliation)


def _signed(amount: float) -> str:
    return f"{amount:+z,.2f}"


def _print_scenarios(summary: Summary) -> None:
    from vitalicia.schemas.closing import LIABILITIES_ALONE, NO_DURATION

    print()
    lines = [(f"  {s.name}", money(s.best_estimate), _signed(s.change)) for s in summary.scenarios]
    print_table(("Scenario", "Best estimate", "Change"), lines)
    print(LIABILITIES_ALONE)
    if duration := summary.duration:
        if duration.years is None:
            print(NO_DURATION)
        else:
            print(f"Modified duration of the best estimate: {duration.years:z.2f} years")
        print(f"Change if every rate rises by 0.01%: {_signed(duration.change_per_basis_point)}")


def _print_reconciliation(found: Reconciliation) -> None:
    def line(title: str, group: Agreement) -> list[str]:
        counts = (f"{group.compared:,}", f"{group.within_tolerance:,}")
        return [title, *counts, money(group.ours), money(group.theirs), _signed(group.difference)]

    print(f"\nParallel run: {found.reserve} less {printable(found.column)}")
    shown, total = largest(found.groups, lambda group: group.absolute_differences), found.total
    header = (label(found.by), "Compared", "Within", "This run", "Other system", "Difference")
    print_table(header, [*(line(f"  {label(g.names)}", g) for g in shown), line("Total", total)])
    if len(shown) < len(found.groups):
        print(f"These {len(shown)} groups differ most; reconciliation.csv has them all.")
    if total.compared:
        tolerance = f"{100 * (found.relative_tolerance or 0):.13g}%"
        if found.tolerance is not None:
            tolerance = f"{found.tolerance:,.15g}"
        share = 10_000 * total.within_tolerance // total.compared / 100  # 100% must mean all
        print(f"Policies within the tolerance of {tolerance}: {share:.2f}%")
    if policies := found.largest_differences[:MOST_DIFFERENCES]:
        print()
        lines = [
            (f"  {p.policy_id}", money(p.ours), money(p.theirs), _signed(p.difference))
            for p in policies
        ]
        print_table(("Largest differences", *header[3:]), lines)

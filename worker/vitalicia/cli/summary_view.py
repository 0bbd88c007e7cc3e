"""A run's summary in the terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

from vitalicia.cli.closing_view import label, largest, print_closing
from vitalicia.cli.output import money, print_table, printable, unless_unread, warn
from vitalicia.errors import EXIT_REJECTED_ROWS

if TYPE_CHECKING:
    from vitalicia.schemas.summary import Capital, Group, ProcessRisk, Summary

HEADLINES = {
    "contract_premium": "Contract premiums",
    "contractual_reserve": "Contractual reserve",
    "best_estimate_reserve": "Best estimate",
    "margin": "Margin",
    "margin_mortality": "  from mortality",
    "margin_interest": "  from interest",
    "margin_other": "  other",
}
GROUP_COLUMNS = (
    "Premiums",
    "Contractual",
    "Best estimate",
    "Margin",
    "Mortality",
    "Interest",
    "Other",
)
TITLES = {"product": "Product", "risk_class": "Class", "sex": "Sex", "age_band": "Age"}


def conclude(summary: Summary, folder: str, as_json: bool) -> None:
    """Print the outcome of a run, and exit with 3 if it rejected rows."""
    with unless_unread():
        if as_json:
            print(summary.to_json(), end="")
        else:
            _print_summary(summary)
            print(f"\nResults and report.html are in {folder}")
    for warning in summary.warnings:
        warn(warning)
    if summary.rejected:
        raise typer.Exit(EXIT_REJECTED_ROWS)


def _print_summary(summary: Summary) -> None:
    statuses = ", ".join(f"{g.policies:,} {g.name.replace('_', ' ')}" for g in summary.by["status"])
    print(f"Valuation at {summary.valuation_date}")
    print(f"Policies valued: {summary.policies:,}" + (f" ({statuses})" if statuses else ""))
    if summary.policy_count not in (None, summary.policies):
        print(f"Those rows stand for {summary.policy_count:,.15g} policies, by policy_count")
    print(f"Rows rejected: {summary.rejected:,}")
    if summary.unread_columns:
        print(printable(f"Columns carried along unread: {', '.join(summary.unread_columns)}"))
    if summary.policies:
        print("\nIn thousands; summary.csv has the cents." if _unit(summary) > 1 else "")
        _print_groups(summary)
    print()
    _print_totals(summary)
    _print_floors(summary)
    if summary.capital:
        _print_capital(summary.capital)
    if summary.process_risk:
        _print_process_risk(summary.process_risk)
    print_closing(summary)
    if summary.reject_reasons:
        print()
        reasons = [(r.column, r.reason, f"{r.rows:,}") for r in summary.reject_reasons[:10]]
        print_table(("Rejected for", "Reason", "Rows"), reasons, labels=2)


def _unit(summary: Summary) -> int:
    return 1000 if max(map(abs, summary.totals.values())) >= 1e8 else 1


def _print_groups(summary: Summary) -> None:
    unit = _unit(summary)

    def line(group: Group) -> list[str]:
        amounts = (f"{group.totals[name] / unit:z,.0f}" for name in HEADLINES)
        return [
            f"  {label(getattr(group, 'names', [group.name]))}",
            f"{group.policies:,}",
            *amounts,
        ]

    blocks: list[tuple[str, Sequence[Group]]] = [(t, summary.by[n]) for n, t in TITLES.items()]
    own: list[tuple[str, Sequence[Group]]]
    own = [(name, summary.by[name]) for name in summary.grouped_by if name not in TITLES]
    own.append((label(summary.grouped_by), summary.combinations))
    is_cut = False
    for title, groups in own:
        if shown := largest(groups, lambda group: group.totals["contractual_reserve"]):
            blocks.append((title, shown))
            is_cut |= len(shown) < len(groups)
    lines = []
    for title, groups in blocks:
        lines += [[title, *[""] * (1 + len(HEADLINES))], *map(line, groups)]
    print_table(("", "Policies", *GROUP_COLUMNS), lines)
    if is_cut:
        print("Only the largest groups are shown; summary.csv has them all.")


def _print_totals(summary: Summary) -> None:
    lines = [[title, money(summary.totals[name])] for name, title in HEADLINES.items()]
    header = ["", "Total"]
    if movement := summary.movement:
        header.append(f"Change on {movement.previous_date}")
        for line, name in zip(lines, HEADLINES, strict=True):
            line.append(f"{movement.totals[name]:+z,.2f}")
        lines.insert(0, ["Policies", f"{summary.policies:,}", f"{movement.policies:+,}"])
    print_table(header, lines)


def _print_floors(summary: Summary) -> None:
    lines = [
        (f"  {name.replace('_', ' ')}", f"{floor.policies:,}", money(floor.amount))
        for name, floor in summary.floors.items()
        if floor.policies
    ]
    if lines:
        print()
        print_table(("Floors in the contractual reserve", "Policies", "Added"), lines)


def _print_capital(capital: Capital) -> None:
    margin = capital.risk_margin
    names = {"lapse": f"lapse ({capital.lapse_scenario})"} if capital.lapse_scenario else {}
    lines = [
        (f"  {names.get(risk, risk)}", money(amount)) for risk, amount in capital.risks.items()
    ]
    lines += [
        ("  diversification", money(-capital.diversification)),
        ("Life underwriting capital", money(capital.total)),
        (f"Risk margin at {margin.cost_of_capital:.2%} (simplified)", money(margin.amount)),
    ]
    print()
    print_table(("Solvency II", ""), lines)
    print(f"Not modelled: {', '.join(capital.not_modelled)} risk.")
    if capital.health:
        print()
        shocks = capital.health.items()
        lines = [
            (f"  {name.removeprefix('scr_').replace('_', ' ')}", money(a)) for name, a in shocks
        ]
        print_table(("Care annuities: health business, outside that capital", ""), lines)


def _print_process_risk(risk: ProcessRisk) -> None:
    print()
    lines = [
        ("Single-life policies in force", f"{risk.policies:,}"),
        ("Left out: two lives or care", f"{risk.policies_left_out:,}"),
        ("Expected value, without lapses", money(risk.expected_value)),
        ("Standard deviation", money(risk.standard_deviation)),
        ("Chance that the contractual reserve suffices", f"{risk.probability_sufficient:.2%}"),
        (f"Loading for {risk.confidence:.2%} confidence", money(risk.loading)),
    ]
    print_table(("Process risk (normal approximation)", ""), lines)

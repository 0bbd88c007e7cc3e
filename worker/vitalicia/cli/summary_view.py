"""A run's summary in the terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

from vitalicia.cli.closing_view import heading, label, largest, print_closing
from vitalicia.cli.output import money, print_table, printable, unless_unread, warn
from vitalicia.errors import EXIT_REJECTED_ROWS
from vitalicia.language import N_, Translated, _, in_words, localised

if TYPE_CHECKING:
    from vitalicia.schemas.summary import Capital, Group, ProcessRisk, Summary

HEADLINES = Translated(
    {
        "contract_premium": N_("Contract premiums"),
        "contractual_reserve": N_("Contractual reserve"),
        "best_estimate_reserve": N_("Best estimate"),
        "margin": N_("Margin"),
        "margin_mortality": N_("from mortality"),
        "margin_interest": N_("from interest"),
        "margin_other": N_("other"),
    }
)
GROUP_COLUMNS = (
    N_("Premiums"),
    N_("Contractual"),
    N_("Best estimate"),
    N_("Margin"),
    N_("Mortality"),
    N_("Interest"),
    N_("Other"),
)
TITLES = Translated(
    {"product": N_("Product"), "risk_class": N_("Class"), "sex": N_("Sex"), "age_band": N_("Age")}
)


def headline_titles() -> dict[str, str]:
    """With the margin's parts set in beneath it."""
    return {name: "  " * name.startswith("margin_") + title for name, title in HEADLINES.items()}


def conclude(summary: Summary, folder: str, as_json: bool) -> None:
    """Print the outcome of a run, and exit with 3 if it rejected rows."""
    with unless_unread():
        if as_json:
            print(summary.to_json(), end="")
        else:
            _print_summary(summary)
            print("\n" + _("Results and report.html are in {folder}", folder=folder))
    for warning in summary.warnings:
        warn(warning)
    if summary.rejected:
        raise typer.Exit(EXIT_REJECTED_ROWS)


def _print_summary(summary: Summary) -> None:
    statuses = ", ".join(
        f"{localised(g.policies, ',')} {in_words(g.name)}" for g in summary.by["status"]
    )
    print(_("Valuation at {valuation_date}", valuation_date=summary.valuation_date))
    print(
        _("Policies valued: {policies:,}", policies=summary.policies)
        + (f" ({statuses})" if statuses else "")
    )
    if summary.policy_count not in (None, summary.policies):
        print(
            _(
                "Those rows stand for {policy_count:,.15g} policies, by policy_count",
                policy_count=summary.policy_count,
            )
        )
    print(_("Rows rejected: {rejected:,}", rejected=summary.rejected))
    if summary.unread_columns:
        print(
            printable(
                _(
                    "Columns carried along unread: {unread_columns}",
                    unread_columns=", ".join(summary.unread_columns),
                )
            )
        )
    if summary.policies:
        print("\n" + _("In thousands; summary.csv has the cents.") if _unit(summary) > 1 else "")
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
        reasons = [
            (r.column, r.reason, localised(r.rows, ",")) for r in summary.reject_reasons[:10]
        ]
        print_table((_("Rejected for"), _("Reason"), _("Rows")), reasons, labels=2)


def _unit(summary: Summary) -> int:
    return 1000 if max(map(abs, summary.totals.values())) >= 1e8 else 1


def _print_groups(summary: Summary) -> None:
    unit = _unit(summary)

    def line(columns: Sequence[str], group: Group) -> list[str]:
        amounts = (localised(group.totals[name] / unit, "z,.0f") for name in HEADLINES)
        return [
            f"  {label(columns, getattr(group, 'names', [group.name]))}",
            localised(group.policies, ","),
            *amounts,
        ]

    blocks: list[tuple[str, list[str], Sequence[Group]]]
    blocks = [(title, [name], summary.by[name]) for name, title in TITLES.items()]
    own: list[tuple[list[str], Sequence[Group]]]
    own = [([name], summary.by[name]) for name in summary.grouped_by if name not in TITLES]
    own.append((summary.grouped_by, summary.combinations))
    is_cut = False
    for columns, groups in own:
        if shown := largest(groups, lambda group: group.totals["contractual_reserve"]):
            blocks.append((heading(columns), columns, shown))
            is_cut |= len(shown) < len(groups)
    lines = []
    for title, columns, groups in blocks:
        lines += [[title, *[""] * (1 + len(HEADLINES))], *(line(columns, g) for g in groups)]
    print_table(("", _("Policies"), *map(_, GROUP_COLUMNS)), lines)
    if is_cut:
        print(_("Only the largest groups are shown; summary.csv has them all."))


def _print_totals(summary: Summary) -> None:
    lines = [[title, money(summary.totals[name])] for name, title in headline_titles().items()]
    header = ["", _("Total")]
    if movement := summary.movement:
        header.append(_("Change on {previous_date}", previous_date=movement.previous_date))
        for line, name in zip(lines, HEADLINES, strict=True):
            line.append(localised(movement.totals[name], "+z,.2f"))
        lines.insert(
            0, [_("Policies"), localised(summary.policies, ","), localised(movement.policies, "+,")]
        )
    print_table(header, lines)


def _print_floors(summary: Summary) -> None:
    lines = [
        (f"  {in_words(name)}", localised(floor.policies, ","), money(floor.amount))
        for name, floor in summary.floors.items()
        if floor.policies
    ]
    if lines:
        print()
        print_table((_("Floors in the contractual reserve"), _("Policies"), _("Added")), lines)


def _print_capital(capital: Capital) -> None:
    margin = capital.risk_margin
    names = (
        {"lapse": _("lapse ({lapse_scenario})", lapse_scenario=in_words(capital.lapse_scenario))}
        if capital.lapse_scenario
        else {}
    )
    lines = [
        (f"  {names.get(risk, in_words(risk))}", money(amount))
        for risk, amount in capital.risks.items()
    ]
    lines += [
        ("  " + _("diversification"), money(-capital.diversification)),
        (_("Life underwriting capital"), money(capital.total)),
        (
            _(
                "Risk margin at {cost_of_capital:.2%} (simplified)",
                cost_of_capital=margin.cost_of_capital,
            ),
            money(margin.amount),
        ),
    ]
    print()
    print_table((_("Solvency II"), ""), lines)
    print(
        _(
            "Not modelled: {not_modelled} risk.",
            not_modelled=", ".join(map(in_words, capital.not_modelled)),
        )
    )
    if capital.health:
        print()
        shocks = capital.health.items()
        lines = [(f"  {in_words(name.removeprefix('scr_'))}", money(a)) for name, a in shocks]
        print_table((_("Care annuities: health business, outside that capital"), ""), lines)


def _print_process_risk(risk: ProcessRisk) -> None:
    print()
    lines = [
        (_("Single-life policies in force"), localised(risk.policies, ",")),
        (_("Left out: two lives or care"), localised(risk.policies_left_out, ",")),
        (_("Expected value, without lapses"), money(risk.expected_value)),
        (_("Standard deviation"), money(risk.standard_deviation)),
        (
            _("Chance that the contractual reserve suffices"),
            localised(risk.probability_sufficient, ".2%"),
        ),
        (
            _("Loading for {confidence:.2%} confidence", confidence=risk.confidence),
            money(risk.loading),
        ),
    ]
    print_table((_("Process risk (normal approximation)"), ""), lines)

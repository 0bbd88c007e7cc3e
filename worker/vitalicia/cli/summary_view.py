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
    from vitalicia.report.in_force import Pair
    from vitalicia.schemas.summary import Capital, Group, ProcessRisk, Summary

HEADLINES = Translated(
    {
        "contractual_reserve": N_("Contractual reserve"),
        "best_estimate_reserve": N_("Best estimate"),
        "margin": N_("Margin"),
        "margin_mortality": N_("from mortality"),
        "margin_interest": N_("from interest"),
        "margin_other": N_("other"),
    }
)
GROUP_COLUMNS = (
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
    from vitalicia.report.in_force import policies_in_force

    statuses = ", ".join(
        f"{localised(g.policies, ',')} {in_words(g.name)}" for g in summary.by["status"]
    )
    print(_("Valuation at {valuation_date}", valuation_date=summary.valuation_date))
    if summary.in_force:
        print(policies_in_force(summary.in_force))
    print(
        _("Rows valued: {rows:,}", rows=summary.policies) + (f" ({statuses})" if statuses else "")
    )
    if not summary.in_force and summary.policy_count not in (None, summary.policies):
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
        print(
            "\n" + _("Amounts in thousands; summary.csv has the cents.")
            if _unit(summary) > 1
            else ""
        )
        _print_groups(summary)
    print()
    _print_totals(summary)
    _print_floors(summary)
    _print_accounts(summary)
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
    from vitalicia.report.formats import count

    unit = _unit(summary)
    in_force = _("Policies in force"), _("Yearly prem."), _("Single prem.")
    header = ("", *(in_force if summary.in_force else [_("Rows valued")]), *map(_, GROUP_COLUMNS))

    def line(columns: Sequence[str], group: Group) -> list[str]:
        found = group.in_force
        amounts = [found.yearly_premiums, found.single_premiums] if found else []
        amounts += [group.totals[name] for name in HEADLINES]
        return [
            f"  {label(columns, getattr(group, 'names', [group.name]))}",
            count(found.policies if found else group.policies),
            *(localised(amount / unit, "z,.0f") for amount in amounts),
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
        lines += [[title, *[""] * (len(header) - 1)], *(line(columns, g) for g in groups)]
    print_table(header, lines)
    if is_cut:
        print(_("Only the largest groups are shown; summary.csv has them all."))


def pair_cells(pair: Pair) -> list[str]:
    """Both figures, and the change."""
    from vitalicia.report.formats import count

    def cell(value: float | None, sign: str = "") -> str:
        if value is None:
            return "-"
        if pair.is_count:
            return count(value, bool(sign)).replace("−", "-")
        return localised(value, f"{sign}z,.2f")

    change = None if pair.a is None or pair.b is None else pair.b - pair.a
    return [cell(pair.a), cell(pair.b), cell(change, "+")]


def _print_totals(summary: Summary) -> None:
    from vitalicia.report.in_force import since_previous
    from vitalicia.schemas.in_force import IN_FORCE_TITLES, PREMIUMS_IN_FORCE

    lines = [[title, money(summary.totals[name])] for name, title in headline_titles().items()]
    header, found = ["", _("Total")], summary.in_force
    in_force = [[IN_FORCE_TITLES[n], money(getattr(found, n))] for n in PREMIUMS_IN_FORCE if found]
    if movement := summary.movement:
        header.append(_("Change on {previous_date}", previous_date=movement.previous_date))
        for line, name in zip(lines, HEADLINES, strict=True):
            line.append(localised(movement.totals[name], "+z,.2f"))
        in_force = [[pair.title, *pair_cells(pair)[1:]] for pair in since_previous(summary)]
    print_table(header, in_force + lines)


def _print_floors(summary: Summary) -> None:
    lines = [
        (f"  {in_words(name)}", localised(floor.policies, ","), money(floor.amount))
        for name, floor in summary.floors.items()
        if floor.policies
    ]
    if lines:
        print()
        print_table((_("Floors in the contractual reserve"), _("Rows"), _("Added")), lines)


def _print_accounts(summary: Summary) -> None:
    from vitalicia.report.closing.accounts import accounting_figures

    lines = [
        (f"  {title}", localised(value, "z.3%") if is_rate else money(value))
        for title, value, is_rate in accounting_figures(summary)
    ]
    if lines:
        print()
        print_table((_("Figures for the accounts"), ""), lines)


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
        (_("Single-life rows in force"), localised(risk.policies, ",")),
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

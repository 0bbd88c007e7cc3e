"""`explain`: how a run valued one policy."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli import options
from vitalicia.cli.output import (
    JsonFlag,
    file_to_write,
    money,
    print_json,
    print_table,
    printable,
    warn,
)
from vitalicia.errors import InputError
from vitalicia.language import N_, _, code_label, in_words, localised

if TYPE_CHECKING:
    from vitalicia.analysis.explain.explanation import Explanation

BASES = {
    "first_order": ("contractual_reserve", N_("Contractual reserve, on the first-order table")),
    "best_estimate": ("best_estimate_reserve", N_("Best estimate, on the second-order table")),
}
FACTORS = ("q", "survival", "survival_2", "persistency", "discount")
AMOUNTS = ("premiums", "benefits", "bonuses", "expenses", "surrenders", "floor", "present_value")
# Columns that are left out of the terminal while they hold only this value.
NEUTRAL_VALUES = {"survival_2": None, "persistency": 1, "surrenders": 0, "floor": 0}


def explain(
    run: options.RunArgument,
    policy_id: Annotated[str, typer.Argument(metavar="POLICY_ID")],
    row: Annotated[
        int | None, typer.Option(metavar="N", help="Which row, if the id is repeated.")
    ] = None,
    item: Annotated[
        str | None, typer.Option("--item", metavar="ITEM", help="Which of the policy's items.")
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the years as CSV.")] = False,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
    xlsx: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write a workbook with live formulas.")
    ] = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write a page that charts its reserves.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Show how a run valued one policy, year by year."""
    from vitalicia.analysis.explain import explanation
    from vitalicia.runs.folder import RunFolder
    from vitalicia.runs.store.csv_text import csv_text
    from vitalicia.storage import Location

    if as_csv and as_json:
        raise InputError("give either --csv or --json")
    if overwrite and xlsx is None and plot is None:
        raise InputError("--overwrite replaces the file of --xlsx or --plot, which is not given")
    file = None if xlsx is None else file_to_write("xlsx", xlsx, (".xlsx",), overwrite)
    page = None if plot is None else file_to_write("plot", plot, (".html",), overwrite)
    policy = explanation.stored_policy(RunFolder(Location.of(run)), policy_id, row, item)
    found = explanation.explanation_of(policy)
    if file:
        from vitalicia.analysis.explain.workbook.building import policy_workbook

        file.write(policy_workbook(policy, found))
    if page:
        from vitalicia.report.policy_page import policy_page

        page.write(policy_page(policy_id, found.years, found.warnings))
    if as_json:
        print_json(asdict(found))
    elif (file or page) and not as_csv:
        for written in filter(None, (file, page)):
            print(printable(_("Wrote {file}", file=written)))
    elif not as_csv:
        _show(found)
    elif found.years:
        print(csv_text([list(found.years[0]), *(list(y.values()) for y in found.years)]), end="")
    if not found.years:
        warn(
            _(
                "The policy is {status}: it has no reserves.",
                status=in_words(found.results["status"]),
            )
        )
    for warning in found.warnings:
        warn(warning)


def _show(found: Explanation) -> None:
    # Inputs keep the names of their columns.
    for title, values, label in (
        (_("Input"), found.inputs, str),
        (_("Assumption"), found.assumptions, code_label),
    ):
        print_table(
            (title, ""), [(label(name), _plain(value)) for name, value in values.items()], labels=2
        )
        print()
    amounts = [
        (
            code_label(name),
            money(value) if isinstance(value, float) and "growth" not in name else _plain(value),
        )
        for name, value in found.results.items()
    ]
    print_table((_("Result"), ""), amounts)
    if found.floors:
        print()
        print_table(
            (_("Floor"), ""),
            [(code_label(name), money(value)) for name, value in found.floors.items()],
        )
    for basis, (reserve, title) in BASES.items() if found.years else ():
        print("\n" + _(title))
        _show_years(found.years, basis, reserve)
        print(_("Sum of the present values: {sums}", sums=money(found.sums[reserve])))
    if found.reinsurance:
        print("\n" + _("The reinsurer's share of the best estimate; its commission is an expense"))
        _show_years(found.years, "reinsurance", "reinsurance_recoverable")
        total = money(found.sums["reinsurance_recoverable"])
        print(_("Sum of the present values: {sums}", sums=total) + "\n")
        print_table(
            (_("Reinsurance"), _("Gross"), _("Ceded"), _("Net")),
            [(code_label(n), *map(money, own.values())) for n, own in found.reinsurance.items()],
        )
    if found.years:
        print(
            "\n"
            + _(
                "Flows are expected amounts. A reserve is that of a policy still in force that day."
            )
        )


def _show_years(years: list[dict[str, Any]], basis: str, reserve: str) -> None:
    if basis == "first_order":  # it has nothing in the years of a guaranteed renewal
        years = [year for year in years if year["first_order_survival"] is not None]
    keys = {name: f"{basis}_{name}" for name in (*FACTORS, *AMOUNTS)} | {"reserve": reserve}
    shown = {
        name: key
        for name, key in keys.items()
        if key in years[0]
        and (name not in NEUTRAL_VALUES or any(year[key] != NEUTRAL_VALUES[name] for year in years))
    }

    def cell(name: str, value: float | None) -> str:
        return "" if value is None else localised(value, ".6f") if name in FACTORS else money(value)

    lines = [
        [str(year["policy_year"]), localised(year["date"]), localised(year["age"], ".2f")]
        + [cell(name, year[key]) for name, key in shown.items()]
        for year in years
    ]
    print_table(
        [
            _("of which bonuses") if name == "bonuses" else code_label(name)
            for name in ("year", "date", "age", *shown)
        ],
        lines,
        labels=2,
    )


def _plain(value: object) -> str:
    return localised(value, ".12g") if isinstance(value, float) else localised(value)

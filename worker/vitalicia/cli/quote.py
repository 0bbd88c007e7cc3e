"""`quote`: price one contract from flags."""

from __future__ import annotations

import itertools
import re
from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli import options
from vitalicia.cli.output import JsonFlag, money, print_json, print_table, warn
from vitalicia.errors import InputError, suggest
from vitalicia.schemas.columns import COLUMNS, Product, Sex

if TYPE_CHECKING:
    from vitalicia.quotes import Quote


def _term(column: str, text: str, *aliases: str) -> Any:
    """The flag for a portfolio column."""
    known = COLUMNS[column]
    metavar = "N" if known.kind == "count" else known.kind.upper()
    if known.choices:
        text = f"{text}: {', '.join(known.choices)}."
    flag = "--" + column.replace("_", "-")
    parser = {"amount": _amount, "rate": _rate}.get(known.kind)
    return typer.Option(flag, *aliases, metavar=metavar, parser=parser, help=text)


def _amount(text: str) -> float:
    """100.000 is a hundred thousand to most of our users."""
    if not re.fullmatch(r"\d+(\.\d+)?([eE]\d+)?", text) or re.fullmatch(
        r"[1-9]\d{0,2}\.\d{3}", text
    ):
        raise typer.BadParameter(f"write {text} without thousands marks, as in 100000 or 1250.50")
    return float(text)


class _Percentage(float):
    """A rate that was written with its % sign, so that its size is in no doubt."""


def _rate(text: str) -> float:
    try:
        return _Percentage(text[:-1].strip() + "e-2") if text.endswith("%") else float(text)
    except ValueError:
        raise typer.BadParameter(f"write {text} as a fraction or with %: 0.025 or 2.5%") from None


def _warn_of_large_growth(rate: float | None) -> None:
    if rate is not None and abs(rate) > 1 and not isinstance(rate, _Percentage):
        warn(
            f"--growth-rate {rate:g} is read as {100 * rate:g}% a year. Write {rate:g}% if you "
            f"mean that, or {100 * rate:g}% to confirm it."
        )


def quote(
    context: typer.Context,
    product: Annotated[str, _term("product", "One of")],
    tables: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TABLE]...", help="Bundled tables or table files to price on."),
    ] = None,
    ages: Annotated[
        list[int] | None,
        typer.Option("--age", min=0, max=130, metavar="N", help="At issue. Repeatable."),
    ] = None,
    born: Annotated[date | None, options.date_option("--birth-date", "Instead of --age.")] = None,
    sexes: Annotated[list[str] | None, _term("sex", "By default both")] = None,
    issued: Annotated[
        date | None, options.date_option("--date", "The issue date.  [default: today]")
    ] = None,
    benefit: Annotated[float | None, _term("benefit", "Capital, or annuity a year.")] = None,
    premium: Annotated[float | None, _term("premium", "Find the benefit that it buys.")] = None,
    technical_rate: Annotated[
        float | None, _term("technical_rate", "2% is 0.02.", "--rate")
    ] = None,
    premium_type: Annotated[str, _term("premium_type", "One of")] = "single",
    term_years: Annotated[int | None, _term("term_years", "Else for life.", "--term")] = None,
    deferral_years: Annotated[int | None, _term("deferral_years", "Wait.", "--deferral")] = None,
    premium_years: Annotated[int | None, _term("premium_years", "Of level premiums.")] = None,
    premium_frequency: Annotated[int | None, _term("premium_frequency", "A year.")] = None,
    premium_growth: Annotated[float | None, _term("premium_growth", "A year.")] = None,
    payment_frequency: Annotated[int | None, _term("payment_frequency", "0: continuous.")] = None,
    payment_timing: Annotated[str | None, _term("payment_timing", "Of an annuity")] = None,
    growth_type: Annotated[str | None, _term("growth_type", "Of the benefit")] = None,
    growth_rate: Annotated[float | None, _term("growth_rate", "Of the benefit, a year.")] = None,
    growth_steps: Annotated[int | None, _term("growth_steps", "A year; 0: continuous.")] = None,
    claim_timing: Annotated[str | None, _term("claim_timing", "One of")] = None,
    maturity_benefit: Annotated[float | None, _term("maturity_benefit", "Endowments.")] = None,
    refund: Annotated[str | None, _term("refund", "One of")] = None,
    guarantee_years: Annotated[int | None, _term("guarantee_years", "Paid if dead.")] = None,
    sex_2: Annotated[str | None, _term("sex_2", "Of a second life")] = None,
    age_2: Annotated[
        int | None, typer.Option("--age-2", min=0, max=130, metavar="N", help="Of a second life.")
    ] = None,
    reversion: Annotated[float | None, _term("reversion", "The second life's share.")] = None,
    mortality_factor: Annotated[float | None, _term("mortality_factor", "On the force.")] = None,
    stabilised_after_years: Annotated[
        int | None, _term("stabilised_after_years", "When the premium is frozen.")
    ] = None,
    classes: Annotated[
        list[str] | None,
        typer.Option("--class", metavar="NAME", help="Price on a class's tariff. Repeatable."),
    ] = None,
    base_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Of table files with improvement factors.")
    ] = None,
    basis: options.BasisFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Price one contract on several tables and both sexes.

    The contract's flags are the portfolio's columns. For example:

    \b
    vitalicia quote --product term --term 10 --age 50 --benefit 100000 --rate 0.0046 \\
        PASEM2010 PASEM2020_Rel_1er.orden PASEM2020_NoRel_1er.orden
    """
    from vitalicia import quotes
    from vitalicia.api import load_basis
    from vitalicia.inputs.basis.basis_warnings import empty_basis_warnings
    from vitalicia.inputs.tables.named_tables import find_tables

    if (benefit is None) == (premium is None):
        raise InputError("give either --benefit or --premium")
    if bool(ages) == bool(born):
        raise InputError("give either --age or --birth-date")
    if (sex_2 is None) != (age_2 is None):
        raise InputError("a second life needs both --sex-2 and --age-2")
    if product == Product.annuity.name and sex_2 and reversion is None:
        raise InputError("an annuity on two lives needs --reversion, the second life's share")
    for flag, given, known in [
        ("product", product, Product),
        *(("sex", s, Sex) for s in sexes or ()),
    ]:
        if given not in known.labels():
            raise InputError(f"--{flag}: {given!r} is unknown; {suggest(given, known.labels())}")
    day, assumptions = issued or date.today(), load_basis(basis)
    contract = {k: v for k, v in context.params.items() if k in COLUMNS and v is not None}
    contract["issue_date"] = day
    if age_2 is not None:
        contract["birth_date_2"] = quotes.born_at_age(age_2, day)
    births = [born] if born else [quotes.born_at_age(age, day) for age in dict.fromkeys(ages or ())]
    on = quotes.tariffs(
        assumptions, Product[product], classes or (), find_tables(tables or (), base_year)
    )
    shown = [sex for sex in Sex.labels() if not sexes or sex in sexes]
    found = quotes.quote(contract, assumptions, on, shown, births)
    _warn_of_large_growth(context.params["growth_rate"])
    for warning in empty_basis_warnings(assumptions, basis):
        warn(warning)
    if as_json:
        print_json([asdict(one) for one in found])
        return
    what = "single premium" if premium_type == "single" else "premium for the first year"
    if benefit is None:
        title = f"The benefit that a {what} of {money(contract['premium'])} buys"
    else:
        title = f"The gross {what} for a benefit of {money(benefit)}"
    rate = assumptions.basis.technical_rate if technical_rate is None else technical_rate
    print(f"{title}: {product}, issued on {day} at {rate:.2%}\n")
    _show(found, "benefit" if benefit is None else "gross_premium", len(shown), len(on) > 1)


def _show(found: list[Quote], figure: str, sexes: int, several_tables: bool) -> None:
    def percent(change: float | None) -> str:
        return "" if change is None else f"{change:+z.2%}"

    def cells(one: Quote) -> dict[str, str]:
        people = "Men" if one.sex == "M" else "Women"
        shown = {people: money(getattr(one, figure))}
        if several_tables:
            shown[f"{people} vs first"] = percent(one.against_first_table)
        if one.stabilised_growth is not None:
            shown[f"{people}: growth once frozen"] = f"{one.stabilised_growth:.4%}"
        if sexes > 1 and one.sex == "F":
            shown["Women vs men"] = percent(one.against_men)
        return shown

    lines = [
        {"Table": side_by_side[0].table, "Age": str(side_by_side[0].age)}
        | dict(itertools.chain.from_iterable(cells(one).items() for one in side_by_side))
        for side_by_side in (found[start : start + sexes] for start in range(0, len(found), sexes))
    ]
    print_table(list(lines[0]), [list(line.values()) for line in lines])

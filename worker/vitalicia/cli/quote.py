"""`quote`: price a contract, or a grid of them, from flags."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Annotated, Any

import typer

from vitalicia.cli import options
from vitalicia.cli.output import JsonFlag, print_json, printable, warn
from vitalicia.language import _
from vitalicia.schemas.columns import COLUMNS, cover_column


def _column_flag(column: str, text: str, *aliases: str) -> Any:
    """The flag for a portfolio column."""
    known = COLUMNS[column]
    metavar = "N" if known.kind == "count" else known.kind.upper()
    if known.choices:
        text = f"{text}: {', '.join(known.choices)}."
    flag = "--" + column.replace("_", "-")
    parser = {"amount": _amount, "rate": _rate, "count": _whole_numbers}.get(known.kind)
    return typer.Option(flag, *aliases, metavar=metavar, parser=parser, help=text)


def _age_flag(flag: str, alias: str, text: str) -> Any:
    return typer.Option(flag, alias, parser=_whole_numbers, metavar="N", help=text)


def _amount(text: str) -> float:
    """Refuse an amount such as 100.000, which most of our users mean as a hundred thousand."""
    if not re.fullmatch(r"\d+(\.\d+)?([eE]\d+)?", text) or re.fullmatch(
        r"[1-9]\d{0,2}\.\d{3}", text
    ):
        raise typer.BadParameter(
            _("write {text} without thousands marks, as in 100000 or 1250.50", text=text)
        )
    return float(text)


class _Percentage(float):
    """A rate that was written with its % sign, so that its size is in no doubt."""


def _rate(text: str) -> float:
    with suppress(ValueError):
        rate = _Percentage(text[:-1].strip() + "e-2") if text.endswith("%") else float(text)
        if not math.isnan(rate):  # which would count as an empty cell
            return rate
    raise typer.BadParameter(_("write {text} as a fraction or with %: 0.025 or 2.5%", text=text))


def _whole_numbers(text: str) -> range:
    """A number, or a range such as 30-65 or, in steps of five, 30-65:5."""
    parts = re.fullmatch(r"\s*([+-]?\d{1,9})(?:-(\d{1,9})(?::([1-9]\d{0,8}))?)?\s*", text)
    numbers = parts and range(int(parts[1]), int(parts[2] or parts[1]) + 1, int(parts[3] or 1))
    if not numbers:
        raise typer.BadParameter(
            _("{text} is not a whole number, or a range such as 30-65 or 30-65:5", text=text)
        )
    return numbers


def _cover_sum(text: str) -> tuple[str, float]:
    name, is_paired, amount = text.partition("=")
    if not (name and is_paired and amount):
        raise typer.BadParameter(
            _("write {text} as NAME=AMOUNT, as in disability=50000", text=text)
        )
    return cover_column(name), _amount(amount)


def _warn_of_large_growth(rate: float) -> None:
    if abs(rate) > 1 and not isinstance(rate, _Percentage):
        warn(
            _(
                "--growth-rate {given} is read as {percent}% a year. Write {given}% if you "
                "mean that, or {percent}% to confirm it.",
                given=format(rate, "g"),
                percent=format(100 * rate, "g"),
            )
        )


def quote(
    context: typer.Context,
    product: Annotated[list[str], _column_flag("product", "One of")],
    tables: Annotated[
        list[str] | None,
        typer.Argument(metavar="TABLE", help="Bundled tables, table files or laws to price on."),
    ] = None,
    age: Annotated[
        list[range] | None, _age_flag("--age", "--issue-age", "The age at issue.")
    ] = None,
    birth_date: Annotated[
        list[date] | None, options.date_option("--birth-date", "Instead of --age.")
    ] = None,
    sex: Annotated[list[str] | None, _column_flag("sex", "By default both")] = None,
    issued: Annotated[
        list[date] | None, options.date_option("--date", "The issue date.  [default: today]")
    ] = None,
    benefit: Annotated[
        list[float] | None, _column_flag("benefit", "Sum assured, or annuity a year.")
    ] = None,
    premium: Annotated[
        list[float] | None, _column_flag("premium", "Find the benefit that it buys.")
    ] = None,
    technical_rate: Annotated[
        list[float] | None, _column_flag("technical_rate", "2% is 0.02.", "--rate")
    ] = None,
    premium_type: Annotated[
        list[str] | None, _column_flag("premium_type", "By default single")
    ] = None,
    term_years: Annotated[
        list[range] | None,
        _column_flag("term_years", "Years of cover.  [default: for life]", "--term"),
    ] = None,
    deferral_years: Annotated[
        list[range] | None,
        _column_flag("deferral_years", "Years before cover starts.", "--deferral"),
    ] = None,
    premium_years: Annotated[
        list[range] | None, _column_flag("premium_years", "Years of level premiums.")
    ] = None,
    term_months: Annotated[
        list[range] | None, _column_flag("term_months", "The term in months.")
    ] = None,
    deferral_months: Annotated[
        list[range] | None, _column_flag("deferral_months", "The deferral in months.")
    ] = None,
    premium_months: Annotated[
        list[range] | None, _column_flag("premium_months", "Months of level premiums.")
    ] = None,
    start_date: Annotated[
        list[date] | None,
        options.date_option("--start-date", "When the cover or the annuity starts."),
    ] = None,
    end_date: Annotated[
        list[date] | None, options.date_option("--end-date", "When the cover ends.")
    ] = None,
    premium_end_date: Annotated[
        list[date] | None, options.date_option("--premium-end-date", "When level premiums end.")
    ] = None,
    premium_frequency: Annotated[
        list[range] | None,
        _column_flag("premium_frequency", "Instalments a year; 0 is continuous."),
    ] = None,
    premium_growth: Annotated[
        list[float] | None, _column_flag("premium_growth", "The premium's yearly growth.")
    ] = None,
    payment_frequency: Annotated[
        list[range] | None,
        _column_flag("payment_frequency", "Annuity payments a year, up to 14; 0 is continuous."),
    ] = None,
    payment_timing: Annotated[
        list[str] | None, _column_flag("payment_timing", "Of an annuity")
    ] = None,
    growth_type: Annotated[list[str] | None, _column_flag("growth_type", "Of the benefit")] = None,
    growth_rate: Annotated[
        list[float] | None, _column_flag("growth_rate", "The benefit's yearly growth.")
    ] = None,
    growth_steps: Annotated[
        list[range] | None, _column_flag("growth_steps", "Rises a year; 0 is continuous.")
    ] = None,
    growth_month: Annotated[
        list[range] | None, _column_flag("growth_month", "The calendar month of rises.")
    ] = None,
    loan_rate: Annotated[
        list[float] | None,
        _column_flag("loan_rate", "The interest of the loan that a term policy covers."),
    ] = None,
    death_benefit: Annotated[
        list[float] | None, _column_flag("death_benefit", "Paid when an annuitant dies.")
    ] = None,
    benefit_profile: Annotated[
        list[str] | None, _column_flag("benefit_profile", "Named in the basis.")
    ] = None,
    death_benefit_profile: Annotated[
        list[str] | None, _column_flag("death_benefit_profile", "Named in the basis.")
    ] = None,
    premium_profile: Annotated[
        list[str] | None, _column_flag("premium_profile", "Named in the basis.")
    ] = None,
    claim_timing: Annotated[
        list[str] | None, _column_flag("claim_timing", "When a death is paid")
    ] = None,
    maturity_benefit: Annotated[
        list[float] | None,
        _column_flag("maturity_benefit", "What an endowment pays to a survivor."),
    ] = None,
    refund: Annotated[list[str] | None, _column_flag("refund", "The return of premiums")] = None,
    guarantee_years: Annotated[
        list[range] | None,
        _column_flag("guarantee_years", "Years of an annuity that are paid even after death."),
    ] = None,
    sex_2: Annotated[list[str] | None, _column_flag("sex_2", "Of a second life")] = None,
    age_2: Annotated[
        list[range] | None, _age_flag("--age-2", "--issue-age-2", "Of a second life.")
    ] = None,
    birth_date_2: Annotated[
        list[date] | None, options.date_option("--birth-date-2", "Instead of --age-2.")
    ] = None,
    life_status: Annotated[list[str] | None, _column_flag("life_status", "Of two lives")] = None,
    reversion: Annotated[
        list[float] | None,
        _column_flag("reversion", "The share of an annuity that goes on to the second life."),
    ] = None,
    mortality_factor: Annotated[
        list[float] | None,
        _column_flag("mortality_factor", "A multiple of the force of mortality."),
    ] = None,
    stabilised_after_years: Annotated[
        list[range] | None,
        _column_flag("stabilised_after_years", "The year after which the premium is frozen."),
    ] = None,
    cover: Annotated[
        list[str] | None,
        _column_flag("cover", "Pay the benefit on this cover of the basis, and not on death."),
    ] = None,
    cover_sums: Annotated[
        list[str] | None,
        typer.Option("--cover-sum", metavar="NAME=AMOUNT", help="Add a cover of the basis."),
    ] = None,
    classes: Annotated[
        list[str] | None,
        typer.Option("--class", metavar="NAME", help="Price on a class's tariff."),
    ] = None,
    base_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Of table files with improvement factors.")
    ] = None,
    by_year: Annotated[
        bool, typer.Option("--by-year", help="Also show the reserve through the contract's life.")
    ] = False,
    distribution: Annotated[
        bool, typer.Option("--distribution", help="Also show the present value's distribution.")
    ] = False,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also write the tables (.csv or .xlsx).")
    ] = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also write a page of charts (.html).")
    ] = None,
    overwrite: options.Overwrite = False,
    basis: options.BasisFile = None,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Price one contract, or a grid of them, on several tables and both sexes.

    The contract's flags are the portfolio's columns. For example:

    \b
    vitalicia quote --product term --term 10 --age 50 --benefit 100000 --rate 0.0046 \\
        PASEM2010 PASEM2020_Rel_1er.orden PASEM2020_NoRel_1er.orden

    Repeat any of them for a grid. A whole number may be a range, with a step:

    \b
    vitalicia quote --product annuity --age 60-80:5 --benefit 12000 --rate 1% --rate 2%

    A law is written with its parameters:

    \b
    vitalicia quote --product whole_life --age 40 --benefit 1 --rate 0.05 \\
        gompertz_makeham:a=0.00022,b=0.0000027,c=1.124,omega=130
    """
    from vitalicia.api.quoting import priced
    from vitalicia.cli.quote_output import QuoteFiles, show
    from vitalicia.quotes.grid import TERMS
    from vitalicia.quotes.records import json_records

    files = QuoteFiles(out, plot, overwrite, by_year, distribution)
    flags: dict[str, Any] = context.params | {"date": issued}
    given = {name: _values(flags[name]) for name in TERMS if flags[name]}
    for column, amount in map(_cover_sum, cover_sums or ()):
        given[column] = [*given.get(column, ()), amount]
    quotation, warnings = priced(given, tables or (), classes or (), basis, base_year)
    for rate in growth_rate or ():
        _warn_of_large_growth(rate)
    for warning in warnings:
        warn(warning)
    is_grid = bool(quotation.grid.varied) or any(len(ages) > 1 for ages in age or ())
    years = quotation.through_life() if by_year else []
    distributions = quotation.every_distribution() if distribution else []
    written = files.write(quotation, years, distributions, warnings)
    if as_json:
        print_json(json_records(quotation.prices, years, distributions))
        return
    show(quotation, years, distributions, is_grid, files.has_tables)
    for file in written:
        print(_("Wrote {file}", file=printable(str(file))))


def _values(typed: Sequence[Any]) -> Sequence[Any]:
    """A flag's values, with ranges spelt out, unless one is too long for any grid."""
    from vitalicia.quotes.grid import MOST_CELLS

    if not isinstance(typed[0], range):
        return typed
    longest: range = max(typed, key=len)
    return longest if len(longest) > MOST_CELLS else [n for numbers in typed for n in numbers]

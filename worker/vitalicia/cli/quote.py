"""`quote`: price one contract from flags."""

from __future__ import annotations

import itertools
import math
import re
from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli import options
from vitalicia.cli.output import JsonFlag, money, print_json, print_table, warn
from vitalicia.errors import InputError, suggest
from vitalicia.language import N_, Translated, _, code_label, localised, percent_sign
from vitalicia.schemas.columns import ACCOUNTS, COLUMNS, Product, Sex

if TYPE_CHECKING:
    from vitalicia.assumptions import Mortality
    from vitalicia.quotes import Quote

# By whether the premium is given, and whether it is single.
_TITLES = Translated(
    {
        (False, True): N_("The gross single premium for a benefit of {amount}"),
        (False, False): N_("The gross premium for the first year for a benefit of {amount}"),
        (True, True): N_("The benefit that a single premium of {amount} buys"),
        (True, False): N_("The benefit that a premium for the first year of {amount} buys"),
    }
)


def _column_flag(column: str, text: str, *aliases: str) -> Any:
    """The flag for a portfolio column."""
    known = COLUMNS[column]
    metavar = "N" if known.kind == "count" else known.kind.upper()
    if known.choices:
        text = f"{text}: {', '.join(known.choices)}."
    flag = "--" + column.replace("_", "-")
    parser = {"amount": _amount, "rate": _rate}.get(known.kind)
    return typer.Option(flag, *aliases, metavar=metavar, parser=parser, help=text)


def _amount(text: str) -> float:
    """Refuse an amount such as 100.000, which most of our users mean as a hundred thousand."""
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
            _(
                "--growth-rate {given} is read as {percent}% a year. Write {given}% if you "
                "mean that, or {percent}% to confirm it.",
                given=format(rate, "g"),
                percent=format(100 * rate, "g"),
            )
        )


def quote(
    context: typer.Context,
    product: Annotated[str, _column_flag("product", "One of")],
    tables: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[TABLE]...", help="Bundled tables, table files or laws to price on."
        ),
    ] = None,
    ages: Annotated[
        list[int] | None,
        typer.Option(
            "--age",
            "--issue-age",
            min=0,
            max=130,
            metavar="N",
            help="The age at issue. Repeatable.",
        ),
    ] = None,
    born: Annotated[date | None, options.date_option("--birth-date", "Instead of --age.")] = None,
    sexes: Annotated[list[str] | None, _column_flag("sex", "By default both")] = None,
    issued: Annotated[
        date | None, options.date_option("--date", "The issue date.  [default: today]")
    ] = None,
    benefit: Annotated[
        float | None, _column_flag("benefit", "Sum assured, or annuity a year.")
    ] = None,
    premium: Annotated[
        float | None, _column_flag("premium", "Find the benefit that it buys.")
    ] = None,
    technical_rate: Annotated[
        float | None, _column_flag("technical_rate", "2% is 0.02.", "--rate")
    ] = None,
    premium_type: Annotated[str, _column_flag("premium_type", "One of")] = "single",
    term_years: Annotated[
        int | None, _column_flag("term_years", "Years of cover.  [default: for life]", "--term")
    ] = None,
    deferral_years: Annotated[
        int | None, _column_flag("deferral_years", "Years before cover starts.", "--deferral")
    ] = None,
    premium_years: Annotated[
        int | None, _column_flag("premium_years", "Years of level premiums.")
    ] = None,
    term_months: Annotated[int | None, _column_flag("term_months", "The term in months.")] = None,
    deferral_months: Annotated[
        int | None, _column_flag("deferral_months", "The deferral in months.")
    ] = None,
    premium_months: Annotated[
        int | None, _column_flag("premium_months", "Months of level premiums.")
    ] = None,
    start_date: Annotated[
        date | None, options.date_option("--start-date", "When the cover or the annuity starts.")
    ] = None,
    end_date: Annotated[
        date | None, options.date_option("--end-date", "When the cover ends.")
    ] = None,
    premium_end_date: Annotated[
        date | None, options.date_option("--premium-end-date", "When level premiums end.")
    ] = None,
    premium_frequency: Annotated[
        int | None, _column_flag("premium_frequency", "Instalments a year.")
    ] = None,
    premium_growth: Annotated[
        float | None, _column_flag("premium_growth", "The premium's yearly growth.")
    ] = None,
    payment_frequency: Annotated[
        int | None,
        _column_flag("payment_frequency", "Annuity payments a year, up to 14; 0 is continuous."),
    ] = None,
    payment_timing: Annotated[str | None, _column_flag("payment_timing", "Of an annuity")] = None,
    growth_type: Annotated[str | None, _column_flag("growth_type", "Of the benefit")] = None,
    growth_rate: Annotated[
        float | None, _column_flag("growth_rate", "The benefit's yearly growth.")
    ] = None,
    growth_steps: Annotated[
        int | None, _column_flag("growth_steps", "Rises a year; 0 is continuous.")
    ] = None,
    growth_month: Annotated[
        int | None, _column_flag("growth_month", "The calendar month of rises.")
    ] = None,
    loan_rate: Annotated[
        float | None,
        _column_flag("loan_rate", "The interest of the loan that a term policy covers."),
    ] = None,
    death_benefit: Annotated[
        float | None, _column_flag("death_benefit", "Paid when an annuitant dies.")
    ] = None,
    benefit_profile: Annotated[
        str | None, _column_flag("benefit_profile", "Named in the basis.")
    ] = None,
    death_benefit_profile: Annotated[
        str | None, _column_flag("death_benefit_profile", "Named in the basis.")
    ] = None,
    premium_profile: Annotated[
        str | None, _column_flag("premium_profile", "Named in the basis.")
    ] = None,
    claim_timing: Annotated[
        str | None, _column_flag("claim_timing", "When a death is paid")
    ] = None,
    maturity_benefit: Annotated[
        float | None, _column_flag("maturity_benefit", "What an endowment pays to a survivor.")
    ] = None,
    refund: Annotated[str | None, _column_flag("refund", "The return of premiums")] = None,
    guarantee_years: Annotated[
        int | None,
        _column_flag("guarantee_years", "Years of an annuity that are paid even after death."),
    ] = None,
    sex_2: Annotated[str | None, _column_flag("sex_2", "Of a second life")] = None,
    age_2: Annotated[
        int | None,
        typer.Option(
            "--age-2", "--issue-age-2", min=0, max=130, metavar="N", help="Of a second life."
        ),
    ] = None,
    birth_date_2: Annotated[
        date | None, options.date_option("--birth-date-2", "Instead of --age-2.")
    ] = None,
    life_status: Annotated[str | None, _column_flag("life_status", "Of two lives")] = None,
    reversion: Annotated[
        float | None,
        _column_flag("reversion", "The share of an annuity that goes on to the second life."),
    ] = None,
    mortality_factor: Annotated[
        float | None, _column_flag("mortality_factor", "A multiple of the force of mortality.")
    ] = None,
    stabilised_after_years: Annotated[
        int | None,
        _column_flag("stabilised_after_years", "The year after which the premium is frozen."),
    ] = None,
    classes: Annotated[
        list[str] | None,
        typer.Option("--class", metavar="NAME", help="Price on a class's tariff. Repeatable."),
    ] = None,
    base_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Of table files with improvement factors.")
    ] = None,
    basis: options.BasisFile = None,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Price one contract on several tables and both sexes.

    The contract's flags are the portfolio's columns. For example:

    \b
    vitalicia quote --product term --term 10 --age 50 --benefit 100000 --rate 0.0046 \\
        PASEM2010 PASEM2020_Rel_1er.orden PASEM2020_NoRel_1er.orden

    A law is written with its parameters:

    \b
    vitalicia quote --product whole_life --age 40 --benefit 1 --rate 0.05 \\
        gompertz_makeham:a=0.00022,b=0.0000027,c=1.124,omega=130
    """
    from vitalicia import quotes
    from vitalicia.api import load_basis
    from vitalicia.inputs.basis.basis_warnings import empty_basis_warnings

    contract = {k: v for k, v in context.params.items() if k in COLUMNS and v is not None}
    _check_contract(contract, age_2)
    if bool(ages) == bool(born):
        raise InputError("give either --age or --birth-date")
    for flag, given, known in [
        ("product", product, Product),
        *(("sex", s, Sex) for s in sexes or ()),
    ]:
        if given not in known.labels():
            raise InputError(f"--{flag}: {given!r} is unknown; {suggest(given, known.labels())}")
    day, assumptions = issued or date.today(), load_basis(basis)
    contract["issue_date"] = day
    if age_2 is not None:
        contract["birth_date_2"] = quotes.born_at_age(age_2, day)
    births = [born] if born else [quotes.born_at_age(age, day) for age in dict.fromkeys(ages or ())]
    on = quotes.tariffs(
        assumptions, Product[product], classes or (), _mortalities(tables or [], base_year)
    )
    shown = [sex for sex in Sex.labels() if not sexes or sex in sexes]
    prices = quotes.quote(contract, assumptions, on, shown, births)
    _warn_of_large_growth(context.params["growth_rate"])
    for warning in (*empty_basis_warnings(assumptions, basis), *prices[0].warnings):
        warn(warning)
    if as_json:
        print_json([asdict(one) for one in prices])
        return
    decimals = _decimals(contract.get("benefit") or contract.get("premium", 0))
    amount = money(contract["premium" if benefit is None else "benefit"])
    print(_TITLES[benefit is None, premium_type == "single"].format(amount=amount), end=": ")
    if len(rates := {_rate_of(one) for one in prices}) == 1:
        print(
            _(
                "{product}, issued on {day} at {rates}",
                product=code_label(product),
                day=day,
                rates=rates.pop(),
            )
            + "\n"
        )
    else:
        print(
            _(
                "{product}, issued on {day} at each class's rate",
                product=code_label(product),
                day=day,
            )
            + "\n"
        )
    figure = "benefit" if benefit is None else "gross_premium"
    _show(prices, figure, decimals, len(shown), len(on) > 1)


def _check_contract(contract: dict[str, Any], age_2: int | None) -> None:
    """Refuse flags that conflict or would have no effect, which a portfolio's cells may have."""
    if contract["product"] in (product.name for product in ACCOUNTS):
        raise InputError(
            f"--product: {contract['product']} has no price, since its premiums go into the "
            "policyholder's balance; value it with `vitalicia run`"
        )
    if ("benefit" in contract) == ("premium" in contract):
        raise InputError("give either --benefit or --premium")
    if age_2 is not None and "birth_date_2" in contract:
        raise InputError("give either --age-2 or --birth-date-2")
    if ("sex_2" in contract) != (age_2 is not None or "birth_date_2" in contract):
        raise InputError("a second life needs both --sex-2 and --age-2")
    is_annuity, has_status = contract["product"] == Product.annuity.name, "life_status" in contract
    if is_annuity and "sex_2" in contract and not (has_status or "reversion" in contract):
        raise InputError(
            "an annuity on two lives needs --reversion, the second life's share, or --life-status"
        )
    if has_status and "sex_2" not in contract:
        raise InputError("--life-status: needs a second life")
    for column in ("term_years", "term_months"):
        if contract.get(column) == 0:
            raise InputError(f"--{column.replace('_', '-')}: must be at least 1")


def _mortalities(names: list[str], base_year: int | None) -> list[Mortality]:
    from vitalicia.inputs.tables.named_tables import find_tables, written_law

    laws = [written_law(name) for name in names]
    tables = find_tables([n for n, law in zip(names, laws, strict=True) if not law], base_year)
    for warning in (warning for table in tables for warning in table.warnings):
        warn(warning)
    in_order = iter(tables)
    return [law or next(in_order) for law in laws]


def _decimals(amount: float) -> int:
    """The decimals of a price: more than two for a small benefit, such as 1."""
    return 8 - 2 * min(3, int(math.log10(max(1, amount))))


def _rate_of(one: Quote) -> str:
    percent = 100 * (one.technical_rate or 0)
    return (
        localised(percent, ".2f" if math.isclose(percent, round(percent, 2)) else ".6g")
        + percent_sign()
    )


def _show(
    prices: list[Quote], figure: str, decimals: int, sexes: int, several_tables: bool
) -> None:
    several_rates = len({one.technical_rate for one in prices}) > 1

    def percent(change: float | None) -> str:
        return "" if change is None else localised(change, "+z.2%")

    def cells(one: Quote) -> dict[str, str]:
        people = _("Men") if one.sex == "M" else _("Women")
        shown = {people: money(getattr(one, figure), decimals)}
        if several_tables:
            shown[_("{people} vs first", people=people)] = percent(one.against_first_table)
        if one.stabilised_growth is not None:
            shown[_("{people}: growth once frozen", people=people)] = localised(
                one.stabilised_growth, ".4%"
            )
        if sexes > 1 and one.sex == "F":
            shown[_("Women vs men")] = percent(one.against_men)
        return shown

    lines = [
        {_("Table"): side_by_side[0].table, _("Age"): str(side_by_side[0].age)}
        | ({_("Rate"): _rate_of(side_by_side[0])} if several_rates else {})
        | dict(itertools.chain.from_iterable(cells(one).items() for one in side_by_side))
        for side_by_side in (
            prices[start : start + sexes] for start in range(0, len(prices), sexes)
        )
    ]
    print_table(list(lines[0]), [list(line.values()) for line in lines])
